//! The chain, and the operations on it that copy no bytes.

#![forbid(unsafe_code)]

use core::mem;
use core::ops::{Deref, Range, RangeBounds};

use heapless::{Vec, VecView};

use super::error::{check_places, check_position, check_range, check_room};
use super::{ChainView, Error, IntoSegments, Local, Rejected, Segment, Shared};

/// A message made of at most `N` [`Segment`]s, which live for `'p`.
///
/// Cutting, joining and cloning copy no bytes, so their cost depends only on the number
/// of segments. The methods that read are those of [`ChainView`].
///
/// ```
/// use netloom::chain::Chain;
///
/// let mut chain: Chain = Chain::from("hello world");
/// chain.insert(5, ",")?;
/// let world = chain.split_off(7)?;
/// assert_eq!((chain == "hello, ", world == "world"), (true, true));
/// # Ok::<(), netloom::chain::Error>(())
/// ```
///
/// By default a chain may hold blocks of any pool, so it stays on its thread:
///
/// ```compile_fail,E0277
/// let chain: netloom::chain::Chain = "text".into();
/// std::thread::spawn(move || drop(chain));
/// ```
///
/// One marked [`Shared`] may travel:
///
/// ```
/// use netloom::chain::{Chain, Pool, Shared};
///
/// static POOL: Pool<64, 2> = Pool::new();
/// let chain = Chain::<4, Shared>::copy_from_slice(&POOL, b"text")?;
/// std::thread::spawn(move || assert_eq!(chain, "text")).join().unwrap();
/// # Ok::<(), netloom::chain::Error>(())
/// ```
///
/// It therefore takes no blocks from a pool that has no lock:
///
/// ```compile_fail,E0277
/// use netloom::chain::{Chain, LocalPool, Shared};
///
/// let pool = LocalPool::<64, 2>::new();
/// let chain = Chain::<4, Shared>::copy_from_slice(&pool, b"text");
/// ```
pub struct Chain<'p, const N: usize = 4, M = Local> {
    /// None is empty.
    pub(super) segments: Vec<Segment<'p, M>, N>,
}

/// A chain's segments without its capacity, so that one copy of the code serves all.
pub(super) type List<'p, M> = VecView<Segment<'p, M>>;

impl<'p, const N: usize, M> Chain<'p, N, M> {
    /// An empty chain. It does not compile if `N` is zero.
    #[inline]
    pub const fn new() -> Self {
        const { assert!(N > 0, "a chain needs a place for a segment") };
        Self {
            segments: Vec::new(),
        }
    }

    /// How many segments the chain can hold.
    pub const fn capacity(&self) -> usize {
        N
    }

    /// The segments, none of which is empty.
    #[inline]
    pub fn as_segments(&self) -> &[Segment<'p, M>] {
        &self.segments
    }

    /// Takes the chain apart.
    #[inline]
    pub fn into_segments(self) -> impl Iterator<Item = Segment<'p, M>> {
        self.segments.into_iter()
    }

    /// Drops all the bytes.
    #[inline]
    pub fn clear(&mut self) {
        self.segments.clear();
    }

    /// Adds `data` at the end.
    ///
    /// ```
    /// use netloom::chain::{Chain, Error};
    ///
    /// let mut chain = Chain::<2>::from("a");
    /// chain.append(Chain::<8>::from("b"))?;
    /// let rejected = chain.append("c").unwrap_err();
    /// assert_eq!((rejected.error, rejected.value), (Error::Full { capacity: 2 }, "c"));
    /// # Ok::<(), Error>(())
    /// ```
    #[inline]
    pub fn append<T: IntoSegments<'p, M>>(&mut self, data: T) -> Result<(), Rejected<T>> {
        if let Err(error) = check_places(data.places(), self.segments.len(), N) {
            return Err(Rejected { error, value: data });
        }
        data.each_segment(|segment| push(&mut self.segments, segment));
        Ok(())
    }

    /// Adds `data` at the front.
    #[inline]
    pub fn prepend<T: IntoSegments<'p, M>>(&mut self, data: T) -> Result<(), Rejected<T>> {
        let first_new = self.segments.len();
        self.append(data)?;
        move_back_to(&mut self.segments, first_new, 0);
        Ok(())
    }

    /// Adds `data` before the byte at `position`. Cutting a segment there takes one more place.
    pub fn insert<T: IntoSegments<'p, M>>(
        &mut self,
        position: usize,
        data: T,
    ) -> Result<(), Rejected<T>> {
        let index = match open_gap(&mut self.segments, position, data.places()) {
            Ok(index) => index,
            Err(error) => return Err(Rejected { error, value: data }),
        };
        let first_new = self.segments.len();
        self.append(data)?;
        move_back_to(&mut self.segments, first_new, index);
        Ok(())
    }

    /// Another chain of the bytes in `range`.
    #[inline]
    pub fn slice(&self, range: impl RangeBounds<usize>) -> Result<Self, Error> {
        let range = check_range(range, self.len())?;
        let mut part = Self::new();
        share(&self.segments, range, &mut part.segments);
        Ok(part)
    }

    /// Removes and returns the bytes before `position`.
    #[inline]
    pub fn split_to(&mut self, position: usize) -> Result<Self, Error> {
        let front = self.slice(..position)?;
        drop_front(&mut self.segments, position);
        Ok(front)
    }

    /// Removes and returns the bytes from `position` on.
    #[inline]
    pub fn split_off(&mut self, position: usize) -> Result<Self, Error> {
        let back = self.slice(position..)?;
        keep_front(&mut self.segments, position);
        Ok(back)
    }

    /// Drops the bytes from `position` on.
    #[inline]
    pub fn truncate(&mut self, position: usize) -> Result<(), Error> {
        check_position(position, self.len())?;
        keep_front(&mut self.segments, position);
        Ok(())
    }

    /// Drops the bytes before `position`. In a writable block they become headroom.
    #[inline]
    pub fn shift(&mut self, position: usize) -> Result<(), Error> {
        match self.segments.first_mut() {
            Some(first) if position < first.len() => first.skip(position),
            _ => {
                check_position(position, self.len())?;
                drop_front(&mut self.segments, position);
            }
        }
        Ok(())
    }

    /// How many bytes [`grow_front`](Self::grow_front) can add.
    pub fn headroom(&self) -> usize {
        self.segments.first().map_or(0, Segment::headroom)
    }

    /// How many bytes [`grow_back`](Self::grow_back) can add.
    pub fn tailroom(&self) -> usize {
        self.segments.last().map_or(0, Segment::tailroom)
    }

    /// Adds `count` bytes of the first block's headroom, and returns them to be overwritten.
    #[inline]
    pub fn grow_front(&mut self, count: usize) -> Result<&mut [u8], Error> {
        let first = self.segments.first_mut();
        first.map_or(no_room(count), |first| first.grow_front(count))
    }

    /// Adds `count` bytes of the last block's tailroom, and returns them to be overwritten.
    #[inline]
    pub fn grow_back(&mut self, count: usize) -> Result<&mut [u8], Error> {
        let last = self.segments.last_mut();
        last.map_or(no_room(count), |last| last.grow_back(count))
    }
}

/// What growing an empty chain gives.
#[inline]
fn no_room<'a>(needed: usize) -> Result<&'a mut [u8], Error> {
    check_room(needed, 0).map(|()| Default::default())
}

/// Adds a segment for which the caller has made sure of a place.
#[inline]
pub(super) fn push<'p, M>(list: &mut List<'p, M>, segment: Segment<'p, M>) {
    let pushed = list.push(segment);
    debug_assert!(pushed.is_ok());
}

/// As [`push`], at the front.
#[inline]
pub(super) fn push_front<'p, M>(list: &mut List<'p, M>, segment: Segment<'p, M>) {
    let last = list
        .iter_mut()
        .fold(segment, |carried, place| mem::replace(place, carried));
    push(list, last);
}

/// Moves the segments from `first` on, so that they start at `index`.
#[inline]
pub(super) fn move_back_to<M>(list: &mut List<'_, M>, first: usize, index: usize) {
    // Lists are short, and `rotate_right` is large.
    for (moved, from) in (first..list.len()).enumerate() {
        for at in (index + moved..from).rev() {
            list.swap(at, at + 1);
        }
    }
}

/// The index of the segment that holds `position`, and the offset in it.
///
/// At or past the end, the index is the length and the offset is the excess.
#[inline]
pub(super) fn locate<M>(list: &[Segment<'_, M>], mut position: usize) -> (usize, usize) {
    for (index, segment) in list.iter().enumerate() {
        match position.checked_sub(segment.len()) {
            Some(rest) => position = rest,
            None => return (index, position),
        }
    }
    (list.len(), position)
}

/// Makes a segment start at `position`, if `places` more will then fit, and returns its index.
fn open_gap<M>(list: &mut List<'_, M>, position: usize, places: usize) -> Result<usize, Error> {
    check_position(position, ChainView::new(list).len())?;
    let (index, offset) = locate(list, position);
    let cut = offset > 0 && places > 0;
    let used = list.len();
    check_places(places + usize::from(cut), used, list.capacity())?;
    match list.get_mut(index) {
        Some(segment) if cut => {
            let back = segment.split_off(offset)?;
            push(list, back);
            move_back_to(list, used, index + 1);
            Ok(index + 1)
        }
        _ => Ok(index),
    }
}

/// Adds to `part` the segments that cover `range` of `list`.
#[inline]
fn share<'p, M>(list: &[Segment<'p, M>], range: Range<usize>, part: &mut List<'p, M>) {
    let (index, mut offset) = locate(list, range.start);
    let mut wanted = range.len();
    for segment in list.iter().skip(index) {
        if wanted == 0 {
            break;
        }
        let mut piece = segment.clone();
        piece.skip(offset);
        piece.keep(wanted);
        (offset, wanted) = (0, wanted - piece.len());
        push(part, piece);
    }
}

/// Drops at most `count` bytes from the front.
#[inline]
pub(super) fn drop_front<M>(list: &mut List<'_, M>, count: usize) {
    let (index, offset) = locate(list, count);
    if index > 0 {
        list.drain(..index);
    }
    if let Some(first) = list.first_mut() {
        first.skip(offset);
    }
}

/// Keeps at most `count` bytes.
#[inline]
pub(super) fn keep_front<M>(list: &mut List<'_, M>, count: usize) {
    let (index, offset) = locate(list, count);
    list.truncate(index + usize::from(offset > 0));
    if let Some(last) = list.get_mut(index) {
        last.keep(offset);
    }
}

impl<const N: usize, M> Clone for Chain<'_, N, M> {
    #[inline]
    fn clone(&self) -> Self {
        Self {
            segments: self.segments.clone(),
        }
    }
}

impl<const N: usize, M> Default for Chain<'_, N, M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize, M> Deref for Chain<'_, N, M> {
    type Target = ChainView;

    #[inline]
    fn deref(&self) -> &ChainView {
        ChainView::new(&self.segments)
    }
}

impl<'p, const N: usize, M, T: Into<Segment<'p, M>>> From<T> for Chain<'p, N, M> {
    #[inline]
    fn from(data: T) -> Self {
        let (mut chain, segment) = (Self::new(), data.into());
        if !segment.is_empty() {
            push(&mut chain.segments, segment);
        }
        chain
    }
}

impl<'p, const N: usize> Chain<'p, N, Shared> {
    /// The same chain, now able to take blocks of any pool but bound to this thread.
    pub fn into_local(self) -> Chain<'p, N> {
        let segments = self.into_segments().map(Segment::from).collect();
        Chain { segments }
    }
}
