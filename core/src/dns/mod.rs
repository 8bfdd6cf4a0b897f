//! Names to addresses: the [`Resolve`] trait, and a stub resolver that needs no allocator.
//!
//! ```
//! use netloom::addr::DomainName;
//! use netloom::dns::{Addresses, Error, Family, Resolve};
//!
//! async fn broker(resolver: &impl Resolve) -> Result<Addresses, Error> {
//!     const NAME: DomainName = match DomainName::parse("broker.example") {
//!         Ok(name) => name,
//!         Err(_) => panic!(),
//!     };
//!     resolver.resolve(NAME, Family::Ipv4).await
//! }
//! ```
//!
//! [`Stub`] drives a [`Query`], which is the protocol without input, output or a clock.

pub(crate) mod cache;
#[cfg(feature = "dns-server")]
mod catch_all;
mod config;
mod error;
pub(crate) mod message;
mod port;
mod query;
mod resolve;
mod roster;
mod stub;
mod turns;
#[cfg(any(feature = "dns-server", feature = "mdns"))]
#[cfg_attr(
    not(feature = "mdns"),
    allow(dead_code, reason = "multicast DNS uses all of it")
)]
pub(crate) mod wire;

#[cfg(feature = "dns-server")]
pub use catch_all::CatchAll;
pub use config::{Config, Servers};
pub use error::Error;
pub use query::{Action, Exchange, Query, RecordType};
pub use resolve::{Addresses, Family, Resolve, answer_locally};
pub use stub::Stub;
