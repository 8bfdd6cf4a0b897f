//! `Notify`: order, cancellation, leaks and wakers that come back.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::Waker;
use std::thread;

use netloom::sync::{Notified, Notify};

use crate::tasks::{Task, block_on, waker};

type Slot = Arc<Mutex<Option<Task<Notified<'static>>>>>;

fn waiters<const COUNT: usize>(notify: &Notify) -> [Task<Notified<'_>>; COUNT] {
    [(); COUNT].map(|()| Task::waiting(notify.notified()))
}

#[test]
fn notify_all_reaches_exactly_those_who_have_polled() {
    let notify = Notify::new();
    let unpolled = notify.notified();
    let tasks = waiters::<100>(&notify);
    notify.notify_all();
    let mut late = Task::waiting(unpolled);
    for mut task in tasks {
        assert_eq!(
            (task.wakes(), task.poll(), task.poll()),
            (1, Some(()), Some(()))
        );
    }
    assert_eq!((late.wakes(), late.poll()), (0, None));
}

#[test]
fn notify_one_goes_in_order_and_is_passed_on_if_unused() {
    let notify = Notify::new();
    notify.notify_one();
    let [mut a, b, c, mut d, e] = waiters(&notify);
    assert!(a.poll().is_none(), "polling again keeps the place");
    drop(c);
    notify.notify_one();
    assert_eq!((a.wakes(), a.poll(), b.wakes()), (1, Some(()), 0));
    drop(a);
    assert_eq!(b.wakes(), 0);
    notify.notify_one();
    drop(b);
    assert_eq!((d.wakes(), d.poll(), e.wakes()), (1, Some(()), 0));
}

#[test]
fn only_the_latest_waker_is_woken() {
    let notify = Notify::new();
    let [mut task] = waiters(&notify);
    task.poll_with(Waker::noop());
    notify.notify_all();
    assert_eq!((task.wakes(), task.poll()), (0, Some(())));
}

#[test]
fn a_waker_may_drop_a_waiter_add_one_and_notify() {
    static NOTIFY: Notify = Notify::new();
    let [mut first, doomed, third] = waiters(&NOTIFY);
    let slot: Slot = Arc::new(Mutex::new(Some(doomed)));
    let shared = slot.clone();
    first.poll_with(&waker(move || {
        let [newcomer] = waiters(&NOTIFY);
        *shared.lock().unwrap() = Some(newcomer);
        NOTIFY.notify_one();
    }));
    NOTIFY.notify_all();
    // `third` was already claimed, so the single notification is the newcomer's.
    assert_eq!(third.wakes(), 1);
    assert_eq!(slot.lock().unwrap().take().unwrap().poll(), Some(()));
}

#[test]
fn a_waiter_added_by_a_waker_waits_for_the_next_round() {
    static NOTIFY: Notify = Notify::new();
    let [mut first] = waiters(&NOTIFY);
    let slot = Slot::default();
    let shared = slot.clone();
    first.poll_with(&waker(move || {
        *shared.lock().unwrap() = Some(Task::waiting(NOTIFY.notified()));
    }));
    NOTIFY.notify_all();
    assert_eq!(slot.lock().unwrap().take().unwrap().poll(), None);
}

#[test]
fn dropping_a_replaced_waker_may_drop_a_waiter() {
    static NOTIFY: Notify = Notify::new();
    let [mut first, owned, last] = waiters(&NOTIFY);
    first.poll_with(&waker(move || _ = owned.wakes()));
    first.poll();
    NOTIFY.notify_one();
    NOTIFY.notify_one();
    assert_eq!((first.wakes(), last.wakes()), (1, 1));
}

#[test]
fn a_waker_that_panics_leaves_the_list_sound() {
    let notify = Notify::new();
    let [mut first, second] = waiters(&notify);
    first.poll_with(&waker(|| panic!("from a waker")));
    assert!(catch_unwind(AssertUnwindSafe(|| notify.notify_all())).is_err());
    notify.notify_all();
    assert_eq!(second.wakes(), 1);
}

#[test]
fn the_list_may_move_after_a_waiter_was_leaked() {
    let notify = Box::new(Notify::new());
    std::mem::forget(waiters::<1>(&notify));
    let moved = { *notify };
    let [task] = waiters(&moved);
    moved.notify_all();
    assert_eq!(task.wakes(), 1);
}

#[test]
fn wait_until_sees_a_change_made_just_before_it_joins() {
    let mut checks = 0;
    block_on(Notify::new().wait_until(|| {
        checks += 1;
        checks == 2
    }));
    assert_eq!(checks, 2);
}

#[test]
fn threads_taking_turns_lose_no_wake_up() {
    let (notify, turn) = (&Notify::new(), &AtomicUsize::new(0));
    thread::scope(|scope| {
        for me in 0..4 {
            scope.spawn(move || {
                for _ in 0..500 {
                    block_on(notify.wait_until(|| turn.load(SeqCst) % 4 == me));
                    turn.fetch_add(1, SeqCst);
                    notify.notify_all();
                }
            });
        }
    });
    assert_eq!(turn.load(SeqCst), 2000);
}
