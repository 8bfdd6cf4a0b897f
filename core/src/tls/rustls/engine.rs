//! Keeps the buffers that rustls's unbuffered API works in.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt;

use critical_section::Mutex;
use rustls::client::UnbufferedClientConnection;
use rustls::server::{ClientHello, ResolvesServerCert, UnbufferedServerConnection};
use rustls::sign::CertifiedKey;
use rustls::unbuffered::{ConnectionState, EncodeError, EncryptError, UnbufferedStatus};
use rustls::{ClientConfig, CommonState, ProtocolVersion, ServerConfig};

use crate::tls::stream::sealed::Records;
use crate::tls::{Engine, Error, Negotiated, Version, pki};
use crate::uri::Host;

/// The input buffer starts at this size, and doubles when a read fills it.
const MIN_INPUT: usize = 2048;
/// It holds the 64 KiB that rustls allows a handshake message, and the records' own bytes.
const MAX_INPUT: usize = 128 * 1024;
/// The most plaintext that one write takes: four full records.
const MAX_WRITE: usize = 64 * 1024;

/// The [`Engine`] of a stream that rustls protects.
pub struct Rustls {
    side: Box<Side>,
    input: Vec<u8>,
    /// How much of `input` holds bytes that rustls still needs.
    filled: usize,
    heard: bool,
    queues: Queues,
}

enum Side {
    Client(UnbufferedClientConnection),
    Server(UnbufferedServerConnection, Arc<NameNoter>),
}

#[derive(Default)]
struct Queues {
    plaintext: Queue,
    output: Queue,
    ended: bool,
}

/// What lies past `end` is kept, so that room is zeroed only once.
#[derive(Default)]
struct Queue {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl Queue {
    fn rest(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    fn take(&mut self, count: usize) {
        self.start += count;
        if self.start == self.end {
            (self.start, self.end) = (0, 0);
        }
    }

    fn extend(&mut self, bytes: &[u8]) {
        self.bytes.truncate(self.end);
        self.bytes.extend_from_slice(bytes);
        self.end = self.bytes.len();
    }

    /// Appends what `write` makes. It fails with the room that it needs, or with `None` for good.
    fn append(
        &mut self,
        mut room: usize,
        mut write: impl FnMut(&mut [u8]) -> Result<usize, Option<usize>>,
    ) -> Result<(), Error> {
        loop {
            self.bytes.resize(self.bytes.len().max(self.end + room), 0);
            match write(&mut self.bytes[self.end..]) {
                Ok(count) => {
                    self.end += count;
                    return Ok(());
                }
                Err(needed) => room = needed.filter(|it| *it > room).ok_or(Error::Protocol)?,
            }
        }
    }
}

/// What to do once rustls has nothing more to say.
#[derive(Clone, Copy)]
enum Then<'a> {
    Wait,
    Seal(&'a [u8]),
    Close,
}

impl Rustls {
    pub(super) fn client(
        config: Arc<ClientConfig>,
        host: Host<'_>,
        protocols: Vec<Vec<u8>>,
    ) -> Result<Self, Error> {
        let name = pki::server_name(host)?.to_owned();
        let connection = UnbufferedClientConnection::new_with_alpn(config, name, protocols);
        let mut engine = Self::new(Side::Client(connection.map_err(|it| Error::from(&it))?));
        engine.run(Then::Wait)?;
        Ok(engine)
    }

    pub(super) fn server(config: &ServerConfig) -> Result<Self, Error> {
        let noter = Arc::new(NameNoter {
            resolver: config.cert_resolver.clone(),
            name: Mutex::new(RefCell::new(None)),
        });
        let mut config = config.clone();
        config.cert_resolver = noter.clone();
        // Early data can be replayed, and a handler could not tell.
        config.max_early_data_size = 0;
        let connection = UnbufferedServerConnection::new(Arc::new(config));
        let connection = connection.map_err(|it| Error::from(&it))?;
        Ok(Self::new(Side::Server(connection, noter)))
    }

    fn new(side: Side) -> Self {
        Self {
            side: Box::new(side),
            input: Vec::new(),
            filled: 0,
            heard: false,
            queues: Queues::default(),
        }
    }

    fn common(&self) -> &CommonState {
        match &*self.side {
            Side::Client(connection) => connection,
            Side::Server(connection, _) => connection,
        }
    }

    /// Lets rustls work through the input.
    fn run(&mut self, then: Then<'_>) -> Result<(), Error> {
        let (mut start, mut failure) = (0, None);
        let result = loop {
            let input = &mut self.input[start..self.filled];
            let (discard, done) = match &mut *self.side {
                Side::Client(it) => self.queues.handle(it.process_tls_records(input), then),
                Side::Server(it, _) => self.queues.handle(it.process_tls_records(input), then),
            };
            start += discard;
            match (failure, done) {
                (None, Ok(false)) => continue,
                (None, Ok(true)) => break Ok(()),
                (None, Err(error)) => failure = Some(error),
                (Some(error), Err(_)) => break Err(error),
                (Some(_), Ok(_)) => {}
            }
            // After a failure, only the alert is still to be collected.
            if let Some(error) = failure.filter(|_| !self.common().wants_write()) {
                break Err(error);
            }
        };
        self.input.copy_within(start..self.filled, 0);
        self.filled -= start;
        result
    }
}

impl Queues {
    /// Returns how much input is used up, and whether rustls has come to rest.
    fn handle<Data>(
        &mut self,
        status: UnbufferedStatus<'_, '_, Data>,
        then: Then<'_>,
    ) -> (usize, Result<bool, Error>) {
        let mut discard = status.discard;
        let state = status.state.map_err(|it| Error::from(&it));
        let done = state.and_then(|state| self.follow(state, then, &mut discard));
        (discard, done)
    }

    fn follow<Data>(
        &mut self,
        state: ConnectionState<'_, '_, Data>,
        then: Then<'_>,
        discard: &mut usize,
    ) -> Result<bool, Error> {
        let needed = |error| match error {
            EncryptError::InsufficientSize(error) => Some(error.required_size),
            _ => None,
        };
        match (state, then) {
            (ConnectionState::ReadTraffic(mut traffic), _) => {
                while let Some(record) = traffic.next_record() {
                    let record = record.map_err(|it| Error::from(&it))?;
                    *discard += record.discard;
                    self.plaintext.extend(record.payload);
                }
            }
            (ConnectionState::EncodeTlsData(mut data), _) => self.output.append(0, |room| {
                data.encode(room).map_err(|error| match error {
                    EncodeError::InsufficientSize(error) => Some(error.required_size),
                    _ => None,
                })
            })?,
            (ConnectionState::TransmitTlsData(data), _) => data.done(),
            (ConnectionState::PeerClosed, _) => self.ended = true,
            (ConnectionState::WriteTraffic(mut traffic), Then::Seal(data)) => {
                let encrypt = |room: &mut [u8]| traffic.encrypt(data, room).map_err(needed);
                return self.output.append(data.len() + 128, encrypt).map(|()| true);
            }
            (ConnectionState::WriteTraffic(mut traffic), Then::Close) => {
                let close = |room: &mut [u8]| traffic.queue_close_notify(room).map_err(needed);
                return self.output.append(64, close).map(|()| true);
            }
            (
                ConnectionState::WriteTraffic(_)
                | ConnectionState::BlockedHandshake
                | ConnectionState::Closed,
                Then::Wait,
            ) => return Ok(true),
            _ => return Err(Error::Protocol),
        }
        Ok(false)
    }
}

impl Engine for Rustls {}

impl Records for Rustls {
    fn room(&mut self) -> &mut [u8] {
        if self.input.is_empty() {
            self.input.resize(MIN_INPUT, 0);
        }
        &mut self.input[self.filled..]
    }

    fn received(&mut self, count: usize) -> Result<(), Error> {
        // Either side begins with a handshake record or an alert.
        if !core::mem::replace(&mut self.heard, true) && !matches!(self.input[0], 21 | 22) {
            return Err(Error::NotTls);
        }
        self.filled += count;
        let was_full = self.filled == self.input.len();
        self.run(Then::Wait)?;
        let is_full = self.filled == self.input.len();
        if is_full && self.filled >= MAX_INPUT {
            return Err(Error::TooLarge);
        } else if is_full || was_full && self.input.len() < MAX_WRITE {
            self.input.resize(self.input.len() * 2, 0);
        }
        Ok(())
    }

    fn plaintext(&self) -> &[u8] {
        self.queues.plaintext.rest()
    }

    fn consume(&mut self, count: usize) {
        self.queues.plaintext.take(count);
    }

    fn has_ended(&self) -> bool {
        self.queues.ended
    }

    fn seal(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        let mut joined = Vec::new();
        let mut parts = parts.iter().filter(|part| !part.is_empty());
        let first = parts.next().copied().unwrap_or_default();
        let mut data = &first[..first.len().min(MAX_WRITE)];
        // A head and its body share a record.
        if data.len() < MAX_WRITE && parts.clone().next().is_some() {
            let rest: usize = parts.clone().map(|part| part.len()).sum();
            joined.reserve_exact(MAX_WRITE.min(data.len() + rest));
            for part in core::iter::once(&data).chain(parts) {
                joined.extend_from_slice(&part[..part.len().min(MAX_WRITE - joined.len())]);
            }
            data = &joined;
        }
        self.run(Then::Seal(data)).map(|()| data.len())
    }

    fn close(&mut self) -> Result<(), Error> {
        self.run(Then::Close)
    }

    fn unsent(&self) -> &[u8] {
        self.queues.output.rest()
    }

    fn sent(&mut self, count: usize) {
        self.queues.output.take(count);
    }

    fn negotiated(&mut self) -> Option<Negotiated> {
        let common = Some(self.common()).filter(|common| !common.is_handshaking())?;
        let certificates = common.peer_certificates().unwrap_or_default();
        Some(Negotiated {
            version: match common.protocol_version()? {
                ProtocolVersion::TLSv1_2 => Version::Tls12,
                _ => Version::Tls13,
            },
            cipher_suite: common.negotiated_cipher_suite()?.suite().into(),
            alpn: common.alpn_protocol().unwrap_or_default().to_vec(),
            server_name: match &*self.side {
                Side::Client(_) => None,
                Side::Server(_, noter) => critical_section::with(|cs| noter.name.take(cs)),
            },
            resumed: common.handshake_kind() == Some(::rustls::HandshakeKind::Resumed),
            peer_fingerprint: None,
            peer_certificates: certificates.iter().map(|der| der.to_vec()).collect(),
        })
    }

    fn rest(&mut self, _: &mut core::task::Context<'_>) {
        if self.filled == 0 {
            self.input = Vec::new();
        }
        for queue in [&mut self.queues.plaintext, &mut self.queues.output] {
            if queue.rest().is_empty() {
                queue.bytes = Vec::new();
            }
        }
    }
}

impl fmt::Debug for Rustls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rustls").finish_non_exhaustive()
    }
}

/// Notes the name of SNI as it passes, since an unbuffered connection does not tell it.
#[derive(Debug)]
struct NameNoter {
    resolver: Arc<dyn ResolvesServerCert>,
    name: Mutex<RefCell<Option<String>>>,
}

impl ResolvesServerCert for NameNoter {
    fn resolve(&self, hello: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        let name = hello.server_name().map(String::from);
        critical_section::with(|cs| self.name.replace(cs, name));
        self.resolver.resolve(hello)
    }

    fn only_raw_public_keys(&self) -> bool {
        self.resolver.only_raw_public_keys()
    }
}
