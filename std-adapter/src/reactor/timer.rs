//! The monotonic clock, and timers ordered by deadline.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use netloom::time::Instant;
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, clock_gettime};

use super::{ASLEEP, Reactor, lock};

/// The monotonic clock, without the arithmetic that `std::time::Instant` does on each reading.
pub(crate) fn now() -> Instant {
    // POSIX requires this clock, and nothing else can make the call fail.
    let time = clock_gettime(ClockId::CLOCK_MONOTONIC).unwrap_or(TimeSpec::new(0, 0));
    Instant::from_micros(time.tv_sec() as u64 * 1_000_000 + time.tv_nsec() as u64 / 1_000)
}

/// A deadline, and a number that tells timers with the same deadline apart.
type Key = (Instant, u64);

#[derive(Debug, Default)]
pub(super) struct Timers {
    wakers: BTreeMap<Key, Waker>,
    added: u64,
}

impl Timers {
    pub(super) fn next(&self) -> Option<Instant> {
        self.wakers.first_key_value().map(|(key, _)| key.0)
    }

    pub(super) fn expire(&mut self, due: &mut Vec<Waker>) {
        if self.wakers.is_empty() {
            return;
        }
        let now = now();
        while let Some(first) = self.wakers.first_entry()
            && first.key().0 <= now
        {
            due.push(first.remove());
        }
    }
}

/// A place in one reactor's timers, given up on drop.
#[derive(Debug)]
struct Armed {
    reactor: Arc<Reactor>,
    key: Key,
    waker: Waker,
}

impl Armed {
    fn new(reactor: &Arc<Reactor>, deadline: Instant, waker: &Waker) -> Self {
        let mut timers = lock(&reactor.timers);
        timers.added += 1;
        let key = (deadline, timers.added);
        timers.wakers.insert(key, waker.clone());
        if timers.next() == Some(deadline) && reactor.state.load(Ordering::Acquire) == ASLEEP {
            reactor.sound_alarm();
        }
        Self {
            reactor: reactor.clone(),
            key,
            waker: waker.clone(),
        }
    }
}

impl Drop for Armed {
    fn drop(&mut self) {
        // `self.waker` outlives this copy, so no task is freed under the lock.
        lock(&self.reactor.timers).wakers.remove(&self.key);
    }
}

/// Finishes at a deadline.
#[derive(Debug)]
pub(crate) struct Sleep {
    deadline: Instant,
    armed: Option<Armed>,
}

impl Sleep {
    pub(crate) fn until(deadline: Instant) -> Self {
        Self {
            deadline,
            armed: None,
        }
    }
}

impl Future for Sleep {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { deadline, armed } = self.get_mut();
        if now() >= *deadline {
            *armed = None;
            return Poll::Ready(());
        }
        let waiting = Reactor::with_current(|reactor| {
            let current = armed.as_ref().is_some_and(|armed| {
                Arc::ptr_eq(&armed.reactor, reactor) && armed.waker.will_wake(cx.waker())
            });
            if !current {
                *armed = Some(Armed::new(reactor, *deadline, cx.waker()));
            }
        });
        if waiting.is_err() {
            // With no descriptor left for any reactor, nap so that time still passes.
            std::thread::sleep(Duration::from_millis(1));
            cx.waker().wake_by_ref();
        }
        Poll::Pending
    }
}
