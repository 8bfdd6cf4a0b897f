//! The demo application and the HTTP client through a seeded storm of faults, in the simulator.
//!
//! During the storm a body arrives whole or fails with an error. After it, everything works
//! and nothing has leaked. `NETLOOM_STORM` chooses the seeds: `7`, or `0..10000`. It blows
//! over plain TCP, and over the TLS that has no allocator.

mod errands;
mod routing;
mod weather;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::poll_fn;
use std::net::{IpAddr, Ipv6Addr};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use embassy_futures::join::join;
use embassy_futures::select::select;
use fastrand::Rng;
use futures_util::future::join_all;
use netloom::chain::HeapPool;
use netloom::connect::Dialer;
use netloom::http::client::{Client, Connector, EmbeddedTlsConnector};
use netloom::http::server::{Control, Server};
use netloom::net::{Clock, Tcp};
use netloom::sync::Notify;
use netloom::tls::embedded::{self, Acceptor, BUFFER_LEN, Identity, PrivateKey, ServerConfig};
use netloom_app::App;
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Host, Router, RouterConfig, Sim};
use netloom_tests::script::{ms, secs};

use errands::Errand;

const QUICK: Range<u64> = 0..24;
const QUICK_WITH_TLS: Range<u64> = 0..8;
const DEVICE: &[&[u8]] = &[include_bytes!("../../../keys/device.pem")];
/// How soon after the storm a client that keeps asking is served. DHCP alone may wait a minute.
const RECOVERY: Duration = secs(150);
/// Longer than every timeout that ends a connection with a silent peer, one after another.
const SETTLING: Duration = secs(300);

/// How often each thing has happened.
type Tally = RefCell<BTreeMap<String, u64>>;

/// A device that serves the application, and its visitors.
struct World<'w, 's> {
    sim: &'s Sim<'s>,
    device: Host<'s>,
    /// If there is one, the device has its addresses from it, and some visitors come through it.
    router: Option<Router<'s>>,
    is_secure: bool,
    pool: HeapPool,
    /// For TLS, on the device and for all visitors.
    records: [HeapPool; 2],
    control: Control,
    /// Drops the server's future, with all its connections, and starts it again.
    restart: Notify,
    visitors: [Visitor<'s>; 3],
    stormy: Cell<bool>,
    tally: &'w Tally,
}

struct Visitor<'s> {
    host: Host<'s>,
    pool: HeapPool,
    /// Its cable is out for good, so the device never hears how its connections ended.
    vanished: Cell<bool>,
}

/// Drops `future` when it has had to wait `waits` times.
async fn dropped_after<F: Future>(mut waits: u32, future: F) -> Option<F::Output> {
    let mut future = pin!(future);
    poll_fn(|cx| match future.as_mut().poll(cx) {
        Poll::Ready(output) => Poll::Ready(Some(output)),
        Poll::Pending if waits == 0 => Poll::Ready(None),
        Poll::Pending => {
            waits -= 1;
            Poll::Pending
        }
    })
    .await
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.u32(..choices.len() as u32) as usize]
}

impl<'w, 's> World<'w, 's> {
    fn new(
        sim: &'s Sim<'s>,
        is_routed: bool,
        is_secure: bool,
        random: &mut Rng,
        tally: &'w Tally,
    ) -> Self {
        let mut host = |sockets: &[usize]| {
            let [rx, tx] = [(); 2].map(|()| pick(random, &[536, 1024, 4096, 16_384]));
            sim.host()
                .tcp_sockets(pick(random, sockets))
                .buffers(rx, tx)
        };
        let device = match host(&[2, 4, 6]) {
            device if is_routed => device.config(Config::new().dhcp().slaac()).add(),
            device => device.add(),
        };
        let hosts = [true, false, true].map(|is_remote| match host(&[2, 4]) {
            visitor if is_routed && is_remote => visitor.remote().add(),
            visitor if is_routed => visitor.config(Config::new().dhcp().slaac()).add(),
            visitor => visitor.add(),
        });
        let config = RouterConfig::new().lease_time(secs(pick(random, &[30, 120, 3600])));
        let mut pool = |size| HeapPool::new(size).with_limit(pick(random, &[1, 2, 4]));
        Self {
            sim,
            device,
            router: is_routed.then(|| sim.add_router(config)),
            is_secure,
            pool: pool(2560),
            records: [
                if is_secure {
                    pool(BUFFER_LEN)
                } else {
                    HeapPool::new(BUFFER_LEN)
                },
                HeapPool::new(BUFFER_LEN),
            ],
            control: Control::new(),
            restart: Notify::new(),
            visitors: hosts.map(|host| Visitor {
                host,
                pool: pool(1024),
                vanished: Cell::new(false),
            }),
            stormy: Cell::new(true),
            tally,
        }
    }

    fn count(&self, what: &str) {
        *self.tally.borrow_mut().entry(what.into()).or_default() += 1;
    }

    async fn serve(&self) {
        let (stack, key) = (self.device.stack(), PrivateKey::parse(DEVICE[0]).unwrap());
        let config = ServerConfig::new(Identity::new(DEVICE, &key).unwrap()).allow_chacha20();
        let listen = |port| {
            stack
                .listen((Ipv6Addr::UNSPECIFIED, port).into(), 8)
                .unwrap()
        };
        while !self.control.is_stopping() {
            let server = Server::new(App::new(), stack, &self.pool, &self.control);
            let serving = async {
                if self.is_secure {
                    let tls = Acceptor::new(config, &self.records[0], stack, stack).unwrap();
                    server.serve::<4>(tls.listener(listen(443))).await;
                } else {
                    server.serve::<4>(listen(80)).await;
                }
            };
            select(serving, self.restart.notified()).await;
            assert_eq!(self.control.connections(), 0);
        }
    }

    /// Runs errands until the storm is over, and drops some of them on the way.
    async fn brave_the_storm(&self, client: &Client<'_, impl Connector>, mut random: Rng) {
        while self.stormy.get() {
            let errand = pick(&mut random, &Errand::ALL);
            let waits = random.u32(..40);
            let waits = pick(&mut random, &[waits, u32::MAX, u32::MAX]);
            let run = errand.run(client, self, &mut random);
            self.count(match dropped_after(waits, run).await {
                Some(Ok(())) => "errands whole",
                Some(Err(_)) => "errands failed",
                None => "errands dropped",
            });
            let pause = pick(&mut random, &[1, 50, 2000, 8000]);
            self.device.sleep(ms(random.u64(..=pause))).await;
        }
    }

    async fn recover(&self, client: &Client<'_, impl Connector>, mut random: Rng) {
        let clock = self.device.stack();
        while self.stormy.get() {
            clock.sleep(secs(1)).await;
        }
        let served = async {
            while Errand::Download
                .run(client, self, &mut random)
                .await
                .is_err()
            {
                clock.sleep(secs(1)).await;
            }
        };
        let served = clock.timeout(RECOVERY, served).await;
        served.expect("service resumes after the storm");
    }

    async fn story(&self, random: &mut Rng) {
        let device = self.device;
        let (ipv4, ipv6) = join(device.ipv4_configured(), device.ipv6_configured()).await;
        let addresses: [IpAddr; 2] = [ipv4.into(), ipv6.into()];
        let clients = self.visitors.each_ref().map(|visitor| {
            let dialer = Dialer::new(visitor.host.stack(), addresses.map(|it| ("device", it)));
            let (trust, entropy) = (
                embedded::Config::pinning(DEVICE).allow_chacha20(),
                visitor.host.stack(),
            );
            let connector = EmbeddedTlsConnector::new(dialer, trust, &self.records[1], entropy);
            Client::new(connector, &visitor.pool)
        });
        // Two tasks share each client.
        let tasks = clients.iter().chain(&clients);
        let tasks = join_all(tasks.map(|client| self.brave_the_storm(client, random.fork())));
        let recovery = self.recover(&clients[0], random.fork());
        join(join(weather::storm(self, random.fork()), recovery), tasks).await;

        device.sleep(SETTLING).await;
        for (client, visitor) in clients.iter().zip(&self.visitors) {
            for errand in Errand::ALL.iter().filter(|_| !visitor.vanished.get()) {
                let outcome = errand.run(client, self, random).await;
                assert_eq!(outcome, Ok(()), "{errand:?} after the storm");
            }
        }

        // The server still runs, so it has let go of everything by itself.
        drop(clients);
        device.sleep(SETTLING).await;
        assert_eq!(self.control.connections(), 0, "connections have leaked");
        let visitors = self.visitors.iter().map(|it| (it.host, &it.pool));
        for (host, pool) in visitors.chain([(device, &self.pool)]) {
            let stats = host.stats();
            assert_eq!(pool.stats().in_use, 0, "blocks have leaked on {host:?}");
            let sockets = (stats.tcp_sockets, stats.udp_sockets, stats.backlog);
            assert_eq!(sockets, (0, 0, 0), "sockets have leaked on {host:?}");
        }
        assert_eq!(self.records.each_ref().map(|it| it.stats().in_use), [0, 0]);
        self.control.stop();
    }
}

/// Returns how many frames the device sent, and when it all ended.
fn run(seed: u64, is_secure: bool, tally: &Tally) -> (u32, netloom::time::Instant) {
    let mut random = Rng::with_seed(seed);
    let kind = random.u8(..4);
    let sim = match kind {
        0 => Sim::without_ethernet(random.u64(..)),
        _ => Sim::new(random.u64(..)),
    };
    sim.set_time_limit(secs(3600));
    let world = World::new(&sim, kind >= 2, is_secure, &mut random, tally);
    sim.block_on(Box::pin(join(world.serve(), world.story(&mut random))));
    (world.device.stats().frames_sent, sim.now())
}

fn chosen_seeds() -> Option<Range<u64>> {
    let text = std::env::var("NETLOOM_STORM").ok()?;
    let number = |it: &str| it.parse().expect("NETLOOM_STORM is like 7 or 0..100");
    let seeds = match text.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&text)..number(&text) + 1,
    };
    assert!(!seeds.is_empty(), "NETLOOM_STORM holds no seed");
    Some(seeds)
}

#[test]
fn bodies_are_whole_or_fail_and_then_all_is_well() {
    blow(QUICK, false);
}

#[test]
fn the_same_holds_over_tls() {
    blow(QUICK_WITH_TLS, true);
}

fn blow(quick: Range<u64>, is_secure: bool) {
    let (seeds, tally) = (chosen_seeds().unwrap_or(quick), Tally::default());
    let fails = |seed: &u64| {
        let failed = catch_unwind(AssertUnwindSafe(|| run(*seed, is_secure, &tally))).is_err();
        if failed {
            println!("seed {seed} failed; to replay it:");
            println!("NETLOOM_STORM={seed} cargo test -p netloom-tests --test http_server storm");
        }
        failed
    };
    let failed: Vec<_> = seeds.clone().filter(fails).take(10).collect();
    assert!(failed.is_empty(), "these seeds failed: {failed:?}");

    let tally = tally.into_inner();
    println!("seeds {seeds:?}: {tally:#?}");
    if seeds == QUICK {
        assert_eq!(
            tally.len(),
            3 + weather::KINDS + routing::KINDS,
            "not everything has happened"
        );
    }
}

#[test]
fn a_seed_replays() {
    let [first, again] = [(); 2].map(|()| {
        let tally = Tally::default();
        (
            [false, true].map(|is_secure| run(1, is_secure, &tally)),
            tally,
        )
    });
    assert_eq!(first, again);
}
