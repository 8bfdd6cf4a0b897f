//! Percent encoding for each component of a URI: as bytes, as `Display` and as a flow.

use core::convert::Infallible;
use core::fmt::{self, Write};
use core::iter::FusedIterator;
use core::slice;

use super::pump;
use crate::io::{Flow, Step};
use crate::text::hex_digit;

/// Which ASCII bytes stand for themselves. All others are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct EncodeSet {
    kept: [u8; 16],
    space_as_plus: bool,
}

impl EncodeSet {
    pub(super) const ALPHANUMERIC: Self = Self {
        kept: [0; 16],
        space_as_plus: false,
    }
    .keep("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz");

    /// Keeps only letters, digits and `-._~`, so the text holds no delimiter of any component.
    pub const COMPONENT: Self = Self::ALPHANUMERIC.keep("-._~");
    /// A host's name.
    pub const HOST: Self = Self::COMPONENT.keep("!$&'()*+,;=");
    /// A user's name, in which `:` is encoded.
    pub const USER: Self = Self::HOST;
    /// A password, or the whole user information.
    pub const USERINFO: Self = Self::HOST.keep(":");
    /// One segment of a path, in which `/` is encoded.
    pub const SEGMENT: Self = Self::HOST.keep(":@");
    /// A whole path.
    pub const PATH: Self = Self::SEGMENT.keep("/");
    /// A whole query, in which `&`, `=` and `+` stay. For one name or value take [`Self::FORM`].
    pub const QUERY: Self = Self::PATH.keep("?");
    /// A fragment.
    pub const FRAGMENT: Self = Self::QUERY;
    /// A name or value of `application/x-www-form-urlencoded`. A space becomes `+`.
    pub const FORM: Self = Self {
        space_as_plus: true,
        ..Self::ALPHANUMERIC.keep("*-._")
    };
    /// A whole URI: delimiters and `%` stay, and only what no URI can hold is encoded.
    pub const URI: Self = Self::QUERY.keep("#[]%");

    /// The set that also keeps the ASCII characters of `characters`.
    ///
    /// ```
    /// use netloom::uri::{EncodeSet, encode};
    ///
    /// const TAGS: EncodeSet = EncodeSet::COMPONENT.keep("+").escape("~");
    /// assert_eq!(encode("c++ ~1", TAGS).to_string(), "c++%20%7E1");
    /// ```
    #[must_use]
    pub const fn keep(self, characters: &str) -> Self {
        self.with(characters.as_bytes(), true)
    }

    /// The set that also encodes `characters`.
    #[must_use]
    pub const fn escape(self, characters: &str) -> Self {
        self.with(characters.as_bytes(), false)
    }

    const fn with(mut self, mut bytes: &[u8], keep: bool) -> Self {
        while let [byte, rest @ ..] = bytes {
            if byte.is_ascii() && self.keeps(*byte) != keep {
                self.kept[*byte as usize / 8] ^= 1 << (*byte % 8);
            }
            self.space_as_plus &= *byte != b' ';
            bytes = rest;
        }
        self
    }

    /// Whether `byte` stands for itself.
    pub const fn keeps(&self, byte: u8) -> bool {
        byte.is_ascii() && self.kept[byte as usize / 8] >> (byte % 8) & 1 != 0
    }
}

/// Encodes `text` for the component that `set` is for.
///
/// ```
/// use netloom::uri::{EncodeSet, encode};
///
/// assert_eq!(encode("a/b é", EncodeSet::SEGMENT).to_string(), "a%2Fb%20%C3%A9");
/// assert!(encode("1 + 1", EncodeSet::FORM).eq(*b"1+%2B+1"));
/// ```
pub fn encode(text: &(impl AsRef<[u8]> + ?Sized), set: EncodeSet) -> Encode<'_> {
    Encode {
        rest: text.as_ref().iter(),
        encoder: PercentEncoder::new(set),
    }
}

/// The result of [`encode`]: an iterator over ASCII bytes, and `Display`.
#[derive(Clone, Debug)]
pub struct Encode<'a> {
    rest: slice::Iter<'a, u8>,
    encoder: PercentEncoder,
}

impl Iterator for Encode<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        self.encoder.next(&mut self.rest)
    }
}

impl FusedIterator for Encode<'_> {}

impl fmt::Display for Encode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().try_for_each(|byte| f.write_char(byte.into()))
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Encode<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Encode({=[u8]:a})", self.rest.as_slice())
    }
}

/// [`encode`] as a [`Flow`], for text that arrives in pieces.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PercentEncoder {
    set: EncodeSet,
    /// The digits of an escape that are still to come, then zeros.
    digits: [u8; 2],
}

impl PercentEncoder {
    /// An encoder for the component that `set` is for.
    pub const fn new(set: EncodeSet) -> Self {
        Self {
            set,
            digits: [0; 2],
        }
    }

    fn next(&mut self, input: &mut slice::Iter<'_, u8>) -> Option<u8> {
        if let [digit @ 1..=0xff, second] = self.digits {
            self.digits = [second, 0];
            return Some(digit);
        }
        Some(match *input.next()? {
            byte if self.set.keeps(byte) => byte,
            b' ' if self.set.space_as_plus => b'+',
            byte => {
                let digit = |nibble| hex_digit(nibble).to_ascii_uppercase();
                self.digits = [digit(byte >> 4), digit(byte)];
                b'%'
            }
        })
    }
}

impl Flow for PercentEncoder {
    type Error = Infallible;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Infallible> {
        pump::step(input, output, |input| self.next(input))
    }

    fn finish(&mut self, output: &mut [u8]) -> Result<usize, Infallible> {
        Ok(self.step(&[], output)?.produced)
    }
}
