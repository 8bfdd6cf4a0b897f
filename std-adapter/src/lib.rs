//! netloom on the operating system's sockets.
//!
//! [`Os`] is the network and the clock that portable code takes, and
//! [`block_on`] runs that code, sleeping in the kernel while it waits.
//!
//! ```
//! use netloom::io::{Read, Write};
//! use netloom::net::Tcp;
//! use netloom_std::{Os, block_on};
//!
//! block_on(async {
//!     let mut listener = Os.listen("127.0.0.1:0".parse()?, 16)?;
//!     let mut client = Os.connect(listener.local_addr()?).await?;
//!     let (mut server, _peer) = listener.accept().await?;
//!
//!     client.write_all(b"ping").await?;
//!     let mut message = [0; 4];
//!     server.read_exact(&mut message).await?;
//!     assert_eq!(&message, b"ping");
//!     Ok::<(), Box<dyn std::error::Error>>(())
//! })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Sockets are `Send` and `Sync`, and work under any executor: outside
//! [`block_on`], one background thread waits for their events.
//!
//! The crate needs a Unix. It is tested on Linux only.

#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(clippy::unwrap_used, clippy::expect_used)]

#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "http2")]
pub mod http2;
pub mod interface;
#[cfg(feature = "resolver")]
pub mod resolver;
pub mod socket;
#[cfg(feature = "tls")]
pub mod tls;
#[cfg(feature = "tokio")]
pub mod tokio;

mod descriptor;
mod error;
mod os;
mod reactor;
mod sys;

pub use descriptor::Descriptor;
pub use os::Os;
pub use reactor::block_on;
pub use socket::{TcpListener, TcpStream, UdpSocket, UnixDatagram, UnixListener, UnixStream};
