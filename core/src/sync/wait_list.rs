//! An intrusive first-in, first-out list of waiting tasks.
//!
//! The list has no lock of its own: its owner serialises every call on the list
//! and on the waiters in it. No method runs a waker's code, which may do anything,
//! even come back here. Wakers are passed in and out, to be cloned, woken and
//! dropped once the owner's lock is released.
//!
//! Waiters never point to the list, so it may move even if one was leaked.

use core::cell::Cell;
use core::marker::PhantomPinned;
use core::pin::Pin;
use core::ptr::NonNull;
use core::task::Waker;

type Link = Cell<Option<NonNull<Waiter>>>;

/// Where a waiter stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum State {
    /// In no list, and owed nothing.
    Idle,
    /// In the list.
    Queued,
    /// Taken out to receive something that no other waiter gets. If it gives up, it passes that on.
    Chosen,
}

/// A place in a [`WaitList`], inside the future that waits.
///
/// The list reaches it while the future is borrowed mutably. That is allowed
/// because it is `!Unpin` and changes only through cells.
pub(crate) struct Waiter {
    previous: Link,
    next: Link,
    waker: Cell<Option<Waker>>,
    state: Cell<State>,
    /// The list's round when this waiter joined.
    round: Cell<usize>,
    _pinned: PhantomPinned,
}

impl Waiter {
    pub(crate) const fn new() -> Self {
        Self {
            previous: Cell::new(None),
            next: Cell::new(None),
            waker: Cell::new(None),
            state: Cell::new(State::Idle),
            round: Cell::new(0),
            _pinned: PhantomPinned,
        }
    }

    pub(crate) fn state(&self) -> State {
        self.state.get()
    }
}

pub(crate) struct WaitList {
    first: Link,
    last: Link,
    round: Cell<usize>,
}

// SAFETY: a list can be moved only when no future borrows it. Any waiter still in
// it was then leaked, so nothing else reaches it, and its waker is `Send`.
unsafe impl Send for WaitList {}

impl WaitList {
    pub(crate) const fn new() -> Self {
        Self {
            first: Cell::new(None),
            last: Cell::new(None),
            round: Cell::new(0),
        }
    }

    /// Queues `waiter` unless it is queued, and swaps `waker` with the one it had.
    ///
    /// # Safety
    ///
    /// `waiter` is in no other list, and [`leave`](Self::leave)s before it is dropped.
    pub(crate) unsafe fn join(&self, waiter: Pin<&Waiter>, waker: &mut Option<Waker>) {
        *waker = waiter.waker.replace(waker.take());
        if waiter.state.replace(State::Queued) == State::Queued {
            return;
        }
        let link = Some(NonNull::from(waiter.get_ref()));
        let previous = self.last.replace(link);
        waiter.round.set(self.round.get());
        waiter.previous.set(previous);
        waiter.next.set(None);
        match previous {
            // SAFETY: queued waiters are pinned and alive.
            Some(previous) => unsafe { previous.as_ref() }.next.set(link),
            None => self.first.set(link),
        }
    }

    /// Makes `waiter` idle, and returns the state it had.
    ///
    /// # Safety
    ///
    /// `waiter` is in no other list.
    pub(crate) unsafe fn leave(&self, waiter: &Waiter) -> State {
        let state = waiter.state.replace(State::Idle);
        if state == State::Queued {
            let (previous, next) = (waiter.previous.get(), waiter.next.get());
            match previous {
                // SAFETY: queued waiters are pinned and alive.
                Some(previous) => unsafe { previous.as_ref() }.next.set(next),
                None => self.first.set(next),
            }
            match next {
                // SAFETY: as above.
                Some(next) => unsafe { next.as_ref() }.previous.set(previous),
                None => self.last.set(previous),
            }
        }
        state
    }

    /// Takes out the longest waiter, as [`State::Chosen`].
    pub(crate) fn choose(&self) -> Option<Waker> {
        self.pop(State::Chosen)
    }

    /// Marks all who wait now for [`pop_earlier`](Self::pop_earlier).
    pub(crate) fn next_round(&self) {
        self.round.set(self.round.get().wrapping_add(1));
    }

    /// Takes out the longest waiter if it joined before this round.
    pub(crate) fn pop_earlier(&self) -> Option<Waker> {
        // SAFETY: queued waiters are pinned and alive.
        let first = unsafe { self.first.get()?.as_ref() };
        if first.round.get() == self.round.get() {
            return None;
        }
        self.pop(State::Idle)
    }

    fn pop(&self, state: State) -> Option<Waker> {
        // SAFETY: queued waiters are pinned and alive.
        let first = unsafe { self.first.get()?.as_ref() };
        // SAFETY: it is in this list.
        unsafe { self.leave(first) };
        first.state.set(state);
        first.waker.take()
    }
}
