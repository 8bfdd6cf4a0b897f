//! Parsing a chain without regard to where its segments end.

#![forbid(unsafe_code)]

use super::error::check_position;
use super::{ChainView, Error};

/// A reading position in a chain. Copy it to look ahead.
///
/// A read that would pass the end fails, and moves nothing.
///
/// ```
/// let mut chain = netloom::chain::Chain::<2>::from(b"\x12");
/// chain.append(b"\x34key=value")?;
///
/// let mut cursor = chain.cursor();
/// assert_eq!(cursor.read_u16_be()?, 0x1234);
/// assert_eq!(cursor.find_byte(b'='), Some(3));
/// assert_eq!(&cursor.read_array()?, b"key");
/// assert!(cursor.read_u64_le().is_err());
/// assert_eq!(cursor.position(), 5);
/// # Ok::<(), netloom::chain::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cursor<'a> {
    /// Empty only at the end.
    current: &'a [u8],
    later: &'a ChainView,
    position: usize,
    end: usize,
}

macro_rules! integers {
    ($($int:ident $big:ident $little:ident),*) => {$(
        #[doc = concat!("Reads a big-endian `", stringify!($int), "`.")]
        #[inline]
        pub fn $big(&mut self) -> Result<$int, Error> {
            self.read_array().map($int::from_be_bytes)
        }

        #[doc = concat!("Reads a little-endian `", stringify!($int), "`.")]
        #[inline]
        pub fn $little(&mut self) -> Result<$int, Error> {
            self.read_array().map($int::from_le_bytes)
        }
    )*};
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(super) fn new(chain: &'a ChainView) -> Self {
        let (current, later) = chain.split_first().unwrap_or((&[], chain));
        Self {
            current,
            later,
            position: 0,
            end: chain.len(),
        }
    }

    /// How many bytes lie behind the cursor.
    pub const fn position(&self) -> usize {
        self.position
    }

    /// How many bytes lie ahead.
    pub const fn remaining(&self) -> usize {
        self.end - self.position
    }

    /// The bytes ahead, a segment at a time.
    pub fn segments(&self) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        let current = Some(self.current).filter(|bytes| !bytes.is_empty());
        current.into_iter().chain(self.later.segments())
    }

    /// The next byte, without moving.
    pub fn peek(&self) -> Option<u8> {
        self.current.first().copied()
    }

    /// Moves `count` bytes on.
    pub fn skip(&mut self, count: usize) -> Result<(), Error> {
        self.walk(count, |_| ())
    }

    /// Fills `buffer`.
    pub fn read_slice(&mut self, mut buffer: &mut [u8]) -> Result<(), Error> {
        self.walk(buffer.len(), |piece| {
            if let Some(part) = buffer.split_off_mut(..piece.len()) {
                part.copy_from_slice(piece);
            }
        })
    }

    /// Reads `LEN` bytes.
    #[inline]
    pub fn read_array<const LEN: usize>(&mut self) -> Result<[u8; LEN], Error> {
        if let Some((array, rest @ [_, ..])) = self.current.split_first_chunk() {
            self.current = rest;
            self.position += LEN;
            return Ok(*array);
        }
        let mut array = [0; LEN];
        self.read_slice(&mut array).map(|()| array)
    }

    /// Reads a byte.
    #[inline]
    pub fn read_u8(&mut self) -> Result<u8, Error> {
        self.read_array().map(u8::from_be_bytes)
    }

    /// Reads a signed byte.
    #[inline]
    pub fn read_i8(&mut self) -> Result<i8, Error> {
        self.read_array().map(i8::from_be_bytes)
    }

    integers! {
        u16 read_u16_be read_u16_le, u32 read_u32_be read_u32_le,
        u64 read_u64_be read_u64_le, u128 read_u128_be read_u128_le,
        i16 read_i16_be read_i16_le, i32 read_i32_be read_i32_le,
        i64 read_i64_be read_i64_le, i128 read_i128_be read_i128_le
    }

    /// Whether the bytes ahead begin with `prefix`.
    pub fn starts_with(&self, mut prefix: &[u8]) -> bool {
        for segment in self.segments() {
            match prefix.strip_prefix(segment) {
                Some(rest) => prefix = rest,
                None => return segment.starts_with(prefix),
            }
        }
        prefix.is_empty()
    }

    /// How far ahead `byte` first occurs.
    pub fn find_byte(&self, byte: u8) -> Option<usize> {
        let mut passed = 0;
        for segment in self.segments() {
            match segment.iter().position(|&other| other == byte) {
                Some(index) => return Some(passed + index),
                None => passed += segment.len(),
            }
        }
        None
    }

    /// How far ahead `pattern` first occurs, even across segments.
    ///
    /// It is meant for delimiters: at worst it takes the product of the two lengths in time.
    pub fn find(&self, pattern: &[u8]) -> Option<usize> {
        let Some(&first) = pattern.first() else {
            return Some(0);
        };
        let mut ahead = *self;
        while ahead.remaining() >= pattern.len() {
            ahead.skip(ahead.find_byte(first)?).ok()?;
            if ahead.starts_with(pattern) {
                return Some(ahead.position - self.position);
            }
            ahead.skip(1).ok()?;
        }
        None
    }

    /// Moves `count` bytes on, showing them to `visit` in pieces.
    fn walk(&mut self, mut count: usize, mut visit: impl FnMut(&[u8])) -> Result<(), Error> {
        check_position(self.position.saturating_add(count), self.end)?;
        self.position += count;
        while count > 0 && !self.current.is_empty() {
            let (piece, rest) = self.current.split_at(count.min(self.current.len()));
            visit(piece);
            count -= piece.len();
            (self.current, self.later) = match self.later.split_first() {
                Some(next) if rest.is_empty() => next,
                _ => (rest, self.later),
            };
        }
        Ok(())
    }
}
