//! Server-sent events and WebSocket.

use embassy_futures::join::join;
use netloom::chain::HeapPool;
use netloom::http::Status;
use netloom::http::client::{Client, Error, connect_with};
use netloom::http::server::{Control, Server};
use netloom::http::websocket::{CloseCode, Message};
use netloom::net::Tcp;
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

#[test]
fn a_wrong_handshake_or_frame_is_refused() {
    // The key and its answer are the RFC's.
    let entropy = |bytes: &mut [u8]| bytes.copy_from_slice(&b"the sample nonce"[..bytes.len()]);
    let good = "Upgrade: websocket\r\nConnection: upgrade\r\nSec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n";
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
