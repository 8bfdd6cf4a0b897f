//! Several hosts on a virtual link and a virtual clock, for tests.
//!
//! Each host is a real [`Stack`](crate::Stack). Time passes only when every task
//! waits, and then jumps to the next event. Everything random follows from one
//! seed, so a run can be repeated frame for frame.
//!
//! ```
//! use netloom::io::{Read, Write};
//! use netloom::net::{Tcp, TcpListener};
//! use netloom_smoltcp::sim::{Link, Sim};
//!
//! let sim = Sim::new(7);
//! sim.set_link(Link::new().loss(0.1));
//! let (server, client) = (sim.add_host(), sim.add_host());
//!
//! sim.block_on_with(
//!     async {
//!         let mut listener = server.listen(server.at(80), 8).unwrap();
//!         let (mut stream, _) = listener.accept().await.unwrap();
//!         stream.write_all(b"hello").await.unwrap();
//!     },
//!     async {
//!         let mut stream = client.connect(server.at(80)).await.unwrap();
//!         let mut greeting = [0; 5];
//!         stream.read_exact(&mut greeting).await.unwrap();
//!         assert_eq!(&greeting, b"hello");
//!     },
//! );
//! ```

#[cfg(feature = "embassy-time")]
mod embassy_time;
mod host;
mod link;
mod router;
mod wire;

use core::cell::{Cell, RefCell};
use core::fmt;
use core::future::poll_fn;
use core::pin::pin;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU64};
use core::task::{Context, Poll, Waker};
use core::time::Duration;
use std::boxed::Box;
use std::rc::Rc;
use std::sync::Arc;
use std::task::Wake;
use std::vec::Vec;

use netloom::io::BlockOn;
use netloom::time::Instant;

use crate::device::pcap;
use crate::{Runner, TimeSource};
use wire::{Nic, Wire};

pub use host::{Host, HostBuilder};
pub use link::Link;
pub use router::{Querier, Router, RouterConfig};
pub use wire::Frame;
#[cfg(feature = "embassy-time")]
#[doc(hidden)]
pub use {
    embassy_time::TimeDriver as __TimeDriver,
    embassy_time_driver::time_driver_impl as __time_driver_impl,
};

/// How many rounds may pass with neither time nor a frame moving.
const PATIENCE: u32 = 100_000;

#[derive(Default)]
struct VirtualClock(AtomicU64);

impl TimeSource for VirtualClock {
    fn uptime(&self) -> Instant {
        Instant::from_micros(self.0.load(Relaxed))
    }
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// A simulated network: one link, the hosts on it, and their clock.
pub struct Sim<'s> {
    seed: u64,
    clock: VirtualClock,
    #[cfg(feature = "embassy-time")]
    timers: Rc<embassy_time::Timers>,
    time_limit: Cell<Duration>,
    rounds: Cell<u64>,
    wire: Rc<RefCell<Wire>>,
    runners: RefCell<Vec<Runner<'s, Nic, VirtualClock>>>,
    router: RefCell<Option<router::Node>>,
    arenas: host::Arenas<'s>,
}

impl<'s> Sim<'s> {
    /// An Ethernet with no hosts, and a [`Link::new`].
    pub fn new(seed: u64) -> Self {
        Self::on(seed, true)
    }

    /// The same on a medium that carries bare IP packets.
    #[cfg(feature = "medium-ip")]
    pub fn without_ethernet(seed: u64) -> Self {
        Self::on(seed, false)
    }

    fn on(seed: u64, ethernet: bool) -> Self {
        Self {
            seed,
            clock: VirtualClock::default(),
            #[cfg(feature = "embassy-time")]
            timers: embassy_time::Timers::new(),
            time_limit: Cell::new(Duration::from_secs(24 * 3600)),
            rounds: Cell::new(0),
            wire: Rc::new(RefCell::new(Wire::new(seed, ethernet))),
            runners: RefCell::default(),
            router: RefCell::default(),
            arenas: host::Arenas::default(),
        }
    }

    /// Adds a host with the defaults of [`HostBuilder`].
    pub fn add_host(&'s self) -> Host<'s> {
        self.host().add()
    }

    /// Begins to describe a host.
    pub fn host(&'s self) -> HostBuilder<'s> {
        HostBuilder::new(self)
    }

    /// Adds the network's router.
    ///
    /// # Panics
    ///
    /// If there is one already, or no Ethernet.
    #[track_caller]
    pub fn add_router(&'s self, config: RouterConfig) -> Router<'s> {
        let (mut wire, mut router) = (self.wire.borrow_mut(), self.router.borrow_mut());
        assert!(wire.ethernet, "a simulated router needs Ethernet");
        assert!(router.is_none(), "a simulation has room for one router");
        *router = Some(router::Node::new(&mut wire, config));
        Router { sim: self }
    }

    /// Changes how the link treats frames sent from now on.
    pub fn set_link(&self, link: Link) {
        self.wire.borrow_mut().link = link;
    }

    /// Loses every frame between two hosts, with nothing to tell them so.
    pub fn partition(&self, one: Host<'_>, other: Host<'_>) {
        self.wire
            .borrow_mut()
            .partitions
            .push([one.index, other.index]);
    }

    /// Loses each frame for which `lose` says true, until the next call or [`heal`](Self::heal).
    pub fn lose_if(&self, lose: impl FnMut(&Frame) -> bool + 'static) {
        self.wire.borrow_mut().filter = Some(Box::new(lose));
    }

    /// Ends every partition and [`lose_if`](Self::lose_if).
    pub fn heal(&self) {
        let mut wire = self.wire.borrow_mut();
        wire.partitions.clear();
        wire.filter = None;
    }

    /// Delivers a frame of your own making to a host, at once and unharmed.
    pub fn inject(&self, to: Host<'_>, frame: &[u8]) {
        self.wire.borrow_mut().inject(self.now(), to.index, frame);
    }

    /// Starts afresh to keep each frame that a host sends, whatever then becomes of it.
    pub fn record(&self) {
        self.wire.borrow_mut().recording = Some(Vec::new());
    }

    /// The frames sent since [`record`](Self::record).
    pub fn frames(&self) -> Vec<Frame> {
        self.wire.borrow().recording.clone().unwrap_or_default()
    }

    /// The same frames as a pcap file, for Wireshark.
    pub fn pcap(&self) -> Vec<u8> {
        let wire = self.wire.borrow();
        let mut file = pcap::file_header(wire.ethernet).to_vec();
        for frame in wire.recording.iter().flatten() {
            file.extend(pcap::frame_header(
                frame.time() - Instant::ZERO,
                frame.bytes(),
            ));
            file.extend(frame.bytes());
        }
        file
    }

    /// The virtual time, which starts at zero.
    pub fn now(&self) -> Instant {
        self.clock.uptime()
    }

    /// How often the hosts have been polled. It stands still while they could all sleep.
    pub fn rounds(&self) -> u64 {
        self.rounds.get()
    }

    /// Sets the virtual time at which a run panics. It is one day at first.
    pub fn set_time_limit(&self, limit: Duration) {
        self.time_limit.set(limit);
    }

    /// Runs the network, and no task, for this long.
    pub fn advance(&self, duration: Duration) {
        let end = self.now() + duration;
        self.drive(
            end,
            poll_fn(|_| {
                if self.now() >= end {
                    Poll::Ready(())
                } else {
                    Poll::Pending
                }
            }),
        );
    }

    /// Runs `test` to its end, with `background` beside it for as long as that takes.
    ///
    /// `background`, usually a server, is polled first. It panics as [`block_on`](Self::block_on) does.
    #[track_caller]
    pub fn block_on_with<F: Future>(&self, background: impl Future, test: F) -> F::Output {
        let (mut background, mut test) = (pin!(Some(background)), pin!(test));
        self.block_on(poll_fn(|cx| {
            if background
                .as_mut()
                .as_pin_mut()
                .is_some_and(|it| it.poll(cx).is_ready())
            {
                background.set(None);
            }
            test.as_mut().poll(cx)
        }))
    }

    /// Runs `future` and the network until the future is done.
    ///
    /// # Panics
    ///
    /// With the seed in the message, instead of hanging: if nothing could ever wake the
    /// future, if it spins without letting time pass, or at the time limit.
    #[track_caller]
    pub fn block_on<F: Future>(&self, future: F) -> F::Output {
        self.drive(Instant::MAX, future)
    }

    /// Polls `future` only when it is woken, so that a lost wake shows, and at `alarm`.
    #[track_caller]
    fn drive<F: Future>(&self, alarm: Instant, future: F) -> F::Output {
        let woken = Arc::new(Woken(AtomicBool::new(true)));
        let waker = Waker::from(woken.clone());
        let mut cx = Context::from_waker(&waker);
        let mut future = pin!(future);
        let (mut mark, mut fruitless) = (None, 0);
        loop {
            let now = self.now();
            #[cfg(feature = "embassy-time")]
            self.timers.enter(now);
            let due = woken.0.swap(false, Relaxed) || now >= alarm;
            let progress = if due {
                future.as_mut().poll(&mut cx)
            } else {
                Poll::Pending
            };
            self.rounds.set(self.rounds.get() + 1);
            let hosts = self
                .runners
                .borrow()
                .iter()
                .map(|it| it.poll(&mut cx))
                .fold(alarm, Instant::min);
            let hosts = match &mut *self.router.borrow_mut() {
                Some(router) => hosts.min(router.poll(&mut self.wire.borrow_mut(), now)),
                None => hosts,
            };
            if let Poll::Ready(output) = progress {
                return output;
            }

            #[cfg(feature = "embassy-time")]
            let hosts = hosts.min(self.timers.deadline());
            let wire = self.wire.borrow();
            let next = if woken.0.load(Relaxed) {
                now
            } else {
                hosts.min(wire.next_arrival()).max(now)
            };
            let state = Some((now, wire.carried));
            fruitless = if core::mem::replace(&mut mark, state) == state {
                fruitless + 1
            } else {
                0
            };
            let problem = match next {
                _ if fruitless > PATIENCE => "a task spins without letting time pass",
                Instant::MAX => "deadlock: every task waits, and nothing is left to happen",
                _ if next > Instant::ZERO + self.time_limit.get() => "the time limit has passed",
                _ => {
                    self.clock.0.store(next.as_micros(), Relaxed);
                    continue;
                }
            };
            panic!(
                "{problem} (seed {}, at {:?})",
                self.seed,
                now - Instant::ZERO
            );
        }
    }
}

impl BlockOn for Sim<'_> {
    #[track_caller]
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        Self::block_on(self, future)
    }
}

impl fmt::Debug for Sim<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sim")
            .field("seed", &self.seed)
            .field("now", &self.now())
            .finish_non_exhaustive()
    }
}
