//! The race of one request's addresses: RFC 8305 sections 3 to 5.

use core::net::{IpAddr, SocketAddr};
use core::time::Duration;

use heapless::Vec;

use super::{Attempts, Config, Error, MAX_CANDIDATES, MAX_IN_FLIGHT};
use crate::dns::{self, Family};
use crate::net::ErrorKind;
use crate::time::Instant;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const PER_FAMILY: usize = MAX_CANDIDATES / 2;

/// What has happened to a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event<'a> {
    /// A look-up has ended.
    Resolved(Family, Result<&'a [IpAddr], dns::Error>),
    /// An attempt has succeeded.
    Connected(SocketAddr),
    /// An attempt has failed. After [`ErrorKind::OutOfSockets`] it waits for another's socket.
    Failed(SocketAddr, ErrorKind),
}

/// What to do for a request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Action {
    /// Look up the request's name, and report [`Event::Resolved`].
    Resolve(Family),
    /// Abandon that look-up.
    CancelResolve(Family),
    /// Begin an attempt, and report [`Event::Connected`] or [`Event::Failed`].
    Connect(SocketAddr),
    /// Abandon that attempt, or close it if it has succeeded too late.
    Cancel(SocketAddr),
    /// The request is over, with this winner or without one. Nothing of it is still under way.
    Done(Result<SocketAddr, Error>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Lookup {
    Due,
    Pending,
    Over(Option<dns::Error>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    Waiting,
    InFlight,
    Failed(ErrorKind),
}

#[derive(Debug)]
struct Candidate {
    peer: SocketAddr,
    state: State,
    /// Its port's place in the request's list.
    rank: u8,
    tries: u8,
}

#[derive(Debug)]
pub(super) struct Race {
    config: Config,
    ports: Vec<u16, PER_FAMILY>,
    /// IPv6 comes first.
    lookups: [(Family, Lookup); 2],
    /// Those that have begun come first, in that order.
    candidates: Vec<Candidate, MAX_CANDIDATES>,
    begun: usize,
    /// The attempts under way, each with the end of its turn.
    flights: Vec<(SocketAddr, Instant), MAX_IN_FLIGHT>,
    /// How many sockets there have turned out to be.
    sockets: usize,
    preferred: Family,
    next_attempt: Instant,
    expires: Instant,
    winner: Option<SocketAddr>,
}

impl Race {
    fn new(config: Config, now: Instant) -> Self {
        Self {
            config,
            ports: Vec::new(),
            lookups: [Family::Ipv6, Family::Ipv4].map(|family| (family, Lookup::Over(None))),
            candidates: Vec::new(),
            begun: 0,
            flights: Vec::new(),
            sockets: MAX_IN_FLIGHT,
            preferred: Family::Ipv6,
            next_attempt: now,
            expires: now + config.timeout.unwrap_or(DEFAULT_TIMEOUT),
            winner: None,
        }
    }

    pub(super) fn by_name(config: Config, now: Instant, ports: &[u16]) -> Result<Self, Error> {
        let mut race = Self::new(config, now);
        if ports.is_empty() || race.ports.extend_from_slice(ports).is_err() {
            return Err(Error::Candidates);
        }
        for (family, lookup) in &mut race.lookups {
            if config.only.is_none_or(|only| only == *family) {
                *lookup = Lookup::Due;
            }
        }
        Ok(race)
    }

    pub(super) fn by_address(
        config: Config,
        now: Instant,
        peers: &mut dyn ExactSizeIterator<Item = SocketAddr>,
    ) -> Result<Self, Error> {
        if peers.len() > MAX_CANDIDATES {
            return Err(Error::Candidates);
        }
        let mut race = Self::new(config, now);
        peers.for_each(|peer| race.add(peer, 0));
        let first = race.candidates.first().ok_or(Error::Candidates)?;
        race.preferred = Family::of(first.peer.ip());
        Ok(race)
    }

    fn add(&mut self, peer: SocketAddr, rank: u8) {
        if self.candidate(peer).is_none() {
            // The callers keep within the capacity.
            let _ = self.candidates.push(Candidate {
                peer,
                state: State::Waiting,
                rank,
                tries: 0,
            });
        }
    }

    fn candidate(&mut self, peer: SocketAddr) -> Option<&mut Candidate> {
        self.candidates.iter_mut().find(|it| it.peer == peer)
    }

    /// What does not answer an action that is still under way changes nothing.
    pub(super) fn handle(&mut self, now: Instant, event: Event<'_>) {
        match event {
            Event::Resolved(family, answer) => self.resolved(now, family, answer),
            Event::Connected(peer) => {
                if self.winner.is_none() && self.land(peer, State::Waiting) {
                    self.winner = Some(peer);
                }
            }
            Event::Failed(peer, kind) => self.failed(now, peer, kind),
        }
    }

    fn resolved(&mut self, now: Instant, family: Family, answer: Result<&[IpAddr], dns::Error>) {
        let mut lookups = self.lookups.iter_mut();
        let Some((_, lookup)) = lookups.find(|it| **it == (family, Lookup::Pending)) else {
            return;
        };
        *lookup = Lookup::Over(answer.err());
        let addresses = answer.unwrap_or_default().iter();
        let addresses = addresses.filter(|&&address| Family::of(address) == family);
        let ports = self.ports.clone();
        for &address in addresses.take(PER_FAMILY / ports.len().max(1)) {
            for (rank, &port) in (0..).zip(&ports) {
                self.add(SocketAddr::new(address, port), rank);
            }
        }
        if self.begun == 0 {
            self.next_attempt = match self.lookups[0].1 {
                Lookup::Over(_) => now,
                _ => now + self.config.resolution_delay,
            };
        }
    }

    fn failed(&mut self, now: Instant, peer: SocketAddr, kind: ErrorKind) {
        // Another attempt may hold the socket, or a look-up that has gone over to TCP.
        let waits = kind == ErrorKind::OutOfSockets && (self.flights.len() > 1 || self.resolving());
        if !self.land(
            peer,
            if waits {
                State::Waiting
            } else {
                State::Failed(kind)
            },
        ) {
            return;
        }
        self.next_attempt = now;
        if waits {
            self.preferred = Family::of(peer.ip());
            if let Some(candidate) = self.candidate(peer) {
                candidate.tries -= 1;
            }
            match self.flights.len() {
                0 => self.next_attempt += self.config.attempt_delay,
                count => self.sockets = count,
            }
        }
    }

    /// Ends the attempt on `peer`, and returns whether there was one.
    fn land(&mut self, peer: SocketAddr, state: State) -> bool {
        self.flights.retain(|flight| flight.0 != peer);
        let flying = self
            .candidate(peer)
            .filter(|it| it.state == State::InFlight);
        flying.map(|candidate| candidate.state = state).is_some()
    }

    fn resolving(&self) -> bool {
        !(self.lookups.iter()).all(|(_, lookup)| matches!(lookup, Lookup::Over(_)))
    }

    /// The candidate whose turn is next.
    fn next(&self) -> Option<usize> {
        let waiting =
            (self.candidates.iter().enumerate()).filter(|it| it.1.state == State::Waiting);
        let order = |it: &Candidate| {
            (
                it.tries,
                it.rank,
                Family::of(it.peer.ip()) != self.preferred,
            )
        };
        Some(waiting.min_by_key(|(_, candidate)| order(candidate))?.0)
    }

    /// The attempt that has to make way for the next, and when, if no socket is free.
    fn in_the_way(&self) -> Option<(SocketAddr, Instant)> {
        let first = self.flights.iter().min_by_key(|flight| flight.1).copied();
        first.filter(|_| self.flights.len() >= self.sockets)
    }

    /// When [`poll`](Self::poll), having returned `None`, will have more to do without an event.
    pub(super) fn deadline(&self) -> Instant {
        let next = match (self.next(), self.in_the_way()) {
            (None, _) => Instant::MAX,
            (Some(_), None) => self.next_attempt,
            (Some(_), Some((_, until))) => self.next_attempt.max(until),
        };
        next.min(self.expires)
    }

    /// Makes the next [`poll`](Self::poll) wind the race up.
    pub(super) fn expire(&mut self) {
        self.expires = Instant::ZERO;
    }

    pub(super) fn poll(&mut self, now: Instant) -> Option<Action> {
        let exhausted = self.next().is_none() && self.flights.is_empty() && !self.resolving();
        if self.winner.is_some() || now >= self.expires || exhausted {
            return Some(self.wind_up());
        }
        if let Some((family, lookup)) = self.lookups.iter_mut().find(|it| it.1 == Lookup::Due) {
            *lookup = Lookup::Pending;
            return Some(Action::Resolve(*family));
        }
        if now < self.deadline() {
            return None;
        }
        if let Some((peer, _)) = self.in_the_way() {
            self.land(peer, State::Waiting);
            return Some(Action::Cancel(peer));
        }

        let mut index = self.next()?;
        while index > self.begun {
            self.candidates.swap(index - 1, index);
            index -= 1;
        }
        self.begun = self.begun.max(index + 1);
        let candidate = self.candidates.get_mut(index)?;
        let turn = self.config.turn.saturating_mul(1 << candidate.tries.min(8));
        self.flights.push((candidate.peer, now + turn)).ok()?;
        (candidate.state, candidate.tries) = (State::InFlight, candidate.tries.saturating_add(1));
        self.preferred = match candidate.peer {
            SocketAddr::V4(_) => Family::Ipv6,
            SocketAddr::V6(_) => Family::Ipv4,
        };
        self.next_attempt = now + self.config.attempt_delay;
        Some(Action::Connect(candidate.peer))
    }

    /// Cancels what is under way, one thing for each call, and then gives the outcome.
    fn wind_up(&mut self) -> Action {
        if let Some(&(peer, _)) = self.flights.first() {
            self.land(peer, State::Waiting);
            return Action::Cancel(peer);
        }
        if let Some((family, lookup)) = self.lookups.iter_mut().find(|it| it.1 == Lookup::Pending) {
            *lookup = Lookup::Over(Some(dns::Error::TimedOut));
            return Action::CancelResolve(*family);
        }
        Action::Done(self.winner.ok_or_else(|| self.failure()))
    }

    fn failure(&self) -> Error {
        // IPv4's comes first: some servers mishandle only the question about IPv6.
        let lookup = self.lookups.iter().rev().find_map(|(_, it)| match *it {
            Lookup::Over(error) => error.filter(|&error| error != dns::Error::NoRecord),
            _ => Some(dns::Error::TimedOut),
        });
        if self.candidates.is_empty() {
            return Error::Resolve(lookup.unwrap_or(dns::Error::NoRecord));
        }
        let begun = self.candidates.iter().take(self.begun.max(1));
        let attempts = begun.map(|candidate| match candidate.state {
            State::Failed(kind) => (candidate.peer, kind),
            _ if candidate.tries == 0 && self.begun > 0 => {
                (candidate.peer, ErrorKind::OutOfSockets)
            }
            _ => (candidate.peer, ErrorKind::TimedOut),
        });
        let lookup = lookup.filter(|&error| error != dns::Error::NoSuchName);
        Error::Attempts(Attempts::new(attempts, lookup))
    }
}
