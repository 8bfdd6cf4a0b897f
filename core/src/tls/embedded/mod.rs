//! TLS 1.3 without an allocator: a client by [`connect`], and a server by an [`Acceptor`].
//!
//! It has had no outside audit. Where there is a heap, use rustls.
//!
//! It has no TLS 1.2, no early data and no renegotiation. The protocol is netloom's own, the
//! primitives are RustCrypto's and dalek's, and rustls-webpki checks the chains.
//!
//! ```
//! use netloom::io::Write;
//! use netloom::net::{Clock, Entropy, Transport};
//! use netloom::tls::{self, embedded};
//!
//! # macro_rules! include_bytes { ($name:literal) => { b"" } }
//! const CONFIG: embedded::Config = embedded::Config::trusting(&[include_bytes!("root.der")]);
//!
//! async fn greet(tcp: impl Transport, clock: impl Clock, random: impl Entropy) -> Result<(), tls::Error> {
//!     let host = netloom::uri::Host::parse("example.com").unwrap();
//!     let buffer = &mut [0; embedded::BUFFER_LEN][..];
//!     let mut stream = embedded::connect(tcp, &CONFIG, host, buffer, &clock, random).await?;
//!     stream.write_all(b"hello").await?;
//!     Ok(stream.flush().await?)
//! }
//! ```

mod client;
mod connection;
mod crypto;
mod handshake;
mod options;
mod pki;
mod record;
mod refusal;
mod server;

pub use client::{Config, Embedded, connect};
pub use pki::{Challenge, Identity, PrivateKey, Signature, Signer};
pub use server::{Accepted, Acceptor, Listener, ServerConfig};

/// The size of a buffer that takes the largest record, and leaves 1 KiB for sending.
///
/// What a buffer has beyond it makes the records that are sent larger. With less, down
/// to 4 KiB, the peer is asked for small records (RFC 8449 and 6066), which not all peers heed.
pub const BUFFER_LEN: usize = record::MAX_LEN + record::MIN_OUTPUT;
