//! The table of leap seconds, which relates UTC to TAI.

use super::{Date, DateTime, SECS_PER_DAY};

/// TAI - UTC in 1972, when leap seconds began. It is taken to hold for all earlier times.
pub(super) const FIRST_OFFSET: i32 = 10;

/// A change of TAI - UTC, at the start of a month.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Leap {
    pub(super) unix_day: i32,
    pub(super) offset: i32,
}

impl Leap {
    /// The Unix time of the midnight that follows the leap second.
    pub const fn unix_time(self) -> i64 {
        self.unix_day as i64 * SECS_PER_DAY
    }

    /// TAI - UTC from then on, in seconds.
    pub const fn offset(self) -> i32 {
        self.offset
    }
}

/// A table of leap seconds, and the time until which it is known to be complete.
///
/// After its expiry conversions go on with the last offset: ask [`covers`](Self::covers) where a
/// second matters, and load a newer table with [`parse`](Self::parse).
///
/// ```
/// use netloom::time::LeapSeconds;
///
/// let table = LeapSeconds::BUILT_IN;
/// assert_eq!((table.offset_at(0), table.offset_at(1_700_000_000)), (10, 37));
/// assert!(table.covers(1_700_000_000) && !table.covers(4_000_000_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LeapSeconds<'a> {
    /// In order, each one second from the one before.
    pub(super) leaps: &'a [Leap],
    pub(super) expires: i64,
}

/// The year and month that follow each leap second so far. All have added a second.
#[rustfmt::skip]
const MONTHS: [(i32, u8); 27] = [
    (1972, 7), (1973, 1), (1974, 1), (1975, 1), (1976, 1), (1977, 1), (1978, 1), (1979, 1), (1980, 1),
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
];

const LEAPS: [Leap; MONTHS.len()] = {
    let mut leaps = [Leap {
        unix_day: 0,
        offset: 0,
    }; MONTHS.len()];
    let mut index = 0;
    while index < leaps.len() {
        leaps[index].unix_day = unix_day(MONTHS[index].0, MONTHS[index].1, 1) as i32;
        leaps[index].offset = FIRST_OFFSET + 1 + index as i32;
        index += 1;
    }
    leaps
};

/// Runs only at compile time.
const fn unix_day(year: i32, month: u8, day: u8) -> i64 {
    match Date::new(year, month, day) {
        Ok(date) => date.unix_days(),
        Err(_) => panic!("the built-in table has an invalid date"),
    }
}

impl LeapSeconds<'static> {
    /// The IERS's table as of this release. It expires on 2027-06-28.
    pub const BUILT_IN: Self = Self {
        leaps: &LEAPS,
        expires: unix_day(2027, 6, 28) * SECS_PER_DAY,
    };

    /// No leap seconds, so a TAI64 label is 2^62 + 10 + Unix time. That is not TAI, but it is what
    /// daemontools writes on a system whose clock keeps Unix time.
    pub const DAEMONTOOLS: Self = Self {
        leaps: &[],
        expires: i64::MAX,
    };
}

impl<'a> LeapSeconds<'a> {
    /// The leap seconds, earliest first.
    pub const fn leaps(self) -> &'a [Leap] {
        self.leaps
    }

    /// When it expires, if ever.
    pub const fn expires(self) -> Option<DateTime> {
        match DateTime::from_unix(self.expires, 0) {
            Ok(time) => Some(time),
            Err(_) => None,
        }
    }

    /// Whether this Unix time is before its expiry.
    pub const fn covers(self, unix_secs: i64) -> bool {
        unix_secs < self.expires
    }

    /// TAI - UTC at this Unix time, in seconds.
    pub const fn offset_at(self, unix_secs: i64) -> i32 {
        let mut leaps = self.leaps;
        while let [earlier @ .., last] = leaps {
            if last.unix_time() <= unix_secs {
                return last.offset;
            }
            leaps = earlier;
        }
        FIRST_OFFSET
    }

    /// The length of `date` in seconds: 86,401 if it ends in a leap second.
    pub const fn seconds_in(self, date: Date) -> u32 {
        let start = date.unix_days() * SECS_PER_DAY;
        (SECS_PER_DAY as i32 + self.offset_at(start + SECS_PER_DAY) - self.offset_at(start)) as u32
    }

    /// The Unix time at TAI seconds since 1970, and whether it is being repeated for a leap second.
    pub(super) const fn utc_of(self, tai: i64) -> (i64, bool) {
        let (mut leaps, mut offset, mut next_midnight) = (self.leaps, FIRST_OFFSET, i64::MAX);
        while let [earlier @ .., last] = leaps {
            if last.unix_time() + last.offset as i64 <= tai {
                offset = last.offset;
                break;
            }
            (leaps, next_midnight) = (earlier, last.unix_time());
        }
        let unix = tai - offset as i64;
        let leaping = unix == next_midnight;
        (unix - leaping as i64, leaping)
    }
}
