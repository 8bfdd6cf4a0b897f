//! netloom on [smoltcp]: sockets for firmware, with no allocator.
//!
//! [`Stack::new`] takes the [`Memory`] to work in, a [`Device`], a clock and a
//! source of entropy. It gives back a [`Stack`], which implements the traits of
//! [`netloom::net`], and a [`Runner`], which moves the packets.
//!
//! ```
//! use core::net::Ipv4Addr;
//! use netloom::io::Write;
//! use netloom::net::{Entropy, Tcp, TcpListener};
//! use netloom_smoltcp::{Board, Config, Device, Memory, Stack};
//!
//! fn greet(
//!     device: impl Device,
//!     board: impl Board,
//!     mut entropy: impl Entropy + Send,
//! ) -> Result<(), Box<dyn core::error::Error>> {
//!     // Four sockets, each with 1 KiB to receive and 1 KiB to send.
//!     let mut memory = Memory::<4, 1024, 1024>::new();
//!     let config = Config::new().address(Ipv4Addr::new(192, 168, 1, 50), 24);
//!     let (stack, runner) = Stack::new(&mut memory, device, &board, &mut entropy, config)?;
//!
//!     runner.block_on(async {
//!         let mut listener = stack.listen((Ipv4Addr::UNSPECIFIED, 7).into(), 16)?;
//!         loop {
//!             let (mut stream, _peer) = listener.accept().await?;
//!             let _ = stream.write_all(b"hello\n").await;
//!         }
//!     })
//! }
//! ```
//!
//! With no cargo feature the stack has TCP over static IPv4 on Ethernet.
//!
//! | feature | default | adds |
//! |---|---|---|
//! | `ipv6`, `slaac` | yes | IPv6, and its configuration by routers |
//! | `dhcp` | yes | a DHCPv4 client, and `Stack::lease` |
//! | `dns` | yes | `Stack::resolver` and `Stack::dialer`, given [`UdpSockets`] |
//! | `udp`, `multicast` | yes | UDP sockets, and joining groups |
//! | `icmp` | yes | `Stack::ping`, ping replies, and ICMP errors reported to sockets |
//! | `congestion-control` | yes | Reno |
//! | `wall-clock` | yes | `Stack::set_unix_time` |
//! | `medium-ip` | yes | devices without Ethernet framing |
//! | `embassy` | | any `embassy-net-driver` as the device |
//! | `tap` | | a Linux TAP device and board |
//! | `sim` | | the simulator |
//! | `embassy-time` | | with `sim`, the simulator as embassy-time's driver |
//! | `defmt`, `log` | | logs |

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(clippy::unwrap_used, clippy::expect_used)]

#[cfg(any(feature = "sim", feature = "tap", test))]
extern crate std;

mod addr;
mod config;
mod control;
mod device;
mod engine;
mod frame;
mod memory;
#[cfg(feature = "dns")]
mod names;
mod net;
mod platform;
mod runner;
mod shared;
mod stack;
mod stats;
mod tcp;
#[cfg(feature = "udp")]
mod udp;
mod waker;

#[cfg(feature = "sim")]
pub mod sim;
#[cfg(all(feature = "tap", target_os = "linux"))]
pub mod tap;

pub use smoltcp;

pub use config::{Config, ConfigError};
#[cfg(feature = "embassy")]
pub use device::EmbassyDevice;
pub use device::{Capture, Device, Phy};
pub use memory::{Listeners, Memory, UdpSockets};
pub use platform::{Board, TimeSource};
pub use runner::Runner;
pub use stack::Stack;
pub use stats::Stats;
pub use tcp::{TcpListener, TcpStream};
#[cfg(feature = "udp")]
pub use udp::UdpSocket;
