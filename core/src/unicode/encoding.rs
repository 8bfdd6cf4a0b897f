//! The encoding schemes, one character at a time.

use core::fmt;

/// One of Unicode's encoding schemes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Encoding {
    /// UTF-8.
    Utf8,
    /// UTF-16, big-endian.
    Utf16Be,
    /// UTF-16, little-endian.
    Utf16Le,
    /// UTF-32, big-endian.
    Utf32Be,
    /// UTF-32, little-endian.
    Utf32Le,
}

/// What some bytes begin with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Decoded {
    /// A character, and its length in bytes.
    Char(char, usize),
    /// This many bytes that no continuation could make a character of.
    Invalid(usize),
    /// Nothing, or the start of a character.
    Incomplete,
}

impl Encoding {
    /// UTF-32LE comes before UTF-16LE, whose mark is the start of its own.
    pub(super) const ALL: [Self; 5] = [
        Self::Utf8,
        Self::Utf32Be,
        Self::Utf32Le,
        Self::Utf16Be,
        Self::Utf16Le,
    ];

    /// The encoding with this [`name`](Self::name), in any case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|it| it.name().eq_ignore_ascii_case(name))
    }

    /// Its name as a `charset`, such as `UTF-16LE`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16Be => "UTF-16BE",
            Self::Utf16Le => "UTF-16LE",
            Self::Utf32Be => "UTF-32BE",
            Self::Utf32Le => "UTF-32LE",
        }
    }

    /// Its byte order mark.
    pub const fn bom(self) -> &'static [u8] {
        match self {
            Self::Utf8 => b"\xef\xbb\xbf",
            Self::Utf16Be => b"\xfe\xff",
            Self::Utf16Le => b"\xff\xfe",
            Self::Utf32Be => b"\0\0\xfe\xff",
            Self::Utf32Le => b"\xff\xfe\0\0",
        }
    }

    /// The encoding whose mark `bytes` begin with. Give it four bytes, if there are so many.
    pub fn from_bom(bytes: &[u8]) -> Option<Self> {
        Self::ALL.into_iter().find(|it| bytes.starts_with(it.bom()))
    }

    /// Encodes one character.
    ///
    /// ```
    /// use netloom::unicode::{Decoded, Encoding};
    ///
    /// assert_eq!(Encoding::Utf16Le.encode('€', &mut [0; 4]), b"\xac\x20");
    /// assert_eq!(Encoding::Utf16Le.decode(b"\xac\x20!"), Decoded::Char('€', 2));
    /// ```
    pub fn encode(self, character: char, buffer: &mut [u8; 4]) -> &[u8] {
        let mut utf16 = |to_bytes: fn(u16) -> [u8; 2]| {
            let mut units = [0; 2];
            let len = character.encode_utf16(&mut units).len();
            buffer.copy_from_slice(units.map(to_bytes).as_flattened());
            2 * len
        };
        let len = match self {
            Self::Utf8 => character.encode_utf8(buffer).len(),
            Self::Utf16Be => utf16(u16::to_be_bytes),
            Self::Utf16Le => utf16(u16::to_le_bytes),
            Self::Utf32Be | Self::Utf32Le => {
                *buffer = u32::from(character).to_be_bytes();
                if self == Self::Utf32Le {
                    buffer.reverse();
                }
                4
            }
        };
        &buffer[..len]
    }

    /// Decodes the character at the front of `bytes`.
    pub fn decode(self, bytes: &[u8]) -> Decoded {
        match self {
            Self::Utf8 => utf8(&bytes[..bytes.len().min(4)]),
            Self::Utf16Be => utf16(bytes, u16::from_be_bytes),
            Self::Utf16Le => utf16(bytes, u16::from_le_bytes),
            Self::Utf32Be => utf32(bytes, u32::from_be_bytes),
            Self::Utf32Le => utf32(bytes, u32::from_le_bytes),
        }
    }
}

fn utf8(bytes: &[u8]) -> Decoded {
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    if let Some(character) = valid.chars().next() {
        return Decoded::Char(character, character.len_utf8());
    }
    let invalid = str::from_utf8(bytes)
        .err()
        .and_then(|error| error.error_len());
    invalid.map_or(Decoded::Incomplete, Decoded::Invalid)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (pairs, _) = bytes.as_chunks();
    match (
        char::decode_utf16(pairs.iter().copied().map(unit)).next(),
        pairs,
    ) {
        (None, _) => Decoded::Incomplete,
        (Some(Ok(character)), _) => Decoded::Char(character, 2 * character.len_utf16()),
        // A high surrogate whose partner has yet to come.
        (Some(Err(error)), [_]) if error.unpaired_surrogate() < 0xdc00 => Decoded::Incomplete,
        (Some(Err(_)), _) => Decoded::Invalid(2),
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    match bytes
        .first_chunk()
        .map(|&bytes| char::from_u32(unit(bytes)))
    {
        None => Decoded::Incomplete,
        Some(None) => Decoded::Invalid(4),
        Some(Some(character)) => Decoded::Char(character, 4),
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
