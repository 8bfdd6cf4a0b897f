//! Reading the time, sleeping and timing out.

use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use core::time::Duration;

use pin_project_lite::pin_project;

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
    fn timeout_at<F: Future>(
        &self,
        deadline: Instant,
        future: F,
    ) -> impl Future<Output = Result<F::Output, TimedOut>> {
        // An `async fn` would keep room for `future` twice: as its argument and as what it awaits.
        Timeout {
            future,
            timer: self.sleep_until(deadline),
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

pin_project! {
    struct Timeout<F, T> {
        #[pin]
        future: F,
        #[pin]
        timer: T,
    }
}

impl<F: Future, T: Future<Output = ()>> Future for Timeout<F, T> {
    type Output = Result<F::Output, TimedOut>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        match this.future.poll(cx) {
            Poll::Ready(output) => Poll::Ready(Ok(output)),
            Poll::Pending => this.timer.poll(cx).map(|()| Err(TimedOut)),
        }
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

#[cfg(feature = "std")]
impl From<TimedOut> for std::io::Error {
    fn from(error: TimedOut) -> Self {
        Error::from(error).into()
    }
}
