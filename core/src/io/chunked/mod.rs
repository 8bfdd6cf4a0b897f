//! The chunked transfer coding of RFC 9112 section 7.1.

mod decoder;
mod encoder;
mod stream;

use core::fmt;

pub use decoder::{ChunkedDecoder, Framing};
pub use encoder::ChunkedEncoder;
pub use stream::{ChunkedReader, ChunkedWriter};

/// Why a chunked body was refused. Where it would have ended is unknown, so close the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ChunkedError {
    /// A chunk size is missing, or has something other than hexadecimal digits.
    InvalidSize,
    /// A chunk size exceeds 64 bits, or 32 digits.
    SizeOverflow,
    /// A line or a chunk's data does not end in CRLF.
    MissingCrlf,
    /// A chunk extension is malformed.
    InvalidExtension,
    /// The chunk extensions exceed their limit.
    ExtensionsTooLong,
    /// A trailer field is malformed.
    InvalidTrailer,
    /// The trailer fields exceed their limit.
    TrailersTooLong,
    /// The input ended before the body did.
    Truncated,
}

impl ChunkedError {
    pub(crate) const fn reason(self) -> &'static str {
        match self {
            Self::InvalidSize => "chunk size is not hexadecimal",
            Self::SizeOverflow => "chunk size exceeds 64 bits or 32 digits",
            Self::MissingCrlf => "chunk or line does not end in CRLF",
            Self::InvalidExtension => "malformed chunk extension",
            Self::ExtensionsTooLong => "chunk extensions exceed the limit",
            Self::InvalidTrailer => "malformed trailer field",
            Self::TrailersTooLong => "trailer fields exceed the limit",
            Self::Truncated => "chunked body ends early",
        }
    }
}

impl fmt::Display for ChunkedError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason())
    }
}

impl core::error::Error for ChunkedError {}

impl embedded_io::Error for ChunkedError {
    fn kind(&self) -> embedded_io::ErrorKind {
        embedded_io::ErrorKind::InvalidData
    }
}

/// The names and values in a trailer section, as gathered from [`Framing::trailers`].
///
/// ```
/// let mut fields = netloom::io::Trailers::new(b"Digest:  abc \r\nEmpty:\r\n");
/// assert_eq!(fields.next(), Some(("Digest", &b"abc"[..])));
/// assert_eq!(fields.next(), Some(("Empty", &b""[..])));
/// assert_eq!(fields.next(), None);
/// ```
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Trailers<'a>(&'a [u8]);

impl<'a> Trailers<'a> {
    /// Reads `section`, which a decoder has validated. It stops at a line that is not a field.
    pub const fn new(section: &'a [u8]) -> Self {
        Self(section)
    }
}

impl<'a> Iterator for Trailers<'a> {
    type Item = (&'a str, &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let end = self.0.iter().position(|&byte| byte == b'\n')?;
        let (line, rest) = self.0.split_at_checked(end + 1)?;
        let colon = line.iter().position(|&byte| byte == b':')?;
        let name = str::from_utf8(line.get(..colon)?).ok()?;
        self.0 = rest;
        Some((name, line.get(colon + 1..)?.trim_ascii()))
    }
}
