//! Names, through the DNS servers that the stack knows.

use core::net::SocketAddr;

use netloom::connect::Dialer;
use netloom::dns::{Servers, Stub};

use crate::Stack;

/// [`Stack::dns_servers`], as they are at each moment.
impl Servers for Stack<'_> {
    fn server(&self, index: usize) -> Option<SocketAddr> {
        Some(SocketAddr::new(self.dns_servers().nth(index)?, 53))
    }
}

impl Stack<'_> {
    /// A resolver that asks the servers from the configuration, DHCP and routers. It needs a UDP socket,
    /// which a [`Memory`](crate::Memory) has only if it is given [`UdpSockets`](crate::UdpSockets).
    pub fn resolver(self) -> Stub<Self, Self> {
        Stub::new(self, self)
    }

    /// Connects by name through a new [`resolver`](Self::resolver). Keep it, for the sake of its cache.
    pub fn dialer(self) -> Dialer<Self, Stub<Self, Self>> {
        Dialer::new(self, self.resolver())
    }
}
