//! What all pools have in common: the count of blocks out, and the header of each block.

use core::cell::Cell;
use core::marker::PhantomData;
use core::ptr::NonNull;

use super::mode::exclusive;
use crate::sync::wait_list::WaitList;

/// The memory behind a pool.
pub(super) trait Store: 'static {
    fn books(&self) -> Books<'_>;

    /// A block that nobody has, with an unwritten header. `None` if the heap refuses.
    ///
    /// The caller was admitted by the [`Books`], so a fixed pool always has one.
    fn take(&self) -> Option<NonNull<Header>>;

    /// Takes a block back.
    ///
    /// # Safety
    ///
    /// It came from this store's `take`, and nothing uses it any more.
    unsafe fn put(&self, block: NonNull<Header>);
}

/// A [`Store`] behind a pointer. Taking or releasing a block is one indirect call.
pub(super) trait AnyStore: Store {
    /// Asks the books for admission, and takes a block.
    fn try_hold(&self) -> Option<Hold>;

    /// Takes a block for a caller whom the books have admitted.
    fn hold(&self) -> Option<Hold>;

    /// Takes a block back, and undoes its admission.
    ///
    /// # Safety
    ///
    /// As for [`Store::put`].
    unsafe fn release(&self, block: NonNull<Header>);
}

impl<S: Store> AnyStore for S {
    fn try_hold(&self) -> Option<Hold> {
        let books = self.books();
        if exclusive(books.locked, || books.ledger.admit(books.capacity)) {
            match self.hold() {
                None => books.dismiss(),
                hold => return hold,
            }
        }
        exclusive(books.locked, || books.ledger.count_failure());
        None
    }

    #[inline]
    fn hold(&self) -> Option<Hold> {
        let (block, books) = (self.take()?, self.books());
        let header = Header {
            count: Cell::new(1),
            locked: books.locked,
            size: books.block_size,
            store: NonNull::from(self),
        };
        // SAFETY: nobody else has the block.
        unsafe { block.write(header) };
        Some(Hold(block))
    }

    unsafe fn release(&self, block: NonNull<Header>) {
        // SAFETY: the contract is the same.
        unsafe { self.put(block) };
        self.books().dismiss();
    }
}

/// A pool's counters and waiters. All zero at first, so that a `static` costs no flash.
pub(super) struct Ledger {
    /// Blocks that are out, or promised to a woken waiter.
    pub(super) in_use: Cell<usize>,
    pub(super) high_water: Cell<usize>,
    pub(super) failures: Cell<usize>,
    /// Empty unless every block is in use.
    pub(super) waiters: WaitList,
}

impl Ledger {
    pub(super) const fn new() -> Self {
        Self {
            in_use: Cell::new(0),
            high_water: Cell::new(0),
            failures: Cell::new(0),
            waiters: WaitList::new(),
        }
    }

    /// Counts one more block as out, if there is one. Needs sole access.
    #[inline]
    pub(super) fn admit(&self, capacity: usize) -> bool {
        let in_use = self.in_use.get();
        if in_use >= capacity {
            return false;
        }
        self.in_use.set(in_use + 1);
        self.high_water.set(self.high_water.get().max(in_use + 1));
        true
    }

    /// Needs sole access.
    pub(super) fn count_failure(&self) {
        self.failures.set(self.failures.get().saturating_add(1));
    }
}

/// A pool's ledger, with the constants that its type would otherwise supply.
#[derive(Clone, Copy)]
pub(super) struct Books<'p> {
    pub(super) ledger: &'p Ledger,
    pub(super) block_size: usize,
    pub(super) capacity: usize,
    pub(super) locked: bool,
}

impl Books<'_> {
    /// Undoes an admission. The longest waiter inherits it, so that nobody can jump the queue.
    #[inline]
    pub(super) fn dismiss(self) {
        let ledger = self.ledger;
        let heir = exclusive(self.locked, || {
            let heir = ledger.waiters.choose();
            if heir.is_none() {
                ledger.in_use.set(ledger.in_use.get() - 1);
            }
            heir
        });
        if let Some(waker) = heir {
            waker.wake();
        }
    }
}

/// What precedes the bytes of a block that is out. A free block keeps its list link here.
pub(super) struct Header {
    /// A count that reaches the maximum stays there, and the block is leaked.
    pub(super) count: Cell<u32>,
    pub(super) locked: bool,
    pub(super) size: usize,
    pub(super) store: NonNull<dyn AnyStore>,
}

/// Keeps a pool borrowed until the value that has this in a `PhantomData` has been dropped.
///
/// A plain `&'p` would not: it may dangle by then, and dropping a [`Hold`] uses the pool.
pub(super) struct Loan<'p>(PhantomData<&'p [u8]>);

impl Drop for Loan<'_> {
    fn drop(&mut self) {}
}

/// One count on a block. Its holder keeps the pool borrowed, with a [`Loan`].
pub(super) struct Hold(NonNull<Header>);

impl Hold {
    #[inline]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: this count keeps the block out, and its header written.
        unsafe { self.0.as_ref() }
    }

    /// The first of the block's `header().size` bytes.
    #[inline]
    pub(super) fn bytes(&self) -> NonNull<u8> {
        // SAFETY: they follow the header in the same allocation.
        unsafe { self.0.add(1).cast() }
    }

    #[inline]
    pub(super) fn is_unique(&self) -> bool {
        self.update(|count| count) == 1
    }

    /// Replaces the count, and returns what it was.
    ///
    /// Once a count is lowered another thread may free the block, so no reference to the
    /// header is an argument here, or outlasts the critical section.
    #[inline]
    fn update(&self, change: impl FnOnce(u32) -> u32) -> u32 {
        // Out of line, so that the many callers hold only the few instructions of the other case.
        #[inline(never)]
        fn locked(update: impl FnOnce() -> u32) -> u32 {
            exclusive(true, update)
        }

        let block = self.0;
        let update = move || {
            // SAFETY: this hold is not given up yet.
            let count = &unsafe { block.as_ref() }.count;
            count.replace(change(count.get()))
        };
        if self.header().locked {
            locked(update)
        } else {
            update()
        }
    }
}

impl Clone for Hold {
    #[inline]
    fn clone(&self) -> Self {
        self.update(|count| count.saturating_add(1));
        Self(self.0)
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if self.update(|count| count - u32::from(count != u32::MAX)) == 1 {
            let store = self.header().store;
            // SAFETY: that was the last count, and its holder still borrows the pool.
            unsafe { store.as_ref().release(self.0) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::LocalPool;

    #[test]
    fn a_count_that_would_overflow_leaks_the_block() {
        let pool = LocalPool::<8, 1>::new();
        let hold = pool.try_hold().unwrap();
        hold.header().count.set(u32::MAX - 1);
        drop([hold.clone(), hold.clone(), hold.clone()]);
        assert_eq!(hold.header().count.get(), u32::MAX);
        drop(hold);
        assert_eq!(pool.stats().in_use, 1);
    }
}
