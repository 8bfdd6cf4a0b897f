//! netloom inside a tokio runtime, and which of its futures may move between threads.

use std::net::SocketAddr;
use std::time::Duration;

use embedded_io_async::{Read, Write};
use netloom::chain::{Chain, HeapPool, Shared};
use netloom::http::client::connect_with;
use netloom::http::server::{Control, Server};
use netloom::io::WriteChain;
use netloom::net::{Clock, ErrorKind, Stream, Tcp, Udp, UdpSocket};
use netloom::time::Instant;
use netloom_app::App;
use netloom_std::tokio::{FromTokio, ToTokio, TokioClock};
use netloom_std::{Descriptor, Os, http};
use netloom_tests::script::pattern;
use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};

const ANY_PORT: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 0);

/// Method resolution takes the inherent `is_send` if its bound holds, and else the trait's.
struct Probe<T>(T);

impl<T: Send> Probe<T> {
    fn is_send(&self) -> bool {
        true
    }
}

trait Otherwise {
    fn is_send(&self) -> bool {
        false
    }
}

impl<T> Otherwise for Probe<T> {}

fn send(_: impl Send) {}

#[tokio::test]
async fn which_futures_are_send() {
    let mut listener = Os.listen(ANY_PORT, 1).unwrap();
    let mut stream = Os.connect(listener.local_addr().unwrap()).await.unwrap();
    let mut socket = Os.bind(ANY_PORT).unwrap();
    let mut theirs = FromTokio::new(duplex(1).0);
    send(Os.connect(ANY_PORT));
    send(listener.accept());
    send(stream.read(&mut [0]));
    send(stream.write_all(b""));
    send(stream.write_chain(&mut Chain::<1, Shared>::new()));
    send(socket.recv(&mut [0]));
    send(socket.send(b""));
    send(
        Descriptor::new(std::io::pipe().unwrap().0)
            .unwrap()
            .read(&mut [0]),
    );
    send(theirs.read(&mut [0]));
    send(Os.timeout(Duration::ZERO, TokioClock::new().sleep(Duration::ZERO)));
    send(Os.dialer().connect("localhost", 1));

    assert!(Probe(0).is_send());
    let sim = netloom_smoltcp::sim::Sim::new(1);
    assert!(!Probe(sim.add_host().stack().connect(ANY_PORT)).is_send());
    assert!(!Probe(stream.write_chain(&mut Chain::<1>::new())).is_send());
    assert!(!Probe(http::client().get("http://localhost/").send()).is_send());
    let (pool, control) = (HeapPool::new(4096), Control::new());
    let server = Server::new(App::new(), Os, &pool, &control);
    assert!(!Probe(server.serve_connection(&theirs, None)).is_send());
    assert!(!Probe(http::Server::bind(ANY_PORT).unwrap().serve(App::new())).is_send());
    // This one can be moved to a thread, and `run` there.
    send(http::Server::bind(ANY_PORT).unwrap());
}

#[tokio::test]
async fn the_server_and_the_client_run_on_tokios_sockets_and_timers() {
    let listener = tokio::net::TcpListener::bind(ANY_PORT).await.unwrap();
    let address = listener.local_addr().unwrap();
    let serve = async {
        let (pool, control) = (HeapPool::new(4096), Control::new());
        let server = Server::new(App::new(), TokioClock::new(), &pool, &control);
        let (stream, peer) = listener.accept().await.unwrap();
        server
            .serve_connection(&FromTokio::new(stream), Some(peer))
            .await
            .unwrap();
        assert_eq!(control.requests(), 2);
    };
    let ask = async {
        let open = async |_: netloom::uri::Origin<'_>| {
            Ok(FromTokio::new(
                tokio::net::TcpStream::connect(address).await.unwrap(),
            ))
        };
        let client = http::client_with(connect_with(TokioClock::new(), open));
        for len in [300_000, 5] {
            let (body, url) = (pattern(len), format!("http://{address}/echo"));
            let mut response = client.put(&url).body(&body).send().await.unwrap();
            assert!(response.read_to_vec(1 << 20).await.unwrap() == body);
        }
    };
    tokio::join!(serve, ask);
}

#[tokio::test]
async fn a_spawned_task_copies_between_our_socket_and_tokios() {
    let mut listener = Os.listen(ANY_PORT, 1).unwrap();
    let address = listener.local_addr().unwrap();
    let echo = tokio::spawn(async move {
        let (mut reader, mut writer) =
            tokio::io::split(ToTokio(listener.accept().await.unwrap().0));
        tokio::io::copy(&mut reader, &mut writer).await.unwrap();
        writer.shutdown().await.unwrap();
    });
    let mut stream = tokio::net::TcpStream::connect(address).await.unwrap();
    let (mut reader, mut writer) = stream.split();
    let (sent, mut echoed) = (pattern(1 << 20), Vec::new());
    let write = async {
        writer.write_all(&sent).await?;
        writer.shutdown().await
    };
    tokio::try_join!(write, reader.read_to_end(&mut echoed)).unwrap();
    assert!(echoed == sent);
    echo.await.unwrap();
}

#[tokio::test]
async fn reading_ahead_loses_nothing_and_errors_keep_their_kind() {
    let (ours, mut theirs) = duplex(16);
    let mut ours = FromTokio::new(ours);
    theirs.write_all(b"abc").await.unwrap();
    drop(theirs);
    ours.readable().await;
    ours.readable().await;
    let mut byte = [0];
    assert_eq!((ours.read(&mut byte).await, &byte), (Ok(1), b"a"));
    assert_eq!(ours.write(b"x").await.unwrap_err().kind(), ErrorKind::Reset);
    assert_eq!(ours.into_parts().1, b"bc");
}

#[tokio::test]
async fn the_clock_never_wakes_early_and_takes_any_deadline() {
    let clock = TokioClock::new();
    let deadline = clock.now() + Duration::from_micros(1500);
    assert!(
        clock
            .timeout_at(deadline, clock.sleep_until(Instant::MAX))
            .await
            .is_err()
    );
    assert!(clock.now() >= deadline);
    assert!(embassy_futures::poll_once(clock.sleep_until(deadline)).is_ready());
}
