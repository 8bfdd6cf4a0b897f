//! A point on a monotonic clock.

use core::fmt;
use core::ops::{Add, AddAssign, Sub, SubAssign};
use core::time::Duration;

use super::rfc3339::{digits, end, fraction};
use super::{Error, ErrorKind};
use crate::text::Reader;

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

    /// The instant `millis` milliseconds after the clock started, or [`Instant::MAX`].
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000))
    }

    /// The instant `secs` seconds after the clock started, or [`Instant::MAX`].
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(1_000_000))
    }

    /// Reads what `Display` prints: seconds, with or without decimals, and `s`.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        let reader = &mut Reader::new(text.as_bytes());
        let mut secs = tri!(digits(reader, 1)) as u64;
        while let Some(digit) = reader.digit(10) {
            secs = secs.saturating_mul(10).saturating_add(digit as u64);
        }
        let nanos = tri!(fraction(reader));
        reader.eat(b's');
        tri!(end(reader));
        match micros(Duration::new(secs, nanos)) {
            Some(micros) => Ok(Self(micros)),
            None => Err(ErrorKind::OutOfRange.at(0)),
        }
    }

    /// Whole seconds since the clock started.
    pub const fn as_secs(self) -> u64 {
        self.0 / 1_000_000
    }

    /// Whole milliseconds since the clock started.
    pub const fn as_millis(self) -> u64 {
        self.0 / 1_000
    }

    /// Microseconds since the clock started.
    pub const fn as_micros(self) -> u64 {
        self.0
    }

    /// `duration` later, or `None` past [`Instant::MAX`].
    #[must_use]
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
    #[must_use]
    pub const fn saturating_add(self, duration: Duration) -> Self {
        match self.checked_add(duration) {
            Some(sum) => sum,
            None => Self::MAX,
        }
    }

    /// `duration` earlier, or `None` before [`Instant::ZERO`]. It undoes `checked_add`.
    #[must_use]
    pub const fn checked_sub(self, duration: Duration) -> Option<Self> {
        match micros(duration) {
            Some(micros) if micros <= self.0 => Some(Self(self.0 - micros)),
            _ => None,
        }
    }

    /// `duration` earlier, or [`Instant::ZERO`].
    #[must_use]
    pub const fn saturating_sub(self, duration: Duration) -> Self {
        match self.checked_sub(duration) {
            Some(difference) => difference,
            None => Self::ZERO,
        }
    }

    /// The time since `earlier`, or `None` if that is later than `self`.
    pub const fn checked_duration_since(self, earlier: Self) -> Option<Duration> {
        match self.0.checked_sub(earlier.0) {
            Some(micros) => Some(Duration::from_micros(micros)),
            None => None,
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

impl Sub<Duration> for Instant {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        self.saturating_sub(duration)
    }
}

impl SubAssign<Duration> for Instant {
    fn sub_assign(&mut self, duration: Duration) {
        *self = *self - duration;
    }
}

/// Seconds since the clock started: `12.000345s`.
impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:06}s", self.as_secs(), self.0 % 1_000_000)
    }
}

text_form!(Instant, "seconds since a clock started");
