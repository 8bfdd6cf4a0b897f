//! embassy-time's driver for a program on a host. It is a module of that program, as only one driver can be linked.

use std::sync::{LazyLock, Mutex};
use std::task::Waker;
use std::thread;
use std::time::{Duration, Instant};

/// Wakes each waiting task every few milliseconds, and its timers see whether they are due.
struct RealTime(Mutex<Vec<Waker>>);

embassy_time_driver::time_driver_impl!(static TIME: RealTime = RealTime(Mutex::new(Vec::new())));

static START: LazyLock<Instant> = LazyLock::new(|| {
    thread::spawn(|| {
        loop {
            thread::sleep(Duration::from_millis(5));
            TIME.0.lock().unwrap().drain(..).for_each(Waker::wake);
        }
    });
    Instant::now()
});

impl embassy_time_driver::Driver for RealTime {
    fn now(&self) -> u64 {
        START.elapsed().as_micros() as u64
    }

    fn schedule_wake(&self, _: u64, waker: &Waker) {
        self.0.lock().unwrap().push(waker.clone());
    }
}
