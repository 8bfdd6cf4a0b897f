//! TLS 1.2 and 1.3 by rustls, for clients and servers that have an allocator.
//!
//! The configuration is rustls's own, so the choice of algorithms, roots, ALPN
//! and client certificates is made there. [`pem`] reads certificates and keys.
//!
//! ```
//! use std::sync::Arc;
//! use netloom::io::Write;
//! use netloom::net::{Stream, Transport};
//! use netloom::tls::{self, rustls::ClientConfig};
//!
//! async fn greet(tcp: impl Transport, config: Arc<ClientConfig>) -> Result<(), tls::Error> {
//!     let host = netloom::uri::Host::parse("example.com").unwrap();
//!     let mut stream = tls::rustls::connect(tcp, config, host).await?;
//!     stream.write_all(b"hello").await?;
//!     Ok(stream.shutdown().await?)
//! }
//! ```

pub mod pem;

mod engine;
mod error;
mod listener;

use alloc::sync::Arc;
use alloc::vec::Vec;

#[doc(no_inline)]
pub use ::rustls::{ClientConfig, ServerConfig};
pub use engine::Rustls;
pub use listener::Listener;

use super::{Error, Stream};
use crate::net::Transport;
use crate::uri::Host;

/// Shakes hands as a client of `host`. It has no deadline of its own.
pub async fn connect<T: Transport>(
    transport: T,
    config: Arc<ClientConfig>,
    host: Host<'_>,
) -> Result<Stream<T, Rustls>, Error> {
    let protocols = config.alpn_protocols.clone();
    connect_offering(transport, config, host, protocols).await
}

pub(crate) async fn connect_offering<T: Transport>(
    transport: T,
    config: Arc<ClientConfig>,
    host: Host<'_>,
    protocols: Vec<Vec<u8>>,
) -> Result<Stream<T, Rustls>, Error> {
    let stream = Stream::new(transport, Rustls::client(config, host, protocols)?, None);
    stream.handshake().await?;
    Ok(stream)
}

/// Shakes hands as a server. It has no deadline of its own.
pub async fn accept<T: Transport>(
    transport: T,
    config: &ServerConfig,
) -> Result<Stream<T, Rustls>, Error> {
    let stream = accept_lazily(transport, config)?;
    stream.handshake().await?;
    Ok(stream)
}

/// A server's stream that shakes hands in its first read, and so within that read's deadline.
pub fn accept_lazily<T: Transport>(
    transport: T,
    config: &ServerConfig,
) -> Result<Stream<T, Rustls>, Error> {
    Ok(Stream::new(transport, Rustls::server(config)?, None))
}
