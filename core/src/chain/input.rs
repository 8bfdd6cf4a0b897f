//! A chain as input for winnow's parsers.

#![forbid(unsafe_code)]

use core::fmt;
use core::iter::Enumerate;
use core::ops::Range;
use core::str::FromStr;

use winnow::ascii::Caseless;
use winnow::stream::{
    Compare, CompareResult, FindSlice, Location, Needed, Offset, ParseSlice, SliceLen, Stream,
    StreamIsPartial, UpdateSlice,
};

use super::{ChainView, Cursor, Error};

/// The longest text that `parse_to` and `float` convert.
const MAX_PARSED: usize = 128;

/// A stretch of a chain: both what winnow's parsers read, and the slices that they return.
///
/// Nothing is copied, so a slice may lie across segments. That rules out the few parsers that
/// need a `&[u8]`, such as `dec_uint`: write `digit1.parse_to()`, which takes up to 128 bytes.
/// While more may arrive, wrap it in winnow's `Partial`.
///
/// ```
/// use netloom::chain::{Chain, Input};
/// use winnow::ascii::{alpha1, digit1};
/// use winnow::combinator::separated_pair;
/// use winnow::{Parser, Result};
///
/// fn setting<'a>(input: &mut Input<'a>) -> Result<(Input<'a>, u16)> {
///     separated_pair(alpha1, '=', digit1.parse_to()).parse_next(input)
/// }
///
/// let mut chain = Chain::<2>::from("port=80");
/// chain.append("80")?;
/// let (name, value) = setting.parse(Input::new(&chain)).unwrap();
/// assert!(name == "port" && value == 8080);
/// # Ok::<(), netloom::chain::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Input<'a> {
    chain: &'a ChainView,
    /// Where the chain begins in the whole text.
    origin: LineColumn,
    cursor: Cursor<'a>,
    len: usize,
}

/// A place in a text. Both numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LineColumn {
    /// One more than the line feeds before it.
    pub line: u32,
    /// One more than the UTF-8 characters before it on its line.
    pub column: u32,
}

impl LineColumn {
    /// Where a text begins.
    pub const START: Self = Self { line: 1, column: 1 };

    fn after(mut self, byte: u8) -> Self {
        match byte {
            b'\n' => (self.line, self.column) = (self.line.saturating_add(1), 1),
            0x80..0xc0 => {}
            _ => self.column = self.column.saturating_add(1),
        }
        self
    }
}

impl fmt::Display for LineColumn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

impl<'a> Input<'a> {
    /// The whole of `chain`.
    pub fn new(chain: &'a ChainView) -> Self {
        let cursor = chain.cursor();
        Self {
            chain,
            origin: LineColumn::START,
            cursor,
            len: cursor.remaining(),
        }
    }

    /// Says where the chain begins, for a text whose earlier part has been dropped.
    #[must_use]
    pub const fn starting_at(mut self, origin: LineColumn) -> Self {
        self.origin = origin;
        self
    }

    /// The number of bytes.
    pub const fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no bytes.
    pub const fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Its place in the chain. [`Chain::slice`](super::Chain::slice) shares those bytes.
    pub const fn range(&self) -> Range<usize> {
        self.cursor.position()..self.cursor.position() + self.len
    }

    /// The line and column of its start. It counts from the front of the chain, so parsing pays nothing.
    pub fn line_column(&self) -> LineColumn {
        self.line_column_at(0)
    }

    /// The line and column `offset` bytes further on, which is how a `ParseError` gives its place.
    pub fn line_column_at(&self, offset: usize) -> LineColumn {
        let before = self
            .chain
            .iter()
            .take(self.cursor.position().saturating_add(offset));
        before.fold(self.origin, LineColumn::after)
    }

    /// The bytes, one by one.
    pub const fn bytes(&self) -> InputBytes<'a> {
        InputBytes {
            cursor: self.cursor,
            len: self.len,
        }
    }

    /// Copies the bytes to the front of `buffer`, and returns that part of it.
    pub fn copy_to<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b mut [u8], Error> {
        super::error::check_room(self.len, buffer.len())?;
        let (mut cursor, contents) = (self.cursor, &mut buffer[..self.len]);
        cursor.read_slice(contents)?;
        Ok(contents)
    }
}

/// The bytes of an [`Input`].
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct InputBytes<'a> {
    cursor: Cursor<'a>,
    len: usize,
}

impl Iterator for InputBytes<'_> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        self.len = self.len.checked_sub(1)?;
        self.cursor.read_u8().ok()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<'a> Stream for Input<'a> {
    type Token = u8;
    type Slice = Self;
    type IterOffsets = Enumerate<InputBytes<'a>>;
    type Checkpoint = Self;

    fn iter_offsets(&self) -> Self::IterOffsets {
        self.bytes().enumerate()
    }

    fn eof_offset(&self) -> usize {
        self.len
    }

    #[inline]
    fn next_token(&mut self) -> Option<u8> {
        self.len = self.len.checked_sub(1)?;
        self.cursor.read_u8().ok()
    }

    fn peek_token(&self) -> Option<u8> {
        self.bytes().next()
    }

    fn offset_for<P: Fn(u8) -> bool>(&self, predicate: P) -> Option<usize> {
        self.bytes().position(predicate)
    }

    fn offset_at(&self, tokens: usize) -> Result<usize, Needed> {
        match tokens.saturating_sub(self.len) {
            0 => Ok(tokens),
            missing => Err(Needed::new(missing)),
        }
    }

    fn next_slice(&mut self, offset: usize) -> Self {
        let slice = self.peek_slice(offset);
        if self.cursor.skip(slice.len).is_ok() {
            self.len -= slice.len;
        }
        slice
    }

    fn peek_slice(&self, offset: usize) -> Self {
        Self {
            len: offset.min(self.len),
            ..*self
        }
    }

    fn checkpoint(&self) -> Self {
        *self
    }

    fn reset(&mut self, checkpoint: &Self) {
        *self = *checkpoint;
    }

    fn trace(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl Offset for Input<'_> {
    fn offset_from(&self, start: &Self) -> usize {
        self.range().start.saturating_sub(start.range().start)
    }
}

impl Location for Input<'_> {
    fn previous_token_end(&self) -> usize {
        self.range().start
    }

    fn current_token_start(&self) -> usize {
        self.range().start
    }
}

impl StreamIsPartial for Input<'_> {
    type PartialState = ();

    fn complete(&mut self) {}

    fn restore_partial(&mut self, (): ()) {}

    fn is_partial_supported() -> bool {
        false
    }
}

impl SliceLen for Input<'_> {
    fn slice_len(&self) -> usize {
        self.len
    }
}

impl UpdateSlice for Input<'_> {
    fn update_slice(self, inner: Self) -> Self {
        inner
    }
}

impl<T: FromStr> ParseSlice<T> for Input<'_> {
    fn parse_slice(&self) -> Option<T> {
        str::from_utf8(self.copy_to(&mut [0; MAX_PARSED]).ok()?)
            .ok()?
            .parse()
            .ok()
    }
}

impl<T: Literal> Compare<T> for Input<'_> {
    fn compare(&self, literal: T) -> CompareResult {
        literal.compare(self.bytes(), false)
    }
}

impl<T: Literal> FindSlice<T> for Input<'_> {
    fn find_slice(&self, literal: T) -> Option<Range<usize>> {
        let mut rest = self.bytes();
        loop {
            if let CompareResult::Ok(len) = literal.compare(rest.clone(), false) {
                let start = self.len - rest.len;
                return Some(start..start + len);
            }
            rest.next()?;
        }
    }
}

impl<T: AsRef<[u8]> + ?Sized> PartialEq<T> for Input<'_> {
    fn eq(&self, other: &T) -> bool {
        self.len == other.as_ref().len() && self.cursor.starts_with(other.as_ref())
    }
}

/// The bytes, with all but printable ASCII escaped.
impl fmt::Display for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes()
            .try_for_each(|byte| write!(f, "{}", byte.escape_ascii()))
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "b\"{self}\"")
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Input<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{} of {}", self.range(), self.chain);
    }
}

/// What a parser can look for in an [`Input`]: a byte, a character, bytes, text, any of them
/// in `Caseless`, or a tuple of up to three alternatives.
pub trait Literal: sealed::Sealed {}

impl<T: sealed::Sealed> Literal for T {}

mod sealed {
    pub trait Sealed {
        fn compare(&self, input: super::InputBytes<'_>, caseless: bool) -> super::CompareResult;
    }
}

impl sealed::Sealed for &[u8] {
    fn compare(&self, mut input: InputBytes<'_>, caseless: bool) -> CompareResult {
        for wanted in *self {
            match input.next() {
                None => return CompareResult::Incomplete,
                Some(byte) if byte == *wanted || caseless && byte.eq_ignore_ascii_case(wanted) => {}
                Some(_) => return CompareResult::Error,
            }
        }
        CompareResult::Ok(self.len())
    }
}

macro_rules! as_bytes {
    ($([$($generics:tt)*] $type:ty: |$it:ident| $bytes:expr),* $(,)?) => {$(
        impl<$($generics)*> sealed::Sealed for $type {
            fn compare(&self, input: InputBytes<'_>, caseless: bool) -> CompareResult {
                let $it = self;
                <&[u8] as sealed::Sealed>::compare(&$bytes, input, caseless)
            }
        }
    )*};
}

as_bytes! {
    [] u8: |it| core::slice::from_ref(it),
    [] char: |it| it.encode_utf8(&mut [0; 4]).as_bytes(),
    [] &str: |it| it.as_bytes(),
    [const N: usize] [u8; N]: |it| it.as_slice(),
    [const N: usize] &[u8; N]: |it| it.as_slice(),
}

impl<T: Literal> sealed::Sealed for Caseless<T> {
    fn compare(&self, input: InputBytes<'_>, _: bool) -> CompareResult {
        self.0.compare(input, true)
    }
}

macro_rules! alternatives {
    ($(($($type:ident $index:tt),*))*) => {$(
        impl<$($type: Literal),*> sealed::Sealed for ($($type,)*) {
            fn compare(&self, input: InputBytes<'_>, caseless: bool) -> CompareResult {
                let results = [$(self.$index.compare(input.clone(), caseless)),*];
                let best = results.into_iter().min_by_key(|result| match result {
                    CompareResult::Ok(_) => 0,
                    CompareResult::Incomplete => 1,
                    CompareResult::Error => 2,
                });
                best.unwrap_or(CompareResult::Error)
            }
        }
    )*};
}

alternatives!((A 0) (A 0, B 1) (A 0, B 1, C 2));
