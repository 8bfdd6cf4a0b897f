//! Each limit on size, at its value and past it. The blocks have 2,048 bytes.

use std::cell::Cell;

use netloom::chain::HeapPool;
use netloom::http::client::{Client, Error, connect_with};
use netloom::net::Clock;
use netloom::uri::ErrorKind::BufferTooSmall;

use crate::support::*;

/// `start` and `end`, with as much between them as makes `len` bytes.
fn padded(start: &str, end: &str, len: usize) -> String {
    format!("{start}{}{end}", "x".repeat(len - start.len() - end.len()))
}

/// The length of the body, read whole.
fn get(url: &str, script: &Script) -> Result<usize, Error> {
    with_client!(script, |client| {
        Ok(client.get(url).send().await?.whole().await?.len())
    })
}

#[test]
fn a_block_has_at_least_512_bytes() {
    for (size, works) in [(512, true), (511, false)] {
        let (script, pool) = (Script::new().send(EMPTY), HeapPool::new(size));
        let client = Client::new(connector(&script), &pool);
        assert_eq!(script.run(client.get(URL).send()).is_ok(), works);
    }
}

#[test]
fn a_url_has_half_the_block_and_a_location_a_quarter() {
    // A fragment is not sent, and so takes no room in the head.
    let url = |len| padded("http://test/#", "", len);
    assert_eq!(get(&url(1024), &Script::new().send(EMPTY)), Ok(0));
    let refused = get(&url(1025), &Script::new());
    assert!(matches!(refused, Err(Error::Url(it)) if it.kind() == BufferTooSmall));

    let redirected = |len| {
        let moved = format!("HTTP/1.1 302 \r\nLocation: {}\r\n\r\n", url(len));
        get(URL, &Script::new().send(moved).send(EMPTY))
    };
    assert_eq!(redirected(512), Ok(0));
    assert!(matches!(redirected(513), Err(Error::Location(it)) if it.kind() == BufferTooSmall));
}

#[test]
fn a_requests_head_has_three_quarters_less_the_url() {
    let sent = |len: usize| {
        let (script, value) = (Script::new().send(EMPTY), "x".repeat(len));
        let result = with_client!(&script, |client| {
            client.get(URL).header("A", &value).send().await.map(drop)
        });
        result.map(|()| script.output().len())
    };
    let room = 1536 - URL.len();
    let most = room - sent(0).unwrap();
    assert_eq!(sent(most), Ok(room));
    assert!(matches!(sent(most + 1), Err(Error::InvalidRequest(_))));
}

#[test]
fn header_takes_eight_fields() {
    for (count, works) in [(8, true), (9, false)] {
        let script = Script::new().send(EMPTY);
        let sent = with_client!(&script, |client| {
            let request = (0..count).fold(client.get(URL), |it, _| it.header("A", "b"));
            request.send().await.is_ok()
        });
        assert_eq!(sent, works);
    }
}

#[test]
fn a_responses_head_has_128_bytes_less_whatever_came_before_it() {
    let room = 1536 - URL.len() - 128;
    let too_large = Err(Error::TooLarge("the response's head"));
    for (len, expected) in [(room, Ok(0)), (room + 1, too_large)] {
        for (interim, piece) in [(0, 1), (0, 9999), (200, 1), (200, 9999)] {
            let head = padded("HTTP/1.1 204 \r\nA: ", "\r\n\r\n", len);
            let input = "HTTP/1.1 102 \r\n\r\n".repeat(interim) + &head;
            assert_eq!(get(URL, &Script::new().send_cut(input, piece)), expected);
        }
    }
}

#[test]
fn a_whole_body_has_what_the_head_leaves() {
    let too_large = Err(Error::TooLarge("the response's body"));
    let sized = |len: usize| format!("HTTP/1.1 200 \r\nContent-Length: {len}\r\n\r\n");
    let open = |_| "HTTP/1.1 200 \r\n\r\n".to_owned();
    // Where no length is stated, it takes a byte of room to find the end.
    for (head, spare) in [(&sized as &dyn Fn(usize) -> String, 0), (&open, 1)] {
        let room = 1536 - URL.len() - head(1000).len() - spare;
        for (len, expected) in [(room, Ok(room)), (room + 1, too_large.clone())] {
            let script = Script::new().send(head(len)).send(pattern(len)).close();
            assert_eq!(get(URL, &script), expected);
        }
    }
    for (limit, expected) in [(9000, Ok(9000)), (8999, too_large)] {
        let script = Script::new().send(sized(9000)).send(pattern(9000));
        let read = with_client!(&script, |client| {
            client.get(URL).send().await?.read_to_vec(limit).await
        });
        assert_eq!(read.map(|body| body.len()), expected);
    }
}

#[test]
fn an_events_name_and_id_have_128_bytes() {
    for field in ["event", "id"] {
        for (len, expected) in [(128, Ok(128)), (129, Err(Error::TooLarge("an event")))] {
            let script = Script::new()
                .send("HTTP/1.1 200 \r\nContent-Type: text/event-stream\r\n\r\n")
                .send(format!("{field}: {}\ndata\n\n", "x".repeat(len)));
            let longest = with_client!(&script, |client| {
                let mut buf = [];
                let mut events = client.get(URL).send().await?.events(&mut buf)?;
                let event = events.next().await?.unwrap();
                Ok(event.name.len().max(event.id.len()))
            });
            assert_eq!(longest, expected);
        }
    }
}

#[test]
fn a_connection_is_kept_for_under_30_s_and_for_a_host_of_128_bytes() {
    for (len, pause, expected) in [(128, ms(29_999), 1), (128, secs(30), 2), (129, ms(1), 2)] {
        let script = &Script::new().send(EMPTY).wait(secs(31)).send(EMPTY);
        let (pool, opened) = (HeapPool::new(2048), Cell::new(0));
        let connector = connect_with(script, async |_| {
            opened.update(|count| count + 1);
            Ok(script)
        });
        let client = Client::new(connector, &pool);
        let url = format!("http://{}/", padded(&"a.".repeat(50), "", len));
        script.run(async {
            client.get(&url).send().await.unwrap();
            script.sleep(pause).await;
            client.get(&url).send().await.unwrap();
        });
        assert_eq!(opened.get(), expected);
    }
}
