//! Ends a reactor's sleep when its next timer is due.
//!
//! A timeout on each `epoll_wait` has the kernel set and cancel a timer each time.
//! A timerfd is set again only to go off sooner, which a busy thread seldom needs.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use netloom::time::Instant;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

const TOKEN: mio::Token = mio::Token(usize::MAX - 1);
/// Later than this is never. It is as far as a 32-bit `time_t` goes.
const NEVER: Instant = Instant::from_secs(i32::MAX as u64);

pub(super) struct Chime {
    timer: TimerFd,
    set_for: Instant,
}

impl Chime {
    pub(super) fn new(registry: &mio::Registry) -> io::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?;
        // Each expiry is an edge, so it is never read.
        let source = &mut mio::unix::SourceFd(&timer.as_fd().as_raw_fd());
        registry.register(source, TOKEN, mio::Interest::READABLE)?;
        let set_for = NEVER;
        Ok(Self { timer, set_for })
    }

    /// Has it ring by `deadline`, and returns whether it will.
    pub(super) fn set(&mut self, deadline: Instant) -> bool {
        if deadline < self.set_for {
            // Zero would disarm it.
            let time = Duration::from_micros(deadline.as_micros().max(1));
            let flags = TimerSetTimeFlags::TFD_TIMER_ABSTIME;
            if self
                .timer
                .set(Expiration::OneShot(time.into()), flags)
                .is_err()
            {
                return false;
            }
            self.set_for = deadline;
        }
        true
    }

    /// Notes an event that may be its own.
    pub(super) fn report(&mut self, token: mio::Token) {
        if token == TOKEN {
            self.set_for = NEVER;
        }
    }
}
