//! One look-up, as a state machine without input, output or a clock.

use core::net::{IpAddr, SocketAddr};
use core::time::Duration;

use super::message::{CLASS_IN, CNAME, HEADER_LEN, Name, Reader, SOA};
use super::{Addresses, Config, Error, Family, Servers};
use crate::addr::{DomainName, DomainNameBuf};
use crate::net::{self, Entropy};

const MAX_SERVERS: usize = 16;
const MAX_ALIASES: u8 = 16;

const RESPONSE: u16 = 0x8000;
const OPCODE: u16 = 0x7800;
const AUTHORITATIVE: u16 = 0x0400;
const TRUNCATED: u16 = 0x0200;
const RECURSION_DESIRED: u16 = 0x0100;
const RECURSION_AVAILABLE: u16 = 0x0080;
const RCODE: u16 = 0x000f;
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
    /// Where to send it, from a new random port.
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
#[derive(Clone, Debug)]
pub struct Query {
    config: Config,
    kind: RecordType,
    /// What is asked for, which moves along the aliases.
    name: Name,
    aliases: u8,
    id: u16,
    exchange: Option<Exchange>,
    /// The server that each round begins with.
    pub(super) first: usize,
    /// The server that was asked last.
    pub(super) current: usize,
    /// How many servers this round has done with.
    turn: usize,
    round: u8,
    tcp: bool,
    /// A bit for each server that there is no point in asking again.
    failed: u16,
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
            first: 0,
            current: 0,
            turn: 0,
            round: 0,
            tcp: false,
            failed: 0,
            failure: Error::NoServers,
            outcome: None,
            addresses: Addresses::default(),
            ttl: u32::MAX,
        }
    }

    /// What to do next. It stays the same until a reply or a failure has been handled.
    pub fn poll(&mut self, servers: &dyn Servers, entropy: &mut dyn Entropy) -> Action {
        let count = (0..MAX_SERVERS).map_while(|it| servers.server(it)).count();
        loop {
            if let Some(outcome) = self.outcome {
                return Action::Done(outcome);
            } else if let Some(exchange) = self.exchange {
                return Action::Ask(exchange);
            } else if self.round >= self.config.rounds {
                self.outcome = Some(Err(self.failure));
            } else if self.turn >= count {
                (self.round, self.turn) = (self.round + 1, 0);
            } else {
                self.current = (self.first + self.turn) % count;
                match servers.server(self.current) {
                    Some(server) if self.failed & 1 << self.current == 0 => {
                        self.begin(server, entropy);
                    }
                    _ => self.turn += 1,
                }
            }
        }
    }

    fn begin(&mut self, server: SocketAddr, entropy: &mut dyn Entropy) {
        let mut id = [0; 2];
        entropy.fill(&mut id);
        self.id = u16::from_be_bytes(id);
        let factor = if self.tcp { 4 } else { 1 } << self.round.min(4);
        self.exchange = Some(Exchange {
            server,
            tcp: self.tcp,
            timeout: self.config.timeout.saturating_mul(factor),
        });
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
    /// One from another source, or with another id or question, changes nothing.
    pub fn handle_reply(&mut self, from: SocketAddr, reply: &[u8]) -> bool {
        let cut = reply.len() >= Self::MAX_REPLY;
        let mut reader = Reader::new(reply.get(..Self::MAX_REPLY).unwrap_or(reply));
        let Some((flags, counts)) = self.recognise(from, &mut reader) else {
            return false;
        };
        self.exchange = None;
        if flags & TRUNCATED != 0 && !self.tcp {
            self.tcp = true;
            return true;
        }
        self.tcp = false;
        match self.interpret(reader, flags, counts, cut) {
            Err(error @ (Error::ServerFailure | Error::BadReply)) => self.next_server(error),
            Ok(false) => {}
            outcome => self.outcome = Some(outcome.map(drop)),
        }
        true
    }

    /// Ends the exchange without a reply: the wait [timed out](net::TimedOut), or the socket failed.
    pub fn handle_failure(&mut self, error: net::Error) {
        if self.exchange.take().is_some() {
            self.next_server(error.into());
        }
    }

    /// Ends an exchange over TCP, whose one message was not the reply.
    pub(super) fn handle_bad_reply(&mut self) {
        self.exchange = None;
        self.next_server(Error::BadReply);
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

    fn next_server(&mut self, error: Error) {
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
            self.failed |= 1 << self.current;
        }
        (self.turn, self.tcp) = (self.turn + 1, false);
    }

    /// If this answers the current message: its flags, and how many answers and authorities follow.
    fn recognise(&self, from: SocketAddr, reader: &mut Reader<'_>) -> Option<(u16, [u16; 2])> {
        let server = self.exchange?.server;
        let (id, flags, questions) = (reader.u16()?, reader.u16()?, reader.u16()?);
        let counts = [reader.u16()?, reader.u16()?];
        reader.u16()?;
        let ours = from.ip().to_canonical() == server.ip().to_canonical()
            && from.port() == server.port()
            && (id, flags & (RESPONSE | OPCODE), questions) == (self.id, RESPONSE, 1)
            && reader.name()?.is(&self.name)
            && (reader.u16()?, reader.u16()?) == (self.kind as u16, CLASS_IN);
        ours.then_some((flags, counts))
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

/// How long the zone's SOA record lets an absence be remembered: RFC 2308 section 5.
fn negative_ttl(mut authorities: Reader<'_>, count: u16) -> Option<u32> {
    let mut records = (0..count).map_while(|_| authorities.record());
    let mut soa = records.find(|record| record.kind == SOA)?;
    soa.data.name()?;
    soa.data.name()?;
    soa.data.take(16)?;
    Some(soa.data.ttl()?.min(soa.ttl))
}
