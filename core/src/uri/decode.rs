//! Percent decoding: lazily, into a buffer, in place and as a flow.

use core::convert::Infallible;
use core::fmt::{self, Write};
use core::iter::FusedIterator;

use super::{Error, ErrorKind, pump};
use crate::io::{Flow, Step};
use crate::text::hex_value;

/// The byte that the escape at the front of `text` stands for, if there is one.
pub(super) const fn escape_at(text: &[u8]) -> Option<u8> {
    if let [b'%', high, low, ..] = text
        && let (Some(high), Some(low)) = (hex_value(*high), hex_value(*low))
    {
        return Some(high << 4 | low);
    }
    None
}

/// The bytes that percent-encoded text stands for. A `%` that starts no escape stays.
///
/// ```
/// use netloom::uri::{decode, decode_form};
///
/// assert!(decode("a%20b+100%") == "a b+100%");
/// assert_eq!(decode_form("caf%C3%A9+noir").to_str(&mut [0; 16])?, "café noir");
/// # Ok::<(), netloom::uri::Error>(())
/// ```
pub fn decode(text: &(impl AsRef<[u8]> + ?Sized)) -> Decode<'_> {
    Decode {
        rest: text.as_ref(),
        plus: false,
    }
}

/// Like [`decode`], and `+` is a space, as in forms and queries.
pub fn decode_form(text: &(impl AsRef<[u8]> + ?Sized)) -> Decode<'_> {
    decode(text).plus_as_space(true)
}

/// Decodes `text` over itself, and returns the part that holds the result.
pub fn decode_in_place(text: &mut [u8]) -> &mut [u8] {
    in_place(text, false)
}

/// Like [`decode_in_place`], and `+` is a space.
pub fn decode_form_in_place(text: &mut [u8]) -> &mut [u8] {
    in_place(text, true)
}

fn in_place(text: &mut [u8], plus: bool) -> &mut [u8] {
    let (mut read, mut written) = (0, 0);
    while let Some((byte, len)) = text.get(read..).and_then(|rest| first(rest, plus))
        && let Some(slot) = text.get_mut(written)
    {
        *slot = byte;
        (read, written) = (read + len, written + 1);
    }
    text.get_mut(..written).unwrap_or_default()
}

/// The first decoded byte, and the length of its encoding. Every decoder here is a loop on it.
#[inline]
fn first(text: &[u8], plus: bool) -> Option<(u8, usize)> {
    Some(match (escape_at(text), *text.first()?) {
        (Some(byte), _) => (byte, 3),
        (None, b'+') if plus => (b' ', 1),
        (None, byte) => (byte, 1),
    })
}

/// The lazy iterator of [`decode`]. It compares with a `str` as the decoded text.
///
/// `Display` prints that text, with U+FFFD for what is not UTF-8.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Decode<'a> {
    rest: &'a [u8],
    plus: bool,
}

impl<'a> Decode<'a> {
    /// Sets whether `+` is a space.
    #[must_use]
    pub const fn plus_as_space(mut self, plus: bool) -> Self {
        self.plus = plus;
        self
    }

    /// What is left, still encoded.
    pub const fn encoded(&self) -> &'a [u8] {
        self.rest
    }

    /// Decodes into `buffer`. One as long as the encoded text is always enough.
    pub fn to_bytes<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b mut [u8], Error> {
        let mut bytes = self.clone();
        let len = pump::fill(buffer, &mut bytes);
        let filled = buffer.get_mut(..len).filter(|_| bytes.rest.is_empty());
        filled.ok_or(ErrorKind::BufferTooSmall.error())
    }

    /// Decodes into `buffer`, and checks that the result is UTF-8.
    pub fn to_str<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b str, Error> {
        str::from_utf8(self.to_bytes(buffer)?).map_err(|fault| {
            let mut valid = self.clone();
            valid.by_ref().take(fault.valid_up_to()).for_each(drop);
            ErrorKind::NotUtf8.at(self.rest.len() - valid.rest.len())
        })
    }
}

impl Iterator for Decode<'_> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        let (byte, len) = first(self.rest, self.plus)?;
        self.rest = self.rest.get(len..)?;
        Some(byte)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.rest.len().div_ceil(3), Some(self.rest.len()))
    }
}

impl FusedIterator for Decode<'_> {}

impl PartialEq<&str> for Decode<'_> {
    fn eq(&self, text: &&str) -> bool {
        Iterator::eq(self.clone(), text.bytes())
    }
}

impl fmt::Display for Decode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = self.clone();
        loop {
            // Four bytes hold the first character, or the whole of the first bad sequence.
            let mut window = [0; 4];
            let len = pump::fill(&mut window, &mut bytes.clone());
            let Some(chunk) = window[..len].utf8_chunks().next() else {
                return Ok(());
            };
            let used = match chunk.valid() {
                "" => f
                    .write_char(char::REPLACEMENT_CHARACTER)
                    .map(|()| chunk.invalid().len()),
                valid => f.write_str(valid).map(|()| valid.len()),
            };
            bytes.nth(used? - 1);
        }
    }
}

/// [`decode`] as a [`Flow`], for text that arrives in pieces.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PercentDecoder {
    /// Input that has been consumed and not yet decoded.
    held: [u8; 3],
    len: u8,
    plus: bool,
}

impl PercentDecoder {
    /// A decoder that leaves `+` alone.
    pub const fn new() -> Self {
        Self {
            held: [0; 3],
            len: 0,
            plus: false,
        }
    }

    /// A decoder for which `+` is a space.
    pub const fn form() -> Self {
        Self {
            plus: true,
            ..Self::new()
        }
    }

    fn held(&self) -> &[u8] {
        self.held.get(..self.len.into()).unwrap_or_default()
    }

    fn needs_more(&self) -> bool {
        match self.held() {
            [] | [b'%'] => true,
            [b'%', digit] => digit.is_ascii_hexdigit(),
            _ => false,
        }
    }

    fn pop(&mut self) -> Option<u8> {
        let (byte, len) = first(self.held(), self.plus)?;
        // Either all three bytes go, or only the first.
        self.held = [self.held[1], self.held[2], 0];
        self.len -= len as u8;
        Some(byte)
    }
}

impl Flow for PercentDecoder {
    type Error = Infallible;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Infallible> {
        pump::step(input, output, |input| {
            while self.needs_more() {
                *self.held.get_mut(usize::from(self.len))? = *input.next()?;
                self.len += 1;
            }
            self.pop()
        })
    }

    fn finish(&mut self, output: &mut [u8]) -> Result<usize, Infallible> {
        Ok(pump::fill(output, &mut core::iter::from_fn(|| self.pop())))
    }
}
