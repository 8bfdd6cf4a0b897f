//! Connecting hosts, and reading and forging frames.

use std::net::IpAddr;
use std::time::Duration;

use embassy_futures::join::join;
use netloom::net::{Tcp, TcpListener as _};
use netloom_smoltcp::sim::{Frame, Host, Sim};
use netloom_smoltcp::smoltcp::phy::ChecksumCapabilities;
use netloom_smoltcp::smoltcp::wire::{IpProtocol, IpRepr, Ipv4Packet, TcpPacket};
use netloom_smoltcp::{TcpListener, TcpStream};

pub(crate) const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub(crate) const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// The accepted end and the connected one.
pub(crate) fn meet<'s>(
    sim: &Sim<'s>,
    listener: &mut TcpListener<'s>,
    client: Host<'s>,
) -> (TcpStream<'s>, TcpStream<'s>) {
    let at = listener.local_addr().unwrap();
    let (accepted, connected) = sim.block_on(join(listener.accept(), client.connect(at)));
    (accepted.unwrap().0, connected.unwrap())
}

pub(crate) fn connection<'s>(
    sim: &Sim<'s>,
    server: Host<'s>,
    client: Host<'s>,
) -> (TcpStream<'s>, TcpStream<'s>) {
    meet(sim, &mut server.listen(server.at(80), 8).unwrap(), client)
}

/// The virtual time that `future` takes.
pub(crate) fn timed<F: Future>(sim: &Sim<'_>, future: F) -> (F::Output, Duration) {
    let start = sim.now();
    (sim.block_on(future), sim.now() - start)
}

pub(crate) fn segment(frame: &Frame) -> Option<TcpPacket<&[u8]>> {
    let ip = Ipv4Packet::new_checked(frame.ip_packet()?).ok()?;
    let is_tcp = !frame.is_ipv6() && ip.next_header() == IpProtocol::Tcp;
    is_tcp.then(|| TcpPacket::new_unchecked(ip.payload()))
}

/// The number of the host that sent it.
pub(crate) fn sender(frame: &Frame) -> u8 {
    frame.bytes()[11]
}

/// How many of the recorded segments `matches`.
pub(crate) fn count(sim: &Sim<'_>, matches: impl Fn(&TcpPacket<&[u8]>) -> bool) -> usize {
    sim.frames()
        .iter()
        .filter_map(segment)
        .filter(matches)
        .count()
}

/// A broadcast frame with an ICMP message, whose checksum is filled in.
pub(crate) fn icmp_frame(from: IpAddr, to: IpAddr, hop_limit: u8, message: &[u8]) -> Vec<u8> {
    use netloom_smoltcp::smoltcp::wire::{Icmpv4Packet, Icmpv6Packet};

    let mut message = message.to_vec();
    let (ethertype, protocol) = if let (IpAddr::V6(from), IpAddr::V6(to)) = (from, to) {
        Icmpv6Packet::new_unchecked(&mut message).fill_checksum(&from, &to);
        ([0x86, 0xdd], IpProtocol::Icmpv6)
    } else {
        Icmpv4Packet::new_unchecked(&mut message).fill_checksum();
        ([8, 0], IpProtocol::Icmp)
    };
    let ip = IpRepr::new(from.into(), to.into(), protocol, message.len(), hop_limit);
    let mut header = vec![0; ip.header_len()];
    ip.emit(&mut header, &ChecksumCapabilities::default());
    [
        &[0xff; 6][..],
        &[2, 0, 0, 0, 0, 99],
        &ethertype,
        &header,
        &message,
    ]
    .concat()
}
