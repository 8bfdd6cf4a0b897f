//! The stack as a host of its own behind a Linux TAP device.
//!
//! ```no_run
//! use core::net::Ipv4Addr;
//! use netloom_smoltcp::tap::{OsEntropy, Tap};
//! use netloom_smoltcp::{Config, Memory, Stack};
//!
//! let tap = Tap::open("tap0")?;
//! if tap.is_temporary() {
//!     tap.add_kernel_address(Ipv4Addr::new(192, 168, 69, 1).into(), 24)?;
//! }
//! let (board, mut entropy) = (tap.board(), OsEntropy);
//! let mut memory = Memory::<4, 16384, 16384>::new();
//! let config = Config::new().address(Ipv4Addr::new(192, 168, 69, 2), 24);
//! let (stack, runner) = Stack::new(&mut memory, tap, &board, &mut entropy, config)?;
//! runner.block_on(core::future::pending::<()>()); // It answers ping.
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod board;
mod device;
mod error;
mod ioctl;

use std::hash::{BuildHasher, RandomState};

use netloom::net::Entropy;
use rustix::rand::{GetRandomFlags, getrandom};

pub use board::TapBoard;
pub use device::Tap;
pub use error::{TapError, TapErrorKind};

/// The kernel's random numbers.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OsEntropy;

impl Entropy for OsEntropy {
    fn fill(&mut self, bytes: &mut [u8]) {
        // Up to 256 bytes come whole.
        for chunk in bytes.chunks_mut(256) {
            if getrandom(&mut *chunk, GetRandomFlags::empty()) != Ok(chunk.len()) {
                // A sandbox forbids the call. The standard library finds its keys another way.
                chunk.fill_with(|| RandomState::new().hash_one(()) as u8);
            }
        }
    }
}
