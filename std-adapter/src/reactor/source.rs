//! A non-blocking descriptor, and what is known of its readiness.
//!
//! Registration is edge-triggered, so nothing is re-armed. It happens when a
//! call first has to wait, with the reactor of the thread that waits.

use std::io;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker, ready};

use mio::unix::SourceFd;
use mio::{Interest, Token};
use nix::poll::{PollFd, PollFlags, PollTimeout};

use super::{Reactor, lock};

/// Calls in a row after which a task steps aside, so that a fast transfer starves no other.
const STREAK_LIMIT: u8 = 64;

#[cfg(target_os = "linux")]
const INTEREST: Interest = Interest::READABLE
    .add(Interest::WRITABLE)
    .add(Interest::PRIORITY);
#[cfg(not(target_os = "linux"))]
const INTEREST: Interest = Interest::READABLE.add(Interest::WRITABLE);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Direction {
    Read,
    Write,
    /// TCP's out-of-band byte.
    Urgent,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Level {
    /// Only a system call can tell.
    #[default]
    Unknown,
    /// An event came, and no call has been made since.
    Ready,
    /// A call would wait, and no event has come since.
    Blocked,
}

#[derive(Debug, Default)]
struct State {
    levels: [Level; 3],
    wakers: [Option<Waker>; 3],
    /// Counts events, so that one which comes during a call is not overwritten by its result.
    events: u32,
    streak: u8,
    /// Set by a FIN, an error or an urgent mark, past which a short read may have left something.
    irregular: bool,
    reactors: Vec<(Weak<Reactor>, Token)>,
}

#[derive(Debug, Default)]
pub(super) struct Readiness(Mutex<State>);

impl Readiness {
    pub(super) fn report(&self, event: &mio::event::Event, remote: bool, due: &mut Vec<Waker>) {
        let mut state = lock(&self.0);
        let ended = event.is_error() || event.is_read_closed();
        let urgent = ended || event.is_priority();
        // An urgent byte counts as readable though a read may wait, and another
        // thread may have taken the data between the event and this report.
        let certain = !remote && !event.is_priority() && state.reactors.len() == 1;
        state.events = state.events.wrapping_add(1);
        state.irregular |= urgent;

        let readable = event.is_readable() || ended;
        let writable = event.is_writable() || event.is_write_closed() || event.is_error();
        for (index, happened) in [readable, writable, urgent].into_iter().enumerate() {
            if happened {
                state.levels[index] = if certain {
                    Level::Ready
                } else {
                    Level::Unknown
                };
                due.extend(state.wakers[index].take());
            }
        }
    }
}

/// Leaves every reactor on drop, which must come before the descriptor closes.
#[derive(Debug)]
struct Registration {
    fd: RawFd,
    readiness: Arc<Readiness>,
}

impl Registration {
    fn join(&self, reactor: &Arc<Reactor>) -> io::Result<()> {
        // The same order of locks as the driver's: sources, then state.
        let mut sources = lock(&reactor.sources);
        let entry = sources.vacant_entry();
        let token = Token(entry.key());
        match reactor
            .registry
            .register(&mut SourceFd(&self.fd), token, INTEREST)
        {
            Ok(()) => {}
            // Two tasks that share the socket have raced to register it.
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Ok(()),
            Err(error) => return Err(error),
        }
        entry.insert(self.readiness.clone());
        let reactors = &mut lock(&self.readiness.0).reactors;
        reactors.retain(|(reactor, _)| reactor.strong_count() > 0);
        reactors.reserve_exact(1);
        reactors.push((Arc::downgrade(reactor), token));
        Ok(())
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let reactors = std::mem::take(&mut lock(&self.readiness.0).reactors);
        for (reactor, token) in reactors {
            if let Some(reactor) = reactor.upgrade() {
                let _ = reactor.registry.deregister(&mut SourceFd(&self.fd));
                lock(&reactor.sources).try_remove(token.0);
            }
        }
    }
}

/// A non-blocking descriptor whose calls can wait on a reactor.
#[derive(Debug)]
pub(crate) struct Source<T> {
    registration: Registration,
    io: T,
}

impl<T: AsFd> Source<T> {
    pub(crate) fn new(io: T) -> Self {
        let registration = Registration {
            fd: io.as_fd().as_raw_fd(),
            readiness: Arc::default(),
        };
        Self { registration, io }
    }

    pub(crate) fn get(&self) -> &T {
        &self.io
    }

    pub(crate) fn into_inner(self) -> T {
        self.io
    }

    /// Makes `call` once it would not wait, and again if a signal interrupts it.
    pub(crate) fn poll_io<R>(
        &self,
        cx: &mut Context<'_>,
        direction: Direction,
        call: impl FnMut(&T) -> io::Result<R>,
    ) -> Poll<io::Result<R>> {
        self.poll_draining(cx, direction, call, |_| false)
    }

    /// Like `poll_io`, where `drained` tells from the result that the next call would wait.
    pub(crate) fn poll_draining<R>(
        &self,
        cx: &mut Context<'_>,
        direction: Direction,
        mut call: impl FnMut(&T) -> io::Result<R>,
        drained: impl Fn(&R) -> bool,
    ) -> Poll<io::Result<R>> {
        // Linux reports room only once a third of the send buffer is free, which may be megabytes.
        // A writer that looks again at its deadline must find what a slow reader has made by then.
        let mut in_doubt = matches!(direction, Direction::Write);
        loop {
            let events = ready!(self.poll_unblocked(cx, direction, std::mem::take(&mut in_doubt)))?;
            match call(&self.io) {
                Ok(output) => {
                    if drained(&output) {
                        self.block(direction, events, false);
                    }
                    return Poll::Ready(Ok(output));
                }
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    self.block(direction, events, true);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Poll::Ready(Err(error)),
            }
        }
    }

    /// Ready when a call would not wait, which includes that it would fail.
    pub(crate) fn poll_ready(&self, cx: &mut Context<'_>, direction: Direction) -> Poll<()> {
        if lock(&self.registration.readiness.0).levels[direction as usize] == Level::Ready {
            return Poll::Ready(());
        }
        self.poll_probed(cx, direction)
    }

    /// Like `poll_ready`, but asks the kernel even after an event, for a descriptor that has copies.
    pub(crate) fn poll_probed(&self, cx: &mut Context<'_>, direction: Direction) -> Poll<()> {
        self.poll_io(cx, direction, |io| probe(io, direction))
            .map(drop)
    }

    /// From now on, no short read is taken to mean that nothing is left.
    pub(crate) fn distrust_short_reads(&self) {
        lock(&self.registration.readiness.0).irregular = true;
    }

    /// Ready with the count of events so far, once a call is worth making.
    fn poll_unblocked(
        &self,
        cx: &mut Context<'_>,
        direction: Direction,
        in_doubt: bool,
    ) -> Poll<io::Result<u32>> {
        let index = direction as usize;
        let readiness = &self.registration.readiness.0;
        let mut state = lock(readiness);
        if in_doubt || state.levels[index] != Level::Blocked {
            state.streak = (state.streak + 1) % STREAK_LIMIT;
            if state.streak == 0 {
                drop(state);
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            state.levels[index] = Level::Unknown;
            return Poll::Ready(Ok(state.events));
        }

        state.streak = 0;
        let _replaced = match &mut state.wakers[index] {
            Some(waker) if waker.will_wake(cx.waker()) => None,
            slot => slot.replace(cx.waker().clone()),
        };
        let mut state = Some(state);
        Reactor::with_current(|reactor| {
            let is_current = |(known, _): &(Weak<_>, _)| known.as_ptr() == Arc::as_ptr(reactor);
            let joined = state
                .take()
                .is_some_and(|state| state.reactors.iter().any(is_current));
            if joined {
                Ok(())
            } else {
                self.registration.join(reactor)
            }
        })??;
        Poll::Pending
    }

    fn block(&self, direction: Direction, events: u32, certain: bool) {
        let mut state = lock(&self.registration.readiness.0);
        if state.events == events && (certain || !state.irregular) {
            state.levels[direction as usize] = Level::Blocked;
        }
    }
}

/// Asks the kernel whether a call would wait, and fails with `WouldBlock` if so.
pub(crate) fn probe(io: &impl AsFd, direction: Direction) -> io::Result<()> {
    let flags = match direction {
        Direction::Read => PollFlags::POLLIN,
        Direction::Write => PollFlags::POLLOUT,
        Direction::Urgent => PollFlags::POLLPRI,
    };
    match nix::poll::poll(&mut [PollFd::new(io.as_fd(), flags)], PollTimeout::ZERO)? {
        0 => Err(io::ErrorKind::WouldBlock.into()),
        _ => Ok(()),
    }
}
