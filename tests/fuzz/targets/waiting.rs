//! Futures that wait for a block or a notification, dropped in any order: none misses its wake.

#![cfg_attr(fuzzing, no_main)]

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use netloom::chain::{Block, HeapPool, LocalPool, Pool, Source};
use netloom::sync::Notify;
use netloom_fuzz::Input;

const BLOCKS: usize = 3;

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// Each future has an allocation of its own, so that the sanitizer sees a stale link to it.
struct Task<F> {
    future: Pin<Box<F>>,
    woken: Arc<Woken>,
}

impl<F: Future> Task<F> {
    fn new(future: F) -> Self {
        Self {
            future: Box::pin(future),
            woken: Arc::new(Woken(true.into())),
        }
    }

    fn is_woken(&self) -> bool {
        self.woken.0.load(Relaxed)
    }

    /// Polls with a new waker, which must replace the last.
    fn poll(&mut self) -> Poll<F::Output> {
        self.woken = Arc::new(Woken(false.into()));
        let waker = Waker::from(self.woken.clone());
        self.future.as_mut().poll(&mut Context::from_waker(&waker))
    }
}

fn blocks(pool: Source<'_>, input: Input<'_>) {
    let (mut tasks, mut held) = (Vec::new(), Vec::<(Block<'_>, u8)>::new());
    for (&byte, mark) in input.0.iter().zip((0..=u8::MAX).cycle()) {
        let (index, mut taken) = (usize::from(byte >> 3), None);
        match byte & 7 {
            0 => tasks.push(Task::new(pool.alloc())),
            1 => taken = pool.try_alloc().ok(),
            2 if index < tasks.len() => drop(tasks.remove(index)),
            3 | 4 if index < held.len() => drop(held.remove(index)),
            5.. if index < tasks.len() => {
                if let Poll::Ready(block) = tasks[index].poll() {
                    tasks.remove(index);
                    taken = Some(block);
                }
            }
            _ => {}
        }
        if let Some(mut block) = taken {
            block.fill(mark);
            held.push((block, mark));
        }
        assert!(
            held.iter()
                .all(|(block, mark)| block.iter().all(|it| it == mark)),
            "a block is lent twice"
        );
        assert!(held.len() <= BLOCKS);
        assert!(
            held.len() == BLOCKS || tasks.is_empty() || tasks.iter().any(Task::is_woken),
            "a wake is lost"
        );
    }
    drop((tasks, held));
    assert_eq!(pool.stats().in_use, 0);
    let all: Vec<_> = std::iter::from_fn(|| pool.try_alloc().ok()).collect();
    assert_eq!(all.len(), BLOCKS);
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Told {
    Nothing,
    One,
    All,
}

fn notifications(input: Input<'_>) {
    let notify = Notify::new();
    let mut tasks = Vec::new();
    let tell_one = |tasks: &mut Vec<(_, Told)>| {
        if let Some((_, told)) = tasks.iter_mut().find(|it| it.1 == Told::Nothing) {
            *told = Told::One;
        }
    };
    for &byte in input.0 {
        let index = usize::from(byte >> 3);
        match byte & 7 {
            0 | 1 => {
                let mut task = Task::new(notify.notified());
                assert!(task.poll().is_pending());
                tasks.push((task, Told::Nothing));
            }
            2 => {
                notify.notify_one();
                tell_one(&mut tasks);
            }
            3 => {
                notify.notify_all();
                let waiting = tasks.iter_mut().filter(|it| it.1 == Told::Nothing);
                waiting.for_each(|it| it.1 = Told::All);
            }
            _ if index >= tasks.len() => {}
            4 | 5 if tasks.remove(index).1 == Told::One => tell_one(&mut tasks),
            4 | 5 => {}
            _ => {
                let (task, told) = &mut tasks[index];
                assert_eq!(task.poll().is_ready(), *told != Told::Nothing);
                if *told != Told::Nothing {
                    tasks.remove(index);
                }
            }
        }
        assert!(
            tasks
                .iter()
                .all(|(task, told)| task.is_woken() == (*told != Told::Nothing))
        );
    }
}

fn check(mut input: Input<'_>) {
    match input.byte() % 4 {
        0 => blocks(LocalPool::<8, BLOCKS>::new().source(), input),
        1 => blocks(Pool::<8, BLOCKS>::new().source().into(), input),
        2 => blocks(
            HeapPool::new(8).with_limit(BLOCKS).with_spare(1).source(),
            input,
        ),
        _ => notifications(input),
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\x02\x01\x01\x01\x00\x00\x05\x0d\x03\x02\x05", b"\x03\x00\x00\x00\x02\x04\x06\x03\x06"],
    words: &[b"\x01\x01\x01", b"\x00\x05"],
);
