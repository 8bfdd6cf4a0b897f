//! Chains, queues and cursors as streams that are used up from the front.

#![forbid(unsafe_code)]

use core::convert::Infallible;

use super::message::drop_front;
use super::{Chain, Cursor, Queue};

/// Bytes in pieces that a vectored write takes from the front: a [`Chain`], [`Queue`] or [`Cursor`].
///
/// ```
/// use netloom::chain::{Chain, Gather};
///
/// let mut chain = Chain::<2>::from("head");
/// chain.append("body")?;
/// assert_eq!(chain.gather(&mut [&[][..]; 8]), [b"head", b"body"]);
/// chain.mark_taken(6);
/// assert_eq!(chain, "dy");
/// # Ok::<(), netloom::chain::Error>(())
/// ```
pub trait Gather: sealed::Sealed {
    /// Puts as many of the first pieces as fit in `parts`, and returns those. None is empty.
    fn gather<'a, 'b>(&'a self, parts: &'b mut [&'a [u8]]) -> &'b [&'a [u8]];

    /// Drops the first `count` bytes, or all if there are fewer.
    fn mark_taken(&mut self, count: usize);
}

mod sealed {
    pub trait Sealed {}
}

fn gather<'a, 'b>(
    segments: impl Iterator<Item = &'a [u8]>,
    parts: &'b mut [&'a [u8]],
) -> &'b [&'a [u8]] {
    let mut count = 0;
    for (part, segment) in parts.iter_mut().zip(segments) {
        *part = segment;
        count += 1;
    }
    parts.get(..count).unwrap_or_default()
}

fn front(source: &impl Gather) -> &[u8] {
    source.gather(&mut [&[]]).first().copied().unwrap_or(&[])
}

fn read(source: &mut impl Gather, buffer: &mut [u8]) -> usize {
    let mut filled = 0;
    while let Some(room) = buffer.get_mut(filled..) {
        let piece = front(source);
        let count = piece.len().min(room.len());
        if count == 0 {
            break;
        }
        room[..count].copy_from_slice(&piece[..count]);
        source.mark_taken(count);
        filled += count;
    }
    filled
}

/// Implements every reading trait, given how to measure the bytes and how to drop some.
macro_rules! stream {
    ([$($generics:tt)*] $type:ty, |$this:ident, $count:ident| $len:expr, $drop:expr) => {
        impl<$($generics)*> sealed::Sealed for $type {}

        impl<$($generics)*> Gather for $type {
            #[inline]
            fn gather<'a, 'b>(&'a self, parts: &'b mut [&'a [u8]]) -> &'b [&'a [u8]] {
                gather(self.segments().map(|segment| -> &'a [u8] { segment }), parts)
            }

            #[inline]
            fn mark_taken(&mut self, $count: usize) {
                let $this = self;
                $drop;
            }
        }

        impl<$($generics)*> embedded_io::ErrorType for $type {
            type Error = Infallible;
        }

        stream!(@read [$($generics)*] $type, embedded_io, Infallible);
        stream!(@read [$($generics)*] $type, embedded_io_async, Infallible, async);
        #[cfg(feature = "std")]
        stream!(@read [$($generics)*] $type, std_io, std_io::Error);

        #[cfg(feature = "bytes")]
        impl<$($generics)*> bytes::Buf for $type {
            fn remaining(&self) -> usize {
                let $this = self;
                $len
            }

            fn chunk(&self) -> &[u8] {
                front(self)
            }

            fn advance(&mut self, count: usize) {
                self.mark_taken(count);
            }

            #[cfg(feature = "std")]
            fn chunks_vectored<'a>(&'a self, slices: &mut [std_io::IoSlice<'a>]) -> usize {
                let pairs = slices.iter_mut().zip(self.segments());
                pairs.map(|(slice, segment)| *slice = std_io::IoSlice::new(segment)).count()
            }
        }
    };
    (@read [$($generics:tt)*] $type:ty, $io:ident, $error:ty $(, $async:ident)?) => {
        impl<$($generics)*> $io::Read for $type {
            $($async)? fn read(&mut self, buffer: &mut [u8]) -> Result<usize, $error> {
                Ok(read(self, buffer))
            }
        }

        impl<$($generics)*> $io::BufRead for $type {
            $($async)? fn fill_buf(&mut self) -> Result<&[u8], $error> {
                Ok(front(self))
            }

            fn consume(&mut self, count: usize) {
                self.mark_taken(count);
            }
        }
    };
}

#[cfg(feature = "std")]
use std::io as std_io;

stream!(
    [const N: usize, M] Chain<'_, N, M>,
    |chain, count| chain.len(),
    drop_front(&mut chain.segments, count)
);
stream!(
    [const N: usize, M] Queue<'_, N, M>,
    |queue, count| queue.len(),
    queue.discard(count.min(queue.len())).ok()
);
stream!(
    [] Cursor<'_>,
    |cursor, count| Cursor::remaining(cursor),
    cursor.skip(count.min(Cursor::remaining(cursor))).ok()
);
