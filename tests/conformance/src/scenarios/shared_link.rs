//! Datagrams for more than one host.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use netloom::addr::{IpMulticast, Ipv4Multicast, Ipv6Multicast};
use netloom::net::{ErrorKind, UdpSocket};

use crate::SharedLink;
use crate::support::*;

pub async fn broadcast_needs_the_option(f: &impl SharedLink) {
    let (mut ours, here) = bind(f.subject(), f.ipv4()[0]);
    let (mut theirs, there) = bind(f.peer(), Ipv4Addr::UNSPECIFIED);
    let all = (f.broadcast(), there.port()).into();
    assert_eq!(
        kind(ours.send_to(b"all", all).await),
        ErrorKind::PermissionDenied
    );
    ours.set_broadcast(true).unwrap();
    let got = deliver(
        f,
        async || ours.send_to(b"all", all).await,
        &mut theirs,
        &mut [0; 3],
    )
    .await;
    assert_eq!(got.peer, here);
}

pub async fn a_broadcast_is_received(f: &impl SharedLink) {
    let (mut ours, here) = bind(f.subject(), Ipv4Addr::UNSPECIFIED);
    let (mut theirs, there) = bind(f.peer(), f.ipv4()[1]);
    theirs.set_broadcast(true).unwrap();
    for all in [f.broadcast(), Ipv4Addr::BROADCAST] {
        let all = (all, here.port()).into();
        let got = deliver(
            f,
            async || theirs.send_to(b"all", all).await,
            &mut ours,
            &mut [0; 3],
        )
        .await;
        assert_eq!(got.peer, there);
    }
}

/// A group of each family, with the address that its members bind.
fn groups() -> [(IpMulticast, IpAddr); 2] {
    [
        (Ipv4Multicast::MDNS.into(), Ipv4Addr::UNSPECIFIED.into()),
        (Ipv6Multicast::MDNS.into(), Ipv6Addr::UNSPECIFIED.into()),
    ]
}

pub async fn a_group_is_heard_from_joining_to_leaving(f: &impl SharedLink) {
    for (group, any) in groups() {
        let (mut ours, here) = bind(f.subject(), any);
        let (mut theirs, there) = bind(f.peer(), any);
        let mut send = async || {
            theirs
                .send_to(b"all", (IpAddr::from(group), here.port()).into())
                .await
        };
        send().await.unwrap();
        assert!(waits(f, ours.readable()).await);

        ours.join_multicast(group).unwrap();
        let got = deliver(f, &mut send, &mut ours, &mut [0; 3]).await;
        assert_eq!((got.len, got.peer.port()), (3, there.port()));

        ours.leave_multicast(group).unwrap();
        send().await.unwrap();
        assert!(waits(f, ours.readable()).await);
    }
}

pub async fn a_datagram_reaches_a_group(f: &impl SharedLink) {
    for (group, any) in groups() {
        let (mut ours, here) = bind(f.subject(), any);
        let (mut theirs, there) = bind(f.peer(), any);
        theirs.join_multicast(group).unwrap();
        let all = (IpAddr::from(group), there.port()).into();
        let got = deliver(
            f,
            async || ours.send_to(b"all", all).await,
            &mut theirs,
            &mut [0; 3],
        )
        .await;
        assert_eq!(got.peer.port(), here.port());
    }
}

pub async fn membership_mistakes_are_named(f: &impl SharedLink) {
    for (group, any) in groups() {
        let (ours, _) = bind(f.subject(), any);
        assert_eq!(
            kind(ours.leave_multicast(group)),
            ErrorKind::AddressUnavailable
        );
        ours.join_multicast(group).unwrap();
        assert_eq!(kind(ours.join_multicast(group)), ErrorKind::AddressInUse);
    }
    // Twice, to see that a dropped socket gives its groups back.
    let joined = [(); 2].map(|()| {
        let (ours, _) = bind(f.subject(), Ipv4Addr::UNSPECIFIED);
        assert_eq!(
            kind(ours.join_multicast(Ipv6Multicast::MDNS)),
            ErrorKind::InvalidInput
        );
        let port = ours.local_addr().unwrap().port().to_be_bytes();
        let join = |n| {
            ours.join_multicast(
                Ipv4Multicast::try_from(Ipv4Addr::new(239, port[0], port[1], n)).unwrap(),
            )
        };
        (0..=255).find_map(|n| Some((n, join(n).err()?.kind())))
    });
    assert!(
        matches!(joined[0], None | Some((1.., ErrorKind::OutOfSockets))),
        "{joined:?}"
    );
    assert_eq!(joined[0], joined[1]);
}
