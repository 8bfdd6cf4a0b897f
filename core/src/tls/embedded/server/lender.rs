//! Lends a pool's blocks to connections, which wait for one without being pinned.

use core::cell::{Cell, RefCell};
use core::task::Waker;

use crate::chain::{Block, Source};

/// How many tasks can wait quietly. More than that take turns in being polled.
const TASKS: usize = 8;

pub(super) struct Lender<'a> {
    pub(super) pool: Source<'a>,
    /// How many connections have found no block.
    waiting: Cell<usize>,
    /// The tasks that want a block, or that sit on one and may be asked to make way.
    watchers: RefCell<heapless::Deque<Waker, TASKS>>,
}

impl<'a> Lender<'a> {
    pub(super) fn new(pool: Source<'a>) -> Self {
        Self {
            pool,
            waiting: Cell::new(0),
            watchers: RefCell::default(),
        }
    }

    pub(super) fn is_wanted(&self) -> bool {
        self.waiting.get() > 0
    }

    /// Takes a block, or has `waker` woken when one comes back. `waits` is the caller's place in the count.
    pub(super) fn borrow(&self, waits: &mut bool, waker: &Waker) -> Option<Block<'a>> {
        let block = self.pool.try_alloc().ok();
        self.set_waiting(waits, block.is_none());
        if block.is_none() {
            self.watch(waker);
        }
        block
    }

    pub(super) fn set_waiting(&self, waits: &mut bool, now_waits: bool) {
        match (core::mem::replace(waits, now_waits), now_waits) {
            (false, true) => {
                self.waiting.update(|count| count + 1);
                self.wake_all();
            }
            (true, false) => self.waiting.update(|count| count - 1),
            _ => {}
        }
    }

    pub(super) fn take_back(&self, block: Block<'_>) {
        drop(block);
        if self.is_wanted() {
            self.wake_all();
        }
    }

    /// Has `waker` woken when a connection begins to wait, or a block comes back for one.
    pub(super) fn watch(&self, waker: &Waker) {
        let mut watchers = self.watchers.borrow_mut();
        if !watchers.iter().any(|it| it.will_wake(waker)) {
            let oldest = watchers.is_full().then(|| watchers.pop_front());
            let _ = watchers.push_back(waker.clone());
            drop(watchers);
            oldest.flatten().into_iter().for_each(Waker::wake);
        }
    }

    fn wake_all(&self) {
        self.watchers.take().into_iter().for_each(Waker::wake);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::task::Wake;
    use std::vec::Vec;

    use super::*;
    use crate::chain::LocalPool;

    #[derive(Default)]
    struct Task(AtomicBool);

    impl Wake for Task {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Relaxed);
        }
    }

    #[test]
    fn no_task_is_forgotten_and_eight_wait_quietly() {
        for count in [TASKS, TASKS + 1] {
            let pool = LocalPool::<1, 1>::new();
            let lender = Lender::new(pool.source());
            let block = lender.borrow(&mut false, Waker::noop()).unwrap();
            let mut tasks: Vec<_> = (0..count)
                .map(|_| (Arc::<Task>::default(), false))
                .collect();
            for _ in 0..2 {
                for (task, waits) in &mut tasks {
                    task.0.store(false, Relaxed);
                    assert!(lender.borrow(waits, &task.clone().into()).is_none());
                }
            }
            let woken = || {
                tasks
                    .iter()
                    .filter(|(task, _)| task.0.load(Relaxed))
                    .count()
            };
            assert_eq!(woken() == 0, count == TASKS);
            lender.take_back(block);
            assert_eq!(woken(), count);
        }
    }
}
