//! The search for a service's instances (RFC 6763 sections 4 and 5), without I/O or a clock.
//!
//! Send what [`poll_query`](Search::poll_query) writes, take what [`poll_found`](Search::poll_found)
//! has, and give it replies until its [`deadline`](Search::deadline). Repeat that until it has
//! an [`outcome`](Search::outcome).

use core::net::SocketAddr;

use heapless::{String, Vec};

use super::Instance;
use super::rounds::{Query, Rounds, best_first, host_address, records};
use crate::dns::Addresses;
use crate::dns::message::{Name, Record};
use crate::dns::wire::kind;
use crate::mdns::service::{Kind, label};
use crate::mdns::{Error, Label};
use crate::net::Entropy;
use crate::time::Instant;
use crate::time::millis::Millis;

/// How long a whole instance waits for more addresses, since each family's reply may have only its own.
const SETTLING: Millis = Millis(250);
/// What may be missing of an instance.
const DETAILS: [u16; 4] = [kind::SRV, kind::TXT, kind::A, kind::AAAA];

type Host = String<96>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Progress {
    Partial,
    /// It is reported at this time.
    Whole(Instant),
    Reported,
}

#[derive(Debug)]
enum Text<const TXT: usize> {
    Unknown,
    Known(Vec<u8, TXT>),
    TooLong,
}

#[derive(Debug)]
struct Entry<const TXT: usize> {
    name: Label,
    server: Option<(Host, u16)>,
    text: Text<TXT>,
    addresses: Addresses,
    /// Which details this round has asked for.
    asked: [bool; 4],
    progress: Progress,
}

impl<const TXT: usize> Entry<TXT> {
    fn host(&self) -> Option<Name> {
        Some(Name::from_labels(self.server.as_ref()?.0.split('.')))
    }

    fn lacks(&self, detail: u16) -> bool {
        match detail {
            kind::SRV => self.server.is_none(),
            kind::TXT => matches!(self.text, Text::Unknown),
            kind::A => self.server.is_some() && !self.addresses.iter().any(|it| it.is_ipv4()),
            _ => self.server.is_some() && self.addresses.is_empty(),
        }
    }

    /// Takes a record under the instance's name. The first of each type stands.
    fn describe(&mut self, record: &Record<'_>) {
        match record.kind {
            kind::SRV if self.lacks(kind::SRV) => self.server = server(record),
            kind::TXT if self.lacks(kind::TXT) => {
                self.text = Vec::from_slice(record.data.rest()).map_or(Text::TooLong, Text::Known);
            }
            _ => {}
        }
    }
}

/// The host and port of an `SRV` record, if the host's name can be shown.
fn server(record: &Record<'_>) -> Option<(Host, u16)> {
    let mut data = record.data;
    data.take(4)?;
    let (port, target, mut host) = (data.u16()?, data.name()?, Host::new());
    for bytes in target.labels() {
        if !host.is_empty() {
            host.push('.').ok()?;
        }
        host.push_str(&label(bytes).filter(|_| !bytes.contains(&b'.'))?)
            .ok()?;
    }
    (!host.is_empty()).then_some((host, port))
}

/// A search, with room for `COUNT` instances and `TXT` bytes of each one's TXT record.
#[derive(Debug)]
pub struct Search<'a, const COUNT: usize, const TXT: usize> {
    kind: Kind<'a>,
    rounds: Rounds,
    entries: Vec<Entry<TXT>, COUNT>,
    has_overflowed: bool,
}

impl<'a, const COUNT: usize, const TXT: usize> Search<'a, COUNT, TXT> {
    /// A search that has asked nothing yet.
    pub fn new(service_type: &'a str, entropy: &mut dyn Entropy) -> Result<Self, Error> {
        Ok(Search::of(Kind::parse(service_type)?, entropy))
    }

    fn of(kind: Kind<'a>, entropy: &mut dyn Entropy) -> Self {
        Self {
            kind,
            rounds: Rounds::new(entropy),
            entries: Vec::new(),
            has_overflowed: false,
        }
    }

    /// A new search for the same type.
    pub(super) fn again<const C: usize, const T: usize>(
        &self,
        entropy: &mut dyn Entropy,
    ) -> Search<'a, C, T> {
        Search::of(self.kind, entropy)
    }

    /// Writes a query for both groups, if one is due, and returns its length.
    pub fn poll_query(&mut self, now: Instant, out: &mut Query) -> Option<usize> {
        if self.rounds.advance(now) {
            self.entries.iter_mut().for_each(|it| it.asked = [false; 4]);
            return self.rounds.write(out, &self.kind.name(None), kind::PTR);
        }
        if self.rounds.are_over(now) {
            return None;
        }
        let mut open = (self.entries.iter_mut()).filter(|it| it.progress != Progress::Reported);
        open.find_map(|entry| {
            let index = (0..4).find(|&it| !entry.asked[it] && entry.lacks(DETAILS[it]))?;
            entry.asked[index] = true;
            let name = match DETAILS[index] {
                kind::SRV | kind::TXT => self.kind.name(Some(&entry.name)),
                _ => entry.host()?,
            };
            self.rounds.write(out, &name, DETAILS[index])
        })
    }

    /// When there is next something to ask or to report.
    pub fn deadline(&self) -> Instant {
        (self.entries.iter()).fold(self.rounds.end, |first, entry| match entry.progress {
            Progress::Whole(due) => first.min(due),
            _ => first,
        })
    }

    /// Takes a datagram, whose records may be in any order.
    pub fn handle_reply(&mut self, now: Instant, peer: SocketAddr, bytes: &[u8]) {
        let Some(reply) = self.rounds.reply(peer, bytes) else {
            return;
        };
        for record in records(&reply).filter(|it| it.kind == kind::PTR) {
            self.list(&record);
        }
        for entry in (self.entries.iter_mut()).filter(|it| it.progress != Progress::Reported) {
            let name = self.kind.name(Some(&entry.name));
            for record in records(&reply).filter(|it| it.owner.is(&name)) {
                entry.describe(&record);
            }
            if let Some(host) = entry.host() {
                let own = records(&reply).filter(|it| it.owner.is(&host));
                entry
                    .addresses
                    .extend(own.filter_map(|it| host_address(&it)));
            }
            if entry.progress == Progress::Partial
                && !entry.addresses.is_empty()
                && !entry.lacks(kind::TXT)
            {
                entry.progress = Progress::Whole(SETTLING.after(now));
            }
        }
    }

    /// Notes the instance that a pointer leads to.
    fn list(&mut self, pointer: &Record<'_>) -> Option<()> {
        let target = { pointer.data }.name()?;
        let name = label(target.labels().next()?)?;
        if pointer.owner.is(&self.kind.name(None))
            && target.is(&self.kind.name(Some(&name)))
            && !self
                .entries
                .iter()
                .any(|it| it.name.eq_ignore_ascii_case(&name))
        {
            let entry = Entry {
                name,
                server: None,
                text: Text::Unknown,
                addresses: Addresses::default(),
                asked: [false; 4],
                progress: Progress::Partial,
            };
            self.has_overflowed |= self.entries.push(entry).is_err();
        }
        Some(())
    }

    /// The index of an instance to report. At the end, one that has only a host and a port will do.
    pub fn poll_found(&mut self, now: Instant) -> Option<usize> {
        let is_over = self.rounds.are_over(now);
        let (index, entry) =
            (self.entries.iter_mut().enumerate()).find(|(_, it)| match it.progress {
                Progress::Partial => is_over && it.server.is_some(),
                Progress::Whole(due) => is_over || due <= now,
                Progress::Reported => false,
            })?;
        (entry.progress, entry.addresses) = (Progress::Reported, best_first(&entry.addresses));
        Some(index)
    }

    /// The instance at an index that [`poll_found`](Self::poll_found) has given.
    pub fn instance(&self, index: usize) -> Option<Instance<'_>> {
        let entry = self.entries.get(index)?;
        let (host, port) = entry.server.as_ref()?;
        Some(Instance {
            name: &entry.name,
            host,
            port: *port,
            addresses: &entry.addresses,
            txt: match &entry.text {
                Text::Unknown => Some(&[]),
                Text::Known(bytes) => Some(bytes),
                Text::TooLong => None,
            },
        })
    }

    /// How the search has ended, once it has.
    pub fn outcome(&self, now: Instant) -> Option<Result<(), Error>> {
        self.rounds
            .are_over(now)
            .then_some(match self.has_overflowed {
                true => Err(Error::TooManyInstances),
                false => Ok(()),
            })
    }
}
