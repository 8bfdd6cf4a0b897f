//! Sleeping in poll(2) until a frame, a deadline or a wake.

use core::sync::atomic::Ordering::{AcqRel, Acquire};
use core::sync::atomic::{AtomicBool, AtomicU8};
use core::task::Waker;
use core::time::Duration;
use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::task::Wake;

use netloom::time::Instant;
use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};

use crate::{Board, TimeSource};

const AWAKE: u8 = 0;
const WOKEN: u8 = 1;
const ASLEEP: u8 = 2;

/// What the device and its board share.
#[derive(Debug)]
pub(super) struct Line {
    pub(super) tun: File,
    /// Whether the interface has been deleted, after which its descriptor is always ready.
    pub(super) gone: AtomicBool,
    signal: Arc<Signal>,
    start: std::time::Instant,
}

impl Line {
    pub(super) fn new(tun: File) -> io::Result<Self> {
        let event = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        Ok(Self {
            tun,
            gone: AtomicBool::new(false),
            signal: Arc::new(Signal {
                state: AtomicU8::new(AWAKE),
                event,
            }),
            start: std::time::Instant::now(),
        })
    }
}

#[derive(Debug)]
struct Signal {
    state: AtomicU8,
    event: OwnedFd,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    /// Costs a system call only if the board is asleep.
    fn wake_by_ref(self: &Arc<Self>) {
        if self.state.swap(WOKEN, AcqRel) == ASLEEP {
            let _ = rustix::io::write(&self.event, &1u64.to_ne_bytes());
        }
    }
}

/// The clock and the sleep that go with a [`Tap`](super::Tap). Any thread may wake it.
#[derive(Debug)]
pub struct TapBoard(pub(super) Arc<Line>);

impl TimeSource for TapBoard {
    fn uptime(&self) -> Instant {
        Instant::ZERO + self.0.start.elapsed()
    }
}

impl Board for TapBoard {
    fn waker(&self) -> Waker {
        self.0.signal.clone().into()
    }

    fn idle(&self, deadline: Instant) {
        let Line {
            tun, gone, signal, ..
        } = &*self.0;
        let wait = deadline - self.uptime();
        if wait > Duration::ZERO && signal.state.swap(ASLEEP, AcqRel) != WOKEN {
            let mut fds = [
                PollFd::new(&signal.event, PollFlags::IN),
                PollFd::new(tun, PollFlags::IN),
            ];
            let watched = if gone.load(Acquire) { 1 } else { 2 };
            let timeout = Timespec::try_from(wait)
                .ok()
                .filter(|_| deadline != Instant::MAX);
            // An error is a signal or a lack of memory. Either way the caller looks again.
            let _ = poll(&mut fds[..watched], timeout.as_ref());
            if !fds[0].revents().is_empty() {
                let _ = rustix::io::read(&signal.event, &mut [0; 8]);
            }
        }
        signal.state.swap(AWAKE, AcqRel);
    }
}
