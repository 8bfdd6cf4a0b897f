//! Whole seconds of International Atomic Time.

use core::fmt;
use core::ops::Sub;

use super::{Error, ErrorKind, LeapSeconds};
use crate::text::Reader;

/// A second of TAI, within some 146 billion years of 1970.
///
/// Its label is 2^62 plus the seconds since 1970-01-01 00:00:00 TAI.
///
/// ```
/// use netloom::time::{LeapSeconds, Tai64};
///
/// let second = Tai64::from_unix(0, LeapSeconds::BUILT_IN)?;
/// assert_eq!(second.to_string(), "@400000000000000a");
/// assert_eq!(second - Tai64::EPOCH, 10);
/// assert_eq!(Tai64::LAST.checked_add(1), None);
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tai64(
    /// The label, which is never negative.
    i64,
);

impl Tai64 {
    /// The earliest second, with the label 0.
    pub const FIRST: Self = Self(0);
    /// The first second of 1970 in TAI.
    pub const EPOCH: Self = Self(1 << 62);
    /// The latest second, with the label 2^63 - 1.
    pub const LAST: Self = Self(i64::MAX);

    /// The second that is `secs` after [`Tai64::EPOCH`].
    pub const fn from_secs(secs: i64) -> Result<Self, Error> {
        match Self::EPOCH.checked_add(secs) {
            Some(second) => Ok(second),
            None => Err(ErrorKind::OutOfRange.error()),
        }
    }

    /// Seconds since [`Tai64::EPOCH`].
    pub const fn as_secs(self) -> i64 {
        self.secs_since(Self::EPOCH)
    }

    /// The second at this Unix time.
    pub const fn from_unix(secs: i64, leaps: LeapSeconds<'_>) -> Result<Self, Error> {
        Self::from_secs(secs.saturating_add(leaps.offset_at(secs) as i64))
    }

    /// Unix time. A leap second repeats the number of the second before it.
    pub const fn to_unix(self, leaps: LeapSeconds<'_>) -> i64 {
        leaps.utc_of(self.as_secs()).0
    }

    /// Reads the binary label.
    pub const fn from_bytes(label: [u8; 8]) -> Result<Self, Error> {
        match i64::from_be_bytes(label) {
            label @ 0.. => Ok(Self(label)),
            _ => Err(ErrorKind::ReservedLabel.error()),
        }
    }

    /// The binary label, which sorts as the time does.
    pub const fn to_bytes(self) -> [u8; 8] {
        self.0.to_be_bytes()
    }

    /// Reads `@` and 16 hexadecimal digits.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        let mut reader = Reader::new(text.as_bytes());
        let second = tri!(Self::read(&mut reader));
        match reader.is_done() {
            true => Ok(second),
            false => Err(ErrorKind::Label.at(reader.position())),
        }
    }

    pub(super) const fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        if reader.eat(b'@')
            && let Some(high) = reader.digits(16, 8)
            && let Some(low) = reader.digits(16, 8)
        {
            return match (high as i64) << 32 | low as i64 {
                label @ 0.. => Ok(Self(label)),
                _ => Err(ErrorKind::ReservedLabel.at(1)),
            };
        }
        Err(ErrorKind::Label.at(reader.position()))
    }

    /// `secs` later, or earlier if that is negative. `None` outside the range.
    #[must_use]
    pub const fn checked_add(self, secs: i64) -> Option<Self> {
        match self.0.checked_add(secs) {
            Some(label @ 0..) => Some(Self(label)),
            _ => None,
        }
    }

    /// `secs` later or earlier, but not past [`Tai64::FIRST`] or [`Tai64::LAST`].
    #[must_use]
    pub const fn saturating_add(self, secs: i64) -> Self {
        match self.0.saturating_add(secs) {
            label @ 0.. => Self(label),
            _ => Self::FIRST,
        }
    }

    /// The seconds from `other` to this one, which always fit. So does `self - other`.
    pub const fn secs_since(self, other: Self) -> i64 {
        self.0 - other.0
    }
}

impl Sub for Tai64 {
    type Output = i64;

    fn sub(self, other: Self) -> i64 {
        self.secs_since(other)
    }
}

impl fmt::Display for Tai64 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "@{:016x}", self.0)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Tai64 {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "@{=u64:016x}", self.0 as u64)
    }
}

debug_as_display!(Tai64);
text_form!(Tai64, "a TAI64 label");
