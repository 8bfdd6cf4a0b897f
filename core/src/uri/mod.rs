//! URIs (RFC 3986), web URLs, and percent and form encoding, without an allocator.
//!
//! Parsing borrows the text. What makes new text writes it into the caller's buffer.
//!
//! ```
//! use netloom::uri::Url;
//!
//! let page = Url::parse("https://example.com/docs/intro?lang=en")?;
//! let mut buffer = [0; 64];
//! let next = page.join("../my files/é.txt", &mut buffer)?;
//! assert_eq!(next.as_str(), "https://example.com/my%20files/%C3%A9.txt");
//! assert!(next.same_origin(&page) && next.port() == Some(443));
//! # Ok::<(), netloom::uri::Error>(())
//! ```

mod builder;
mod decode;
mod encode;
mod error;
mod form;
mod grammar;
mod origin;
mod output;
mod pump;
mod reference;
mod resolve;
mod url;
pub(crate) mod userinfo;

pub use builder::Builder;
pub use decode::{
    Decode, PercentDecoder, decode, decode_form, decode_form_in_place, decode_in_place,
};
pub use encode::{Encode, EncodeSet, PercentEncoder, encode};
pub use error::{Error, ErrorKind};
pub use form::{EncodePairs, Pairs, encode_pairs, pairs};
pub use origin::{Host, Origin, Scheme};
pub use reference::{Uri, UriBuf};
pub use url::{Target, Url};
