//! Network code that runs on a microcontroller, on Linux and in a deterministic test.
//!
//! This crate is the portable core. It is `no_std`, and needs no allocator. Code takes the traits
//! of [`net`], and an adapter implements them: `netloom-std` on the operating system's sockets, or
//! `netloom-smoltcp` on firmware, a TAP device and a simulator.
//!
//! ```
//! use netloom::chain::Pool;
//! use netloom::http::server::{Control, Server};
//! use netloom::net::{Clock, Error, Tcp};
//!
//! struct App;
//! netloom::routes!(impl App { GET "/hello" => async || "hello" });
//!
//! async fn web(network: impl Tcp + Clock) -> Result<(), Error> {
//!     static POOL: Pool<2560, 2> = Pool::new();
//!     static CONTROL: Control = Control::new();
//!     let listener = network.listen(([0, 0, 0, 0], 80).into(), 8)?;
//!     Server::new(App, network, &POOL, &CONTROL).serve::<4>(listener).await;
//!     Ok(())
//! }
//! ```
//!
//! A program needs an implementation of the `critical-section` crate. The `std` feature brings one,
//! and in firmware the chip's support crate does.
//!
//! # Features
//!
//! Only `http` is on by default. Any combination builds.
//!
//! | feature | adds |
//! |---|---|
//! | `http`, `client` | the HTTP server; the HTTP client |
//! | `json`, `websocket` | those, for both |
//! | `dns`, `connect`, `sntp` | a stub resolver; connecting by name; the time from a server |
//! | `dhcp` | the lease of an adapter that runs DHCP |
//! | `mdns` | a `.local` name and services for this host; finding those of others |
//! | `dhcp-server`, `dns-server`, `portal` | an access point's leases; its answer to every name; both, with the redirect for phones |
//! | `mqtt` | connecting and reconnecting for an MQTT client, such as minimq |
//! | `update` | firmware images into NOR flash; with `client`, downloads that resume |
//! | `embedded-tls` | TLS 1.3 without an allocator, client and server |
//! | `rustls` | TLS 1.2 and 1.3, client and server, with an allocator |
//! | `tls` | only what those two share |
//! | `alloc`, `std` | pools on the heap, `Vec` and `String`; `std::io`, `SystemTime` and files |
//! | `inflate`, `deflate` | decompressing with no allocator; compressing, with one |
//! | `serde` | addresses, times and URIs as text; typed queries and forms |
//! | `defmt`, `log` | logs, and `defmt::Format` |
//! | `bytes`, `embassy-time`, `embedded-nal-async`, `regex-automata`, `winnow` | the joint with that crate |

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
#[cfg(feature = "dhcp")]
pub mod dhcp;
#[cfg(feature = "dns")]
pub mod dns;
#[cfg(feature = "http")]
pub mod http;
pub mod io;
#[cfg(feature = "mdns")]
pub mod mdns;
#[cfg(feature = "mqtt")]
pub mod mqtt;
#[cfg(feature = "embedded-nal-async")]
pub mod nal;
pub mod net;
#[cfg(feature = "sntp")]
pub mod sntp;
pub mod sync;
pub mod time;
#[cfg(feature = "tls")]
pub mod tls;
pub mod unicode;
#[cfg(feature = "update")]
pub mod update;
pub mod uri;

/// What netloom's own adapters share with it. It is not part of the API, so they name its exact version.
#[doc(hidden)]
pub mod __private {
    pub use crate::__log as log;
    #[cfg(feature = "client")]
    pub use crate::http::client::connector::Unprocessed;
    #[cfg(all(feature = "http", feature = "std"))]
    pub use crate::http::server::host::{
        Exchange, Failure, Length, Multiplex, ResponseHead, StreamHead, Wire, set_crowded,
    };
    pub use crate::net::accept::Unfinished;
    pub use crate::time::millis::Millis;

    /// DHCP's messages, and its client.
    #[cfg(feature = "dhcp")]
    pub mod dhcp {
        pub use crate::dhcp::client::*;
        pub use crate::dhcp::message::*;
    }

    /// The state machines of multicast DNS, for the fuzzers.
    #[cfg(feature = "mdns")]
    pub mod mdns {
        pub use crate::mdns::find::{lookup::Lookup, search::Search};
        pub use crate::mdns::responder::machine::Machine;
    }
}
