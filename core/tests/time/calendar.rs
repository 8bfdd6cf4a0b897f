//! Dates and UTC.

use netloom::time::{Date, DateTime, ErrorKind, HttpDate, OffsetDateTime};

use crate::utc;

#[test]
fn known_julian_days() {
    for (year, month, day, cjd) in [
        (-4713, 11, 24, 0),
        (1858, 11, 17, 2_400_001),
        (1970, 1, 1, 2_440_588),
        (2000, 1, 1, 2_451_545),
    ] {
        let date = Date::new(year, month, day).unwrap();
        assert_eq!((date.cjd(), Date::from_cjd(cjd)), (cjd, Ok(date)));
    }
}

#[test]
fn every_day_of_an_era_agrees_with_jiff() {
    let (mut own, mut theirs) = (
        Date::new(-200, 1, 1).unwrap(),
        jiff::civil::date(-200, 1, 1),
    );
    for _ in 0..=146_097 {
        assert_eq!(
            (own.year(), own.month() as i8, own.day() as i8),
            (theirs.year().into(), theirs.month(), theirs.day())
        );
        assert_eq!(
            own.weekday().number() as i8,
            theirs.weekday().to_monday_one_offset()
        );
        assert_eq!(
            (own.day_of_year() as i16, own.days_in_month() as i8),
            (theirs.day_of_year(), theirs.days_in_month())
        );
        (own, theirs) = (own.checked_add_days(1).unwrap(), theirs.tomorrow().unwrap());
    }
}

#[test]
fn the_whole_range_of_years_goes_both_ways() {
    let mut rng = fastrand::Rng::with_seed(5);
    let (first, last) = (Date::MIN.cjd(), Date::MAX.cjd());
    for cjd in (0..20_000)
        .map(|_| rng.i64(first..=last))
        .chain([first, last])
    {
        let date = Date::from_cjd(cjd).unwrap();
        assert_eq!(
            Date::new(date.year(), date.month(), date.day()).map(Date::cjd),
            Ok(cjd)
        );
        assert_eq!(i64::from(date.weekday().number()), cjd.rem_euclid(7) + 1);
        assert_eq!(
            Date::from_day_of_year(date.year(), date.day_of_year()),
            Ok(date)
        );
    }
    for cjd in [i64::MIN, first - 1, last + 1, i64::MAX] {
        assert_eq!(
            Date::from_cjd(cjd).unwrap_err().kind(),
            ErrorKind::OutOfRange
        );
    }
    assert_eq!(
        (
            Date::MAX.checked_add_days(i64::MAX),
            Date::MIN.checked_add_days(-1)
        ),
        (None, None)
    );
    assert!(Date::from_day_of_year(2025, 366).is_err() && Date::from_day_of_year(2025, 0).is_err());
    assert!(DateTime::from_unix(i64::MAX, 0).is_err() && DateTime::from_unix(i64::MIN, 0).is_err());
    assert!(OffsetDateTime::new(DateTime::new(Date::MAX, 23, 59, 0).unwrap(), 1).is_err());
}

#[test]
fn unix_time_and_text_agree_with_jiff() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..10_000 {
        let secs = rng.i64(HttpDate::MIN.to_unix() + 86_400..250_000_000_000);
        let nanos = rng.u32(..1_000_000_000) / 10u32.pow(rng.u32(..10));
        let nanos = nanos - nanos % 10u32.pow(rng.u32(..9));
        let own = DateTime::from_unix(secs, nanos).unwrap();
        let theirs = jiff::Timestamp::new(secs, nanos as i32).unwrap();
        assert_eq!((own.to_string(), own.to_unix()), (theirs.to_string(), secs));
        assert_eq!(format!("{own:.3}"), format!("{theirs:.3}"));

        let minutes = rng.i16(-1439..=1439);
        let offset = jiff::tz::Offset::from_seconds(i32::from(minutes) * 60).unwrap();
        let (local, text) = (
            OffsetDateTime::new(own, minutes).unwrap(),
            theirs.display_with_offset(offset).to_string(),
        );
        assert_eq!(text.parse(), Ok(local));
        assert_eq!(local.to_string(), text.replace("+00:00", "Z"));

        let http = HttpDate::from_unix(secs).unwrap();
        assert_eq!(
            http.to_string(),
            theirs.strftime("%a, %d %b %Y %H:%M:%S GMT").to_string()
        );
        for form in [
            "%a, %d %b %Y %T GMT",
            "%A, %d-%b-%y %T GMT",
            "%a %b %e %T %Y",
        ] {
            // jiff prints two-digit years only near the present.
            let form = form.replace("%y", &format!("{:02}", own.date().year() % 100));
            assert_eq!(
                HttpDate::parse_at(&theirs.strftime(&form).to_string(), http),
                Ok(http)
            );
        }
    }
}

#[test]
fn fields_out_of_range_carry() {
    assert_eq!(
        DateTime::normalized(2024, 14, 0, 24, 60, 61),
        Ok(utc("2025-02-01T01:01:01Z"))
    );
    assert_eq!(
        DateTime::normalized(2024, 0, 1, 0, 0, -1),
        Ok(utc("2023-11-30T23:59:59Z"))
    );
    for end in [i32::MIN, i32::MAX] {
        assert!(DateTime::normalized(end, end, end, end, end, end).is_err());
    }
}
