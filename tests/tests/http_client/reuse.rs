//! Keeping connections, and finding them stale.

use std::cell::Cell;

use embedded_io_async::{Read, Write};
use netloom::chain::HeapPool;
use netloom::http::Method;
use netloom::http::client::{Client, Error, connect_with};
use netloom::net::{Clock, Tcp, TcpListener};
use netloom_smoltcp::sim::Sim;

use crate::support::*;

/// What a server does with each request on a connection. After the last step it closes.
#[derive(Clone, Copy)]
enum Step {
    Answer(&'static str),
    /// Reads the request, and answers nothing.
    Swallow,
}

const OK: Step = Step::Answer("HTTP/1.1 200 \r\nContent-Length: 2\r\n\r\nok");

/// Sends each request after a pause, without reading its body. Returns the results and how many connections were made.
fn run(steps: &[Step], requests: &[(Method<'_>, &str, u64)]) -> (Vec<Result<(), Error>>, usize) {
    let sim = Sim::new(1);
    let (server, host) = (sim.add_host(), sim.add_host());
    let mut listener = server.listen(server.at(80), 4).unwrap();
    let serve = listener.accept_each::<4, netloom::net::Error>(
        async |mut stream, _| {
            for step in steps {
                if let (1.., Step::Answer(response)) = (stream.read(&mut [0; 512]).await?, step) {
                    stream.write_all(response.as_bytes()).await?;
                }
            }
            Ok(())
        },
        |_, _| {},
    );
    let (pool, opened) = (HeapPool::new(2048), Cell::new(0));
    let connector = connect_with(host.stack(), async |_| {
        opened.set(opened.get() + 1);
        Ok(host.connect(server.at(80)).await?)
    });
    let client = Client::new(connector, &pool).keep_idle::<2>();
    let results = sim.block_on_with(serve, async {
        let mut results = Vec::new();
        for &(method, url, pause) in requests {
            host.sleep(secs(pause)).await;
            results.push(client.request(method, url).send().await.map(drop));
        }
        results
    });
    (results, opened.get())
}

const GET: (Method<'_>, &str, u64) = (Method::GET, URL, 1);
const POST: (Method<'_>, &str, u64) = (Method::POST, URL, 1);

#[test]
fn a_connection_is_kept_for_its_origin_and_for_a_time() {
    let other = |url| (Method::GET, url, 1);
    assert_eq!(
        run(&[OK; 9], &[GET, POST, other("http://TEST:80/a")]),
        (vec![Ok(()); 3], 1)
    );
    assert_eq!(run(&[OK; 9], &[GET, other("http://test:81/"), GET]).1, 2);
    assert_eq!(
        run(
            &[OK; 9],
            &[
                GET,
                other("http://b/"),
                other("http://c/"),
                other("http://b/"),
                GET
            ]
        )
        .1,
        4
    );
    assert_eq!(run(&[OK; 9], &[GET, (Method::GET, URL, 31)]).1, 2);
}

#[test]
fn a_connection_in_doubt_is_not_kept() {
    for response in [
        "HTTP/1.1 200 \r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
        "HTTP/1.0 200 \r\nContent-Length: 0\r\n\r\n",
        "HTTP/1.1 200 \r\nContent-Length: 9\r\n\r\nunread",
        "HTTP/1.1 200 \r\nContent-Length: 0\r\n\r\nHTTP/1.1 200 \r\nContent-Length: 6\r\n\r\nforged",
    ] {
        assert_eq!(
            run(&[Step::Answer(response); 9], &[GET, GET]),
            (vec![Ok(()); 2], 2),
            "{response}"
        );
    }
}

#[test]
fn a_close_while_idle_is_noticed_before_anything_is_sent() {
    assert_eq!(run(&[OK], &[POST, POST]), (vec![Ok(()); 2], 2));
}

#[test]
fn only_an_idempotent_request_is_sent_again_and_only_once() {
    assert_eq!(run(&[OK, Step::Swallow], &[GET, GET]), (vec![Ok(()); 2], 2));
    assert_eq!(
        run(&[OK, Step::Swallow], &[GET, POST]),
        (vec![Ok(()), Err(Error::NoResponse)], 1)
    );
    assert_eq!(
        run(&[OK, Step::Answer("HTTP/1.1 2")], &[GET, GET]),
        (vec![Ok(()), Err(Error::Truncated)], 1)
    );
    assert_eq!(
        run(&[Step::Swallow], &[GET]),
        (vec![Err(Error::NoResponse)], 1)
    );
}
