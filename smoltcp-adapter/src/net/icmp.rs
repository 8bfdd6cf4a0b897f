//! Reading ICMP errors, which smoltcp does not pass on to TCP or UDP.

use netloom::net::ErrorKind;
use smoltcp::phy::ChecksumCapabilities;
use smoltcp::wire::{Icmpv4Packet, IpAddress, IpEndpoint, IpProtocol, IpRepr};

use super::packet::Packet;
use crate::addr::Tuple;

/// Word that a packet of this host's could not be delivered.
pub(crate) struct Undelivered {
    pub(crate) protocol: IpProtocol,
    pub(crate) tuple: Tuple,
    pub(crate) kind: ErrorKind,
}

pub(crate) fn undelivered(
    packet: &Packet<'_>,
    checksums: &ChecksumCapabilities,
) -> Option<Undelivered> {
    let (&[kind, code, ..], quoted) = packet.payload.split_first_chunk::<8>()?;
    let (refused, protocol, local, peer, rest) = match (&packet.ip, packet.protocol, kind) {
        // Code 4 asks for smaller packets, and is no failure.
        (IpRepr::Ipv4(_), IpProtocol::Icmp, 3) if code != 4 => {
            if checksums.icmpv4.rx()
                && !Icmpv4Packet::new_unchecked(packet.payload).verify_checksum()
            {
                return None;
            }
            let header = quoted.first_chunk::<20>()?;
            let address = |at: usize| {
                IpAddress::v4(header[at], header[at + 1], header[at + 2], header[at + 3])
            };
            let rest = quoted.get(usize::from(header[0] & 0xf) * 4..)?;
            (code == 3, header[9], address(12), address(16), rest)
        }
        #[cfg(feature = "ipv6")]
        (IpRepr::Ipv6(ip), IpProtocol::Icmpv6, 1) => {
            let message = smoltcp::wire::Icmpv6Packet::new_unchecked(packet.payload);
            if checksums.icmpv6.rx() && !message.verify_checksum(&ip.src_addr, &ip.dst_addr) {
                return None;
            }
            let (header, rest) = quoted.split_at_checked(40)?;
            let header = smoltcp::wire::Ipv6Packet::new_unchecked(header);
            (
                code == 4,
                header.next_header().into(),
                header.src_addr().into(),
                header.dst_addr().into(),
                rest,
            )
        }
        _ => return None,
    };
    let &[a, b, c, d] = rest.first_chunk()?;
    Some(Undelivered {
        protocol: protocol.into(),
        tuple: Tuple {
            local: IpEndpoint::new(local, u16::from_be_bytes([a, b])),
            peer: IpEndpoint::new(peer, u16::from_be_bytes([c, d])),
        },
        kind: if refused {
            ErrorKind::Refused
        } else {
            ErrorKind::Unreachable
        },
    })
}
