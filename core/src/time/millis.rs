//! Timeouts in a form that firmware adds cheaply.

use core::time::Duration;

use super::Instant;

/// Milliseconds, which cost far less arithmetic than a `Duration`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Millis(pub u32);

impl Millis {
    /// A time that never passes.
    pub const NEVER: Self = Self(u32::MAX);

    /// Rounds up. Fifty days or more become never.
    pub const fn new(duration: Duration) -> Self {
        let whole = duration.as_secs().saturating_mul(1000);
        match whole.saturating_add(duration.subsec_nanos().div_ceil(1_000_000) as u64) {
            millis @ ..0xffff_ffff => Self(millis as u32),
            _ => Self::NEVER,
        }
    }

    /// When this much has passed since `start`.
    #[inline(never)]
    pub const fn after(self, start: Instant) -> Instant {
        match self {
            Self::NEVER => Instant::MAX,
            Self(millis) => {
                Instant::from_micros(start.as_micros().saturating_add(millis as u64 * 1000))
            }
        }
    }

    /// Half as long, unless it is never.
    #[must_use]
    pub const fn half(self) -> Self {
        match self {
            Self::NEVER => self,
            Self(millis) => Self(millis.div_ceil(2)),
        }
    }
}
