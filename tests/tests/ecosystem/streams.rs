//! Streams that are not plain TCP: pipes, sequenced packets, and a socket that only sends.

use std::io::{self, Read as _, Write as _};
use std::thread;

use embedded_io_async::{ErrorType, Read, Write};
use netloom::chain::LocalPool;
use netloom::http::server::{Control, Server};
use netloom::net::{Error, Tcp, relay};
use netloom_app::App;
use netloom_std::{Descriptor, Os, block_on};
use netloom_tests::script::pattern;
use socket2::{Domain, Socket, Type};

/// It has only embedded-io's traits.
struct Pipes(Descriptor, Descriptor);

impl ErrorType for Pipes {
    type Error = Error;
}

impl Read for Pipes {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, Error> {
        self.0.read(buf).await
    }
}

impl Write for Pipes {
    async fn write(&mut self, buf: &[u8]) -> Result<usize, Error> {
        self.1.write(buf).await
    }

    async fn flush(&mut self) -> Result<(), Error> {
        self.1.flush().await
    }
}

#[test]
fn a_body_larger_than_both_pipes_is_echoed_and_the_next_request_served() {
    let ((input, mut requests), (mut responses, output)) =
        (io::pipe().unwrap(), io::pipe().unwrap());
    let body = pattern(200_000);
    thread::scope(|scope| {
        scope.spawn(|| {
            let pipes = Pipes(
                Descriptor::new(input).unwrap(),
                Descriptor::new(output).unwrap(),
            );
            let (pool, control) = (LocalPool::<2560, 1>::new(), Control::new());
            let server = Server::new(App::new(), Os, &pool, &control);
            let served = relay(pipes, async |it| server.serve_connection(it, None).await);
            block_on(served).unwrap().unwrap();
        });
        scope.spawn(|| {
            requests
                .write_all(b"PUT /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 200000\r\n\r\n")
                .unwrap();
            requests.write_all(&body).unwrap();
            requests
                .write_all(b"GET /add/40/2 HTTP/1.1\r\nHost: a\r\n\r\n")
                .unwrap();
            drop(requests);
        });
        let mut wire = Vec::new();
        responses.read_to_end(&mut wire).unwrap();
        let start = wire.windows(4).position(|it| it == b"\r\n\r\n").unwrap() + 4;
        assert!(
            wire[start..].starts_with(&body),
            "{}",
            wire[..start].escape_ascii()
        );
        assert!(
            wire[start + body.len()..].starts_with(b"HTTP/1.1 200 ")
                && wire.ends_with(b"\r\n\r\n42")
        );
    });
}

#[test]
fn a_descriptor_keeps_the_bounds_of_sequenced_packets() {
    let pair = Socket::pair(Domain::UNIX, Type::SEQPACKET, None).unwrap();
    let [mut one, mut other] = <[_; 2]>::from(pair).map(|it| Descriptor::new(it).unwrap());
    block_on(async {
        one.write_all(b"ab").await.unwrap();
        one.write_all(b"cde").await.unwrap();
        assert_eq!(other.read(&mut [0; 8]).await, Ok(2));
        assert_eq!(other.read(&mut [0; 8]).await, Ok(3));
    });
}

#[test]
fn closing_the_receiving_half_ends_reads_but_not_writes() {
    block_on(async {
        let mut listener = Os.listen(([127, 0, 0, 1], 0).into(), 1).unwrap();
        let mut client = Os.connect(listener.local_addr().unwrap()).await.unwrap();
        let (mut server, _) = listener.accept().await.unwrap();
        assert!(embassy_futures::poll_once(client.read(&mut [0])).is_pending());
        client.shutdown_read().unwrap();
        assert_eq!(client.read(&mut [0]).await, Ok(0));
        client.write_all(b"x").await.unwrap();
        assert_eq!(server.read(&mut [0; 2]).await, Ok(1));
    });
}
