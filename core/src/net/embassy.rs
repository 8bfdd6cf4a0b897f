//! embassy-time as a clock.

use embassy_time::{Duration, Timer};

use super::Clock;
use crate::time::Instant;

/// The [`Clock`] of a program that has an embassy-time driver, at any tick rate.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct EmbassyClock;

impl Clock for EmbassyClock {
    #[inline]
    fn now(&self) -> Instant {
        Instant::from_micros(embassy_time::Instant::now().as_micros())
    }

    #[inline]
    async fn sleep_until(&self, deadline: Instant) {
        // A `Timer` yields once even if it is due.
        if self.now() < deadline {
            // A `Duration` rounds up to a tick, where an `Instant` would round down and wake early.
            let ticks = Duration::try_from_micros(deadline.as_micros()).unwrap_or(Duration::MAX);
            Timer::at(embassy_time::Instant::from_ticks(ticks.as_ticks())).await;
        }
    }
}
