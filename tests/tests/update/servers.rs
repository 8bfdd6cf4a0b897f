//! Downloads from servers that resume badly, or not at all.

use netloom::http::Status;
use netloom::http::client::Error as Http;

use crate::support::*;

const ANY: Expected = Expected::any_content();

fn file() -> Vec<u8> {
    image(1, 3000)
}

/// Breaks its first answer off at byte 1,500, and gives `then` for the others.
fn breaking<'a>(fields: &'a str, then: impl Fn(&str) -> Vec<u8> + 'a) -> Server<'a> {
    Server::new(move |number, request| match number {
        0 => cut(response(200, fields, &file()), 1500),
        _ => then(request),
    })
}

#[test]
fn only_a_strong_validator_is_sent_and_only_that_or_a_hash_allows_resuming() {
    const MODIFIED: &str = "Sun, 06 Nov 1994 08:00:00 GMT";
    let dated = |now| format!("Last-Modified: {MODIFIED}\r\nDate: Sun, 06 Nov 1994 {now} GMT\r\n");
    let [longest, too_long] = [78, 79].map(|length| format!("\"{}\"", "x".repeat(length)));
    for (fields, if_range) in [
        (TAG.into(), Some("\"1\"")),
        (dated("09:00:00") + TAG, Some("\"1\"")),
        (format!("ETag: {longest}\r\n"), Some(&longest[..])),
        (format!("ETag: {too_long}\r\n"), None),
        ("ETag: W/\"1\"\r\n".into(), None),
        ("ETag: bare\r\n".into(), None),
        (dated("09:00:00") + "ETag: W/\"1\"\r\n", None),
        (dated("08:01:00"), Some(MODIFIED)),
        (dated("08:00:59"), None),
        (format!("Last-Modified: {MODIFIED}\r\n"), None),
        (String::new(), None),
    ] {
        for (expected, resumes) in [(exactly(&file()), true), (ANY, if_range.is_some())] {
            let server = breaking(&fields, |request| ranged(request, &fields, &file()));
            server.delivers(expected, &file(), &[0, if resumes { 1500 } else { 0 }]);
            assert_eq!(server.last("If-Range").as_deref(), if_range, "{fields}");
        }
    }
}

#[test]
fn a_server_that_ignores_range_starts_the_image_again() {
    breaking(TAG, |_| response(200, TAG, &file())).delivers(ANY, &file(), &[0, 1500]);
}

#[test]
fn a_changed_file_is_fetched_whole() {
    const NEW: &str = "ETag: \"2\"\r\n";
    for length in [1000, 1500, 3000, 5000] {
        let new = image(2, length);
        breaking(TAG, |_| response(200, NEW, &new)).delivers(ANY, &new, &[0, 1500]);
    }
    // These ignore `If-Range`. The tag gives the change away, or the length, or at last the hash.
    for (fields, length) in [(NEW, 3000), (TAG, 5000), (TAG, 1500), (TAG, 1000)] {
        let new = image(2, length);
        breaking(TAG, |request| ranged(request, fields, &new)).delivers(ANY, &new, &[0, 1500, 0]);
    }
    let new = image(2, 3000);
    breaking("", |request| ranged(request, "", &new)).delivers(exactly(&new), &new, &[0, 1500, 0]);
}

#[test]
fn a_wrong_file_gets_a_second_chance_only_if_it_came_in_parts() {
    let server = Server::new(|_, request| ranged(request, TAG, &file()));
    assert_eq!(server.download(exactly(b"other")), Err(Error::Mismatch));
    assert_eq!(server.starts(), [0]);
    let server = Server::new(|_, request| cut(ranged(request, TAG, &file()), 1500));
    assert_eq!(server.download(exactly(b"other")), Err(Error::Mismatch));
    assert_eq!(server.starts(), [0, 1500, 0, 1500]);
}

#[test]
fn a_wrong_part_is_never_written() {
    let range = |value| format!("Content-Range: {value}\r\n");
    for wrong in [
        part(TAG, &file(), 1501, 3000),
        part(TAG, &file(), 0, 1500),
        response(206, TAG, &file()[1500..]),
        response(206, &range("bytes 1500-3000/3000"), &file()[1500..]),
        response(206, &range("bytes 1500-2999/3000"), &file()),
        response(200, &range("bytes 1500-2999/3000"), &file()),
        response(200, &range("bytes 1500-3000/3000"), &file()[1500..]),
        response(
            206,
            "Content-Type: multipart/byteranges; boundary=x\r\n",
            b"--x",
        ),
        response(416, "", b""),
    ] {
        let server = breaking(TAG, |request| match start(request) {
            Some(_) => wrong.clone(),
            None => response(200, TAG, &file()),
        });
        server.delivers(ANY, &file(), &[0, 1500, 0]);
    }
    let unasked = Server::new(|_, _| part(TAG, &file(), 1, 3000));
    let reason = Http::InvalidResponse("its Content-Range is not the one asked for");
    assert_eq!(unasked.download(ANY), Err(Error::Source(reason)));
    assert_eq!(unasked.flash.erases(), 0);
}

#[test]
fn a_part_may_start_early_or_come_as_200() {
    breaking(TAG, |_| part(TAG, &file(), 1024, 3000)).delivers(ANY, &file(), &[0, 1500]);
    let as_200 = response(
        200,
        "Content-Range: bytes 1500-2999/3000\r\n",
        &file()[1500..],
    );
    breaking(TAG, |_| as_200.clone()).delivers(ANY, &file(), &[0, 1500]);
}

#[test]
fn short_parts_follow_each_other_without_a_wait() {
    let server = Server::new(|_, request| {
        let first = start(request).unwrap_or(0);
        part(TAG, &file(), first, first + 1000)
    });
    server.delivers(ANY, &file(), &[0, 1000, 2000]);
    assert_eq!(server.clock.elapsed(), secs(0));
}

#[test]
fn a_chunked_image_that_lacks_only_its_last_chunk_is_complete() {
    let head = format!("HTTP/1.1 200 OK\r\n{TAG}Transfer-Encoding: chunked\r\n\r\nbb8\r\n");
    let server = Server::new(|number, request| match number {
        0 => [head.as_bytes(), &file()].concat(),
        _ => ranged(request, TAG, &file()),
    });
    server.delivers(ANY, &file(), &[0, 3000]);
}

#[test]
fn a_body_that_only_a_close_ends_is_never_taken_short() {
    let server = || {
        Server::new(|number, request| match number {
            0 => [b"HTTP/1.0 200 OK\r\n\r\n", &file()[..1500]].concat(),
            _ => ranged(request, "", &file()),
        })
    };
    server().delivers(exactly(&file()).length(3000), &file(), &[0, 1500]);
    server().delivers(exactly(&file()), &file(), &[0, 0]);
    let reason = Http::InvalidResponse("nothing would show that the image was cut off");
    assert_eq!(server().download(ANY), Err(Error::Source(reason.clone())));

    let head = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\n\r\n";
    let unchunked = Server::new(|_, _| [head, &file()[..1500]].concat());
    assert_eq!(unchunked.download(ANY), Err(Error::Source(reason)));
}

#[test]
fn what_is_not_the_image_erases_nothing_and_is_not_asked_for_again() {
    let status = |code| Error::Source(Http::Status(Status::new(code).unwrap()));
    let gzip = "Content-Encoding: gzip\r\n";
    for (answer, error) in [
        (response(404, gzip, b"<html>"), status(404)),
        (response(401, "", b""), status(401)),
        (response(204, "", b""), status(204)),
        (response(416, "", b""), status(416)),
        (
            response(200, gzip, b"\x1f\x8b"),
            Error::Source(Http::Encoded),
        ),
        (response(200, "", b""), Error::Empty),
        (
            response(200, "", b"<html>Log in"),
            Error::Short {
                length: 12,
                expected: 3000,
            },
        ),
        (
            response(200, "", &[0; 3001]),
            Error::Long { expected: 3000 },
        ),
        (
            response(200, "", &[0; 8193]),
            Error::TooLarge { limit: 8192 },
        ),
    ] {
        let server = Server::new(|_, _| answer.clone());
        assert_eq!(server.download(exactly(&file()).length(3000)), Err(error));
        assert_eq!((server.starts().len(), server.flash.erases()), (1, 0));
        assert_eq!(server.last("Accept-Encoding").unwrap(), "identity");
    }
}

#[test]
fn each_try_follows_the_redirect_afresh() {
    let server = Server::new(|number, request| match number % 2 {
        0 => response(
            302,
            &format!("Location: http://cdn/{number}\r\n"),
            b"<html>",
        ),
        _ => cut(ranged(request, TAG, &file()), 1500),
    });
    server.delivers(ANY, &file(), &[0, 0, 1500, 1500]);
    assert!(server.requests.borrow()[3].starts_with("GET /2 "));
    assert_eq!(server.last("If-Range").unwrap(), "\"1\"");
}

#[test]
fn eight_fruitless_requests_in_a_row_are_the_limit() {
    let failing = |count| {
        Server::new(move |number, _| match number < count {
            true => Vec::new(),
            false => response(200, TAG, &file()),
        })
    };
    failing(7).delivers(ANY, &file(), &[0; 8]);
    let server = failing(8);
    assert_eq!(server.download(ANY), Err(Error::Source(Http::NoResponse)));
    assert!((secs(61)..=secs(123)).contains(&server.clock.elapsed()));
    assert!(failing(1).download_with(ANY, |it| it.tries(1)).is_err());

    let slow = Server::new(|_, request| cut(ranged(request, TAG, &file()), 100));
    slow.delivers(ANY, &file(), &Vec::from_iter((0..3000).step_by(100)));
}

#[test]
fn eight_fresh_starts_are_the_limit() {
    let rangeless = |breaks| {
        Server::new(move |number, _| {
            let count = if number < breaks { 1500 + number } else { 3000 };
            cut(response(200, TAG, &file()), count)
        })
    };
    assert!(rangeless(8).download(ANY).is_ok());
    let endless = Server::new(|_, _| part("", &file(), 0, 1000));
    for server in [rangeless(9), endless] {
        assert_eq!(server.download(ANY), Err(Error::Source(Http::Truncated)));
        assert_eq!(server.starts().len(), 9);
    }
}

#[test]
fn a_file_that_changes_near_its_end_still_crosses_a_link_that_keeps_breaking() {
    let new = image(2, 3000);
    let server = Server::new(|number, request| match number {
        0 => cut(response(200, TAG, &file()), 2900),
        _ => cut(ranged(request, "ETag: \"2\"\r\n", &new), 100),
    });
    assert_eq!(server.download(ANY).unwrap().sha256, sha256(&new));
}

#[test]
fn retry_after_is_heeded_for_ten_minutes() {
    for (asked, waited) in [("30", 30), ("600", 600), ("601", 600), ("soon", 0)] {
        let server = Server::new(|number, _| match number {
            0 => response(503, &format!("Retry-After: {asked}\r\n"), b"busy"),
            _ => response(200, TAG, &file()),
        });
        server.delivers(ANY, &file(), &[0, 0]);
        assert_eq!((server.clock.elapsed() - ms(1)).as_secs(), waited);
    }
}
