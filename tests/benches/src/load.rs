//! Clients that load a server, and check what it answers.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use mio::{Events, Interest, Poll, Token};

pub const GIB: usize = 1 << 30;
const REQUEST: &str = "GET /hello HTTP/1.1\r\nHost: bench\r\n\r\n";

pub fn connect(address: SocketAddr) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_nodelay(true).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    stream
}

/// Reads until the bytes end with `end`, and returns how many there were.
pub fn read_until(stream: &mut TcpStream, end: &str) -> usize {
    let (mut bytes, mut buf) = (Vec::new(), [0; 8192]);
    while !bytes.ends_with(end.as_bytes()) {
        let len = stream.read(&mut buf).unwrap();
        assert!(len > 0, "closed after {}", bytes.escape_ascii());
        bytes.extend(&buf[..len]);
    }
    bytes.len()
}

/// Asks for `/hello`, and returns the length of the response.
pub fn hello(stream: &mut TcpStream) -> usize {
    stream.write_all(REQUEST.as_bytes()).unwrap();
    read_until(stream, "\r\n\r\nhello")
}

/// Keeps `depth` requests in flight on each of 64 connections, until each has had `batches` of them.
///
/// Returns the number of requests. `start` is called once the connections are made.
pub fn keep_alive(
    address: SocketAddr,
    depth: usize,
    batches: usize,
    start: impl FnOnce(),
) -> usize {
    let mut streams: Vec<_> = (0..64).map(|_| connect(address)).collect();
    let expected = streams.iter_mut().map(hello).last().unwrap() * depth;
    let (batch, mut poll) = (REQUEST.repeat(depth), Poll::new().unwrap());
    start();

    let begin = |(index, stream): (usize, TcpStream)| {
        stream.set_nonblocking(true).unwrap();
        let mut stream = mio::net::TcpStream::from_std(stream);
        poll.registry()
            .register(&mut stream, Token(index), Interest::READABLE)
            .unwrap();
        stream.write_all(batch.as_bytes()).unwrap();
        (stream, 0)
    };
    let mut streams: Vec<_> = streams.into_iter().enumerate().map(begin).collect();
    let (mut events, mut buf, mut busy) = (Events::with_capacity(64), [0; 16384], streams.len());
    while busy > 0 {
        poll.poll(&mut events, Some(Duration::from_secs(30)))
            .unwrap();
        assert!(!events.is_empty(), "the server has stalled");
        for event in &events {
            let (stream, received) = &mut streams[event.token().0];
            let len = match stream.read(&mut buf) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => continue,
                result => result.unwrap(),
            };
            *received += len;
            if *received % expected == 0 {
                assert!(buf[..len].ends_with(b"hello"));
                match *received / expected < batches {
                    true => stream.write_all(batch.as_bytes()).unwrap(),
                    false => busy -= 1,
                }
            }
        }
    }
    streams.len() * depth * batches
}

/// Makes `count` requests, each on a new connection that the server closes, sixteen at a time.
pub fn new_connections(address: SocketAddr, count: usize) {
    let request = REQUEST.replace("\r\n\r\n", "\r\nConnection: close\r\n\r\n");
    for _ in 0..count / 16 {
        let streams = [(); 16].map(|()| {
            let mut stream = TcpStream::connect(address).unwrap();
            stream.write_all(request.as_bytes()).unwrap();
            stream
        });
        for mut stream in streams {
            let mut response = Vec::with_capacity(512);
            stream.read_to_end(&mut response).unwrap();
            assert!(response.ends_with(b"hello"));
        }
    }
}

pub fn download(address: SocketAddr) {
    let mut stream = connect(address);
    stream
        .write_all(b"GET /download HTTP/1.1\r\nHost: bench\r\nConnection: close\r\n\r\n")
        .unwrap();
    let (mut buf, mut total) = (vec![0; 1 << 18], 0);
    while let len @ 1.. = stream.read(&mut buf).unwrap() {
        total += len;
    }
    assert!((GIB..GIB + 512).contains(&total));
}

pub fn upload(address: SocketAddr) {
    let mut stream = connect(address);
    write!(
        stream,
        "PUT /upload HTTP/1.1\r\nHost: bench\r\nContent-Length: {GIB}\r\n\r\n"
    )
    .unwrap();
    let piece = vec![7; 1 << 18];
    (0..GIB / piece.len()).for_each(|_| stream.write_all(&piece).unwrap());
    read_until(&mut stream, &GIB.to_string());
}
