//! Days of the proleptic Gregorian calendar.

use super::{Error, ErrorKind};

/// The Gregorian calendar repeats every 400 years, an era, which is also a whole number of weeks.
pub(super) const DAYS_PER_ERA: u32 = 146_097;
/// Days from 0000-03-01, when an era starts, to 1970-01-01.
pub(super) const ERA_TO_UNIX: i64 = 719_468;
const UNIX_CJD: i64 = 2_440_588;

named_enum! {
    /// A day of the week.
    Weekday {
        /// Day 1.
        Monday => "Monday",
        /// Day 2.
        Tuesday => "Tuesday",
        /// Day 3.
        Wednesday => "Wednesday",
        /// Day 4.
        Thursday => "Thursday",
        /// Day 5.
        Friday => "Friday",
        /// Day 6.
        Saturday => "Saturday",
        /// Day 7.
        Sunday => "Sunday",
    }
}

impl Weekday {
    pub(super) const ALL: [Self; 7] = {
        use Weekday::*;
        [
            Monday, Tuesday, Wednesday, Thursday, Friday, Saturday, Sunday,
        ]
    };

    /// Its number in ISO 8601: 1 for Monday to 7 for Sunday.
    pub const fn number(self) -> u8 {
        self as u8 + 1
    }
}

/// A day of the proleptic Gregorian calendar, in any year that fits an `i32`. There is a year 0.
///
/// ```
/// use netloom::time::{Date, Weekday};
///
/// let date: Date = "2000-01-01".parse()?;
/// assert_eq!((date.cjd(), date.weekday()), (2_451_545, Weekday::Saturday));
/// assert_eq!(date.checked_add_days(59), Some(Date::new(2000, 2, 29)?));
/// assert!(Date::new(1900, 2, 29).is_err());
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Date {
    year: i32,
    month: u8,
    day: u8,
}

impl Date {
    /// The first day of the year `i32::MIN`.
    pub const MIN: Self = Self {
        year: i32::MIN,
        month: 1,
        day: 1,
    };
    /// The last day of the year `i32::MAX`.
    pub const MAX: Self = Self {
        year: i32::MAX,
        month: 12,
        day: 31,
    };
    /// 1970-01-01.
    pub const UNIX_EPOCH: Self = Self {
        year: 1970,
        month: 1,
        day: 1,
    };

    /// Checks a date. Months and days count from 1.
    pub const fn new(year: i32, month: u8, day: u8) -> Result<Self, Error> {
        let date = Self { year, month, day };
        if month < 1 || month > 12 {
            Err(ErrorKind::Month.error())
        } else if day < 1 || day > date.days_in_month() {
            Err(ErrorKind::Day.error())
        } else {
            Ok(date)
        }
    }

    /// The date with this Chronological Julian Day. Day 0 is -4713-11-24.
    pub const fn from_cjd(cjd: i64) -> Result<Self, Error> {
        Self::from_unix_days(cjd.saturating_sub(UNIX_CJD))
    }

    /// The date `days` after 1970-01-01.
    pub const fn from_unix_days(days: i64) -> Result<Self, Error> {
        if days < Self::MIN.unix_days() || days > Self::MAX.unix_days() {
            return Err(ErrorKind::OutOfRange.error());
        }
        let (days, era) = (days + ERA_TO_UNIX, DAYS_PER_ERA as i64);
        let (year, month, day) = civil(days.rem_euclid(era) as u32);
        let year = (days.div_euclid(era) * 400 + year as i64) as i32;
        Ok(Self { year, month, day })
    }

    /// The date that is day `day_of_year` of `year`, counting from 1.
    pub const fn from_day_of_year(year: i32, day_of_year: u16) -> Result<Self, Error> {
        match (Self {
            year,
            month: 1,
            day: 1,
        })
        .checked_add_days(day_of_year as i64 - 1)
        {
            Some(date) if date.year == year => Ok(date),
            _ => Err(ErrorKind::Day.error()),
        }
    }

    /// The year. 1 BC is 0.
    pub const fn year(self) -> i32 {
        self.year
    }

    /// The month, from 1 to 12.
    pub const fn month(self) -> u8 {
        self.month
    }

    /// The day of the month, from 1.
    pub const fn day(self) -> u8 {
        self.day
    }

    /// The Chronological Julian Day.
    pub const fn cjd(self) -> i64 {
        self.unix_days() + UNIX_CJD
    }

    /// Days since 1970-01-01.
    pub const fn unix_days(self) -> i64 {
        // Years start in March here, so that the leap day comes last.
        let (mut era, mut year) = (self.year.div_euclid(400), self.year.rem_euclid(400) as u32);
        if self.month < 3 {
            (era, year) = if year == 0 {
                (era - 1, 399)
            } else {
                (era, year - 1)
            };
        }
        let month = (self.month as u32 + 9) % 12;
        let day = year * 365 + year / 4 - year / 100 + (153 * month + 2) / 5 + self.day as u32 - 1;
        era as i64 * DAYS_PER_ERA as i64 + day as i64 - ERA_TO_UNIX
    }

    /// The day of the week.
    pub const fn weekday(self) -> Weekday {
        // The same date in the first eras, which needs no 64-bit division.
        let near = Self {
            year: self.year.rem_euclid(400),
            ..self
        };
        Weekday::ALL[near.cjd() as usize % 7]
    }

    /// The day of the year, from 1 to 366.
    pub const fn day_of_year(self) -> u16 {
        self.days_since(Self {
            month: 1,
            day: 1,
            ..self
        }) as u16
            + 1
    }

    /// Whether its year has a 29 February.
    pub const fn in_leap_year(self) -> bool {
        self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0)
    }

    /// The length of its month.
    pub const fn days_in_month(self) -> u8 {
        match self.month {
            2 => 28 + self.in_leap_year() as u8,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    /// `days` later, or earlier if that is negative. `None` outside [`Date::MIN`] to [`Date::MAX`].
    #[must_use]
    pub const fn checked_add_days(self, days: i64) -> Option<Self> {
        match Self::from_unix_days(self.unix_days().saturating_add(days)) {
            Ok(date) => Some(date),
            Err(_) => None,
        }
    }

    /// The days from `other` to this date, negative if `other` is later.
    pub const fn days_since(self, other: Self) -> i64 {
        self.unix_days() - other.unix_days()
    }
}

/// The years since an era started, the month and the day, `days` after that start.
pub(super) const fn civil(days: u32) -> (u32, u8, u8) {
    // In quarter days, a century and a year each have a constant length.
    let quarters = 4 * days + 3;
    let (century, quarters) = (quarters / DAYS_PER_ERA, (quarters % DAYS_PER_ERA) | 3);
    let (year, day) = (100 * century + quarters / 1461, quarters % 1461 / 4);
    // From March on, every five months have 153 days.
    let month = (5 * day + 2) / 153;
    let day = (day - (153 * month + 2) / 5 + 1) as u8;
    match month {
        ..10 => (year, month as u8 + 3, day),
        _ => (year + 1, month as u8 - 9, day),
    }
}
