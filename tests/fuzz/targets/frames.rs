//! Frames into a host with TCP, UDP, DHCP and SLAAC running: it sends sound frames, and recovers.

#![cfg_attr(fuzzing, no_main)]

use std::net::{Ipv6Addr, SocketAddr};

use embassy_futures::join::join4;
use netloom::addr::DomainName;
use netloom::chain::HeapPool;
use netloom::dns::{Family, Resolve};
use netloom::http::client::Client;
use netloom::http::server::{Control, Server};
use netloom::net::{Clock, Tcp, Udp, UdpSocket};
use netloom_app::App;
use netloom_fuzz::{Input, ms, secs};
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Frame, Host, Sim};
use netloom_smoltcp::smoltcp::wire::{
    Icmpv4Packet, Icmpv6Packet, IpAddress, IpProtocol, Ipv4Packet, Ipv6Packet, TcpPacket, UdpPacket,
};

/// Ends a frame.
const NEXT: &[u8] = b"<next>";
const HOST_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
const PEER_MAC: [u8; 6] = [2, 0, 0, 0, 0, 9];

/// What the host has chosen at random, and the fuzzer could not guess.
#[derive(Default)]
struct Secrets {
    /// For each port of the peer's: the host's port, and its first sequence number.
    connections: Vec<(u16, u16, i32)>,
    dhcp_id: [u8; 4],
    dns_port: u16,
    dns_id: [u8; 2],
}

/// Sets an IP packet's lengths and checksums, after `edit` has had what it carries.
fn mend(packet: &mut [u8], edit: impl FnOnce(IpProtocol, &mut [u8])) -> Option<()> {
    let len = u16::try_from(packet.len()).ok()?;
    let (from, to, protocol, start): (IpAddress, IpAddress, _, usize) = if packet.first()? >> 4 == 4
    {
        packet.get_mut(2..4)?.copy_from_slice(&len.to_be_bytes());
        let mut ip = Ipv4Packet::new_checked(&mut *packet).ok()?;
        ip.fill_checksum();
        (
            ip.src_addr().into(),
            ip.dst_addr().into(),
            ip.next_header(),
            ip.header_len().into(),
        )
    } else {
        packet
            .get_mut(4..6)?
            .copy_from_slice(&len.checked_sub(40)?.to_be_bytes());
        let ip = Ipv6Packet::new_checked(&*packet).ok()?;
        (
            ip.src_addr().into(),
            ip.dst_addr().into(),
            ip.next_header(),
            40,
        )
    };
    let payload = packet.get_mut(start..).filter(|it| it.len() >= 8)?;
    edit(protocol, payload);
    match (protocol, from, to) {
        (IpProtocol::Tcp, ..) => TcpPacket::new_checked(payload)
            .ok()?
            .fill_checksum(&from, &to),
        (IpProtocol::Udp, ..) => {
            let mut udp = UdpPacket::new_unchecked(payload);
            udp.set_len(len - start as u16);
            udp.fill_checksum(&from, &to);
        }
        (IpProtocol::Icmpv6, IpAddress::Ipv6(from), IpAddress::Ipv6(to)) => {
            Icmpv6Packet::new_unchecked(payload).fill_checksum(&from, &to);
        }
        // IGMP has its checksum in the same place.
        (IpProtocol::Icmp | IpProtocol::Igmp, ..) => {
            Icmpv4Packet::new_unchecked(payload).fill_checksum()
        }
        _ => {}
    }
    Some(())
}

impl Secrets {
    /// Learns from a frame of the host's, whose lengths and checksums must need no mending.
    fn learn(&mut self, frame: &Frame) {
        assert!(frame.bytes().len() <= 1514 && frame.bytes()[6..12] == HOST_MAC);
        let Some(packet) = frame.ip_packet() else {
            return;
        };
        let mut mended = packet.to_vec();
        mend(&mut mended, |protocol, payload| {
            let ports = UdpPacket::new_unchecked(&*payload);
            let (own, peer) = (ports.src_port(), ports.dst_port());
            match (protocol, own, peer) {
                (IpProtocol::Tcp, ..) => {
                    let tcp = TcpPacket::new_checked(&*payload).unwrap();
                    self.connections
                        .extend(tcp.syn().then_some((peer, own, tcp.seq_number().0)));
                }
                (IpProtocol::Udp, 68, 67) => self.dhcp_id = Input(&payload[12..]).array(),
                (IpProtocol::Udp, 1024.., 53) => {
                    (self.dns_port, self.dns_id) = (own, Input(&payload[8..]).array())
                }
                _ => {}
            }
        })
        .unwrap();
        assert_eq!(mended, packet);
    }

    /// Addresses a reply to what the host last sent. Acknowledgements count from its first number.
    fn fill_in(&self, protocol: IpProtocol, payload: &mut [u8]) {
        let from = u16::from_be_bytes([payload[0], payload[1]]);
        match (protocol, from, payload.len()) {
            (IpProtocol::Tcp, _, 20..) => {
                if let Some(&(_, own, first)) = self.connections.iter().rfind(|it| it.0 == from) {
                    let mut tcp = TcpPacket::new_unchecked(payload);
                    let mut ack = tcp.ack_number();
                    ack.0 = ack.0.wrapping_add(first);
                    tcp.set_ack_number(ack);
                    tcp.set_dst_port(own);
                }
            }
            (IpProtocol::Udp, 67, 16..) => payload[12..16].copy_from_slice(&self.dhcp_id),
            (IpProtocol::Udp, 53, 10..) => {
                payload[2..4].copy_from_slice(&self.dns_port.to_be_bytes());
                payload[8..10].copy_from_slice(&self.dns_id);
            }
            _ => {}
        }
    }
}

/// An HTTP server and client, a look-up, and a UDP echo that is in a group.
async fn applications(host: Host<'_>, pool: &HeapPool) {
    let any = |port| SocketAddr::from((Ipv6Addr::UNSPECIFIED, port));
    let control = Control::new();
    let server = Server::new(App::new(), host.stack(), pool, &control);
    let client = Client::new(host.dialer(), pool);
    let fetch = async {
        client
            .get("http://10.0.0.9:81/")
            .send()
            .await?
            .read_to_vec(999)
            .await
    };
    let resolver = host.resolver();
    let echo = async {
        let (mut socket, mut buf) = (host.bind(any(7)).unwrap(), [0; 100]);
        socket
            .join_multicast(netloom::addr::Ipv6Multicast::MDNS)
            .unwrap();
        loop {
            if let Ok(datagram) = socket.recv(&mut buf).await {
                let _ = socket.send_to(&buf[..datagram.len], datagram.peer).await;
            }
        }
    };
    let look_up = resolver.resolve(DomainName::parse("a.test").unwrap(), Family::Ipv4);
    join4(
        server.serve::<2>(host.listen(any(80), 3).unwrap()),
        fetch,
        look_up,
        echo,
    )
    .await;
}

fn check(mut input: Input<'_>) {
    let (sim, pool) = (Sim::new(0), HeapPool::new(1024));
    let fixed = Config::new()
        .address([10, 0, 0, 1], 24)
        .dns_server([10, 0, 0, 9])
        .slaac();
    let config = if input.byte() & 1 == 0 {
        fixed.clone()
    } else {
        Config::new().dhcp().slaac()
    };
    let host = sim
        .host()
        .config(config)
        .tcp_sockets(3)
        .udp_sockets(2)
        .buffers(512, 512)
        .add();
    let mut secrets = Secrets::default();
    sim.record();
    sim.block_on_with(applications(host, &pool), async {
        while !input.is_empty() {
            let [pause, kind] = input.array();
            host.sleep(ms(1 + u64::from(pause).pow(2))).await;
            sim.frames().iter().for_each(|frame| secrets.learn(frame));
            sim.record();
            let mut packet = input.until(NEXT).to_vec();
            let ether_type = match (kind & 1, packet.first()) {
                (1, _) => [8, 6],
                (_, Some(0x40..0x50)) => [8, 0],
                _ => [0x86, 0xdd],
            };
            if kind & 3 == 0 {
                mend(&mut packet, |protocol, payload| {
                    secrets.fill_in(protocol, payload)
                });
            }
            let to = if kind & 4 == 0 { HOST_MAC } else { [0xff; 6] };
            sim.inject(host, &[&to[..], &PEER_MAC, &ether_type, &packet].concat());
        }
        host.sleep(secs(1)).await;
    });
    sim.frames().iter().for_each(|frame| secrets.learn(frame));

    sim.advance(secs(200));
    let stats = host.stats();
    assert_eq!(
        (
            stats.tcp_sockets,
            stats.udp_sockets,
            stats.backlog,
            pool.stats().in_use
        ),
        (0, 0, 0, 0)
    );
    host.configure(fixed).unwrap();
    let visitor = sim
        .host()
        .tcp_sockets(1)
        .udp_sockets(0)
        .buffers(512, 512)
        .add();
    let _listener = host.listen(host.at(80), 1).unwrap();
    sim.block_on(visitor.connect(host.at(80))).unwrap();
}

fn v4(protocol: u8, to: [u8; 4], payload: &[&[u8]]) -> Vec<u8> {
    let header = [
        0, 0, 0x45, 0, 0, 0, 0, 0, 0, 0, 64, protocol, 0, 0, 10, 0, 0, 9,
    ];
    [&header[..], &to, &payload.concat(), NEXT].concat()
}

fn v6(protocol: u8, to: &str, payload: &[&[u8]]) -> Vec<u8> {
    let [from, to] = ["fe80::9", to].map(|it| it.parse::<Ipv6Addr>().unwrap().octets());
    [
        &[0, 0, 0x60, 0, 0, 0, 0, 0, protocol, 255][..],
        &from,
        &to,
        &payload.concat(),
        NEXT,
    ]
    .concat()
}

fn tcp(port: u8, [sequence, ack, flags]: [u8; 3], data: &[u8]) -> Vec<u8> {
    [
        &[
            0, port, 0, 80, 0, 0, 0, sequence, 0, 0, 0, ack, 0x50, flags, 4, 0, 0, 0, 0, 0,
        ],
        data,
    ]
    .concat()
}

fn seeds() -> Vec<Vec<u8>> {
    const HOST: [u8; 4] = [10, 0, 0, 1];
    const LOCAL: &str = "fe80::ff:fe00:1";
    let arp = [
        &b"\0\x01\0\x01\x08\0\x06\x04\0\x01"[..],
        &PEER_MAC,
        &[10, 0, 0, 9],
        &[0; 6],
        &HOST,
        NEXT,
    ]
    .concat();
    let segment = |port, numbers, data: &[u8]| v4(6, HOST, &[&tcp(port, numbers, data)]);
    let get = b"GET /bytes/900 HTTP/1.0\r\n\r\n";
    let dhcp = |kind| {
        let options = b"\x01\x04\xff\xff\xff\0\x03\x04\x0a\0\0\x09\x36\x04\x0a\0\0\x09\x33\x04\0\0\0\x3c\x06\x04\x0a\0\0\x09\xff";
        let start = b"\0\x43\0\x44\0\0\0\0\x02\x01\x06\0";
        v4(
            17,
            [255; 4],
            &[
                start,
                &[0; 12],
                &HOST,
                &[0; 8],
                &HOST_MAC,
                &[0; 202],
                b"\x63\x82\x53\x63\x35\x01",
                &[kind],
                options,
            ],
        )
    };
    let advertisement = v6(
        58,
        "ff02::1",
        &[
            b"\x86\0\0\0\x40\0\0\x3c\0\0\0\0\0\0\0\0\x01\x01",
            &PEER_MAC,
            b"\x03\x04\x40\xc0\0\0\0\x3c\0\0\0\x1e\0\0\0\0\xfd\x01",
            &[0; 14],
            b"\x19\x03\0\0\0\0\0\x3c\xfd\x01",
            &[9; 14],
        ],
    );
    let solicitation = v6(
        58,
        LOCAL,
        &[
            b"\x87\0\0\0\0\0\0\0",
            &LOCAL.parse::<Ipv6Addr>().unwrap().octets(),
            b"\x01\x01",
            &PEER_MAC,
        ],
    );
    let answer = b"\0\x35\0\0\0\0\0\0\0\0\x81\x80\0\x01\0\x01\0\0\0\0\x01a\x04test\0\0\x01\0\x01\xc0\x0c\0\x01\0\x01\0\0\0\x09\0\x04addr";
    let datagram = b"\0\x09\0\x07\0\0\0\0echo";
    let quoted = b"\x03\x03\0\0\0\0\0\0\x45\0\0\x1c\0\0\0\0\x40\x11\0\0\x0a\0\0\x01\x0a\0\0\x09\0\x07\0\x09\0\x08\0\0";
    let fixed = |frames: &[Vec<u8>]| [&[0], &arp[..], &frames.concat()].concat();
    vec![
        fixed(&[
            segment(9, [0, 0, 2], b""),
            segment(9, [1, 1, 0x18], get),
            segment(9, [28, 99, 0x11], b""),
        ]),
        fixed(&[1, 2, 3, 4, 5, 6].map(|port| segment(port, [0, 0, 2], b""))),
        fixed(&[
            segment(81, [0, 1, 0x12], b""),
            segment(81, [1, 1, 0x19], b"HTTP/1.0 200 \r\n\r\nhi"),
        ]),
        fixed(&[
            v4(17, HOST, &[answer]),
            v4(17, HOST, &[datagram]),
            v4(1, HOST, &[quoted]),
        ]),
        fixed(&[
            v4(1, HOST, &[b"\x08\0\0\0ping"]),
            v4(2, [224, 0, 0, 1], &[b"\x11\x0a\0\0\0\0\0\0"]),
        ]),
        fixed(&[
            advertisement,
            solicitation,
            v6(17, "ff02::fb", &[datagram]),
            v6(6, LOCAL, &[&tcp(9, [0, 0, 2], b"")]),
        ]),
        fixed(&[
            v6(58, LOCAL, &[b"\x80\0\0\0ping"]),
            v6(0, "ff02::1", &[b"\x3a\0\x05\x02\0\0\x01\0\x82", &[0; 27]]),
        ]),
        [
            &[1][..],
            &dhcp(2),
            &dhcp(5),
            &arp,
            &segment(9, [0, 0, 2], b""),
        ]
        .concat(),
    ]
}

netloom_fuzz::target!(
    check,
    seeds: &seeds().iter().map(Vec::as_slice).collect::<Vec<_>>(),
    words: &[NEXT, b"\x0a\0\0\x01", b"\x0a\0\0\xff", b"\x02\x04\0\x01", b"\x03\x03\x0e", b"\xff\xff\xff\xff", b"\xff\x02"],
);
