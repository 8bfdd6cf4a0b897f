//! TAI64, TAI64N and leap seconds.

use std::time::Duration;

use netloom::time::{Date, DateTime, ErrorKind, LeapSeconds, Tai64, Tai64N};

use crate::utc;

const TABLE: LeapSeconds<'_> = LeapSeconds::BUILT_IN;

#[test]
fn known_labels() {
    for (time, label) in [
        ("1969-12-31T23:59:50Z", "@4000000000000000"),
        ("1970-01-01T00:00:00Z", "@400000000000000a"),
        ("1972-06-30T23:59:60Z", "@4000000004b2580a"),
        ("1998-12-31T23:59:59Z", "@40000000368c101e"),
        ("1998-12-31T23:59:60Z", "@40000000368c101f"),
        ("1999-01-01T00:00:00Z", "@40000000368c1020"),
    ] {
        let tai = utc(time).to_tai(TABLE).unwrap();
        assert_eq!(tai.secs().to_string(), label);
        assert_eq!(
            DateTime::from_tai(label.parse().unwrap(), TABLE),
            Ok(utc(time))
        );
    }
    let daemontools = Tai64::from_unix(1_700_000_000, LeapSeconds::DAEMONTOOLS).unwrap();
    assert_eq!(
        daemontools.to_bytes(),
        ((1u64 << 62) + 10 + 1_700_000_000).to_be_bytes()
    );
}

#[test]
fn only_the_days_in_the_table_have_a_sixtieth_second() {
    let mut found = 0;
    for (year, month) in (1960..2030).flat_map(|year| (1..=12).map(move |month| (year, month))) {
        let eve = Date::new(year, month, 1)
            .unwrap()
            .checked_add_days(-1)
            .unwrap();
        let [before, leap] = [59, 60].map(|second| DateTime::new(eve, 23, 59, second).unwrap());
        let tai = before.to_tai(TABLE).unwrap().secs();
        let next = tai.checked_add(1).unwrap();
        if TABLE.seconds_in(eve) == 86_401 {
            found += 1;
            assert_eq!(
                (leap.to_tai(TABLE), DateTime::from_tai(next.into(), TABLE)),
                (Ok(next.into()), Ok(leap))
            );
            assert_eq!(next.to_unix(TABLE), before.to_unix());
            assert_eq!(
                Tai64::from_unix(before.to_unix() + 1, TABLE).unwrap() - tai,
                2
            );
        } else {
            assert_eq!(
                leap.to_tai(TABLE).unwrap_err().kind(),
                ErrorKind::NoSuchSecond
            );
            assert_eq!(next.to_unix(TABLE), before.to_unix() + 1);
        }
    }
    assert_eq!(found, 27);
}

#[test]
fn arithmetic_agrees_with_wide_integers() {
    let mut rng = fastrand::Rng::with_seed(7);
    let last = Tai64N::LAST.nanos_since(Tai64N::FIRST);
    let at = |nanos| Tai64N::FIRST.checked_add_nanos(nanos);
    for _ in 0..20_000 {
        let [a, b] = [(); 2].map(|()| rng.i128(0..=last) >> (rng.u32(..4) * 31));
        let a = if rng.bool() { a } else { last - a };
        let (time, other, span) = (
            at(a).unwrap(),
            at(b).unwrap(),
            Duration::from_nanos_u128(b as u128),
        );
        let model = |result: Option<Tai64N>| result.map(|time| time.nanos_since(Tai64N::FIRST));
        assert_eq!(
            model(time.checked_add(span)),
            (a + b <= last).then_some(a + b)
        );
        assert_eq!(model(time.checked_sub(span)), (a >= b).then_some(a - b));
        assert_eq!(
            time.checked_duration_since(other)
                .map(|span| span.as_nanos() as i128),
            (a >= b).then_some(a - b)
        );
        assert_eq!(
            (time.cmp(&other), time.to_bytes().cmp(&other.to_bytes())),
            (a.cmp(&b), a.cmp(&b))
        );
        assert_eq!(
            (
                Tai64N::from_bytes(time.to_bytes()),
                time.to_string().parse()
            ),
            (Ok(time), Ok(time))
        );
    }
}

#[test]
fn the_ends_do_not_wrap() {
    assert_eq!(Tai64::FIRST - Tai64::LAST, -i64::MAX);
    assert_eq!(
        (
            Tai64::FIRST.checked_add(-1),
            Tai64::FIRST.saturating_add(i64::MIN)
        ),
        (None, Tai64::FIRST)
    );
    assert_eq!(Tai64N::EPOCH.saturating_add(Duration::MAX), Tai64N::LAST);
    assert_eq!(Tai64N::EPOCH.saturating_sub(Duration::MAX), Tai64N::FIRST);
    assert_eq!(Tai64N::EPOCH.checked_add_nanos(i128::MIN), None);
    assert!(
        Tai64::from_unix(i64::MAX, TABLE).is_err()
            && Tai64N::from_unix_time(Duration::MAX, TABLE).is_err()
    );
    assert!(Tai64N::EPOCH.to_unix_time(TABLE).is_err());
    assert!(
        DateTime::from_tai(Tai64N::FIRST, TABLE).is_err()
            && DateTime::from_tai(Tai64N::LAST, TABLE).is_err()
    );
    assert!(Tai64::from_bytes([0x80; 8]).is_err() && Tai64N::from_bytes([0x40; 12]).is_err());
}

#[cfg(feature = "std")]
#[test]
fn system_time_goes_both_ways_on_both_sides_of_1970() {
    use std::time::UNIX_EPOCH;
    let span = Duration::from_millis(1_250);
    for (system, text) in [
        (UNIX_EPOCH - span, "1969-12-31T23:59:58.75Z"),
        (UNIX_EPOCH + span, "1970-01-01T00:00:01.25Z"),
    ] {
        assert_eq!(
            (system.try_into(), utc(text).try_into()),
            (Ok(utc(text)), Ok(system))
        );
        let tai = Tai64N::from_system_time(system, TABLE).unwrap();
        assert_eq!(
            (utc(text).to_tai(TABLE), tai.to_system_time(TABLE)),
            (Ok(tai), Ok(system))
        );
    }
    assert!(Tai64::now().unwrap().as_secs() > utc("2025-01-01T00:00:00Z").to_unix());
}
