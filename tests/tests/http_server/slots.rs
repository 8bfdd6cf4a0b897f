//! Fixed slots over smoltcp, in the simulator.

use std::time::Duration;

use embassy_futures::join::{join, join_array};
use embedded_io_async::{Read, Write};
use netloom::chain::LocalPool;
use netloom::http::server::{Config, Control, Server};
use netloom::net::{Clock, ErrorKind, Tcp, TcpStream};
use netloom_app::App;
use netloom_smoltcp::sim::{Host, Link, Sim};

use crate::support::*;

/// Runs `test` with a client, against four sockets that share `BLOCKS` blocks.
fn with_server<const BLOCKS: usize>(
    seed: u64,
    (link, config): (Link, Config),
    test: impl for<'s> AsyncFnOnce(Host<'s>, std::net::SocketAddr, &Control),
) {
    let sim = Sim::new(seed);
    sim.set_link(link);
    let device = sim.host().tcp_sockets(4).buffers(1024, 1024).add();
    let client = sim.host().tcp_sockets(32).add();
    let (pool, control) = (LocalPool::<SMALL, BLOCKS>::new(), Control::new());
    let server = Server::new(App::new(), device.stack(), &pool, &control);
    let server = server.config(config);
    let listener = device.listen(device.at(80), 16).unwrap();
    sim.block_on(join(server.serve::<4>(listener), async {
        test(client, device.at(80), &control).await;
        control.stop();
    }));
    assert_eq!((pool.stats().in_use, control.connections()), (0, 0));
}

/// Reads one response, or what there is of it when the stream ends.
async fn read_reply(stream: &mut impl TcpStream) -> Reply {
    let (mut bytes, mut buf) = (Vec::new(), [0; 4096]);
    loop {
        let len = stream.read(&mut buf).await.unwrap();
        bytes.extend(&buf[..len]);
        if len == 0 || bytes.windows(4).any(|end| end == b"\r\n\r\n") {
            let reply = Reply::parse(&mut &bytes[..], false);
            if reply.whole || len == 0 {
                return reply;
            }
        }
    }
}

async fn get(stream: &mut impl TcpStream, target: &str) -> Reply {
    stream
        .write_all(&request(&format!("GET {target}"), ""))
        .await
        .unwrap();
    read_reply(stream).await
}

#[test]
fn twelve_busy_clients_share_four_sockets_and_two_blocks() {
    let patient = Config::new().silent_grace(secs(60)).head_timeout(secs(60));
    for (seed, loss, config) in [(1, 0.0, Config::new()), (2, 0.02, patient)] {
        with_server::<2>(
            seed,
            (Link::new().loss(loss), config),
            async |client, server, _| {
                let each = async || {
                    let mut open = None;
                    for _ in 0..5 {
                        let mut stream = match open.take() {
                            Some(stream) => stream,
                            None => client.connect(server).await.unwrap(),
                        };
                        let reply = get(&mut stream, "/bytes/5000").await;
                        assert_eq!(reply.body, pattern(5000));
                        open = (!reply.closes() && loss == 0.0).then_some(stream);
                    }
                };
                join_array::<_, 12>(std::array::from_fn(|_| each())).await;
            },
        );
    }
}

#[test]
fn only_the_longest_idle_connection_makes_way() {
    with_server::<4>(3, Default::default(), async |client, server, _| {
        let mut idle = Vec::new();
        for _ in 0..4 {
            idle.push(client.connect(server).await.unwrap());
            get(idle.last_mut().unwrap(), "/hello").await;
            client.sleep(secs(1)).await;
        }
        let start = client.now();
        assert_eq!(
            get(&mut client.connect(server).await.unwrap(), "/hello")
                .await
                .text(),
            "hello"
        );
        assert!(client.now() - start < ms(500), "{:?}", client.now() - start);
        assert!(matches!(idle[0].read(&mut [0]).await, Ok(0) | Err(_)));
        for stream in &mut idle[1..] {
            assert_eq!(get(stream, "/hello").await.text(), "hello");
        }
    });
}

#[test]
fn slow_clients_cannot_hold_the_slots() {
    let stalled_body = request("POST /upload\nContent-Length: 9", "");
    let never_read = request("GET /bytes/99999999", "");
    for (opening, bound) in [
        (&b""[..], 4),
        (b"GET /", 11),
        (&stalled_body, 11),
        (&never_read, 32),
    ] {
        with_server::<4>(4, Default::default(), async |client, server, _| {
            let mut slow = Vec::new();
            for _ in 0..4 {
                slow.push(client.connect(server).await.unwrap());
                slow.last_mut().unwrap().write_all(opening).await.unwrap();
            }
            let good = async { get(&mut client.connect(server).await.unwrap(), "/hello").await };
            assert_eq!(
                client.timeout(secs(bound), good).await.unwrap().text(),
                "hello"
            );
        });
    }
}

#[test]
fn a_stop_finishes_requests_in_flight_and_refuses_new_clients() {
    with_server::<4>(5, Default::default(), async |client, server, control| {
        let mut idle = client.connect(server).await.unwrap();
        let mut subscriber = client.connect(server).await.unwrap();
        let mut uploader = client.connect(server).await.unwrap();
        get(&mut idle, "/hello").await;
        subscriber
            .write_all(&request("GET /events", ""))
            .await
            .unwrap();
        uploader
            .write_all(&request("POST /echo\nContent-Length: 2", ""))
            .await
            .unwrap();
        client.sleep(ms(500)).await;

        control.stop();
        assert!(read_reply(&mut subscriber).await.whole);
        assert_eq!(idle.read(&mut [0]).await, Ok(0));
        assert_eq!(
            client.connect(server).await.err().map(|error| error.kind()),
            Some(ErrorKind::Refused)
        );
        uploader.write_all(b"hi").await.unwrap();
        let reply = read_reply(&mut uploader).await;
        assert_eq!((reply.text(), reply.closes()), ("hi", true));
    });
}

#[test]
fn a_request_that_outlasts_the_stop_timeout_is_cut() {
    let link = Link::new()
        .bandwidth(100_000)
        .delay(Duration::from_millis(5));
    with_server::<4>(6, (link, Config::new()), async |client, server, control| {
        let mut stream = client.connect(server).await.unwrap();
        stream
            .write_all(&request("GET /bytes/99999999", ""))
            .await
            .unwrap();
        client.sleep(secs(1)).await;
        control.stop();
        let start = client.now();
        while let Ok(1..) = stream.read(&mut [0; 1024]).await {}
        assert_eq!((client.now() - start).as_secs(), 10);
    });
}

#[test]
fn a_connection_that_the_stop_timeout_cuts_is_reset() {
    with_server::<4>(
        7,
        (Link::new(), Config::new()),
        async |client, server, control| {
            let mut stream = client.connect(server).await.unwrap();
            stream
                .write_all(b"GET /bytes/99999999 HTTP/1.0\r\n\r\n")
                .await
                .unwrap();
            client.sleep(secs(1)).await;
            control.stop();
            client.sleep(secs(11)).await;
            let ended = loop {
                match stream.read(&mut [0; 1024]).await {
                    Ok(1..) => {}
                    ended => break ended.map_err(|error| error.kind()),
                }
            };
            assert_eq!(ended, Err(ErrorKind::Reset));
        },
    );
}

#[test]
fn a_connection_makes_way_when_its_grace_is_over_and_no_sooner() {
    for (speaks, grace) in [(true, ms(200)), (false, secs(3))] {
        with_server::<4>(8, Default::default(), async |client, server, _| {
            let (start, mut held) = (client.now(), Vec::new());
            for _ in 0..4 {
                let mut stream = client.connect(server).await.unwrap();
                if speaks {
                    get(&mut stream, "/hello").await;
                }
                held.push(stream);
            }
            get(&mut client.connect(server).await.unwrap(), "/hello").await;
            let took = client.now() - start;
            assert!((grace..grace + ms(50)).contains(&took), "{took:?}");
        });
    }
}
