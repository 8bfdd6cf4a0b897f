//! One look-up, as a state machine without input, output or a clock.

use core::net::{IpAddr, SocketAddr};
use core::time::Duration;

use super::message::flag::*;
use super::message::{CLASS_IN, CNAME, HEADER_LEN, Name, Reader, negative_ttl};
use super::roster::Roster;
use super::{Addresses, Config, Error, Family, Servers};
use crate::addr::{DomainName, DomainNameBuf};
use crate::net::{self, Entropy};

const MAX_ALIASES: u8 = 16;

const SERVER_FAILURE: u16 = 2;
const NAME_ERROR: u16 = 3;

/// What a [`Query`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RecordType {
    /// IPv4 addresses.
    A = 1,
    /// The name of an address; see [`reverse_name`](crate::addr::reverse_name).
    Ptr = 12,
    /// IPv6 addresses.
    Aaaa = 28,
}

impl From<Family> for RecordType {
    fn from(family: Family) -> Self {
        match family {
            Family::Ipv4 => Self::A,
            Family::Ipv6 => Self::Aaaa,
        }
    }
}

/// One message to send, and its reply to wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Exchange {
    /// Where to send it, from a random port. Late replies come if retries keep that port.
    pub server: SocketAddr,
    /// Whether it goes over TCP, where two bytes of length come before each message.
    pub tcp: bool,
    /// How long to wait.
    pub timeout: Duration,
}

/// What a [`Query`] needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Action {
    /// Send [`Query::message`].
    Ask(Exchange),
    /// The look-up is over.
    Done(Result<(), Error>),
}

/// One look-up: the servers in turn, retries, aliases, and TCP after truncation.
///
/// Call [`poll`](Self::poll). While it says [`Action::Ask`], send the
/// [`message`](Self::message), and give what comes to
/// [`handle_reply`](Self::handle_reply) until that returns true, or end the
/// wait with [`handle_failure`](Self::handle_failure). Then poll again.
///
/// A retry has the id of the message that it repeats, so the reply to either
/// counts, from any of the last four servers asked (RFC 1035 section 7.3).
#[derive(Clone, Debug)]
pub struct Query {
    config: Config,
    kind: RecordType,
    /// What is asked for, which moves along the aliases.
    name: Name,
    aliases: u8,
    id: u16,
    exchange: Option<Exchange>,
    roster: Roster,
    /// The server that was asked last, or that gave the outcome.
    current: u8,
    /// Whether that server's reply was truncated, so that it is asked over TCP.
    tcp: bool,
    /// Whether a server has said SERVFAIL, which unlike a refusal may pass.
    stumbled: bool,
    /// The most telling failure so far.
    failure: Error,
    outcome: Option<Result<(), Error>>,
    addresses: Addresses,
    ttl: u32,
}

impl Query {
    /// The room that any [`message`](Self::message) fits in.
    pub const MAX_MESSAGE: usize = HEADER_LEN + 255 + 4;
    /// How much of a reply is read. The rest may be left out.
    ///
    /// It holds more addresses than are kept, and where a chain of aliases
    /// runs past it, the last one that was read is asked for.
    pub const MAX_REPLY: usize = 576;

    /// A look-up that has yet to begin.
    pub fn new(name: DomainName<'_>, kind: RecordType, config: Config) -> Self {
        Self {
            config,
            kind,
            name: Name::new(name),
            aliases: 0,
            id: 0,
            exchange: None,
            roster: Roster::default(),
            current: 0,
            tcp: false,
            stumbled: false,
            failure: Error::NoServers,
            outcome: None,
            addresses: Addresses::default(),
            ttl: u32::MAX,
        }
    }

    /// What to do next. It stays the same until a reply or a failure has been handled.
    pub fn poll(&mut self, servers: &dyn Servers, entropy: &mut dyn Entropy) -> Action {
        if let Some(outcome) = self.outcome {
            return Action::Done(outcome);
        } else if let Some(exchange) = self.exchange {
            return Action::Ask(exchange);
        }
        let truncating = servers.server(self.current.into()).filter(|_| self.tcp);
        self.tcp = truncating.is_some();
        let due = (truncating.map(|server| (self.current, server)))
            .or_else(|| self.roster.due(servers, self.config.rounds));
        let Some((index, server)) = due else {
            return Action::Done(*self.outcome.insert(Err(self.failure)));
        };
        if self.roster.count_awaited() == 0 {
            let mut id = [0; 2];
            entropy.fill(&mut id);
            self.id = u16::from_be_bytes(id);
        }
        self.current = index;
        self.roster.expect(index, server);
        let factor = if self.tcp { 4 } else { 1 } << self.roster.round().min(4);
        Action::Ask(*self.exchange.insert(Exchange {
            server,
            tcp: self.tcp,
            timeout: self.config.timeout.saturating_mul(factor),
        }))
    }

    /// Writes the message of the current exchange to the start of `buf`, and returns its length.
    pub fn message(&self, buf: &mut [u8; Self::MAX_MESSAGE]) -> usize {
        let header = [self.id, RECURSION_DESIRED, 1, 0, 0, 0].map(u16::to_be_bytes);
        let tail = [self.kind as u16, CLASS_IN].map(u16::to_be_bytes);
        let parts = [
            header.as_flattened(),
            self.name.as_bytes(),
            tail.as_flattened(),
        ];
        let bytes = parts.into_iter().flatten();
        buf.iter_mut()
            .zip(bytes)
            .map(|(to, from)| *to = *from)
            .count()
    }

    /// Takes a message, and returns whether it ends the exchange.
    ///
    /// One from a source that was not asked, or with another id or question, changes nothing.
    /// A late refusal from an earlier server rules that server out, and the wait goes on.
    pub fn handle_reply(&mut self, from: SocketAddr, reply: &[u8]) -> bool {
        let cut = reply.len() >= Self::MAX_REPLY;
        let mut reader = Reader::new(reply.get(..Self::MAX_REPLY).unwrap_or(reply));
        let awaited = self.roster.awaited(from).filter(|_| self.outcome.is_none());
        let (Some(index), Some((flags, counts))) = (awaited, self.recognise(&mut reader)) else {
            return false;
        };
        self.stumbled |= flags & RCODE == SERVER_FAILURE;
        let (truncated, aliases) = (flags & TRUNCATED != 0 && !self.tcp, self.aliases);
        if !truncated {
            match self.interpret(reader, flags, counts, cut) {
                Err(error @ (Error::ServerFailure | Error::BadReply)) => {
                    self.fail(index, error);
                    // Unless the reply moved the question along an alias, the others' still count.
                    if self.aliases == aliases {
                        return index == self.current;
                    }
                }
                // The new question has as much time as the first.
                Ok(false) => self.roster.restart(index),
                outcome => self.outcome = Some(outcome.map(drop)),
            }
        }
        self.roster.forget();
        (self.exchange, self.current, self.tcp) = (None, index, truncated);
        true
    }

    /// Ends the exchange without a reply: the wait [timed out](net::TimedOut), or the socket failed.
    pub fn handle_failure(&mut self, error: net::Error) {
        if self.exchange.is_some() {
            self.fail(self.current, error.into());
        }
    }

    /// Ends an exchange over TCP, whose one message was not the reply.
    pub(super) fn handle_bad_reply(&mut self) {
        self.fail(self.current, Error::BadReply);
    }

    /// The index of the server that was asked last, or that gave the outcome.
    pub(super) fn server(&self) -> u8 {
        self.current
    }

    pub(super) fn kind(&self) -> RecordType {
        self.kind
    }

    /// Whether a server other than that of the current exchange may still reply.
    pub(super) fn awaits_others(&self) -> bool {
        self.roster.count_awaited() > 1
    }

    /// Whether a reply to what has been sent would still count.
    pub(super) fn awaits_any(&self) -> bool {
        self.roster.count_awaited() > 0
    }

    pub(super) fn is_in_last_round(&self) -> bool {
        self.roster.round() >= self.config.rounds - 1
    }

    /// Whether it has failed in a way that asking again may mend.
    pub(super) fn stumbled(&self) -> bool {
        self.stumbled && self.outcome == Some(Err(Error::ServerFailure))
    }

    /// Begins the rounds, or begins them anew, with the server at `first`.
    pub(super) fn restart(&mut self, first: u8) {
        self.roster.restart(first);
    }

    /// Makes a look-up that has failed ask every server again.
    pub(super) fn revive(&mut self) {
        (self.roster, self.outcome) = (Roster::default(), None);
    }

    /// The addresses that were found.
    pub fn addresses(&self) -> &Addresses {
        &self.addresses
    }

    /// The name that a PTR record gave, or else the name at the end of the aliases.
    pub fn name(&self) -> Result<DomainNameBuf, Error> {
        let mut name = DomainNameBuf::root();
        let pushed = self.name.labels().try_for_each(|it| name.push_label(it));
        pushed.map(|()| name).map_err(|_| Error::BadReply)
    }

    /// How long the outcome may be kept, be it an answer or that there is none.
    pub fn ttl(&self) -> Duration {
        match self.outcome {
            Some(Ok(()) | Err(Error::NoSuchName | Error::NoRecord)) => {
                Duration::from_secs(self.ttl.into()).min(self.config.max_ttl)
            }
            _ => Duration::ZERO,
        }
    }

    /// Notes that the server at `index` has failed, which ends the exchange if it is that server's.
    fn fail(&mut self, index: u8, error: Error) {
        let weight = |error| match error {
            Error::NoServers => 0,
            Error::Net(_) => 1,
            Error::TimedOut => 2,
            _ => 3,
        };
        if weight(error) > weight(self.failure) {
            self.failure = error;
        }
        if error != Error::TimedOut {
            self.roster.strike(index);
        }
        if index == self.current && self.exchange.take().is_some() {
            self.roster.end_turn();
            if core::mem::take(&mut self.tcp) {
                self.roster.forget();
            }
        }
    }

    /// If this answers the current message: its flags, and how many answers and authorities follow.
    fn recognise(&self, reader: &mut Reader<'_>) -> Option<(u16, [u16; 2])> {
        let (id, flags, questions) = (reader.u16()?, reader.u16()?, reader.u16()?);
        let counts = [reader.u16()?, reader.u16()?];
        reader.u16()?;
        let fits = if questions == 0 || reader.rest().is_empty() {
            // Some servers leave the question out. Such a reply is believed only
            // where it says nothing of the name (RFC 5452 section 9.1).
            !matches!(flags & RCODE, 0 | NAME_ERROR) || flags & TRUNCATED != 0 && !self.tcp
        } else {
            questions == 1
                && reader.name()?.is(&self.name)
                && (reader.u16()?, reader.u16()?) == (self.kind as u16, CLASS_IN)
        };
        (fits && (id, flags & (RESPONSE | OPCODE)) == (self.id, RESPONSE))
            .then_some((flags, counts))
    }

    /// Returns true for an answer, and false for an alias that has to be asked for.
    fn interpret(
        &mut self,
        answers: Reader<'_>,
        flags: u16,
        [answer_count, authority_count]: [u16; 2],
        cut: bool,
    ) -> Result<bool, Error> {
        if !matches!(flags & RCODE, 0 | NAME_ERROR) {
            return Err(Error::ServerFailure);
        }
        let mut rest = answers;
        let whole = (0..answer_count).map_while(|_| rest.record()).count();
        let complete = whole == answer_count.into();
        if !complete && !cut {
            return Err(Error::BadReply);
        }

        let aliases = self.aliases;
        if self.follow(answers, whole)? {
            return Ok(true);
        }
        let moved = self.aliases > aliases;
        if !complete {
            return moved.then_some(false).ok_or(Error::BadReply);
        }
        let absent_for = negative_ttl(rest, authority_count);
        let error = match flags & RCODE {
            NAME_ERROR => Error::NoSuchName,
            _ if absent_for.is_some() => Error::NoRecord,
            _ if moved => return Ok(false),
            // A server that only refers to others has said nothing about the name.
            _ if flags & (AUTHORITATIVE | RECURSION_AVAILABLE) == 0 => {
                return Err(Error::ServerFailure);
            }
            _ => Error::NoRecord,
        };
        self.ttl = self.ttl.min(absent_for.unwrap_or(0));
        Err(error)
    }

    /// Goes along the aliases, in whatever order they come, and returns whether they end in an answer.
    fn follow(&mut self, answers: Reader<'_>, count: usize) -> Result<bool, Error> {
        loop {
            let (mut reader, mut alias) = (answers, None);
            let mut found = Addresses::default();
            for mut record in (0..count).map_while(|_| reader.record()) {
                let wanted = record.kind == self.kind as u16;
                if !(wanted || record.kind == CNAME) || !record.owner.is(&self.name) {
                    continue;
                }
                self.ttl = self.ttl.min(record.ttl);
                let data = record.data.rest();
                let address = match self.kind {
                    _ if !wanted => {
                        alias = Some(record.data);
                        continue;
                    }
                    RecordType::A => <[u8; 4]>::try_from(data).map(IpAddr::from),
                    RecordType::Aaaa => <[u8; 16]>::try_from(data).map(IpAddr::from),
                    RecordType::Ptr => {
                        self.name = record.data.name().ok_or(Error::BadReply)?;
                        return Ok(true);
                    }
                };
                found.extend([address.map_err(|_| Error::BadReply)?]);
            }
            match alias {
                Some(mut target) if found.is_empty() => {
                    if self.aliases == MAX_ALIASES {
                        return Err(Error::AliasLoop);
                    }
                    self.name = target.name().ok_or(Error::BadReply)?;
                    self.aliases += 1;
                }
                _ => {
                    self.addresses = found;
                    return Ok(!self.addresses.is_empty());
                }
            }
        }
    }
}
