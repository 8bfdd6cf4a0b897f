//! What depends on the state of the whole process: signals, limits and inherited descriptors.
//!
//! Each test runs itself again in a process of its own.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::fs::File;
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};
use std::time::Duration;

use embassy_futures::join::join;
use embedded_io_async::{Read, Write};
use netloom::net::{Clock, ErrorKind, Tcp};
use netloom_std::{Descriptor, Os, TcpListener, UnixStream, block_on, socket};
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigHandler, Signal, signal};

/// Whether this is the test's own process. If not, runs that through `sh`, after `prelude`.
fn is_alone(prelude: &str, stdin: Stdio) -> bool {
    if std::env::var_os("NETLOOM_ALONE").is_some() {
        return true;
    }
    let output = Command::new("sh")
        .args(["-c", &format!("{prelude} exec \"$@\""), "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .env("NETLOOM_ALONE", "1")
        .stdin(stdin)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        report.contains("ok. 1 passed"),
        "{}: {report}",
        output.status
    );
    false
}

#[test]
fn writing_to_a_closed_peer_raises_no_sigpipe() {
    if is_alone("", Stdio::null()) {
        // SAFETY: the default action is no handler.
        unsafe { signal(Signal::SIGPIPE, SigHandler::SigDfl) }.unwrap();
        let mut socket = UnixStream::pair().unwrap().0;
        let mut pipe = Descriptor::new(std::io::pipe().unwrap().1).unwrap();
        assert_eq!(
            block_on(socket.write(b"x")).unwrap_err().kind(),
            ErrorKind::Reset
        );
        let error = block_on(pipe.write(b"x")).unwrap_err();
        assert_eq!(error.raw_os_error(), Some(nix::libc::EPIPE));
    }
}

#[test]
fn signals_interrupt_nothing() {
    extern "C" fn ignore(_: i32) {}

    if is_alone("", Stdio::null()) {
        // SAFETY: the handler does nothing.
        unsafe { signal(Signal::SIGUSR1, SigHandler::Handler(ignore)) }.unwrap();
        let (mut left, mut right) = UnixStream::pair().unwrap();
        let reader = std::thread::spawn(move || block_on(right.read(&mut [0; 4])));
        for _ in 0..20 {
            let thread = std::os::unix::thread::JoinHandleExt::as_pthread_t(&reader);
            // SAFETY: the thread has not been joined.
            unsafe { nix::libc::pthread_kill(thread, nix::libc::SIGUSR1) };
            std::thread::sleep(Duration::from_millis(1));
        }
        block_on(left.write_all(b"x")).unwrap();
        assert_eq!(reader.join().unwrap(), Ok(1));
    }
}

#[test]
fn accepting_backs_off_without_descriptors_and_recovers() {
    if is_alone("", Stdio::null()) {
        setrlimit(Resource::RLIMIT_NOFILE, 64, 64).unwrap();
        let mut listener = Os.listen("127.0.0.1:0".parse().unwrap(), 4).unwrap();
        block_on(async {
            let address = listener.local_addr().unwrap();
            let mut hoard: Vec<_> = std::iter::from_fn(|| File::open("/dev/null").ok()).collect();
            let pause = Duration::from_millis(120);
            assert!(
                Os.timeout(pause, listener.accept()).await.is_err(),
                "nobody waits, so nothing fails"
            );
            assert_eq!(
                Os.connect(address).await.unwrap_err().kind(),
                ErrorKind::OutOfSockets
            );

            hoard.pop();
            let _client = Os.connect(address).await.unwrap();
            let (failures, start) = (Cell::new(0), Os.now());
            let accept = async {
                while let Err(error) = listener.accept().await {
                    assert_eq!(error.kind(), ErrorKind::OutOfSockets);
                    failures.set(failures.get() + 1);
                }
            };
            join(accept, async {
                while failures.get() < 3 {
                    Os.sleep(pause).await;
                }
                drop(hoard);
            })
            .await;
            let pauses = (Os.now() - start).as_millis() / 50;
            assert!(failures.get() <= pauses + 1, "{failures:?} in {pauses}");
        });
    }
}

#[test]
fn an_activated_socket_is_adopted() {
    let listener = OwnedFd::from(std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    if is_alone(
        "exec 3<&0 </dev/null; export LISTEN_PID=$$ LISTEN_FDS=1;",
        listener.into(),
    ) {
        let [inherited] = socket::activated().unwrap().try_into().unwrap();
        let mut listener = TcpListener::adopt(inherited).unwrap();
        let client = block_on(Os.connect(listener.local_addr().unwrap())).unwrap();
        assert_eq!(
            Ok(block_on(listener.accept()).unwrap().1),
            client.local_addr()
        );
    } else {
        assert!(socket::activated().unwrap().is_empty());
    }
}
