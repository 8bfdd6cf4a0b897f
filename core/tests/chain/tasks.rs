//! Tasks that tests poll by hand, and an executor that really sleeps.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::{Duration, Instant};

struct OnWake<F>(F);

impl<F: Fn()> Wake for OnWake<F> {
    fn wake(self: Arc<Self>) {
        self.0();
    }
}

pub(crate) fn waker(on_wake: impl Fn() + Send + Sync + 'static) -> Waker {
    Arc::new(OnWake(on_wake)).into()
}

/// A future, and how often it was woken.
pub(crate) struct Task<F> {
    future: Pin<Box<F>>,
    wakes: Arc<AtomicUsize>,
}

impl<F: Future> Task<F> {
    /// Polls `future` once, which must leave it pending.
    pub(crate) fn waiting(future: F) -> Self {
        let mut task = Self {
            future: Box::pin(future),
            wakes: Arc::default(),
        };
        assert!(task.poll().is_none());
        task
    }

    pub(crate) fn poll(&mut self) -> Option<F::Output> {
        let wakes = self.wakes.clone();
        self.poll_with(&waker(move || _ = wakes.fetch_add(1, SeqCst)))
    }

    pub(crate) fn poll_with(&mut self, waker: &Waker) -> Option<F::Output> {
        match self.future.as_mut().poll(&mut Context::from_waker(waker)) {
            Poll::Ready(output) => Some(output),
            Poll::Pending => None,
        }
    }

    pub(crate) fn wakes(&self) -> usize {
        self.wakes.load(SeqCst)
    }
}

/// Polls only when woken, so that a lost wake-up fails the test.
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    const PATIENCE: Duration = Duration::from_secs(60);
    let this = thread::current();
    let waker = waker(move || this.unpark());
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        let start = Instant::now();
        thread::park_timeout(PATIENCE);
        assert!(start.elapsed() < PATIENCE, "never woken");
    }
}
