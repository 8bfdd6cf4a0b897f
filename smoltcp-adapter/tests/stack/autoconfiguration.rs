//! DHCP and SLAAC.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use embedded_io_async::Read;
use netloom::net::{Clock, ErrorKind, Tcp, Udp, UdpSocket};
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Host, Sim};
use netloom_smoltcp::smoltcp::wire::{DhcpMessageType, DhcpPacket, DhcpRepr};

use crate::support::*;

const ROUTER: Ipv6Addr = Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 0x99);
const RESOLVER: Ipv6Addr = Ipv6Addr::new(0xfd01, 0, 0, 0, 0, 0, 0, 53);

/// Advertises fd01::/64, a default route and a DNS server, each for `lifetime` seconds.
pub(crate) fn advertisement(lifetime: u16, hop_limit: u8) -> Vec<u8> {
    let long = u32::from(lifetime).to_be_bytes();
    let prefix = Ipv6Addr::new(0xfd01, 0, 0, 0, 0, 0, 0, 0).octets();
    let message = [
        &[134, 0, 0, 0, 64, 0][..],
        &lifetime.to_be_bytes(),
        &[0; 8],
        &[3, 4, 64, 0xc0],
        &long,
        &long,
        &[0; 4],
        &prefix,
        &[25, 3, 0, 0],
        &long,
        &RESOLVER.octets(),
    ];
    icmp_frame(
        ROUTER.into(),
        "ff02::1".parse().unwrap(),
        hop_limit,
        &message.concat(),
    )
}

/// Leases 10.0.0.77 for a minute, with `router` as the gateway.
async fn dhcp_server(host: Host<'_>, router: Ipv4Addr) {
    let mut socket = host.bind(([0, 0, 0, 0], 67).into()).unwrap();
    socket.set_broadcast(true).unwrap();
    loop {
        let mut buf = [0; 600];
        let len = socket.recv(&mut buf).await.unwrap().len;
        let packet = DhcpPacket::new_checked(&buf[..len]).unwrap();
        let request = DhcpRepr::parse(&packet).unwrap();
        let reply = DhcpRepr {
            message_type: match request.message_type {
                DhcpMessageType::Discover => DhcpMessageType::Offer,
                _ => DhcpMessageType::Ack,
            },
            your_ip: Ipv4Addr::new(10, 0, 0, 77),
            server_identifier: Some(host.ipv4()),
            subnet_mask: Some(Ipv4Addr::new(255, 255, 255, 0)),
            router: Some(router),
            dns_servers: Some([Ipv4Addr::new(10, 0, 0, 53)].into_iter().collect()),
            lease_duration: Some(60),
            parameter_request_list: None,
            ..request
        };
        let mut out = vec![0; reply.buffer_len()];
        reply
            .emit(&mut DhcpPacket::new_unchecked(&mut out))
            .unwrap();
        socket
            .send_to(&out, (Ipv4Addr::BROADCAST, 68).into())
            .await
            .unwrap();
    }
}

#[test]
fn a_lease_is_taken_renewed_and_given_up() {
    let sim = Sim::new(1);
    let server = sim.add_host();
    let host = sim
        .host()
        .config(Config::new().dhcp().dns_server([9, 9, 9, 9]))
        .add();
    let leased = IpAddr::from([10, 0, 0, 77]);
    sim.block_on_with(dhcp_server(server, server.ipv4()), async {
        assert_eq!(host.configured().await, leased);
        host.sleep(seconds(600)).await;
    });
    assert!(host.addresses().eq([(leased, 24)]));
    assert!(host.gateways().eq([IpAddr::from(server.ipv4())]));
    assert!(
        host.dns_servers()
            .eq([[9, 9, 9, 9], [10, 0, 0, 53]].map(IpAddr::from))
    );

    let (mut stream, _peer) = connection(&sim, host, server);
    let error = sim.block_on(stream.read(&mut [0])).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unreachable);
    assert_eq!(
        (host.addresses().count(), host.dns_servers().count()),
        (0, 1)
    );
}

#[test]
fn a_lease_with_an_impossible_gateway_gives_no_route() {
    let sim = Sim::new(1);
    let (server, host) = (
        sim.add_host(),
        sim.host().config(Config::new().dhcp()).add(),
    );
    sim.block_on_with(
        dhcp_server(server, Ipv4Addr::UNSPECIFIED),
        host.configured(),
    );
    let outcome = sim.block_on(host.connect(([192, 0, 2, 1], 80).into()));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Unreachable);
}

#[test]
fn routers_are_solicited_on_time_and_without_spinning() {
    let sim = Sim::new(1);
    sim.host().config(Config::new().slaac()).add();
    sim.record();
    sim.advance(seconds(100));
    let frames = sim.frames();
    let solicitations = frames
        .iter()
        .filter(|it| it.is_ipv6() && it.bytes()[54] == 133);
    let times: Vec<_> = solicitations
        .map(|it| it.time().as_micros() / 1_000_000)
        .collect();
    assert_eq!(times, [0, 4, 12, 28, 60]);
    assert!(sim.rounds() < 10);
}

#[test]
fn slaac_adds_to_ipv4_and_runs_out() {
    let sim = Sim::new(1);
    let config = Config::new()
        .address([10, 0, 0, 1], 24)
        .gateway([10, 0, 0, 254])
        .slaac();
    let host = sim.host().config(config).add();
    sim.inject(host, &advertisement(100, 254));
    sim.advance(seconds(1));
    assert_eq!(
        host.addresses().count(),
        2,
        "only a neighbour may advertise"
    );

    sim.inject(host, &advertisement(100, 255));
    assert_eq!(
        sim.block_on(host.ipv6_configured()).to_string(),
        "fd01::ff:fe00:1"
    );
    assert_eq!(host.addresses().count(), 3);
    assert!(
        host.gateways()
            .eq([IpAddr::from([10, 0, 0, 254]), ROUTER.into()])
    );
    assert!(host.dns_servers().eq([IpAddr::from(RESOLVER)]));

    // A router that has been renumbered withdraws its old name server, and only that.
    let old: Ipv6Addr = "fd02::53".parse().unwrap();
    let withdrawal = [
        &[134, 0, 0, 0, 64, 0, 0, 100][..],
        &[0; 8],
        &[25, 3, 0, 0, 0, 0, 0, 0],
        &old.octets(),
    ];
    let all = "ff02::1".parse().unwrap();
    sim.inject(
        host,
        &icmp_frame(ROUTER.into(), all, 255, &withdrawal.concat()),
    );
    sim.advance(seconds(0));
    assert!(host.dns_servers().eq([IpAddr::from(RESOLVER)]));

    sim.inject(host, &advertisement(0, 255));
    sim.advance(seconds(99));
    assert_eq!((host.addresses().count(), host.gateways().count()), (3, 1));
    sim.advance(seconds(2));
    assert_eq!(
        (host.addresses().count(), host.dns_servers().count()),
        (2, 0)
    );
}
