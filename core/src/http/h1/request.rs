//! Reads the meaning of a request's head.

use super::fields::{FramingFields, parse_version};
use super::{BodyDecoder, Fault};
use crate::http::method::Methods;
use crate::http::syntax::{is_host, split_line, split_once, split_text};
use crate::http::{Headers, Method, Version};

/// A request line and its fields, borrowed from the bytes that they came in.
#[derive(Clone)]
pub(crate) struct RequestHead<'a> {
    pub(crate) method: Method<'a>,
    /// The method again, in the form that is quick to compare.
    pub(crate) method_bit: Methods,
    pub(crate) path: &'a str,
    pub(crate) query: Option<&'a str>,
    pub(crate) host: &'a [u8],
    pub(crate) headers: Headers<'a>,
    pub(crate) version: Version,
    pub(crate) keep_alive: bool,
    pub(crate) expects_continue: bool,
}

impl<'a> RequestHead<'a> {
    /// Stands in for a head that could not be read.
    pub(crate) const BLANK: Self = Self {
        method: Method::GET,
        method_bit: Methods(1),
        path: "",
        query: None,
        host: b"",
        headers: Headers::new(b""),
        version: Version::Http11,
        keep_alive: false,
        expects_continue: false,
    };

    /// Fills in a blank head from bytes that a [`Scanner`](super::Scanner) has passed.
    ///
    /// After a fault it holds what came before, so that a `HEAD` still gets no body.
    pub(crate) fn parse(&mut self, head: &'a [u8]) -> Result<BodyDecoder, Fault> {
        let (line, fields) = split_line(head.trim_ascii_start()).ok_or(Fault::StartLine)?;
        let authority = self.parse_line(line)?;
        self.headers = Headers::new(fields);

        let mut host = None;
        let mut framing = FramingFields::default();
        for header in self.headers.clone() {
            let value = header.as_bytes();
            if header.is("host") {
                if host.replace(value).is_some() || !is_authority(value) {
                    return Err(Fault::Host);
                }
            } else if header.is("expect") && self.version == Version::Http11 {
                if !value.eq_ignore_ascii_case(b"100-continue") {
                    return Err(Fault::Expectation);
                }
                self.expects_continue = true;
            } else {
                framing.note(header)?;
            }
        }

        if host.is_none() && self.version == Version::Http11 {
            return Err(Fault::Host);
        }
        self.host = authority.or(host).unwrap_or_default();
        let body = framing.body(self.version)?.unwrap_or(BodyDecoder::DONE);
        // What follows a refused CONNECT may be meant for the tunnel.
        self.keep_alive = framing.persists(self.version) && self.method_bit != Methods::CONNECT;
        Ok(body)
    }

    /// Returns the target's authority, which overrides `Host`: RFC 9112 section 3.2.2.
    fn parse_line(&mut self, line: &'a [u8]) -> Result<Option<&'a [u8]>, Fault> {
        let line = str::from_utf8(line).map_err(|_| Fault::Target)?;
        let (method, rest) = split_text(line, b' ').ok_or(Fault::StartLine)?;
        (self.method, self.method_bit) = (Method(method), Methods::of(Method(method)));
        let (target, version) = rest
            .split_at_checked(rest.len().wrapping_sub(9))
            .ok_or(Fault::StartLine)?;
        let [b' ', version @ ..] = version.as_bytes() else {
            return Err(Fault::StartLine);
        };
        self.version = parse_version(version)?;

        // Browsers send `[]`, `|` and `{}` as they are, and curl sends raw UTF-8,
        // so of the characters that a URI lacks only white space is refused.
        let (mut question, mut end) = (usize::MAX, target.len());
        for (index, byte) in target.bytes().enumerate() {
            match byte {
                b' ' => return Err(Fault::StartLine),
                b'?' => question = question.min(index),
                b'#' => end = end.min(index),
                _ => {}
            }
        }
        if self.method_bit == Methods::CONNECT {
            return checked_authority(target).map(Some);
        }
        self.query = target.get(question.saturating_add(1)..end);
        let target = target.get(..question.min(end)).unwrap_or_default();
        if let ([b'/', ..], _) | (b"*", Methods::OPTIONS) = (target.as_bytes(), self.method_bit) {
            self.path = target;
            return Ok(None);
        }

        let after = |scheme: &str| {
            let (start, rest) = target.split_at_checked(scheme.len())?;
            start.eq_ignore_ascii_case(scheme).then_some(rest)
        };
        let rest = after("http://")
            .or_else(|| after("https://"))
            .ok_or(Fault::Target)?;
        let slash = rest.bytes().position(|byte| byte == b'/');
        let split = slash.and_then(|slash| rest.split_at_checked(slash));
        let (authority, path) = split.unwrap_or((rest, "/"));
        self.path = path;
        checked_authority(authority).map(Some)
    }
}

fn checked_authority(authority: &str) -> Result<&[u8], Fault> {
    let authority = authority.as_bytes();
    match authority {
        [first, ..] if *first != b':' && is_authority(authority) => Ok(authority),
        _ => Err(Fault::Target),
    }
}

/// `uri-host [ ":" port ]`. User information is refused: RFC 9110 section 4.2.4.
fn is_authority(authority: &[u8]) -> bool {
    let port = match split_once(authority, b']') {
        Some(([b'[', literal @ ..], port))
            if literal.iter().all(|byte| *byte == b':' || is_host(*byte)) =>
        {
            port
        }
        _ => {
            let name = authority.iter().take_while(|&&byte| is_host(byte)).count();
            authority.get(name..).unwrap_or_default()
        }
    };
    match port {
        [] => true,
        [b':', digits @ ..] => digits.iter().all(u8::is_ascii_digit),
        _ => false,
    }
}
