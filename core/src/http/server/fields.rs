//! Decoded path segments, query pairs and form fields.

use core::{fmt, iter, mem};

use super::extract::require_type;
use super::route::first_segment;
use super::{Error, FromBody, Request};
use crate::http::Status;
use crate::http::syntax::split_text;

/// Undoes percent-encoding, and for a form also `+`. A `%` that starts no escape stays.
pub(super) fn decoded(encoded: &str, form: bool) -> impl Iterator<Item = u8> {
    let mut rest = encoded.as_bytes();
    iter::from_fn(move || {
        let (byte, len) = decode_first(rest, form)?;
        rest = rest.get(len..)?;
        Some(byte)
    })
}

fn decode_first(bytes: &[u8], form: bool) -> Option<(u8, usize)> {
    let hex = |index: usize| char::from(*bytes.get(index)?).to_digit(16);
    Some(match (*bytes.first()?, hex(1), hex(2)) {
        (b'%', Some(high), Some(low)) => ((high << 4 | low) as u8, 3),
        (b'+', ..) if form => (b' ', 1),
        (byte, ..) => (byte, 1),
    })
}

fn utf8(bytes: &[u8]) -> Result<&str, Error> {
    str::from_utf8(bytes).map_err(|_| Error::bad_request("percent-encoded text is not UTF-8"))
}

/// Text that has escapes is decoded into the unused part of the request's
/// block, and stays there until the request ends. When that is used up the
/// answer is 414, and text that is not UTF-8 is a 400.
impl<'r> Request<'r> {
    /// The path's segments, decoded.
    pub fn segments(&self) -> impl Iterator<Item = Result<&'r str, Error>> {
        let mut rest = self.path();
        iter::from_fn(move || {
            let segment;
            (segment, rest) = first_segment(rest)?;
            Some(self.decode(segment, false))
        })
    }

    /// The query's names and values, decoded.
    pub fn query_pairs(&self) -> impl Iterator<Item = Result<(&'r str, &'r str), Error>> {
        (self.encoded_pairs())
            .map(|(name, value)| Ok((self.decode(name, true)?, self.decode(value, true)?)))
    }

    /// The first value of this name in the query, decoded.
    pub fn query(&self, name: &str) -> Result<Option<&'r str>, Error> {
        let pair = self
            .encoded_pairs()
            .find(|pair| decoded(pair.0, true).eq(name.bytes()));
        pair.map(|(_, value)| self.decode(value, true)).transpose()
    }

    fn encoded_pairs(&self) -> impl Iterator<Item = (&'r str, &'r str)> {
        let pairs = self.query_string().unwrap_or_default().split('&');
        let pairs = pairs.filter(|pair| !pair.is_empty());
        pairs.map(|pair| split_text(pair, b'=').unwrap_or((pair, "")))
    }

    pub(super) fn decode(&self, encoded: &'r str, form: bool) -> Result<&'r str, Error> {
        if decoded(encoded, form).eq(encoded.bytes()) {
            return Ok(encoded);
        }
        let room = self.exchange.scratch(decoded(encoded, form).count());
        let room = room.ok_or(Error::new(
            Status::URI_TOO_LONG,
            "no room to decode the target",
        ))?;
        room.iter_mut()
            .zip(decoded(encoded, form))
            .for_each(|(slot, byte)| *slot = byte);
        utf8(room)
    }
}

/// The names and values of an `application/x-www-form-urlencoded` body, decoded in place.
///
/// ```
/// use netloom::http::server::{Error, FormFields};
///
/// async fn name_of(form: FormFields<'_>) -> Result<Option<&str>, Error> {
///     for field in form {
///         if let ("name", value) = field? {
///             return Ok(Some(value));
///         }
///     }
///     Ok(None)
/// }
/// ```
pub struct FormFields<'r>(&'r mut [u8]);

impl<'r> FromBody<'r> for FormFields<'r> {
    fn check(request: &Request<'_>) -> Result<(), Error> {
        let is_form = |media: &str| media.eq_ignore_ascii_case("application/x-www-form-urlencoded");
        require_type(
            request,
            is_form,
            "the body must be application/x-www-form-urlencoded",
        )
    }

    fn from_body(body: &'r mut [u8]) -> Result<Self, Error> {
        Ok(Self(body))
    }
}

impl<'r> Iterator for FormFields<'r> {
    type Item = Result<(&'r str, &'r str), Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.0.is_empty() {
            let pair;
            (pair, self.0) = cut(mem::take(&mut self.0), b'&');
            if !pair.is_empty() {
                let (name, value) = cut(pair, b'=');
                return Some(
                    decode_in_place(name).and_then(|name| Ok((name, decode_in_place(value)?))),
                );
            }
        }
        None
    }
}

impl fmt::Debug for FormFields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A form may hold a password.
        f.debug_struct("FormFields").finish_non_exhaustive()
    }
}

fn cut(bytes: &mut [u8], separator: u8) -> (&mut [u8], &mut [u8]) {
    let mut halves = bytes.splitn_mut(2, move |&byte| byte == separator);
    (
        halves.next().unwrap_or_default(),
        halves.next().unwrap_or_default(),
    )
}

fn decode_in_place(bytes: &mut [u8]) -> Result<&str, Error> {
    let (mut read, mut written) = (0, 0);
    while let Some((byte, len)) = decode_first(&bytes[read..], true) {
        bytes[written] = byte;
        (read, written) = (read + len, written + 1);
    }
    utf8(&bytes[..written])
}
