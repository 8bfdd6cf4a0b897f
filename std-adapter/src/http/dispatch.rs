//! Accepts connections up to a limit, and shares them out among threads.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, Waker, ready};

use futures_util::future::select;
use futures_util::stream::{FuturesUnordered, StreamExt};
use futures_util::task::AtomicWaker;
use netloom::__private::set_crowded;
use netloom::http::server::Control;
use netloom::net::{ErrorKind, TcpListener as _};

use crate::reactor::lock;
use crate::{TcpListener, TcpStream};

#[derive(Default)]
struct Queue {
    connections: VecDeque<(TcpStream, SocketAddr)>,
    closed: bool,
    waker: Option<Waker>,
}

#[derive(Default)]
struct Worker {
    queue: Mutex<Queue>,
    /// Its connections, whether queued or running.
    load: AtomicUsize,
}

pub(super) struct Dispatcher {
    workers: Vec<Worker>,
    limit: usize,
    /// Registered only while accepting is held up by the limit.
    stalled: AtomicWaker,
}

impl Dispatcher {
    pub(super) fn new(workers: usize, limit: usize) -> Self {
        Self {
            workers: (0..workers).map(|_| Worker::default()).collect(),
            limit,
            stalled: AtomicWaker::new(),
        }
    }

    pub(super) fn inbox(&self, index: usize) -> Inbox<'_> {
        Inbox {
            worker: &self.workers[index],
            stalled: &self.stalled,
        }
    }

    /// Tells the workers that no more will come, when the result is dropped.
    pub(super) fn closing(&self) -> impl Drop {
        struct Closing<'a>(&'a [Worker]);

        impl Drop for Closing<'_> {
            fn drop(&mut self) {
                for worker in self.0 {
                    let mut queue = lock(&worker.queue);
                    queue.closed = true;
                    queue.waker.take().into_iter().for_each(Waker::wake);
                }
            }
        }

        Closing(&self.workers)
    }

    /// Accepts until the server is stopped. A worker in the same task must be polled after this.
    pub(super) async fn accept(&self, listener: TcpListener, control: &Control) {
        let _closing = self.closing();
        let accepting = poll_fn(|cx| -> Poll<()> {
            loop {
                ready!(self.poll_accept(cx, &listener, control));
            }
        });
        select(pin!(when_woken(control.stopping())), pin!(accepting)).await;
    }

    fn poll_accept(
        &self,
        cx: &mut Context<'_>,
        listener: &TcpListener,
        control: &Control,
    ) -> Poll<()> {
        if self.is_full() {
            self.stalled.register(cx.waker());
            if self.is_full() {
                set_crowded(control, listener.poll_waiting(cx).is_ready());
                return Poll::Pending;
            }
        }
        match ready!(listener.poll_accept(cx)) {
            Ok(connection) => {
                set_crowded(control, false);
                self.hand_over(connection, cx.waker());
            }
            // The listener pauses by itself before it tries again.
            Err(error) => set_crowded(control, error.kind() == ErrorKind::OutOfSockets),
        }
        Poll::Ready(())
    }

    fn is_full(&self) -> bool {
        self.workers
            .iter()
            .map(|worker| worker.load.load(SeqCst))
            .sum::<usize>()
            >= self.limit
    }

    fn hand_over(&self, connection: (TcpStream, SocketAddr), own: &Waker) {
        if let Some(worker) = self
            .workers
            .iter()
            .min_by_key(|worker| worker.load.load(SeqCst))
        {
            worker.load.fetch_add(1, SeqCst);
            let mut queue = lock(&worker.queue);
            queue.connections.push_back(connection);
            let waker = queue.waker.take_if(|waker| !waker.will_wake(own));
            drop(queue);
            waker.into_iter().for_each(Waker::wake);
        }
    }
}

/// One thread's share of the connections.
pub(super) struct Inbox<'a> {
    worker: &'a Worker,
    stalled: &'a AtomicWaker,
}

impl Inbox<'_> {
    /// Runs a task for each connection, until no more will come and all have ended.
    pub(super) async fn run<F: Future>(&self, serve: impl Fn(TcpStream, SocketAddr) -> F) {
        let mut tasks = FuturesUnordered::new();
        poll_fn(|cx| {
            let mut queue = lock(&self.worker.queue);
            tasks.extend(
                queue
                    .connections
                    .drain(..)
                    .map(|(stream, peer)| serve(stream, peer)),
            );
            if !queue
                .waker
                .as_ref()
                .is_some_and(|waker| waker.will_wake(cx.waker()))
            {
                queue.waker = Some(cx.waker().clone());
            }
            let closed = queue.closed;
            drop(queue);

            while ready!(tasks.poll_next_unpin(cx)).is_some() {
                self.worker.load.fetch_sub(1, SeqCst);
                self.stalled.wake();
            }
            if closed {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
    }
}

/// Polls `future` only when it has asked to be. Waiting for a stop takes a global lock at each poll.
pub(super) async fn when_woken(future: impl Future) {
    FuturesUnordered::from_iter([future]).next().await;
}
