//! A listener whose connections have TLS.

use alloc::sync::Arc;
use core::net::SocketAddr;
use core::task::{Context, Poll, ready};

use super::{Rustls, ServerConfig, accept_lazily};
use crate::net::{Error, TcpListener};
use crate::tls::Stream;

/// Puts TLS on each connection of another listener.
///
/// A stream shakes hands in its first read, so a slow client holds up nobody
/// else, and the HTTP server's deadline for a head covers the handshake.
///
/// ```
/// use netloom::http::server::{Server, Service};
/// use netloom::net::{Clock, TcpListener};
/// use netloom::tls::rustls::{Listener, ServerConfig};
///
/// async fn https(server: Server<'_, impl Service, impl Clock>, tcp: impl TcpListener, config: ServerConfig) {
///     server.serve::<4>(Listener::new(tcp, config)).await;
/// }
/// ```
#[derive(Debug)]
pub struct Listener<L> {
    listener: L,
    config: Arc<ServerConfig>,
}

impl<L: TcpListener> Listener<L> {
    /// Wraps `listener`.
    pub fn new(listener: L, config: impl Into<Arc<ServerConfig>>) -> Self {
        let config = config.into();
        Self { listener, config }
    }
}

impl<L: TcpListener> TcpListener for Listener<L> {
    type Stream = Stream<L::Stream, Rustls>;

    fn poll_accept(&self, cx: &mut Context<'_>) -> Poll<Result<(Self::Stream, SocketAddr), Error>> {
        let (stream, peer) = ready!(self.listener.poll_accept(cx))?;
        Poll::Ready(Ok((accept_lazily(stream, &self.config)?, peer)))
    }

    fn poll_waiting(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.listener.poll_waiting(cx)
    }

    fn local_addr(&self) -> Result<SocketAddr, Error> {
        self.listener.local_addr()
    }
}
