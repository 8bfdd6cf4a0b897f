//! Running a scenario, and the steps that scenarios share.

use std::fmt::Debug;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use embassy_futures::join::join;
use embedded_io_async::Read;
use netloom::net::{Clock, Datagram, Error, ErrorKind, Tcp, TcpListener, Udp, UdpSocket};

use crate::Fixture;

pub(crate) type Ours<F> = <<F as Fixture>::Subject as Tcp>::Stream;
pub(crate) type Theirs<F> = <<F as Fixture>::Peer as Tcp>::Stream;

pub(crate) const MOMENT: Duration = Duration::from_millis(100);
/// A keep-alive interval. A reset that is lost is not sent again, except in answer to a probe.
pub(crate) const PROBE: Option<Duration> = Some(Duration::from_secs(1));

/// Runs `scenario`, and then waits for its sockets to be given back.
pub fn run<F: Future>(fixture: &impl Fixture, scenario: impl FnOnce() -> F) {
    let (clock, patience) = (fixture.subject(), fixture.patience());
    let before = fixture.sockets_in_use();
    let scenario = scenario();
    fixture.block_on(Box::pin(async {
        clock
            .timeout(patience, scenario)
            .await
            .expect("the scenario hung");
        let given_back = clock.timeout(patience, async {
            while fixture.sockets_in_use() > before {
                clock.sleep(MOMENT / 4).await;
            }
        });
        given_back.await.expect("a socket leaked");
    }));
}

/// Which side the subject is on.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Server,
    Client,
}

pub(crate) const SIDES: [Side; 2] = [Side::Server, Side::Client];

pub(crate) fn any_port(address: impl Into<IpAddr>) -> SocketAddr {
    SocketAddr::new(address.into(), 0)
}

pub(crate) fn listen<N: Tcp>(net: &N, address: impl Into<IpAddr>) -> (N::Listener, SocketAddr) {
    let listener = net.listen(any_port(address), 16).unwrap();
    let local = listener.local_addr().unwrap();
    (listener, local)
}

pub(crate) fn bind<N: Udp>(net: &N, address: impl Into<IpAddr>) -> (N::Socket, SocketAddr) {
    let socket = net.bind(any_port(address)).unwrap();
    let local = socket.local_addr().unwrap();
    (socket, local)
}

/// The accepted end, with the address that it was accepted from, and the end that connected.
pub(crate) async fn meet<L: TcpListener, N: Tcp>(
    listener: &mut L,
    client: &N,
    at: SocketAddr,
) -> (L::Stream, SocketAddr, N::Stream) {
    let connecting = async { client.connect(at).await.unwrap() };
    let (accepted, connected) = join(listener.accept(), connecting).await;
    let (accepted, from) = accepted.unwrap();
    (accepted, from, connected)
}

pub(crate) async fn connection<F: Fixture>(fixture: &F, side: Side) -> (Ours<F>, Theirs<F>) {
    connection_between(fixture, side, fixture.ipv4().map(IpAddr::from)).await
}

pub(crate) async fn connection_between<F: Fixture>(
    fixture: &F,
    side: Side,
    [ours, theirs]: [IpAddr; 2],
) -> (Ours<F>, Theirs<F>) {
    match side {
        Side::Server => {
            let (mut listener, at) = listen(fixture.subject(), ours);
            let (accepted, _, connected) = meet(&mut listener, fixture.peer(), at).await;
            (accepted, connected)
        }
        Side::Client => {
            let (mut listener, at) = listen(fixture.peer(), theirs);
            let (accepted, _, connected) = meet(&mut listener, fixture.subject(), at).await;
            (connected, accepted)
        }
    }
}

/// Bytes in which a lost, repeated or misplaced run shows.
pub(crate) fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|i| (i % 251) as u8).collect()
}

pub(crate) async fn read_to_end(stream: &mut impl Read<Error = Error>) -> Result<Vec<u8>, Error> {
    let (mut all, mut buf) = (Vec::new(), vec![0; 3000]);
    loop {
        match stream.read(&mut buf).await? {
            0 => return Ok(all),
            len => all.extend(&buf[..len]),
        }
    }
}

pub(crate) async fn expect(stream: &mut impl Read<Error = Error>, expected: &[u8]) {
    let mut received = vec![0; expected.len()];
    stream.read_exact(&mut received).await.unwrap();
    assert!(received == expected, "other bytes came than were sent");
}

#[track_caller]
pub(crate) fn kind<T>(result: Result<T, impl Into<Error> + Debug>) -> ErrorKind {
    result
        .map(drop)
        .expect_err("it should have failed")
        .into()
        .kind()
}

/// Whether `future` is still waiting after a moment.
pub(crate) async fn waits(fixture: &impl Fixture, future: impl Future) -> bool {
    fixture.subject().timeout(MOMENT, future).await.is_err()
}

/// Sends until a datagram arrives, and discards any copies.
pub(crate) async fn deliver(
    fixture: &impl Fixture,
    mut send: impl AsyncFnMut() -> Result<(), Error>,
    receiver: &mut impl UdpSocket,
    buf: &mut [u8],
) -> Datagram {
    let clock = fixture.subject();
    loop {
        send().await.unwrap();
        if let Ok(received) = clock
            .timeout(Duration::from_secs(5), receiver.recv(buf))
            .await
        {
            while !waits(fixture, receiver.recv(&mut [])).await {}
            return received.unwrap();
        }
    }
}
