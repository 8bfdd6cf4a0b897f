//! Datagrams for more than one host.

use std::net::Ipv4Addr;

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
