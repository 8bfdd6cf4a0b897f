//! Pools whose blocks lie inside them.

use core::cell::{Cell, UnsafeCell};
use core::fmt;
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use super::mode::exclusive;
use super::store::{Books, Header, Ledger, Store};
use super::{Alloc, Block, Local, Mode, Shared, Source, Stats};
use crate::chain::Error;

/// `COUNT` blocks of `SIZE` bytes, shared by threads and interrupts.
///
/// Taking and releasing a block take constant time, in short critical sections, and
/// need no compare-and-swap. A new pool is all zeros, so a `static` one costs no flash.
///
/// ```
/// use netloom::chain::{Error, Pool};
///
/// static POOL: Pool<128, 1> = Pool::new();
///
/// let block = POOL.try_alloc()?;
/// assert_eq!(POOL.try_alloc().unwrap_err(), Error::Exhausted);
/// std::thread::spawn(move || drop(block)).join().unwrap();
/// assert_eq!(POOL.stats().in_use, 0);
/// # Ok::<(), Error>(())
/// ```
///
/// A block cannot outlive its pool:
///
/// ```compile_fail,E0597
/// let block = {
///     let pool = netloom::chain::Pool::<8, 1>::new();
///     pool.try_alloc().unwrap()
/// };
/// ```
pub struct Pool<const SIZE: usize, const COUNT: usize, M = Shared> {
    ledger: Ledger,
    free: FreeList,
    slots: UnsafeCell<MaybeUninit<[Slot<SIZE>; COUNT]>>,
    mode: PhantomData<M>,
}

/// A [`Pool`] for one thread, which takes no lock.
///
/// ```
/// let pool = netloom::chain::LocalPool::<64, 8>::new();
/// assert_eq!(pool.try_alloc()?.len(), 64);
/// # Ok::<(), netloom::chain::Error>(())
/// ```
///
/// Neither the pool nor its blocks can be reached from another thread:
///
/// ```compile_fail,E0277
/// static POOL: netloom::chain::LocalPool<64, 8> = netloom::chain::LocalPool::new();
/// ```
///
/// ```compile_fail,E0277
/// let pool = netloom::chain::LocalPool::<64, 8>::new();
/// let block = pool.try_alloc().unwrap();
/// std::thread::scope(|scope| drop(scope.spawn(move || drop(block))));
/// ```
pub type LocalPool<const SIZE: usize, const COUNT: usize> = Pool<SIZE, COUNT, Local>;

#[repr(C)]
struct Slot<const SIZE: usize> {
    header: Header,
    bytes: [u8; SIZE],
}

// SAFETY: a pool moves only when nothing borrows it. Its headers are then never read again.
unsafe impl<const SIZE: usize, const COUNT: usize, M> Send for Pool<SIZE, COUNT, M> {}
// SAFETY: its state is touched only in critical sections, and each block by its holders.
unsafe impl<const SIZE: usize, const COUNT: usize> Sync for Pool<SIZE, COUNT, Shared> {}

impl<const SIZE: usize, const COUNT: usize, M: Mode> Pool<SIZE, COUNT, M> {
    /// A pool with every block free. It does not compile if `SIZE` or `COUNT` is zero.
    pub const fn new() -> Self {
        const { assert!(SIZE > 0 && COUNT > 0, "a pool needs blocks that hold bytes") };
        Self {
            ledger: Ledger::new(),
            free: FreeList {
                first: Cell::new(0),
            },
            slots: UnsafeCell::new(MaybeUninit::zeroed()),
            mode: PhantomData,
        }
    }

    /// A handle that hides the pool's dimensions.
    pub const fn source(&self) -> Source<'_, M> {
        // SAFETY: the pool locks if `M` is `Shared`.
        unsafe { Source::new(self) }
    }

    /// Takes a block if one is free; see [`Source::try_alloc`].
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

    fn first_slot(&self) -> NonNull<Slot<SIZE>> {
        NonNull::from(&self.slots).cast()
    }
}

/// The free slots, linked by byte offsets so that the pool may move.
///
/// A free slot starts with the distance from its own end to the next free slot.
/// Zeroed memory is thus a list of all slots in order, and needs no setting up.
struct FreeList {
    /// The offset of the first free slot, or of the end of the slots if there is none.
    first: Cell<usize>,
}

impl<const SIZE: usize, const COUNT: usize, M: Mode> Store for Pool<SIZE, COUNT, M> {
    #[inline]
    fn books(&self) -> Books<'_> {
        Books {
            ledger: &self.ledger,
            block_size: SIZE,
            capacity: COUNT,
            locked: M::LOCKED,
        }
    }

    #[inline]
    fn take(&self) -> Option<NonNull<Header>> {
        let stride = size_of::<Slot<SIZE>>();
        exclusive(M::LOCKED, || {
            let offset = self.free.first.get();
            if offset == stride * COUNT {
                return None;
            }
            // SAFETY: the offset is a free slot's, which starts with its link.
            let (slot, link) = unsafe {
                let slot = self.first_slot().byte_add(offset);
                (slot, slot.cast::<usize>().read())
            };
            self.free.first.set((offset + stride).wrapping_add(link));
            Some(slot.cast())
        })
    }

    #[inline]
    unsafe fn put(&self, block: NonNull<Header>) {
        let offset = block.addr().get() - self.first_slot().addr().get();
        let end = offset + size_of::<Slot<SIZE>>();
        exclusive(M::LOCKED, || {
            let link = self.free.first.replace(offset).wrapping_sub(end);
            // SAFETY: nothing uses the block, and a header has a `usize`'s size and alignment.
            unsafe { block.cast::<usize>().write(link) };
        });
    }
}

impl<const SIZE: usize, const COUNT: usize, M: Mode> Default for Pool<SIZE, COUNT, M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'p, const SIZE: usize, const COUNT: usize, M: Mode> From<&'p Pool<SIZE, COUNT, M>>
    for Source<'p, M>
{
    fn from(pool: &'p Pool<SIZE, COUNT, M>) -> Self {
        pool.source()
    }
}

impl<'p, const SIZE: usize, const COUNT: usize> From<&'p Pool<SIZE, COUNT>> for Source<'p> {
    fn from(pool: &'p Pool<SIZE, COUNT>) -> Self {
        pool.source().into()
    }
}

impl<const SIZE: usize, const COUNT: usize, M: Mode> fmt::Debug for Pool<SIZE, COUNT, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.source().fmt(f)
    }
}

#[cfg(feature = "defmt")]
impl<const SIZE: usize, const COUNT: usize, M: Mode> defmt::Format for Pool<SIZE, COUNT, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        self.source().format(f);
    }
}
