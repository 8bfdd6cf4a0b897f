//! A TLS 1.3 client that needs no allocator, by embedded-tls and webpki.
//!
//! It has AES-128-GCM, key exchange on P-256, and certificates signed by ECDSA
//! on P-256 or, [if asked](Config::allow_p384), P-384. It has no RSA.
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

mod config;
mod courier;
mod ecdsa;
mod engine;
mod handshake;
mod record;
mod verifier;

use core::ops::DerefMut;

pub use config::Config;
pub use engine::Embedded;

use super::{Error, Stream};
use crate::net::{Clock, Entropy, Transport};
use crate::uri::Host;

/// The size of a buffer that takes the largest record, and leaves 1 KiB for sending.
///
/// What a buffer has beyond it makes the records that are sent larger. With less, down
/// to 4 KiB, the server is asked for small records (RFC 6066), which not all servers heed.
pub const BUFFER_LEN: usize = record::MAX_LEN + engine::MIN_OUTPUT;

/// Shakes hands as a client of `host`. It has no deadline of its own.
///
/// `buffer` is a slice or a pool's block of [`BUFFER_LEN`] bytes. `clock` gives the date for
/// certificates. The connection is only as secret as `entropy` is unpredictable.
pub async fn connect<T: Transport, B: DerefMut<Target = [u8]>>(
    transport: T,
    config: &Config<'_>,
    host: Host<'_>,
    mut buffer: B,
    clock: &impl Clock,
    mut entropy: impl Entropy,
) -> Result<Stream<T, Embedded<B>>, Error> {
    if buffer.len() < 4096 {
        return Err(Error::InvalidConfig("the TLS buffer is smaller than 4 KiB"));
    }
    let verifier = verifier::Verifier::new(config, host, clock.unix_time())?;
    let halves = engine::split(&mut buffer);
    let outcome = handshake::run(&transport, config, host, halves, verifier, &mut entropy).await?;
    Ok(Stream::new(transport, Embedded::new(buffer, outcome)))
}
