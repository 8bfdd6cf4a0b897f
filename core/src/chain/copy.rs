//! The operations on a chain that copy bytes.

#![forbid(unsafe_code)]

use super::error::{check_places, check_position, check_room};
use super::message::{List, drop_front, locate, move_back_to, push, push_front};
use super::{Chain, ChainView, Error, Segment, Source};

impl<'p, const N: usize, M> Chain<'p, N, M> {
    /// A chain of new blocks that hold a copy of `bytes`.
    ///
    /// To leave room for headers, use a [`writer`](Self::writer).
    pub fn copy_from_slice(pool: impl Into<Source<'p, M>>, bytes: &[u8]) -> Result<Self, Error> {
        let mut chain = Self::new();
        chain.extend_from_slice(pool, bytes).map(|()| chain)
    }

    /// Copies `bytes` to the end: into the tailroom, and then into new blocks.
    #[inline]
    pub fn extend_from_slice(
        &mut self,
        pool: impl Into<Source<'p, M>>,
        bytes: &[u8],
    ) -> Result<(), Error> {
        extend(&mut self.segments, pool.into(), bytes)
    }

    /// Copies `bytes` to the front: into the headroom if they fit, or else into new blocks.
    ///
    /// They go at the end of a new block, so the next header has the rest as headroom.
    ///
    /// ```
    /// let pool = netloom::chain::LocalPool::<64, 1>::new();
    /// let mut packet = netloom::chain::Chain::<2>::from("payload");
    /// packet.prepend_from_slice(&pool, b"udp ")?;
    /// packet.prepend_from_slice(&pool, b"ip ")?;
    /// assert!(packet.segments().eq([&b"ip udp "[..], b"payload"]));
    /// # Ok::<(), netloom::chain::Error>(())
    /// ```
    #[inline]
    pub fn prepend_from_slice(
        &mut self,
        pool: impl Into<Source<'p, M>>,
        bytes: &[u8],
    ) -> Result<(), Error> {
        match self.grow_front(bytes.len()) {
            Ok(room) => room.copy_from_slice(bytes),
            Err(_) => prepend_blocks(&mut self.segments, pool.into(), bytes)?,
        }
        Ok(())
    }

    /// A copy that shares nothing with this chain, packed into new blocks.
    ///
    /// It borrows only `pool`, so it can outlive bytes that this chain borrows.
    pub fn deep_copy<'q>(&self, pool: impl Into<Source<'q, M>>) -> Result<Chain<'q, N, M>, Error> {
        let pool = pool.into();
        check_places(self.len().div_ceil(pool.block_size()), 0, N)?;
        let mut copy = Chain::new();
        for segment in self.segments() {
            copy.extend_from_slice(pool, segment)?;
        }
        Ok(copy)
    }

    /// Makes the whole chain one segment, and returns it; see [`make_contiguous`](Self::make_contiguous).
    pub fn flatten(&mut self, pool: impl Into<Source<'p, M>>) -> Result<&[u8], Error> {
        self.make_contiguous(pool, self.len())
    }

    /// Brings the first `count` bytes into one segment, and returns them.
    ///
    /// It copies nothing if they are there already. Otherwise they must fit in the first
    /// segment with its tailroom, or in one new block.
    ///
    /// ```
    /// let pool = netloom::chain::LocalPool::<8, 1>::new();
    /// let mut chain = netloom::chain::Chain::<2>::from("he");
    /// chain.append("ad, and a long body")?;
    /// assert_eq!(chain.make_contiguous(&pool, 4)?, b"head");
    /// assert!(chain.flatten(&pool).is_err());
    /// # Ok::<(), netloom::chain::Error>(())
    /// ```
    pub fn make_contiguous(
        &mut self,
        pool: impl Into<Source<'p, M>>,
        count: usize,
    ) -> Result<&[u8], Error> {
        pull_up(&mut self.segments, pool.into(), count)?;
        let first = self.segments.first();
        Ok(first.and_then(|first| first.get(..count)).unwrap_or(&[]))
    }

    /// Replaces the bytes from `position` on with `bytes`, in place.
    ///
    /// If any of them is borrowed or shared it fails with [`Error::ReadOnly`]:
    /// [`unshare`](Self::unshare) the chain first.
    ///
    /// ```
    /// let pool = netloom::chain::LocalPool::<16, 2>::new();
    /// let mut chain = netloom::chain::Chain::<2>::copy_from_slice(&pool, b"ttl=9")?;
    /// let original = chain.clone();
    /// assert!(chain.overwrite(4, b"8").is_err());
    ///
    /// chain.unshare(&pool)?;
    /// chain.overwrite(4, b"8")?;
    /// assert!(chain == "ttl=8" && original == "ttl=9");
    /// # Ok::<(), netloom::chain::Error>(())
    /// ```
    pub fn overwrite(&mut self, position: usize, bytes: &[u8]) -> Result<(), Error> {
        overwrite(&mut self.segments, position, bytes)
    }

    /// Copies the segments that are borrowed or shared, so that every byte is writable.
    pub fn unshare(&mut self, pool: impl Into<Source<'p, M>>) -> Result<(), Error> {
        let pool = pool.into();
        let mut unshared = Self::new();
        for segment in &self.segments {
            if segment.is_writable() {
                unshared.append(segment.clone())?;
            } else {
                unshared.extend_from_slice(pool, segment)?;
            }
        }
        *self = unshared;
        Ok(())
    }
}

/// A new block with `bytes` after `headroom`.
#[inline(always)]
pub(super) fn new_segment<'p, M>(
    pool: Source<'p, M>,
    headroom: usize,
    bytes: &[u8],
) -> Result<Segment<'p, M>, Error> {
    let (mut block, range) = (pool.try_alloc()?, headroom..headroom + bytes.len());
    if let Some(place) = block.get_mut(range.clone()) {
        place.copy_from_slice(bytes);
    }
    Ok(block.freeze(range)?)
}

/// Splits `bytes` into what fits in the tailroom of `last`, and the rest.
#[inline]
pub(super) fn split_for_tailroom<'b, M>(
    last: Option<&Segment<'_, M>>,
    bytes: &'b [u8],
) -> (&'b [u8], &'b [u8]) {
    bytes.split_at(last.map_or(0, Segment::tailroom).min(bytes.len()))
}

/// Copies `bytes`, which were found to fit, into the tailroom of `last`.
#[inline]
pub(super) fn fill_tailroom<M>(last: Option<&mut Segment<'_, M>>, bytes: &[u8]) {
    if let Some(Ok(room)) = last.map(|last| last.grow_back(bytes.len())) {
        room.copy_from_slice(bytes);
    }
}

/// Adds all of `bytes` in new blocks or none. The first block starts with `headroom`.
pub(super) fn push_blocks<'p, M>(
    list: &mut List<'p, M>,
    pool: Source<'p, M>,
    mut headroom: usize,
    mut bytes: &[u8],
) -> Result<(), Error> {
    if bytes.is_empty() {
        return Ok(());
    }
    let (size, used) = (pool.block_size(), list.len());
    check_room(headroom.saturating_add(1), size)?;
    let blocks = bytes.len().saturating_add(headroom).div_ceil(size);
    check_places(blocks, used, list.capacity())?;
    while !bytes.is_empty() {
        let (piece, rest) = bytes.split_at(bytes.len().min(size - headroom));
        let segment = new_segment(pool, headroom, piece).inspect_err(|_| list.truncate(used))?;
        push(list, segment);
        (headroom, bytes) = (0, rest);
    }
    Ok(())
}

pub(super) fn extend<'p, M>(
    list: &mut List<'p, M>,
    pool: Source<'p, M>,
    bytes: &[u8],
) -> Result<(), Error> {
    let (near, far) = split_for_tailroom(list.last(), bytes);
    let last = list.len().wrapping_sub(1);
    // What can fail comes first.
    push_blocks(list, pool, 0, far)?;
    fill_tailroom(list.get_mut(last), near);
    Ok(())
}

/// Out of line, so that what callers inline is the write into headroom.
#[inline(never)]
fn prepend_blocks<'p, M>(
    list: &mut List<'p, M>,
    pool: Source<'p, M>,
    bytes: &[u8],
) -> Result<(), Error> {
    if bytes.is_empty() {
        return Ok(());
    }
    let (size, used) = (pool.block_size(), list.len());
    if let Some(headroom) = size.checked_sub(bytes.len()) {
        // The usual case, a header, needs no division.
        check_places(1, used, list.capacity())?;
        push_front(list, new_segment(pool, headroom, bytes)?);
    } else {
        let headroom = bytes.len().next_multiple_of(size) - bytes.len();
        push_blocks(list, pool, headroom, bytes)?;
        move_back_to(list, used, 0);
    }
    Ok(())
}

fn pull_up<'p, M>(list: &mut List<'p, M>, pool: Source<'p, M>, count: usize) -> Result<(), Error> {
    check_position(count, ChainView::new(list).len())?;
    let Some((first, later)) = list.split_first_mut() else {
        return Ok(());
    };
    let missing = count.saturating_sub(first.len());
    if missing == 0 {
        return Ok(());
    }
    if first.tailroom() < missing {
        let size = pool.block_size();
        check_room(count, size)?;
        *first = new_segment(pool, first.headroom().min(size - count), first)?;
    }
    let mut later = ChainView::new(later).cursor();
    later.read_slice(first.grow_back(missing)?)?;
    // The pulled bytes are now there twice.
    let first = first.clone();
    drop_front(list, count + missing);
    push_front(list, first);
    Ok(())
}

fn overwrite<M>(list: &mut List<'_, M>, position: usize, mut bytes: &[u8]) -> Result<(), Error> {
    let end = position.saturating_add(bytes.len());
    check_position(end, ChainView::new(list).len())?;
    if bytes.is_empty() {
        return Ok(());
    }
    let (first, mut offset) = locate(list, position);
    let (last, _) = locate(list, end - 1);
    let touched = list.get_mut(first..=last).unwrap_or_default();
    if !touched.iter().all(Segment::is_writable) {
        return Err(Error::ReadOnly);
    }
    for segment in touched {
        let target = segment.bytes_mut()?.get_mut(offset..).unwrap_or_default();
        let (piece, rest) = bytes.split_at(bytes.len().min(target.len()));
        target[..piece.len()].copy_from_slice(piece);
        (offset, bytes) = (0, rest);
    }
    Ok(())
}
