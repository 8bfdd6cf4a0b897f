//! Instants, deadlines, intervals and tick counters.

use std::num::NonZeroU32;
use std::time::Duration;

use netloom::time::{Deadline, Instant, Interval, TickCounter};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn arithmetic_is_checked_or_saturates() {
    let one = Instant::from_secs(1);
    assert_eq!(
        (one.checked_sub(SECOND), one.checked_sub(SECOND * 2)),
        (Some(Instant::ZERO), None)
    );
    assert_eq!(
        (one - Duration::MAX, one + Duration::MAX),
        (Instant::ZERO, Instant::MAX)
    );
    assert_eq!(Instant::ZERO.checked_duration_since(one), None);
    assert_eq!(Instant::from_secs(u64::MAX), Instant::MAX);
    assert_eq!(Instant::MAX.to_string().parse(), Ok(Instant::MAX));
    assert!(Instant::parse("99999999999999999999999s").is_err());
}

#[test]
fn a_deadline_too_far_away_never_passes() {
    assert_eq!("never".parse(), Ok(Deadline::NEVER));
    assert_eq!(Deadline::parse("1.5s").unwrap().to_string(), "1.500000s");
    let never = Deadline::after(Instant::from_secs(1), Duration::MAX);
    assert_eq!(
        (
            never.has_passed(Instant::MAX),
            never.remaining(Instant::ZERO)
        ),
        (false, None)
    );
    assert_eq!(
        Deadline::at(Instant::ZERO).remaining(Instant::MAX),
        Some(Duration::ZERO)
    );
}

#[test]
fn intervals_count_what_was_missed() {
    let mut timer = Interval::new(Instant::from_secs(1), SECOND);
    let polls =
        [999, 1_000, 1_999, 4_100, 5_000].map(|millis| timer.poll(Instant::from_millis(millis)));
    assert_eq!(polls, [0, 1, 0, 3, 1]);
    for period in [Duration::ZERO, Duration::MAX] {
        let mut once = Interval::new(Instant::from_secs(1), period);
        assert_eq!([once.poll(Instant::MAX), once.poll(Instant::MAX)], [1, 0]);
    }
}

#[test]
fn ticks_widen_over_many_wraps() {
    let mut rng = fastrand::Rng::with_seed(8);
    let start = rng.u32(..);
    let (mut counter, mut ticks) = (TickCounter::new(start), 0);
    for _ in 0..1_000 {
        ticks += u64::from(rng.u32(..));
        assert_eq!(counter.update(start.wrapping_add(ticks as u32)), ticks);
        let hz = NonZeroU32::new(rng.u32(100_000..)).unwrap();
        let instant = Instant::from_ticks(ticks, hz);
        assert_eq!(
            u128::from(instant.as_micros()),
            u128::from(ticks) * 1_000_000 / u128::from(hz.get())
        );
        let alarm = instant.to_ticks(hz);
        assert!(
            Instant::from_ticks(alarm, hz) >= instant
                && Instant::from_ticks(alarm - 1, hz) < instant
        );
    }
}
