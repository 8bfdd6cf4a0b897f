//! Sleeps in the kernel until a descriptor is ready, a timer is due or a task is woken.
//!
//! Each thread that calls [`block_on`] has a reactor of its own, so threads
//! share no lock. Futures polled by any other executor use the reactor of one
//! background thread.

mod background;
#[cfg(target_os = "linux")]
mod chime;
mod source;
mod timer;

use std::cell::{Cell, RefCell};
use std::io;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use slab::Slab;

pub(crate) use background::spawn;
use source::Readiness;
pub(crate) use source::{Direction, Source, probe};
use timer::Timers;
pub(crate) use timer::{Sleep, now};

thread_local! {
    /// The reactor that this thread is driving now.
    static CURRENT: RefCell<Option<Arc<Reactor>>> = const { RefCell::new(None) };
    /// Kept between calls of `block_on`, so that sockets stay registered.
    static SPARE: Cell<Option<Driver>> = const { Cell::new(None) };
}

/// Runs `future` on this thread, sleeping whenever it waits.
///
/// ```
/// use std::time::Duration;
/// use netloom::net::Clock;
/// use netloom_std::{Os, block_on};
///
/// let start = Os.now();
/// block_on(Os.sleep(Duration::from_millis(5)));
/// assert!(Os.now() - start >= Duration::from_millis(5));
/// ```
pub fn block_on<F: Future>(future: F) -> F::Output {
    let future = pin!(future);
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let Ok(mut driver) = spare.map_or_else(|| Driver::new(false), Ok) else {
        return park_on(future);
    };
    let output = driver.run(future);
    // Fails only while the thread is exiting, when the driver is of no more use.
    let _ = SPARE.try_with(|spare| spare.set(Some(driver)));
    output
}

/// For a process with no descriptor left for a reactor: leaves the waiting to the background one.
fn park_on<F: Future>(mut future: Pin<&mut F>) -> F::Output {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let _entered = Entered::new(None);
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}

/// Sets this thread's reactor for as long as it lives.
struct Entered(Option<Arc<Reactor>>);

impl Entered {
    fn new(reactor: Option<Arc<Reactor>>) -> Self {
        let outer = CURRENT.try_with(|current| current.replace(reactor));
        Self(outer.ok().flatten())
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        let _ = CURRENT.try_with(|current| current.replace(self.0.take()));
    }
}

const RUNNING: u8 = 0;
const WOKEN: u8 = 1;
const ASLEEP: u8 = 2;

/// The half of a reactor that sockets, timers and wakers share.
#[derive(Debug)]
struct Reactor {
    registry: mio::Registry,
    alarm: mio::Waker,
    state: AtomicU8,
    sources: Mutex<Slab<Arc<Readiness>>>,
    timers: Mutex<Timers>,
    /// Whether its sockets are used by other threads than the one that drives it.
    remote: bool,
}

impl Reactor {
    /// Lends the reactor that will wake a future which this thread is polling.
    fn with_current<T>(mut f: impl FnMut(&Arc<Self>) -> T) -> io::Result<T> {
        match CURRENT.try_with(|current| current.borrow().as_ref().map(&mut f)) {
            Ok(Some(output)) => Ok(output),
            _ => background::reactor().map(f),
        }
    }

    fn sound_alarm(&self) {
        // A write to an eventfd or pipe that we own fails only if it is already signalled.
        let _ = self.alarm.wake();
    }
}

impl Wake for Reactor {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.state.swap(WOKEN, Ordering::AcqRel) == ASLEEP {
            self.sound_alarm();
        }
    }
}

/// The half of a reactor that one thread owns and sleeps in.
struct Driver {
    reactor: Arc<Reactor>,
    poll: mio::Poll,
    events: mio::Events,
    /// Without a descriptor for it, timeouts do its work.
    #[cfg(target_os = "linux")]
    chime: Option<chime::Chime>,
    /// Gathered under the locks, and woken after they are released.
    due: Vec<Waker>,
}

impl Driver {
    fn new(remote: bool) -> io::Result<Self> {
        let poll = mio::Poll::new()?;
        let reactor = Reactor {
            registry: poll.registry().try_clone()?,
            alarm: mio::Waker::new(poll.registry(), mio::Token(usize::MAX))?,
            state: AtomicU8::new(RUNNING),
            sources: Mutex::default(),
            timers: Mutex::default(),
            remote,
        };
        Ok(Self {
            reactor: Arc::new(reactor),
            #[cfg(target_os = "linux")]
            chime: chime::Chime::new(poll.registry()).ok(),
            poll,
            events: mio::Events::with_capacity(1024),
            due: Vec::new(),
        })
    }

    fn run<F: Future>(&mut self, mut future: Pin<&mut F>) -> F::Output {
        let _entered = Entered::new(Some(self.reactor.clone()));
        let waker = Waker::from(self.reactor.clone());
        loop {
            self.reactor.state.swap(RUNNING, Ordering::AcqRel);
            if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return output;
            }
            // At least one turn, so that a task which keeps waking itself starves no socket.
            self.turn();
            while self.reactor.state.load(Ordering::Acquire) != WOKEN {
                self.turn();
            }
        }
    }

    /// Sleeps unless already woken, then wakes the tasks whose events have come.
    fn turn(&mut self) {
        let reactor = &*self.reactor;
        let change = |from, to| {
            let state = &reactor.state;
            state.compare_exchange(from, to, Ordering::AcqRel, Ordering::Acquire)
        };

        // Falling asleep comes before reading the timers: whoever adds one later sounds the alarm.
        let timeout = match change(RUNNING, ASLEEP) {
            Ok(_) => {
                let next = lock(&reactor.timers).next();
                #[cfg(target_os = "linux")]
                let next = next.filter(|&next| !self.chime.as_mut().is_some_and(|it| it.set(next)));
                next.map(|next| next - now())
            }
            Err(_) => Some(Duration::ZERO),
        };
        // With valid arguments the one failure is EINTR, which is a turn without events.
        let _ = self.poll.poll(&mut self.events, timeout);
        let _ = change(ASLEEP, RUNNING);

        let sources = lock(&reactor.sources);
        for event in &self.events {
            if let Some(readiness) = sources.get(event.token().0) {
                readiness.report(event, reactor.remote, &mut self.due);
            }
            #[cfg(target_os = "linux")]
            if let Some(chime) = &mut self.chime {
                chime.report(event.token());
            }
        }
        drop(sources);
        lock(&reactor.timers).expire(&mut self.due);
        self.due.drain(..).for_each(Waker::wake);
    }
}

/// No code under these locks can leave its data half-changed, so poisoning means nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
