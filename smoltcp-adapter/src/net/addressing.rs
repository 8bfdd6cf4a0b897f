//! Merging what was configured with what DHCP and routers say.

use heapless::Vec;
use netloom::__private::log;
use netloom::time::Instant;
use smoltcp::config::IFACE_MAX_ADDR_COUNT;
use smoltcp::iface::Route;
use smoltcp::wire::{IpAddress, IpCidr};

use super::Net;
use super::packet::Packet;
use crate::config::DNS_SERVERS;
use crate::device::port::{Out, Port};
use crate::{Config, ConfigError};

/// What the network has said, for one family.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Learnt {
    pub(super) address: Option<IpCidr>,
    pub(super) gateway: Option<IpAddress>,
    pub(super) dns_servers: Vec<IpAddress, DNS_SERVERS>,
}

impl Net<'_> {
    pub(crate) fn configure(&mut self, config: Config) -> Result<(), ConfigError> {
        if let Some(mistake) = config.mistake {
            return Err(mistake);
        }
        if (config.dhcp || config.slaac) && self.mac.is_none() {
            return Err(ConfigError::NeedsEthernet);
        }
        let automatic = usize::from(config.dhcp)
            + usize::from(config.slaac)
            + usize::from(self.link_local(&config).is_some());
        if config.addresses.len() + automatic > IFACE_MAX_ADDR_COUNT {
            return Err(ConfigError::TooManyAddresses);
        }
        #[cfg(feature = "dhcp")]
        if config.dhcp != self.config.dhcp {
            self.dhcp.restart();
        }
        #[cfg(feature = "slaac")]
        if config.slaac != self.config.slaac {
            self.slaac = Default::default();
        }
        self.config = config;
        self.apply();
        Ok(())
    }

    pub(crate) fn set_link(&mut self, up: bool) {
        if up == self.link_up {
            return;
        }
        log!(info, "the link is {}", if up { "up" } else { "down" });
        self.link_up = up;
        self.changed = true;
        // The cable may now lead to another network.
        #[cfg(any(feature = "dhcp", feature = "slaac"))]
        if up {
            #[cfg(feature = "dhcp")]
            self.dhcp.restart();
            #[cfg(feature = "slaac")]
            self.slaac.solicit_again();
            self.apply();
        }
    }

    /// Runs the interface's own protocols, and says when they are next due.
    #[allow(unused_mut, unused_variables, reason = "each is a feature")]
    pub(crate) fn maintain(&mut self, port: &mut dyn Port) -> Instant {
        let mut next = Instant::MAX;
        if !self.link_up {
            return next;
        }
        #[cfg(feature = "dhcp")]
        if self.config.dhcp {
            next = next.min(self.poll_dhcp(port));
        }
        #[cfg(feature = "slaac")]
        if self.config.slaac {
            next = next.min(self.poll_slaac(port));
        }
        #[cfg(feature = "multicast")]
        {
            next = next.min(self.report_groups(port));
        }
        next
    }

    /// Takes a packet that no socket of the application's wants.
    pub(crate) fn receive(&mut self, packet: &Packet<'_>, out: &mut dyn Out) {
        #[cfg(feature = "multicast")]
        self.groups.note_query(packet, self.now);
        #[cfg(feature = "slaac")]
        if self.config.slaac {
            self.receive_advertisement(packet);
        }
        #[cfg(feature = "dhcp")]
        if self.config.dhcp {
            return self.receive_dhcp(packet.frame, out);
        }
        self.ingress(packet.frame, None, out);
    }

    #[inline(always)]
    fn learnt(&self) -> [Option<&Learnt>; 2] {
        #[allow(unused_mut, reason = "each is a feature")]
        let mut learnt = [None; 2];
        #[cfg(feature = "dhcp")]
        {
            learnt[0] = Some(&self.dhcp.learnt);
        }
        #[cfg(feature = "slaac")]
        {
            learnt[1] = Some(&self.slaac.learnt);
        }
        learnt
    }

    /// The default routes of IPv4 and IPv6.
    pub(crate) fn gateways(&self) -> [Option<IpAddress>; 2] {
        let ([v4, v6], [dhcp, slaac]) = (self.config.gateways, self.learnt());
        [v4.or_else(|| dhcp?.gateway), v6.or_else(|| slaac?.gateway)]
    }

    pub(crate) fn dns_servers(&self) -> Vec<IpAddress, { 3 * DNS_SERVERS }> {
        let learnt = self.learnt().into_iter().flatten();
        let mut servers = Vec::new();
        for &server in self
            .config
            .dns_servers
            .iter()
            .chain(learnt.flat_map(|it| &it.dns_servers))
        {
            if !servers.contains(&server) {
                let _ = servers.push(server);
            }
        }
        servers
    }

    /// The link-local address that `config` needs and does not have.
    #[cfg(feature = "ipv6")]
    fn link_local(&self, config: &Config) -> Option<IpCidr> {
        let mut given = config.addresses.iter().filter_map(|cidr| match cidr {
            IpCidr::Ipv6(cidr) => Some(cidr.address()),
            IpCidr::Ipv4(_) => None,
        });
        let uses_ipv6 = config.slaac || given.clone().next().is_some();
        if !uses_ipv6 || given.any(|address| address.is_unicast_link_local()) {
            return None;
        }
        self.autoconfigured([0xfe, 0x80, 0, 0, 0, 0, 0, 0])
    }

    #[cfg(not(feature = "ipv6"))]
    fn link_local(&self, _: &Config) -> Option<IpCidr> {
        None
    }

    /// This host's address in a /64, by modified EUI-64 (RFC 4291, appendix A).
    #[cfg(feature = "ipv6")]
    pub(super) fn autoconfigured(&self, prefix: [u8; 8]) -> Option<IpCidr> {
        let [a, b, c, d, e, f] = self.mac?.0;
        let host = u64::from_be_bytes([a ^ 2, b, c, 0xff, 0xfe, d, e, f]);
        let address = u128::from(u64::from_be_bytes(prefix)) << 64 | u128::from(host);
        Some(IpCidr::new(core::net::Ipv6Addr::from(address).into(), 64))
    }

    /// Gives smoltcp the addresses and routes in force.
    pub(super) fn apply(&mut self) {
        let mut addresses = Vec::<_, IFACE_MAX_ADDR_COUNT>::new();
        for &address in self.config.addresses.iter() {
            let _ = addresses.push(address);
        }
        if cfg!(any(feature = "dhcp", feature = "ipv6")) {
            let learnt = self.learnt().into_iter().filter_map(|it| it?.address);
            for address in learnt.chain(self.link_local(&self.config)) {
                // `configure` made sure of the room.
                let _ = addresses.push(address);
            }
        }
        // An update also empties the neighbour cache.
        if addresses != self.iface.ip_addrs() {
            #[cfg(feature = "multicast")]
            addresses
                .iter()
                .for_each(|cidr| self.groups.note_join(cidr.address()));
            self.iface.update_ip_addrs(|old| *old = addresses);
        }
        let gateways = self.gateways();
        self.iface.routes_mut().update(|routes| {
            routes.clear();
            for &via_router in gateways.iter().flatten() {
                let cidr = IpCidr::new(via_router, 0);
                let _ = routes.push(Route {
                    cidr,
                    via_router,
                    preferred_until: None,
                    expires_at: None,
                });
            }
        });
        self.generation = self.generation.wrapping_add(1);
        self.changed = true;
    }
}
