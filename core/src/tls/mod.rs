//! TLS over any [`Transport`](crate::net::Transport).
//!
//! | module and feature | is | needs |
//! |---|---|---|
//! | `rustls` | TLS 1.2 and 1.3, client and server | an allocator |
//! | `embedded`, with `embedded-tls` | a TLS 1.3 client | one buffer |
//!
//! Both give a [`Stream`], report an [`Error`] and describe a connection as [`Negotiated`].

#![forbid(unsafe_code)]

#[cfg(feature = "embedded-tls")]
pub mod embedded;
#[cfg(feature = "rustls")]
pub mod rustls;

#[cfg(all(feature = "client", any(feature = "rustls", feature = "embedded-tls")))]
mod connector;
mod error;
mod negotiated;
#[cfg(any(feature = "rustls", feature = "embedded-tls"))]
mod pki;
mod stream;

#[cfg(all(feature = "client", any(feature = "rustls", feature = "embedded-tls")))]
pub use connector::MaybeTls;
pub use error::Error;
pub use negotiated::{Negotiated, Version};
pub use stream::{Engine, Stream};
