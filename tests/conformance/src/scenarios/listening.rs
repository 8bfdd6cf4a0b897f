//! Listening, accepting and connecting.

use std::future::poll_fn;
use std::net::Ipv4Addr;

use embassy_futures::join::{join, join_array};
use embedded_io_async::Write;
use netloom::net::{ErrorKind, Tcp, TcpListener, TcpStream};

use crate::Fixture;
use crate::support::*;

pub async fn accepts_with_the_peers_address(f: &impl Fixture) {
    let (mut listener, local) = listen(f.subject(), Ipv4Addr::UNSPECIFIED);
    assert!(local.ip().is_unspecified() && local.is_ipv4() && local.port() != 0);
    let at = (f.ipv4()[0], local.port()).into();
    let (ours, from, theirs) = meet(&mut listener, f.peer(), at).await;
    assert_eq!(from, theirs.local_addr().unwrap());
    assert_eq!((ours.local_addr(), ours.peer_addr()), (Ok(at), Ok(from)));
}

pub async fn connects_with_the_right_addresses(f: &impl Fixture) {
    let (mut listener, at) = listen(f.peer(), f.ipv4()[1]);
    let (_theirs, from, ours) = meet(&mut listener, f.subject(), at).await;
    assert_eq!(from.ip(), f.ipv4()[0]);
    assert_eq!((ours.local_addr(), ours.peer_addr()), (Ok(from), Ok(at)));
}

pub async fn a_closed_port_refuses(f: &impl Fixture) {
    let (_, theirs) = listen(f.peer(), f.ipv4()[1]);
    assert_eq!(kind(f.subject().connect(theirs).await), ErrorKind::Refused);
    let (_, ours) = listen(f.subject(), f.ipv4()[0]);
    assert_eq!(kind(f.peer().connect(ours).await), ErrorKind::Refused);
    let no_port = any_port(f.ipv4()[1]);
    assert_eq!(
        kind(f.subject().connect(no_port).await),
        ErrorKind::InvalidInput
    );
}

pub async fn a_port_in_use_is_refused_until_it_is_free(f: &impl Fixture) {
    let (first, at) = listen(f.subject(), f.ipv4()[0]);
    let wildcard = (Ipv4Addr::UNSPECIFIED, at.port()).into();
    assert_eq!(kind(f.subject().listen(at, 1)), ErrorKind::AddressInUse);
    assert_eq!(
        kind(f.subject().listen(wildcard, 1)),
        ErrorKind::AddressInUse
    );
    drop(first);
    meet(&mut f.subject().listen(at, 1).unwrap(), f.peer(), at).await;
}

pub async fn a_foreign_address_cannot_be_bound(f: &impl Fixture) {
    let foreign = any_port([203, 0, 113, 99]);
    assert_eq!(
        kind(f.subject().listen(foreign, 1)),
        ErrorKind::AddressUnavailable
    );
}

pub async fn a_cancelled_accept_loses_nothing(f: &impl Fixture) {
    let (mut listener, at) = listen(f.subject(), f.ipv4()[0]);
    for _ in 0..3 {
        assert!(waits(f, listener.accept()).await);
    }
    // The handshake needs no accept to be in progress.
    let mut theirs = f.peer().connect(at).await.unwrap();
    theirs.write_all(b"early").await.unwrap();
    expect(&mut listener.accept().await.unwrap().0, b"early").await;
}

pub async fn a_waiting_client_is_seen_before_it_is_accepted(f: &impl Fixture) {
    let (mut listener, at) = listen(f.subject(), f.ipv4()[0]);
    assert!(waits(f, poll_fn(|cx| listener.poll_waiting(cx))).await);
    let (theirs, ()) = join(
        f.peer().connect(at),
        poll_fn(|cx| listener.poll_waiting(cx)),
    )
    .await;
    assert!(!waits(f, poll_fn(|cx| listener.poll_waiting(cx))).await);
    assert_eq!(
        listener.accept().await.unwrap().1,
        theirs.unwrap().local_addr().unwrap()
    );
    assert!(waits(f, poll_fn(|cx| listener.poll_waiting(cx))).await);
}

pub async fn a_dropped_listener_resets_its_queue(f: &impl Fixture) {
    let (listener, at) = listen(f.subject(), f.ipv4()[0]);
    let mut theirs = f.peer().connect(at).await.unwrap();
    theirs.set_keep_alive(PROBE).unwrap();
    poll_fn(|cx| listener.poll_waiting(cx)).await;
    drop(listener);
    assert_eq!(kind(read_to_end(&mut theirs).await), ErrorKind::Reset);
}

/// Asks with `question`, and expects it back and then the end of the stream.
async fn ask(stream: &mut impl TcpStream, question: [u8; 2]) {
    stream.write_all(&question).await.unwrap();
    assert_eq!(read_to_end(stream).await.unwrap(), question);
}

/// Answers `count` clients, one at a time, and is the first to close.
async fn answer(listener: &mut impl TcpListener, count: usize) {
    for _ in 0..count {
        let (mut stream, _) = listener.accept().await.unwrap();
        let mut question = [0; 2];
        embedded_io_async::Read::read_exact(&mut stream, &mut question)
            .await
            .unwrap();
        stream.write_all(&question).await.unwrap();
    }
}

pub async fn a_burst_larger_than_the_sockets_is_served(f: &impl Fixture) {
    let (mut listener, at) = listen(f.subject(), f.ipv4()[0]);
    let clients: [_; 12] = std::array::from_fn(|i| async move {
        ask(&mut f.peer().connect(at).await.unwrap(), [i as u8, 0]).await;
    });
    join(answer(&mut listener, 12), join_array(clients)).await;
}

async fn a_thousand_in_turn(server: &impl Tcp, address: Ipv4Addr, client: &impl Tcp) {
    let (mut listener, at) = listen(server, address);
    let clients = async {
        for i in 0..1000u16 {
            ask(&mut client.connect(at).await.unwrap(), i.to_be_bytes()).await;
        }
    };
    join(answer(&mut listener, 1000), clients).await;
}

pub async fn a_thousand_accepts_in_turn(f: &impl Fixture) {
    a_thousand_in_turn(f.subject(), f.ipv4()[0], f.peer()).await;
}

pub async fn a_thousand_connects_in_turn(f: &impl Fixture) {
    a_thousand_in_turn(f.peer(), f.ipv4()[1], f.subject()).await;
}
