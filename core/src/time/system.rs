//! The operating system's wall clock, and conversions with `SystemTime`.

use core::time::Duration;
use std::time::{SystemTime, UNIX_EPOCH};

use super::{DateTime, Error, ErrorKind, HttpDate, LeapSeconds, NANOS_PER_SEC, Tai64, Tai64N};

/// The Unix second that `time` is in, and the nanoseconds within it.
fn split(time: SystemTime) -> (i64, u32) {
    let nanos = match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos() as i128,
        Err(before) => -(before.duration().as_nanos() as i128),
    };
    let second = NANOS_PER_SEC.into();
    // Saturated seconds are out of range for every caller.
    let secs = nanos.div_euclid(second).try_into().unwrap_or(i64::MAX);
    (secs, nanos.rem_euclid(second) as u32)
}

fn join(secs: i64, nanos: u32) -> Result<SystemTime, Error> {
    let whole = Duration::from_secs(secs.unsigned_abs());
    let time = match secs {
        0.. => UNIX_EPOCH.checked_add(whole),
        _ => UNIX_EPOCH.checked_sub(whole),
    };
    time.and_then(|time| time.checked_add(Duration::new(0, nanos)))
        .ok_or(ErrorKind::OutOfRange.error())
}

impl Tai64N {
    /// The time on the system's clock, by the built-in leap seconds.
    pub fn now() -> Result<Self, Error> {
        Self::from_system_time(SystemTime::now(), LeapSeconds::BUILT_IN)
    }

    /// The time at which the system's clock reads `time`.
    pub fn from_system_time(time: SystemTime, leaps: LeapSeconds<'_>) -> Result<Self, Error> {
        let (secs, nanos) = split(time);
        Self::new(Tai64::from_unix(secs, leaps)?, nanos)
    }

    /// What the system's clock reads at this time.
    pub fn to_system_time(self, leaps: LeapSeconds<'_>) -> Result<SystemTime, Error> {
        join(self.secs().to_unix(leaps), self.subsec_nanos())
    }
}

impl Tai64 {
    /// The second of [`Tai64N::now`].
    pub fn now() -> Result<Self, Error> {
        Tai64N::now().map(Tai64N::secs)
    }
}

impl DateTime {
    /// The time on the system's clock.
    pub fn now() -> Result<Self, Error> {
        SystemTime::now().try_into()
    }
}

impl TryFrom<SystemTime> for DateTime {
    type Error = Error;

    fn try_from(time: SystemTime) -> Result<Self, Error> {
        let (secs, nanos) = split(time);
        Self::from_unix(secs, nanos)
    }
}

impl TryFrom<DateTime> for SystemTime {
    type Error = Error;

    fn try_from(time: DateTime) -> Result<Self, Error> {
        join(time.to_unix(), time.nanosecond())
    }
}

/// Drops the fraction of the second.
impl TryFrom<SystemTime> for HttpDate {
    type Error = Error;

    fn try_from(time: SystemTime) -> Result<Self, Error> {
        Self::from_unix(split(time).0)
    }
}

impl TryFrom<HttpDate> for SystemTime {
    type Error = Error;

    fn try_from(date: HttpDate) -> Result<Self, Error> {
        join(date.to_unix(), 0)
    }
}
