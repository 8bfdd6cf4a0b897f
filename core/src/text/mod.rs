//! What the text forms of addresses, times and URIs have in common.

#[macro_use]
mod macros;
pub(crate) mod class;
mod reader;
#[cfg(feature = "serde")]
pub(crate) mod visitor;

pub(crate) use reader::{Reader, hex_value};

/// The lower-case hexadecimal digit for the low four bits.
pub(crate) const fn hex_digit(nibble: u8) -> u8 {
    match nibble & 0xf {
        digit @ 0..=9 => b'0' + digit,
        letter => b'a' + letter - 10,
    }
}
