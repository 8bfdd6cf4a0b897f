//! The traits that an adapter implements, and the one error vocabulary.
//!
//! Code written against these traits runs unchanged on OS sockets, on smoltcp
//! and in the simulator. An adapter supplies the `poll_*` methods; programs
//! use the `async` ones built on them, all of which are cancel-safe.
//!
//! Each `poll_*` method takes `&self` and remembers one waker for each
//! direction, so one task may read while another writes.

pub(crate) mod accept;
#[cfg(any(feature = "dhcp-server", feature = "dns-server"))]
pub(crate) mod answer;
mod backoff;
mod blocking;
mod clock;
#[cfg(feature = "embassy-time")]
mod embassy;
mod entropy;
mod error;
mod interface;
mod relay;
mod stop;
mod stream;
mod tcp;
mod timed;
mod udp;
mod watch;

pub use backoff::Backoff;
pub use clock::{Clock, TimedOut};
#[cfg(feature = "embassy-time")]
pub use embassy::EmbassyClock;
pub use entropy::Entropy;
pub use error::{Error, ErrorKind};
pub use interface::Interface;
pub use relay::relay;
pub use stop::Stop;
pub use stream::{ReadHalf, Stream, Transport, WriteHalf};
pub use tcp::{Tcp, TcpListener, TcpStream};
pub use timed::Timed;
pub use udp::{Datagram, Udp, UdpSocket};
pub use watch::{Watch, wait_any};
