//! HTTPS in fixed slots, with fewer buffers for records than connections.

use std::future::{pending, poll_fn};
use std::sync::Arc;
use std::time::Duration;

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use futures_util::future::join_all;
use netloom::chain::HeapPool;
use netloom::http::client::{Client, Connector, RustlsConnector};
use netloom::http::server::websocket::Upgrade;
use netloom::http::server::{Control, Request, Server};
use netloom::http::websocket::{CloseCode, Message};
use netloom::net::{Clock, Tcp, Transport};
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, ServerConfig};
use netloom::tls::{Negotiated, rustls};
use netloom::uri;
use netloom_app::App;
use netloom_smoltcp::sim::{Host, Link, Sim};
use netloom_std::Os;
use netloom_tests::pki::Authority;
use netloom_tests::script::{ms, pattern, secs};

use super::scene::*;

const SLOTS: usize = 6;

struct World<'w, 's> {
    sim: &'s Sim<'s>,
    laptop: Host<'s>,
    root: &'w Authority,
    records: &'w HeapPool,
    control: &'w Control,
    requests: &'w HeapPool,
}

impl World<'_, '_> {
    fn client(&self) -> Client<'_, impl Connector> {
        let connector = RustlsConnector::new(
            self.laptop.stack().dialer(),
            self.root.identity().client_config(),
        );
        Client::new(connector, self.requests)
    }

    fn elapsed(&self) -> Duration {
        Duration::from_micros(self.sim.now().as_micros())
    }
}

struct Secure;
netloom::routes!(impl Secure {
    GET "/how" => async |request: &Request<'_>| {
        format!("{:?}", request.connection::<Negotiated>().map(Negotiated::is_resumed))
    },
    GET "/push" => async || {
        Upgrade::new(async |socket| {
            socket.send_binary(b"first").await?;
            pending().await
        })
    },
    GET "/subscribe" => async || {
        Upgrade::new(async |socket| {
            socket.recv(&mut [0; 16]).await?;
            socket.send_binary(b"first").await?;
            pending().await
        })
    },
    GET "/flood" => async || {
        Upgrade::new(async |socket| {
            let (data, mut buf) = (pattern(20_000), [0; 16]);
            let (sent, received) = join(socket.send_binary(&data), socket.recv(&mut buf)).await;
            sent.and(received.map(drop))
        })
    },
    NEST "/" => App::new(),
});

/// Serves ports 80 and 443 on six sockets, with one block for records and `blocks` for requests.
fn with_server(blocks: usize, test: impl AsyncFnOnce(&World<'_, '_>)) {
    let (sim, root) = (Sim::new(1), Authority::p256_root());
    sim.set_link(Link::new().delay(ms(5)));
    let device = sim.host().tcp_sockets(SLOTS).buffers(1024, 1024).add();
    let laptop = sim.host().tcp_sockets(2 * SLOTS).add();
    let (pool, records) = (
        HeapPool::new(2560).with_limit(blocks),
        HeapPool::new(BUFFER_LEN).with_limit(1),
    );
    let config = ServerConfig::new(embedded_identity(&root.issue(&["10.0.0.1"]))).allow_x25519();
    let acceptor = Acceptor::new(config, &records, device.stack(), seeded(1)).unwrap();
    let control = Control::new();
    let server = Server::new(Secure, device.stack(), &pool, &control);
    let [plain, secure] = [80, 443].map(|port| device.listen(device.at(port), 8).unwrap());
    let serving = join(
        server.serve::<SLOTS>(plain),
        server.serve::<SLOTS>(acceptor.listener(secure)),
    );
    let requests = HeapPool::new(2048);
    let world = World {
        sim: &sim,
        laptop,
        root: &root,
        records: &records,
        control: &control,
        requests: &requests,
    };
    sim.block_on_with(Box::pin(serving), test(&world));
}

async fn text(client: &Client<'_, impl Connector>, url: &str) -> String {
    client
        .get(url)
        .send()
        .await
        .unwrap()
        .text()
        .await
        .unwrap()
        .to_owned()
}

#[test]
fn a_handler_knows_what_was_negotiated() {
    with_server(1, async |world| {
        let client = world.client();
        assert_eq!(text(&client, "http://10.0.0.1/how").await, "None");
        assert_eq!(text(&client, "https://10.0.0.1/how").await, "Some(false)");
        world.laptop.sleep(secs(120)).await;
        assert_eq!(text(&client, "https://10.0.0.1/how").await, "Some(true)");
    });
}

#[test]
fn six_connections_share_one_block_of_each_pool_and_hold_none_when_idle() {
    with_server(1, async |world| {
        let (clients, data) = ([(); SLOTS].map(|()| world.client()), pattern(3000));
        let visits = clients.iter().map(async |client| {
            for _ in 0..3 {
                let mut response = client
                    .post("https://10.0.0.1/echo")
                    .body(&data)
                    .send()
                    .await
                    .unwrap();
                assert_eq!(response.read_to_vec(1 << 20).await.unwrap(), data);
            }
        });
        join_all(visits).await;
        world.laptop.sleep(ms(100)).await;
        assert_eq!(
            (world.control.connections(), world.control.accepted()),
            (SLOTS, SLOTS)
        );
        assert!(world.records.stats().in_use == 0 && world.elapsed() < secs(5));
    });
}

#[test]
fn event_streams_and_websockets_hold_no_block_while_they_wait() {
    with_server(SLOTS, async |world| {
        let (client, mut buf) = (world.client(), [0; 256]);
        let mut events = client
            .get("https://10.0.0.1/events")
            .send()
            .await
            .unwrap()
            .events(&mut buf)
            .unwrap();
        let socket = client.get("wss://10.0.0.1/ws").websocket(Os).await.unwrap();
        for _ in 0..3 {
            events.next().await.unwrap().unwrap();
            assert_eq!(world.records.stats().in_use, 0);
            socket.send_binary(b"ping").await.unwrap();
            assert_eq!(
                socket.recv(&mut [0; 4]).await.unwrap(),
                Some(Message::Binary(b"ping"))
            );
            assert_eq!(world.records.stats().in_use, 0);
            assert_eq!(text(&client, "https://10.0.0.1/hello").await, "hello");
        }
    });
}

#[test]
fn a_websocket_whose_handler_is_not_receiving_holds_no_block() {
    for (url, subscribes) in [
        ("wss://10.0.0.1/push", false),
        ("wss://10.0.0.1/subscribe", true),
    ] {
        with_server(SLOTS, async |world| {
            let client = world.client();
            let socket = client.get(url).websocket(Os).await.unwrap();
            if subscribes {
                socket.send_binary(b"topic").await.unwrap();
            }
            socket.recv(&mut [0; 5]).await.unwrap().unwrap();
            assert_eq!(world.records.stats().in_use, 0, "{url}");
            assert_eq!(text(&client, "https://10.0.0.1/hello").await, "hello");
        });
    }
}

#[test]
fn a_stream_that_stalls_within_a_record_makes_way() {
    let upgrade = "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
        Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n";
    for (path, fields) in [("/events", ""), ("/ws", upgrade)] {
        with_server(SLOTS, async |world| {
            let tcp = world
                .laptop
                .connect(([10, 0, 0, 1], 443).into())
                .await
                .unwrap();
            let config = world.root.identity().client_config();
            let host = uri::Host::parse("10.0.0.1").unwrap();
            let mut stream = rustls::connect(&tcp, Arc::new(config), host).await.unwrap();
            let head = format!("GET {path} HTTP/1.1\r\nHost: a\r\n{fields}\r\n");
            stream.write_all(head.as_bytes()).await.unwrap();
            stream.flush().await.unwrap();
            assert_eq!(stream.read(&mut [0]).await, Ok(1));

            let start = [23, 3, 3, 1, 0, 1];
            assert_eq!(poll_fn(|cx| tcp.poll_write(cx, &[&start])).await, Ok(6));
            world.laptop.sleep(secs(1)).await;
            assert_eq!(world.records.stats().in_use, 1);
            assert_eq!(
                text(&world.client(), "https://10.0.0.1/hello").await,
                "hello"
            );
            assert!((secs(3)..secs(4)).contains(&world.elapsed()), "{path}");
        });
    }
}

#[test]
fn a_websocket_that_is_read_slowly_is_not_taken_for_stalled() {
    with_server(SLOTS, async |world| {
        let (client, other) = (world.client(), world.client());
        let socket = client
            .get("wss://10.0.0.1/flood")
            .websocket(Os)
            .await
            .unwrap();
        let slow = async {
            world.laptop.sleep(secs(5)).await;
            assert_eq!(world.records.stats().in_use, 1);
            socket.recv(&mut vec![0; 20_000]).await.unwrap().unwrap();
            socket.send_binary(b"done").await.unwrap();
            assert_eq!(socket.recv(&mut []).await.unwrap(), None);
            assert_eq!(socket.close_code(), Some(CloseCode::NORMAL));
        };
        let ((), hello) = join(slow, text(&other, "https://10.0.0.1/hello")).await;
        assert_eq!(hello, "hello");
    });
}

#[test]
fn a_handshake_that_stalls_in_the_only_block_makes_way_once_that_is_wanted() {
    for (delay, within) in [(secs(1), secs(4)), (secs(6), secs(7))] {
        with_server(SLOTS, async |world| {
            let mut stalled = world
                .laptop
                .connect(([10, 0, 0, 1], 443).into())
                .await
                .unwrap();
            stalled.write_all(&[22, 3, 1, 1, 0, 1]).await.unwrap();
            world.laptop.sleep(delay).await;
            assert_eq!(
                (world.control.connections(), world.records.stats().in_use),
                (1, 1)
            );
            assert_eq!(
                text(&world.client(), "https://10.0.0.1/hello").await,
                "hello"
            );
            assert!(
                (secs(3)..within).contains(&world.elapsed()),
                "{:?}",
                world.elapsed()
            );
            assert!(!matches!(stalled.read(&mut [0]).await, Ok(1)));
        });
    }
}

#[test]
fn clients_that_stall_on_either_port_make_way_for_one_on_the_other() {
    for (port, url) in [
        (443, "http://10.0.0.1/hello"),
        (80, "https://10.0.0.1/hello"),
        (443, "https://10.0.0.1/hello"),
        (80, "http://10.0.0.1/hello"),
    ] {
        with_server(SLOTS, async |world| {
            let stalled = (0..SLOTS).map(|_| world.laptop.connect(([10, 0, 0, 1], port).into()));
            let _stalled = join_all(stalled).await;
            assert_eq!(text(&world.client(), url).await, "hello");
            assert!(
                world.elapsed() < secs(5),
                "{port} {url}: {:?}",
                world.elapsed()
            );
        });
    }
}
