//! Names and services on the link, with no server: multicast DNS (RFC 6762) and DNS-SD (RFC 6763).
//!
//! - A [`Responder`] gives this host a name under `.local`, and advertises its [`Service`]s.
//! - A [`Resolver`] finds the addresses of such names, for a dialer or an HTTP client.
//! - A [`Browser`] finds the instances of a service.
//!
//! ```
//! use netloom::mdns::{Error, Responder, Service};
//! use netloom::net::{Clock, Entropy, Interface, Udp};
//!
//! async fn be_found(network: impl Udp + Interface + Clock + Entropy + Clone) -> Result<(), Error> {
//!     let services = [Service::new("_http._tcp", 80).txt(&["path=/"])];
//!     match Responder::new("sensor", &services)?.run(network).await? {}
//! }
//! ```
//!
//! Each takes one UDP socket while it works. Nothing is authenticated: any host on the link can
//! claim any name.

mod error;
pub(crate) mod find;
pub(crate) mod responder;
mod service;
mod socket;

pub use error::Error;
pub use find::{Browser, Instance, Resolver, Txt};
pub use responder::Responder;
pub use service::Service;

/// The UDP port of multicast DNS.
pub const PORT: u16 = 5353;

const LOCAL: &str = "local";

/// The text of one label.
type Label = heapless::String<63>;
