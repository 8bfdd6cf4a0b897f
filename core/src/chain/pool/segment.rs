//! A run of bytes that is borrowed, or a counted slice of a block.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::marker::PhantomData;
use core::ops::{Deref, Range, RangeBounds};
use core::ptr::NonNull;
use core::slice;

use super::store::{Hold, Loan};
use super::{Block, Local, Shared};
use crate::chain::Error;
use crate::chain::error::{check_position, check_range, check_room};

/// Contiguous bytes: borrowed, or a counted slice of a [`Block`]. Cloning copies none of them.
///
/// The only segment of a block may change its bytes and grow into the rest of the block.
///
/// ```
/// let pool = netloom::chain::LocalPool::<64, 1>::new();
/// let mut segment = pool.try_alloc()?.freeze(16..16)?;
/// segment.grow_back(4)?.copy_from_slice(b"body");
/// segment.grow_front(5)?.copy_from_slice(b"head ");
///
/// let head = segment.split_to(5)?;
/// assert_eq!((&head[..], &segment[..]), (&b"head "[..], &b"body"[..]));
/// assert!(segment.bytes_mut().is_err()); // `head` shares the block
/// # Ok::<(), netloom::chain::Error>(())
/// ```
///
/// Its pool cannot be moved or dropped before it is, even if it is not used again:
///
/// ```compile_fail,E0505
/// let pool = netloom::chain::LocalPool::<8, 1>::new();
/// let _segment = pool.try_alloc().unwrap().freeze(..).unwrap();
/// drop(pool);
/// ```
#[repr(transparent)]
pub struct Segment<'p, M = Local> {
    raw: Raw,
    owner: PhantomData<(Loan<'p>, M)>,
}

/// A segment without lifetime or marker.
pub(super) struct Raw {
    start: NonNull<u8>,
    len: usize,
    /// The block that holds the bytes, unless they are borrowed.
    hold: Option<Hold>,
}

impl Raw {
    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        // SAFETY: a `Raw` lives only in a segment, which keeps the bytes alive. They are
        // written only through `&mut` to a block's only segment, so not during this borrow.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

// SAFETY: a `Shared` segment is a `&[u8]`, or counted in critical sections.
unsafe impl Send for Segment<'_, Shared> {}
// SAFETY: as above.
unsafe impl Sync for Segment<'_, Shared> {}

impl<'p> Segment<'p, Shared> {
    /// Borrows `bytes`: a constant in flash, say, or a buffer on the stack.
    ///
    /// It goes into a chain of either mode. `From` makes a [`Local`] one.
    ///
    /// ```
    /// use netloom::chain::{Chain, Segment};
    ///
    /// static GREETING: Segment<'_, netloom::chain::Shared> = Segment::borrowed(b"hello");
    /// let mut chain = Chain::<2>::new();
    /// chain.append(GREETING.slice(..4)?)?;
    /// chain.append(Segment::borrowed(b"!"))?;
    /// assert_eq!(chain, b"hell!");
    /// # Ok::<(), netloom::chain::Error>(())
    /// ```
    #[inline]
    pub const fn borrowed(bytes: &'p [u8]) -> Self {
        Self::over(bytes)
    }
}

impl<'p, M> Segment<'p, M> {
    #[inline]
    const fn over(bytes: &'p [u8]) -> Self {
        Self {
            raw: Raw {
                start: NonNull::from_ref(bytes).cast(),
                len: bytes.len(),
                hold: None,
            },
            owner: PhantomData,
        }
    }

    /// # Safety
    ///
    /// `range` lies in the block, whose pool outlives `'p` and suits `M`.
    #[inline]
    pub(super) unsafe fn in_block(hold: Hold, range: Range<usize>) -> Self {
        Self {
            raw: Raw {
                // SAFETY: by the contract.
                start: unsafe { hold.bytes().add(range.start) },
                len: range.end - range.start,
                hold: Some(hold),
            },
            owner: PhantomData,
        }
    }

    /// Another segment of the bytes in `range`.
    #[inline]
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Result<Self, Error> {
        let range = check_range(range, self.len())?;
        let mut part = self.clone();
        part.keep(range.end);
        part.skip(range.start);
        Ok(part)
    }

    /// Removes and returns the bytes before `position`.
    #[inline]
    pub fn split_to(&mut self, position: usize) -> Result<Self, Error> {
        let front = self.slice(..position)?;
        self.skip(position);
        Ok(front)
    }

    /// Removes and returns the bytes from `position` on.
    #[inline]
    pub fn split_off(&mut self, position: usize) -> Result<Self, Error> {
        let back = self.slice(position..)?;
        self.keep(position);
        Ok(back)
    }

    /// Drops the bytes from `position` on.
    #[inline]
    pub fn truncate(&mut self, position: usize) -> Result<(), Error> {
        check_position(position, self.len()).map(|()| self.keep(position))
    }

    /// Drops the bytes before `position`.
    #[inline]
    pub fn shift(&mut self, position: usize) -> Result<(), Error> {
        check_position(position, self.len()).map(|()| self.skip(position))
    }

    /// Keeps at most `count` bytes.
    #[inline]
    pub(in crate::chain) fn keep(&mut self, count: usize) {
        self.raw.len = self.raw.len.min(count);
    }

    /// Drops at most `count` bytes from the front.
    #[inline]
    pub(in crate::chain) fn skip(&mut self, count: usize) {
        let count = self.raw.len.min(count);
        // SAFETY: this stays within the segment.
        self.raw.start = unsafe { self.raw.start.add(count) };
        self.raw.len -= count;
    }

    /// The room before and after the bytes, if this is the only segment of a block.
    #[inline]
    fn room(&self) -> Result<(usize, usize), Error> {
        match &self.raw.hold {
            Some(hold) if hold.is_unique() => {
                let before = self.raw.start.addr().get() - hold.bytes().addr().get();
                Ok((before, hold.header().size - before - self.raw.len))
            }
            _ => Err(Error::ReadOnly),
        }
    }

    /// Whether this is the only segment of a block, and so may be written to.
    #[inline]
    pub fn is_writable(&self) -> bool {
        self.room().is_ok()
    }

    /// How far the segment can grow at the front: zero unless it is writable.
    #[inline]
    pub fn headroom(&self) -> usize {
        self.room().map_or(0, |(before, _)| before)
    }

    /// How far the segment can grow at the back: zero unless it is writable.
    #[inline]
    pub fn tailroom(&self) -> usize {
        self.room().map_or(0, |(_, after)| after)
    }

    /// The bytes, to be changed in place, or [`Error::ReadOnly`].
    #[inline]
    pub fn bytes_mut(&mut self) -> Result<&mut [u8], Error> {
        self.room()?;
        // SAFETY: no other segment has the block, and none can be made while `self` is borrowed.
        Ok(unsafe { slice::from_raw_parts_mut(self.raw.start.as_ptr(), self.raw.len) })
    }

    /// Adds `count` bytes of headroom to the front, and returns them to be overwritten.
    #[inline]
    pub fn grow_front(&mut self, count: usize) -> Result<&mut [u8], Error> {
        check_room(count, self.room()?.0)?;
        self.raw.len += count;
        // SAFETY: the headroom is part of the block, which is this segment's alone.
        unsafe {
            self.raw.start = self.raw.start.sub(count);
            Ok(slice::from_raw_parts_mut(self.raw.start.as_ptr(), count))
        }
    }

    /// Adds `count` bytes of tailroom to the back, and returns them to be overwritten.
    #[inline]
    pub fn grow_back(&mut self, count: usize) -> Result<&mut [u8], Error> {
        check_room(count, self.room()?.1)?;
        let end = self.raw.len;
        self.raw.len += count;
        // SAFETY: the tailroom is part of the block, which is this segment's alone.
        Ok(unsafe { slice::from_raw_parts_mut(self.raw.start.add(end).as_ptr(), count) })
    }

    /// The whole block again if the segment is writable, or else the segment.
    pub fn into_block(self) -> Result<Block<'p, M>, Self> {
        match self.raw.hold {
            // SAFETY: it is the only hold, and lifetime and marker stay the same.
            Some(hold) if hold.is_unique() => Ok(unsafe { Block::new(hold) }),
            _ => Err(self),
        }
    }
}

impl<M> Clone for Segment<'_, M> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            raw: Raw {
                hold: self.raw.hold.clone(),
                ..self.raw
            },
            owner: PhantomData,
        }
    }
}

impl<M> Default for Segment<'_, M> {
    fn default() -> Self {
        Self::over(&[])
    }
}

impl<M> Deref for Segment<'_, M> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.raw.bytes()
    }
}

impl<M> AsRef<[u8]> for Segment<'_, M> {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl<'p> From<Segment<'p, Shared>> for Segment<'p> {
    fn from(segment: Segment<'p, Shared>) -> Self {
        Self {
            raw: segment.raw,
            owner: PhantomData,
        }
    }
}

impl<'p, M> From<&'p [u8]> for Segment<'p, M> {
    fn from(bytes: &'p [u8]) -> Self {
        Self::over(bytes)
    }
}

impl<'p, const LEN: usize, M> From<&'p [u8; LEN]> for Segment<'p, M> {
    fn from(bytes: &'p [u8; LEN]) -> Self {
        Self::over(bytes)
    }
}

impl<'p, M> From<&'p str> for Segment<'p, M> {
    fn from(text: &'p str) -> Self {
        Self::over(text.as_bytes())
    }
}

impl<M, T: AsRef<[u8]> + ?Sized> PartialEq<T> for Segment<'_, M> {
    fn eq(&self, other: &T) -> bool {
        **self == *other.as_ref()
    }
}

impl<M> Eq for Segment<'_, M> {}

impl<M> Hash for Segment<'_, M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl<M> fmt::Debug for Segment<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "b\"{}\"", self.escape_ascii())
    }
}

#[cfg(feature = "defmt")]
impl<M> defmt::Format for Segment<'_, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}", **self);
    }
}
