//! DHCP for IPv4 (RFC 2131), and the [`Lease`] that comes of it.
//!
//! A client has to send and receive before it has an address, which sockets cannot do. So an
//! adapter runs it: on smoltcp, `Config::dhcp` turns it on and `Stack::lease` has the result.
//!
//! A server needs only a socket. The feature `dhcp-server` has one for an access point.

pub(crate) mod client;
mod lease;
pub(crate) mod message;
#[cfg(feature = "dhcp-server")]
mod server;

pub use lease::{Lease, Route};
#[cfg(feature = "dhcp-server")]
pub use server::{Binding, Server, ServerError};
