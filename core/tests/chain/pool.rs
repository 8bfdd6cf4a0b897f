//! Taking and releasing blocks: counters, fairness, leaks and threads.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use netloom::chain::{
    Alloc, Block, Chain, ChainView, Error, LocalPool, Pool, Queue, Segment, Shared, Source,
};

use crate::tasks::{Task, block_on, waker};

/// In use, high-water mark and failures.
fn counts<'p>(pool: impl Into<Source<'p>>) -> (usize, usize, usize) {
    let stats = pool.into().stats();
    (stats.in_use, stats.high_water, stats.failures)
}

#[test]
fn blocks_never_overlap_in_whatever_order_they_return() {
    let pool = LocalPool::<13, 7>::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut held: Vec<(Block, u8)> = Vec::new();
    let mut failures = 0;
    for _ in 0..5000 {
        if random.bool() && !held.is_empty() {
            let (block, mark) = held.swap_remove(random.usize(..held.len()));
            assert_eq!(*block, [mark; 13]);
        } else if held.len() == 7 {
            assert_eq!(pool.try_alloc().unwrap_err(), Error::Exhausted);
            failures += 1;
        } else {
            let (mut block, mark) = (pool.try_alloc().unwrap(), random.u8(..));
            block.fill(mark);
            held.push((block, mark));
        }
        assert_eq!(pool.stats().in_use, held.len());
    }
    drop(held);
    assert_eq!(counts(&pool), (0, 7, failures));
}

#[test]
fn a_block_returns_with_its_last_segment() {
    let pool = LocalPool::<8, 1>::new();
    let block = pool.try_alloc().unwrap();
    assert_eq!(*block, [0; 8]);
    let rejected = block.freeze(2..9).unwrap_err();
    assert_eq!(
        rejected.error,
        Error::OutOfRange {
            position: 9,
            end: 8
        }
    );

    let mut front = rejected.value.freeze(2..7).unwrap();
    let back = front.split_off(3).unwrap();
    assert_eq!(front.grow_back(1).unwrap_err(), Error::ReadOnly);
    let mut front = front.into_block().unwrap_err();
    drop(back);
    assert_eq!((front.headroom(), front.tailroom()), (2, 3));
    assert_eq!(
        front.grow_front(3).unwrap_err(),
        Error::NoRoom { needed: 3, room: 2 }
    );
    assert!(front.grow_back(usize::MAX).is_err());
    assert_eq!(pool.stats().in_use, 1);
    assert_eq!(front.into_block().unwrap().len(), 8);
    assert_eq!(pool.stats().in_use, 0);
}

#[test]
fn waiters_are_served_in_order_woken_once_and_never_overtaken() {
    let pool = LocalPool::<8, 1>::new();
    let mut block = pool.try_alloc().unwrap();
    let mut tasks: Vec<_> = (0..50).map(|_| Task::waiting(pool.alloc())).collect();
    while !tasks.is_empty() {
        drop(block);
        assert!(pool.try_alloc().is_err());
        let mut first = tasks.remove(0);
        assert!(
            tasks
                .iter_mut()
                .all(|task| task.poll().is_none() && task.wakes() == 0)
        );
        assert_eq!(first.wakes(), 1);
        block = first.poll().unwrap();
    }
    drop(block);
    assert_eq!(counts(&pool), (0, 1, 100));
}

#[test]
fn a_cancelled_waiter_passes_its_block_on() {
    let pool = Pool::<8, 1>::new();
    let block = pool.try_alloc().unwrap();
    let [a, b, c] = [(); 3].map(|()| Task::waiting(pool.alloc()));
    drop(b);
    drop(block);
    assert_eq!((a.wakes(), c.wakes()), (1, 0));
    drop(a);
    assert_eq!((c.wakes(), pool.stats().in_use), (1, 1));
    drop(c);
    assert_eq!(pool.stats().in_use, 0);
}

#[test]
fn a_waker_may_take_and_release_the_block_at_once() {
    static POOL: Pool<8, 1> = Pool::new();
    let block = POOL.try_alloc().unwrap();
    let [first, mut second] = [(); 2].map(|()| Task::waiting(POOL.alloc()));
    let first = Arc::new(Mutex::new(Some(first)));
    let shared = first.clone();
    let eager = waker(move || drop(shared.lock().unwrap().take().unwrap().poll().unwrap()));
    first.lock().unwrap().as_mut().unwrap().poll_with(&eager);
    drop(block);
    assert!(second.wakes() == 1 && second.poll().is_some());
    assert_eq!(POOL.stats().in_use, 0);
}

#[test]
fn a_pool_may_move_after_use_and_after_leaks() {
    let pool = Box::new(LocalPool::<8, 3>::new());
    let [a, b, c] = [(); 3].map(|()| pool.try_alloc().unwrap());
    std::mem::forget((b, Task::waiting(pool.alloc())));
    drop((a, c));

    // One block was leaked, and one is set aside for the leaked waiter.
    let moved = { *pool };
    let mut last = moved.try_alloc().unwrap();
    last.fill(1);
    assert!(moved.try_alloc().is_err());
    drop(last);
    assert_eq!(moved.stats().in_use, 2);
}

/// Four threads compete for two blocks, and share each with a fifth that releases at the same time.
pub(crate) fn contend(pool: Source<'_, Shared>) {
    let (sender, receiver) = mpsc::channel::<(Chain<2, Shared>, u8)>();
    thread::scope(|scope| {
        for id in 0..4 {
            let sender = sender.clone();
            scope.spawn(move || {
                for round in 0..1000 {
                    let mark = (round * 4 + id) as u8;
                    let mut block = pool.try_alloc().unwrap_or_else(|_| block_on(pool.alloc()));
                    block.fill(mark);
                    let mut chain = Chain::from(block.freeze(..).unwrap());
                    sender.send((chain.split_to(5).unwrap(), mark)).unwrap();
                    assert!(chain.clone().iter().all(|byte| byte == mark));
                }
            });
        }
        drop(sender);
        let intact = receiver.iter().filter(|(chain, mark)| *chain == [*mark; 5]);
        assert_eq!(intact.count(), 4000);
    });
    assert_eq!(pool.stats().in_use, 0);
    assert!(pool.stats().high_water <= 2);
}

#[test]
fn threads_share_a_pool() {
    contend(Pool::<32, 2>::new().source());
}

#[test]
fn markers_and_lifetimes_allow_what_is_sound() {
    fn send<T: Send>() {}
    fn both<T: Send + Sync>() {}
    both::<(Block<Shared>, Segment<Shared>, Source<Shared>)>();
    both::<(Chain<4, Shared>, Queue<4, Shared>, &ChainView)>();
    send::<(Alloc<Shared>, LocalPool<1, 1>)>();

    fn shorten<'a>(chain: Chain<'static>) -> Chain<'a> {
        chain
    }
    static SHARED: Pool<4, 1> = Pool::new();
    let (local, text) = (LocalPool::<4, 1>::new(), String::from("!"));
    let travelled = Chain::<4, Shared>::copy_from_slice(&SHARED, b"both").unwrap();
    let mut mixed = shorten(travelled.into_local());
    mixed.extend_from_slice(&local, b" ok").unwrap();
    mixed.append(text.as_str()).unwrap();
    assert_eq!(mixed, "both ok!");
}
