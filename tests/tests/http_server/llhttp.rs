//! The strict request cases of the llhttp parser, whole and byte by byte.

use netloom::http::server::{Body, Error};
use netloom_tests::llhttp::compare;

use crate::support::*;

/// Where RFC 9112 has the server do otherwise than llhttp: the case, our statuses, and why.
const DIFFERENCES: &[(&str, &[u16], &str)] = &[
    (
        "content-length: Error on `Content-Length` overflow",
        &[400],
        UNFINISHED,
    ),
    (
        "content-length: Error on duplicate `Content-Length`",
        &[400],
        UNFINISHED,
    ),
    ("invalid: Invalid HTTP version", &[400], UNFINISHED),
    (
        "content-length: Content-Length reset when no body is received",
        &[400],
        "6.3: a stated body is never skipped",
    ),
    (
        "invalid: HTTP protocol and ANNOUNCE method",
        &[200],
        ANY_TOKEN,
    ),
    ("invalid: Invalid method", &[200], ANY_TOKEN),
    (
        "method: CONNECT with body",
        &[200],
        "6.3: the length applies, as no tunnel was made",
    ),
    (
        "method: M-SEARCH request",
        &[400],
        "3.2.4: `*` is only for OPTIONS",
    ),
    ("method: SOURCE request with ICE", &[400], NOT_HTTP),
    ("method: OPTIONS request with RTSP", &[400], NOT_HTTP),
    ("method: ANNOUNCE request with RTSP", &[400], NOT_HTTP),
    ("sample: No HTTP version", &[400], NOT_HTTP),
    (
        "transfer-encoding: POST with `chunked` as last transfer-encoding",
        &[501],
        CODING,
    ),
    (
        "transfer-encoding: POST with `chunked` as last transfer-encoding (multiple headers)",
        &[501],
        CODING,
    ),
    (
        "uri: Disallow UTF-8 in URI path in strict mode",
        &[200],
        "2.2: robustness, as curl sends it",
    ),
    (
        "uri: `host:port` and basic auth",
        &[400],
        "RFC 9110 4.2.4: user information is an error",
    ),
];
const UNFINISHED: &str = "refused too, but as a head that never ends";
const ANY_TOKEN: &str = "3.1: any token is a method";
const NOT_HTTP: &str = "2.3: a request names a version of HTTP";
const CODING: &str = "6.1: a coding that is not understood gets 501";

struct Measure;
netloom::routes!(impl Measure {
    _ => async |mut body: Body<'_>| {
        let length = body.read_to_vec().await?.len();
        Ok::<_, Error>(([("X-Length", length.to_string())], ()))
    },
});

/// llhttp leaves `Host` to its callers, so most cases have none.
fn with_host(input: &[u8]) -> Vec<u8> {
    if input
        .to_ascii_lowercase()
        .windows(6)
        .any(|run| run == b"\nhost:")
    {
        return input.to_vec();
    }
    let lines = input.split_inclusive(|&byte| byte == b'\n');
    let host = |line: &[u8]| {
        if line.ends_with(b" HTTP/1.1\r\n") {
            "Host: a\r\n"
        } else {
            ""
        }
    };
    lines
        .flat_map(|line| [line, host(line).as_bytes()].concat())
        .collect()
}

#[test]
#[ignore = "needs llhttp's cases in NETLOOM_VECTORS"]
fn the_vectors_are_read_as_llhttp_reads_them() {
    compare("request", 100, DIFFERENCES, |case| {
        let replies = talk(&Measure, with_host(&case.input));
        let (served, refusals) = replies.split_at(
            replies
                .iter()
                .take_while(|reply| reply.status == 200)
                .count(),
        );
        let bodies: Vec<usize> = served
            .iter()
            .map(|reply| reply.header("x-length").unwrap().parse().unwrap())
            .collect();
        // llhttp waits for the rest of an unfinished message, and complains of one after a close.
        let refused = refusals
            .iter()
            .any(|reply| !reply.text().contains("cut off"));
        let closed = served.last().is_some_and(Reply::closes);
        let agrees = bodies == case.bodies && (refused == case.refused || closed);
        (!agrees).then(|| replies.iter().map(|reply| reply.status).collect::<Vec<_>>())
    });
}
