//! What must hold wherever the application runs.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;
use std::{fs, iter, thread};

use crate::support::{Served, curl, output};

fn counting(len: usize) -> Vec<u8> {
    (0..len).map(|i| (i % 251) as u8).collect()
}

fn connect(served: &Served) -> TcpStream {
    let stream = TcpStream::connect(served.url.strip_prefix("http://").unwrap()).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    stream
}

pub(crate) fn every_route(served: &Served) {
    let url = |path| format!("{}{path}", served.url);
    assert_eq!(served.get("/hello"), "hello");
    assert_eq!(served.get("/add/2147483647/-7"), "2147483640");
    assert_eq!(served.get("/greet?name=a%20b"), "hello, a b");
    assert!(served.get("/").starts_with("<!doctype html>"));
    assert!(output(curl().arg(url("/bytes/100000"))) == counting(100_000));
    assert_eq!(output(curl().args(["-d", "ping", &url("/echo")])), b"ping");
    let upload = output(curl().args(["-X", "PUT", "--data-binary", "123456789", &url("/upload")]));
    assert_eq!(upload, br#"{"length":9,"crc32":"cbf43926"}"#);
    let status = served.get("/api/status");
    assert!(status.contains(r#""requests":8,"#), "{status}");
}

pub(crate) fn echo(served: &Served, len: usize) {
    let mut data = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut data);
    fs::write(served.file("sent"), &data).unwrap();
    let echoed = output(
        curl()
            .arg("-T")
            .arg(served.file("sent"))
            .arg(format!("{}/echo", served.url)),
    );
    assert!(
        echoed == data,
        "{} bytes of {len} came back, or other ones",
        echoed.len()
    );
}

pub(crate) fn twelve_clients(served: &Served) {
    // Four idle connections take every socket, so that the twelve are sure to find none.
    let idle = [(); 4].map(|()| connect(served));
    let mut command = curl();
    command.args(["--parallel", "--parallel-immediate", "--fail-early"]);
    for client in 0..12 {
        command
            .arg("-o")
            .arg(served.file(&client.to_string()))
            .arg(format!("{}/bytes/200000", served.url));
    }
    output(&mut command);
    for mut stream in idle {
        // Closing with something unread would make this side reset.
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    for client in 0..12 {
        assert!(fs::read(served.file(&client.to_string())).unwrap() == counting(200_000));
    }
    let segments = served.segments();
    assert!(
        segments
            .iter()
            .filter(|it| it.syn && it.from_server)
            .count()
            >= 16
    );
    let resets: Vec<_> = segments.iter().filter(|it| it.reset).collect();
    assert!(resets.is_empty(), "{resets:?}");
}

/// A server that waited for an ACK would need a bare one, or a second segment, for each request.
pub(crate) fn no_delayed_ack(served: &Served) {
    const REQUESTS: usize = 300;
    let answers = output(curl().args(iter::repeat_n(format!("{}/hello", served.url), REQUESTS)));
    assert!(answers == b"hello".repeat(REQUESTS));
    let segments = served.segments();
    let first = segments.iter().position(|it| !it.data.is_empty()).unwrap();
    let others = segments[first..]
        .iter()
        .filter(|it| it.from_server)
        .take(REQUESTS)
        .filter(|it| !(it.data.starts_with(b"HTTP/1.1 200") && it.data.ends_with(b"hello")));
    let syns = segments.iter().filter(|it| it.syn && it.from_server);
    // A server that is held up gets a segment twice, and answers both.
    let (others, syns) = (others.count(), syns.count());
    assert!(others < 10 && syns < 5, "{others} others, {syns} SYNs");
}

/// Holding an idle connection for two seconds takes at most `ticks` of CPU time, out of 200.
pub(crate) fn idles_within(served: &Served, ticks: u64) {
    let mut stream = connect(served);
    stream
        .write_all(b"GET /hello HTTP/1.1\r\nHost: a\r\n\r\n")
        .unwrap();
    stream.read_exact(&mut [0; 12]).unwrap();
    thread::sleep(Duration::from_millis(300));
    // On a busy machine the work of starting and answering can run into the first tries.
    let is_quiet = (0..5).any(|_| {
        let before = served.process.cpu_ticks();
        thread::sleep(Duration::from_secs(2));
        served.process.cpu_ticks() - before <= ticks
    });
    assert!(is_quiet, "it kept taking more than {ticks} ticks");
}

pub(crate) fn malformed_request(served: &Served) {
    for _ in 0..6 {
        let (mut stream, mut answer) = (connect(served), String::new());
        stream.write_all(b"GET\0/ HTP\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with("HTTP/1.1 400 "), "{answer}");
    }
    assert_eq!(served.get("/hello"), "hello");
}
