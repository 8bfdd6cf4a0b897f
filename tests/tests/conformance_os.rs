//! The conformance suite on OS sockets over loopback, which needs no privilege.

#![cfg(target_os = "linux")]

use std::fs;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::{Mutex, MutexGuard, PoisonError};

use netloom::io::BlockOn;
use netloom_conformance::{DualStack, Fixture, suite};
use netloom_std::Os;

/// Descriptors are counted for the whole process, so there is one of these at a time.
struct Loopback(#[allow(dead_code, reason = "it is held")] MutexGuard<'static, ()>);

impl Loopback {
    fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        Self(TURN.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl BlockOn for Loopback {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        netloom_std::block_on(future)
    }
}

impl Fixture for Loopback {
    type Subject = Os;
    type Peer = Os;

    fn subject(&self) -> &Os {
        &Os
    }

    fn peer(&self) -> &Os {
        &Os
    }

    fn ipv4(&self) -> [Ipv4Addr; 2] {
        [Ipv4Addr::LOCALHOST; 2]
    }

    fn sockets_in_use(&self) -> usize {
        let targets = fs::read_dir("/proc/self/fd")
            .unwrap()
            .flat_map(|fd| fs::read_link(fd?.path()));
        targets
            .filter(|target| target.to_string_lossy().starts_with("socket:"))
            .count()
    }
}

impl DualStack for Loopback {
    fn ipv6(&self) -> [Ipv6Addr; 2] {
        [Ipv6Addr::LOCALHOST; 2]
    }
}

// What loopback cannot stage, conformance_tap.rs stages for this adapter.
suite! {
    fixture: |check| check(&Loopback::new()),
    basics: staged,
    #[ignore = "needs ::1, which many containers lack"]
    dual_stack: staged,
    shared_link: impossible("loopback has one host and no multicast"),
    faults: impossible("loopback loses nothing"),
    cable: impossible("loopback has no cable"),
    socket_limit: impossible("both sides share one limit on descriptors"),
}
