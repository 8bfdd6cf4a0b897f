//! A block with one owner.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Deref, DerefMut, RangeBounds};
use core::slice;

use super::store::{Hold, Loan};
use super::{Local, Segment, Shared};
use crate::chain::Rejected;
use crate::chain::error::check_range;

/// A pool's block, to be used as a `[u8]`. Dropping it gives it back.
///
/// It is not cleared between uses: it holds zeros, or what its last owner left.
///
/// ```
/// let pool = netloom::chain::LocalPool::<64, 1>::new();
/// let mut block = pool.try_alloc()?;
/// block[8..13].copy_from_slice(b"hello");
/// let segment = block.freeze(8..13)?;
/// assert_eq!((&segment[..], segment.headroom()), (&b"hello"[..], 8));
/// # Ok::<(), netloom::chain::Error>(())
/// ```
///
/// Its pool cannot be moved or dropped before it is, even if it is not used again:
///
/// ```compile_fail,E0505
/// let pool = netloom::chain::LocalPool::<8, 1>::new();
/// let _block = pool.try_alloc().unwrap();
/// drop(pool);
/// ```
pub struct Block<'p, M = Local> {
    hold: Hold,
    pool: PhantomData<(Loan<'p>, M)>,
}

// SAFETY: a `Shared` block's pool locks, and its bytes are its own.
unsafe impl Send for Block<'_, Shared> {}
// SAFETY: as above.
unsafe impl Sync for Block<'_, Shared> {}

impl<'p, M> Block<'p, M> {
    /// # Safety
    ///
    /// `hold` is the only one on its block, whose pool outlives `'p` and suits `M`.
    #[inline]
    pub(super) unsafe fn new(hold: Hold) -> Self {
        Self {
            hold,
            pool: PhantomData,
        }
    }

    /// Turns the bytes in `range` into a segment, which can be shared.
    ///
    /// What lies before and after them becomes its headroom and tailroom.
    #[inline]
    pub fn freeze(self, range: impl RangeBounds<usize>) -> Result<Segment<'p, M>, Rejected<Self>> {
        match check_range(range, self.len()) {
            // SAFETY: the range lies in the block, and lifetime and marker stay the same.
            Ok(range) => Ok(unsafe { Segment::in_block(self.hold, range) }),
            Err(error) => Err(Rejected { error, value: self }),
        }
    }
}

impl<M> Deref for Block<'_, M> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: the bytes are initialised, and only this value reaches them.
        unsafe { slice::from_raw_parts(self.hold.bytes().as_ptr(), self.hold.header().size) }
    }
}

impl<M> DerefMut for Block<'_, M> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`.
        unsafe { slice::from_raw_parts_mut(self.hold.bytes().as_ptr(), self.hold.header().size) }
    }
}

impl<M> AsRef<[u8]> for Block<'_, M> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<M> AsMut<[u8]> for Block<'_, M> {
    fn as_mut(&mut self) -> &mut [u8] {
        self
    }
}

impl<'p> From<Block<'p, Shared>> for Block<'p> {
    fn from(block: Block<'p, Shared>) -> Self {
        // SAFETY: `Local` suits every pool.
        unsafe { Self::new(block.hold) }
    }
}

impl<M> fmt::Debug for Block<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Block({} bytes)", self.len())
    }
}

#[cfg(feature = "defmt")]
impl<M> defmt::Format for Block<'_, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Block({=usize} bytes)", self.len());
    }
}
