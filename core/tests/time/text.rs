//! What the parsers refuse, and the corners of their forms.

use netloom::time::ErrorKind::{self, *};
use netloom::time::{self, DateTime, Error, Tai64, Tai64N};

use crate::utc;

#[track_caller]
fn refuses<T: std::fmt::Debug>(
    parse: fn(&str) -> Result<T, Error>,
    cases: &[(&str, ErrorKind, usize)],
) {
    for &(text, kind, position) in cases {
        let error = parse(text).unwrap_err();
        assert_eq!(
            (error.kind(), error.position()),
            (kind, Some(position)),
            "{text}"
        );
    }
}

#[test]
fn rfc_3339_faults() {
    refuses(
        DateTime::parse,
        &[
            ("2025-00-01T00:00:00Z", Month, 5),
            ("2025-02-29T00:00:00Z", Day, 8),
            ("2025-1-01T00:00:00Z", ExpectedDigit, 6),
            ("2025-01-01", ExpectedSeparator, 10),
            ("2025-01-01T24:00:00Z", Hour, 11),
            ("2025-01-01T00:60:00Z", Minute, 14),
            ("2025-01-01T23:59:60Z", Second, 17),
            ("2016-12-31T23:59:60+01:00", Second, 17),
            ("2025-01-01T00:00:00.Z", ExpectedDigit, 20),
            ("2025-01-01T00:00:00", ExpectedOffset, 19),
            ("2025-01-01T00:00:00+0100", ExpectedOffset, 19),
            ("2025-01-01T00:00:00+24:00", Offset, 20),
            ("2025-01-01T00:00:00Z ", TrailingText, 20),
        ],
    );
    assert_eq!(
        utc("2025-01-01 00:00:00.9999999999z").nanosecond(),
        999_999_999
    );
    assert_eq!(
        utc("0000-01-01T00:00:00+00:01").to_string(),
        "-0001-12-31T23:59:00Z"
    );
}

#[test]
fn label_faults() {
    refuses(
        Tai64N::parse,
        &[
            ("400000000000000a", Label, 0),
            ("@400000000000000", Label, 16),
            ("@400000000000000a0", Label, 18),
            ("@800000000000000a", ReservedLabel, 1),
            ("@400000000000000a3b9aca00", Nanosecond, 17),
        ],
    );
    refuses(Tai64::parse, &[("@400000000000000a00000001", Label, 17)]);
}

#[test]
fn http_date_faults() {
    refuses(
        time::HttpDate::parse,
        &[
            ("Mon, 06 Nov 1994 08:49:37 GMT", WrongWeekday, 0),
            ("Sun, 31 Nov 1994 08:49:37 GMT", Day, 5),
            ("Sun, 06 nov 1994 08:49:37 GMT", HttpDate, 8),
            ("Sun, 06 Nov 1994 08:49:60 GMT", Second, 23),
            ("Sun, 06 Nov 1994 08.49.37 GMT", HttpDate, 19),
            ("Sun, 06 Nov 1994 08:49:37 UTC", HttpDate, 26),
            ("Sun, 06 Nov 1994 08:49:37 GMT; length=1", TrailingText, 29),
            ("0", HttpDate, 0),
        ],
    );
}

#[test]
fn http_date_corners() {
    use time::HttpDate;
    assert_eq!(&HttpDate::MIN.to_bytes(), b"Sat, 01 Jan 0000 00:00:00 GMT");
    assert_eq!(&HttpDate::MAX.to_bytes(), b"Fri, 31 Dec 9999 23:59:59 GMT");
    assert!(HttpDate::from_unix(HttpDate::MAX.to_unix() + 1).is_err());
    assert!(HttpDate::from_unix_time(std::time::Duration::MAX).is_err());
    assert_eq!(
        HttpDate::parse("Sat, 31 Dec 2016 23:59:60 GMT").map(DateTime::from),
        Ok(utc("2016-12-31T23:59:59Z"))
    );

    let now = utc("2026-06-01T00:00:00Z").try_into().unwrap();
    let year = |text| {
        DateTime::from(HttpDate::parse_at(text, now).unwrap())
            .date()
            .year()
    };
    assert_eq!(year("Monday, 01-Jun-76 00:00:00 GMT"), 2076);
    assert_eq!(year("Tuesday, 01-Jun-76 00:00:01 GMT"), 1976);
}

#[cfg(feature = "serde")]
#[test]
fn serde_brings_back_every_year() {
    type Times = (
        time::Date,
        DateTime,
        time::OffsetDateTime,
        Tai64,
        time::HttpDate,
        time::Instant,
    );
    let json = r#"["-2147483648-01-01","+10000-01-01T00:00:00.5Z","1998-12-31T15:59:60-08:00","@400000000000000a","Sun, 06 Nov 1994 08:49:37 GMT","1.000002s"]"#;
    let times: Times = serde_json::from_str(json).unwrap();
    assert_eq!(serde_json::to_string(&times).unwrap(), json);
}
