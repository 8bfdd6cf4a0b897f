//! TLS over any [`Transport`](crate::net::Transport).
//!
//! | module and feature | is | needs |
//! |---|---|---|
//! | `rustls` | TLS 1.2 and 1.3, client and server | an allocator |
//! | `embedded`, with `embedded-tls` | TLS 1.3, client and server | a buffer for records |
//!
//! Both give a [`Stream`], report an [`Error`] and describe a connection as [`Negotiated`].
//! For HTTPS, `http::client` has a connector for each.

#![forbid(unsafe_code)]

#[cfg(feature = "embedded-tls")]
pub mod embedded;
#[cfg(feature = "rustls")]
pub mod rustls;

mod error;
mod negotiated;
#[cfg(any(feature = "rustls", feature = "embedded-tls"))]
mod pem;
#[cfg(any(feature = "rustls", feature = "embedded-tls"))]
mod pki;
mod stream;

pub use error::Error;
pub use negotiated::{Negotiated, Version};
#[cfg(all(feature = "embedded-tls", feature = "http"))]
pub(crate) use stream::sealed::Loan;
pub use stream::{Engine, Stream};
