//! Getting smoltcp's IGMP and MLD reports out, on time and right.

use core::time::Duration;

use netloom::time::Instant;
use smoltcp::wire::{IpAddress, IpProtocol};

use super::packet::Packet;
use super::{Net, RETRY, set_of};
use crate::addr::is_ipv4;
use crate::device::port::Port;

#[derive(Default)]
pub(crate) struct Groups {
    /// Until when smoltcp may owe a router an answer. Its own deadline leaves that out.
    queried_until: Instant,
    /// Whether an IPv6 group has been joined and not yet truly reported.
    joined_ipv6: bool,
}

impl Groups {
    pub(super) fn note_query(&mut self, packet: &Packet<'_>, now: Instant) {
        if let (IpProtocol::Igmp, [0x11, ..]) | (IpProtocol::Icmpv6, [130, ..]) =
            (packet.protocol, packet.payload)
        {
            // The longest wait that IGMPv2 can ask for, and more than MLD's default.
            self.queried_until = now + Duration::from_secs(26);
        }
    }

    /// Notes a new group, or a new address, which comes with one.
    pub(crate) fn note_join(&mut self, address: IpAddress) {
        self.joined_ipv6 |= !is_ipv4(address);
    }
}

impl Net<'_> {
    /// Sends the reports that are due, which would otherwise take a socket's turn.
    pub(super) fn report_groups(&mut self, port: &mut dyn Port) -> Instant {
        let mut more = true;
        while more {
            let had_room = port.transmit(&mut |out| {
                more = self.fill(&mut set_of(None), None, out).is_some();
                #[cfg(feature = "ipv6")]
                if !more && core::mem::take(&mut self.groups.joined_ipv6) {
                    self.query_ourselves(out);
                    more = true;
                }
            });
            if !had_room {
                return self.now + RETRY;
            }
        }
        match self.now < self.groups.queried_until {
            true => self.now + Duration::from_millis(250),
            false => Instant::MAX,
        }
    }

    /// smoltcp announces an IPv6 group with the record that means leaving it (RFC 3810
    /// 5.2.12), which a snooping switch obeys. Its answer to a query is right.
    #[cfg(feature = "ipv6")]
    fn query_ourselves(&mut self, out: &mut dyn crate::device::port::Out) {
        use core::net::Ipv6Addr;

        use smoltcp::wire::{Icmpv6Packet, IpRepr};

        const QUERY_LEN: usize = 28;
        let from = Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 0);
        let to = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
        let envelope = super::packet::Envelope {
            link: self.mac.map(|mac| (mac, mac)),
            ip: IpRepr::new(from.into(), to.into(), IpProtocol::Icmpv6, QUERY_LEN, 1),
        };
        let frame = &mut [0; 14 + 40 + QUERY_LEN][..envelope.frame_len()];
        // All zeros but its type, it asks about every group and allows no delay.
        let query = envelope.emit(frame, &Default::default());
        query[0] = 130;
        Icmpv6Packet::new_unchecked(query).fill_checksum(&from, &to);
        self.ingress(frame, None, out);
    }
}
