//! The Internet checksum of RFC 1071.

#![forbid(unsafe_code)]

use super::ChainView;

/// The Internet checksum of bytes that come in pieces of any length, odd ones included.
///
/// Bytes that contain their own correct checksum give zero.
///
/// ```
/// use netloom::chain::{Chain, Checksum};
///
/// let header = [0x00, 0x01, 0xf2];
/// let payload = Chain::<1>::from(&[0x03, 0xf4, 0xf5, 0xf6, 0xf7]);
/// assert_eq!(Checksum::new().add_slice(&header).add_chain(&payload).finish(), 0x220d);
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
pub struct Checksum {
    sum: u16,
    /// Whether the next byte is the second of a word.
    odd: bool,
}

impl Checksum {
    /// The checksum of no bytes.
    pub const fn new() -> Self {
        Self { sum: 0, odd: false }
    }

    /// Goes on with `bytes`.
    pub fn add_slice(mut self, bytes: &[u8]) -> Self {
        // The sum may be taken in wider words and either byte order (RFC 1071 section 2).
        // This many 32-bit words cannot overflow 64 bits, and fit a 16-bit `usize`.
        for run in bytes.chunks(1 << 15) {
            let (words, rest) = run.as_chunks::<4>();
            let last = rest
                .iter()
                .rfold(0, |word, &byte| word << 8 | u64::from(byte));
            let words = words.iter().map(|&word| u32::from_le_bytes(word));
            let little = fold(words.map(u64::from).sum::<u64>() + last);
            // An odd start swaps the bytes once more.
            let sum = if self.odd {
                little
            } else {
                little.swap_bytes()
            };
            self.sum = fold(u64::from(self.sum) + u64::from(sum));
        }
        self.odd ^= bytes.len() % 2 == 1;
        self
    }

    /// Goes on with the bytes of `chain`.
    pub fn add_chain(self, chain: &ChainView) -> Self {
        chain.segments().fold(self, Self::add_slice)
    }

    /// The value for the checksum field, to be stored big-endian.
    pub const fn finish(self) -> u16 {
        !self.sum
    }
}

/// Adds the carries back in.
fn fold(mut sum: u64) -> u16 {
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum as u16
}
