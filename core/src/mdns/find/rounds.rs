//! What all one-shot queries share: their id, their retries and the form of their messages.

use core::net::{IpAddr, SocketAddr};

use crate::dns::Addresses;
use crate::dns::message::{CLASS_IN, HEADER_LEN, Name, Record};
use crate::dns::wire::{Message, Writer, flag};
use crate::mdns::socket::{address, parse};
use crate::net::Entropy;
use crate::time::Instant;
use crate::time::millis::Millis;

/// Room for a query with the longest name.
pub(super) type Query = [u8; HEADER_LEN + 255 + 4];

const ROUNDS: u8 = 3;
const ROUND: Millis = Millis(1_000);

#[derive(Debug)]
pub(super) struct Rounds {
    id: u16,
    begun: u8,
    /// When the present round ends.
    pub(super) end: Instant,
}

impl Rounds {
    pub(super) fn new(entropy: &mut dyn Entropy) -> Self {
        let mut id = [0; 2];
        entropy.fill(&mut id);
        Self {
            id: u16::from_le_bytes(id),
            begun: 0,
            end: Instant::ZERO,
        }
    }

    /// Begins the next round, if it is time for one.
    pub(super) fn advance(&mut self, now: Instant) -> bool {
        let begins = now >= self.end && self.begun < ROUNDS;
        if begins {
            (self.begun, self.end) = (self.begun + 1, ROUND.after(now));
        }
        begins
    }

    pub(super) fn are_over(&self, now: Instant) -> bool {
        now >= self.end && self.begun == ROUNDS
    }

    /// A query has one question and no known answers, since responders take no more from a plain resolver.
    pub(super) fn write(&self, out: &mut Query, name: &Name, kind: u16) -> Option<usize> {
        let mut writer = Writer::new(out, self.id, 0);
        writer.question(name, kind, CLASS_IN)?;
        writer.finish()
    }

    /// The id and the port are all that keeps a host beyond the link from answering.
    pub(super) fn reply<'a>(&self, peer: SocketAddr, bytes: &'a [u8]) -> Option<Message<'a>> {
        parse(peer, bytes).filter(|it| it.has(flag::RESPONSE) && it.id == self.id)
    }
}

/// The records of a reply that are not being withdrawn.
pub(super) fn records<'a>(reply: &Message<'a>) -> impl Iterator<Item = Record<'a>> + use<'a> {
    reply.records().map(|it| it.1).filter(|it| it.ttl > 0)
}

/// The address in a record, if it can be a neighbour's.
pub(super) fn host_address(record: &Record<'_>) -> Option<IpAddr> {
    address(record).filter(|address| match address.to_canonical() {
        IpAddr::V4(v4) if v4.is_broadcast() || address.is_ipv6() => false,
        other => !(other.is_unspecified() || other.is_loopback() || other.is_multicast()),
    })
}

/// Link-local addresses go last, since on a host with several links they need a zone.
pub(super) fn best_first(addresses: &[IpAddr]) -> Addresses {
    let is_link_local = |it: &&IpAddr| matches!(it, IpAddr::V6(v6) if v6.is_unicast_link_local());
    let routable = addresses.iter().filter(|it| !is_link_local(it));
    routable.chain(addresses).copied().collect()
}
