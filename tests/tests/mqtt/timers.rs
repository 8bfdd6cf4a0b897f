//! The simulator as embassy-time's driver.

use std::sync::Barrier;
use std::thread;

use embassy_futures::join::join;
use embassy_time::{Duration, Instant, Ticker, Timer};
use netloom::net::{Clock, EmbassyClock};
use netloom_smoltcp::sim::Sim;
use netloom_tests::script::secs;

#[test]
fn timers_and_hosts_share_one_clock() {
    let sim = Sim::new(1);
    let host = sim.add_host();
    let ticking = async {
        let mut ticker = Ticker::every(Duration::from_secs(3600));
        for hour in 1..=10 {
            ticker.next().await;
            assert_eq!(host.now().as_micros(), hour * 3_600_000_000);
        }
    };
    let sleeping = async {
        host.sleep(secs(5)).await;
        EmbassyClock.sleep(secs(2)).await;
        assert_eq!(Instant::now().as_micros(), 7_000_000);
    };
    sim.block_on(join(ticking, sleeping));
    assert!(sim.rounds() < 50, "{} rounds", sim.rounds());
    sim.advance(secs(1));
    assert_eq!(Instant::now().as_secs(), 36_001);
}

#[test]
fn each_thread_has_its_own_time() {
    let barrier = &Barrier::new(4);
    thread::scope(|scope| {
        for seconds in 1..=4 {
            scope.spawn(move || {
                let sim = Sim::new(1);
                sim.block_on(Timer::after_secs(seconds));
                barrier.wait();
                assert_eq!(Instant::now().as_secs(), seconds);
            });
        }
    });
}

#[test]
fn a_thread_follows_the_simulation_that_it_last_made_or_ran() {
    let first = Sim::new(1);
    first.advance(secs(100));
    let second = Sim::new(2);
    second.block_on(Timer::after_secs(1));
    assert_eq!(Instant::now().as_secs(), 1);
    first.block_on(async { Timer::after_secs(1).await });
    assert_eq!(Instant::now().as_secs(), 101);
}

#[test]
#[should_panic = "deadlock"]
fn a_timer_that_never_ends_is_a_deadlock() {
    Sim::new(1).block_on(Timer::at(Instant::MAX));
}

#[test]
#[should_panic = "has no `Sim`"]
fn a_timer_without_a_simulation_does_not_hang() {
    drop(Sim::new(1));
    embassy_futures::block_on(Timer::after_secs(1));
}
