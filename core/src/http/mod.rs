//! HTTP: the vocabulary of RFC 9110, and a [`server`].

#![forbid(unsafe_code)]

pub mod server;

mod digits;
mod h1;
mod headers;
mod method;
mod status;
mod syntax;
#[cfg(feature = "websocket")]
mod ws;

pub use headers::{Header, Headers};
pub use method::Method;
pub use status::Status;

/// The version of HTTP that a message was sent in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Version {
    /// HTTP/1.0.
    Http10,
    /// HTTP/1.1.
    Http11,
}

impl core::fmt::Display for Version {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Http10 => "HTTP/1.0",
            Self::Http11 => "HTTP/1.1",
        })
    }
}
