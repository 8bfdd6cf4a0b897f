//! What the host's records say, and how those of others compare with them.

use core::net::IpAddr;

use heapless::Vec;

use super::names::{Claim, Names};
use super::records::{Own, Set};
use crate::addr::IpPrefix;
use crate::dns::Family;
use crate::dns::message::{CLASS_IN, Name, Record};
use crate::dns::wire::{CLASS_FLAG, Message, Question, Section, Writer, kind};
use crate::mdns::service::Kind;
use crate::mdns::socket::address;

const ADDRESSES: usize = 8;

/// What a message is for, which decides the times to live and the flags of its records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Response,
    /// For a plain resolver, which knows no flag and hears of no change: RFC 6762 section 6.7.
    OneShot,
    Probe,
    Goodbye,
}

#[derive(Debug)]
pub(super) struct Zone<'a> {
    pub(super) names: Names<'a>,
    addresses: Vec<IpPrefix, ADDRESSES>,
    /// Addresses that have gone, and may still be in caches or in echoes of the host's own messages.
    pub(super) former: Vec<IpAddr, ADDRESSES>,
    /// The records that exist.
    pub(super) all: Set,
}

impl<'a> Zone<'a> {
    pub(super) fn new(names: Names<'a>) -> Self {
        Self {
            names,
            addresses: Vec::new(),
            former: Vec::new(),
            all: Set::EMPTY,
        }
    }

    /// Returns whether they differ from the last. Without any, there are no records.
    pub(super) fn set_addresses(&mut self, addresses: &mut dyn Iterator<Item = IpPrefix>) -> bool {
        let new: Vec<_, ADDRESSES> = addresses.take(ADDRESSES).collect();
        if new.len() == self.addresses.len() && new.iter().all(|it| self.addresses.contains(it)) {
            return false;
        }
        let old = core::mem::replace(&mut self.addresses, new);
        let known = old
            .iter()
            .map(|it| it.addr())
            .chain(self.former.iter().copied());
        self.former = (known.filter(|&it| !self.owns(it)).take(ADDRESSES)).collect();

        let type_of = |index| self.names.type_of(index);
        self.all = Set::possible(self.names.services.len()).only(&|record| match record {
            Own::Addresses(family) => self.addresses_in(family).next().is_some(),
            Own::Listing(index) if (0..index).any(|it| type_of(it).is(&type_of(index))) => false,
            _ => !self.addresses.is_empty(),
        });
        true
    }

    fn addresses_in(&self, family: Family) -> impl Iterator<Item = IpAddr> {
        let all = self.addresses.iter().map(|it| it.addr());
        all.filter(move |&it| Family::of(it) == family)
    }

    fn owns(&self, address: IpAddr) -> bool {
        self.addresses.iter().any(|it| it.addr() == address)
    }

    /// RFC 6762 section 11. A socket does not tell where a datagram was sent to, so its source has to.
    pub(super) fn is_neighbor(&self, peer: IpAddr) -> bool {
        match peer.to_canonical() {
            IpAddr::V4(v4) if v4.is_link_local() => true,
            IpAddr::V6(v6) if v6.is_unicast_link_local() => true,
            peer => self.addresses.iter().any(|it| it.contains(peer)),
        }
    }

    fn owner(&self, record: Own) -> Name {
        match (record.claim(), record) {
            (Some(claim), _) => self.names.of(claim),
            (None, Own::Pointer(index)) => self.names.type_of(index),
            (None, _) => Name::from_labels(Kind::DIRECTORY),
        }
    }

    pub(super) fn under(&self, claim: Claim) -> Set {
        self.all.only(&|it| it.claim() == Some(claim))
    }

    /// The records that answer `question`, or else the one that denies it.
    pub(super) fn answers(&self, question: &Question) -> Set {
        if !matches!(question.class & !CLASS_FLAG, CLASS_IN | kind::ANY) {
            return Set::EMPTY;
        }
        let named = self.all.only(&|it| self.owner(it).is(&question.name));
        let denial = named.only(&|it| matches!(it, Own::Denial(_)));
        match (named - denial).only(&|it| question.kind == kind::ANY || question.kind == it.kind())
        {
            Set::EMPTY => denial,
            answers => answers,
        }
    }

    /// What whoever gets `answers` would ask next: RFC 6763 section 12, and RFC 6762 section 6.2.
    fn additions(&self, answers: Set) -> Set {
        let both = Set::from(Own::Addresses(Family::Ipv4)) | Own::Addresses(Family::Ipv6).into();
        let host = match (both - self.all).is_empty() {
            true => both,
            false => both & self.all | Own::Denial(Claim::Host).into(),
        };
        let wanted = answers.map(|answer| match answer {
            Own::Pointer(index) => host | Own::Server(index).into() | Own::Text(index).into(),
            Own::Server(_) | Own::Addresses(_) => host,
            _ => Set::EMPTY,
        });
        wanted.fold(Set::EMPTY, |all, it| all | it) - answers
    }

    /// The record that `theirs` is a copy of. Of a family's addresses, it need be only one.
    pub(super) fn find(&self, theirs: &Record<'_>) -> Option<Own> {
        let has_same_data = |own| {
            let mut data = theirs.data;
            let ends_in = |name: Option<Name>, own: Name| name.is_some_and(|it| it.is(&own));
            match own {
                Own::Addresses(_) => address(theirs).is_some_and(|it| self.owns(it)),
                Own::Denial(claim) => data.name().is_some() && data.rest() == self.types(claim),
                Own::Listing(index) => ends_in(data.name(), self.names.type_of(index)),
                Own::Pointer(index) => ends_in(data.name(), self.names.of(Claim::Instance(index))),
                Own::Server(index) => {
                    data.take(6) == Some(&self.server_fields(index))
                        && ends_in(data.name(), self.names.of(Claim::Host))
                }
                Own::Text(index) => self.names.services[index]
                    .txt_data()
                    .eq(data.rest().iter().copied()),
            }
        };
        let mut alike = self.all.filter(|it| it.kind() == theirs.kind);
        alike.find(|&it| self.owner(it).is(&theirs.owner) && has_same_data(it))
    }

    /// The records that a query lists, with at least half their time left: RFC 6762 section 7.1.
    pub(super) fn known_to(&self, query: &Message<'_>) -> Set {
        let (mut known, mut addresses) = (Set::EMPTY, Vec::<IpAddr, ADDRESSES>::new());
        for (_, theirs) in query.records().take(query.count(Section::Answer)) {
            if let Some(own) = self.find(&theirs).filter(|it| theirs.ttl >= it.ttl() / 2) {
                known |= own.into();
                if let Some(address) = address(&theirs).filter(|it| !addresses.contains(it)) {
                    let _ = addresses.push(address);
                }
            }
        }
        known.only(&|own| match own {
            Own::Addresses(family) => self.addresses_in(family).all(|it| addresses.contains(&it)),
            _ => true,
        })
    }

    /// Whether another's record under a claimed name disputes it: RFC 6762 sections 8.1 and 9.
    pub(super) fn disputes(&self, claim: Claim, theirs: &Record<'_>, is_probing: bool) -> bool {
        let counts = match (claim, theirs.kind) {
            (Claim::Host, kind::A | kind::AAAA) => {
                address(theirs).is_some_and(|it| !self.former.contains(&it))
            }
            (Claim::Instance(_), kind::SRV | kind::TXT) => true,
            // A denial may be an echo from before an address came or went. Zero is another class.
            (_, kind::NSEC | 0) => false,
            _ => is_probing,
        };
        counts
            && theirs.ttl > 0
            && theirs.owner.is(&self.names.of(claim))
            && self.find(theirs).is_none()
    }

    /// Priority, weight and port.
    fn server_fields(&self, index: usize) -> [u8; 6] {
        let [high, low] = self.names.services[index].port.to_be_bytes();
        [0, 0, 0, 0, high, low]
    }

    /// The bitmap of an `NSEC` record, after its block's number and length: RFC 6762 section 6.1.
    fn types(&self, claim: Claim) -> &'static [u8] {
        let has = |family| self.all.has(Own::Addresses(family));
        match (claim, has(Family::Ipv4), has(Family::Ipv6)) {
            (Claim::Instance(_), ..) => &[0, 5, 0, 0, 0x80, 0, 0x40],
            (Claim::Host, true, true) => &[0, 4, 0x40, 0, 0, 0x08],
            (Claim::Host, true, false) => &[0, 1, 0x40],
            (Claim::Host, false, _) => &[0, 4, 0, 0, 0, 0x08],
        }
    }

    /// Writes the answers that fit, then those of their additions that fit and are `allowed`.
    ///
    /// Returns all that it has written.
    pub(super) fn write_response(
        &self,
        writer: &mut Writer<'_>,
        answers: Set,
        allowed: Set,
        purpose: Purpose,
    ) -> Set {
        let mut add = |records: Set, section, limit| {
            let fitting = records
                .filter(|&own| writer.whole(limit, |it| self.write(it, section, own, purpose)));
            fitting.fold(Set::EMPTY, |set, it| set | it.into())
        };
        let written = add(answers, Section::Answer, usize::MAX);
        // A plain resolver may read only 512 bytes.
        let limit = if purpose == Purpose::OneShot {
            512
        } else {
            usize::MAX
        };
        written
            | add(
                (self.additions(written) - answers) & allowed,
                Section::Additional,
                limit,
            )
    }

    /// Asks for every type under a name, with the records that the host proposes: RFC 6762 section 8.
    pub(super) fn write_probe(&self, out: &mut [u8], claim: Claim) -> Option<usize> {
        let mut writer = Writer::new(out, 0, 0);
        writer.question(&self.names.of(claim), kind::ANY, CLASS_IN | CLASS_FLAG)?;
        for own in self.under(claim) - Own::Denial(claim).into() {
            self.write(&mut writer, Section::Authority, own, Purpose::Probe)?;
        }
        writer.finish()
    }

    /// Withdraws the addresses that have gone.
    pub(super) fn write_former(&self, writer: &mut Writer<'_>) -> Option<()> {
        let host = self.names.of(Claim::Host);
        self.former.iter().try_for_each(|&former| {
            let fields = [Own::Addresses(Family::of(former)).kind(), CLASS_IN];
            writer.record(Section::Answer, &host, fields, 0, &|it| {
                put_address(it, former)
            })
        })
    }

    fn write(
        &self,
        writer: &mut Writer<'_>,
        section: Section,
        own: Own,
        purpose: Purpose,
    ) -> Option<()> {
        let (class, ttl) = match purpose {
            Purpose::Response if own.claim().is_some() => (CLASS_IN | CLASS_FLAG, own.ttl()),
            Purpose::Response | Purpose::Probe => (CLASS_IN, own.ttl()),
            Purpose::OneShot => (CLASS_IN, 10),
            Purpose::Goodbye => (CLASS_IN, 0),
        };
        let (owner, fields) = (self.owner(own), [own.kind(), class]);
        let mut record = |data: &dyn Fn(&mut Writer<'_>) -> Option<()>| {
            writer.record(section, &owner, fields, ttl, data)
        };
        // Plain resolvers take no compressed name in `NSEC` or `SRV`.
        match own {
            Own::Addresses(family) => (self.addresses_in(family))
                .try_for_each(|address| record(&|it| put_address(it, address))),
            Own::Denial(claim) => record(&|it| {
                it.put(owner.as_bytes())?;
                it.put(self.types(claim))
            }),
            Own::Listing(index) => record(&|it| it.name(&self.names.type_of(index))),
            Own::Pointer(index) => record(&|it| it.name(&self.names.of(Claim::Instance(index)))),
            Own::Server(index) => record(&|it| {
                it.put(&self.server_fields(index))?;
                it.put(self.names.of(Claim::Host).as_bytes())
            }),
            Own::Text(index) => record(&|it| {
                (self.names.services[index].txt_data()).try_for_each(|byte| it.put(&[byte]))
            }),
        }
    }
}

fn put_address(writer: &mut Writer<'_>, address: IpAddr) -> Option<()> {
    match address {
        IpAddr::V4(v4) => writer.put(&v4.octets()),
        IpAddr::V6(v6) => writer.put(&v6.octets()),
    }
}
