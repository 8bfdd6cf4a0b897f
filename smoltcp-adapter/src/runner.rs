//! Driving a stack: alone with `block_on`, or as a task of any executor.

use core::cell::RefCell;
use core::fmt;
use core::future::poll_fn;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};

use netloom::io::BlockOn;
use netloom::net::Clock;
use netloom::time::Instant;

use crate::device::port::Metered;
use crate::{Board, Device, Stack, TimeSource};

/// Moves frames between a [`Stack`] and its device. No socket makes progress without it.
pub struct Runner<'a, D, T> {
    stack: Stack<'a>,
    device: RefCell<D>,
    timer: &'a T,
}

impl<'a, D: Device, T: TimeSource> Runner<'a, D, T> {
    pub(crate) fn new(stack: Stack<'a>, device: D, timer: &'a T) -> Self {
        Self {
            stack,
            device: RefCell::new(device),
            timer,
        }
    }

    /// Runs `future` and the stack, and sleeps whenever neither has work.
    ///
    /// What `future` wrote last is sent before this returns, but is not yet
    /// acknowledged: see [`Stack::drained`].
    // So that the future is pinned where it was made. A second copy would be most of the stack.
    #[inline(always)]
    pub fn block_on<F: Future>(&self, future: F) -> F::Output
    where
        T: Board,
    {
        self.block_on_pinned(pin!(future))
    }

    fn block_on_pinned<F: Future>(&self, mut future: Pin<&mut F>) -> F::Output
    where
        T: Board,
    {
        let waker = self.timer.waker();
        let mut cx = Context::from_waker(&waker);
        loop {
            let progress = future.as_mut().poll(&mut cx);
            let deadline = self.poll(&mut cx);
            if let Poll::Ready(output) = progress {
                return output;
            }
            self.timer.idle(deadline);
        }
    }

    /// Runs the stack for ever, as a task on the executor that the sockets are used on.
    ///
    /// The device has to wake the task: see [`Device::poll_link`].
    pub async fn run(&self) -> !
    where
        T: Clock,
    {
        let mut armed = Instant::MAX;
        let mut timer = pin!(self.timer.sleep_until(armed));
        poll_fn(|cx| {
            self.stack.engine().runner.register(cx.waker());
            let deadline = self.poll(cx);
            // A timer that is early costs one round. Setting it for every frame costs more.
            if deadline > self.timer.now() && deadline < armed {
                armed = deadline;
                timer.set(self.timer.sleep_until(armed));
            }
            if deadline <= self.timer.now() {
                cx.waker().wake_by_ref();
            } else if armed != Instant::MAX && timer.as_mut().poll(cx).is_ready() {
                armed = Instant::MAX;
                cx.waker().wake_by_ref();
            }
            Poll::Pending
        })
        .await
    }

    /// Does one bounded round of work, and says when the next is due at the latest.
    // Kept out of its caller, so that its stack and that of the tasks are not needed at once.
    #[inline(never)]
    pub(crate) fn poll(&self, cx: &mut Context<'_>) -> Instant {
        let device = &mut *self.device.borrow_mut();
        let now = self.timer.uptime();
        let link_up = device.poll_link(cx);
        let interval = device.poll_interval();
        let stats = &mut *self.stack.traffic();
        let next = self
            .stack
            .poll(now, link_up, &mut Metered { device, stats, now });
        interval.map_or(next, |interval| next.min(now + interval))
    }
}

/// Lets [`Blocking`](netloom::io::Blocking) wrap the stack's sockets. The stack runs only during calls.
impl<D: Device, T: Board> BlockOn for Runner<'_, D, T> {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        Self::block_on(self, future)
    }
}

impl<D, T> fmt::Debug for Runner<'_, D, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").finish_non_exhaustive()
    }
}
