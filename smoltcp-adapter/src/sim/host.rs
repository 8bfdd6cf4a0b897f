//! Simulated hosts, and the memory that they live in.

use core::fmt;
use core::iter::{repeat_n, repeat_with};
use core::mem::MaybeUninit;
use core::net::{Ipv4Addr, SocketAddr};
use core::ops::Deref;
use core::time::Duration;
use std::vec::Vec;

use netloom::addr::IpPrefix;
use netloom::net::{Clock, Entropy, Error, Interface, Tcp};
use netloom::time::Instant;
use smoltcp::iface::SocketStorage;
use typed_arena::Arena;

use super::Sim;
use super::router::{self, remote_addresses};
use super::wire::{Nic, Side};
use crate::memory::Parts;
use crate::net::neighbors::Neighbor;
use crate::shared::Shared;
use crate::{Config, Stack, TcpListener, TcpStream, tcp};

struct Seeded(fastrand::Rng);

impl Entropy for Seeded {
    fn fill(&mut self, bytes: &mut [u8]) {
        bytes.fill_with(|| self.0.u8(..));
    }
}

/// What is sized alike for every host.
struct Fixed<'s> {
    shared: MaybeUninit<Shared<'s>>,
    backlog: heapless::Vec<tcp::Client, 128>,
    listeners: [tcp::Listening; 8],
    entropy: Seeded,
}

/// In place of a [`Memory`](crate::Memory) for each host, whose size is not known when compiling.
#[derive(Default)]
pub(super) struct Arenas<'s> {
    fixed: Arena<Fixed<'s>>,
    bytes: Arena<u8>,
    sockets: Arena<SocketStorage<'s>>,
    tcp: Arena<tcp::Slot<'s>>,
    #[cfg(feature = "udp")]
    udp: Arena<crate::udp::Slot<'s>>,
    neighbors: Arena<Option<Neighbor>>,
}

/// A host that has yet to be added to a [`Sim`].
///
/// Host *n*, counting from 1, is 10.0.0.*n*/24 and, with IPv6, fd00::*n*/64. It has 16
/// TCP and 4 UDP sockets with 8 KiB each way, 8 listeners and a backlog of 128. It starts as
/// if it had long had those addresses, and so does not probe for them.
#[derive(Debug)]
#[must_use = "call `add`"]
pub struct HostBuilder<'s> {
    sim: &'s Sim<'s>,
    config: Option<Config>,
    side: Side,
    tcp_sockets: usize,
    #[cfg(feature = "udp")]
    udp_sockets: usize,
    rx: usize,
    tx: usize,
}

impl<'s> HostBuilder<'s> {
    pub(super) fn new(sim: &'s Sim<'s>) -> Self {
        Self {
            sim,
            config: None,
            side: Side::Local,
            tcp_sockets: 16,
            #[cfg(feature = "udp")]
            udp_sockets: 4,
            rx: 8192,
            tx: 8192,
        }
    }

    /// Uses these settings in place of the host's numbered addresses.
    pub fn config(mut self, config: Config) -> Self {
        self.config = Some(config);
        self
    }

    /// Puts it in the subnet behind the [`Router`](super::Router), which is its gateway.
    ///
    /// Host *n* is there 198.51.100.*n*/24 and 2001:db8:2::*n*/64.
    pub fn remote(mut self) -> Self {
        self.side = Side::Remote;
        self
    }

    /// Sets the number of TCP sockets.
    pub fn tcp_sockets(mut self, count: usize) -> Self {
        self.tcp_sockets = count;
        self
    }

    /// Sets the number of UDP sockets.
    #[cfg(feature = "udp")]
    pub fn udp_sockets(mut self, count: usize) -> Self {
        self.udp_sockets = count;
        self
    }

    /// Sets how many bytes each socket buffers, to receive and to send.
    pub fn buffers(mut self, rx: usize, tx: usize) -> Self {
        (self.rx, self.tx) = (rx, tx);
        self
    }

    /// Plugs the host in.
    ///
    /// # Panics
    ///
    /// If its settings are refused, if a buffer is empty, or if it is the 255th.
    #[track_caller]
    pub fn add(self) -> Host<'s> {
        let Self { sim, rx, tx, .. } = self;
        let (arenas, count) = (&sim.arenas, sim.runners.borrow().len());
        assert!(count < 254, "a simulated link has room for 254 hosts");
        assert!(rx > 0 && tx > 0, "a socket needs both buffers");
        let number = count as u8 + 1;
        let index = sim
            .wire
            .borrow_mut()
            .add_jack([2, 0, 0, 0, 0, number], self.side, false);

        let storage = || arenas.sockets.alloc(SocketStorage::EMPTY);
        let bytes = |len| arenas.bytes.alloc_extend(repeat_n(0, len));
        let fixed = arenas.fixed.alloc(Fixed {
            shared: MaybeUninit::uninit(),
            backlog: heapless::Vec::new(),
            listeners: Default::default(),
            entropy: Seeded(sim.wire.borrow_mut().rng.fork()),
        });
        let tcp = repeat_with(|| tcp::Slot::new(storage(), bytes(rx), bytes(tx)));
        #[cfg(feature = "udp")]
        let udp = repeat_with(|| crate::udp::Slot::new(bytes(rx), bytes(tx)));
        let parts = Parts {
            shared: &mut fixed.shared,
            tcp: arenas
                .tcp
                .alloc_extend(tcp.take(self.tcp_sockets).collect::<Vec<_>>()),
            backlog: &mut fixed.backlog,
            listeners: &mut fixed.listeners,
            neighbors: arenas
                .neighbors
                .alloc_extend(repeat_n(None, self.tcp_sockets)),
            #[cfg(feature = "udp")]
            udp: arenas
                .udp
                .alloc_extend(udp.take(self.udp_sockets).collect::<Vec<_>>()),
        };

        let is_numbered = self.config.is_none();
        let config = self.config.unwrap_or_else(|| numbered(number, self.side));
        let nic = Nic {
            wire: sim.wire.clone(),
            index,
        };
        match Stack::from_parts(parts, nic, &sim.clock, &mut fixed.entropy, config) {
            Ok((stack, runner)) => {
                if is_numbered {
                    let engine = &mut *stack.engine();
                    engine.control.settle(&mut engine.net);
                }
                sim.runners.borrow_mut().push(runner);
                Host {
                    sim,
                    stack,
                    index,
                    number,
                }
            }
            Err(error) => panic!("host {number}: {error}"),
        }
    }
}

fn numbered(number: u8, side: Side) -> Config {
    let (config, ipv6) = match side {
        Side::Local => {
            let ipv6 = [0xfd00, 0, 0, 0, 0, 0, 0, number.into()].into();
            (Config::new().address([10, 0, 0, number], 24), ipv6)
        }
        Side::Remote => {
            let (ipv4, ipv6) = remote_addresses(number);
            (
                Config::new()
                    .address(ipv4, 24)
                    .gateway(remote_addresses(254).0),
                ipv6,
            )
        }
    };
    match (cfg!(feature = "ipv6"), side) {
        (false, _) => config,
        (true, Side::Local) => config.address(ipv6, 64),
        (true, Side::Remote) => config.address(ipv6, 64).gateway(router::LINK_LOCAL),
    }
}

/// A host in a [`Sim`]. It is a network, a clock and a source of entropy, and dereferences to its [`Stack`].
#[derive(Clone, Copy)]
pub struct Host<'s> {
    sim: &'s Sim<'s>,
    stack: Stack<'s>,
    /// Its jack.
    pub(super) index: usize,
    number: u8,
}

impl<'s> Host<'s> {
    /// Its stack, for code that asks for one by name.
    pub fn stack(self) -> Stack<'s> {
        self.stack
    }

    /// Its first IPv4 address. It panics if there is none.
    #[track_caller]
    pub fn ipv4(self) -> Ipv4Addr {
        match self
            .stack
            .addresses()
            .map(|prefix| prefix.addr())
            .find(core::net::IpAddr::is_ipv4)
        {
            Some(core::net::IpAddr::V4(address)) => address,
            _ => panic!("{self:?} has no IPv4 address"),
        }
    }

    /// Its first IPv6 address, which is link-local only if it has no other. It panics if there is none.
    #[cfg(feature = "ipv6")]
    #[track_caller]
    pub fn ipv6(self) -> core::net::Ipv6Addr {
        match self
            .stack
            .addresses()
            .map(|prefix| prefix.addr())
            .find(core::net::IpAddr::is_ipv6)
        {
            Some(core::net::IpAddr::V6(address)) => address,
            _ => panic!("{self:?} has no IPv6 address"),
        }
    }

    /// Its IPv4 address with `port`.
    #[track_caller]
    pub fn at(self, port: u16) -> SocketAddr {
        (self.ipv4(), port).into()
    }

    /// Plugs its cable in or pulls it out. Unlike a partition, the host can tell.
    pub fn set_link_up(self, up: bool) {
        self.sim.wire.borrow_mut().jacks[self.index].plugged = up;
        self.stack.change().set_link(up);
    }
}

impl<'s> Deref for Host<'s> {
    type Target = Stack<'s>;

    fn deref(&self) -> &Stack<'s> {
        &self.stack
    }
}

impl<'s> Tcp for Host<'s> {
    type Stream = TcpStream<'s>;
    type Listener = TcpListener<'s>;

    fn listen(&self, local: SocketAddr, backlog: usize) -> Result<TcpListener<'s>, Error> {
        self.stack.listen(local, backlog)
    }

    fn connect(&self, peer: SocketAddr) -> impl Future<Output = Result<TcpStream<'s>, Error>> {
        self.stack.connect(peer)
    }
}

#[cfg(feature = "udp")]
impl<'s> netloom::net::Udp for Host<'s> {
    type Socket = crate::UdpSocket<'s>;

    fn bind(&self, local: SocketAddr) -> Result<Self::Socket, Error> {
        self.stack.bind(local)
    }
}

impl Clock for Host<'_> {
    fn now(&self) -> Instant {
        self.stack.now()
    }

    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()> {
        self.stack.sleep_until(deadline)
    }

    fn unix_time(&self) -> Option<Duration> {
        self.stack.unix_time()
    }
}

impl Interface for Host<'_> {
    fn link_addresses(&self) -> impl Iterator<Item = IpPrefix> {
        self.stack.link_addresses()
    }

    fn link_changed(&self) -> impl Future<Output = ()> {
        self.stack.link_changed()
    }
}

impl Entropy for Host<'_> {
    fn fill(&mut self, bytes: &mut [u8]) {
        self.stack.fill(bytes);
    }
}

impl fmt::Debug for Host<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "host {}", self.number)
    }
}
