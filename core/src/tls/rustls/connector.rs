//! HTTPS for the client, by rustls.

use alloc::sync::Arc;
use core::net::SocketAddr;

use super::{ClientConfig, Rustls, connect_offering};
use crate::http::client::{self, Error};
use crate::net::Clock;
use crate::tls::MaybeTls;
use crate::tls::connector::beneath;
use crate::uri::{Origin, Scheme};

/// Adds `https` and `wss` to another connector.
///
/// ```
/// use netloom::http::client::{self, Client};
/// use netloom::tls::rustls::{ClientConfig, Connector};
///
/// async fn ping(plain: impl client::Connector, config: ClientConfig) -> Result<(), client::Error> {
///     let pool = netloom::chain::HeapPool::new(4096);
///     let client = Client::new(Connector::new(plain, config), &pool);
///     client.get("https://example.com/").send().await?.success().map(drop)
/// }
/// ```
#[derive(Debug)]
pub struct Connector<C> {
    plain: C,
    config: Arc<ClientConfig>,
}

impl<C: client::Connector> Connector<C> {
    /// Wraps `plain`, which is asked for the same host and port without TLS.
    pub fn new(plain: C, config: impl Into<Arc<ClientConfig>>) -> Self {
        let config = config.into();
        Self { plain, config }
    }
}

impl<C: client::Connector> client::Connector for Connector<C> {
    type Stream = MaybeTls<C::Stream, Rustls>;

    fn clock(&self) -> &impl Clock {
        self.plain.clock()
    }

    async fn connect(
        &self,
        origin: Origin<'_>,
    ) -> Result<(Self::Stream, Option<SocketAddr>), Error> {
        let (transport, peer) = self.plain.connect(beneath(origin)).await?;
        if !origin.scheme().is_secure() {
            return Ok((MaybeTls::Plain(transport), peer));
        }
        let mut protocols = self.config.alpn_protocols.clone();
        // A WebSocket begins in HTTP/1.1.
        protocols.retain(|name| origin.scheme() != Scheme::Wss || name != b"h2");
        let stream = connect_offering(transport, self.config.clone(), origin.host(), protocols);
        Ok((MaybeTls::Tls(stream.await?), peer))
    }
}
