//! The syntax and framing of HTTP/1.1 (RFC 9112), without I/O.
//!
//! Feed a [`Scanner`] until it finds the end of a head, read the head with
//! [`RequestHead::parse`], then pass what follows through its [`BodyDecoder`].

mod body;
mod request;
mod scanner;

pub(super) use body::BodyDecoder;
pub(super) use request::RequestHead;
pub(super) use scanner::Scanner;

/// Why a message cannot be read. The connection cannot be used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    StartLine,
    Target,
    Version,
    LineEnd,
    Field,
    TooManyFields,
    Host,
    Length,
    AmbiguousFraming,
    Coding,
    Expectation,
}
