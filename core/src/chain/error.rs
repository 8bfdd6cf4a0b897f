//! Why an operation on a pool, segment, chain or queue was refused.

#![forbid(unsafe_code)]

use core::fmt;
use core::ops::{Bound, Range, RangeBounds};

/// Why an operation was refused. The value it was tried on is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// A position lies past the end of the data, or a range starts past its own end.
    OutOfRange {
        /// The position asked for.
        position: usize,
        /// The last position that would do.
        end: usize,
    },
    /// The chain or queue has no place for another segment.
    Full {
        /// How many segments it can hold.
        capacity: usize,
    },
    /// The pool has no free block. Retry once one has been released.
    Exhausted,
    /// The bytes do not fit in the block, its headroom or tailroom, or the buffer given.
    NoRoom {
        /// How many bytes had to fit.
        needed: usize,
        /// How many would.
        room: usize,
    },
    /// The bytes are borrowed, or another segment shares their block.
    ReadOnly,
    /// A value's formatting trait reported an error of its own.
    Format,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfRange { position, end } => {
                write!(f, "position {position} is past the end at {end}")
            }
            Self::Full { capacity } => write!(f, "more than {capacity} segments"),
            Self::Exhausted => f.write_str("the pool has no free block"),
            Self::NoRoom { needed, room } => write!(f, "{needed} bytes do not fit in {room}"),
            Self::ReadOnly => f.write_str("the bytes are borrowed or shared"),
            Self::Format => f.write_str("a value could not be formatted"),
        }
    }
}

impl core::error::Error for Error {}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Io;
        match self {
            Self::OutOfRange { .. } | Self::Format => Io::InvalidInput,
            Self::Full { .. } | Self::Exhausted | Self::NoRoom { .. } => Io::OutOfMemory,
            Self::ReadOnly => Io::PermissionDenied,
        }
    }
}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::new(embedded_io::Error::kind(&error).into(), error)
    }
}

/// An [`Error`], with the value that was offered. `?` turns it into the plain error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Rejected<T> {
    /// Why it was not taken.
    pub error: Error,
    /// What was offered, unchanged.
    pub value: T,
}

impl<T> From<Rejected<T>> for Error {
    fn from(rejected: Rejected<T>) -> Self {
        rejected.error
    }
}

impl<T> fmt::Display for Rejected<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl<T: fmt::Debug> core::error::Error for Rejected<T> {}

/// Refuses a `position` past `end`.
#[inline]
pub(super) fn check_position(position: usize, end: usize) -> Result<(), Error> {
    if position > end {
        return Err(Error::OutOfRange { position, end });
    }
    Ok(())
}

/// Refuses `needed` bytes where there is `room` for fewer.
#[inline]
pub(super) fn check_room(needed: usize, room: usize) -> Result<(), Error> {
    if needed > room {
        return Err(Error::NoRoom { needed, room });
    }
    Ok(())
}

/// Resolves `range` within `len` bytes.
#[inline]
pub(super) fn check_range(
    range: impl RangeBounds<usize>,
    len: usize,
) -> Result<Range<usize>, Error> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => len,
    };
    check_position(end, len)?;
    check_position(start, end)?;
    Ok(start..end)
}

/// Refuses `more` segments where `used` of `capacity` places are taken.
#[inline]
pub(super) fn check_places(more: usize, used: usize, capacity: usize) -> Result<(), Error> {
    if more > capacity - used {
        return Err(Error::Full { capacity });
    }
    Ok(())
}
