//! Network namespaces, so that a test's devices and traffic touch nothing else.

use std::process::Command;
use std::{panic, thread};

use rustix::thread::{UnshareFlags, unshare_unsafe};

/// Runs `test` on a thread in a new network namespace, where only loopback exists and is up.
///
/// The sockets, threads and child processes that `test` makes are inside it too. It
/// needs root and iproute2, so the caller is an ignored test.
#[allow(unsafe_code)]
pub fn in_namespace<R: Send>(test: impl FnOnce() -> R + Send) -> R {
    let name = thread::current().name().unwrap_or("namespace").to_owned();
    thread::scope(|scope| {
        let inside = thread::Builder::new().name(name).spawn_scoped(scope, || {
            // SAFETY: only unsharing the descriptor table can break Rust's rules.
            unsafe { unshare_unsafe(UnshareFlags::NEWNET) }
                .expect("a network namespace needs root");
            ip("link set lo up");
            test()
        });
        inside
            .unwrap()
            .join()
            .unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}

/// Runs `ip` with these arguments, which are split at spaces, and returns what it printed.
#[track_caller]
pub fn ip(arguments: &str) -> String {
    let output = Command::new("ip")
        .args(arguments.split(' '))
        .output()
        .expect("iproute2 is installed");
    assert!(
        output.status.success(),
        "ip {arguments}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}
