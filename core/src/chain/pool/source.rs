//! The handle through which blocks are taken from any pool.

use core::cell::Cell;
use core::fmt;
use core::marker::PhantomData;
use core::pin::Pin;
use core::task::{Context, Poll};

use super::mode::exclusive;
use super::store::{AnyStore, Books, Hold};
use super::{Block, Local, Shared};
use crate::chain::Error;
use crate::sync::wait_list::{State, Waiter};

/// A reference to a pool of any kind and size.
///
/// ```
/// use netloom::chain::{LocalPool, Pool, Source};
///
/// fn free_bytes<'p>(source: impl Into<Source<'p>>) -> usize {
///     let source = source.into();
///     let stats = source.stats();
///     (stats.capacity - stats.in_use) * source.block_size()
/// }
///
/// static POOL: Pool<256, 4> = Pool::new();
/// assert_eq!(free_bytes(&POOL), 1024);
/// assert_eq!(free_bytes(&LocalPool::<16, 2>::new()), 32);
/// ```
pub struct Source<'p, M = Local> {
    store: &'p dyn AnyStore,
    mode: PhantomData<M>,
}

// SAFETY: a `Shared` source is made only from a pool that locks.
unsafe impl Send for Source<'_, Shared> {}
// SAFETY: as above.
unsafe impl Sync for Source<'_, Shared> {}

impl<'p, M> Source<'p, M> {
    /// # Safety
    ///
    /// `M` is `Local`, or the store locks.
    pub(super) const unsafe fn new(store: &'p dyn AnyStore) -> Self {
        Self {
            store,
            mode: PhantomData,
        }
    }

    /// Takes a block, or fails with [`Error::Exhausted`]. It never overtakes a waiting task.
    #[inline]
    pub fn try_alloc(self) -> Result<Block<'p, M>, Error> {
        let hold = self.store.try_hold().ok_or(Error::Exhausted)?;
        Ok(self.block(hold))
    }

    /// Takes a block, waiting for one if need be.
    ///
    /// Any number of tasks may wait. They are served in order, and each is woken once,
    /// when a block has been set aside for it. Dropping the future passes that block on.
    pub const fn alloc(self) -> Alloc<'p, M> {
        Alloc {
            source: self,
            waiter: Waiter::new(),
            waiting: Cell::new(false),
        }
    }

    /// The size of each block in bytes, which is never zero.
    #[inline]
    pub fn block_size(self) -> usize {
        self.store.books().block_size
    }

    /// How the pool is and has been used.
    pub fn stats(self) -> Stats {
        let books = self.store.books();
        exclusive(books.locked, || Stats {
            capacity: books.capacity,
            in_use: books.ledger.in_use.get(),
            high_water: books.ledger.high_water.get(),
            failures: books.ledger.failures.get(),
        })
    }

    /// Wraps a hold that the store has just made.
    #[inline]
    fn block(self, hold: Hold) -> Block<'p, M> {
        // SAFETY: the hold is new, and the block gets this source's lifetime and marker.
        unsafe { Block::new(hold) }
    }
}

impl<M> Clone for Source<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Source<'_, M> {}

impl<'p> From<Source<'p, Shared>> for Source<'p> {
    fn from(source: Source<'p, Shared>) -> Self {
        // SAFETY: the marker is `Local`.
        unsafe { Self::new(source.store) }
    }
}

impl<M> fmt::Debug for Source<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool")
            .field("block_size", &self.block_size())
            .field("stats", &self.stats())
            .finish()
    }
}

#[cfg(feature = "defmt")]
impl<M> defmt::Format for Source<'_, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Pool({=usize}, {})", self.block_size(), self.stats());
    }
}

/// A pool's counters, in blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// How many can be out at once: `usize::MAX` for a heap pool with no limit.
    pub capacity: usize,
    /// How many are out now.
    pub in_use: usize,
    /// The most that were ever out at once.
    pub high_water: usize,
    /// How many requests found no block, and so failed or had to wait.
    pub failures: usize,
}

/// The future of [`Source::alloc`].
#[must_use = "it takes a block only when polled"]
pub struct Alloc<'p, M = Local> {
    source: Source<'p, M>,
    waiter: Waiter,
    /// Whether the waiter is queued or chosen. Known to the future alone.
    waiting: Cell<bool>,
}

// SAFETY: a `Shared` pool touches the waiter only in critical sections.
unsafe impl Send for Alloc<'_, Shared> {}

impl<M> Alloc<'_, M> {
    /// Ready when the books have admitted this future.
    fn poll_admitted(self: Pin<&Self>, books: Books<'_>, cx: &Context<'_>) -> Poll<()> {
        let ledger = books.ledger;
        let admit = || !self.waiting.get() && ledger.admit(books.capacity);
        if exclusive(books.locked, admit) {
            return Poll::Ready(());
        }
        let mut waker = Some(cx.waker().clone());
        exclusive(books.locked, || {
            // A block may have come back while the waker was cloned.
            if admit() {
                return Poll::Ready(());
            }
            if self.waiter.state() == State::Chosen {
                // SAFETY: the waiter knows no other list.
                unsafe { ledger.waiters.leave(&self.waiter) };
                self.waiting.set(false);
                return Poll::Ready(());
            }
            if !self.waiting.replace(true) {
                ledger.count_failure();
            }
            // SAFETY: the waiter is pinned with `self`, knows no other list, and leaves in `drop`.
            unsafe {
                let waiter = Pin::new_unchecked(&self.waiter);
                ledger.waiters.join(waiter, &mut waker);
            }
            Poll::Pending
        })
    }
}

impl<'p, M> Future for Alloc<'p, M> {
    type Output = Block<'p, M>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.into_ref();
        let books = this.source.store.books();
        core::task::ready!(this.poll_admitted(books, cx));
        match this.source.store.hold() {
            Some(hold) => Poll::Ready(this.source.block(hold)),
            #[cfg(feature = "alloc")]
            None => super::heap::out_of_memory(books.block_size),
            // Only the heap can refuse a caller who was admitted.
            #[cfg(not(feature = "alloc"))]
            None => Poll::Pending,
        }
    }
}

impl<M> Drop for Alloc<'_, M> {
    fn drop(&mut self) {
        if !self.waiting.get() {
            return;
        }
        let books = self.source.store.books();
        // SAFETY: the waiter knows no other list.
        let leave = || unsafe { books.ledger.waiters.leave(&self.waiter) };
        if exclusive(books.locked, leave) == State::Chosen {
            books.dismiss();
        }
    }
}

impl<M> fmt::Debug for Alloc<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Alloc").field(&self.source).finish()
    }
}
