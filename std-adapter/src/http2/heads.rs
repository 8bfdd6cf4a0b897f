//! Translates heads between HTTP/2 and HTTP/1.1 (RFC 9113 section 8). `None` means malformed.
//!
//! The framing of a translated message is always made here, never copied, and the types of the
//! http crate hold no control character, so nothing can be smuggled into the text.

use http::header::{CONTENT_LENGTH, COOKIE, HOST, TRANSFER_ENCODING};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, Uri, request, response};

/// Section 8.2.2: fields about one HTTP/1.1 connection.
const CONNECTION_SPECIFIC: [&str; 6] = [
    "connection",
    "keep-alive",
    "proxy-connection",
    "te",
    "transfer-encoding",
    "upgrade",
];

/// How a body is delimited in HTTP/1.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    Length(u64),
    Chunked,
}

pub(super) const NO_BODY: Framing = Framing::Length(0);

/// The text of a request's head. `ended` says that its stream has no body.
pub(super) fn request_text(head: &request::Parts, ended: bool) -> Option<(Vec<u8>, Framing)> {
    let mut hosts = head.headers.get_all(HOST).iter().map(HeaderValue::as_bytes);
    let authority = head.uri.authority().map(|it| it.as_str().as_bytes());
    let host = authority.or_else(|| hosts.next())?;
    if !hosts.all(|other| other.eq_ignore_ascii_case(host)) {
        return None;
    }
    let target = match head.uri.path_and_query().map(|it| it.as_str()) {
        _ if head.method == Method::CONNECT => host,
        Some(path) if path.starts_with('/') || path == "*" => path.as_bytes(),
        _ => return None,
    };
    if !target.iter().all(|byte| *byte > b' ') {
        return None;
    }

    let method = head.method.as_str().as_bytes();
    let mut text = [method, b" ", target, b" HTTP/1.1\r\n"].concat();
    push_field(&mut text, &HOST, host)?;
    let cookies = head.headers.get_all(COOKIE).iter();
    let cookies: Vec<_> = cookies.map(HeaderValue::as_bytes).collect();
    if !cookies.is_empty() {
        push_field(&mut text, &COOKIE, cookies.join(&b"; "[..]).trim_ascii())?;
    }
    push_fields(&mut text, &head.headers, &[HOST, COOKIE])?;
    let length = stated_length(&head.headers)?;
    let framing = framing_of(length, ended)?;
    Some((
        finish(
            text,
            (framing != NO_BODY || length.is_some()).then_some(framing),
        ),
        framing,
    ))
}

/// The text of a final response's head.
pub(super) fn response_text(
    head: &response::Parts,
    answers_head: bool,
    ended: bool,
) -> Option<(Vec<u8>, Framing)> {
    if head.status.is_informational() {
        return None;
    }
    let mut text = [b"HTTP/1.1 ", head.status.as_str().as_bytes(), b" \r\n"].concat();
    push_fields(&mut text, &head.headers, &[])?;
    let length = stated_length(&head.headers)?;
    if answers_head || is_bodiless(head.status) {
        return Some((finish(text, length.map(Framing::Length)), NO_BODY));
    }
    let framing = framing_of(length, ended)?;
    Some((finish(text, Some(framing)), framing))
}

fn is_bodiless(status: StatusCode) -> bool {
    status.is_informational()
        || [StatusCode::NO_CONTENT, StatusCode::NOT_MODIFIED].contains(&status)
}

fn framing_of(length: Option<u64>, ended: bool) -> Option<Framing> {
    match (length, ended) {
        (None | Some(0), true) => Some(NO_BODY),
        (Some(_), true) => None,
        (Some(length @ 1..), false) => Some(Framing::Length(length)),
        // A body that is said to be empty has not ended until its stream has.
        (None | Some(0), false) => Some(Framing::Chunked),
    }
}

fn stated_length(fields: &HeaderMap) -> Option<Option<u64>> {
    let mut length = None;
    for value in fields.get_all(CONTENT_LENGTH) {
        let digits = value.to_str().ok().filter(|it| !it.starts_with('+'))?;
        let stated = digits.parse().ok()?;
        if length.replace(stated).is_some_and(|other| other != stated) {
            return None;
        }
    }
    Some(length)
}

fn push_fields(text: &mut Vec<u8>, fields: &HeaderMap, except: &[HeaderName]) -> Option<()> {
    for (name, value) in fields {
        let is_framing = name == CONTENT_LENGTH || CONNECTION_SPECIFIC.contains(&name.as_str());
        if !is_framing && !except.contains(name) {
            push_field(text, name, value.as_bytes())?;
        }
    }
    Some(())
}

fn push_field(text: &mut Vec<u8>, name: &HeaderName, value: &[u8]) -> Option<()> {
    for part in [name.as_str().as_bytes(), b": ", value, b"\r\n"] {
        text.extend_from_slice(part);
    }
    (!value.iter().any(|byte| b"\0\r\n".contains(byte))).then_some(())
}

fn finish(mut text: Vec<u8>, framing: Option<Framing>) -> Vec<u8> {
    match framing {
        Some(Framing::Length(length)) => {
            text.extend(format!("content-length: {length}\r\n").bytes())
        }
        Some(Framing::Chunked) => text.extend(b"transfer-encoding: chunked\r\n"),
        None => {}
    }
    text.extend(b"\r\n");
    text
}

/// Reads a request's head as the client writes it.
pub(super) fn parse_request(text: &[u8], secure: bool) -> Option<(http::Request<()>, Framing)> {
    let ([method, target], mut fields, framing) = parse(text)?;
    let uri = Uri::builder()
        .scheme(if secure { "https" } else { "http" })
        .authority(fields.remove(HOST)?.as_bytes())
        .path_and_query(target);
    let mut request = http::Request::new(());
    *request.method_mut() = Method::from_bytes(method).ok()?;
    *request.uri_mut() = uri.build().ok()?;
    *request.version_mut() = http::Version::HTTP_2;
    *request.headers_mut() = fields;
    Some((request, framing.unwrap_or(NO_BODY)))
}

/// Reads a response's head as the server writes it.
pub(super) fn parse_response(
    text: &[u8],
    answers_head: bool,
) -> Option<(http::Response<()>, Framing)> {
    let ([_, status], fields, framing) = parse(text)?;
    let mut response = http::Response::new(());
    *response.status_mut() = StatusCode::from_bytes(status).ok()?;
    *response.headers_mut() = fields;
    match answers_head || is_bodiless(response.status()) {
        true => Some((response, NO_BODY)),
        false => Some((response, framing?)),
    }
}

/// The first two words of the first line, the fields that HTTP/2 may carry, and the framing if it is stated.
type Parsed<'a> = ([&'a [u8]; 2], HeaderMap, Option<Framing>);

fn parse(text: &[u8]) -> Option<Parsed<'_>> {
    let mut lines = text.trim_ascii_end().split(|&byte| byte == b'\n');
    let mut words = lines.next()?.split(|&byte| byte == b' ');
    let (mut fields, mut chunked) = (HeaderMap::new(), false);
    for line in lines {
        let (name, value) = line.split_at(line.iter().position(|&byte| byte == b':')?);
        let name = HeaderName::from_bytes(name).ok()?;
        let mut value = HeaderValue::from_bytes(value[1..].trim_ascii()).ok()?;
        chunked |= name == TRANSFER_ENCODING;
        // RFC 7541 section 7.1.3: secrets stay out of the table of compression.
        value.set_sensitive(name.as_str().ends_with("authorization"));
        if !CONNECTION_SPECIFIC.contains(&name.as_str()) || name == "te" && value == "trailers" {
            fields.try_append(name, value).ok()?;
        }
    }
    let framing = match (chunked, stated_length(&fields)?) {
        (true, Some(_)) => return None,
        (true, None) => Some(Framing::Chunked),
        (false, length) => length.map(Framing::Length),
    };
    Some(([words.next()?, words.next()?], fields, framing))
}
