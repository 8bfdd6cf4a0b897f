//! Server-sent events and WebSocket.

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use futures_util::FutureExt;
use futures_util::stream::{FuturesUnordered, StreamExt};
use netloom::chain::HeapPool;
use netloom::http::client::{Client, Error, connect_with};
use netloom::http::server::{Control, Server};
use netloom::http::websocket::{CloseCode, Message};
use netloom::http::{Method, Status};
use netloom::net::{Clock, ErrorKind, Tcp, TcpListener};
use netloom_app::App;
use netloom_smoltcp::sim::{Link, Sim};

use crate::support::*;

fn events(stream: &[u8]) -> Vec<String> {
    let [whole, cut] = [usize::MAX, 1].map(|size| {
        let head = Script::new()
            .send("HTTP/1.1 200 \r\nContent-Type: text/event-stream; charset=utf-8\r\n\r\n");
        let script = head.send_cut(stream, size).close();
        with_client!(&script, |client| {
            let (mut buf, mut seen) = ([0; 8], Vec::new());
            let mut events = client
                .get(URL)
                .send()
                .await
                .unwrap()
                .events(&mut buf)
                .unwrap();
            while let Some(event) = events.next().await.transpose() {
                seen.push(event.map_or_else(
                    |error| error.to_string(),
                    |event| format!("{}|{}|{}", event.name, event.id, event.data),
                ));
            }
            seen.push(format!("{} {:?}", events.last_id(), events.retry()));
            seen
        })
    });
    assert_eq!(whole, cut);
    whole
}

#[test]
fn events_are_read_as_the_standard_says() {
    let stream = "\u{feff}data: a\r\ndata:  b\r\n\r\n: comment\revent:tick\rid: 7\rdata\r\rretry: 1500\nretry: x\n\
        event: unused\n\nother: x\ndata:é:\n\nid: \0\ndata\ndata\n\nid: 8\ndata: unfinished\n";
    assert_eq!(
        events(stream.as_bytes()),
        [
            "message||a\n b",
            "tick|7|",
            "message|7|é:",
            "message|7|\n",
            "7 Some(1.5s)"
        ]
    );
}

#[test]
fn a_byte_order_mark_counts_only_at_the_very_start() {
    for before in ["\n", "\r\n\n", ": comment\n", "\u{feff}\n", "\u{feff}"] {
        let stream = format!("{before}\u{feff}data: a\ndata: b\n\n");
        assert_eq!(events(stream.as_bytes())[0], "message||b", "{before:?}");
    }
}

#[test]
fn a_bad_event_is_an_error_and_the_next_is_read() {
    let seen = events(b"data: 123456789\n\ndata: \xff\n\ndata: 12345678\n\n");
    assert_eq!(
        seen[..3],
        [
            "an event is larger than the room for it",
            "bad response: an event is not UTF-8",
            "message||12345678"
        ]
    );
}

#[test]
fn our_server_echoes_messages_larger_than_every_buffer_under_loss() {
    let sim = Sim::new(2);
    sim.set_link(Link::new().loss(0.02));
    let (device, host) = (sim.host().buffers(1024, 1024).add(), sim.add_host());
    let (pool, control) = (HeapPool::new(2048), Control::new());
    let server = Server::new(App::new(), device.stack(), &pool, &control);
    let client = Client::new(
        connect_with(host.stack(), async |_| {
            Ok(host.connect(device.at(80)).await?)
        }),
        &pool,
    );
    let mut random = fastrand::Rng::with_seed(1);
    sim.block_on_with(
        server.serve::<4>(device.listen(device.at(80), 4).unwrap()),
        async {
            let refused = client
                .get("ws://test/hello")
                .websocket(|bytes: &mut [u8]| bytes.fill(1))
                .await;
            assert_eq!(refused.unwrap_err(), Error::Status(Status::OK));

            let socket = client
                .get("ws://test/ws")
                .websocket(|bytes: &mut [u8]| random.fill(bytes))
                .await
                .unwrap();
            let (text, mut buf) = ("é😀".repeat(50_000), vec![0; 300_000]);
            socket.ping(b"anyone?").await.unwrap();
            assert_eq!(
                join(socket.send_text(&text), socket.recv(&mut buf)).await,
                (Ok(()), Ok(Some(Message::Text(&text))))
            );
            socket.close(CloseCode::GOING_AWAY, "bye").await.unwrap();
            assert_eq!(
                (socket.recv(&mut buf).await, socket.close_code()),
                (Ok(None), Some(CloseCode::GOING_AWAY))
            );
            assert!(socket.send_binary(b"late").await.is_err());

            let mut events = client
                .get("http://test/events")
                .send()
                .await
                .unwrap()
                .events(&mut buf)
                .unwrap();
            assert!(
                events
                    .next()
                    .await
                    .unwrap()
                    .unwrap()
                    .data
                    .starts_with(r#"{"uptime":"#)
            );
        },
    );
}

/// The key and its answer are the RFC's.
fn entropy(bytes: &mut [u8]) {
    bytes.copy_from_slice(&b"the sample nonce"[..bytes.len()]);
}

const ACCEPTED: &str = "Upgrade: websocket\r\nConnection: upgrade\r\nSec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n";

fn accepting(fields: &str) -> Script {
    Script::new().send(format!("HTTP/1.1 101 \r\n{fields}{ACCEPTED}\r\n"))
}

#[test]
fn a_wrong_handshake_or_frame_is_refused() {
    let good = ACCEPTED;
    for (fields, frames, reason) in [
        (good.replace("s3p", "xxx"), &b""[..], "not accepted"),
        (
            format!("{good}Sec-WebSocket-Protocol: v3\r\n"),
            b"",
            "not offered",
        ),
        (
            format!("{good}Sec-WebSocket-Extensions: permessage-deflate\r\n"),
            b"",
            "not offered",
        ),
        (
            format!("{good}Sec-WebSocket-Protocol: v2\r\n"),
            b"\x81\x81mask!",
            "masked",
        ),
        (good.into(), b"\x81\x01\xff", "not UTF-8"),
        (good.into(), b"\x82\x05large", "larger than"),
        (good.into(), b"\x82\x03ab", "cut off"),
    ] {
        let script = Script::new()
            .send([format!("HTTP/1.1 101 \r\n{fields}\r\n").as_bytes(), frames].concat())
            .close();
        let error = with_client!(&script, |client| {
            let socket = client
                .get("ws://test/")
                .header("Sec-WebSocket-Protocol", "v1, v2")
                .websocket(entropy)
                .await?;
            socket.recv(&mut [0; 4]).await.map(drop)
        });
        assert!(
            error.clone().unwrap_err().to_string().contains(reason),
            "{error:?}"
        );
    }
}

#[test]
fn a_list_in_a_handshake_may_span_several_fields() {
    let script = accepting("Connection: keep-alive\r\nSec-WebSocket-Protocol: v2\r\n");
    with_client!(&script, |client| {
        let offers = ["v1", "v2"].map(|name| ("Sec-WebSocket-Protocol", name));
        let socket = client.get(URL).headers(&offers).websocket(entropy).await;
        assert_eq!(socket.unwrap().protocol(), Some("v2"));
    });
}

#[test]
fn a_handshake_that_cannot_work_is_not_sent() {
    for (method, block, works) in [
        (Method::GET, 556, true),
        (Method::GET, 555, false),
        (Method::POST, 556, false),
    ] {
        let (script, pool) = (accepting(""), HeapPool::new(block));
        let client = Client::new(connector(&script), &pool);
        let opened = script.run(client.request(method, URL).websocket(entropy));
        assert_eq!((opened.is_ok(), script.writes().len() == 1), (works, works));
    }
}

#[test]
fn control_frames_are_limited_and_none_follows_a_close() {
    let script = accepting("").send(b"\x88\x06\x03\xe9done");
    with_client!(&script, |client| {
        let socket = client.get(URL).websocket(entropy).await.unwrap();
        let close = async |len| socket.close(CloseCode::NORMAL, &"x".repeat(len)).await;
        assert!(socket.ping(&[0; 126]).await.is_err() && close(124).await.is_err());
        assert_eq!(
            (socket.ping(&[0; 125]).await, close(123).await),
            (Ok(()), Ok(()))
        );
        let closed = Err(ErrorKind::Closed.into());
        for _ in 0..2 {
            assert_eq!(socket.ping(b"").await, closed);
            assert_eq!(socket.send_text("").await, closed);
            assert_eq!(close(0).await, Ok(()));
        }
        assert_eq!(socket.recv(&mut []).await, Ok(None));
        assert_eq!(socket.close_reason(&mut [0; 123]), Some("done"));
    });
    assert_eq!(script.writes().len(), 3);
}

#[test]
fn closing_sends_an_answer_to_the_servers_close_that_had_to_wait() {
    let script = accepting("")
        .send(b"\x88\x02\x03\xe9")
        .throttle(999, secs(1));
    with_client!(&script, |client| {
        let socket = client.get(URL).websocket(entropy).await.unwrap();
        assert_eq!(socket.recv(&mut []).await, Ok(None));
        assert_eq!(socket.close(CloseCode::NORMAL, "").await, Ok(()));
    });
    assert!(script.output().ends_with(b"\x88\x82the \x77\x81"));
}

#[test]
fn a_receiver_in_another_task_leaves_a_waiting_sender_its_wake() {
    let sim = Sim::new(1);
    let (server, host, pool) = (sim.add_host(), sim.add_host(), HeapPool::new(2048));
    let mut listener = server.listen(server.at(80), 1).unwrap();
    let serve = async {
        let mut stream = listener.accept().await.unwrap().0;
        stream.read(&mut [0; 999]).await.unwrap();
        let head = format!("HTTP/1.1 101 \r\n{ACCEPTED}\r\n");
        stream.write_all(head.as_bytes()).await.unwrap();
        server.sleep(secs(1)).await;
        stream.write_all(b"\x81\x00").await.unwrap();
        server.sleep(secs(1)).await;
        while stream.read(&mut [0; 999]).await.unwrap() > 0 {}
        std::future::pending::<()>().await;
    };
    let connect = async |_: netloom::uri::Origin<'_>| Ok(host.connect(server.at(80)).await?);
    let client = Client::new(connect_with(host.stack(), connect), &pool);
    sim.block_on_with(serve, async {
        let socket = client.get(URL).websocket(entropy).await.unwrap();
        let send = async { socket.send_binary(&pattern(300_000)).await.unwrap() };
        let receive = async { assert!(socket.recv(&mut []).await.unwrap().is_some()) };
        let tasks = FuturesUnordered::from_iter([send.left_future(), receive.right_future()]);
        assert_eq!(tasks.count().await, 2);
    });
    assert!(sim.now().as_secs() < 3, "{}", sim.now());
}

#[test]
fn a_handshake_keeps_its_credentials_when_it_is_sent_on_to_http_at_the_same_server() {
    for (to, times) in [("http://test/b", 2), ("http://other/b", 1)] {
        let script = Script::new()
            .send(format!("HTTP/1.1 307 \r\nLocation: {to}\r\n\r\n"))
            .send(format!("HTTP/1.1 101 \r\n{ACCEPTED}\r\n"));
        with_client!(&script, |client| {
            let request = client.get("ws://test/a").header("Cookie", "a=b");
            request.websocket(entropy).await.unwrap();
        });
        assert_eq!(sent(&script).matches("Cookie").count(), times);
    }
}

#[test]
fn an_events_data_is_read_as_json() {
    let head = "HTTP/1.1 200 \r\nContent-Type: text/event-stream\r\n\r\n";
    let stream = "data: [1,\ndata: \"a\\nb\"]\n\ndata: [\n\ndata: [2,\"\"]\n\n";
    let script = Script::new().send(head).send(stream).close();
    with_client!(&script, |client| {
        let (mut buf, response) = ([0; 32], client.get(URL).send().await.unwrap());
        let mut events = response.events(&mut buf).unwrap();
        assert_eq!(events.next_json().await, Ok(Some((1, "a\nb"))));
        let cut = events.next_json::<(u8, &str)>().await;
        assert!(matches!(cut, Err(Error::InvalidResponse(_))));
        assert_eq!(events.next_json().await, Ok(Some((2, ""))));
        assert_eq!(events.next_json::<u8>().await, Ok(None));
    });
}
