//! The bytes of a connection, or of one of its streams, with deadlines on reading and writing.
//!
//! Nothing here sleeps. Whoever must wait for a time notes it with
//! [`Channel::has_passed`], and the channel's one timer is set to the earliest.

use core::cell::{Cell, OnceCell};
use core::net::SocketAddr;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

use super::site::Site;
use crate::chain::{Alloc, Block};
use crate::http::Status;
use crate::http::server::Error;
use crate::http::server::error::Failure;
use crate::net::{self, Clock, ErrorKind, Transport};
use crate::sync::Notify;
use crate::time::Instant;
use crate::time::millis::Millis;
#[cfg(feature = "embedded-tls")]
use crate::tls::Loan;

/// The part of a [`Clock`] that works as a trait object.
pub(crate) trait Now {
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
    /// Between waits, their total. During one, when it would have begun had it been the only one.
    micros: Cell<u64>,
    waiting: Cell<bool>,
    moved: Cell<u32>,
    /// Whoever waits, who need not be the connection's own task.
    waker: Cell<Option<Waker>>,
}

impl Patience {
    fn reset(&self) {
        self.micros.set(0);
        self.waiting.set(false);
        self.moved.set(0);
    }

    fn wake_unless(&self, own: &Waker) {
        if let Some(waker) = self.waker.take().filter(|waker| !waker.will_wake(own)) {
            waker.wake();
        }
    }
}

pub(crate) struct Channel<'a> {
    pub(crate) transport: &'a dyn Transport,
    pub(crate) site: &'a Site<'a>,
    pub(crate) peer: Option<&'a SocketAddr>,
    clock: &'a dyn Now,
    /// The earliest time that anyone waits for.
    alarm: Cell<Instant>,
    pub(crate) sleepers: Notify,
    /// Why the connection has to be reset. Once that is so, no write is tried again.
    broken: OnceCell<Error>,
    flushing: Cell<bool>,
    reading: Patience,
    writing: Patience,
    /// Since when TLS has held a shared buffer to wait for the rest of a record.
    #[cfg(feature = "embedded-tls")]
    stalled: Cell<Option<Instant>>,
}

impl<'a> Channel<'a> {
    pub(crate) fn new(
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
            broken: OnceCell::new(),
            flushing: Cell::new(false),
            reading: Patience::default(),
            writing: Patience::default(),
            #[cfg(feature = "embedded-tls")]
            stalled: Cell::new(None),
        }
    }

    pub(crate) fn now(&self) -> Instant {
        self.clock.now()
    }

    /// Whether `deadline` has come. If not, the connection is polled again when it does.
    pub(crate) fn has_passed(&self, deadline: Instant) -> bool {
        self.has_passed_at(deadline, self.now())
    }

    pub(crate) fn has_passed_at(&self, deadline: Instant, now: Instant) -> bool {
        if now < deadline {
            self.alarm.set(self.alarm.get().min(deadline));
        }
        now >= deadline
    }

    /// Polls the channel's `task`, with one timer that is set again only to go off sooner.
    pub(crate) fn poll_task<T: Future>(
        &self,
        cx: &mut Context<'_>,
        mut task: Pin<&mut impl Future<Output = ()>>,
        (mut timer, armed): (Pin<&mut Option<T>>, &mut Instant),
        sleep_until: impl Fn(Instant) -> T,
    ) -> Poll<Result<(), Error>> {
        while task.as_mut().poll(cx).is_pending() {
            if self.alarm.get() < *armed {
                *armed = self.alarm.get();
                timer.set(Some(sleep_until(*armed)));
            }
            ready!((timer.as_mut().as_pin_mut()).map_or(Poll::Pending, |timer| timer.poll(cx)));
            timer.set(None);
            *armed = Instant::MAX;
            self.ring(cx.waker());
        }
        Poll::Ready(Ok(self.check()?))
    }

    /// Has everyone who waits for a time look again. The caller polls its own task itself.
    fn ring(&self, own: &Waker) {
        self.alarm.set(Instant::MAX);
        self.sleepers.notify_all();
        self.reading.wake_unless(own);
        self.writing.wake_unless(own);
    }

    /// Tells a writer whose waker the transport has forgotten that there is room.
    pub(crate) fn wake_writer(&self, own: &Waker) {
        self.writing.wake_unless(own);
    }

    /// Runs `write` from the connection's task, which has bytes to write if `queued`.
    ///
    /// A writer with another waker may be waiting. The transport forgets that
    /// waker, so it is kept here, and woken once `write` has finished.
    pub(crate) fn stand_in<E>(
        &self,
        cx: &mut Context<'_>,
        queued: bool,
        write: impl FnOnce(&mut Context<'_>) -> Poll<Result<(), E>>,
    ) -> Result<(), E> {
        let (writer, busy) = (self.writing.waker.take(), queued || self.flushing.get());
        let written = write(cx);
        self.writing.waker.set(writer);
        if written?.is_ready() && busy {
            self.wake_writer(cx.waker());
        }
        Ok(())
    }

    /// Waits for a block as long as for a head, from `since` on, and then breaks off.
    pub(crate) fn poll_block<'p>(
        &self,
        cx: &mut Context<'_>,
        alloc: Pin<&mut Alloc<'p>>,
        since: Instant,
    ) -> Poll<Option<Block<'p>>> {
        const STARVED: Error =
            Error::new(Status::SERVICE_UNAVAILABLE, "the pool had no free block");

        match alloc.poll(cx) {
            Poll::Pending if self.has_passed(self.site.config.head_timeout.after(since)) => {
                self.break_off(&STARVED);
                Poll::Ready(None)
            }
            polled => polled.map(Some),
        }
    }

    pub(crate) fn begin_request(&self) {
        self.site.control.count_request();
        self.reading.reset();
        #[cfg(feature = "embedded-tls")]
        self.stalled.set(None);
    }

    /// Reads body bytes, within the body timeout.
    pub(crate) fn poll_read(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<usize, Error>> {
        const TOO_SLOW: Error = Error::new(Status::REQUEST_TIMEOUT, "the body came too slowly");
        let read = self.transport.poll_read(cx, buf)?;
        match self.is_too_slow(cx, &self.reading, self.site.config.body_timeout, read) {
            true => Poll::Ready(Err(TOO_SLOW)),
            false => read.map(Ok),
        }
    }

    /// Reads with no deadline, from a client that may be silent for long.
    pub(crate) fn poll_read_idly(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<usize, net::Error>> {
        let read = self.transport.poll_read(cx, buf);
        #[cfg(feature = "embedded-tls")]
        {
            let stalled = self.stalled.take();
            if self.transport.get::<Loan>().is_none() {
                return read;
            }
            // Waiting in this way lets TLS give its buffer back, as the next read may be far off.
            match (&read, self.transport.poll_readable(cx)) {
                (Poll::Ready(_), _) => {}
                (_, Poll::Ready(())) => return self.transport.poll_read(cx, buf),
                _ => {
                    self.stalled.set(stalled);
                    self.reading.waker.set(Some(cx.waker().clone()));
                    if self.is_in_the_way(self.now()) {
                        return Poll::Ready(Err(ErrorKind::TimedOut.into()));
                    }
                }
            }
        }
        read
    }

    /// Lets TLS give its buffer back, on a connection that may never be read again. Nobody may be reading.
    #[cfg(feature = "embedded-tls")]
    pub(crate) fn rest(&self) {
        if self.transport.get::<Loan>().is_some() {
            let cx = &mut Context::from_waker(Waker::noop());
            let _ = self.transport.poll_readable(cx);
        }
    }

    /// Whether it has stalled in a record of TLS, in a buffer that another connection needs.
    #[cfg(feature = "embedded-tls")]
    pub(crate) fn is_in_the_way(&self, now: Instant) -> bool {
        let (loan, stalled) = (self.transport.get::<Loan>(), self.stalled.take());
        let grace = self.site.config.silent_grace;
        match loan {
            None => false,
            // A write has a timeout of its own, but may leave half a record behind when it ends.
            Some(Loan::Sending) => {
                self.has_passed_at(grace.after(now), now);
                false
            }
            Some(Loan::Held | Loan::Wanted) => {
                let since = stalled.unwrap_or(now);
                self.stalled.set(Some(since));
                loan == Some(&Loan::Wanted) && self.has_passed_at(grace.after(since), now)
            }
        }
    }

    /// Writes, within the write timeout.
    pub(crate) fn poll_write(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
    ) -> Poll<Result<usize, Failure<'_>>> {
        self.check()?;
        match self.transport.poll_write(cx, parts) {
            Poll::Ready(Ok(0)) => Poll::Ready(Err(self.fail(ErrorKind::Closed.into()))),
            written => self.pace_write(cx, written),
        }
    }

    /// Pushes out what the transport holds back, within the write timeout.
    pub(crate) fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Failure<'_>>> {
        self.check()?;
        if !self.transport.needs_flush() {
            return Poll::Ready(Ok(()));
        }
        let flushed = self.transport.poll_flush(cx);
        // A flush with nothing to do must not end the wait of a write that is still blocked.
        if !self.flushing.replace(flushed.is_pending()) && matches!(flushed, Poll::Ready(Ok(()))) {
            return Poll::Ready(Ok(()));
        }
        self.pace_write(cx, flushed.map_ok(|()| 0)).map_ok(drop)
    }

    /// Closes the sending half, within the write timeout. Says whether it could.
    pub(crate) fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<bool> {
        match self.transport.poll_shutdown(cx) {
            Poll::Pending if !self.is_write_too_slow(cx, Poll::Pending) => Poll::Pending,
            closed => Poll::Ready(matches!(closed, Poll::Ready(Ok(())))),
        }
    }

    /// Marks the connection as one to reset, and returns the first reason for that.
    pub(crate) fn break_off(&self, error: &Error) -> Failure<'_> {
        Failure(self.broken.get_or_init(|| *error))
    }

    /// The same for an error of the transport.
    pub(crate) fn fail(&self, error: net::Error) -> Failure<'_> {
        self.break_off(&error.into())
    }

    pub(crate) fn check(&self) -> Result<(), Failure<'_>> {
        self.broken.get().map(Failure).map_or(Ok(()), Err)
    }

    fn pace_write(
        &self,
        cx: &mut Context<'_>,
        outcome: Poll<Result<usize, net::Error>>,
    ) -> Poll<Result<usize, Failure<'_>>> {
        let written = outcome.map_err(|error| self.fail(error))?;
        match self.is_write_too_slow(cx, written) {
            true => Poll::Ready(Err(self.fail(ErrorKind::TimedOut.into()))),
            false => written.map(Ok),
        }
    }

    fn is_write_too_slow(&self, cx: &Context<'_>, moved: Poll<usize>) -> bool {
        self.is_too_slow(cx, &self.writing, self.site.config.write_timeout, moved)
    }

    /// Notes what a call has moved, and says whether the peer has used up its time.
    ///
    /// Only time spent waiting counts, so a slow handler is not held against its client.
    fn is_too_slow(
        &self,
        cx: &Context<'_>,
        patience: &Patience,
        limit: Millis,
        moved: Poll<usize>,
    ) -> bool {
        if patience.waiting.replace(moved.is_pending()) != moved.is_pending() {
            let now = self.now().as_micros();
            patience
                .micros
                .set(now.saturating_sub(patience.micros.get()));
        }
        let Poll::Ready(count) = moved else {
            patience.waker.set(Some(cx.waker().clone()));
            return self.has_passed(limit.after(Instant::from_micros(patience.micros.get())));
        };
        let count = u32::try_from(count).unwrap_or(u32::MAX);
        patience.moved.update(|moved| moved.saturating_add(count));
        if patience.moved.get() >= self.site.config.min_progress {
            patience.reset();
        }
        false
    }
}
