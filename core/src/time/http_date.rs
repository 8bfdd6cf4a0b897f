//! The dates of HTTP's header fields (RFC 9110, section 5.6.7).

use core::fmt;

use super::date::{DAYS_PER_ERA, ERA_TO_UNIX, civil};
use super::date_time::{clock, unix};
use super::rfc3339::{digits, end, time_of_day};
use super::{Date, DateTime, Error, ErrorKind, SECS_PER_DAY, Weekday};
use crate::text::Reader;

const DAYS: [[u8; 3]; 7] = [
    *b"Mon", *b"Tue", *b"Wed", *b"Thu", *b"Fri", *b"Sat", *b"Sun",
];
const MONTHS: [[u8; 3]; 12] = [
    *b"Jan", *b"Feb", *b"Mar", *b"Apr", *b"May", *b"Jun", *b"Jul", *b"Aug", *b"Sep", *b"Oct",
    *b"Nov", *b"Dec",
];

/// A whole second in the years 0 to 9999, as in `Date` and `Last-Modified`.
///
/// ```
/// use netloom::time::HttpDate;
///
/// let date = HttpDate::from_unix(784_111_777)?;
/// assert_eq!(&date.to_bytes(), b"Sun, 06 Nov 1994 08:49:37 GMT");
/// assert_eq!(HttpDate::parse("Sunday, 06-Nov-94 08:49:37 GMT")?, date);
/// assert_eq!(HttpDate::parse("Sun Nov  6 08:49:37 1994")?, date);
/// # Ok::<(), netloom::time::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HttpDate(i64);

impl HttpDate {
    /// The first second of the year 0.
    pub const MIN: Self = Self(-62_167_219_200);
    /// The last second of the year 9999.
    pub const MAX: Self = Self(253_402_300_799);
    /// The length of an IMF-fixdate.
    pub const LEN: usize = 29;

    /// The date at `secs` of Unix time.
    pub const fn from_unix(secs: i64) -> Result<Self, Error> {
        match Self::MIN.0 <= secs && secs <= Self::MAX.0 {
            true => Ok(Self(secs)),
            false => Err(ErrorKind::OutOfRange.error()),
        }
    }

    /// The date that a clock's time since 1970 falls in.
    pub const fn from_unix_time(since_epoch: core::time::Duration) -> Result<Self, Error> {
        Self::from_unix(0i64.saturating_add_unsigned(since_epoch.as_secs()))
    }

    /// Seconds of Unix time.
    pub const fn to_unix(self) -> i64 {
        self.0
    }

    /// The IMF-fixdate. It needs neither `core::fmt` nor 64-bit division.
    pub const fn to_bytes(self) -> [u8; Self::LEN] {
        // Counted from the era before the year 0, in units of 128 s, the time fits in 32 bits.
        let secs = (self.0 + (ERA_TO_UNIX + DAYS_PER_ERA as i64) * SECS_PER_DAY) as u64;
        let (units, units_per_day) = ((secs >> 7) as u32, SECS_PER_DAY as u32 >> 7);
        let days = units / units_per_day;
        let [hour, minute, second] = clock((units % units_per_day) << 7 | secs as u32 & 127);
        let (year, month, day) = civil(days);
        let year = year - 400;

        let mut text = *b"Www, 00 Mmm 0000 00:00:00 GMT";
        // An era starts on a Wednesday.
        [text[0], text[1], text[2]] = DAYS[(days as usize + 2) % 7];
        [text[5], text[6]] = two_digits(day);
        [text[8], text[9], text[10]] = MONTHS[(month as usize - 1) % 12];
        [text[12], text[13]] = two_digits((year / 100) as u8);
        [text[14], text[15]] = two_digits((year % 100) as u8);
        [text[17], text[18]] = two_digits(hour);
        [text[20], text[21]] = two_digits(minute);
        [text[23], text[24]] = two_digits(second);
        text
    }

    /// Reads any of the three forms. A two-digit year is taken to be from 1970 to 2069.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        Self::read(text, None)
    }

    /// The same with a clock: a two-digit year is the latest that puts the date at most 50 years
    /// after `now`, as RFC 9110 asks.
    pub const fn parse_at(text: &str, now: Self) -> Result<Self, Error> {
        Self::read(text, Some(tri!(DateTime::from_unix(now.0, 0))))
    }

    const fn read(text: &str, now: Option<DateTime>) -> Result<Self, Error> {
        let reader = &mut Reader::new(text.as_bytes());
        let weekday = tri!(name(reader, &DAYS));
        let (fields, day_position) = match reader.eat(b' ') {
            true => (tri!(asctime(reader)), "Sun Nov ".len()),
            false => {
                let rfc_850 = !reader.eat(b',');
                if rfc_850 {
                    tri!(literal(
                        reader,
                        Weekday::ALL[weekday].as_str().as_bytes().split_at(3).1
                    ));
                    tri!(literal(reader, b","));
                }
                let position = reader.position() + 1;
                let mut fields = tri!(day_first(reader, rfc_850));
                if rfc_850 {
                    fields.add_century(now);
                }
                (fields, position)
            }
        };
        tri!(end(reader));
        let Ok(date) = Date::new(fields.year, fields.month, fields.day) else {
            return Err(ErrorKind::Day.at(day_position));
        };
        if date.weekday() as usize != weekday {
            return Err(ErrorKind::WrongWeekday.at(0));
        }
        let [hour, minute, second] = fields.time;
        Self::from_unix(unix(
            date.unix_days(),
            hour as i32,
            minute as i32,
            second as i32,
        ))
    }
}

const fn two_digits(value: u8) -> [u8; 2] {
    [b'0' + value / 10, b'0' + value % 10]
}

struct Fields {
    year: i32,
    month: u8,
    day: u8,
    time: [u8; 3],
}

impl Fields {
    const fn add_century(&mut self, now: Option<DateTime>) {
        let last_year = match now {
            None => 2069,
            Some(now) => {
                let (date, [hour, minute, second]) = (now.date(), self.time);
                let own = [0, 0, 0, self.month, self.day, hour, minute, second];
                let limit = [
                    0,
                    0,
                    0,
                    date.month(),
                    date.day(),
                    now.hour(),
                    now.minute(),
                    now.second(),
                ];
                date.year() + 50 - (u64::from_be_bytes(own) > u64::from_be_bytes(limit)) as i32
            }
        };
        self.year = last_year - (last_year - self.year).rem_euclid(100);
    }
}

/// Reads ` 06 Nov 1994 08:49:37 GMT` or ` 06-Nov-94 08:49:37 GMT`.
const fn day_first(reader: &mut Reader<'_>, rfc_850: bool) -> Result<Fields, Error> {
    let (separator, year_digits) = if rfc_850 { (b"-", 2) } else { (b" ", 4) };
    tri!(literal(reader, b" "));
    let day = tri!(digits(reader, 2)) as u8;
    tri!(literal(reader, separator));
    let month = tri!(name(reader, &MONTHS)) as u8 + 1;
    tri!(literal(reader, separator));
    let year = tri!(digits(reader, year_digits)) as i32;
    let time = tri!(time(reader));
    tri!(literal(reader, b"GMT"));
    Ok(Fields {
        year,
        month,
        day,
        time,
    })
}

/// Reads `Nov  6 08:49:37 1994`.
const fn asctime(reader: &mut Reader<'_>) -> Result<Fields, Error> {
    let month = tri!(name(reader, &MONTHS)) as u8 + 1;
    tri!(literal(reader, b" "));
    let day_digits = if reader.eat(b' ') { 1 } else { 2 };
    let day = tri!(digits(reader, day_digits)) as u8;
    let time = tri!(time(reader));
    let year = tri!(digits(reader, 4)) as i32;
    Ok(Fields {
        year,
        month,
        day,
        time,
    })
}

/// Reads a time of day between spaces. A leap second counts as the one before it.
const fn time(reader: &mut Reader<'_>) -> Result<[u8; 3], Error> {
    tri!(literal(reader, b" "));
    let time = match time_of_day(reader) {
        Ok([23, 59, 60]) => [23, 59, 59],
        Ok([_, _, 60]) => return Err(ErrorKind::Second.at(reader.position() - 2)),
        Err(error) if matches!(error.kind(), ErrorKind::ExpectedSeparator) => {
            return Err(ErrorKind::HttpDate.at(reader.position()));
        }
        other => tri!(other),
    };
    tri!(literal(reader, b" "));
    Ok(time)
}

const fn literal(reader: &mut Reader<'_>, mut expected: &[u8]) -> Result<(), Error> {
    while let [byte, rest @ ..] = expected {
        if !reader.eat(*byte) {
            return Err(ErrorKind::HttpDate.at(reader.position()));
        }
        expected = rest;
    }
    Ok(())
}

/// Reads one of `names`, and returns its index.
const fn name(reader: &mut Reader<'_>, names: &[[u8; 3]]) -> Result<usize, Error> {
    let mut index = 0;
    while index < names.len() {
        let mut ahead = *reader;
        if literal(&mut ahead, &names[index]).is_ok() {
            *reader = ahead;
            return Ok(index);
        }
        index += 1;
    }
    Err(ErrorKind::HttpDate.at(reader.position()))
}

/// Drops the fraction of the second.
impl TryFrom<DateTime> for HttpDate {
    type Error = Error;

    fn try_from(time: DateTime) -> Result<Self, Error> {
        Self::from_unix(time.to_unix())
    }
}

impl From<HttpDate> for DateTime {
    fn from(date: HttpDate) -> Self {
        // Every HTTP date is in range.
        Self::from_unix(date.0, 0).unwrap_or(Self::UNIX_EPOCH)
    }
}

impl fmt::Display for HttpDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(str::from_utf8(&self.to_bytes()).map_err(|_| fmt::Error)?)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for HttpDate {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}", self.to_bytes().as_slice())
    }
}

debug_as_display!(HttpDate);
text_form!(HttpDate, "an HTTP date");
