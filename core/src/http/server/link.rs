//! A connection's transport, with deadlines on reading and writing.
//!
//! Nothing here sleeps. Whoever must wait for a time notes it with
//! [`Link::has_passed`], and the connection's one timer is set to the earliest.

use core::cell::Cell;
use core::net::SocketAddr;
use core::task::{Context, Poll, Waker};

use super::config::Millis;
use super::{Config, Control, Error};
use crate::chain::Source;
use crate::http::Status;
use crate::net::{self, Clock, ErrorKind, Transport};
use crate::sync::Notify;
use crate::time::Instant;

/// What a server's connections have in common.
#[derive(Debug)]
pub(super) struct Site<'a> {
    pub(super) config: Config,
    pub(super) control: &'a Control,
    pub(super) pool: Source<'a>,
    pub(super) started: Instant,
    /// The value of `Date`, if there is a wall clock.
    pub(super) date: Cell<Option<[u8; 29]>>,
    #[cfg(feature = "std")]
    pub(super) recycler: crate::sync::Recycler,
}

/// The part of a [`Clock`] that works as a trait object.
pub(super) trait Now {
    fn now(&self) -> Instant;
}

impl<C: Clock> Now for C {
    fn now(&self) -> Instant {
        Clock::now(self)
    }
}

/// How long one direction has waited since it last made enough progress.
#[derive(Default)]
struct Patience {
    /// When the present wait began.
    since: Cell<Option<Instant>>,
    waited_micros: Cell<u64>,
    moved: Cell<u32>,
    /// Whoever waits, who need not be the connection's own task.
    waker: Cell<Option<Waker>>,
}

impl Patience {
    fn reset(&self) {
        self.since.set(None);
        self.waited_micros.set(0);
        self.moved.set(0);
    }

    fn wake_unless(&self, own: &Waker) {
        if let Some(waker) = self.waker.take().filter(|waker| !waker.will_wake(own)) {
            waker.wake();
        }
    }
}

pub(super) struct Link<'a> {
    pub(super) transport: &'a dyn Transport,
    pub(super) site: &'a Site<'a>,
    pub(super) peer: Option<&'a SocketAddr>,
    clock: &'a dyn Now,
    /// The earliest time that anyone waits for.
    pub(super) alarm: Cell<Instant>,
    pub(super) sleepers: Notify,
    /// Once a write has failed or timed out, none is tried again.
    broken: Cell<Option<net::Error>>,
    flushing: Cell<bool>,
    reading: Patience,
    writing: Patience,
}

impl<'a> Link<'a> {
    pub(super) fn new(
        transport: &'a dyn Transport,
        site: &'a Site<'a>,
        clock: &'a dyn Now,
        peer: Option<&'a SocketAddr>,
    ) -> Self {
        Self {
            transport,
            site,
            peer,
            clock,
            alarm: Cell::new(Instant::MAX),
            sleepers: Notify::new(),
            broken: Cell::new(None),
            flushing: Cell::new(false),
            reading: Patience::default(),
            writing: Patience::default(),
        }
    }

    pub(super) fn now(&self) -> Instant {
        self.clock.now()
    }

    /// Whether `deadline` has come. If not, the connection is polled again when it does.
    pub(super) fn has_passed(&self, deadline: Instant) -> bool {
        self.has_passed_at(deadline, self.now())
    }

    pub(super) fn has_passed_at(&self, deadline: Instant, now: Instant) -> bool {
        if now < deadline {
            self.alarm.set(self.alarm.get().min(deadline));
        }
        now >= deadline
    }

    /// Has everyone who waits for a time look again. The caller polls its own task itself.
    pub(super) fn ring(&self, own: &Waker) {
        self.alarm.set(Instant::MAX);
        self.sleepers.notify_all();
        self.reading.wake_unless(own);
        self.writing.wake_unless(own);
    }

    /// Tells a writer whose waker the transport has forgotten that there is room.
    pub(super) fn wake_writer(&self, own: &Waker) {
        self.writing.wake_unless(own);
    }

    /// Runs `write` from the connection's task, which has bytes to write if `queued`.
    ///
    /// A writer with another waker may be waiting. The transport forgets that
    /// waker, so it is kept here, and woken once `write` has finished.
    pub(super) fn stand_in(
        &self,
        cx: &mut Context<'_>,
        queued: bool,
        write: impl FnOnce(&mut Context<'_>) -> Poll<Result<(), Error>>,
    ) -> Result<(), Error> {
        let (writer, busy) = (self.writing.waker.take(), queued || self.flushing.get());
        let written = write(cx);
        self.writing.waker.set(writer);
        if written?.is_ready() && busy {
            self.wake_writer(cx.waker());
        }
        Ok(())
    }

    pub(super) fn begin_request(&self) {
        self.reading.reset();
    }

    /// Reads body bytes, within the body timeout.
    pub(super) fn poll_read(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<usize, Error>> {
        let read = self.transport.poll_read(cx, buf);
        match self.pace(cx, &self.reading, self.site.config.body_timeout, read) {
            Some(read) => read.map_err(Error::from),
            None => Poll::Ready(Err(Error::new(
                Status::REQUEST_TIMEOUT,
                "the body came too slowly",
            ))),
        }
    }

    /// Writes, within the write timeout.
    pub(super) fn poll_write(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
    ) -> Poll<Result<usize, Error>> {
        self.check()?;
        let written = match self.transport.poll_write(cx, parts) {
            Poll::Ready(Ok(0)) => Poll::Ready(Err(ErrorKind::Closed.into())),
            written => written,
        };
        self.pace_write(cx, written)
    }

    /// Pushes out what the transport holds back, within the write timeout.
    pub(super) fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.check()?;
        if !self.transport.needs_flush() {
            return Poll::Ready(Ok(()));
        }
        let flushed = self.transport.poll_flush(cx).map_ok(|()| 0);
        // A flush with nothing to do must not end the wait of a write that is still blocked.
        if !self.flushing.replace(flushed.is_pending()) && flushed == Poll::Ready(Ok(0)) {
            return Poll::Ready(Ok(()));
        }
        self.pace_write(cx, flushed).map_ok(drop)
    }

    /// Closes the sending half, within the write timeout.
    pub(super) fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        let closed = self.transport.poll_shutdown(cx).map_ok(|()| 0);
        self.pace_write(cx, closed).map_ok(drop)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.broken.get().map_or(Ok(()), |error| Err(error.into()))
    }

    fn pace_write(
        &self,
        cx: &mut Context<'_>,
        outcome: Poll<Result<usize, net::Error>>,
    ) -> Poll<Result<usize, Error>> {
        let outcome = self.pace(cx, &self.writing, self.site.config.write_timeout, outcome);
        let outcome = outcome.unwrap_or(Poll::Ready(Err(ErrorKind::TimedOut.into())));
        outcome.map_err(|error| {
            self.broken.set(Some(error));
            error.into()
        })
    }

    /// Passes `outcome` on, or returns `None` if the peer has used up its time.
    ///
    /// Only time spent waiting counts, so a slow handler is not held against its client.
    fn pace(
        &self,
        cx: &mut Context<'_>,
        patience: &Patience,
        limit: Millis,
        outcome: Poll<Result<usize, net::Error>>,
    ) -> Option<Poll<Result<usize, net::Error>>> {
        let since = patience.since.take();
        if since.is_some() || outcome.is_pending() {
            let now = self.now();
            let mut waited = patience.waited_micros.get();
            if let Some(since) = since {
                waited += now.as_micros().saturating_sub(since.as_micros());
                patience.waited_micros.set(waited);
            }
            if outcome.is_pending() {
                let left = limit.as_micros().saturating_sub(waited);
                let deadline = Instant::from_micros(now.as_micros().saturating_add(left));
                if self.has_passed_at(deadline, now) {
                    return None;
                }
                patience.since.set(Some(now));
                patience.waker.set(Some(cx.waker().clone()));
            }
        }
        if let Poll::Ready(Ok(count)) = outcome {
            let count = u32::try_from(count).unwrap_or(u32::MAX);
            patience
                .moved
                .set(patience.moved.get().saturating_add(count));
            if patience.moved.get() >= self.site.config.min_progress {
                patience.reset();
            }
        }
        Some(outcome)
    }
}
