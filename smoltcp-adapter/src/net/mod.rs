//! The interface: its addresses, its routes, and the way in and out of smoltcp.
//!
//! Each socket sits alone in a `SocketSet`, and smoltcp is shown one set at a
//! time. So the adapter decides which socket a frame reaches, and knows which
//! socket sent a frame or could not.

mod addressing;
#[cfg(feature = "dhcp")]
mod dhcp;
#[cfg(feature = "multicast")]
mod groups;
#[cfg(feature = "icmp")]
pub(crate) mod icmp;
mod neighbor;
pub(crate) mod packet;
#[cfg(feature = "slaac")]
mod slaac;

use core::net::IpAddr;
use core::time::Duration;

use netloom::net::{Entropy, ErrorKind};
use netloom::time::Instant;
use smoltcp::iface::{self, Interface, PollResult, SocketSet, SocketStorage};
use smoltcp::phy::{DeviceCapabilities, Medium};
use smoltcp::wire::{EthernetAddress, HardwareAddress, IpAddress, IpCidr};

use crate::addr::{self, Scope};
use crate::device::port::{Out, Port, Wire};
use crate::platform::stamp;
use crate::{Config, ConfigError};

/// How soon to try again when the device has no room. Most devices wake the runner sooner.
pub(crate) const RETRY: Duration = Duration::from_millis(1);

/// A set for one socket, or for none.
pub(crate) fn set_of<'a>(storage: Option<&'a mut SocketStorage<'a>>) -> SocketSet<'a> {
    SocketSet::new(storage.map(core::slice::from_mut).unwrap_or_default())
}

/// Makes smoltcp forget which neighbour the one socket in `set` was waiting for.
///
/// Otherwise the socket's next user would be silenced for up to a second.
// The socket passes through its frame, which the caller should not keep.
#[inline(never)]
pub(crate) fn refresh(set: &mut SocketSet<'_>) {
    #[allow(
        unreachable_patterns,
        reason = "the variants depend on smoltcp's features"
    )]
    match set.remove(Default::default()) {
        smoltcp::socket::Socket::Tcp(socket) => drop(set.add(socket)),
        #[cfg(feature = "udp")]
        smoltcp::socket::Socket::Udp(socket) => drop(set.add(socket)),
        _ => {}
    }
}

/// What came of letting a socket send.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Egress {
    Sent,
    /// The next hop's MAC address is unknown, and has been asked for.
    Unresolved,
    /// Nothing can be sent before this time.
    Until(Instant),
}

pub(crate) struct Net<'a> {
    pub(crate) iface: Interface,
    pub(crate) capabilities: DeviceCapabilities,
    pub(crate) mac: Option<EthernetAddress>,
    pub(crate) entropy: &'a mut (dyn Entropy + Send),
    /// When this round of polling began.
    pub(crate) now: Instant,
    pub(crate) link_up: bool,
    /// Whether a task that waits on the stack as a whole should look again.
    pub(crate) changed: bool,
    pub(crate) config: Config,
    /// Counts the changes of addresses, routes and DNS servers.
    pub(crate) generation: u32,
    hardware: HardwareAddress,
    #[cfg(feature = "dhcp")]
    dhcp: dhcp::Dhcp<'a>,
    #[cfg(feature = "slaac")]
    slaac: slaac::Slaac,
    #[cfg(feature = "multicast")]
    pub(crate) groups: groups::Groups,
}

impl<'a> Net<'a> {
    /// `hardware` is what [`check_device`] has returned.
    // Inlined, it is made in its place.
    #[inline(always)]
    pub(crate) fn new(
        capabilities: DeviceCapabilities,
        hardware: HardwareAddress,
        entropy: &'a mut (dyn Entropy + Send),
        #[cfg(feature = "dhcp")] dhcp: &'a mut SocketStorage<'a>,
    ) -> Self {
        #[allow(
            unreachable_patterns,
            reason = "the variants depend on smoltcp's features"
        )]
        let mac = match hardware {
            HardwareAddress::Ethernet(mac) => Some(mac),
            _ => None,
        };
        let mut seed = [0; 8];
        entropy.fill(&mut seed);
        Self {
            iface: interface(&capabilities, hardware, u64::from_le_bytes(seed)),
            capabilities,
            mac,
            entropy,
            now: Instant::ZERO,
            link_up: false,
            changed: false,
            config: Config::new(),
            generation: 0,
            hardware,
            #[cfg(feature = "dhcp")]
            dhcp: dhcp::Dhcp::new(dhcp),
            #[cfg(feature = "slaac")]
            slaac: slaac::Slaac::default(),
            #[cfg(feature = "multicast")]
            groups: groups::Groups::default(),
        }
    }

    pub(crate) fn random(&mut self) -> u32 {
        let mut bytes = [0; 4];
        self.entropy.fill(&mut bytes);
        u32::from_le_bytes(bytes)
    }

    /// A random port of the dynamic range (RFC 6056) that is not `taken`.
    pub(crate) fn ephemeral_port(&mut self, taken: &dyn Fn(u16) -> bool) -> Result<u16, ErrorKind> {
        let start = self.random() as u16;
        (0..0x4000)
            .map(|step| start.wrapping_add(step) | 0xc000)
            .find(|&port| !taken(port))
            .ok_or(ErrorKind::AddressInUse)
    }

    /// Lends a throwaway interface to open one connection with, whose sequence number follows from `seed`.
    ///
    /// smoltcp's generator is predictable from its output, so no two connections share
    /// one. And a handshake can be taken up again with the number that it had.
    // Lent, it is on the stack once, and only during this call.
    #[inline(never)]
    pub(crate) fn with_opener<R>(&self, seed: u32, open: impl FnOnce(&mut Interface) -> R) -> R {
        let iface = &mut interface(&self.capabilities, self.hardware, seed.into());
        iface.set_any_ip(true);
        open(iface)
    }

    pub(crate) fn owns(&self, address: IpAddress) -> bool {
        self.iface.has_ip_addr(address)
    }

    pub(crate) fn is_broadcast(&self, address: IpAddress) -> bool {
        #[allow(
            unreachable_patterns,
            reason = "there is no IPv6 variant without the feature"
        )]
        let of_subnet = |cidr: &IpCidr| match cidr {
            IpCidr::Ipv4(cidr) => cidr.broadcast().map(IpAddress::from) == Some(address),
            _ => false,
        };
        address.is_broadcast() || self.iface.ip_addrs().iter().any(of_subnet)
    }

    /// Whether `address` can be one host's.
    pub(crate) fn is_unicast(&self, address: IpAddress) -> bool {
        address.is_unicast() && !self.is_broadcast(address)
    }

    /// What binding to `local` means.
    pub(crate) fn scope(&self, local: IpAddr) -> Result<Scope, ErrorKind> {
        match local.to_canonical() {
            IpAddr::V4(any) if any.is_unspecified() => Ok(Scope::Ipv4),
            IpAddr::V6(any) if any.is_unspecified() => Ok(Scope::Both),
            one => addr::exact(one)
                .filter(|&one| self.owns(one))
                .map(Scope::Only)
                .ok_or(ErrorKind::AddressUnavailable),
        }
    }

    /// The address to send to `peer` from, if there is a way there.
    pub(crate) fn source_for(&self, peer: IpAddress) -> Result<IpAddress, ErrorKind> {
        // There is no loopback interface, and such packets must not leave the host.
        let local = self.owns(peer) || IpAddr::from(peer).is_loopback();
        let routed = !peer.is_unicast() || self.next_hop(peer).is_some();
        self.iface
            .get_source_address(&peer)
            .filter(|&source| self.link_up && routed && !local && self.owns(source))
            .ok_or(ErrorKind::Unreachable)
    }

    /// Shows `frame` to the socket in `set`, if any, and to the interface itself.
    pub(crate) fn ingress(
        &mut self,
        frame: &[u8],
        set: Option<&mut SocketSet<'_>>,
        out: &mut dyn Out,
    ) {
        let mut wire = Wire {
            capabilities: &self.capabilities,
            frame: Some(frame),
            out: Some(out),
        };
        let now = stamp(self.now);
        match set {
            Some(set) => self.iface.poll_ingress_single(now, &mut wire, set),
            None => self
                .iface
                .poll_ingress_single(now, &mut wire, &mut set_of(None)),
        };
    }

    /// When the socket in `set` next has something to do.
    pub(crate) fn due(&mut self, set: &SocketSet<'_>) -> Instant {
        match self.iface.poll_at(stamp(self.now), set) {
            Some(at) => Instant::from_micros(at.total_micros() as u64),
            None => Instant::MAX,
        }
    }

    /// Lets the socket in `set` send one frame to `peer`.
    pub(crate) fn egress(
        &mut self,
        set: &mut SocketSet<'_>,
        peer: Option<IpAddress>,
        port: &mut dyn Port,
    ) -> Egress {
        if !self.link_up {
            return Egress::Until(Instant::MAX);
        }
        let mut outcome = None;
        if self.due(set) <= self.now {
            port.transmit(&mut |out| outcome = self.fill(set, peer, out));
        }
        outcome.unwrap_or_else(|| match self.due(set) {
            due if due <= self.now => Egress::Until(self.now + RETRY),
            due => Egress::Until(due),
        })
    }

    /// `None` if there was nothing to send.
    fn fill(
        &mut self,
        set: &mut SocketSet<'_>,
        peer: Option<IpAddress>,
        out: &mut dyn Out,
    ) -> Option<Egress> {
        let mut wire = Wire {
            capabilities: &self.capabilities,
            frame: None,
            out: Some(out),
        };
        let result = self.iface.poll_egress(stamp(self.now), &mut wire, set);
        if wire.out.is_some() {
            return None;
        }
        if result == PollResult::SocketStateChanged {
            return Some(Egress::Sent);
        }
        if let Some(peer) = peer.filter(|_| !out.is_used()) {
            self.solicit(peer, out);
        }
        Some(Egress::Unresolved)
    }
}

/// Checks that a device can be used, and returns its address.
pub(crate) fn check_device(
    capabilities: &DeviceCapabilities,
    mac: Option<[u8; 6]>,
) -> Result<HardwareAddress, ConfigError> {
    let (hardware, header) = match (capabilities.medium, mac.map(EthernetAddress)) {
        (Medium::Ethernet, Some(mac)) if mac.is_unicast() => (mac.into(), 14),
        #[cfg(feature = "medium-ip")]
        (Medium::Ip, None) => (HardwareAddress::Ip, 0),
        _ => return Err(ConfigError::BadMac),
    };
    match capabilities.max_transmission_unit {
        mtu if mtu < header + 576 => Err(ConfigError::MtuTooSmall(mtu)),
        _ => Ok(hardware),
    }
}

fn interface(capabilities: &DeviceCapabilities, hardware: HardwareAddress, seed: u64) -> Interface {
    let mut config = iface::Config::new(hardware);
    config.random_seed = seed;
    let mut wire = Wire {
        capabilities,
        frame: None,
        out: None,
    };
    Interface::new(config, &mut wire, smoltcp::time::Instant::ZERO)
}
