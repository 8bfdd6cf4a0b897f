//! Pools whose blocks come from the heap.

use alloc::alloc::{Layout, alloc_zeroed, dealloc, handle_alloc_error};
use core::cell::Cell;
use core::fmt;
use core::marker::PhantomData;
use core::ptr::NonNull;

use super::mode::exclusive;
use super::store::{Books, Header, Ledger, Store};
use super::{Alloc, Block, Local, Mode, Shared, Source, Stats};
use crate::chain::Error;

/// A pool that takes blocks from the heap as they are needed, and keeps some for reuse.
///
/// New blocks are asked for zeroed. Where the allocator maps fresh pages for them, as glibc
/// at first does from 128 KiB up, a page costs no memory until it is used.
/// If the heap refuses, `try_alloc` fails, while `alloc` ends the program as `Box::new` does.
///
/// ```
/// use netloom::chain::HeapPool;
///
/// let pool = HeapPool::new(64 * 1024).with_limit(1000);
/// let block = pool.try_alloc()?;
/// assert_eq!((block.len(), pool.stats().in_use), (65_536, 1));
/// # Ok::<(), netloom::chain::Error>(())
/// ```
pub struct HeapPool<M: Mode = Local> {
    ledger: Ledger,
    block_size: usize,
    limit: usize,
    max_spare: usize,
    /// Released blocks, each of which starts with the link to the next.
    spare: Cell<Link>,
    spare_count: Cell<usize>,
    mode: PhantomData<M>,
}

type Link = Option<NonNull<Header>>;

// SAFETY: the pool owns its spare blocks, and moves only when nothing borrows it.
unsafe impl<M: Mode> Send for HeapPool<M> {}
// SAFETY: its state is touched only in critical sections, and each block by its holders.
unsafe impl Sync for HeapPool<Shared> {}

impl HeapPool {
    /// A pool for one thread, which takes no lock. A `block_size` of zero counts as one.
    pub const fn new(block_size: usize) -> Self {
        Self::with_mode(block_size)
    }
}

impl HeapPool<Shared> {
    /// A pool for all threads, guarded by critical sections. A `block_size` of zero counts as one.
    pub const fn shared(block_size: usize) -> Self {
        Self::with_mode(block_size)
    }
}

impl<M: Mode> HeapPool<M> {
    const fn with_mode(block_size: usize) -> Self {
        Self {
            ledger: Ledger::new(),
            block_size: if block_size == 0 { 1 } else { block_size },
            limit: usize::MAX,
            max_spare: 64,
            spare: Cell::new(None),
            spare_count: Cell::new(0),
            mode: PhantomData,
        }
    }

    /// Lets at most `blocks` be out at once. By default there is no limit.
    #[must_use]
    pub const fn with_limit(mut self, blocks: usize) -> Self {
        self.limit = blocks;
        self
    }

    /// Keeps at most `blocks` released blocks for reuse, and frees the rest. The default is 64.
    #[must_use]
    pub const fn with_spare(mut self, blocks: usize) -> Self {
        self.max_spare = blocks;
        self
    }

    /// A handle that hides the kind of pool.
    pub const fn source(&self) -> Source<'_, M> {
        // SAFETY: the pool locks if `M` is `Shared`.
        unsafe { Source::new(self) }
    }

    /// Takes a block if the limit and the heap allow; see [`Source::try_alloc`].
    #[inline]
    pub fn try_alloc(&self) -> Result<Block<'_, M>, Error> {
        self.source().try_alloc()
    }

    /// Waits for a block; see [`Source::alloc`].
    pub const fn alloc(&self) -> Alloc<'_, M> {
        self.source().alloc()
    }

    /// How the pool is and has been used.
    pub fn stats(&self) -> Stats {
        self.source().stats()
    }

    fn pop_spare(&self) -> Link {
        exclusive(M::LOCKED, || {
            let block = self.spare.get()?;
            // SAFETY: a spare block starts with its link.
            self.spare.set(unsafe { block.cast::<Link>().read() });
            self.spare_count.set(self.spare_count.get() - 1);
            Some(block)
        })
    }

    /// # Safety
    ///
    /// This pool allocated `block`, and nothing uses it.
    unsafe fn free(&self, block: NonNull<Header>) {
        if let Some(layout) = layout(self.block_size) {
            // SAFETY: it was allocated with this layout, since the block size never changes.
            unsafe { dealloc(block.as_ptr().cast(), layout) }
        }
    }
}

fn layout(block_size: usize) -> Option<Layout> {
    let size = size_of::<Header>().checked_add(block_size)?;
    Layout::from_size_align(size, align_of::<Header>()).ok()
}

pub(super) fn out_of_memory(block_size: usize) -> ! {
    handle_alloc_error(layout(block_size).unwrap_or(Layout::new::<Header>()))
}

impl<M: Mode> Store for HeapPool<M> {
    #[inline]
    fn books(&self) -> Books<'_> {
        Books {
            ledger: &self.ledger,
            block_size: self.block_size,
            capacity: self.limit,
            locked: M::LOCKED,
        }
    }

    fn take(&self) -> Link {
        self.pop_spare().or_else(|| {
            // SAFETY: the layout includes a header, so its size is not zero.
            NonNull::new(unsafe { alloc_zeroed(layout(self.block_size)?) }.cast())
        })
    }

    unsafe fn put(&self, block: NonNull<Header>) {
        let kept = exclusive(M::LOCKED, || {
            let keep = self.spare_count.get() < self.max_spare;
            if keep {
                // SAFETY: nothing uses the block, and a header has a link's size and alignment.
                unsafe { block.cast::<Link>().write(self.spare.replace(Some(block))) };
                self.spare_count.set(self.spare_count.get() + 1);
            }
            keep
        });
        if !kept {
            // SAFETY: by this function's contract.
            unsafe { self.free(block) }
        }
    }
}

impl<M: Mode> Drop for HeapPool<M> {
    fn drop(&mut self) {
        while let Some(block) = self.pop_spare() {
            // SAFETY: spare blocks are this pool's, and unused.
            unsafe { self.free(block) }
        }
    }
}

impl<'p, M: Mode> From<&'p HeapPool<M>> for Source<'p, M> {
    fn from(pool: &'p HeapPool<M>) -> Self {
        pool.source()
    }
}

impl<'p> From<&'p HeapPool<Shared>> for Source<'p> {
    fn from(pool: &'p HeapPool<Shared>) -> Self {
        pool.source().into()
    }
}

impl<M: Mode> fmt::Debug for HeapPool<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source().fmt(f)
    }
}

#[cfg(feature = "defmt")]
impl<M: Mode> defmt::Format for HeapPool<M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        self.source().format(f);
    }
}
