//! The server: what its connections share, and the listener that makes them.

mod config;
mod engine;
mod hello;
mod lender;
mod machine;
mod ticket;

use core::cell::RefCell;
use core::fmt;
use core::net::SocketAddr;
use core::task::{Context, Poll};

pub use config::ServerConfig;
pub use engine::Accepted;
use lender::Lender;
use machine::{Progress, Server};
use ticket::TicketKey;

use super::connection::Connection;
use super::handshake::Writer;
use super::record::split;
use crate::chain::Source;
use crate::net::{self, Clock, Entropy, TcpListener, Transport};
use crate::tls::{Error, Stream};

/// Room in a flight for all but the chain.
const FLIGHT_LEN: usize = 1024;

/// The server's side of TLS, for any number of connections on one thread.
///
/// A connection takes a block of the pool when its peer sends or it writes, and gives it back once it waits
/// to be [readable](net::Stream::readable). With fewer blocks than connections, they take turns.
/// If more than eight tasks wait for one, they are polled over and over until it is free.
///
/// ```
/// use netloom::chain::Pool;
/// use netloom::http::server::{Server, Service};
/// use netloom::net::{Clock, Entropy, TcpListener};
/// use netloom::tls::Error;
/// use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Identity, PrivateKey, ServerConfig};
///
/// # macro_rules! include_bytes { ($name:literal) => { b"" } }
/// static RECORDS: Pool<BUFFER_LEN, 2> = Pool::new();
///
/// async fn https(
///     server: Server<'_, impl Service, impl Clock>,
///     tcp: impl TcpListener,
///     clock: impl Clock,
///     random: impl Entropy,
/// ) -> Result<(), Error> {
///     let key = PrivateKey::parse(include_bytes!("key.pem"))?;
///     let identity = Identity::new(&[include_bytes!("cert.pem")], &key)?;
///     let tls = Acceptor::new(ServerConfig::new(identity), &RECORDS, clock, random)?;
///     server.serve::<6>(tls.listener(tcp)).await;
///     Ok(())
/// }
/// ```
pub struct Acceptor<'a, C, R> {
    config: ServerConfig<'a>,
    lender: Lender<'a>,
    ticket_key: TicketKey,
    clock: C,
    entropy: RefCell<R>,
}

impl<'a, C: Clock, R: Entropy> Acceptor<'a, C, R> {
    /// `pool` has blocks of [`BUFFER_LEN`](super::BUFFER_LEN) bytes, and is for this acceptor alone.
    ///
    /// `clock` times the tickets, and gives the date for clients' certificates. Connections are
    /// only as secret as `entropy` is unpredictable.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidConfig`] for a chain that cannot be read, blocks under 4 KiB or a pool with
    /// none free, and [`Error::TooLarge`] for a chain that a block cannot hold.
    pub fn new(
        config: ServerConfig<'a>,
        pool: impl Into<Source<'a>>,
        clock: C,
        mut entropy: R,
    ) -> Result<Self, Error> {
        let pool = pool.into();
        check(&config, pool)?;
        Ok(Self {
            config,
            lender: Lender::new(pool),
            ticket_key: TicketKey::new(&mut entropy),
            clock,
            entropy: RefCell::new(entropy),
        })
    }

    /// Puts TLS on a transport. It shakes hands in its first read, or in [`Stream::handshake`].
    pub fn accept<T: Transport>(&self, transport: T) -> Stream<T, Accepted<'_>> {
        Stream::new(transport, Accepted::new(self), None)
    }

    /// Puts TLS on each connection of a listener.
    pub fn listener<L: TcpListener>(&self, listener: L) -> Listener<'_, L> {
        Listener {
            listener,
            reception: self,
        }
    }
}

/// Finds at the start what would otherwise fail each handshake.
fn check(config: &ServerConfig<'_>, pool: Source<'_>) -> Result<(), Error> {
    config.options.check(pool.block_size())?;
    let mut block =
        (pool.try_alloc()).map_err(|_| Error::InvalidConfig("the TLS pool has no free block"))?;
    let named = config.named.iter().map(|(_, identity)| identity);
    for identity in named.chain([&config.identity]) {
        let room = split(&mut block).0.get_mut(FLIGHT_LEN..);
        identity.write_chain(&mut Writer::new(room.unwrap_or_default()))?;
    }
    Ok(())
}

/// An [`Acceptor`] without its types, so that they do not spread to every stream.
trait Reception {
    fn lender(&self) -> &Lender<'_>;

    /// [`Connection::received`], during the handshake.
    fn shake(
        &self,
        progress: &mut Progress,
        connection: &mut Connection,
        count: usize,
        buffer: &mut [u8],
    ) -> Result<(), Error>;
}

impl<C: Clock, R: Entropy> Reception for Acceptor<'_, C, R> {
    fn lender(&self) -> &Lender<'_> {
        &self.lender
    }

    fn shake(
        &self,
        progress: &mut Progress,
        connection: &mut Connection,
        count: usize,
        buffer: &mut [u8],
    ) -> Result<(), Error> {
        let mut server = Server {
            progress,
            config: &self.config,
            ticket_key: &self.ticket_key,
            entropy: &mut *self.entropy.borrow_mut(),
            uptime: (self.clock.now().as_micros() / 1_000_000) as u32,
            date: self.clock.unix_time(),
        };
        connection.received(count, buffer, Some(&mut server))
    }
}

impl<C, R> fmt::Debug for Acceptor<'_, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Acceptor")
            .field("config", &self.config)
            .field("pool", &self.lender.pool)
            .finish_non_exhaustive()
    }
}

/// A listener whose connections have TLS, from [`Acceptor::listener`].
///
/// A stream shakes hands in its first read, so a slow client holds up nobody
/// else, and the HTTP server's deadline for a head covers the handshake.
pub struct Listener<'a, L> {
    listener: L,
    reception: &'a dyn Reception,
}

impl<'a, L: TcpListener> TcpListener for Listener<'a, L> {
    type Stream = Stream<L::Stream, Accepted<'a>>;

    fn poll_accept(
        &self,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(Self::Stream, SocketAddr), net::Error>> {
        let secure = |(stream, peer)| {
            (
                Stream::new(stream, Accepted::new(self.reception), None),
                peer,
            )
        };
        self.listener.poll_accept(cx).map_ok(secure)
    }

    fn poll_waiting(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.listener.poll_waiting(cx)
    }

    fn local_addr(&self) -> Result<SocketAddr, net::Error> {
        self.listener.local_addr()
    }
}

impl<L: fmt::Debug> fmt::Debug for Listener<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Listener").field(&self.listener).finish()
    }
}
