//! The limits that belong to one kind of body, field or middleware, and the deadlines to the millisecond.

use netloom::chain::HeapPool;
use netloom::http::server::middleware::BasicAuth;
use netloom::http::server::multipart::Multipart;
use netloom::http::server::sse::{Broadcast, Event};
use netloom::http::server::{Body, Error, Parsed, Response};

use crate::support::*;

struct Site;
netloom::routes!(impl Site {
    POST "/whole" => async |_: &[u8]| "taken",
    POST "/parts" => async |mut form: Multipart<'_>| form.next_part().await.map(|_| "taken"),
    GET "/fields/{len}" => async |len: usize, response: Response<'_>| {
        Ok::<_, Error>(response.add_header("A", &"x".repeat(len - "A: \r\n".len())).is_ok().to_string())
    },
    GET "/named/{name}" => async |Parsed(name): Parsed<String>| name.len(),
    #[middleware(BasicAuth::with(|_, _| true))]
    GET "/private" => async || "welcome",
    _ => async |mut body: Body<'_>| {
        while body.next().await?.is_some() {}
        Ok::<_, Error>("taken")
    },
});

fn first(block: usize, script: Script) -> Reply {
    Setup::new(block).play(Site, &script.close()).remove(0)
}

fn status(block: usize, input: Vec<u8>) -> u16 {
    first(block, Script::new().send_cut(input, 4096)).status
}

#[test]
fn a_body_has_two_mebibytes_by_default() {
    for (len, expected) in [(2 << 20, 200), ((2 << 20) + 1, 413)] {
        assert_eq!(status(LARGE, request("POST /", vec![0; len])), expected);
    }
}

#[test]
fn a_whole_body_has_what_the_head_leaves() {
    for (block, room) in [(SMALL, 2176), (LARGE, 64 * 1024)] {
        let head = request("POST /whole", vec![0; room]).len() - room;
        for (len, expected) in [(room - head, 200), (room - head + 1, 413)] {
            assert_eq!(
                status(block, request("POST /whole", vec![0; len])),
                expected
            );
        }
    }
}

#[test]
fn a_responses_fields_have_16_kibibytes() {
    // Those that the server adds count too.
    for (len, expected) in [(16 * 1024 - 100, "true"), (16 * 1024 + 1, "false")] {
        let script = Script::new().send(request(&format!("GET /fields/{len}"), ""));
        assert_eq!(first(LARGE, script).text(), expected);
    }
}

#[test]
fn a_parameter_has_128_bytes() {
    for (len, expected) in [(128, "128"), (129, "taken")] {
        let head = format!("GET /named/{}", "%41".repeat(len));
        assert_eq!(ask(&Site, &head).text(), expected);
    }
}

#[test]
fn chunked_framing_past_its_limits_is_a_bad_request() {
    for (len, expected) in [(4096, 200), (4097, 400)] {
        let body = format!("0\r\nA:{}\r\n\r\n", "b".repeat(len - 4));
        let input = request("POST /\nTransfer-Encoding: chunked", body);
        assert_eq!(status(SMALL, input), expected);
    }
}

#[test]
fn a_boundary_has_70_bytes_and_a_parts_fields_512() {
    for (boundary, fields, expected) in [(70, 512, 200), (71, 512, 400), (70, 513, 413)] {
        let (boundary, value) = ("b".repeat(boundary), "x".repeat(fields - "A: \r\n".len()));
        let head = format!("POST /parts\nContent-Type: multipart/form-data; boundary={boundary}");
        let body = format!("--{boundary}\r\nA: {value}\r\n\r\n\r\n--{boundary}--");
        assert_eq!(status(SMALL, request(&head, body)), expected);
    }
}

#[test]
fn basic_credentials_have_256_bytes() {
    // In Base64: `a:b`, 84 times `bbb`, and then `b` or `bb`.
    for (end, expected) in [("Yg==", 200), ("YmI=", 401)] {
        let head = format!(
            "GET /private\nAuthorization: Basic YTpi{}{end}",
            "YmJi".repeat(84)
        );
        assert_eq!(status(SMALL, request(&head, "")), expected);
    }
}

#[test]
fn a_broadcast_event_has_a_block_less_25_bytes() {
    let pool = HeapPool::shared(256);
    let news = Broadcast::<1>::new(pool.source());
    let most = 256 - 25 - "data: \n\n".len();
    assert_eq!(news.publish(Event::new("x".repeat(most))), Ok(1));
    assert!(news.publish(Event::new("x".repeat(most + 1))).is_err());
}

#[test]
fn a_head_has_ten_seconds() {
    for (millis, expected) in [(9_999, 200), (10_001, 408)] {
        let script = Script::new().send("GET / HTTP/1.0\r\n").wait(ms(millis));
        assert_eq!(first(SMALL, script.send("\r\n")).status, expected);
    }
}

#[test]
fn a_body_must_bring_a_kibibyte_in_ten_seconds() {
    for (len, millis, expected) in [(1024, 9_999, 200), (1023, 9_999, 408), (1024, 10_001, 408)] {
        let head = request(&format!("POST /\nContent-Length: {}", 3 * len), "");
        let piece = |script: Script, _| script.wait(ms(millis)).send(vec![0; len]);
        let script = (0..3).fold(Script::new().send(head), piece);
        assert_eq!(first(SMALL, script).status, expected, "{len} {millis}");
    }
}

#[test]
fn a_response_may_wait_thirty_seconds_for_room() {
    for (millis, works) in [(29_999, true), (30_001, false)] {
        let script = Script::new().send(request("GET /bytes/9000", "")).close();
        let script = script.throttle(4000, ms(millis));
        let served = script.run(Setup::new(SMALL).serve(netloom_app::App::new(), &script));
        assert_eq!(served.is_ok(), works);
    }
}

#[test]
fn a_long_text_for_a_slow_client_is_formatted_a_fixed_number_of_times() {
    struct Counted(std::cell::Cell<usize>);
    impl std::fmt::Display for Counted {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.0.update(|passes| passes + 1);
            (0..20_000).try_for_each(|_| f.write_str("12345"))
        }
    }
    netloom::routes!(impl Counted as text { GET "/" => async || netloom::http::server::Text(text) });

    let text = Counted(0.into());
    let script = Script::new().send(request("GET /", "")).close();
    let replies = Setup::new(SMALL).play(&text, &script.throttle(1000, ms(1)));
    assert_eq!(replies[0].text(), "12345".repeat(20_000));
    assert!(text.0.get() <= 6, "{} passes", text.0.get());
}
