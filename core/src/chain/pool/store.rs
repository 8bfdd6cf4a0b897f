//! What all pools have in common: the count of blocks out, and the header of each block.

use core::cell::Cell;
use core::ptr::NonNull;

use super::mode::exclusive;
use crate::sync::wait_list::WaitList;

/// The memory behind a pool.
pub(super) trait Store {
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
    pub(super) store: NonNull<dyn Store>,
}

/// One count on a block. Its holder keeps the pool borrowed.
pub(super) struct Hold(NonNull<Header>);

impl Hold {
    /// Takes a block from `store`, whose books have admitted the caller.
    #[inline]
    pub(super) fn new(store: &(dyn Store + 'static), books: Books<'_>) -> Option<Self> {
        let block = store.take()?;
        let header = Header {
            count: Cell::new(1),
            locked: books.locked,
            size: books.block_size,
            store: NonNull::from(store),
        };
        // SAFETY: nobody else has the block.
        unsafe { block.write(header) };
        Some(Self(block))
    }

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
        let header = self.header();
        exclusive(header.locked, || header.count.get() == 1)
    }

    /// # Safety
    ///
    /// The last count on `block` is gone, and its pool is still borrowed.
    unsafe fn release(block: NonNull<Header>) {
        // SAFETY: by the contract, the store is alive and the block unused.
        let store = unsafe {
            let store = block.as_ref().store.as_ref();
            store.put(block);
            store
        };
        store.books().dismiss();
    }
}

impl Clone for Hold {
    #[inline]
    fn clone(&self) -> Self {
        let Header { count, locked, .. } = self.header();
        exclusive(*locked, || count.set(count.get().saturating_add(1)));
        Self(self.0)
    }
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        let block = self.0;
        // Once the count is lowered another thread may free the block, so no
        // reference to it may outlast the critical section.
        let last = exclusive(self.header().locked, move || {
            // SAFETY: this count is not given up yet.
            let count = &unsafe { block.as_ref() }.count;
            let before = count.get();
            if before != u32::MAX {
                count.set(before - 1);
            }
            before == 1
        });
        if last {
            // SAFETY: that was the last count, and its holder borrows the pool.
            unsafe { Self::release(block) }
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
        assert!(pool.books().ledger.admit(1));
        let hold = Hold::new(&pool, pool.books()).unwrap();
        hold.header().count.set(u32::MAX - 1);
        drop([hold.clone(), hold.clone(), hold.clone()]);
        assert_eq!(hold.header().count.get(), u32::MAX);
        drop(hold);
        assert_eq!(pool.stats().in_use, 1);
    }
}
