//! Connecting by name, with Happy Eyeballs (RFC 8305).
//!
//! ```
//! use netloom::io::Write;
//! use netloom::connect::Dialer;
//! use netloom::dns::Resolve;
//! use netloom::net::{Clock, Tcp};
//!
//! async fn greet(dialer: &Dialer<impl Tcp + Clock, impl Resolve>) {
//!     match dialer.connect("broker.example", 1883).await {
//!         Ok(mut stream) => _ = stream.write_all(b"hello").await,
//!         Err(error) => eprintln!("{error}"),
//!     }
//! }
//! ```
//!
//! [`Dialer`] runs the race on any adapter. [`HappyEyeballs`] is the same race
//! without input, output or a clock.

mod config;
mod dialer;
mod error;
mod machine;
mod race;

pub use config::Config;
pub use dialer::Dialer;
pub use error::{Attempts, Error};
pub use machine::{HappyEyeballs, RequestId};
pub use race::{Action, Event};

/// How many addresses and ports one request tries. For a name, each family has half.
const MAX_CANDIDATES: usize = 12;
/// How many attempts of one request are under way at once.
const MAX_IN_FLIGHT: usize = 4;
