//! A signal that any number of tasks can wait for.

use core::cell::Cell;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};

use pin_project_lite::pin_project;

use super::wait_list::{State, WaitList, Waiter};

/// Wakes tasks that wait for something to change, from any thread or interrupt.
///
/// Like a condition variable it remembers nothing: a notification reaches only
/// those who already wait. Keep the fact itself elsewhere, and use
/// [`wait_until`](Self::wait_until). Each waiter's place in the list lies in its own
/// future, so there is no limit on their number.
///
/// ```
/// use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
/// use netloom::sync::Notify;
///
/// static READY: AtomicBool = AtomicBool::new(false);
/// static CHANGED: Notify = Notify::new();
///
/// std::thread::spawn(|| {
///     READY.store(true, Relaxed);
///     CHANGED.notify_all();
/// });
/// embassy_futures::block_on(CHANGED.wait_until(|| READY.load(Relaxed)));
/// ```
pub struct Notify {
    list: WaitList,
}

// SAFETY: the list and its waiters are touched only in critical sections.
unsafe impl Sync for Notify {}

impl Notify {
    /// A signal that nobody waits for yet.
    pub const fn new() -> Self {
        Self {
            list: WaitList::new(),
        }
    }

    /// Wakes every task that waits now.
    ///
    /// Each critical section takes constant time, and wakers run outside them.
    pub fn notify_all(&self) {
        let mut next = critical_section::with(|_| {
            self.list.next_round();
            self.list.pop_earlier()
        });
        while let Some(waker) = next {
            waker.wake();
            next = critical_section::with(|_| self.list.pop_earlier());
        }
    }

    /// Wakes the task that has waited longest, if there is one.
    ///
    /// If its future is dropped before it completes, the next task is woken instead.
    pub fn notify_one(&self) {
        loop {
            // Those whom an unfinished `notify_all` has claimed must not use this one up.
            let (waker, done) = critical_section::with(|_| match self.list.pop_earlier() {
                None => (self.list.choose(), true),
                earlier => (earlier, false),
            });
            if let Some(waker) = waker {
                waker.wake();
            }
            if done {
                return;
            }
        }
    }

    /// Waits for the next notification after the future's **first poll**.
    ///
    /// To miss no change, check the condition again after that poll.
    pub const fn notified(&self) -> Notified<'_> {
        Notified {
            notify: self,
            waiter: Waiter::new(),
            phase: Cell::new(Phase::New),
        }
    }

    /// Waits until `condition` holds, checking it now and after each notification.
    pub fn wait_until(&self, condition: impl FnMut() -> bool) -> impl Future<Output = ()> {
        WaitUntil {
            notified: self.notified(),
            condition,
        }
    }
}

pin_project! {
    // An `async fn` would keep room for `condition` twice.
    struct WaitUntil<'a, F> {
        #[pin]
        notified: Notified<'a>,
        condition: F,
    }
}

impl<F: FnMut() -> bool> Future for WaitUntil<'_, F> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let mut this = self.project();
        let mut waits = this.notified.phase.get() == Phase::Waiting;
        loop {
            // It may come true just before the poll joins the list, so it is asked afterwards.
            let joined = waits && this.notified.as_mut().poll(cx).is_pending();
            let holds = (this.condition)();
            if joined && !holds {
                return Poll::Pending;
            }
            let fresh = this.notified.notify.notified();
            this.notified.set(fresh);
            if holds {
                return Poll::Ready(());
            }
            waits = true;
        }
    }
}

impl Default for Notify {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Waiting,
    Done,
}

/// The future of [`Notify::notified`]. Once complete, it stays so.
#[must_use = "it joins the waiters only when polled"]
pub struct Notified<'a> {
    notify: &'a Notify,
    waiter: Waiter,
    /// Known to the future alone, so it is read without a lock.
    phase: Cell<Phase>,
}

// SAFETY: the waiter is touched only in critical sections, and holds only a `Waker`.
unsafe impl Send for Notified<'_> {}
// SAFETY: nothing can be done through a shared reference.
unsafe impl Sync for Notified<'_> {}

impl Future for Notified<'_> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.into_ref().get_ref();
        if this.phase.get() == Phase::Done {
            return Poll::Ready(());
        }
        let mut waker = Some(cx.waker().clone());
        critical_section::with(|_| {
            if this.phase.get() == Phase::Waiting && this.waiter.state() != State::Queued {
                this.phase.set(Phase::Done);
                return Poll::Ready(());
            }
            this.phase.set(Phase::Waiting);
            // SAFETY: the waiter is pinned with `self`, knows no other list, and leaves in `drop`.
            unsafe {
                let waiter = Pin::new_unchecked(&this.waiter);
                this.notify.list.join(waiter, &mut waker);
            }
            Poll::Pending
        })
    }
}

impl Drop for Notified<'_> {
    fn drop(&mut self) {
        if self.phase.get() != Phase::Waiting {
            return;
        }
        // SAFETY: the waiter knows no other list.
        let state = critical_section::with(|_| unsafe { self.notify.list.leave(&self.waiter) });
        if state == State::Chosen {
            self.notify.notify_one();
        }
    }
}

impl fmt::Debug for Notify {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Notify")
    }
}

impl fmt::Debug for Notified<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Notified")
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Notify {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Notify");
    }
}
