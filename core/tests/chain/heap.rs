//! The heap-backed pool, watched through the allocator.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use netloom::chain::{Error, HeapPool};

use crate::tasks::Task;

thread_local! {
    /// This thread's allocations and releases.
    static CALLS: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
}

struct Counting;

// SAFETY: it leaves the work to `System`.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set((CALLS.get().0 + 1, CALLS.get().1));
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        CALLS.set((CALLS.get().0, CALLS.get().1 + 1));
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn steady_state_makes_no_allocation_and_spares_are_bounded() {
    CALLS.set((0, 0));
    let pool = HeapPool::new(1000).with_spare(2);
    drop([(); 5].map(|()| pool.try_alloc().unwrap()));
    assert_eq!(CALLS.get(), (5, 3));
    for _ in 0..100 {
        for mut block in [(); 2].map(|()| pool.try_alloc().unwrap()) {
            block.fill(0xff);
        }
    }
    assert_eq!(CALLS.get(), (5, 3));
    drop(pool);
    assert_eq!(CALLS.get(), (5, 5));
}

#[test]
fn the_limit_is_back_pressure() {
    let pool = HeapPool::new(16).with_limit(1).with_spare(0);
    let block = pool.try_alloc().unwrap();
    assert_eq!(pool.try_alloc().unwrap_err(), Error::Exhausted);
    let mut task = Task::waiting(pool.alloc());
    drop(block);
    assert_eq!(*task.poll().unwrap(), [0; 16]);
}

#[test]
fn absurd_block_sizes_do_no_harm() {
    let pool = HeapPool::new(usize::MAX);
    assert_eq!(pool.try_alloc().unwrap_err(), Error::Exhausted);
    assert_eq!((pool.stats().in_use, pool.stats().failures), (0, 1));
    assert_eq!(HeapPool::new(0).try_alloc().unwrap().len(), 1);
}

#[test]
fn threads_share_a_heap_pool() {
    crate::pool::contend(HeapPool::shared(32).with_limit(2).with_spare(1).source());
}

#[test]
fn chains_behave_the_same_on_the_heap() {
    crate::model::run(HeapPool::new(11).with_limit(10).with_spare(3).source());
}
