//! Runs blocking calls on a bounded number of threads.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use futures_channel::oneshot;
use netloom::net::{Error, ErrorKind};

use crate::error::translate;

pub(super) static THREADS: Threads = Threads::new(16);

pub(super) struct Threads {
    limit: usize,
    state: Mutex<State>,
}

struct State {
    /// By ticket, so that the oldest comes first and any can be withdrawn.
    queue: BTreeMap<u64, Box<dyn FnOnce() + Send>>,
    tickets: u64,
    running: usize,
}

/// Withdraws a call when it is dropped, so that stuck threads cannot make the queue grow.
struct Ticket(&'static Threads, u64);

impl Drop for Ticket {
    fn drop(&mut self) {
        self.0.lock().queue.remove(&self.1);
    }
}

impl Threads {
    const fn new(limit: usize) -> Self {
        let state = Mutex::new(State {
            queue: BTreeMap::new(),
            tickets: 0,
            running: 0,
        });
        Self { limit, state }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn run<T: Send + 'static>(
        &'static self,
        call: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, receiver) = oneshot::channel();
        let _ticket = self.submit(Box::new(move || drop(sender.send(call()))))?;
        receiver.await.map_err(|_| ErrorKind::Other.into())
    }

    fn submit(&'static self, job: Box<dyn FnOnce() + Send>) -> Result<Ticket, Error> {
        let mut state = self.lock();
        if state.running < self.limit {
            let builder = thread::Builder::new().name("netloom-resolver".into());
            match builder.spawn(|| self.work()) {
                Ok(_) => state.running += 1,
                Err(error) if state.running == 0 => return Err(translate(error)),
                // One of those that are running will get to it.
                Err(_) => {}
            }
        }
        state.tickets += 1;
        let number = state.tickets;
        state.queue.insert(number, job);
        Ok(Ticket(self, number))
    }

    fn work(&self) {
        loop {
            let mut state = self.lock();
            let Some((_, job)) = state.queue.pop_first() else {
                state.running -= 1;
                return;
            };
            drop(state);
            // Its caller learns of a panic from the dropped sender.
            let _ = catch_unwind(AssertUnwindSafe(job));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use embassy_futures::poll_once;

    use super::*;
    use crate::block_on;

    #[test]
    fn calls_past_the_limit_wait_and_can_be_withdrawn() {
        static ONE: Threads = Threads::new(1);
        let ((release, stuck), (report, ran)) = (mpsc::channel::<()>(), mpsc::channel());
        let call = |number: u8| {
            let report = report.clone();
            Box::pin(ONE.run(move || report.send(number).is_ok()))
        };
        let mut first = Box::pin(ONE.run(move || stuck.recv().is_ok()));
        let (mut second, mut third) = (call(2), call(3));
        assert!(poll_once(&mut first).is_pending());
        assert!(poll_once(&mut second).is_pending() && poll_once(&mut third).is_pending());
        assert_eq!(ONE.lock().running, 1);

        drop(second);
        assert_eq!(release.send(()), Ok(()));
        assert_eq!((block_on(first), block_on(third)), (Ok(true), Ok(true)));
        assert!(ran.try_iter().eq([3]));
    }

    #[test]
    fn a_panic_costs_only_its_call() {
        static ONE: Threads = Threads::new(1);
        let failed: Result<(), _> = block_on(ONE.run(|| panic!("on purpose")));
        assert_eq!(failed, Err(ErrorKind::Other.into()));
        assert_eq!(block_on(ONE.run(|| 7)), Ok(7));
    }
}
