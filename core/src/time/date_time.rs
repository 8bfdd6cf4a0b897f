//! A date and a time of day in UTC.

use super::{Date, Error, ErrorKind, LeapSeconds, NANOS_PER_SEC, SECS_PER_DAY, Tai64, Tai64N};

/// A date and time in UTC, to the nanosecond. Its text is RFC 3339.
///
/// It can be 23:59:60 on the last day of any month, since tables of leap seconds grow.
/// [`to_tai`](Self::to_tai) checks that second against a table.
///
/// ```
/// use netloom::time::DateTime;
///
/// let time: DateTime = "1996-12-19T16:39:57-08:00".parse()?;
/// assert_eq!(time.to_string(), "1996-12-20T00:39:57Z");
/// assert_eq!(DateTime::from_unix(time.to_unix(), 0)?, time);
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DateTime {
    date: Date,
    hour: u8,
    minute: u8,
    second: u8,
    nanosecond: u32,
}

impl DateTime {
    /// 1970-01-01T00:00:00Z.
    pub const UNIX_EPOCH: Self = Self {
        date: Date::UNIX_EPOCH,
        hour: 0,
        minute: 0,
        second: 0,
        nanosecond: 0,
    };

    /// Checks a time of day on `date`.
    pub const fn new(date: Date, hour: u8, minute: u8, second: u8) -> Result<Self, Error> {
        let may_leap = hour == 23 && minute == 59 && date.day() == date.days_in_month();
        match (hour, minute) {
            (24.., _) => Err(ErrorKind::Hour.error()),
            (_, 60..) => Err(ErrorKind::Minute.error()),
            _ if second > 59 + may_leap as u8 => Err(ErrorKind::Second.error()),
            _ => Ok(Self {
                date,
                hour,
                minute,
                second,
                nanosecond: 0,
            }),
        }
    }

    /// The same second with another fraction.
    pub const fn with_nanosecond(self, nanosecond: u32) -> Result<Self, Error> {
        match nanosecond {
            ..NANOS_PER_SEC => Ok(Self { nanosecond, ..self }),
            _ => Err(ErrorKind::Nanosecond.error()),
        }
    }

    /// Carries fields that are out of range into the next larger, as C's `timegm` does.
    ///
    /// ```
    /// let time = netloom::time::DateTime::normalized(2026, 10, 40, -1, 0, 0)?;
    /// assert_eq!(time.to_string(), "2026-11-08T23:00:00Z");
    /// # Ok::<(), netloom::time::Error>(())
    /// ```
    pub const fn normalized(
        year: i32,
        month: i32,
        day: i32,
        hour: i32,
        minute: i32,
        second: i32,
    ) -> Result<Self, Error> {
        let month = month as i64 - 1;
        let Some(year) = year.checked_add(month.div_euclid(12) as i32) else {
            return Err(ErrorKind::OutOfRange.error());
        };
        let days =
            tri!(Date::new(year, month.rem_euclid(12) as u8 + 1, 1)).unix_days() + day as i64 - 1;
        Self::from_unix(unix(days, hour, minute, second), 0)
    }

    /// The time `secs` and `nanosecond` after 1970, not counting leap seconds.
    pub const fn from_unix(secs: i64, nanosecond: u32) -> Result<Self, Error> {
        let date = tri!(Date::from_unix_days(secs.div_euclid(SECS_PER_DAY)));
        let [hour, minute, second] = clock(secs.rem_euclid(SECS_PER_DAY) as u32);
        Self {
            date,
            hour,
            minute,
            second,
            nanosecond: 0,
        }
        .with_nanosecond(nanosecond)
    }

    /// Whole seconds of Unix time. A leap second repeats the number of the second before it.
    pub const fn to_unix(self) -> i64 {
        let second = self.second - self.is_leap_second() as u8;
        unix(
            self.date.unix_days(),
            self.hour as i32,
            self.minute as i32,
            second as i32,
        )
    }

    /// What UTC reads at `tai`, which is 23:59:60 during a leap second.
    pub const fn from_tai(tai: Tai64N, leaps: LeapSeconds<'_>) -> Result<Self, Error> {
        let (secs, leaping) = leaps.utc_of(tai.secs().as_secs());
        let mut time = tri!(Self::from_unix(secs, tai.subsec_nanos()));
        time.second += leaping as u8;
        Ok(time)
    }

    /// The same moment in TAI. A second that `leaps` says never was is an error.
    pub const fn to_tai(self, leaps: LeapSeconds<'_>) -> Result<Tai64N, Error> {
        let secs = self.to_unix();
        let tai = secs + leaps.offset_at(secs) as i64 + self.is_leap_second() as i64;
        let (back, leaping) = leaps.utc_of(tai);
        if back != secs || leaping != self.is_leap_second() {
            return Err(ErrorKind::NoSuchSecond.error());
        }
        Tai64N::new(tri!(Tai64::from_secs(tai)), self.nanosecond)
    }

    /// The date.
    pub const fn date(self) -> Date {
        self.date
    }

    /// From 0 to 23.
    pub const fn hour(self) -> u8 {
        self.hour
    }

    /// From 0 to 59.
    pub const fn minute(self) -> u8 {
        self.minute
    }

    /// From 0 to 60.
    pub const fn second(self) -> u8 {
        self.second
    }

    /// The fraction of the second.
    pub const fn nanosecond(self) -> u32 {
        self.nanosecond
    }

    /// Whether it is 23:59:60.
    pub const fn is_leap_second(self) -> bool {
        self.second == 60
    }

    /// Moves the date, hour and minute and leaves the second, as a zone's offset does.
    pub(super) const fn shifted(self, minutes: i16) -> Result<Self, Error> {
        let moved = tri!(Self::from_unix(
            self.to_unix() + minutes as i64 * 60,
            self.nanosecond
        ));
        Ok(Self {
            second: self.second,
            ..moved
        })
    }
}

pub(super) const fn unix(days: i64, hour: i32, minute: i32, second: i32) -> i64 {
    days * SECS_PER_DAY + hour as i64 * 3600 + minute as i64 * 60 + second as i64
}

/// The hour, minute and second, `secs` after midnight.
pub(super) const fn clock(secs: u32) -> [u8; 3] {
    [
        (secs / 3600) as u8,
        (secs / 60 % 60) as u8,
        (secs % 60) as u8,
    ]
}
