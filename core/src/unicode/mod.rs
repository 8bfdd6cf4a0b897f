//! UTF-8, UTF-16 and UTF-32, converted a piece at a time.
//!
//! A [`Transcoder`] is a [`Flow`](crate::io::Flow), so it runs over a chain, an iterator or a
//! stream, and its result does not depend on where the input is cut.
//!
//! ```
//! use netloom::io::Flow;
//! use netloom::unicode::{Encoding, Transcoder};
//!
//! let to_utf8 = Transcoder::detect(Encoding::Utf8, Encoding::Utf8);
//! let text: Vec<u8> = to_utf8.iter(*b"\xfe\xff\0\xe9\xd8\x3e\xdd\x80").collect::<Result<_, _>>()?;
//! assert_eq!(text, "é🦀".as_bytes());
//! # Ok::<(), netloom::unicode::Error>(())
//! ```

#![forbid(unsafe_code)]

mod encoding;
mod error;
mod transcoder;

pub use encoding::{Decoded, Encoding};
pub use error::Error;
pub use transcoder::Transcoder;
