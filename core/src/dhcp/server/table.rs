//! Who has which address, and who gets which.

use core::net::Ipv4Addr;
use core::ops::RangeInclusive;

use crate::__private::log;
use crate::addr::{Ipv4Prefix, MacAddr};
use crate::time::Instant;

/// In seconds: how long an offer is kept for its client.
const OFFER: u32 = 60;
/// In seconds: how long an address is avoided after a client has found it in use.
const QUARANTINE: u32 = 600;

/// An address that a [`Server`](super::Server) has lent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Binding {
    /// The address.
    pub address: Ipv4Addr,
    /// The client's hardware address.
    pub mac: MacAddr,
    /// When it ends unless it is renewed.
    pub expires_at: Instant,
}

/// The addresses to lend: a range, less the server's own.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pool {
    first: u32,
    last: u32,
    own: Ipv4Addr,
}

impl Pool {
    /// The hosts of a subnet that has at least two.
    pub(super) fn of(own: Ipv4Prefix) -> Self {
        Self {
            first: own.network().to_bits() + 1,
            last: own.last_addr().to_bits() - 1,
            own: own.addr(),
        }
    }

    /// `None` if `range` is not within it, or has nothing to lend.
    pub(super) fn narrow(self, range: RangeInclusive<Ipv4Addr>) -> Option<Self> {
        let (start, end) = range.into_inner();
        let (first, last) = (start.to_bits(), end.to_bits());
        let lends = first < last || first == last && start != self.own;
        (lends && self.spans(start) && self.spans(end)).then_some(Self {
            first,
            last,
            ..self
        })
    }

    pub(super) fn spans(self, address: Ipv4Addr) -> bool {
        (self.first..=self.last).contains(&address.to_bits())
    }

    pub(super) fn has(self, address: Ipv4Addr) -> bool {
        self.spans(address) && address != self.own
    }

    /// Every address, starting at one that follows from `seed`.
    fn round_from(self, seed: u32) -> impl Iterator<Item = Ipv4Addr> {
        let start = self.first + seed % (self.last - self.first + 1);
        let all = (start..=self.last).chain(self.first..start);
        all.map(Ipv4Addr::from_bits)
            .filter(move |&it| it != self.own)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Client {
    pub(super) mac: MacAddr,
    /// A hash of its identifier, which may have 255 bytes.
    key: u64,
}

impl Client {
    /// RFC 2131 4.2: it is known by its identifier, if it has one.
    pub(super) fn new(mac: MacAddr, identifier: &[u8]) -> Self {
        // The usual identifier, so that a host is one client whether or not its software sends it.
        let [a, b, c, d, e, f] = mac.octets();
        let usual = [1, a, b, c, d, e, f];
        let bytes = if identifier.is_empty() {
            &usual
        } else {
            identifier
        };
        // FNV-1a. A collision gains nothing for a host that could as well copy the identifier.
        let key = bytes
            .iter()
            .fold(0xcbf2_9ce4_8422_2325, |hash: u64, &byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
            });
        Self { mac, key }
    }
}

/// In the order in which entries make way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    /// It is only remembered, so that the client can have the same address again.
    Over,
    Offered,
    /// Some other host uses the address. The entry is no client's.
    Declined,
    Bound,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    address: Ipv4Addr,
    client: Client,
    state: State,
    until: Instant,
}

impl Entry {
    pub(super) fn binding(self, now: Instant) -> Option<Binding> {
        (self.state == State::Bound && now < self.until).then_some(Binding {
            address: self.address,
            mac: self.client.mac,
            expires_at: self.until,
        })
    }

    fn is_for(&self, client: Client) -> bool {
        self.client.key == client.key && self.state != State::Declined
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Refusal {
    /// No entry or no address is left.
    Full,
    /// The client cannot have the address that it asks for.
    WrongAddress,
}

/// The entries at one moment. No two have the same address or the same client.
pub(super) struct Table<'a> {
    entries: &'a mut [Option<Entry>],
    pool: Pool,
    now: Instant,
}

impl<'a> Table<'a> {
    pub(super) fn new(entries: &'a mut [Option<Entry>], pool: Pool, now: Instant) -> Self {
        for slot in &mut *entries {
            match slot {
                Some(entry) if now < entry.until => {}
                Some(entry) if entry.state != State::Declined => entry.state = State::Over,
                _ => *slot = None,
            }
        }
        Self { entries, pool, now }
    }

    /// RFC 2131 4.3.1: its last address, or the one that it wants, or a new one.
    pub(super) fn offer(
        &mut self,
        client: Client,
        wanted: Option<Ipv4Addr>,
    ) -> Result<Ipv4Addr, Refusal> {
        let address = match self.entry_of(client) {
            Some(entry) if entry.state == State::Bound => return Ok(entry.address),
            Some(entry) => entry.address,
            None => self.choose(client, wanted).ok_or(Refusal::Full)?,
        };
        self.enter(client, address, State::Offered, OFFER)?;
        Ok(address)
    }

    /// An address that is remembered for another client is the last to be picked, but can be asked for.
    fn choose(&self, client: Client, wanted: Option<Ipv4Addr>) -> Option<Ipv4Addr> {
        let unused = || {
            let seed = (client.key >> 32) as u32 ^ client.key as u32;
            self.pool
                .round_from(seed)
                .find(|&it| self.entry_at(it).is_none())
        };
        let spare = || {
            let spare = self
                .entries
                .iter()
                .flatten()
                .filter(|it| it.state <= State::Offered);
            Some(spare.min_by_key(|it| (it.state, it.until))?.address)
        };
        wanted
            .filter(|&it| self.is_free_for(client, it))
            .or_else(unused)
            .or_else(spare)
    }

    fn is_free_for(&self, client: Client, address: Ipv4Addr) -> bool {
        self.pool.has(address)
            && (self.entry_at(address))
                .is_none_or(|it| it.state == State::Over || it.is_for(client))
    }

    /// Grants or extends a lease. It needs no offer, since a restart or a flood may have lost that.
    pub(super) fn bind(
        &mut self,
        client: Client,
        address: Ipv4Addr,
        seconds: u32,
    ) -> Result<(), Refusal> {
        let has_another = (self.entry_of(client))
            .is_some_and(|it| it.state == State::Bound && it.address != address);
        if has_another || !self.is_free_for(client, address) {
            return Err(Refusal::WrongAddress);
        }
        self.enter(client, address, State::Bound, seconds)?;
        log!(debug, "{} has the DHCP lease of {}", client.mac, address);
        Ok(())
    }

    /// The client has chosen another server.
    pub(super) fn withdraw_offer(&mut self, client: Client) {
        if let Some(entry) = self
            .entry_of(client)
            .filter(|it| it.state == State::Offered)
        {
            self.release(client, entry.address);
        }
    }

    pub(super) fn release(&mut self, client: Client, address: Ipv4Addr) {
        self.end(client, address, State::Over, 0);
    }

    pub(super) fn decline(&mut self, client: Client, address: Ipv4Addr) {
        log!(warn, "{} says that {} is in use", client.mac, address);
        self.end(client, address, State::Declined, QUARANTINE);
    }

    /// A client can give up only its own address.
    fn end(&mut self, client: Client, address: Ipv4Addr, state: State, seconds: u32) {
        if self
            .entry_of(client)
            .is_some_and(|it| it.address == address)
        {
            let _ = self.enter(client, address, state, seconds);
        }
    }

    /// Replaces the entries of this client and this address. Without one, another makes way, but never a lease.
    fn enter(
        &mut self,
        client: Client,
        address: Ipv4Addr,
        state: State,
        seconds: u32,
    ) -> Result<(), Refusal> {
        for slot in &mut *self.entries {
            slot.take_if(|it| it.is_for(client) || it.address == address);
        }
        let slot = (self.entries.iter_mut())
            .min_by_key(|slot| slot.map(|it| (it.state, it.until)))
            .filter(|slot| slot.is_none_or(|it| it.state != State::Bound))
            .ok_or(Refusal::Full)?;
        let until = match seconds {
            u32::MAX => u64::MAX,
            _ => (self.now.as_micros()).saturating_add(u64::from(seconds) * 1_000_000),
        };
        *slot = Some(Entry {
            address,
            client,
            state,
            until: Instant::from_micros(until),
        });
        Ok(())
    }

    fn entry_of(&self, client: Client) -> Option<Entry> {
        self.entries
            .iter()
            .flatten()
            .find(|it| it.is_for(client))
            .copied()
    }

    fn entry_at(&self, address: Ipv4Addr) -> Option<&Entry> {
        self.entries
            .iter()
            .flatten()
            .find(|it| it.address == address)
    }
}
