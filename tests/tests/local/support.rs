//! A responder in the simulator, and a neighbour that speaks to it message by message.

use std::future::{pending, poll_fn};
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use netloom::addr::Ipv4Multicast;
use netloom::mdns::{PORT, Responder, Service};
use netloom::net::{Clock, Udp, UdpSocket};
use netloom::time::Instant;
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Host, Sim};
use netloom_tests::dns::{Message, Record, TXT};
pub(crate) use netloom_tests::script::{ms, secs};

pub(crate) const HOST: &str = "sensor.local";
pub(crate) const TYPE: &str = "_http._tcp.local";
pub(crate) const INSTANCE: &str = "sensor._http._tcp.local";
pub(crate) const DIRECTORY: &str = "_services._dns-sd._udp.local";
pub(crate) const WEB: &[Service<'_>] = &[Service::new("_http._tcp", 80).txt(&["path=/"])];

/// The pointer, `SRV` and `TXT` of [`WEB`].
pub(crate) fn web_records() -> [Record; 3] {
    [
        Record::pointer(TYPE, INSTANCE),
        Record::server(INSTANCE, HOST, 80),
        Record::new(INSTANCE, TXT, b"\x06path=/"),
    ]
}

pub(crate) fn ipv4_only(last: u8) -> Config {
    Config::new().address([10, 0, 0, last], 24)
}

pub(crate) fn name_of(responder: &Responder<'_>) -> String {
    responder
        .name()
        .map_or("none".into(), |it| it.as_str().into())
}

/// Runs each of them, for ever.
pub(crate) async fn all<F: Future>(futures: impl IntoIterator<Item = F>) {
    let mut futures: Vec<Pin<Box<F>>> = futures.into_iter().map(Box::pin).collect();
    poll_fn(|cx| {
        futures.retain_mut(|it| it.as_mut().poll(cx).is_pending());
        Poll::<()>::Pending
    })
    .await;
}

pub(crate) async fn respond(responder: &Responder<'_>, host: Host<'_>) {
    responder.run_until(host, pending::<()>()).await.unwrap();
}

#[derive(Debug)]
pub(crate) struct Heard {
    /// Since the listening began.
    pub(crate) after: Duration,
    pub(crate) len: usize,
    pub(crate) from: SocketAddr,
    pub(crate) message: Message,
}

pub(crate) struct Peer<'s> {
    pub(crate) host: Host<'s>,
    pub(crate) socket: netloom_smoltcp::UdpSocket<'s>,
}

impl<'s> Peer<'s> {
    /// It hears IPv4's group, and what is sent to it alone.
    pub(crate) fn member(host: Host<'s>) -> Self {
        let peer = Self::at(host, PORT);
        peer.socket.join_multicast(Ipv4Multicast::MDNS).unwrap();
        peer
    }

    /// It hears only what is sent to it alone.
    pub(crate) fn at(host: Host<'s>, port: u16) -> Self {
        let socket = host.bind((Ipv4Addr::UNSPECIFIED, port).into()).unwrap();
        Self { host, socket }
    }

    pub(crate) async fn send(&mut self, message: &Message) {
        let group = (Ipv4Addr::from(Ipv4Multicast::MDNS), PORT).into();
        self.socket.send_to(&message.bytes(), group).await.unwrap();
    }

    pub(crate) async fn next(&mut self) -> Heard {
        self.next_since(self.host.now()).await
    }

    async fn next_since(&mut self, start: Instant) -> Heard {
        let mut buf = [0; 1500];
        let datagram = self.socket.recv(&mut buf).await.unwrap();
        Heard {
            after: self.host.now() - start,
            len: datagram.len,
            from: datagram.peer,
            message: Message::parse(&buf[..datagram.len]),
        }
    }

    pub(crate) async fn listen(&mut self, time: Duration) -> Vec<Heard> {
        let (host, start, mut all) = (self.host, self.host.now(), Vec::new());
        while let Ok(heard) = host.timeout_at(start + time, self.next_since(start)).await {
            all.push(heard);
        }
        all
    }

    /// What comes within two seconds.
    pub(crate) async fn ask(&mut self, message: &Message) -> Vec<Heard> {
        self.send(message).await;
        self.listen(secs(2)).await
    }
}

#[track_caller]
pub(crate) fn one(heard: Vec<Heard>) -> Heard {
    let [only] = heard.try_into().unwrap();
    only
}

/// The responder `sensor` at 10.0.0.1 and fd00::1, which has yet to probe, and a member at 10.0.0.2.
pub(crate) struct Scene<'a, 's> {
    pub(crate) sim: &'s Sim<'s>,
    pub(crate) device: Host<'s>,
    pub(crate) responder: &'a Responder<'a>,
    pub(crate) peer: Peer<'s>,
}

pub(crate) fn starting(seed: u64, services: &[Service<'_>], test: impl AsyncFnOnce(Scene<'_, '_>)) {
    let sim = &Sim::new(seed);
    let (device, peer) = (sim.add_host(), Peer::member(sim.add_host()));
    let responder = &Responder::new("sensor", services).unwrap();
    sim.advance(secs(5));
    sim.block_on_with(
        respond(responder, device),
        test(Scene {
            sim,
            device,
            responder,
            peer,
        }),
    );
    sim.advance(secs(5));
    assert_eq!(device.stats().udp_sockets, 0);
    assert_eq!(responder.name(), None);
}

/// The same, once it has announced [`WEB`].
pub(crate) fn established(test: impl AsyncFnOnce(Scene<'_, '_>)) {
    starting(1, WEB, async |mut scene| {
        scene.peer.listen(secs(6)).await;
        test(scene).await;
    });
}
