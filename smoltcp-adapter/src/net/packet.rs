//! Just enough reading and writing of frames to sort them and to stand in for a socket.

use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{
    ETHERNET_HEADER_LEN, EthernetAddress, EthernetFrame, EthernetProtocol, IpAddress, IpEndpoint,
    IpProtocol, IpRepr, Ipv4Packet, Ipv4Repr, TcpPacket, TcpRepr,
};

use crate::addr::{Tuple, is_ipv4};

/// A received IP packet.
pub(crate) struct Packet<'a> {
    /// The whole frame.
    pub(crate) frame: &'a [u8],
    pub(crate) ip: IpRepr,
    /// What follows the IP header and its hop-by-hop options.
    pub(crate) protocol: IpProtocol,
    pub(crate) payload: &'a [u8],
}

/// What a frame turned out to be.
pub(crate) enum Sorted<'a> {
    Ip(Packet<'a>),
    Arp,
    /// Damaged, a fragment, for another host, or of an unknown type.
    Junk,
}

pub(crate) fn sort<'a>(
    frame: &'a [u8],
    mac: Option<EthernetAddress>,
    checksums: &ChecksumCapabilities,
) -> Sorted<'a> {
    let mut bytes = frame;
    if let Some(mac) = mac {
        let Ok(ethernet) = EthernetFrame::new_checked(frame) else {
            return Sorted::Junk;
        };
        if ethernet.dst_addr() != mac && ethernet.dst_addr().is_unicast() {
            return Sorted::Junk;
        }
        bytes = ethernet.payload();
        match (ethernet.ethertype(), bytes.first().map(|byte| byte >> 4)) {
            (EthernetProtocol::Arp, _) => return Sorted::Arp,
            (EthernetProtocol::Ipv4, Some(4)) | (EthernetProtocol::Ipv6, Some(6)) => {}
            _ => return Sorted::Junk,
        }
    }
    let parsed = match bytes.first().map(|byte| byte >> 4) {
        Some(4) => ipv4(frame, bytes, checksums),
        #[cfg(feature = "ipv6")]
        Some(6) => ipv6(frame, bytes),
        _ => None,
    };
    parsed.map_or(Sorted::Junk, Sorted::Ip)
}

fn ipv4<'a>(
    frame: &'a [u8],
    bytes: &'a [u8],
    checksums: &ChecksumCapabilities,
) -> Option<Packet<'a>> {
    let packet = Ipv4Packet::new_checked(bytes).ok()?;
    let ip = Ipv4Repr::parse(&packet, checksums).ok()?;
    (!packet.more_frags() && packet.frag_offset() == 0).then(|| Packet {
        frame,
        ip: ip.into(),
        protocol: ip.next_header,
        payload: packet.payload(),
    })
}

#[cfg(feature = "ipv6")]
fn ipv6<'a>(frame: &'a [u8], bytes: &'a [u8]) -> Option<Packet<'a>> {
    use smoltcp::wire::{Ipv6Packet, Ipv6Repr};

    let packet = Ipv6Packet::new_checked(bytes).ok()?;
    let ip = Ipv6Repr::parse(&packet).ok()?;
    let (protocol, payload) = match (ip.next_header, packet.payload()) {
        (IpProtocol::HopByHop, all @ &[next, len, ..]) => {
            (next.into(), all.get((usize::from(len) + 1) * 8..)?)
        }
        plain => plain,
    };
    Some(Packet {
        frame,
        ip: ip.into(),
        protocol,
        payload,
    })
}

impl<'a> Packet<'a> {
    pub(crate) fn tuple(&self, source_port: u16, destination_port: u16) -> Tuple {
        Tuple {
            local: IpEndpoint::new(self.ip.dst_addr(), destination_port),
            peer: IpEndpoint::new(self.ip.src_addr(), source_port),
        }
    }

    pub(crate) fn tcp(&self, checksums: &ChecksumCapabilities) -> Option<TcpRepr<'a>> {
        let segment = TcpPacket::new_checked(self.payload).ok()?;
        TcpRepr::parse(
            &segment,
            &self.ip.src_addr(),
            &self.ip.dst_addr(),
            checksums,
        )
        .ok()
    }
}

/// The source and destination of an Ethernet frame, or `None` on a medium without them.
pub(crate) type Link = Option<(EthernetAddress, EthernetAddress)>;

/// Writes the link header if there is one, and returns the rest of `frame`.
pub(crate) fn emit_link(frame: &mut [u8], link: Link, ethertype: EthernetProtocol) -> &mut [u8] {
    let Some((source, destination)) = link else {
        return frame;
    };
    let mut ethernet = EthernetFrame::new_unchecked(&mut *frame);
    ethernet.set_src_addr(source);
    ethernet.set_dst_addr(destination);
    ethernet.set_ethertype(ethertype);
    &mut frame[ETHERNET_HEADER_LEN..]
}

/// The link and IP headers of a packet that the adapter makes itself.
pub(crate) struct Envelope {
    pub(crate) link: Link,
    pub(crate) ip: IpRepr,
}

impl Envelope {
    pub(crate) fn tcp(link: Link, from: IpAddress, to: IpAddress, segment: &TcpRepr<'_>) -> Self {
        let ip = IpRepr::new(from, to, IpProtocol::Tcp, segment.buffer_len(), 64);
        Self { link, ip }
    }

    pub(crate) fn frame_len(&self) -> usize {
        self.link.map_or(0, |_| ETHERNET_HEADER_LEN) + self.ip.buffer_len()
    }

    /// Writes the headers, and returns the room for the payload.
    pub(crate) fn emit<'f>(
        &self,
        frame: &'f mut [u8],
        checksums: &ChecksumCapabilities,
    ) -> &'f mut [u8] {
        let ethertype = match is_ipv4(self.ip.src_addr()) {
            true => EthernetProtocol::Ipv4,
            false => EthernetProtocol::Ipv6,
        };
        let packet = emit_link(frame, self.link, ethertype);
        self.ip.emit(&mut *packet, checksums);
        &mut packet[self.ip.header_len()..]
    }

    pub(crate) fn emit_tcp(
        &self,
        frame: &mut [u8],
        segment: &TcpRepr<'_>,
        checksums: &ChecksumCapabilities,
    ) {
        let mut packet = TcpPacket::new_unchecked(self.emit(frame, checksums));
        segment.emit(
            &mut packet,
            &self.ip.src_addr(),
            &self.ip.dst_addr(),
            checksums,
        );
    }
}
