//! A connection whose far end follows a script, on a virtual clock.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker, ready};
use std::time::Duration;

use netloom::net::{Clock, Error, Transport};
use netloom::time::Instant;

/// Milliseconds.
pub const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Seconds.
pub const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// What the demo sends from `/bytes`.
pub fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|index| (index % 251) as u8).collect()
}

/// A peer that sends given bytes at given times, and keeps what it is sent. It is the clock too.
#[derive(Debug, Default)]
pub struct Script {
    /// An empty piece is the end of the stream.
    input: RefCell<VecDeque<(Instant, Vec<u8>)>>,
    written_until: Instant,
    writes: RefCell<Vec<(Instant, Vec<u8>)>>,
    /// The most that a write takes, and the time before the next may follow.
    throttle: Option<(usize, Duration)>,
    writable_at: Cell<Instant>,
    unix_start: Option<Duration>,
    now: Cell<Instant>,
    alarms: RefCell<Vec<(Instant, Waker)>>,
}

impl Script {
    /// A peer that says nothing and reads everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sends `bytes`, which no read joins with those of another call.
    pub fn send(self, bytes: impl AsRef<[u8]>) -> Self {
        self.send_cut(bytes, usize::MAX)
    }

    /// Sends `bytes` in pieces of `size`.
    pub fn send_cut(mut self, bytes: impl AsRef<[u8]>, size: usize) -> Self {
        let time = self.written_until;
        let pieces = bytes
            .as_ref()
            .chunks(size)
            .map(|piece| (time, piece.to_vec()));
        self.input.get_mut().extend(pieces);
        self
    }

    /// Lets time pass before the next step.
    pub fn wait(mut self, duration: Duration) -> Self {
        self.written_until += duration;
        self
    }

    /// Closes the sending half.
    pub fn close(mut self) -> Self {
        self.input
            .get_mut()
            .push_back((self.written_until, Vec::new()));
        self
    }

    /// Reads only `bytes` in each `period`.
    pub fn throttle(mut self, bytes: usize, period: Duration) -> Self {
        self.throttle = Some((bytes, period));
        self
    }

    /// Gives the clock a wall time, which starts at `seconds` since the Unix epoch.
    pub fn wall_clock(mut self, seconds: u64) -> Self {
        self.unix_start = Some(Duration::from_secs(seconds));
        self
    }

    /// Each write's time and bytes.
    pub fn writes(&self) -> Vec<(Duration, Vec<u8>)> {
        let writes = self.writes.borrow();
        writes
            .iter()
            .map(|(time, bytes)| (*time - Instant::ZERO, bytes.clone()))
            .collect()
    }

    /// All that was written.
    pub fn output(&self) -> Vec<u8> {
        self.writes
            .borrow()
            .iter()
            .flat_map(|write| &write.1)
            .copied()
            .collect()
    }

    /// How much virtual time has passed.
    pub fn elapsed(&self) -> Duration {
        self.now.get() - Instant::ZERO
    }

    /// Runs `future`, polling it only when it is woken.
    ///
    /// # Panics
    ///
    /// If nothing can ever wake it, or it spins.
    pub fn run<F: Future>(&self, future: F) -> F::Output {
        struct Woken(AtomicBool);

        impl Wake for Woken {
            fn wake(self: Arc<Self>) {
                self.0.store(true, Relaxed);
            }
        }

        let woken = Arc::new(Woken(AtomicBool::new(true)));
        let waker = Waker::from(woken.clone());
        let mut future = pin!(future);
        let mut spins = 0;
        loop {
            if woken.0.swap(false, Relaxed) {
                spins += 1;
                assert!(spins < 100_000, "the future spins at {:?}", self.elapsed());
                match future.as_mut().poll(&mut Context::from_waker(&waker)) {
                    Poll::Ready(output) => return output,
                    Poll::Pending => continue,
                }
            }
            let mut alarms = self.alarms.borrow_mut();
            let next = alarms.iter().map(|alarm| alarm.0).min();
            let next = next.unwrap_or_else(|| panic!("the future hangs at {:?}", self.elapsed()));
            self.now.set(next);
            alarms
                .extract_if(.., |alarm| alarm.0 == next)
                .for_each(|alarm| alarm.1.wake());
            spins = 0;
        }
    }

    fn poll_until(&self, cx: &mut Context<'_>, time: Instant) -> Poll<()> {
        if time <= self.now.get() {
            return Poll::Ready(());
        }
        let mut alarms = self.alarms.borrow_mut();
        let known = |alarm: &(_, Waker)| alarm.0 == time && alarm.1.will_wake(cx.waker());
        if time != Instant::MAX && !alarms.iter().any(known) {
            alarms.push((time, cx.waker().clone()));
        }
        Poll::Pending
    }
}

impl Clock for Script {
    fn now(&self) -> Instant {
        self.now.get()
    }

    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()> {
        poll_fn(move |cx| self.poll_until(cx, deadline))
    }

    fn unix_time(&self) -> Option<Duration> {
        Some(self.unix_start? + self.elapsed())
    }
}

impl Transport for Script {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        ready!(self.poll_readable(cx));
        let mut input = self.input.borrow_mut();
        let piece = &mut input[0].1;
        let len = piece.len().min(buf.len());
        buf[..len].copy_from_slice(piece.drain(..len).as_slice());
        if len > 0 && piece.is_empty() {
            input.pop_front();
        }
        Poll::Ready(Ok(len))
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        ready!(self.poll_writable(cx));
        let (limit, period) = self.throttle.unwrap_or((usize::MAX, Duration::ZERO));
        let bytes: Vec<u8> = parts
            .iter()
            .copied()
            .flatten()
            .copied()
            .take(limit)
            .collect();
        let len = bytes.len();
        self.writes.borrow_mut().push((self.now.get(), bytes));
        self.writable_at.set(self.now.get() + period);
        Poll::Ready(Ok(len))
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        let next = self.input.borrow().front().map(|piece| piece.0);
        self.poll_until(cx, next.unwrap_or(Instant::MAX))
    }

    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_until(cx, self.writable_at.get())
    }
}
