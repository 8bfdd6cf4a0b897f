//! URIs (RFC 3986), web URLs, and percent and form encoding, without an allocator.

mod decode;
mod encode;
mod error;
mod form;
mod pump;

pub use decode::{
    Decode, PercentDecoder, decode, decode_form, decode_form_in_place, decode_in_place,
};
pub use encode::{Encode, EncodeSet, PercentEncoder, encode};
pub use error::{Error, ErrorKind};
pub use form::{EncodePairs, Pairs, encode_pairs, pairs};
