//! The handle that applications hold.

use core::cell::{RefCell, RefMut};
use core::fmt;
use core::net::IpAddr;
use core::task::{Context, Waker};

use heapless::Vec;
use netloom::addr::IpPrefix;
use netloom::net::{Clock, Entropy, Interface};
use netloom::sync::Notify;
use netloom::time::Instant;

use crate::device::port::Port;
use crate::engine::Engine;
use crate::frame::Framing;
use crate::memory::{ListenerRoom, Parts, UdpRoom};
use crate::net::{Net, addresses};
use crate::shared::Shared;
use crate::{Config, ConfigError, Device, Memory, Runner, Stats, TimeSource, tcp};

/// A TCP/IP stack: a [`Tcp`](netloom::net::Tcp), [`Udp`](netloom::net::Udp), [`Clock`] and
/// [`Entropy`].
///
/// It is a handle, free to copy. It is not `Send`: the stack, its sockets and its
/// [`Runner`] stay on one executor, and in return it never masks interrupts for long.
#[derive(Clone, Copy)]
pub struct Stack<'a>(&'a Shared<'a>);

impl<'a> Stack<'a> {
    /// Makes a stack, and the runner that it needs. The crate's front page has an example.
    ///
    /// `entropy` gives the ports and sequence numbers, and is called for each connection.
    // Its temporaries would otherwise stay in the frame of a `main` that never returns.
    #[inline(never)]
    #[allow(private_bounds, reason = "as on `Memory`")]
    pub fn new<
        D: Device,
        T: TimeSource,
        const TCP: usize,
        const RX: usize,
        const TX: usize,
        U: UdpRoom<'a>,
        L: ListenerRoom,
    >(
        memory: &'a mut Memory<'a, TCP, RX, TX, U, L>,
        device: D,
        timer: &'a T,
        entropy: &'a mut (dyn Entropy + Send),
        config: Config,
    ) -> Result<(Self, Runner<'a, D, T>), ConfigError> {
        Self::from_parts(memory.erase(), device, timer, entropy, config)
    }

    pub(crate) fn from_parts<D: Device, T: TimeSource>(
        parts: Parts<'a>,
        mut device: D,
        timer: &'a T,
        entropy: &'a mut (dyn Entropy + Send),
        config: Config,
    ) -> Result<(Self, Runner<'a, D, T>), ConfigError> {
        let mut random = [0; 2];
        entropy.fill(&mut random);
        let framing = Framing::new(
            device.capabilities(),
            device.mac(),
            u16::from_le_bytes(random),
        )?;
        let stack = Self(parts.shared.write(Shared {
            engine: RefCell::new(Engine {
                net: Net::new(framing, entropy, parts.neighbors),
                control: Default::default(),
                tcp: tcp::Table::new(parts.tcp, parts.listeners, parts.backlog),
                #[cfg(feature = "udp")]
                udp: crate::udp::Table::new(parts.udp),
                #[cfg(feature = "icmp")]
                pings: Default::default(),
                refuser: Default::default(),
                alarm: Instant::MAX,
                runner: Default::default(),
            }),
            traffic: RefCell::default(),
            timer,
            #[cfg(feature = "wall-clock")]
            wall: Default::default(),
            waiters: Notify::new(),
        }));
        stack.configure(config)?;
        stack
            .engine()
            .set_link(device.poll_link(&mut Context::from_waker(Waker::noop())));
        Ok((stack, Runner::new(stack, device, timer)))
    }

    /// Replaces the settings. After an error the old ones stand.
    ///
    /// A connection whose local address is gone fails as unreachable.
    pub fn configure(self, config: Config) -> Result<(), ConfigError> {
        let engine = &mut *self.change();
        engine.control.configure(&mut engine.net, config)
    }

    /// Whether the device has a link.
    pub fn is_link_up(self) -> bool {
        self.engine().net.link_up
    }

    /// Waits until the device has a link.
    pub async fn link_up(self) {
        self.until(|engine| engine.net.link_up.then_some(())).await;
    }

    /// Waits until the device has no link.
    pub async fn link_down(self) {
        self.until(|engine| (!engine.net.link_up).then_some(()))
            .await;
    }

    /// Waits for the link and an address of either family, other than an IPv6 link-local one.
    pub async fn configured(self) -> IpAddr {
        self.address(Some).await
    }

    /// Waits for the link and an IPv4 address.
    pub async fn ipv4_configured(self) -> core::net::Ipv4Addr {
        self.address(|address| match address {
            IpAddr::V4(v4) => Some(v4),
            IpAddr::V6(_) => None,
        })
        .await
    }

    /// Waits for the link and an IPv6 address that is not link-local.
    #[cfg(feature = "ipv6")]
    pub async fn ipv6_configured(self) -> core::net::Ipv6Addr {
        self.address(|address| match address {
            IpAddr::V4(_) => None,
            IpAddr::V6(v6) => Some(v6),
        })
        .await
    }

    async fn address<A>(self, pick: fn(IpAddr) -> Option<A>) -> A {
        self.until(|engine| {
            let addresses = engine
                .net
                .addresses
                .usable()
                .map(|it| IpAddr::from(it.ip()));
            addresses
                .filter(|address| !matches!(address, IpAddr::V6(v6) if v6.is_unicast_link_local()))
                .find_map(pick)
                .filter(|_| engine.net.link_up)
        })
        .await
    }

    /// Waits until the addresses, gateways or DNS servers may differ from those at this call.
    pub fn reconfigured(self) -> impl Future<Output = ()> {
        let seen = self.engine().net.generation;
        self.until(move |engine| (engine.net.generation != seen).then_some(()))
    }

    /// Waits until every stream that was dropped has delivered its data, or has timed out.
    ///
    /// Call it before cutting the power.
    pub async fn drained(self) {
        self.until(|engine| engine.tcp.is_drained().then_some(()))
            .await;
    }

    /// The addresses in force, each with the length of its prefix.
    pub fn addresses(self) -> impl Iterator<Item = IpPrefix> + use<> {
        let cidrs: Vec<_, { addresses::CAPACITY }> = self
            .engine()
            .net
            .addresses
            .usable()
            .map(|it| it.cidr)
            .collect();
        cidrs
            .into_iter()
            .filter_map(|cidr| IpPrefix::new(cidr.address().into(), cidr.prefix_len()).ok())
    }

    /// The default routers in use: at most one for each family.
    pub fn gateways(self) -> impl Iterator<Item = IpAddr> + use<> {
        let net = &self.engine().net;
        let gateways = [true, false].map(|ipv4| net.routes.gateway(ipv4, &net.neighbors));
        gateways.into_iter().flatten().map(IpAddr::from)
    }

    /// The DNS servers: those configured, then DHCP's, then a router's.
    pub fn dns_servers(self) -> impl Iterator<Item = IpAddr> + use<> {
        let engine = self.engine();
        let servers = engine.control.dns_servers(&engine.net);
        servers.into_iter().map(IpAddr::from)
    }

    /// The DHCP lease in force, which has the network's time servers too.
    ///
    /// [`reconfigured`](Self::reconfigured) ends when it comes, is renewed or goes.
    #[cfg(feature = "dhcp")]
    pub fn lease(self) -> Option<netloom::dhcp::Lease> {
        self.engine().control.lease().cloned()
    }

    /// Sends one ICMP echo request, and returns the time until its reply.
    ///
    /// That leaves out finding the next hop. Four pings can be under way, and more wait their turn.
    ///
    /// # Errors
    ///
    /// `TimedOut` if no reply comes within `timeout`. `Unreachable` if there is no link or route, if
    /// the next hop is silent for three seconds, or if a router says so. `InvalidInput` if `peer` is
    /// not one host.
    #[cfg(feature = "icmp")]
    pub async fn ping(
        self,
        peer: impl Into<IpAddr>,
        timeout: core::time::Duration,
    ) -> Result<core::time::Duration, netloom::net::Error> {
        use netloom::net::ErrorKind;

        struct UnderWay<'a>(Stack<'a>, usize);

        impl Drop for UnderWay<'_> {
            fn drop(&mut self) {
                let mut engine = self.0.change();
                engine.pings.end(self.1);
                engine.net.changed = true;
            }
        }

        let peer = crate::addr::exact(peer.into().to_canonical()).ok_or(ErrorKind::Unreachable)?;
        if !peer.is_unicast() || self.engine().net.addresses.is_broadcast(peer) {
            return Err(ErrorKind::InvalidInput.into());
        }
        let exchange = async {
            let started = self.until(|engine| {
                engine.net.now = self.now();
                engine
                    .pings
                    .start(&mut engine.net, peer)
                    .inspect(|_| engine.runner.wake())
            });
            let ping = UnderWay(self, started.await);
            self.until(|engine| engine.pings.outcome(ping.1)).await
        };
        Ok(self.timeout(timeout, exchange).await??)
    }

    /// Sets the wall clock to this time since the Unix epoch. It runs on from there.
    #[cfg(feature = "wall-clock")]
    pub fn set_unix_time(self, time: core::time::Duration) {
        self.0.wall.set(Some((time, self.now())));
    }

    /// The counters, and how much is in use.
    pub fn stats(self) -> Stats {
        let mut stats = *self.traffic();
        let engine = self.engine();
        stats.address_conflicts = engine.control.conflicts;
        engine.tcp.count(&mut stats);
        #[cfg(feature = "udp")]
        engine.udp.count(&mut stats);
        stats
    }

    pub(crate) fn engine(self) -> RefMut<'a, Engine<'a>> {
        self.0.engine.borrow_mut()
    }

    /// The engine, for something that gives the runner work.
    pub(crate) fn change(self) -> RefMut<'a, Engine<'a>> {
        let mut engine = self.engine();
        engine.net.now = self.now();
        engine.runner.wake();
        engine
    }

    pub(crate) fn traffic(self) -> RefMut<'a, Stats> {
        self.0.traffic.borrow_mut()
    }

    pub(crate) fn poll(self, now: Instant, link_up: bool, port: &mut dyn Port) -> Instant {
        let mut engine = self.engine();
        let next = engine.poll(now, link_up, port);
        if core::mem::take(&mut engine.net.changed) {
            self.0.waiters.notify_all();
        }
        next
    }

    /// Asks `check` now, and again after each change to the stack as a whole.
    pub(crate) async fn until<R>(self, mut check: impl FnMut(&mut Engine<'a>) -> Option<R>) -> R {
        loop {
            if let Some(result) = check(&mut self.engine()) {
                return result;
            }
            self.0.waiters.notified().await;
        }
    }
}

impl Clock for Stack<'_> {
    fn now(&self) -> Instant {
        self.0.timer.uptime()
    }

    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()> {
        let stack = *self;
        stack.0.waiters.wait_until(move || {
            let (is_due, engine) = (stack.now() >= deadline, &mut *stack.engine());
            if !is_due && deadline < engine.alarm {
                engine.alarm = deadline;
                engine.runner.wake();
            }
            is_due
        })
    }

    #[cfg(feature = "wall-clock")]
    fn unix_time(&self) -> Option<core::time::Duration> {
        let (time, set_at) = self.0.wall.get()?;
        Some(time.saturating_add(self.now() - set_at))
    }
}

impl Interface for Stack<'_> {
    fn link_addresses(&self) -> impl Iterator<Item = IpPrefix> {
        let is_up = self.is_link_up();
        self.addresses().filter(move |_| is_up)
    }

    fn link_changed(&self) -> impl Future<Output = ()> {
        let state = |net: &Net<'_>| (net.generation, net.link_up);
        let seen = state(&self.engine().net);
        self.until(move |engine| (state(&engine.net) != seen).then_some(()))
    }
}

impl Entropy for Stack<'_> {
    fn fill(&mut self, bytes: &mut [u8]) {
        self.engine().net.entropy.fill(bytes);
    }
}

impl fmt::Debug for Stack<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stack").finish_non_exhaustive()
    }
}
