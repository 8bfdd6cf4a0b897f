//! Which servers a stub resolver asks, and how patiently.

use core::net::SocketAddr;
use core::time::Duration;

/// A list of recursive name servers. It is read anew for each message, so it may change.
pub trait Servers {
    /// The server at `index`, or `None` past the end. The first 16 are used.
    fn server(&self, index: usize) -> Option<SocketAddr>;
}

impl Servers for [SocketAddr] {
    fn server(&self, index: usize) -> Option<SocketAddr> {
        self.get(index).copied()
    }
}

impl<const N: usize> Servers for [SocketAddr; N] {
    fn server(&self, index: usize) -> Option<SocketAddr> {
        self.get(index).copied()
    }
}

#[cfg(feature = "alloc")]
impl Servers for alloc::vec::Vec<SocketAddr> {
    fn server(&self, index: usize) -> Option<SocketAddr> {
        self.get(index).copied()
    }
}

impl<S: Servers + ?Sized> Servers for &S {
    fn server(&self, index: usize) -> Option<SocketAddr> {
        S::server(self, index)
    }
}

/// The retries of a look-up, and how long its answer is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config {
    pub(super) timeout: Duration,
    pub(super) rounds: u8,
    pub(super) max_ttl: Duration,
}

impl Config {
    /// The defaults, which each method states.
    pub const fn new() -> Self {
        Self {
            timeout: Duration::from_secs(1),
            rounds: 3,
            max_ttl: Duration::from_secs(3600),
        }
    }

    setters! {
        /// The wait for each server in the first round, which doubles in each
        /// later one: 1 s. TCP gets four times as long.
        timeout(time: Duration) = time;
        /// How many times a silent server is asked, at least once: 3.
        rounds(count: u8) = if count == 0 { 1 } else { count };
        /// The longest that an answer is kept, whatever its time to live: an hour.
        max_ttl(time: Duration) = time;
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
