//! JSON bodies, read in place and written as a stream.

use core::fmt;

use ser_write_json::SerWrite;
use ser_write_json::de::Error as ParseError;
use serde::{Deserialize, Serialize};

use super::extract::require_type;
use super::render::{Halt, Render, Sink};
use super::respond::send_rendered;
use super::{Error, FromBody, Request, Respond};

/// The deepest nesting that is read. The parser recurses, and firmware's stack is small.
const MAX_DEPTH: usize = 16;

/// A value as JSON: a handler's argument, a response, or text for an event or a message.
///
/// As an argument it wants a JSON content type (or 415), and arrays and objects
/// nested at most 16 deep. Strings are unescaped in place, so `&str` fields
/// work. As a response it may be of any size and needs no buffer: it is
/// serialised once to measure it and again to send it.
///
/// ```
/// use netloom::http::server::Json;
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Lamp<'r> {
///     room: &'r str,
///     on: bool,
/// }
///
/// async fn toggle(Json(lamp): Json<Lamp<'_>>) -> Json<Lamp<'_>> {
///     Json(Lamp { on: !lamp.on, ..lamp })
/// }
///
/// assert_eq!(Json(Lamp { room: "hall", on: true }).to_string(), r#"{"room":"hall","on":true}"#);
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Json<T>(pub T);

impl<'r, T: Deserialize<'r>> FromBody<'r> for Json<T> {
    fn check(request: &Request<'_>) -> Result<(), Error> {
        let is_json = |media: &str| {
            let suffix = media.rsplit_once('+').map(|(_, suffix)| suffix);
            media.eq_ignore_ascii_case("application/json")
                || suffix.is_some_and(|suffix| suffix.eq_ignore_ascii_case("json"))
        };
        require_type(request, is_json, "the body must be application/json")
    }

    fn from_body(body: &'r mut [u8]) -> Result<Self, Error> {
        let parsed = ser_write_json::from_mut_slice(prepare(body)?);
        parsed.map(Self).map_err(|error| {
            Error::bad_request(match error {
                ParseError::UnexpectedEof => "the JSON ends early",
                ParseError::InvalidNumber => "a JSON number is malformed or out of range",
                ParseError::TrailingCharacters => "there is more after the JSON value",
                #[allow(
                    clippy::unneeded_struct_pattern,
                    reason = "it has a field with `alloc`"
                )]
                ParseError::DeserializeError { .. } => {
                    "the JSON lacks a field, or has a value that its field cannot take"
                }
                _ => "the JSON is malformed, or has a value of the wrong type",
            })
        })
    }
}

/// Does what the parser leaves undone: checks the encoding and the depth, drops
/// a byte-order mark, and turns each escaped surrogate pair into its character.
fn prepare(body: &mut [u8]) -> Result<&mut [u8], Error> {
    str::from_utf8(body).map_err(|_| Error::bad_request("the JSON is not UTF-8"))?;
    let mut read = if body.starts_with("\u{feff}".as_bytes()) {
        3
    } else {
        0
    };
    let (mut written, mut depth) = (0, 0usize);
    let (mut in_string, mut escaped) = (false, false);
    while let Some(&byte) = body.get(read) {
        if in_string
            && !escaped
            && let Some(character) = surrogate_pair(&body[read..])
        {
            written += character.encode_utf8(&mut body[written..]).len();
            read += 12;
            continue;
        }
        match byte {
            b'"' if !escaped => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(Error::bad_request("the JSON is nested more than 16 deep"));
        }
        escaped = in_string && !escaped && byte == b'\\';
        body[written] = byte;
        (read, written) = (read + 1, written + 1);
    }
    Ok(&mut body[..written])
}

fn surrogate_pair(text: &[u8]) -> Option<char> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        let push = |unit: u16, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16);
        digits.iter().try_fold(0, push)
    };
    let character = char::decode_utf16([unit(0)?, unit(6)?]).next()?.ok()?;
    (character.len_utf16() == 2).then_some(character)
}

impl<T: Serialize> Render for Json<T> {
    fn render(&self, sink: Sink<'_>) -> Result<(), Halt> {
        struct Writer<'a>(Sink<'a>);

        impl SerWrite for Writer<'_> {
            type Error = fmt::Error;

            fn write(&mut self, bytes: &[u8]) -> fmt::Result {
                (self.0)(bytes).map_err(|Halt| fmt::Error)
            }
        }

        ser_write_json::to_writer(Writer(sink), &self.0).map_err(|_| Halt)
    }
}

impl<T: Serialize> fmt::Display for Json<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The serialiser cuts its output only at ASCII characters.
        let mut write = |bytes: &[u8]| {
            f.write_str(str::from_utf8(bytes).map_err(|_| Halt)?)
                .map_err(|_| Halt)
        };
        self.render(&mut write).map_err(|Halt| fmt::Error)
    }
}

impl<T: Serialize> Respond for Json<T> {
    async fn respond(self, request: &Request<'_>) -> Result<(), Error> {
        send_rendered(request, "application/json", &self).await
    }
}
