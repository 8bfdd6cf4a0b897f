//! Bad clients and many requests, through the kernel: good clients are served, and memory stays flat.
//!
//! The servers have their default deadlines, so some of these tests wait for half a minute.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use netloom_tests::namespace::in_namespace;
use netloom_tests::script::{ms, secs};
use socket2::{Domain, SockFilter, Socket, Type};

use crate::support::{Served, curl, output};
use crate::{serve, tap, tls};

const HELLO: &str = "GET /hello HTTP/1.1\r\nHost: a\r\n\r\n";
/// Only a test that fails waits this long.
const PATIENCE: Duration = secs(180);
/// In KiB: what an allocator may take for itself. A byte leaked by each request is more.
const SLACK: usize = 512;

fn address(url: &str) -> SocketAddr {
    url.split_once("://").unwrap().1.parse().unwrap()
}

fn connect(url: &str) -> TcpStream {
    let stream = TcpStream::connect(address(url)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream
}

/// With no capture, which would slow it down.
fn on_tap(check: impl FnOnce(&Served) + Send) {
    in_namespace(|| check(&Served::start(|_| tap::tap(&[]))));
}

#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "never: {what}");
        thread::sleep(ms(250));
    }
}

/// Waits until the server holds nothing but the connection and the block that ask it so.
#[track_caller]
fn becomes_idle(served: &Served) {
    eventually("connections and blocks are given back", || {
        let status: serde_json::Value = serde_json::from_str(&served.get("/api/status")).unwrap();
        status["connections"] == 1 && status["pool"]["in_use"] == 1
    });
}

/// A client that would keep its connection for ever.
struct Pest {
    stream: TcpStream,
    /// What it sends at each turn, over and over.
    drip: Vec<u8>,
    sent: usize,
}

impl Pest {
    fn new(url: &str, opening: &[u8], drip: &[u8]) -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        // A window that opens later would count as progress, and earn it a second timeout.
        socket.set_recv_buffer_size(1).unwrap();
        socket.connect(&address(url).into()).unwrap();
        let mut stream = TcpStream::from(socket);
        stream.write_all(opening).unwrap();
        stream.set_nonblocking(true).unwrap();
        let (drip, sent) = (drip.to_vec(), 0);
        Self { stream, drip, sent }
    }

    /// A slow head, a slow body, a download that is never read, and requests whose answers never are.
    fn each_kind(url: &str) -> [Self; 4] {
        let upload = b"PUT /upload HTTP/1.1\r\nHost: a\r\nContent-Length: 999999\r\n\r\n";
        let pipelined = "GET / HTTP/1.1\r\nHost: a\r\n\r\n".repeat(4000);
        [
            Self::new(url, b"GET /", b"a"),
            Self::new(url, upload, b"a"),
            Self::new(url, b"GET /bytes/999999999999 HTTP/1.0\r\n\r\n", b"a"),
            Self::new(url, b"", pipelined.as_bytes()),
        ]
    }

    /// Returns false once the server has got rid of it.
    fn persists(&mut self) -> bool {
        let written = self.stream.write(&self.drip[self.sent % self.drip.len()..]);
        self.sent += written.as_ref().unwrap_or(&0);
        written.map_or_else(|error| error.kind() == ErrorKind::WouldBlock, |_| true)
    }
}

/// Has a good client `served` again and again, until the server has got rid of every pest.
fn outlast(mut pests: Vec<Pest>, served: impl Fn()) {
    thread::scope(|scope| {
        let pestering = scope.spawn(move || {
            eventually("every bad client is cut off", || {
                pests.retain_mut(Pest::persists);
                pests.is_empty()
            });
        });
        served();
        while !pestering.is_finished() {
            thread::sleep(ms(500));
            served();
        }
    });
}

/// A socket that has sent its SYN, and hears no answer.
fn abandoned_handshake(url: &str) -> Socket {
    const RETURN: u16 = 6;
    let socket = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None).unwrap();
    (socket.attach_filter(&[SockFilter::new(RETURN, 0, 0, 0)])).unwrap();
    socket.connect(&address(url).into()).unwrap_err();
    socket
}

fn bad_clients(served: &Served, count: usize, block_kib: usize) {
    served.get("/");
    let (memory, descriptors) = (served.process.peak_memory(), served.process.descriptors());
    let abandoned = [(); 16].map(|()| abandoned_handshake(&served.url));
    let pests = (0..count).flat_map(|_| Pest::each_kind(&served.url));
    outlast(pests.collect(), || {
        assert_eq!(served.get("/hello"), "hello")
    });
    assert!(abandoned.iter().all(|it| it.peer_addr().is_err()));

    becomes_idle(served);
    eventually("descriptors are closed", || {
        served.process.descriptors() <= descriptors
    });
    let grown = served.process.peak_memory() - memory;
    println!("{} bad clients: {memory} KiB grew by {grown}", 4 * count);
    // Each has a block, a task, and what is being gathered for it.
    assert!(grown <= 4 * count * 2 * block_kib + SLACK);
}

#[test]
#[ignore = "needs curl, and takes half a minute"]
fn slow_and_deaf_clients_are_cut_off_on_loopback() {
    bad_clients(&serve::start(&[]), 10, 128);
}

/// They take all four sockets.
#[test]
#[ignore = "needs root and curl, and takes half a minute"]
fn slow_and_deaf_clients_are_cut_off_on_tap() {
    on_tap(|served| bad_clients(served, 1, 32));
}

#[test]
#[ignore = "needs curl, and takes ten seconds"]
fn tls_handshakes_that_never_end_are_cut_off() {
    let files = tls::Files::for_loopback();
    let mut server = files.serve("cert", "key");
    let url = server.url();
    let served = || {
        let hello = output(curl().args(["--cacert", &files.path("root"), &format!("{url}/hello")]));
        assert_eq!(hello, b"hello");
    };
    served();
    let (memory, descriptors) = (server.peak_memory(), server.descriptors());
    let start_of_hello = b"\x16\x03\x01\x10\x00\x01\x00\x0f\xfc\x03\x03";
    let pests = (0..100).map(|_| Pest::new(&url, start_of_hello, b"a"));
    outlast(pests.collect(), served);
    eventually("descriptors are closed", || {
        server.descriptors() <= descriptors
    });
    let grown = server.peak_memory() - memory;
    println!("100 handshakes: {memory} KiB grew by {grown}");
    assert!(grown <= 100 * 64 + SLACK);
}

/// Reads `count` responses to [`HELLO`], and no byte more.
fn read_hellos(stream: &TcpStream, count: usize) {
    let (mut reader, mut line) = (BufReader::with_capacity(1 << 16, stream), Vec::new());
    // Only the date differs, so all are as long as the first.
    while !line.ends_with(b"\r\n\r\n") {
        assert!(reader.read_until(b'\n', &mut line).unwrap() > 0);
    }
    let mut response = vec![0; line.len() + 5];
    let mut reader = line.chain(reader);
    for _ in 0..count {
        reader.read_exact(&mut response).unwrap();
        assert!(response.starts_with(b"HTTP/1.1 200 ") && response.ends_with(b"\r\n\r\nhello"));
    }
}

#[test]
#[ignore = "needs curl, and takes some seconds"]
fn idle_and_silent_clients_make_way_when_descriptors_run_out() {
    const LIMIT: usize = 32;
    let served = Served::start(|_| {
        let mut command = Command::new("sh");
        let line = format!("ulimit -n {LIMIT} && exec \"$0\" serve --listen 127.0.0.1:0");
        command.args(["-c", &line, env!("CARGO_BIN_EXE_netloom-demo")]);
        command
    });
    let mut kept = Vec::new();
    for _ in 0..2 * LIMIT {
        let mut stream = connect(&served.url);
        stream.write_all(HELLO.as_bytes()).unwrap();
        read_hellos(&stream, 1);
        kept.push(stream);
    }
    kept.extend((0..LIMIT).map(|_| connect(&served.url)));
    assert_eq!(served.get("/hello"), "hello");
    drop(kept);
    becomes_idle(&served);
}

/// Pipelines `count` requests on a new connection.
fn pipeline(url: &str, count: usize) {
    let stream = connect(url);
    thread::scope(|scope| {
        scope.spawn(|| (&stream).write_all(HELLO.repeat(count).as_bytes()).unwrap());
        read_hellos(&stream, count);
    });
}

fn a_million_requests(served: &Served) {
    let url = &served.url;
    let round = || {
        thread::scope(|scope| {
            scope.spawn(|| (0..10).for_each(|_| pipeline(url, 5000)));
            assert_eq!(served.get("/add/1/2"), "3");
        });
    };
    round();
    let memory = served.process.peak_memory();
    (1..20).for_each(|_| round());
    becomes_idle(served);
    let grown = served.process.peak_memory() - memory;
    println!("a million requests: {memory} KiB grew by {grown}");
    assert!(grown <= SLACK);
}

#[test]
#[ignore = "needs curl, and takes some seconds"]
fn a_million_requests_leave_memory_flat_on_loopback() {
    a_million_requests(&serve::start(&[]));
}

#[test]
#[ignore = "needs root and curl, and takes some seconds"]
fn a_million_requests_leave_memory_flat_on_tap() {
    on_tap(a_million_requests);
}
