//! The conformance suite between smoltcp and the Linux kernel, with each in turn under test.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::os::fd::AsRawFd;
use std::process::Command;
use std::rc::Rc;
use std::{env, thread};

use netloom::io::BlockOn;
use netloom::net::Clock;
use netloom::time::Instant;
use netloom_conformance::{Cable, DualStack, Faults, Fixture, SharedLink, SocketLimit, suite};
use netloom_smoltcp::tap::{OsEntropy, Tap, TapBoard};
use netloom_smoltcp::{Config, Memory, Runner, Stack, UdpSockets};
use netloom_std::Os;
use netloom_tests::faults::{Faulty, Switches};
use netloom_tests::namespace::{in_namespace, ip};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

const SMOLTCP: (Ipv4Addr, Ipv6Addr) = (
    Ipv4Addr::new(10, 9, 0, 2),
    Ipv6Addr::new(0xfd09, 0, 0, 0, 0, 0, 0, 2),
);
const KERNEL: (Ipv4Addr, Ipv6Addr) = (
    Ipv4Addr::new(10, 9, 0, 1),
    Ipv6Addr::new(0xfd09, 0, 0, 0, 0, 0, 0, 1),
);

/// Both ends of a TAP device. `KERNEL_TESTED` says which is the subject.
struct Ends<'a, const KERNEL_TESTED: bool> {
    stack: Stack<'a>,
    runner: Runner<'a, Faulty<Tap>, TapBoard>,
    switches: Rc<Switches>,
}

/// Whether this process runs nothing but the current test. If not, has another one pass it.
///
/// Until a parallel test's `ip` had started, it would hold open the sockets that this one
/// closes. And the limit on descriptors is the whole process's.
fn is_alone() -> bool {
    if env::var_os("NETLOOM_ALONE").is_some() {
        return true;
    }
    let output = Command::new(env::current_exe().unwrap())
        .args(["--ignored", "--exact", thread::current().name().unwrap()])
        .env("NETLOOM_ALONE", "1")
        .output()
        .unwrap();
    let [report, errors] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(
        output.status.success() && report.contains("1 passed"),
        "{}: {report}{errors}",
        output.status
    );
    false
}

fn with_ends<const KERNEL_TESTED: bool, const SOCKETS: usize>(test: fn(&Ends<'_, KERNEL_TESTED>)) {
    if !is_alone() {
        return;
    }
    in_namespace(|| {
        let tap = Tap::open("tap0").unwrap();
        tap.add_kernel_address(KERNEL.0.into(), 24).unwrap();
        tap.add_kernel_address(KERNEL.1.into(), 64).unwrap();
        ip("route add 224.0.0.0/4 dev tap0");
        let (board, mut entropy, switches) = (tap.board(), OsEntropy, Rc::new(Switches::default()));
        let mut memory = Memory::<SOCKETS, 8192, 8192, UdpSockets<2>>::new();
        let config = Config::new().address(SMOLTCP.0, 24).address(SMOLTCP.1, 64);
        let device = Faulty(tap, switches.clone());
        let (stack, runner) =
            Stack::new(&mut memory, device, &board, &mut entropy, config).unwrap();
        test(&Ends {
            stack,
            runner,
            switches,
        });
    });
}

impl<const K: bool> BlockOn for Ends<'_, K> {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        self.runner.block_on(future)
    }
}

impl<'a> Fixture for Ends<'a, false> {
    type Subject = Stack<'a>;
    type Peer = Os;

    fn subject(&self) -> &Stack<'a> {
        &self.stack
    }

    fn peer(&self) -> &Os {
        &Os
    }

    fn ipv4(&self) -> [Ipv4Addr; 2] {
        [SMOLTCP.0, KERNEL.0]
    }

    fn sockets_in_use(&self) -> usize {
        let stats = self.stack.stats();
        stats.tcp_sockets + stats.udp_sockets + stats.backlog
    }
}

impl<'a> Fixture for Ends<'a, true> {
    type Subject = Os;
    type Peer = Stack<'a>;

    fn subject(&self) -> &Os {
        &Os
    }

    fn peer(&self) -> &Stack<'a> {
        &self.stack
    }

    fn ipv4(&self) -> [Ipv4Addr; 2] {
        [KERNEL.0, SMOLTCP.0]
    }

    /// The sockets of this namespace that have an inode, and so a descriptor.
    fn sockets_in_use(&self) -> usize {
        let table = |name| fs::read_to_string(format!("/proc/thread-self/net/{name}")).unwrap();
        let held = |row: &&str| row.split_whitespace().nth(9) != Some("0");
        ["tcp", "tcp6", "udp", "udp6"]
            .map(|name| table(name).lines().skip(1).filter(held).count())
            .iter()
            .sum()
    }
}

impl<const K: bool> DualStack for Ends<'_, K>
where
    Self: Fixture,
{
    fn ipv6(&self) -> [Ipv6Addr; 2] {
        if K {
            [KERNEL.1, SMOLTCP.1]
        } else {
            [SMOLTCP.1, KERNEL.1]
        }
    }
}

impl<const K: bool> SharedLink for Ends<'_, K>
where
    Self: Fixture,
{
    fn broadcast(&self) -> Ipv4Addr {
        Ipv4Addr::new(10, 9, 0, 255)
    }
}

impl<const K: bool> Faults for Ends<'_, K>
where
    Self: Fixture,
{
    fn set_silent(&self, silent: bool) {
        self.switches.silent.set(silent);
    }

    fn set_abandoning(&self, abandoning: bool) {
        self.switches.abandoning.set(abandoning);
    }
}

impl Cable for Ends<'_, false> {
    fn set_link_up(&self, up: bool) {
        self.switches.unplugged.set(!up);
    }
}

impl Cable for Ends<'_, true> {
    fn set_link_up(&self, up: bool) {
        ip(if up {
            "link set tap0 up"
        } else {
            "link set tap0 down"
        });
    }
}

impl SocketLimit for Ends<'_, false> {
    fn limit_sockets(&self) -> usize {
        2
    }
}

impl SocketLimit for Ends<'_, true> {
    fn limit_sockets(&self) -> usize {
        // The first wait makes the reactor open its own descriptors.
        let _ = embassy_futures::poll_once(Clock::sleep_until(&Os, Instant::MAX));
        // The limit is on numbers, so this finds the two lowest that are free.
        let [_, second] = [(); 2].map(|()| File::open("/dev/null").unwrap());
        let current = Some(second.as_raw_fd() as u64 + 1);
        setrlimit(
            Resource::Nofile,
            Rlimit {
                current,
                ..getrlimit(Resource::Nofile)
            },
        )
        .unwrap();
        2
    }
}

macro_rules! suite_on {
    ($name:ident, $kernel_tested:literal, $sockets:literal) => {
        mod $name {
            use super::*;

            suite! {
                fixture: |check| with_ends::<$kernel_tested, $sockets>(|ends| check(ends)),
                #[ignore = "needs root"] basics: staged,
                #[ignore = "needs root"] dual_stack: staged,
                #[ignore = "needs root"] shared_link: staged,
                #[ignore = "needs root"] faults: staged,
                #[ignore = "needs root"] cable: staged,
                #[ignore = "needs root"] socket_limit: staged,
            }
        }
    };
}

suite_on!(smoltcp, false, 2);
suite_on!(kernel, true, 16);
