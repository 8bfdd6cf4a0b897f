//! HTTPS for the client, with no allocator.

use core::cell::RefCell;
use core::fmt;
use core::net::SocketAddr;

use super::{Config, Embedded, connect};
use crate::chain::{Block, Source};
use crate::http::client::{self, Error};
use crate::net::{Clock, Entropy, ErrorKind};
use crate::tls::MaybeTls;
use crate::tls::connector::beneath;
use crate::uri::Origin;

/// Adds `https` and `wss` to another connector.
///
/// A connection holds a block of the pool while it is open, so having no block
/// is [`ErrorKind::OutOfSockets`], for which the client closes its idle connections.
///
/// ```
/// use netloom::chain::Pool;
/// use netloom::http::client::{self, Client};
/// use netloom::net::Entropy;
/// use netloom::tls::embedded::{BUFFER_LEN, Config, Connector};
///
/// static RECORDS: Pool<BUFFER_LEN, 1> = Pool::new();
/// static REQUESTS: Pool<2048, 1> = Pool::new();
///
/// async fn ping(plain: impl client::Connector, config: Config<'_>, random: impl Entropy) -> bool {
///     let client = Client::new(Connector::new(plain, config, &RECORDS, random), &REQUESTS);
///     client.get("https://example.com/").send().await.is_ok()
/// }
/// ```
pub struct Connector<'a, C, R> {
    plain: C,
    config: Config<'a>,
    pool: Source<'a>,
    entropy: RefCell<R>,
}

impl<'a, C: client::Connector, R: Entropy> Connector<'a, C, R> {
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

impl<'a, C: client::Connector, R: Entropy> client::Connector for Connector<'a, C, R> {
    type Stream = MaybeTls<C::Stream, Embedded<Block<'a>>>;

    fn clock(&self) -> &impl Clock {
        self.plain.clock()
    }

    async fn connect(
        &self,
        origin: Origin<'_>,
    ) -> Result<(Self::Stream, Option<SocketAddr>), Error> {
        let block = match origin.scheme().is_secure() {
            true => Some((self.pool.try_alloc()).map_err(|_| ErrorKind::OutOfSockets)?),
            false => None,
        };
        let (transport, peer) = self.plain.connect(beneath(origin)).await?;
        let Some(block) = block else {
            return Ok((MaybeTls::Plain(transport), peer));
        };
        let entropy = |bytes: &mut [u8]| self.entropy.borrow_mut().fill(bytes);
        let (host, clock) = (origin.host(), self.clock());
        let stream = connect(transport, &self.config, host, block, clock, entropy).await?;
        Ok((MaybeTls::Tls(stream), peer))
    }
}

impl<C, R> fmt::Debug for Connector<'_, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connector")
            .field("config", &self.config)
            .field("pool", &self.pool)
            .finish_non_exhaustive()
    }
}
