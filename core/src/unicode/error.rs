//! Where text is not what its encoding allows.

use core::fmt;

use super::Encoding;

/// The input of a strict [`Transcoder`](super::Transcoder) is malformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Error {
    /// What the input was read as.
    pub encoding: Encoding,
    /// How many bytes of input came before the fault, a byte order mark included.
    pub offset: u64,
    /// Whether the fault is that the input ends inside a character.
    pub truncated: bool,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            encoding,
            offset,
            truncated,
        } = self;
        match truncated {
            true => write!(
                f,
                "the text ends inside a {encoding} character, at byte {offset}"
            ),
            false => write!(f, "invalid {encoding} at byte {offset}"),
        }
    }
}

impl core::error::Error for Error {}
