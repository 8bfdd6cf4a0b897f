//! HTTP: the vocabulary of RFC 9110, a [`server`] and, as a feature, a `client`.

#![forbid(unsafe_code)]

#[cfg(feature = "client")]
pub mod client;
pub mod server;
#[cfg(feature = "websocket")]
pub mod websocket;

mod coding;
pub(crate) mod digits;
mod h1;
mod headers;
mod method;
mod pen;
mod render;
mod status;
pub(crate) mod syntax;
#[cfg(feature = "serde")]
mod value;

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
    /// HTTP/2, which only a host has.
    Http2,
}

impl Version {
    /// The version of a message that has this syntax, on a transport that may translate it.
    #[cfg(feature = "client")]
    fn on(self, transport: &dyn crate::net::Transport) -> Self {
        // Only a host has HTTP/2, so firmware is spared the question.
        let stated = cfg!(feature = "std").then(|| transport.get());
        stated.flatten().copied().unwrap_or(self)
    }
}

impl core::fmt::Display for Version {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Http10 => "HTTP/1.0",
            Self::Http11 => "HTTP/1.1",
            Self::Http2 => "HTTP/2",
        })
    }
}
