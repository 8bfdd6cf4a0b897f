//! What a server's connections and threads share: the stop signal and the counters.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicUsize};

use crate::net::Stop;
use crate::sync::Notify;

/// Stops a server and counts its work, from any thread or interrupt.
///
/// Servers that share one are stopped and counted together.
#[derive(Debug, Default)]
pub struct Control {
    pub(super) stop: Stop,
    /// Wakes the connections that have been idle for longer than their grace.
    pub(super) idle: Notify,
    crowded: AtomicBool,
    active: AtomicUsize,
    accepted: AtomicUsize,
    requests: AtomicUsize,
}

impl Control {
    /// A control for a server that has not run.
    pub const fn new() -> Self {
        Self {
            stop: Stop::new(),
            idle: Notify::new(),
            crowded: AtomicBool::new(false),
            active: AtomicUsize::new(0),
            accepted: AtomicUsize::new(0),
            requests: AtomicUsize::new(0),
        }
    }

    /// Stops gracefully: no more connections are accepted, idle ones close,
    /// event streams and WebSockets end, and requests in flight finish.
    pub fn stop(&self) {
        self.stop.stop();
        self.idle.notify_all();
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopping(&self) -> bool {
        self.stop.is_stopped()
    }

    /// Waits until [`stop`](Self::stop) is called.
    pub fn stopping(&self) -> impl Future<Output = ()> {
        self.stop.stopped()
    }

    /// How many connections are open now.
    pub fn connections(&self) -> usize {
        self.active.load(Relaxed)
    }

    /// How many connections there have been. It wraps around.
    pub fn accepted(&self) -> usize {
        self.accepted.load(Relaxed)
    }

    /// How many requests there have been, malformed ones too. It wraps around.
    pub fn requests(&self) -> usize {
        self.requests.load(Relaxed)
    }

    /// Says whether a client is waiting that cannot be taken.
    #[inline(never)]
    pub(super) fn set_crowded(&self, crowded: bool) {
        // Two threads may both see the change, which costs one idle connection more.
        if self.crowded.load(Acquire) != crowded {
            self.crowded.store(crowded, Release);
            if crowded {
                self.idle.notify_one();
            }
        }
    }

    /// Whether connections should close as soon as they decently can.
    pub(super) fn wants_room(&self) -> bool {
        self.crowded.load(Acquire) || self.is_stopping()
    }

    pub(super) fn count_request(&self) {
        add(&self.requests, 1);
    }

    /// Counts a connection for as long as the result lives.
    pub(super) fn enter(&self) -> Entered<'_> {
        add(&self.accepted, 1);
        add(&self.active, 1);
        Entered(self)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Control {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Control {{ connections: {} }}", self.connections());
    }
}

pub(super) struct Entered<'a>(&'a Control);

impl Drop for Entered<'_> {
    fn drop(&mut self) {
        add(&self.0.active, 1usize.wrapping_neg());
    }
}

#[cfg(target_has_atomic = "ptr")]
fn add(counter: &AtomicUsize, amount: usize) {
    counter.fetch_add(amount, Relaxed);
}

#[cfg(not(target_has_atomic = "ptr"))]
fn add(counter: &AtomicUsize, amount: usize) {
    critical_section::with(|_| counter.store(counter.load(Relaxed).wrapping_add(amount), Relaxed));
}
