//! A first-in, first-out stream of segments.

#![forbid(unsafe_code)]

use core::{fmt, iter};

use heapless::Deque;

use super::copy::{fill_tailroom, new_segment, split_for_tailroom};
use super::error::{check_places, check_position};
use super::message::push;
use super::view::debug_segments;
use super::{Chain, Error, IntoSegments, Local, Rejected, Segment, Source};

/// Bytes waiting their turn, in a ring of at most `N` segments.
///
/// Messages go in and come out in other sizes, without being copied. An operation costs
/// one step for each segment it moves, however long the queue is.
///
/// ```
/// use netloom::chain::{Chain, Queue};
///
/// let mut queue: Queue = Queue::new();
/// queue.push("one ")?;
/// queue.push(Chain::<2>::from("two three"))?;
///
/// let packet: Chain = queue.pop(7);
/// assert_eq!(packet, "one two");
/// queue.discard(1)?;
/// assert_eq!(queue.drain(), "three");
/// # Ok::<(), netloom::chain::Error>(())
/// ```
pub struct Queue<'p, const N: usize = 16, M = Local> {
    /// None is empty.
    segments: Deque<Segment<'p, M>, N>,
    len: usize,
}

impl<'p, const N: usize, M> Queue<'p, N, M> {
    /// An empty queue. It does not compile if `N` is zero.
    pub const fn new() -> Self {
        Self {
            segments: Deque::new(),
            len: 0,
        }
    }

    /// The number of bytes.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bytes.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many segments the queue can hold.
    pub const fn capacity(&self) -> usize {
        N
    }

    /// The bytes of each segment, oldest first. None is empty.
    pub fn segments(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.segments.iter().map(|segment| &**segment)
    }

    /// Adds all of `data` at the back, or none of it.
    #[inline]
    pub fn push<T: IntoSegments<'p, M>>(&mut self, data: T) -> Result<(), Rejected<T>> {
        if let Err(error) = check_places(data.places(), self.segments.len(), N) {
            return Err(Rejected { error, value: data });
        }
        data.each_segment(|segment| {
            self.len += segment.len();
            let pushed = self.segments.push_back(segment);
            debug_assert!(pushed.is_ok());
        });
        Ok(())
    }

    /// Copies all of `bytes` to the back, or none: into the tailroom, and then into new blocks.
    pub fn extend_from_slice(
        &mut self,
        pool: impl Into<Source<'p, M>>,
        bytes: &[u8],
    ) -> Result<(), Error> {
        let pool = pool.into();
        let (near, far) = split_for_tailroom(self.segments.back(), bytes);
        let (used, len) = (self.segments.len(), self.len);
        let mut pieces = far.chunks(pool.block_size());
        check_places(pieces.len(), used, N)?;
        pieces
            .try_for_each(|piece| Ok(self.push(new_segment(pool, 0, piece)?)?))
            .inspect_err(|_: &Error| {
                self.segments.truncate(used);
                self.len = len;
            })?;
        fill_tailroom(self.segments.get_mut(used.wrapping_sub(1)), near);
        self.len += near.len();
        Ok(())
    }

    /// Removes at most `max` bytes from the front: fewer if they span more than `K` segments.
    #[inline]
    pub fn pop<const K: usize>(&mut self, mut max: usize) -> Chain<'p, K, M> {
        let mut chain = Chain::new();
        while !chain.segments.is_full()
            && let Some(segment) = self.pop_segment(max)
        {
            max -= segment.len();
            push(&mut chain.segments, segment);
        }
        chain
    }

    /// Removes at most `max` bytes of the first segment. `None` if that makes no bytes.
    #[inline]
    pub fn pop_segment(&mut self, max: usize) -> Option<Segment<'p, M>> {
        let first = self.segments.front_mut().filter(|_| max > 0)?;
        let segment = if max < first.len() {
            first.split_to(max).ok()?
        } else {
            self.segments.pop_front()?
        };
        self.len -= segment.len();
        Some(segment)
    }

    /// Another chain of the first bytes, which stay queued: to send now, and discard once acknowledged.
    ///
    /// It has at most `max` bytes, and fewer if they span more than `K` segments.
    pub fn peek<const K: usize>(&self, mut max: usize) -> Chain<'p, K, M> {
        let mut chain = Chain::new();
        for segment in self.segments.iter().take(K) {
            if max == 0 {
                break;
            }
            let mut piece = segment.clone();
            piece.keep(max);
            max -= piece.len();
            push(&mut chain.segments, piece);
        }
        chain
    }

    /// Drops `count` bytes from the front.
    #[inline]
    pub fn discard(&mut self, mut count: usize) -> Result<(), Error> {
        check_position(count, self.len)?;
        self.len -= count;
        while let Some(first) = self.segments.front_mut() {
            if count < first.len() {
                first.skip(count);
                break;
            }
            count -= first.len();
            self.segments.pop_front();
        }
        Ok(())
    }

    /// Drops all the bytes.
    pub fn clear(&mut self) {
        self.segments.clear();
        self.len = 0;
    }

    /// Removes all the bytes, as one chain.
    pub fn drain(&mut self) -> Chain<'p, N, M> {
        self.pop(usize::MAX)
    }

    /// Removes segments as the iterator yields them. Those it does not reach stay queued.
    pub fn drain_segments(&mut self) -> impl Iterator<Item = Segment<'p, M>> {
        iter::from_fn(|| self.pop_segment(usize::MAX))
    }

    /// Removes bytes as the iterator yields them. Those it does not reach stay queued.
    pub fn drain_bytes(&mut self) -> impl Iterator<Item = u8> + use<'_, 'p, N, M> {
        iter::from_fn(|| {
            let byte = *self.segments.front()?.first()?;
            self.discard(1).ok().map(|()| byte)
        })
    }
}

impl<const N: usize, M> Clone for Queue<'_, N, M> {
    fn clone(&self) -> Self {
        Self {
            segments: self.segments.clone(),
            len: self.len,
        }
    }
}

impl<const N: usize, M> Default for Queue<'_, N, M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize, M> fmt::Debug for Queue<'_, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_segments(self.segments(), f)
    }
}

#[cfg(feature = "defmt")]
impl<const N: usize, M> defmt::Format for Queue<'_, N, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Queue({=usize} bytes)", self.len);
    }
}
