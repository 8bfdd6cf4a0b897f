//! IPv6, alone and beside IPv4.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use embassy_futures::join::join;
use embedded_io_async::Write;
use netloom::net::{ErrorKind, Tcp, TcpStream, UdpSocket};

use crate::DualStack;
use crate::support::*;

fn families(f: &impl DualStack) -> [[IpAddr; 2]; 2] {
    [f.ipv4().map(IpAddr::from), f.ipv6().map(IpAddr::from)]
}

pub async fn tcp_runs_over_ipv6(f: &impl DualStack) {
    let data = pattern(30_000);
    for side in SIDES {
        let (mut ours, mut theirs) = connection_between(f, side, families(f)[1]).await;
        assert_eq!(ours.local_addr().unwrap().ip(), f.ipv6()[0]);
        assert_eq!(ours.peer_addr(), theirs.local_addr());
        join(ours.write_all(&data), expect(&mut theirs, &data))
            .await
            .0
            .unwrap();
        join(theirs.write_all(&data), expect(&mut ours, &data))
            .await
            .0
            .unwrap();
    }
}

pub async fn one_listener_takes_both_families(f: &impl DualStack) {
    let (mut listener, local) = listen(f.subject(), Ipv6Addr::UNSPECIFIED);
    assert_eq!(local.ip(), Ipv6Addr::UNSPECIFIED);
    for [here, there] in families(f) {
        let at = (here, local.port()).into();
        let (ours, from, _theirs) = meet(&mut listener, f.peer(), at).await;
        assert_eq!(from.ip(), there);
        assert_eq!((ours.local_addr(), ours.peer_addr()), (Ok(at), Ok(from)));
    }
    let ipv4 = (Ipv4Addr::UNSPECIFIED, local.port()).into();
    assert_eq!(kind(f.subject().listen(ipv4, 1)), ErrorKind::AddressInUse);
}

pub async fn an_ipv4_listener_refuses_ipv6(f: &impl DualStack) {
    let (_listener, local) = listen(f.subject(), Ipv4Addr::UNSPECIFIED);
    let at = (f.ipv6()[0], local.port()).into();
    assert_eq!(kind(f.peer().connect(at).await), ErrorKind::Refused);
}

pub async fn one_udp_socket_takes_both_families(f: &impl DualStack) {
    let (mut ours, local) = bind(f.subject(), Ipv6Addr::UNSPECIFIED);
    for [here, there] in families(f) {
        let (here, (mut theirs, there)) = ((here, local.port()).into(), bind(f.peer(), there));
        let got = deliver(
            f,
            async || theirs.send_to(b"?", here).await,
            &mut ours,
            &mut [0; 1],
        )
        .await;
        assert_eq!(got.peer, there);
        let got = deliver(
            f,
            async || ours.send_to(b"!", there).await,
            &mut theirs,
            &mut [0; 1],
        )
        .await;
        assert_eq!(got.peer, here);
    }
}
