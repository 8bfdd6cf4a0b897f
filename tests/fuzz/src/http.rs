//! A second reading of HTTP/1.1's framing, which takes more than ours, and a server to test.

use httparse::{Header, Status};
use netloom::chain::HeapPool;
use netloom::http::server::{Control, Server, Service};
use netloom::net::Clock;

use crate::{Input, Script, find, secs};

/// Serves one connection with a small device's block, and checks that nothing leaks.
///
/// Returns false if it was still going on after a minute, as an event stream does.
pub fn serve(service: impl Service, script: &Script) -> bool {
    let (pool, control) = (HeapPool::new(2560), Control::new());
    let server = Server::new(service, script, &pool, &control);
    let ended = script.run(script.timeout(secs(60), server.serve_connection(script, None)));
    assert_eq!((pool.stats().in_use, control.connections()), (0, 0));
    assert!(pool.stats().high_water <= 1);
    ended.is_ok()
}

/// Takes a chunked body off `input`, or returns `None` if it is cut off or malformed.
pub fn dechunk(input: &mut Input<'_>) -> Option<Vec<u8>> {
    fn line<'a>(input: &mut Input<'a>) -> Option<&'a [u8]> {
        find(input.0, b"\r\n")?;
        Some(input.until(b"\r\n")).filter(|line| !line.contains(&b'\n') && !line.contains(&b'\r'))
    }
    let mut body = Vec::new();
    loop {
        let digits = Input(line(input)?).until(b";").trim_ascii_end();
        digits.iter().all(u8::is_ascii_hexdigit).then_some(())?;
        let size = usize::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
        if size == 0 {
            while !line(input)?.is_empty() {}
            return Some(body);
        }
        body.extend(input.take(size));
        line(input)?.is_empty().then_some(())?;
    }
}

/// Takes the body that `fields` announce off `input`. Without any, it may run to the end.
pub fn body(fields: &[Header<'_>], input: &mut Input<'_>, to_end: bool) -> Option<Vec<u8>> {
    let field = |name| fields.iter().rfind(|it| it.name.eq_ignore_ascii_case(name));
    let length = match (field("transfer-encoding"), field("content-length")) {
        (Some(codings), _) => {
            let mut last = codings
                .value
                .rsplit(|&byte| byte == b',')
                .map(<[u8]>::trim_ascii);
            match last.find(|it| !it.is_empty()) {
                Some(last) if last.eq_ignore_ascii_case(b"chunked") => return dechunk(input),
                _ => to_end.then_some(input.0.len())?,
            }
        }
        (_, Some(length)) => {
            let first = Input(length.value).until(b",").trim_ascii();
            str::from_utf8(first).ok()?.parse().ok()?
        }
        _ if to_end => input.0.len(),
        _ => 0,
    };
    Some(input.take(length).to_vec()).filter(|body| body.len() == length)
}

/// Takes a final response off `input`: its status, and its body if that is whole.
pub fn response(input: &mut Input<'_>, to_head: bool) -> Option<(u16, Option<Vec<u8>>)> {
    loop {
        let mut fields = [httparse::EMPTY_HEADER; 1024];
        let mut head = httparse::Response::new(&mut fields);
        let Ok(Status::Complete(len)) = head.parse(input.0) else {
            return None;
        };
        input.take(len);
        return Some(match head.code? {
            100 | 102..200 => continue,
            101 => (101, Some(input.take(usize::MAX).to_vec())),
            code if to_head || matches!(code, 204 | 304) => (code, Some(Vec::new())),
            code => (code, body(head.headers, input, true)),
        });
    }
}
