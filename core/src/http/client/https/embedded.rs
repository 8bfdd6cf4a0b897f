//! HTTPS for the client, with no allocator.

use core::cell::RefCell;
use core::fmt;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};

use super::MaybeTls;
use crate::chain::{Block, Source};
use crate::http::client::{Connector, Error, Proxy};
use crate::net::{Clock, Entropy, ErrorKind};
use crate::tls::embedded::{Config, Embedded, connect};
use crate::uri::Origin;

/// Adds `https` and `wss` to another connector.
///
/// A connection holds a block of the pool while it is open, so having no block
/// is [`ErrorKind::OutOfSockets`], for which the client closes its idle connections.
///
/// ```
/// use netloom::chain::Pool;
/// use netloom::http::client::{Client, Connector, EmbeddedTlsConnector};
/// use netloom::net::Entropy;
/// use netloom::tls::embedded::{BUFFER_LEN, Config};
///
/// static RECORDS: Pool<BUFFER_LEN, 1> = Pool::new();
/// static REQUESTS: Pool<2048, 1> = Pool::new();
///
/// async fn ping(plain: impl Connector, config: Config<'_>, random: impl Entropy) -> bool {
///     let client = Client::new(EmbeddedTlsConnector::new(plain, config, &RECORDS, random), &REQUESTS);
///     client.get("https://example.com/").send().await.is_ok()
/// }
/// ```
pub struct EmbeddedTlsConnector<'a, C, R> {
    plain: C,
    config: Config<'a>,
    pool: Source<'a>,
    entropy: RefCell<R>,
}

impl<'a, C: Connector, R: Entropy> EmbeddedTlsConnector<'a, C, R> {
    /// Wraps `plain`, which is asked for the same host and port without TLS, and whose clock gives the date.
    pub fn new(plain: C, config: Config<'a>, pool: impl Into<Source<'a>>, entropy: R) -> Self {
        Self {
            plain,
            config,
            pool: pool.into(),
            entropy: RefCell::new(entropy),
        }
    }
}

impl<'a, C: Connector, R: Entropy> Connector for EmbeddedTlsConnector<'a, C, R> {
    type Stream = MaybeTls<C::Stream, Embedded<Block<'a>>>;

    fn clock(&self) -> &impl Clock {
        self.plain.clock()
    }

    fn forwarding_proxy(&self, origin: Origin<'_>) -> Option<Proxy<'_>> {
        self.plain.forwarding_proxy(origin)
    }

    async fn connect(
        &self,
        origin: Origin<'_>,
    ) -> Result<(Self::Stream, Option<SocketAddr>), Error> {
        let block = match origin.scheme().is_secure() {
            true => Some((self.pool.try_alloc()).map_err(|_| ErrorKind::OutOfSockets)?),
            false => None,
        };
        let (transport, peer) = {
            let mut opening = pin!(self.plain.connect_beneath(origin));
            poll_fn(|cx| poll_apart(opening.as_mut(), cx)).await?
        };
        let Some(block) = block else {
            return Ok((MaybeTls::Plain(transport), peer));
        };
        let entropy = |bytes: &mut [u8]| self.entropy.borrow_mut().fill(bytes);
        let (host, clock) = (origin.host(), self.clock());
        let stream = connect(transport, &self.config, host, block, clock, entropy).await?;
        Ok((MaybeTls::Tls(stream), peer))
    }
}

/// Keeps a future's temporaries out of the frame that the handshake runs under.
#[inline(never)]
fn poll_apart<F: Future>(future: Pin<&mut F>, cx: &mut Context<'_>) -> Poll<F::Output> {
    future.poll(cx)
}

impl<C, R> fmt::Debug for EmbeddedTlsConnector<'_, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EmbeddedTlsConnector")
            .field("config", &self.config)
            .field("pool", &self.pool)
            .finish_non_exhaustive()
    }
}
