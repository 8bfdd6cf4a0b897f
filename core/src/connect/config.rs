//! The delays of a race.

use core::time::Duration;

use crate::dns::Family;

/// The delays of a race. `Duration::MAX` means never.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Config {
    pub(super) resolution_delay: Duration,
    pub(super) attempt_delay: Duration,
    pub(super) turn: Duration,
    pub(super) timeout: Option<Duration>,
    pub(super) only: Option<Family>,
}

/// RFC 8305 section 5.
const MIN_DELAY: Duration = Duration::from_millis(10);

const fn at_least_min(time: Duration) -> Duration {
    match time.checked_sub(MIN_DELAY) {
        Some(_) => time,
        None => MIN_DELAY,
    }
}

impl Config {
    /// The defaults, which each method states.
    pub const fn new() -> Self {
        Self {
            resolution_delay: Duration::from_millis(50),
            attempt_delay: Duration::from_millis(250),
            turn: Duration::from_secs(2),
            timeout: None,
            only: None,
        }
    }

    setters! {
        /// How long IPv4 addresses wait for the answer about IPv6: 50 ms.
        resolution_delay(time: Duration) = time;
        /// The time from one attempt to the next, at least 10 ms: 250 ms.
        attempt_delay(time: Duration) = at_least_min(time);
        /// How long an attempt keeps a socket that another is waiting for, at least
        /// 10 ms: 2 s. It is made again after the others, for twice as long.
        turn(time: Duration) = at_least_min(time);
        /// The time for everything, the look-up included: 30 s, or within an
        /// HTTP client that client's deadline for connecting.
        timeout(time: Duration) = Some(time);
        /// Looks up only this family's addresses: by default both.
        only(family: Family) = Some(family);
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
