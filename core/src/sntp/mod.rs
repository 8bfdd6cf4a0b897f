//! The wall clock from a time server: SNTP, RFC 4330 and RFC 5905.
//!
//! ```
//! use core::net::SocketAddr;
//! use netloom::net::{Clock, Entropy, Udp};
//! use netloom::sntp::{Client, Error};
//! use netloom::time::{LeapSeconds, Tai64N};
//!
//! async fn now(network: impl Udp + Clock + Entropy + Copy, server: SocketAddr) -> Result<Tai64N, Error> {
//!     let sample = Client::new(network, server).query().await?;
//!     Ok(sample.tai(network.now(), LeapSeconds::BUILT_IN))
//! }
//! ```
//!
//! [`Client`] drives a [`Request`], which is the protocol without input, output or a clock.
//! Nothing authenticates the server: whoever is on the path can set the time.

mod client;
mod error;
mod request;

pub use client::Client;
pub use error::Error;
pub use request::{Request, Sample};

/// The port that time servers listen at.
pub const PORT: u16 = 123;
