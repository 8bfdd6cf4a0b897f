//! What the stack needs of the machine: the time, and a way to sleep.

use core::task::Waker;

use netloom::net::Clock;
use netloom::time::Instant;

/// A monotonic counter for the stack to read. Every [`Clock`] that is `Sync` is one.
pub trait TimeSource: Sync {
    /// The time since the counter started. It never goes back.
    fn uptime(&self) -> Instant;
}

impl<C: Clock + Sync> TimeSource for C {
    fn uptime(&self) -> Instant {
        self.now()
    }
}

/// A machine that [`Runner::block_on`](crate::Runner::block_on) can put to sleep.
pub trait Board: TimeSource {
    /// A waker that ends the sleep in progress or, if there is none, the next one.
    fn waker(&self) -> Waker;

    /// Sleeps until `deadline`, until the device has a frame, or until the waker is woken.
    ///
    /// Returning early is harmless. If any of the three has happened already, it
    /// must return at once. [`Instant::MAX`] means that there is no deadline.
    fn idle(&self, deadline: Instant);
}

/// The same instant as smoltcp counts it.
pub(crate) fn stamp(now: Instant) -> smoltcp::time::Instant {
    smoltcp::time::Instant::from_micros(now.as_micros() as i64)
}
