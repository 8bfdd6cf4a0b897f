//! A signal that asks tasks to finish.

use core::sync::atomic::{AtomicBool, Ordering};

use embassy_futures::select::{Either, select};

use crate::sync::Notify;

/// A switch that goes off once, from any thread or interrupt, and that any number of tasks watch.
///
/// ```
/// use netloom::net::Stop;
///
/// static STOP: Stop = Stop::new();
///
/// std::thread::spawn(|| STOP.stop());
/// let endless = core::future::pending::<()>();
/// assert_eq!(embassy_futures::block_on(STOP.until_stopped(endless)), None);
/// ```
#[derive(Debug, Default)]
pub struct Stop {
    stopped: AtomicBool,
    pub(crate) changed: Notify,
}

impl Stop {
    /// A signal that has not been given.
    pub const fn new() -> Self {
        Self {
            stopped: AtomicBool::new(false),
            changed: Notify::new(),
        }
    }

    /// Gives the signal. It cannot be taken back.
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Release);
        self.changed.notify_all();
    }

    /// Whether the signal has been given.
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Acquire)
    }

    /// Waits for the signal.
    pub fn stopped(&self) -> impl Future<Output = ()> {
        self.changed.wait_until(|| self.is_stopped())
    }

    /// Runs `future`, or drops it and returns `None` once the signal has been given.
    pub async fn until_stopped<F: Future>(&self, future: F) -> Option<F::Output> {
        match select(self.stopped(), future).await {
            Either::First(()) => None,
            Either::Second(output) => Some(output),
        }
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Stop {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Stop {{ stopped: {} }}", self.is_stopped());
    }
}
