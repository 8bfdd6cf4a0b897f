//! UDP between two hosts.

use netloom::chain::Chain;
use netloom::net::{Clock, Datagram, ErrorKind, Udp, UdpSocket};

use crate::Fixture;
use crate::support::*;

pub async fn datagrams_carry_their_addresses(f: &impl Fixture) {
    let (mut ours, here) = bind(f.subject(), f.ipv4()[0]);
    let (mut theirs, there) = bind(f.peer(), f.ipv4()[1]);
    let mut buf = [0; 1000];
    assert!(waits(f, ours.readable()).await);
    for data in [pattern(1000), Vec::new()] {
        let got = deliver(
            f,
            async || ours.send_to(&data, there).await,
            &mut theirs,
            &mut buf,
        )
        .await;
        assert_eq!(
            (got, &buf[..got.len]),
            (Datagram::new(data.len(), here, false), &data[..])
        );
        let got = deliver(
            f,
            async || theirs.send_to(&data, here).await,
            &mut ours,
            &mut buf,
        )
        .await;
        assert_eq!(
            (got, &buf[..got.len]),
            (Datagram::new(data.len(), there, false), &data[..])
        );
    }
}

pub async fn a_truncated_datagram_is_reported(f: &impl Fixture) {
    let (mut ours, here) = bind(f.subject(), f.ipv4()[0]);
    let (mut theirs, there) = bind(f.peer(), f.ipv4()[1]);
    let mut buf = [0; 4];
    let got = deliver(
        f,
        async || theirs.send_to(b"abcde", here).await,
        &mut ours,
        &mut buf,
    )
    .await;
    assert_eq!((got, &buf), (Datagram::new(4, there, true), b"abcd"));
    let got = deliver(
        f,
        async || theirs.send_to(b"next", here).await,
        &mut ours,
        &mut buf,
    )
    .await;
    assert_eq!((got, &buf), (Datagram::new(4, there, false), b"next"));
}

pub async fn a_chain_is_one_datagram(f: &impl Fixture) {
    let (mut ours, _) = bind(f.subject(), f.ipv4()[0]);
    let (mut theirs, there) = bind(f.peer(), f.ipv4()[1]);
    let (mut chain, mut buf) = (Chain::<4>::new(), [0; 16]);
    for part in ["one ", "two ", "three"] {
        chain.append(part).unwrap();
    }
    let got = deliver(
        f,
        async || ours.send_chain_to(&chain, there).await,
        &mut theirs,
        &mut buf,
    )
    .await;
    assert_eq!(&buf[..got.len], b"one two three");
}

pub async fn a_connected_socket_hears_only_its_peer(f: &impl Fixture) {
    let (mut ours, wildcard) = bind(f.subject(), [0, 0, 0, 0]);
    let (mut theirs, there) = bind(f.peer(), f.ipv4()[1]);
    let (mut stranger, _) = bind(f.peer(), f.ipv4()[1]);
    ours.connect(there).unwrap();
    let here = ours.local_addr().unwrap();
    assert_eq!(here, (f.ipv4()[0], wildcard.port()).into());

    let mut buf = [0; 8];
    let got = deliver(f, async || ours.send(b"out").await, &mut theirs, &mut buf).await;
    assert_eq!((got.peer, &buf[..got.len]), (here, &b"out"[..]));
    let both = async || {
        stranger.send_to(b"noise", here).await?;
        f.subject().sleep(MOMENT).await;
        theirs.send_to(b"back", here).await
    };
    let got = deliver(f, both, &mut ours, &mut buf).await;
    assert_eq!((got.peer, &buf[..got.len]), (there, &b"back"[..]));
}

pub async fn a_connected_socket_learns_of_a_closed_port(f: &impl Fixture) {
    let (mut ours, _) = bind(f.subject(), f.ipv4()[0]);
    let (_, closed) = bind(f.peer(), f.ipv4()[1]);
    ours.connect(closed).unwrap();
    loop {
        ours.send(b"anyone?").await.unwrap();
        if let Ok(outcome) = f
            .subject()
            .timeout(MOMENT * 50, ours.recv(&mut [0; 8]))
            .await
        {
            assert_eq!(kind(outcome), ErrorKind::Refused);
            break;
        }
    }
    // It is said once, though the link may bring the word twice.
    waits(f, ours.recv(&mut [0; 8])).await;
    assert!(waits(f, ours.recv(&mut [0; 8])).await);
}

pub async fn datagram_mistakes_are_named(f: &impl Fixture) {
    let (mut ours, here) = bind(f.subject(), f.ipv4()[0]);
    let (_theirs, there) = bind(f.peer(), f.ipv4()[1]);
    assert_eq!(kind(f.subject().bind(here)), ErrorKind::AddressInUse);
    assert_eq!(
        kind(f.subject().bind(any_port([203, 0, 113, 99]))),
        ErrorKind::AddressUnavailable
    );
    assert_eq!(kind(ours.send(b"x").await), ErrorKind::NotConnected);
    assert_eq!(
        kind(ours.send_to(b"x", any_port(there.ip())).await),
        ErrorKind::InvalidInput
    );
    assert_eq!(
        kind(ours.connect(any_port(there.ip()))),
        ErrorKind::InvalidInput
    );
    assert_eq!(
        kind(ours.send_to(&vec![0; 65_508], there).await),
        ErrorKind::MessageTooLarge
    );
    assert_eq!(kind(ours.set_hop_limit(0)), ErrorKind::InvalidInput);
    drop(ours);
    assert_eq!(f.subject().bind(here).unwrap().local_addr(), Ok(here));
}
