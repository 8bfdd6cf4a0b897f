//! Buffered, limited and transcoding streams.

#![forbid(unsafe_code)]

mod chunked;
mod flow;

pub use chunked::{ChunkedDecoder, ChunkedEncoder, ChunkedError, Framing, Trailers};
pub use flow::{Flow, Step};

/// Copies as much of `from` as fits to the front of `to`, and returns how much that was.
#[inline]
fn copy_prefix(from: &[u8], to: &mut [u8]) -> usize {
    let count = from.len().min(to.len());
    to[..count].copy_from_slice(&from[..count]);
    count
}

/// The smaller of a 64-bit `count` and `len`.
#[inline]
fn at_most(count: u64, len: usize) -> usize {
    usize::try_from(count).map_or(len, |count| count.min(len))
}
