//! IPv6 configuration from router advertisements (RFC 4861, 4862 and 8106).
//!
//! smoltcp's own reports deadlines that are missing or past, adds no route beside
//! an IPv4 one, cannot be restarted when the link returns, and ignores DNS servers.

use core::net::Ipv6Addr;
use core::time::Duration;

use heapless::Vec;
use netloom::time::Instant;
use smoltcp::wire::{Icmpv6Packet, IpAddress, IpCidr, IpProtocol, IpRepr, NdiscRepr};

use super::addressing::Learnt;
use super::packet::Packet;
use super::{Net, RETRY};
use crate::config::DNS_SERVERS;
use crate::device::port::Port;

const ALL_ROUTERS: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 2);
const ADVERTISEMENT: u8 = 134;
const PREFIX_OPTION: u8 = 3;
const DNS_OPTION: u8 = 25;
/// RFC 4861 10: the least time between solicitations.
const SOLICIT_INTERVAL: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct Slaac {
    pub(super) learnt: Learnt,
    address_until: Instant,
    preferred_until: Instant,
    gateway_until: Instant,
    /// Each server with the end of its lifetime, the preferred first.
    dns_servers: Vec<(IpAddress, Instant), DNS_SERVERS>,
    solicit_at: Instant,
    silent_until: Instant,
    solicited: u8,
}

impl Slaac {
    pub(super) fn solicit_again(&mut self) {
        (self.solicit_at, self.solicited) = (Instant::ZERO, 0);
        // On another network, another prefix and router take over at once.
        self.preferred_until = Instant::ZERO;
        self.dns_servers.clear();
        self.learnt.dns_servers.clear();
    }

    /// Forgets what has run out, and says when the next thing will.
    fn expire(&mut self, now: Instant) -> Instant {
        if now >= self.address_until {
            self.learnt.address = None;
        }
        if now >= self.gateway_until {
            self.learnt.gateway = None;
        }
        self.dns_servers.retain(|&(_, until)| now < until);
        self.learnt.dns_servers = self.dns_servers.iter().map(|entry| entry.0).collect();
        (self.dns_servers.iter().map(|entry| entry.1))
            .chain([self.address_until, self.gateway_until])
            .filter(|&end| end > now)
            .fold(Instant::MAX, Instant::min)
    }

    /// RFC 8106 6.2. A new server goes in front, behind the `added` of the same advertisement.
    fn note_dns_server(&mut self, server: IpAddress, until: Instant, added: &mut usize) {
        let servers = &mut self.dns_servers;
        if let Some(known) = servers.iter_mut().find(|entry| entry.0 == server) {
            known.1 = until;
            return;
        }
        if servers.is_full() {
            match (servers.iter().enumerate()).min_by_key(|(_, entry)| entry.1) {
                Some((index, entry)) if entry.1 < until => {
                    servers.remove(index);
                    *added -= usize::from(index < *added);
                }
                _ => return,
            }
        }
        *added += usize::from(servers.insert(*added, (server, until)).is_ok());
    }
}

/// The options, each as words. One of no length, or that is cut off, is `None` and the last.
fn options(mut bytes: &[u8]) -> impl Iterator<Item = Option<&[[u8; 4]]>> {
    core::iter::from_fn(move || {
        bytes.first()?;
        let len = bytes.get(1).filter(|len| **len > 0);
        let split = len.and_then(|&len| bytes.split_at_checked(usize::from(len) * 8));
        bytes = split.unwrap_or_default().1;
        Some(split.map(|(option, _)| option.as_chunks().0))
    })
}

impl Net<'_> {
    pub(super) fn poll_slaac(&mut self, port: &mut dyn Port) -> Instant {
        let before = self.slaac.learnt.clone();
        let next = self.slaac.expire(self.now);
        if self.slaac.learnt != before {
            self.apply();
            // Something has run out, so the router's own advertisements are not getting through.
            if self.slaac.solicit_at == Instant::MAX {
                (self.slaac.solicit_at, self.slaac.solicited) = (self.slaac.silent_until, 0);
            }
        }
        if self.now >= self.slaac.solicit_at {
            let source = self.iface.get_source_address_ipv6(&ALL_ROUTERS);
            let message = NdiscRepr::RouterSolicit {
                lladdr: self.mac.map(Into::into),
            };
            if !port.transmit(&mut |out| self.send_ndisc(source, ALL_ROUTERS, message, out)) {
                return self.now + RETRY;
            }
            // RFC 7559: back off from four seconds to about an hour, and never give up.
            self.slaac.solicit_at = self.now + Duration::from_secs(4 << self.slaac.solicited);
            self.slaac.silent_until = self.now + SOLICIT_INTERVAL;
            self.slaac.solicited = (self.slaac.solicited + 1).min(10);
        }
        next.min(self.slaac.solicit_at)
    }

    pub(super) fn receive_advertisement(&mut self, packet: &Packet<'_>) {
        let (IpRepr::Ipv6(ip), Some((head, rest))) =
            (&packet.ip, packet.payload.split_first_chunk::<16>())
        else {
            return;
        };
        // RFC 4861 6.1.2: only a neighbour can send a hop limit of 255.
        let valid = packet.protocol == IpProtocol::Icmpv6
            && head[..2] == [ADVERTISEMENT, 0]
            && ip.hop_limit == 255
            && ip.src_addr.is_unicast_link_local()
            && options(rest).all(|option| option.is_some())
            && (!self.capabilities.checksum.icmpv6.rx()
                || Icmpv6Packet::new_unchecked(packet.payload)
                    .verify_checksum(&ip.src_addr, &ip.dst_addr));
        if !valid {
            return;
        }

        let before = self.slaac.learnt.clone();
        let router = Some(IpAddress::from(ip.src_addr));
        let lifetime = u16::from_be_bytes([head[6], head[7]]);
        let soliciting = self.slaac.solicit_at != Instant::MAX;
        if before.gateway.is_none() || before.gateway == router || (soliciting && lifetime > 0) {
            self.slaac.learnt.gateway = router;
            self.slaac.gateway_until = self.after(lifetime.into());
        }
        let mut added = 0;
        for option in options(rest).flatten() {
            match option {
                [[PREFIX_OPTION, ..], ..] => self.prefix_option(option),
                [[DNS_OPTION, ..], lifetime, servers @ ..] => {
                    self.dns_option(*lifetime, servers.as_flattened(), &mut added);
                }
                _ => {}
            }
        }
        if lifetime > 0 || self.slaac.learnt.address.is_some() {
            self.slaac.solicit_at = Instant::MAX;
        }
        self.slaac.expire(self.now);
        if self.slaac.learnt != before {
            self.apply();
        }
    }

    /// RFC 4862 5.5.3, for one prefix: the first, until it is deprecated or gone.
    fn prefix_option(&mut self, words: &[[u8; 4]]) {
        let &[
            [_, _, 64, flags],
            valid,
            preferred,
            _,
            [a, b, c, d],
            [e, f, g, h],
            _,
            _,
        ] = words
        else {
            return;
        };
        let (valid, preferred) = (u32::from_be_bytes(valid), u32::from_be_bytes(preferred));
        let usable = |cidr: &IpCidr| match cidr.address() {
            IpAddress::Ipv6(ip) => !ip.is_multicast() && !ip.is_unicast_link_local(),
            IpAddress::Ipv4(_) => false,
        };
        let address = self.autoconfigured([a, b, c, d, e, f, g, h]).filter(usable);
        if flags & 0x40 == 0 || preferred > valid || address.is_none() {
            return;
        }
        if self.slaac.learnt.address == address {
            // A forged advertisement must not be able to take the address away at once.
            let floor = self.slaac.address_until.min(self.after(2 * 3600));
            self.slaac.address_until = self.after(valid).max(floor);
        } else if preferred > 0
            && (self.slaac.learnt.address.is_none() || self.now >= self.slaac.preferred_until)
        {
            self.slaac.learnt.address = address;
            self.slaac.address_until = self.after(valid);
        } else {
            return;
        }
        self.slaac.preferred_until = self.after(preferred);
    }

    /// RFC 8106 5.3.1. A lifetime of zero withdraws the servers that it names.
    fn dns_option(&mut self, lifetime: [u8; 4], servers: &[u8], added: &mut usize) {
        let (servers, []) = servers.as_chunks::<16>() else {
            return;
        };
        let until = self.after(u32::from_be_bytes(lifetime));
        let servers = (servers.iter()).map(|&octets| IpAddress::from(Ipv6Addr::from(octets)));
        for server in servers.filter(IpAddress::is_unicast) {
            self.slaac.note_dns_server(server, until, added);
        }
    }

    /// All ones means for ever, and is 136 years.
    fn after(&self, seconds: u32) -> Instant {
        self.now + Duration::from_secs(seconds.into())
    }
}
