//! A stand-in for an MQTT 5 broker, for the simulator.
//!
//! It has sessions, QoS 0 and 1, and subscriptions to exact topics. It panics at anything else.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::future::{pending, poll_fn};
use std::task::{Poll, Waker};

use embassy_futures::select::{Either, select};
use embedded_io_async::{Read, Write};
use futures_util::stream::{FuturesUnordered, StreamExt};
use netloom::net::TcpListener;

/// What a client has published.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    /// The client's identifier.
    pub client: String,
    /// The topic.
    pub topic: String,
    /// The payload.
    pub payload: Vec<u8>,
}

/// A broker's state, which outlives [`serve`](Self::serve). To restart it, drop that and call it again.
#[derive(Debug, Default)]
pub struct StandIn {
    sessions: RefCell<HashMap<String, Session>>,
    messages: RefCell<Vec<Message>>,
    connects: Cell<usize>,
    refusal: Cell<Option<u8>>,
}

#[derive(Debug, Default)]
struct Session {
    persists: bool,
    topics: Vec<String>,
    outbox: Vec<u8>,
    waker: Option<Waker>,
}

impl StandIn {
    /// A broker that accepts everyone.
    pub fn new() -> Self {
        Self::default()
    }

    /// All that has been published, in order and with any duplicates.
    pub fn messages(&self) -> Vec<Message> {
        self.messages.borrow().clone()
    }

    /// How many CONNECT packets have come.
    pub fn connects(&self) -> usize {
        self.connects.get()
    }

    /// Answers CONNECT with this reason code, or accepts it again.
    pub fn refuse(&self, reason: Option<u8>) {
        self.refusal.set(reason);
    }

    /// Forgets every session, as a broker without persistence does when it restarts.
    pub fn forget_sessions(&self) {
        self.sessions.borrow_mut().clear();
    }

    /// Sends a message at QoS 0 to each session that has subscribed to `topic`.
    pub fn publish(&self, topic: &str, payload: &[u8]) {
        let length = u16::try_from(topic.len()).unwrap().to_be_bytes();
        let publish = packet(0x30, &[&length, topic.as_bytes(), &[0], payload].concat());
        for session in self.sessions.borrow_mut().values_mut() {
            if session.topics.iter().any(|it| it == topic) {
                session.outbox.extend(&publish);
                session.waker.take().into_iter().for_each(Waker::wake);
            }
        }
    }

    /// Serves every client of a listener, which may be a TLS one.
    pub async fn serve(&self, mut listener: impl TcpListener) {
        let mut clients = FuturesUnordered::new();
        loop {
            let run = async {
                while clients.next().await.is_some() {}
                pending::<()>().await;
            };
            if let Either::First(Ok((stream, _))) = select(listener.accept(), run).await {
                clients.push(self.converse(stream));
            }
        }
    }

    async fn converse(&self, mut stream: impl Read + Write) -> Option<()> {
        let (mut client, mut input, mut piece) = (None, Vec::new(), [0; 1024]);
        loop {
            let event = select(stream.read(&mut piece), self.outgoing(client.as_deref())).await;
            let mut output = Vec::new();
            match event {
                Either::First(count) => input.extend(&piece[..count.ok().filter(|&it| it > 0)?]),
                Either::Second(packets) => output = packets,
            }
            while let Some((first, body)) = take_packet(&mut input) {
                output.extend(self.answer(&mut client, first, Fields(&body))?);
            }
            stream.write_all(&output).await.ok()?;
            stream.flush().await.ok()?;
        }
    }

    async fn outgoing(&self, client: Option<&str>) -> Vec<u8> {
        poll_fn(|cx| {
            let mut sessions = self.sessions.borrow_mut();
            match client.and_then(|it| sessions.get_mut(it)) {
                Some(it) if !it.outbox.is_empty() => return Poll::Ready(it.outbox.split_off(0)),
                Some(session) => session.waker = Some(cx.waker().clone()),
                None => {}
            }
            Poll::Pending
        })
        .await
    }

    /// The answer to a packet, or `None` to hang up.
    fn answer(
        &self,
        client: &mut Option<String>,
        first: u8,
        mut body: Fields<'_>,
    ) -> Option<Vec<u8>> {
        Some(match (first, client.clone()) {
            (0x10, None) => {
                self.connects.set(self.connects.get() + 1);
                assert_eq!(body.take(7), b"\0\x04MQTT\x05");
                let clean_start = body.take(3)[0] & 2 != 0;
                let persists = has_expiry(Fields(body.properties()));
                if let Some(reason) = self.refusal.get() {
                    return Some(packet(0x20, &[0, reason, 0]));
                }
                let mut sessions = self.sessions.borrow_mut();
                let session = sessions
                    .entry(client.insert(body.text()).clone())
                    .or_default();
                let present = session.persists && !clean_start;
                if !present {
                    *session = Session::default();
                }
                session.persists = persists;
                packet(0x20, &[present.into(), 0, 0])
            }
            (0x30 | 0x31 | 0x32 | 0x33 | 0x3a | 0x3b, Some(client)) => {
                let topic = body.text();
                let ack = (first & 2 != 0).then(|| packet(0x40, body.take(2)));
                body.properties();
                self.publish(&topic, body.0);
                let payload = body.0.to_vec();
                self.messages.borrow_mut().push(Message {
                    client,
                    topic,
                    payload,
                });
                ack.unwrap_or_default()
            }
            (0x82, Some(client)) => {
                let mut ack = [body.take(2), &[0]].concat();
                body.properties();
                while !body.0.is_empty() {
                    self.sessions
                        .borrow_mut()
                        .get_mut(&client)?
                        .topics
                        .push(body.text());
                    body.take(1);
                    ack.push(0);
                }
                packet(0x90, &ack)
            }
            (0xc0, Some(_)) => packet(0xd0, &[]),
            (0xe0, Some(_)) => return None,
            _ => panic!("the stand-in cannot take packet {first:#x} from {client:?}"),
        })
    }
}

/// Whether CONNECT's properties ask for a session that outlives the connection.
fn has_expiry(mut properties: Fields<'_>) -> bool {
    while !properties.0.is_empty() {
        match properties.take(1)[0] {
            0x11 => return properties.take(4) != [0; 4],
            0x27 => properties.take(4),
            0x21 | 0x22 => properties.take(2),
            other => panic!("the stand-in cannot take property {other:#x}"),
        };
    }
    false
}

fn packet(first: u8, body: &[u8]) -> Vec<u8> {
    let (mut packet, mut length) = (vec![first], body.len());
    while length > 0x7f {
        packet.push(length as u8 | 0x80);
        length >>= 7;
    }
    [&packet[..], &[length as u8], body].concat()
}

fn take_packet(input: &mut Vec<u8>) -> Option<(u8, Vec<u8>)> {
    let (&first, rest) = input.split_first()?;
    let mut rest = Fields(rest);
    let length = rest.number()?;
    let body = rest.0.get(..length)?.to_vec();
    *input = rest.0[length..].to_vec();
    Some((first, body))
}

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, count: usize) -> &'a [u8] {
        self.0.split_off(..count).expect("a packet is cut short")
    }

    /// A variable byte integer, if all of it is here.
    fn number(&mut self) -> Option<usize> {
        let last = self.0.iter().position(|byte| byte & 0x80 == 0)?;
        let digits = self.take(last + 1).iter().rev();
        Some(digits.fold(0, |number, byte| number << 7 | usize::from(byte & 0x7f)))
    }

    fn properties(&mut self) -> &'a [u8] {
        let length = self.number().expect("a packet is cut short");
        self.take(length)
    }

    fn text(&mut self) -> String {
        let length = u16::from_be_bytes(self.take(2).try_into().unwrap());
        String::from_utf8(self.take(length.into()).to_vec()).unwrap()
    }
}
