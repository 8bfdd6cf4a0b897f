//! A point on a monotonic clock.

use core::ops::{Add, AddAssign, Sub};
use core::time::Duration;

/// A point on a monotonic clock, in microseconds since that clock started.
///
/// Instants from different clocks cannot be compared. The operators saturate,
/// so `now + Duration::MAX` is [`Instant::MAX`], a deadline that never comes.
/// A fraction of a microsecond rounds up, so a deadline is never early.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instant(u64);

impl Instant {
    /// When the clock started.
    pub const ZERO: Self = Self(0);
    /// The last instant, some 584,000 years after the first.
    pub const MAX: Self = Self(u64::MAX);

    /// The instant `micros` microseconds after the clock started.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros)
    }

    /// Microseconds since the clock started.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// `duration` later, or `None` past [`Instant::MAX`].
    pub const fn checked_add(self, duration: Duration) -> Option<Self> {
        let Some(micros) = micros(duration) else {
            return None;
        };
        match self.0.checked_add(micros) {
            Some(sum) => Some(Self(sum)),
            None => None,
        }
    }

    /// `duration` later, or [`Instant::MAX`].
    pub const fn saturating_add(self, duration: Duration) -> Self {
        match self.checked_add(duration) {
            Some(sum) => sum,
            None => Self::MAX,
        }
    }

    /// The time since `earlier`, or zero if that is later than `self`.
    pub const fn saturating_duration_since(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

/// Avoids `Duration::as_micros`, whose 128-bit arithmetic costs flash.
const fn micros(duration: Duration) -> Option<u64> {
    match duration.as_secs().checked_mul(1_000_000) {
        Some(whole) => whole.checked_add(duration.subsec_nanos().div_ceil(1_000) as u64),
        None => None,
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        self.saturating_add(duration)
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        self.saturating_duration_since(earlier)
    }
}
