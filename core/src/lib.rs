//! Network code that runs on a microcontroller, on Linux and in a deterministic test.

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(clippy::unwrap_used, clippy::expect_used)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod log;
#[macro_use]
mod setters;
#[macro_use]
mod text;

pub mod addr;
pub mod chain;
#[cfg(feature = "connect")]
pub mod connect;
#[cfg(feature = "dns")]
pub mod dns;
pub mod io;
#[cfg(feature = "embedded-nal-async")]
pub mod nal;
pub mod net;
#[cfg(feature = "sntp")]
pub mod sntp;
#[cfg(feature = "tls")]
pub mod tls;

#[cfg(feature = "http")]
pub mod http;
pub mod sync;

pub mod time;
pub mod unicode;
pub mod uri;

/// What netloom's own adapters share with it. It is not part of the API, so they name its exact version.
#[doc(hidden)]
pub mod __private {
    pub use crate::__log as log;
    #[cfg(feature = "client")]
    pub use crate::http::client::connector::Unprocessed;
    #[cfg(feature = "http")]
    pub use crate::http::server::multiplex::{Multiplex, set_crowded};
    pub use crate::net::accept::Unfinished;
    pub use crate::time::millis::Millis;
}
