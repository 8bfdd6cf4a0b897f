//! WebSocket frames into both ends: the messages are those that RFC 6455 gives, however they are cut.

#![cfg_attr(fuzzing, no_main)]

use std::cell::RefCell;

use netloom::chain::HeapPool;
use netloom::http::client::{Client, connect_with};
use netloom::http::server::Respond;
use netloom::http::server::websocket::Upgrade;
use netloom::http::websocket::Kind;
use netloom_fuzz::{Cuts, Input, http};

const REQUEST: &[u8] =
    b"GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\
    Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
const RESPONSE: &[u8] = b"HTTP/1.1 101 \r\nConnection: upgrade\r\nUpgrade: websocket\r\n\
    Sec-WebSocket-Accept: ICX+Yqv66kxgM0FcWaLWlFLwTAI=\r\n\r\n";

type Messages = Vec<(Kind, Vec<u8>)>;

/// The whole messages before the first fault or close.
fn model(mut input: Input<'_>, masked: bool) -> Messages {
    let (mut messages, mut open) = (Vec::new(), None::<(Kind, Vec<u8>)>);
    let mut frame = || {
        let mut exactly = |len: usize| input.0.split_off(..len);
        let &[first, second] = exactly(2)? else {
            return None;
        };
        let (len, least) = match second & 0x7f {
            126 => (u16::from_be_bytes(*exactly(2)?.first_chunk()?).into(), 126),
            127 => (u64::from_be_bytes(*exactly(8)?.first_chunk()?), 1 << 16),
            len => (len.into(), 0),
        };
        (len >= least && (second >= 0x80) == masked).then_some(())?;
        let mask = if masked { exactly(4)? } else { &[0] };
        let payload = exactly(len.try_into().ok()?)?
            .iter()
            .zip(mask.iter().cycle());
        let payload: Vec<u8> = payload.map(|(byte, mask)| byte ^ mask).collect();
        match (first & 0x7f, &mut open) {
            (1, None) => open = Some((Kind::Text, payload)),
            (2, None) => open = Some((Kind::Binary, payload)),
            (0, Some((_, bytes))) => bytes.extend(payload),
            (9 | 10, _) => return (first >= 0x80 && len < 126).then_some(()),
            _ => return None,
        }
        if let Some((kind, bytes)) = open.take_if(|_| first >= 0x80) {
            (kind == Kind::Binary || str::from_utf8(&bytes).is_ok()).then_some(())?;
            messages.push((kind, bytes));
        }
        Some(())
    };
    while frame().is_some() {}
    messages
}

/// Sends each part back, and keeps the messages. The two ends have the same methods.
macro_rules! echo {
    ($socket:expr, $messages:expr) => {
        let (mut buf, mut bytes) = ([0; 50], Vec::new());
        while let Ok(Some(part)) = $socket.recv_part(&mut buf).await {
            bytes.extend(part.bytes);
            if part.last {
                $messages.push((part.kind, std::mem::take(&mut bytes)));
            }
            $socket.send_part(part).await.unwrap();
        }
    };
}

#[derive(Default)]
struct Site(RefCell<Messages>);

netloom::routes!(impl Site { GET "/" => Site::echo });

impl Site {
    async fn echo(&self) -> impl Respond {
        Upgrade::new(async |socket| {
            echo!(socket, self.0.borrow_mut());
            Ok(())
        })
    }
}

/// What an end received, and what it sent.
fn server(cuts: Cuts, frames: &[u8]) -> (Messages, Vec<u8>) {
    let (site, script) = (Site::default(), cuts.script(&[REQUEST, frames].concat()));
    assert!(http::serve(&site, &script));
    (site.0.take(), script.output())
}

fn client(cuts: Cuts, frames: &[u8]) -> (Messages, Vec<u8>) {
    let (script, pool) = (
        &cuts.script(&[RESPONSE, frames].concat()),
        HeapPool::new(1024),
    );
    let client = Client::new(connect_with(script, async |_| Ok(script)), &pool);
    let mut messages = Vec::new();
    // The key is all zeros, and the masks are not.
    let entropy = |bytes: &mut [u8]| bytes.fill(if bytes.len() == 4 { 0x5a } else { 0 });
    script.run(async {
        let socket = client.get("ws://a/").websocket(entropy).await.unwrap();
        echo!(socket, messages);
    });
    assert_eq!(pool.stats().in_use, 0);
    (messages, script.output())
}

fn check(mut input: Input<'_>) {
    let (seed, to_server) = (input.byte(), input.pick(&[false, true]));
    let expected = model(input, to_server);
    for cuts in [Cuts::None, Cuts::Seeded(seed)] {
        let (received, sent) = if to_server { server } else { client }(cuts, input.0);
        assert_eq!(received, expected);
        let mut sent = Input(&sent);
        sent.until(b"\r\n\r\n");
        assert_eq!(model(sent, !to_server), expected);
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x00\x00\x01\x02a\xc3\x89\x01p\x80\x01\xa9\x82\x00\x88\x04\x03\xe8ok",
        b"\x09\x01\x01\x81\0\0\0\0a\x89\x81maskp\x80\x81\x01\x02\x03\x04c\x88\x82\0\0\0\0\x03\xe8",
        &[&b"\x04\x00\x82\x7e\x00\x80"[..], &[7; 128]].concat(),
    ],
    words: &[b"\x80\x00", b"\x8a\x80\0\0\0\0", b"\x82\xfe\x00\x7e", b"\x7f\0\0\0\0\0\x01\0\0", b"\xf0\x9f\x92\xa9"],
);
