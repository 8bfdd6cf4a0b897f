//! The conformance suite on smoltcp in the simulator.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::rc::Rc;
use std::time::Duration;

use netloom::io::BlockOn;
use netloom_conformance::{Cable, DualStack, Faults, Fixture, SharedLink, SocketLimit, suite};
use netloom_smoltcp::sim::{Host, Link, Sim};
use netloom_smoltcp::{Config, Stack};
use netloom_tests::faults::Switches;

const SOCKETS: usize = 2;

struct Hosts<'s> {
    sim: &'s Sim<'s>,
    subject: Host<'s>,
    peer: Host<'s>,
    switches: Rc<Switches>,
}

impl<'s> Hosts<'s> {
    fn new(sim: &'s Sim<'s>, link: Link) -> Self {
        let switches = Rc::new(Switches::default());
        let theirs = switches.clone();
        sim.set_link(link);
        sim.lose_if(move |frame| frame.ip_packet().is_some_and(|packet| theirs.lose(packet)));
        let subject = sim
            .host()
            .tcp_sockets(SOCKETS)
            .udp_sockets(2)
            .buffers(2048, 2048)
            .add();
        let peer = sim.add_host();
        for host in [subject, peer] {
            // At this much loss, two minutes of silence do happen. Linux waits fifteen.
            let config = Config::new().timeout(Duration::from_secs(900));
            let config = config.address(host.ipv4(), 24).address(host.ipv6(), 64);
            host.configure(config).unwrap();
        }
        Self {
            sim,
            subject,
            peer,
            switches,
        }
    }
}

impl BlockOn for Hosts<'_> {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        println!("{:?}", self.sim);
        self.sim.block_on(future)
    }
}

impl<'s> Fixture for Hosts<'s> {
    type Subject = Stack<'s>;
    type Peer = Stack<'s>;

    fn subject(&self) -> &Stack<'s> {
        &self.subject
    }

    fn peer(&self) -> &Stack<'s> {
        &self.peer
    }

    fn ipv4(&self) -> [Ipv4Addr; 2] {
        [self.subject, self.peer].map(Host::ipv4)
    }

    fn sockets_in_use(&self) -> usize {
        let stats = self.subject.stats();
        stats.tcp_sockets + stats.udp_sockets + stats.backlog
    }

    fn patience(&self) -> Duration {
        Duration::from_secs(3 * 3600)
    }
}

impl DualStack for Hosts<'_> {
    fn ipv6(&self) -> [Ipv6Addr; 2] {
        [self.subject, self.peer].map(Host::ipv6)
    }
}

impl SharedLink for Hosts<'_> {
    fn broadcast(&self) -> Ipv4Addr {
        Ipv4Addr::new(10, 0, 0, 255)
    }
}

impl Faults for Hosts<'_> {
    fn set_silent(&self, silent: bool) {
        self.switches.silent.set(silent);
    }

    fn set_abandoning(&self, abandoning: bool) {
        self.switches.abandoning.set(abandoning);
    }
}

impl Cable for Hosts<'_> {
    fn set_link_up(&self, up: bool) {
        self.subject.set_link_up(up);
    }
}

impl SocketLimit for Hosts<'_> {
    fn limit_sockets(&self) -> usize {
        SOCKETS
    }
}

/// Three seeds, or as many as `NETLOOM_SEEDS` says.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("NETLOOM_SEEDS").map_or(3, |count| count.parse().unwrap())
}

macro_rules! suite_on {
    ($name:ident, $seeds:expr, $new:path, $link:expr) => {
        mod $name {
            use super::*;

            suite! {
                fixture: |check| for seed in $seeds {
                    check(&Hosts::new(&$new(seed), $link));
                },
                basics: staged,
                dual_stack: staged,
                shared_link: staged,
                faults: staged,
                cable: staged,
                socket_limit: staged,
            }
        }
    };
}

suite_on!(clean, 0..1, Sim::new, Link::new());
suite_on!(without_ethernet, 0..1, Sim::without_ethernet, Link::new());
suite_on!(lossy, seeds(), Sim::new, Link::new().loss(0.1));
suite_on!(
    unruly,
    seeds(),
    Sim::new,
    Link::new()
        .bandwidth(1_000_000)
        .duplication(0.05)
        .reordering(0.1)
        .corruption(0.03)
);
