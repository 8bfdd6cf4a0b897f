//! Sleeping and timing out.

use std::future::{pending, ready};
use std::time::Duration;

use embassy_futures::join::join_array;
use netloom::net::{Clock, TimedOut};
use netloom::time::Instant;

use crate::Fixture;
use crate::support::*;

pub async fn a_hundred_sleepers_wake_and_none_early(f: &impl Fixture) {
    let clock = f.subject();
    let start = clock.now();
    let sleepers: [_; 100] = std::array::from_fn(|i| {
        let deadline = start + Duration::from_millis(i as u64 * 37 % 100);
        async move {
            clock.sleep_until(deadline).await;
            assert!(clock.now() >= deadline);
        }
    });
    join_array(sleepers).await;
}

pub async fn a_timeout_ends_only_what_is_late(f: &impl Fixture) {
    let (clock, start) = (f.subject(), f.subject().now());
    assert_eq!(clock.timeout(MOMENT, pending::<()>()).await, Err(TimedOut));
    assert!(clock.now() - start >= MOMENT);
    assert_eq!(clock.timeout(Duration::ZERO, ready(7)).await, Ok(7));
    assert_eq!(
        clock.timeout(Duration::MAX, clock.sleep(MOMENT)).await,
        Ok(())
    );
    assert!(waits(f, clock.sleep_until(Instant::MAX)).await);
    assert!(!waits(f, clock.sleep_until(Instant::ZERO)).await);
}
