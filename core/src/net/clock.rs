//! Reading the time, sleeping and timing out.

use core::fmt;
use core::time::Duration;

use embassy_futures::select::{Either, select};

use super::{Error, ErrorKind};
use crate::time::Instant;

/// A monotonic clock that tasks can sleep on.
pub trait Clock {
    /// The time now. It never goes back.
    fn now(&self) -> Instant;

    /// Finishes at `deadline` or soon after, and at once if that has passed.
    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()>;

    /// The wall clock as time since the Unix epoch, if this host knows it.
    fn unix_time(&self) -> Option<Duration> {
        None
    }

    /// Finishes `duration` after this call.
    fn sleep(&self, duration: Duration) -> impl Future<Output = ()> {
        self.sleep_until(self.now() + duration)
    }

    /// Runs `future` until `deadline`. A future that is ready wins over a deadline that has passed.
    async fn timeout_at<F: Future>(
        &self,
        deadline: Instant,
        future: F,
    ) -> Result<F::Output, TimedOut> {
        match select(future, self.sleep_until(deadline)).await {
            Either::First(output) => Ok(output),
            Either::Second(()) => Err(TimedOut),
        }
    }

    /// Runs `future` for at most `duration` from this call.
    fn timeout<F: Future>(
        &self,
        duration: Duration,
        future: F,
    ) -> impl Future<Output = Result<F::Output, TimedOut>> {
        self.timeout_at(self.now() + duration, future)
    }
}

impl<C: Clock + ?Sized> Clock for &C {
    fn now(&self) -> Instant {
        C::now(self)
    }

    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()> {
        C::sleep_until(self, deadline)
    }

    fn unix_time(&self) -> Option<Duration> {
        C::unix_time(self)
    }
}

/// The deadline passed before the future finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TimedOut;

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        ErrorKind::TimedOut.fmt(f)
    }
}

impl core::error::Error for TimedOut {}

impl From<TimedOut> for Error {
    fn from(_: TimedOut) -> Self {
        ErrorKind::TimedOut.into()
    }
}
