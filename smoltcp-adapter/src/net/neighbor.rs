//! Finding the next hop, and asking for its MAC address.
//!
//! smoltcp asks for one neighbour a second over the whole interface, so one dead
//! host could starve every other. Where it holds back, the adapter asks instead;
//! smoltcp still learns from the answer, and still limits each socket to one a second.

use smoltcp::wire::{
    ArpOperation, ArpPacket, ArpRepr, ETHERNET_HEADER_LEN, EthernetAddress, EthernetProtocol,
    IpAddress,
};

use super::Net;
use super::packet::emit_link;
use crate::device::port::Out;

impl Net<'_> {
    pub(super) fn next_hop(&self, peer: IpAddress) -> Option<IpAddress> {
        if self
            .iface
            .ip_addrs()
            .iter()
            .any(|cidr| cidr.contains_addr(&peer))
        {
            return Some(peer);
        }
        self.gateways()[usize::from(!super::addr::is_ipv4(peer))]
    }

    pub(super) fn solicit(&self, peer: IpAddress, out: &mut dyn Out) {
        let Some((mac, hop)) = self.mac.zip(self.next_hop(peer)) else {
            return;
        };
        #[allow(
            unreachable_patterns,
            reason = "there is no IPv6 variant without the feature"
        )]
        match (self.iface.get_source_address(&hop), hop) {
            (Some(IpAddress::Ipv4(source)), IpAddress::Ipv4(target)) => {
                let request = ArpRepr::EthernetIpv4 {
                    operation: ArpOperation::Request,
                    source_hardware_addr: mac,
                    source_protocol_addr: source,
                    target_hardware_addr: EthernetAddress([0; 6]),
                    target_protocol_addr: target,
                };
                let link = Some((mac, EthernetAddress::BROADCAST));
                out.send(ETHERNET_HEADER_LEN + request.buffer_len(), &mut |frame| {
                    let packet = emit_link(frame, link, EthernetProtocol::Arp);
                    request.emit(&mut ArpPacket::new_unchecked(packet));
                });
            }
            #[cfg(feature = "ipv6")]
            (Some(IpAddress::Ipv6(source)), IpAddress::Ipv6(target)) => {
                let [.., high, low] = target.segments();
                let group = [0xff02, 0, 0, 0, 0, 1, 0xff00 | high, low].into();
                let lladdr = Some(mac.into());
                let request = smoltcp::wire::NdiscRepr::NeighborSolicit {
                    target_addr: target,
                    lladdr,
                };
                self.send_ndisc(source, group, request, out);
            }
            _ => {}
        }
    }

    /// Sends a neighbour discovery message (RFC 4861) to a multicast group.
    #[cfg(feature = "ipv6")]
    pub(super) fn send_ndisc(
        &self,
        source: core::net::Ipv6Addr,
        group: core::net::Ipv6Addr,
        message: smoltcp::wire::NdiscRepr<'_>,
        out: &mut dyn Out,
    ) {
        use smoltcp::wire::{Icmpv6Packet, Icmpv6Repr, IpProtocol, IpRepr};

        let message = Icmpv6Repr::Ndisc(message);
        let [.., a, b, c, d] = group.octets();
        let envelope = super::packet::Envelope {
            link: self
                .mac
                .map(|mac| (mac, EthernetAddress([0x33, 0x33, a, b, c, d]))),
            ip: IpRepr::new(
                source.into(),
                group.into(),
                IpProtocol::Icmpv6,
                message.buffer_len(),
                255,
            ),
        };
        let checksums = &self.capabilities.checksum;
        out.send(envelope.frame_len(), &mut |frame| {
            let mut packet = Icmpv6Packet::new_unchecked(envelope.emit(frame, checksums));
            message.emit(&source, &group, &mut packet, checksums);
        });
    }
}
