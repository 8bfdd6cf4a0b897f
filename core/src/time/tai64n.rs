//! International Atomic Time to the nanosecond.

use core::fmt;
use core::time::Duration;

use super::{Error, ErrorKind, LeapSeconds, NANOS_PER_SEC, Tai64};
use crate::text::Reader;

/// A [`Tai64`] second and a nanosecond within it.
///
/// ```
/// use core::time::Duration;
/// use netloom::time::{LeapSeconds, Tai64N};
///
/// let unix = Duration::new(915_148_799, 500_000_000);
/// let time = Tai64N::from_unix_time(unix, LeapSeconds::BUILT_IN)?;
/// assert_eq!(time.to_string(), "@40000000368c101e1dcd6500");
/// assert_eq!(time.to_unix_time(LeapSeconds::BUILT_IN)?, unix);
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tai64N {
    secs: Tai64,
    nanos: u32,
}

impl Tai64N {
    /// The earliest time.
    pub const FIRST: Self = Self {
        secs: Tai64::FIRST,
        nanos: 0,
    };
    /// The start of 1970 in TAI.
    pub const EPOCH: Self = Self {
        secs: Tai64::EPOCH,
        nanos: 0,
    };
    /// The latest time.
    pub const LAST: Self = Self {
        secs: Tai64::LAST,
        nanos: NANOS_PER_SEC - 1,
    };

    /// Composes a time from a second and the nanoseconds within it.
    pub const fn new(secs: Tai64, nanos: u32) -> Result<Self, Error> {
        match nanos {
            ..NANOS_PER_SEC => Ok(Self { secs, nanos }),
            _ => Err(ErrorKind::Nanosecond.error()),
        }
    }

    /// The second that it is in.
    pub const fn secs(self) -> Tai64 {
        self.secs
    }

    /// The nanoseconds within that second.
    pub const fn subsec_nanos(self) -> u32 {
        self.nanos
    }

    /// The time at which a Unix clock reads `since_epoch`. For times before 1970, compose one from
    /// [`Tai64::from_unix`].
    pub const fn from_unix_time(
        since_epoch: Duration,
        leaps: LeapSeconds<'_>,
    ) -> Result<Self, Error> {
        let secs = 0i64.saturating_add_unsigned(since_epoch.as_secs());
        Self::new(
            tri!(Tai64::from_unix(secs, leaps)),
            since_epoch.subsec_nanos(),
        )
    }

    /// What a Unix clock reads, which repeats a second for a leap second. Before 1970 that is an
    /// error, and [`Tai64::to_unix`] has the negative seconds.
    pub const fn to_unix_time(self, leaps: LeapSeconds<'_>) -> Result<Duration, Error> {
        match self.secs.to_unix(leaps) {
            secs @ 0.. => Ok(Duration::new(secs as u64, self.nanos % NANOS_PER_SEC)),
            _ => Err(ErrorKind::OutOfRange.error()),
        }
    }

    /// Reads the binary label.
    pub const fn from_bytes(label: [u8; 12]) -> Result<Self, Error> {
        let [secs @ .., a, b, c, d] = label;
        Self::new(
            tri!(Tai64::from_bytes(secs)),
            u32::from_be_bytes([a, b, c, d]),
        )
    }

    /// The binary label, which sorts as the time does.
    pub const fn to_bytes(self) -> [u8; 12] {
        let mut label = [0; 12];
        let (secs, nanos) = label.split_at_mut(8);
        secs.copy_from_slice(&self.secs.to_bytes());
        nanos.copy_from_slice(&self.nanos.to_be_bytes());
        label
    }

    /// Reads `@` and 24 hexadecimal digits, or the 16 of a whole second.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        let mut reader = Reader::new(text.as_bytes());
        let secs = tri!(Tai64::read(&mut reader));
        let start = reader.position();
        match (
            if reader.is_done() {
                Some(0)
            } else {
                reader.digits(16, 8)
            },
            reader.is_done(),
        ) {
            (Some(nanos @ ..NANOS_PER_SEC), true) => Ok(Self { secs, nanos }),
            (Some(_), true) => Err(ErrorKind::Nanosecond.at(start)),
            _ => Err(ErrorKind::Label.at(reader.position())),
        }
    }

    /// `nanos` is below two seconds.
    const fn carrying(self, secs: i128, nanos: u32) -> Option<Self> {
        let carry = nanos >= NANOS_PER_SEC;
        let secs = secs + carry as i128;
        match self.secs.checked_add(secs as i64) {
            Some(sum) if secs as i64 as i128 == secs => Some(Self {
                secs: sum,
                nanos: nanos - carry as u32 * NANOS_PER_SEC,
            }),
            _ => None,
        }
    }

    /// `duration` later, or `None` past [`Tai64N::LAST`].
    #[must_use]
    pub const fn checked_add(self, duration: Duration) -> Option<Self> {
        self.carrying(
            duration.as_secs() as i128,
            self.nanos + duration.subsec_nanos(),
        )
    }

    /// `duration` earlier, or `None` before [`Tai64N::FIRST`].
    #[must_use]
    pub const fn checked_sub(self, duration: Duration) -> Option<Self> {
        self.carrying(
            -1 - duration.as_secs() as i128,
            self.nanos + NANOS_PER_SEC - duration.subsec_nanos(),
        )
    }

    /// `nanos` later, or earlier if that is negative. `None` outside the range.
    #[must_use]
    pub const fn checked_add_nanos(self, nanos: i128) -> Option<Self> {
        let second = NANOS_PER_SEC as i128;
        self.carrying(
            nanos.div_euclid(second),
            self.nanos + nanos.rem_euclid(second) as u32,
        )
    }

    /// `duration` later, or [`Tai64N::LAST`].
    #[must_use]
    pub const fn saturating_add(self, duration: Duration) -> Self {
        match self.checked_add(duration) {
            Some(time) => time,
            None => Self::LAST,
        }
    }

    /// `duration` earlier, or [`Tai64N::FIRST`].
    #[must_use]
    pub const fn saturating_sub(self, duration: Duration) -> Self {
        match self.checked_sub(duration) {
            Some(time) => time,
            None => Self::FIRST,
        }
    }

    /// The time since `earlier`, leap seconds included, or `None` if that is later.
    pub const fn checked_duration_since(self, earlier: Self) -> Option<Duration> {
        match self.secs.secs_since(earlier.secs) {
            secs @ 0.. => {
                Duration::new(secs as u64, self.nanos).checked_sub(Duration::new(0, earlier.nanos))
            }
            _ => None,
        }
    }

    /// The nanoseconds from `other` to this time, negative if `other` is later.
    pub const fn nanos_since(self, other: Self) -> i128 {
        self.secs.secs_since(other.secs) as i128 * NANOS_PER_SEC as i128 + self.nanos as i128
            - other.nanos as i128
    }
}

impl From<Tai64> for Tai64N {
    fn from(secs: Tai64) -> Self {
        Self { secs, nanos: 0 }
    }
}

impl fmt::Display for Tai64N {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:08x}", self.secs, self.nanos)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Tai64N {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{}{=u32:08x}", self.secs, self.nanos)
    }
}

debug_as_display!(Tai64N);
text_form!(Tai64N, "a TAI64N label");
