//! Turning a hardware counter into monotonic time.

use core::num::NonZeroU32;

use super::Instant;

/// Widens a 32-bit counter that counts up and wraps into one that does not.
///
/// It has to see the counter at least once for each wrap: every 171 s at 25 MHz.
///
/// ```
/// use core::num::NonZeroU32;
/// use netloom::time::{Instant, TickCounter};
///
/// const HZ: NonZeroU32 = NonZeroU32::new(100).unwrap();
/// let mut counter = TickCounter::new(u32::MAX - 1);
/// assert_eq!(Instant::from_ticks(counter.update(3), HZ).as_millis(), 50);
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TickCounter {
    last_reading: u32,
    ticks: u64,
}

impl TickCounter {
    /// Starts counting from this reading.
    pub const fn new(reading: u32) -> Self {
        Self {
            last_reading: reading,
            ticks: 0,
        }
    }

    /// Takes a new reading, and returns the ticks since the start. For a counter that counts down,
    /// pass `!reading` here and to `new`.
    pub const fn update(&mut self, reading: u32) -> u64 {
        self.ticks = self
            .ticks
            .saturating_add(reading.wrapping_sub(self.last_reading) as u64);
        self.last_reading = reading;
        self.ticks
    }
}

impl Instant {
    /// The instant after `ticks` of a clock of `hz`, rounded down, or [`Instant::MAX`].
    pub const fn from_ticks(ticks: u64, hz: NonZeroU32) -> Self {
        let hz = hz.get() as u64;
        let whole = (ticks / hz).saturating_mul(1_000_000);
        Self::from_micros(whole.saturating_add(ticks % hz * 1_000_000 / hz))
    }

    /// The first tick that is not before this instant, to set an alarm by, or `u64::MAX`.
    pub const fn to_ticks(self, hz: NonZeroU32) -> u64 {
        let (micros, hz) = (self.as_micros(), hz.get() as u64);
        let whole = (micros / 1_000_000).saturating_mul(hz);
        whole.saturating_add((micros % 1_000_000 * hz).div_ceil(1_000_000))
    }
}
