//! A time together with the offset of the clock that showed it.

use super::{Date, DateTime, Error, ErrorKind};

/// A time in UTC and the offset of a local clock, as RFC 3339 writes it.
///
/// Two values are equal if their offsets are too. Compare [`utc`](Self::utc) for the moment alone.
///
/// ```
/// use netloom::time::OffsetDateTime;
///
/// let time: OffsetDateTime = "1990-12-31T15:59:60-08:00".parse()?;
/// assert_eq!(time.utc().to_string(), "1990-12-31T23:59:60Z");
/// assert_eq!(OffsetDateTime::new(time.utc(), 330)?.to_string(), "1991-01-01T05:29:60+05:30");
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct OffsetDateTime {
    utc: DateTime,
    /// Its leap second need not be at 23:59, so it is never handed out whole.
    pub(super) local: DateTime,
    offset_minutes: i16,
}

impl OffsetDateTime {
    /// `utc` on a clock that is `offset_minutes` ahead of UTC, by less than a day either way.
    pub const fn new(utc: DateTime, offset_minutes: i16) -> Result<Self, Error> {
        if offset_minutes.unsigned_abs() >= 24 * 60 {
            return Err(ErrorKind::Offset.error());
        }
        Ok(Self {
            utc,
            local: tri!(utc.shifted(offset_minutes)),
            offset_minutes,
        })
    }

    /// The time at which such a clock shows this date and time of day.
    pub const fn from_local(
        date: Date,
        hour: u8,
        minute: u8,
        second: u8,
        offset_minutes: i16,
    ) -> Result<Self, Error> {
        // Whether there can be a second 60 depends on the minute in UTC.
        let local = tri!(DateTime::new(date, hour, minute, 0));
        let utc = tri!(local.shifted(offset_minutes.saturating_neg()));
        Self::new(
            tri!(DateTime::new(utc.date(), utc.hour(), utc.minute(), second)),
            offset_minutes,
        )
    }

    /// The moment in UTC. Its second and nanosecond are the local ones too.
    pub const fn utc(self) -> DateTime {
        self.utc
    }

    /// How far the local clock is ahead of UTC.
    pub const fn offset_minutes(self) -> i16 {
        self.offset_minutes
    }

    /// The local date.
    pub const fn date(self) -> Date {
        self.local.date()
    }

    /// The local hour.
    pub const fn hour(self) -> u8 {
        self.local.hour()
    }

    /// The local minute.
    pub const fn minute(self) -> u8 {
        self.local.minute()
    }
}

impl From<DateTime> for OffsetDateTime {
    fn from(utc: DateTime) -> Self {
        Self {
            utc,
            local: utc,
            offset_minutes: 0,
        }
    }
}

impl From<OffsetDateTime> for DateTime {
    fn from(time: OffsetDateTime) -> Self {
        time.utc
    }
}
