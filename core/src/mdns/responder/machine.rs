//! The responder's state machine (RFC 6762 sections 6 to 10), without I/O or a clock.
//!
//! Tell it the addresses with [`handle_link`](Machine::handle_link), and give it each datagram with
//! [`handle`](Machine::handle). After either, and at its [`deadline`](Machine::deadline), send what
//! [`poll_multicast`](Machine::poll_multicast) writes until there is no more.

use core::net::SocketAddr;

use super::names::Names;
use super::records::{Own, Set};
use super::schedule::{Reason, Schedule};
use super::tie;
use super::wait::{Wait, random};
use super::zone::{Purpose, Zone};
use crate::__private::log;
use crate::addr::IpPrefix;
use crate::dns::wire::{CLASS_FLAG, Message, Section, Writer, flag};
use crate::mdns::socket::{LONGEST_SENT, parse};
use crate::mdns::{Error, PORT, Service};
use crate::net::Entropy;
use crate::time::Instant;
use crate::time::millis::Millis;

const RESPONSE: u16 = flag::RESPONSE | flag::AUTHORITATIVE;

const PROBES: u8 = 3;
const PROBE_INTERVAL: Millis = Millis(250);
/// One second apart, then two.
const ANNOUNCEMENTS: u8 = 3;
/// After this many restarts with no calm between them, each waits longer.
const RESTARTS: u8 = 15;
const CALM: Millis = Millis(10_000);

#[derive(Clone, Copy, Debug)]
enum State {
    Offline,
    /// A round has one probe for each name.
    Probing {
        rounds: u8,
        names: u8,
        due: Instant,
    },
    Announcing {
        sent: u8,
        due: Instant,
    },
    Established,
    /// With the records that have yet to be withdrawn.
    Leaving(Set),
}

/// A responder's protocol.
#[derive(Debug)]
pub struct Machine<'a> {
    state: State,
    zone: Zone<'a>,
    schedule: Schedule,
    /// Whether the names are the host's. They stay so while it probes only for a new address.
    has_won: bool,
    /// The records whose names have been probed for. A response about any other may be stale (section 8.1).
    probed: Set,
    /// How many restarts have come in a row, and when the row ends.
    restarts: (u8, Instant),
}

impl<'a> Machine<'a> {
    /// A responder with no link yet.
    pub fn new(host_name: &'a str, services: &'a [Service<'a>]) -> Result<Self, Error> {
        Names::new(host_name, services).map(Self::with_names)
    }

    pub(super) fn with_names(names: Names<'a>) -> Self {
        Self {
            state: State::Offline,
            zone: Zone::new(names),
            schedule: Schedule::new(),
            has_won: false,
            probed: Set::EMPTY,
            restarts: (0, Instant::ZERO),
        }
    }

    pub(super) fn won_names(&self) -> Option<&Names<'a>> {
        self.has_won.then_some(&self.zone.names)
    }

    /// Takes the addresses, of which there are none without a link.
    pub fn handle_link(
        &mut self,
        now: Instant,
        addresses: &mut dyn Iterator<Item = IpPrefix>,
        entropy: &mut dyn Entropy,
    ) {
        // A new address may mean new neighbours, so any change is probed for.
        if self.zone.set_addresses(addresses) {
            self.probed = Set::EMPTY;
            if self.zone.all.is_empty() {
                self.enter(State::Offline);
                self.has_won = false;
            } else {
                self.restart(now, entropy);
            }
        }
    }

    /// Begins to say goodbye. It takes no more input after this.
    pub fn leave(&mut self) {
        // A type's listing is other hosts' too.
        let is_own = |it| self.has_won && !matches!(it, Own::Listing(_) | Own::Denial(_));
        self.enter(State::Leaving(self.zone.all.only(&is_own)));
        self.has_won = false;
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        self.schedule
            .cancel(Set::possible(self.zone.names.services.len()));
    }

    fn probe_at(&mut self, due: Instant) {
        let (rounds, names) = (0, 0);
        self.enter(State::Probing { rounds, names, due });
    }

    fn restart(&mut self, now: Instant, entropy: &mut dyn Entropy) {
        let earlier = if now < self.restarts.1 {
            self.restarts.0
        } else {
            0
        };
        self.restarts = (earlier.saturating_add(1), CALM.after(now));
        let wait = match self.restarts.0 {
            ..RESTARTS => Wait::FIRST_PROBE,
            _ => Wait::THROTTLED,
        };
        self.probe_at(wait.after(now, entropy));
    }

    /// When there is next something to multicast.
    pub fn deadline(&self) -> Instant {
        match self.state {
            State::Probing { due, .. } | State::Announcing { due, .. } => {
                due.min(self.schedule.deadline())
            }
            _ => self.schedule.deadline(),
        }
    }

    /// Writes a message for both groups, if one is due, and returns its length.
    pub fn poll_multicast(&mut self, now: Instant, out: &mut [u8; LONGEST_SENT]) -> Option<usize> {
        loop {
            match self.state {
                State::Probing {
                    rounds: PROBES,
                    due,
                    ..
                } if due <= now => {
                    self.state = State::Announcing { sent: 0, due };
                    self.has_won = true;
                }
                State::Probing { rounds, names, due } if due <= now => {
                    if let Some(claim) = self.zone.names.claims().nth(names.into()) {
                        let names = names + 1;
                        self.state = State::Probing { rounds, names, due };
                        self.probed |= self.zone.under(claim);
                        return self.zone.write_probe(out, claim);
                    }
                    let (rounds, names, due) = (rounds + 1, 0, PROBE_INTERVAL.after(now));
                    self.state = State::Probing { rounds, names, due };
                }
                State::Announcing { sent, due } if due <= now => {
                    if let Some(len) = self.announce(now, sent + 1, out) {
                        return Some(len);
                    }
                }
                State::Leaving(Set::EMPTY) => return None,
                State::Leaving(records) => {
                    let mut writer = Writer::new(out, 0, RESPONSE);
                    let sent = (self.zone).write_response(
                        &mut writer,
                        records,
                        Set::EMPTY,
                        Purpose::Goodbye,
                    );
                    self.state = State::Leaving(records - sent);
                    return writer.finish();
                }
                _ => return self.respond(now, out),
            }
        }
    }

    /// Schedules every record. If addresses have gone, it also writes their goodbye.
    fn announce(&mut self, now: Instant, sent: u8, out: &mut [u8]) -> Option<usize> {
        let records = self.zone.all.only(&|it| !matches!(it, Own::Denial(_)));
        self.schedule.add(Reason::Prompt, records, now);
        let mut writer = Writer::new(out, 0, RESPONSE);
        let goodbye =
            (self.zone.write_former(&mut writer)).filter(|()| !self.zone.former.is_empty());
        self.state = if sent < ANNOUNCEMENTS {
            let due = Millis(1_000 * u32::from(sent)).after(now);
            State::Announcing { sent, due }
        } else {
            self.zone.former.clear();
            State::Established
        };
        goodbye.and(writer.finish())
    }

    fn respond(&mut self, now: Instant, out: &mut [u8]) -> Option<usize> {
        let due = Some(self.schedule.due(now)).filter(|it| !it.is_empty())?;
        let rested = self.schedule.rested(self.zone.all, now);
        let mut writer = Writer::new(out, 0, RESPONSE);
        let sent = (self.zone).write_response(&mut writer, due, rested, Purpose::Response);
        debug_assert!(!sent.is_empty(), "any one record fits");
        self.schedule.handle_sent(sent, now);
        writer.finish()
    }

    /// Takes a datagram. If it gets a reply by unicast, that is written, and its length is returned.
    pub fn handle(
        &mut self,
        now: Instant,
        peer: SocketAddr,
        bytes: &[u8],
        entropy: &mut dyn Entropy,
        out: &mut [u8; LONGEST_SENT],
    ) -> Option<usize> {
        let message = parse(peer, bytes)?;
        let is_neighbor = self.zone.is_neighbor(peer.ip());
        match (self.state, message.has(flag::RESPONSE)) {
            (State::Announcing { .. } | State::Established, false) => {
                return match peer.port() {
                    PORT => self.handle_query(now, peer, &message, entropy, out),
                    _ if is_neighbor => self.handle_one_shot(now, &message, out),
                    _ => None,
                };
            }
            _ if !is_neighbor || peer.port() != PORT => {}
            (State::Probing { due, .. }, false) if self.loses_tie(&message, out) => {
                self.probe_at(due.max(Wait::LOST_TIE.after(now, entropy)));
            }
            (State::Offline | State::Leaving(_), _) | (_, false) => {}
            (_, true) => self.handle_response(now, &message, entropy),
        }
        None
    }

    fn loses_tie(&self, query: &Message<'_>, scratch: &mut [u8]) -> bool {
        query.count(Section::Authority) > 0
            && self.zone.names.claims().any(|claim| {
                let len = self.zone.write_probe(scratch, claim);
                let ours = len.and_then(|len| Message::parse(scratch.get(..len)?));
                ours.is_some_and(|it| tie::loses(&self.zone.names.of(claim), &it, query))
            })
    }

    fn handle_response(&mut self, now: Instant, response: &Message<'_>, entropy: &mut dyn Entropy) {
        let is_probing = matches!(self.state, State::Probing { .. });
        let mut is_disputed = false;
        for claim in self.zone.names.claims() {
            let records = self.zone.under(claim) & self.probed;
            let disputes = |(_, theirs)| self.zone.disputes(claim, &theirs, is_probing);
            if !records.is_empty() && response.records().any(disputes) {
                is_disputed = true;
                if is_probing {
                    self.probed -= records;
                    self.zone.names.rename(claim, random(entropy));
                } else {
                    // Names that have been won are probed for again, and given up only if that fails.
                    self.probed = Set::EMPTY;
                }
            }
        }
        if is_disputed {
            log!(info, "a multicast DNS name of this host is another's too");
            self.has_won = false;
            // Each name's defence comes by itself, and one restart does for them all.
            if !matches!(
                self.state,
                State::Probing {
                    rounds: 0,
                    names: 0,
                    ..
                }
            ) {
                self.restart(now, entropy);
            }
        } else if !is_probing {
            for (_, theirs) in response.records() {
                match self.zone.find(&theirs) {
                    // Section 6.6: another's goodbye for a record that this host has too would empty the caches.
                    Some(own) if theirs.ttl < own.ttl() / 2 => {
                        let due = Wait::SHARED.after(now, entropy);
                        self.schedule.add(Reason::Shared, own.into(), due);
                    }
                    // Section 7.4. A copy of a unique record is an echo, and may have only one of the addresses.
                    Some(own) if theirs.ttl >= own.ttl() && own.claim().is_none() => {
                        self.schedule.withhold(own.into());
                    }
                    _ => {}
                }
            }
        }
    }

    fn handle_query(
        &mut self,
        now: Instant,
        peer: SocketAddr,
        query: &Message<'_>,
        entropy: &mut dyn Entropy,
        out: &mut [u8],
    ) -> Option<usize> {
        let (mut multicast, mut unicast) = (Set::EMPTY, Set::EMPTY);
        for question in query.questions() {
            match question.class & CLASS_FLAG {
                0 => multicast |= self.zone.answers(&question),
                _ => unicast |= self.zone.answers(&question),
            }
        }
        let known = self.zone.known_to(query);
        self.schedule.spare(peer.ip(), known);
        let asked = (multicast | unicast) - known;
        let rested = self.schedule.rested(asked, now);
        let unique = asked.only(&|it| it.claim().is_some());
        if query.count(Section::Authority) > 0 {
            // Unicast reaches only one of the programs that share the prober's port.
            self.schedule.add(Reason::Defence, unique, now);
        }
        if query.has(flag::TRUNCATED) {
            (self.schedule).hold(peer.ip(), rested, Wait::KNOWN_ANSWERS.after(now, entropy));
            return None;
        }

        let mut replied = Set::EMPTY;
        let mut writer = Writer::new(out, query.id, RESPONSE);
        let direct = self.schedule.fresh(unicast & asked, now);
        if !direct.is_empty()
            && self.zone.is_neighbor(peer.ip())
            && self.schedule.allows_unicast(now)
        {
            replied =
                (self.zone).write_response(&mut writer, direct, self.zone.all, Purpose::Response);
        }

        let left = rested - (replied - multicast);
        if query.count(Section::Question) == 1 {
            self.schedule.add(Reason::Prompt, left & unique, now);
        }
        // What has left by then is not sent again.
        (self.schedule).add(Reason::Shared, left, Wait::SHARED.after(now, entropy));
        writer.finish().filter(|_| !replied.is_empty())
    }

    /// Section 6.7: a query from another port is answered as a name server would.
    fn handle_one_shot(
        &mut self,
        now: Instant,
        query: &Message<'_>,
        out: &mut [u8],
    ) -> Option<usize> {
        let flags = RESPONSE | query.flags & flag::RECURSION_DESIRED;
        let (mut writer, mut answers) = (Writer::new(out, query.id, flags), Set::EMPTY);
        for question in query.questions() {
            answers |= self.zone.answers(&question);
            writer.question(&question.name, question.kind, question.class)?;
        }
        answers -= self.zone.known_to(query);
        if answers.is_empty() || !self.schedule.allows_unicast(now) {
            return None;
        }
        let sent =
            (self.zone).write_response(&mut writer, answers, self.zone.all, Purpose::OneShot);
        if !(answers - sent).is_empty() {
            writer.set_flag(flag::TRUNCATED);
        }
        writer.finish()
    }
}
