//! The virtual clock as embassy-time's driver.

use core::cell::{Cell, RefCell};
use core::task::Waker;
use std::rc::{Rc, Weak};
use std::vec::Vec;

use embassy_time_driver::{Driver, TICK_HZ};
use netloom::time::Instant;

/// Makes the simulator embassy-time's driver in this program, so that `Timer` runs in virtual time.
///
/// Write it once in a test program that has no other driver. Each thread follows the [`Sim`](crate::sim::Sim)
/// that it last made or ran, so tests run in parallel, and embassy's `Instant` is that one's `now`.
/// A timer that waits on a thread without a `Sim` panics.
#[macro_export]
macro_rules! sim_time_driver {
    () => {
        $crate::sim::__time_driver_impl!(
            static NETLOOM_SIM_TIME: $crate::sim::__TimeDriver = $crate::sim::__TimeDriver
        );
    };
}

std::thread_local! {
    static CURRENT: RefCell<Weak<Timers>> = const { RefCell::new(Weak::new()) };
}

/// One simulation's time and timers.
#[derive(Default)]
pub(super) struct Timers {
    micros: Cell<u64>,
    /// Each task's earliest. A task that is woken sets its others again.
    alarms: RefCell<Vec<(Instant, Waker)>>,
}

impl Timers {
    pub(super) fn new() -> Rc<Self> {
        let timers = Rc::<Self>::default();
        CURRENT.set(Rc::downgrade(&timers));
        timers
    }

    /// Makes these the thread's timers, at `now`, and wakes the tasks that are due.
    pub(super) fn enter(self: &Rc<Self>, now: Instant) {
        CURRENT.set(Rc::downgrade(self));
        self.micros.set(now.as_micros());
        let due: Vec<_> = (self.alarms.borrow_mut().extract_if(.., |it| it.0 <= now)).collect();
        due.into_iter().for_each(|(_, waker)| waker.wake());
    }

    pub(super) fn deadline(&self) -> Instant {
        let alarms = self.alarms.borrow();
        alarms
            .iter()
            .map(|it| it.0)
            .fold(Instant::MAX, Instant::min)
    }

    fn current() -> Option<Rc<Self>> {
        CURRENT.try_with(|it| it.borrow().upgrade()).ok()?
    }
}

/// What [`sim_time_driver!`] installs.
#[derive(Debug)]
pub struct TimeDriver;

impl Driver for TimeDriver {
    fn now(&self) -> u64 {
        let micros = Timers::current().map_or(0, |it| it.micros.get());
        (u128::from(micros) * u128::from(TICK_HZ) / 1_000_000) as u64
    }

    fn schedule_wake(&self, ticks: u64, waker: &Waker) {
        let Some(timers) = Timers::current() else {
            panic!("an embassy timer waits on a thread that has no `Sim`");
        };
        let micros = (u128::from(ticks) * 1_000_000).div_ceil(TICK_HZ.into());
        let time = Instant::from_micros(micros.try_into().unwrap_or(u64::MAX));
        let mut alarms = timers.alarms.borrow_mut();
        match alarms.iter_mut().find(|it| it.1.will_wake(waker)) {
            Some(alarm) => alarm.0 = alarm.0.min(time),
            None => alarms.push((time, waker.clone())),
        }
    }
}
