//! Driving smoltcp's DHCPv4 client.

use core::mem;
use core::net::Ipv4Addr;

use netloom::__private::log;
use netloom::time::Instant;
use smoltcp::iface::{SocketSet, SocketStorage};
use smoltcp::socket::dhcpv4::{Event, Socket};
use smoltcp::time::Duration;
use smoltcp::wire::IpAddress;

use super::addressing::Learnt;
use super::{Egress, Net, set_of};
use crate::config::DNS_SERVERS;
use crate::device::port::{Out, Port};

pub(super) struct Dhcp<'a> {
    set: SocketSet<'a>,
    pub(super) learnt: Learnt,
}

impl<'a> Dhcp<'a> {
    pub(super) fn new(storage: &'a mut SocketStorage<'a>) -> Self {
        let mut socket = Socket::new();
        let mut retry = socket.get_retry_config();
        // RFC 2131 4.1, in place of smoltcp's ten seconds.
        retry.discover_timeout = Duration::from_secs(4);
        socket.set_retry_config(retry);
        let mut set = set_of(Some(storage));
        set.add(socket);
        Self {
            set,
            learnt: Learnt::default(),
        }
    }

    pub(super) fn restart(&mut self) {
        self.socket().reset();
        self.learnt = Learnt::default();
    }

    fn socket(&mut self) -> &mut Socket<'a> {
        self.set.get_mut(Default::default())
    }
}

impl<'a> Net<'a> {
    fn with_dhcp<R>(&mut self, work: impl FnOnce(&mut Self, &mut SocketSet<'a>) -> R) -> R {
        let mut set = mem::replace(&mut self.dhcp.set, set_of(None));
        let result = work(self, &mut set);
        self.dhcp.set = set;
        result
    }

    pub(super) fn receive_dhcp(&mut self, frame: &[u8], out: &mut dyn Out) {
        self.with_dhcp(|net, set| net.ingress(frame, Some(set), out));
    }

    pub(super) fn poll_dhcp(&mut self, port: &mut dyn Port) -> Instant {
        let next = match self.with_dhcp(|net, set| net.egress(set, None, port)) {
            Egress::Until(next) => next,
            Egress::Sent | Egress::Unresolved => self.now,
        };
        // smoltcp panics on a route through an address that is not unicast.
        let unicast =
            |address: Ipv4Addr| Some(IpAddress::from(address)).filter(IpAddress::is_unicast);
        self.dhcp.learnt = match self.dhcp.socket().poll() {
            None => return next,
            Some(Event::Deconfigured) => Learnt::default(),
            Some(Event::Configured(lease)) => {
                log!(
                    info,
                    "leased {}/{}",
                    lease.address.address(),
                    lease.address.prefix_len()
                );
                let servers = lease.dns_servers.iter().copied().filter_map(unicast);
                Learnt {
                    address: unicast(lease.address.address()).map(|_| lease.address.into()),
                    gateway: lease.router.and_then(unicast),
                    dns_servers: servers.take(DNS_SERVERS).collect(),
                }
            }
        };
        self.apply();
        next
    }
}
