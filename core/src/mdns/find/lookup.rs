//! The look-up of one name's addresses, without I/O or a clock.
//!
//! Send what [`poll_query`](Lookup::poll_query) writes, and give it replies until its
//! [`deadline`](Lookup::deadline). Repeat that until there is an [`answer`](Lookup::answer).

use core::net::SocketAddr;

use super::rounds::{Query, Rounds, best_first, host_address, records};
use crate::addr::DomainName;
use crate::dns::message::{Name, Record};
use crate::dns::wire::kind;
use crate::dns::{Addresses, Error, Family};
use crate::net::Entropy;
use crate::time::Instant;

/// In seconds. A one-shot querier hears of no change, so it keeps nothing for longer.
const LONGEST_TTL: u32 = 10;
const KINDS: [u16; 2] = [kind::A, kind::AAAA];

/// A look-up. It asks for both families, since a dialer wants both.
#[derive(Debug)]
pub struct Lookup {
    name: Name,
    rounds: Rounds,
    /// For each family, once it is known. It is empty if the host has denied having any.
    found: [Option<Addresses>; 2],
    /// How many families this round has dealt with.
    asked: usize,
    ttl: u32,
}

impl Lookup {
    /// A look-up that has asked nothing yet.
    pub fn new(name: DomainName<'_>, entropy: &mut dyn Entropy) -> Self {
        Self {
            name: Name::new(name),
            rounds: Rounds::new(entropy),
            found: [None, None],
            asked: 0,
            ttl: LONGEST_TTL,
        }
    }

    /// Writes a query for both groups, if one is due, and returns its length.
    pub fn poll_query(&mut self, now: Instant, out: &mut Query) -> Option<usize> {
        if self.rounds.advance(now) {
            self.asked = 0;
        }
        let next = (self.asked..2).find(|&it| self.found[it].is_none())?;
        self.asked = next + 1;
        self.rounds.write(out, &self.name, KINDS[next])
    }

    /// When to ask again, or to give up.
    pub fn deadline(&self) -> Instant {
        self.rounds.end
    }

    /// Takes a datagram. The first that tells of a family settles it.
    pub fn handle_reply(&mut self, peer: SocketAddr, bytes: &[u8]) {
        let Some(reply) = self.rounds.reply(peer, bytes) else {
            return;
        };
        let unsettled = self.found.iter_mut().zip(KINDS).filter(|it| it.0.is_none());
        for (found, kind) in unsettled {
            // python-zeroconf lists the types that are missing, which reads as a denial of the other.
            let is_asked = reply.questions().all(|it| it.kind == kind);
            for record in records(&reply).filter(|it| it.owner.is(&self.name)) {
                let address = host_address(&record).filter(|_| record.kind == kind);
                if address.is_some() || is_asked && denies(&record, kind) {
                    found.get_or_insert_default().extend(address);
                    self.ttl = self.ttl.min(record.ttl);
                }
            }
        }
    }

    /// What is known of `family`, and for how many seconds that holds.
    pub fn answer(&self, now: Instant, family: Family) -> Option<(Result<Addresses, Error>, u32)> {
        let silence = match &self.found {
            found if let Some(it) = &found[family as usize] => {
                return Some((best_first(it).non_empty(), self.ttl));
            }
            [None, None] => Error::NoSuchName,
            // Many responders deny nothing.
            _ => Error::NoRecord,
        };
        self.rounds.are_over(now).then_some((Err(silence), 1))
    }
}

/// Whether `record` lists its name's types without `kind`: RFC 6762 section 6.1.
fn denies(record: &Record<'_>, kind: u16) -> bool {
    let mut data = record.data;
    match (record.kind, data.name(), data.rest()) {
        (kind::NSEC, Some(_), [0, len @ 1..=32, bitmap @ ..])
            if bitmap.len() == usize::from(*len) =>
        {
            let byte = bitmap.get(usize::from(kind / 8));
            byte.is_none_or(|it| it & 0x80 >> (kind % 8) == 0)
        }
        _ => false,
    }
}
