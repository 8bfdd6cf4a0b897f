//! Timers that read no clock: one that expires once, and one that repeats.

use core::fmt;
use core::time::Duration;

use super::{Error, Instant};

/// The instant by which something must be done, or never. The earlier of two is their `min`.
///
/// ```
/// use core::time::Duration;
/// use netloom::time::{Deadline, Instant};
///
/// let deadline = Deadline::after(Instant::ZERO, Duration::from_secs(5)).min(Deadline::NEVER);
/// assert_eq!(deadline.remaining(Instant::from_secs(2)), Some(Duration::from_secs(3)));
/// assert!(deadline.has_passed(Instant::from_secs(5)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Deadline(Instant);

impl Deadline {
    /// The deadline that never passes. It is at [`Instant::MAX`].
    pub const NEVER: Self = Self(Instant::MAX);

    /// The deadline at `instant`.
    pub const fn at(instant: Instant) -> Self {
        Self(instant)
    }

    /// The deadline `timeout` after `now`. One too far away to hold is never.
    pub const fn after(now: Instant, timeout: Duration) -> Self {
        Self(now.saturating_add(timeout))
    }

    /// Reads `never`, or what [`Instant::parse`] does.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        match text.as_bytes() {
            b"never" => Ok(Self::NEVER),
            _ => Ok(Self(tri!(Instant::parse(text)))),
        }
    }

    /// The instant to sleep until.
    pub const fn instant(self) -> Instant {
        self.0
    }

    /// The time that is left, which is zero once it has passed, and `None` if it never will.
    pub const fn remaining(self, now: Instant) -> Option<Duration> {
        match self {
            Self::NEVER => None,
            _ => Some(self.0.saturating_duration_since(now)),
        }
    }

    /// Whether `now` has reached it.
    pub const fn has_passed(self, now: Instant) -> bool {
        !matches!(self, Self::NEVER) && self.0.as_micros() <= now.as_micros()
    }
}

impl fmt::Display for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NEVER => f.write_str("never"),
            Self(instant) => instant.fmt(f),
        }
    }
}

text_form!(Deadline, "seconds since a clock started, or `never`");

impl From<Instant> for Deadline {
    fn from(instant: Instant) -> Self {
        Self(instant)
    }
}

impl From<Deadline> for Instant {
    fn from(deadline: Deadline) -> Self {
        deadline.0
    }
}

/// A timer that expires every period. Polling it late does not make it drift.
///
/// ```
/// use core::time::Duration;
/// use netloom::time::{Instant, Interval};
///
/// let mut timer = Interval::new(Instant::from_secs(1), Duration::from_secs(1));
/// assert_eq!(timer.poll(Instant::from_millis(3_500)), 3);
/// assert_eq!(timer.deadline().instant(), Instant::from_secs(4));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Interval {
    next: Deadline,
    period_micros: u64,
}

impl Interval {
    /// Expires at `first` and then every `period`. With a period of zero it expires only once.
    pub const fn new(first: Instant, period: Duration) -> Self {
        Self {
            next: Deadline(first),
            period_micros: Instant::ZERO.saturating_add(period).as_micros(),
        }
    }

    /// When it expires next.
    pub const fn deadline(&self) -> Deadline {
        self.next
    }

    /// How often it has expired since the last poll.
    pub const fn poll(&mut self, now: Instant) -> u64 {
        if !self.next.has_passed(now) {
            return 0;
        }
        let (due, period) = (self.next.0.as_micros(), self.period_micros);
        let Some(missed) = (now.as_micros() - due).checked_div(period) else {
            self.next = Deadline::NEVER;
            return 1;
        };
        self.next = Deadline(Instant::from_micros(
            (due + missed * period).saturating_add(period),
        ));
        missed.saturating_add(1)
    }
}
