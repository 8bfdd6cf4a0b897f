//! The thread that waits for other executors' sockets, and finishes closing dropped ones.

use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex, OnceLock};
use std::task::{Poll, Wake};

use futures_util::stream::{FuturesUnordered, StreamExt};

use super::{Driver, Reactor, lock};

type Job = Pin<Box<dyn Future<Output = ()> + Send>>;

static NEW_JOBS: Mutex<Vec<Job>> = Mutex::new(Vec::new());

/// The background reactor, started on first use. A failed start is tried again.
pub(super) fn reactor() -> io::Result<&'static Arc<Reactor>> {
    static REACTOR: OnceLock<Arc<Reactor>> = OnceLock::new();
    static STARTING: Mutex<()> = Mutex::new(());

    if let Some(reactor) = REACTOR.get() {
        return Ok(reactor);
    }
    let _starting = lock(&STARTING);
    if let Some(reactor) = REACTOR.get() {
        return Ok(reactor);
    }
    let mut driver = Driver::new(true)?;
    let reactor = driver.reactor.clone();
    std::thread::Builder::new()
        .name("netloom-reactor".into())
        .spawn(move || driver.run(pin!(run_jobs())))?;
    Ok(REACTOR.get_or_init(|| reactor))
}

/// Runs `job` on the background thread, or drops it if that cannot start.
pub(crate) fn spawn(job: impl Future<Output = ()> + Send + 'static) {
    if let Ok(reactor) = reactor() {
        lock(&NEW_JOBS).push(Box::pin(job));
        reactor.wake_by_ref();
    }
}

async fn run_jobs() {
    let mut jobs = FuturesUnordered::new();
    poll_fn(|cx| {
        jobs.extend(lock(&NEW_JOBS).drain(..));
        while let Poll::Ready(Some(())) = jobs.poll_next_unpin(cx) {}
        Poll::Pending
    })
    .await
}
