//! The server: joins a service to a clock and a pool, and runs connections.

use core::cell::Cell;
use core::fmt;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::pin::pin;
use core::task::Poll;

use super::exchange::channel::Channel;
use super::exchange::site::Site;
use super::h1::connection;
use super::{Config, Control, Error, Service};
use crate::__private::log;
use crate::chain::Source;
use crate::net::accept::{Unfinished, try_accept};
use crate::net::{Clock, TcpListener, TcpStream, Transport};
use crate::sync::poll_slots;
use crate::time::{HttpDate, Instant};

/// Runs a [`Service`] on one thread.
///
/// A request takes one block from the pool, for its head, its body and its
/// response together, and an idle connection takes none. With fewer blocks
/// than connections, requests wait their turn. A block of 2,560 bytes takes
/// heads of 2 KiB; see [`Config::max_head`].
pub struct Server<'a, S, C> {
    pub(super) service: S,
    pub(super) clock: C,
    pub(super) site: Site<'a>,
    /// When the value of `Date` goes out of date.
    date_expires: Cell<Instant>,
}

impl<'a, S: Service, C: Clock> Server<'a, S, C> {
    /// A server with the default [`Config`].
    pub fn new(service: S, clock: C, pool: impl Into<Source<'a>>, control: &'a Control) -> Self {
        let site = Site {
            config: Config::new(),
            control,
            pool: pool.into(),
            started: clock.now(),
            date: Cell::new(None),
            #[cfg(feature = "std")]
            recycler: Default::default(),
        };
        Self {
            service,
            clock,
            site,
            date_expires: Cell::new(Instant::ZERO),
        }
    }

    /// Changes the limits and deadlines.
    #[must_use]
    pub fn config(mut self, config: Config) -> Self {
        self.site.config = config;
        self
    }

    /// Serves up to `SLOTS` connections at a time, all inside this future, until it is stopped.
    ///
    /// Further clients wait in the listener's backlog, and idle connections make way for them.
    pub async fn serve<const SLOTS: usize>(&self, listener: impl TcpListener) {
        const { assert!(SLOTS > 0, "a server needs at least one slot") };
        let mut listener = Some(listener);
        let mut slots = pin!([const { None }; SLOTS]);
        let mut was_crowded = false;
        let mut overdue = pin!(self.overdue());
        poll_fn(|cx| {
            let control = self.site.control;
            let overdue = overdue.as_mut().poll(cx).is_ready();
            if control.is_stopping() {
                listener = None;
            }
            let running = poll_slots(slots.as_mut(), cx, |cx| {
                let accepted = try_accept(listener.as_ref()?, cx);
                let (stream, peer) = accepted
                    .inspect_err(|error| log!(warn, "accept failed: {}", error))
                    .ok()??;
                control.set_crowded(false);
                Some(self.serve_tcp(stream, peer))
            });
            // Whoever still waits has found no slot free.
            let waiting = listener.as_ref().map(|listener| listener.poll_waiting(cx));
            let is_crowded = waiting == Some(Poll::Ready(()));
            // Another listener may share the control, and what that has said stands.
            if core::mem::replace(&mut was_crowded, is_crowded) || is_crowded {
                control.set_crowded(is_crowded);
            }
            match overdue || !running && listener.is_none() {
                true => Poll::Ready(()),
                false => Poll::Pending,
            }
        })
        .await;
    }

    /// Serves one TCP connection to its end. The connection counts from this call on.
    ///
    /// If the future is dropped, as by a panic, the connection is reset.
    pub fn serve_tcp(&self, stream: impl TcpStream, peer: SocketAddr) -> impl Future<Output = ()> {
        let entered = self.site.control.enter();
        let mut unfinished = Unfinished(Some(stream));
        async move {
            let _entered = entered;
            let Some(stream) = &unfinished.0 else { return };
            log!(trace, "serving {}", peer);
            // Responses are whole writes, which Nagle's algorithm could only delay.
            let _ = stream.set_nodelay(true);
            match self.drive(stream, Some(&peer)).await {
                Ok(()) => unfinished.0 = None,
                Err(error) => log!(debug, "the connection with {} failed: {}", peer, error),
            }
            drop(unfinished);
        }
    }

    /// Serves one connection over any transport, such as a Unix socket or a pipe.
    ///
    /// The caller closes it afterwards. After an error the caller should reset
    /// it if it can, since a response may have been left unfinished.
    pub async fn serve_connection(
        &self,
        transport: &dyn Transport,
        peer: Option<SocketAddr>,
    ) -> Result<(), Error> {
        let _entered = self.site.control.enter();
        self.drive(transport, peer.as_ref()).await
    }

    /// Runs a connection of HTTP/1.1.
    pub(super) async fn drive(
        &self,
        transport: &dyn Transport,
        peer: Option<&SocketAddr>,
    ) -> Result<(), Error> {
        let channel = Channel::new(transport, &self.site, &self.clock, peer);
        let mut run = pin!(connection::run(&channel, &self.service, |now| self.update_date(now)));
        let (mut timer, mut armed) = (pin!(None), Instant::MAX);
        poll_fn(|cx| {
            let sleep = |deadline| self.clock.sleep_until(deadline);
            channel.poll_task(cx, run.as_mut(), (timer.as_mut(), &mut armed), sleep)
        })
        .await
    }

    /// Finishes when requests in flight have had their time after a stop.
    pub(super) async fn overdue(&self) {
        let control = self.site.control;
        {
            let mut stopping = pin!(control.stop.changed.notified());
            poll_fn(move |cx| {
                // It joins the waiters before it looks, so that it misses no stop.
                let _ = stopping.as_mut().poll(cx);
                if control.is_stopping() {
                    Poll::Ready(())
                } else {
                    Poll::Pending
                }
            })
            .await;
        }
        let deadline = self.site.config.stop_timeout.after(self.clock.now());
        self.clock.sleep_until(deadline).await;
    }

    /// Reads the wall clock at most once in each of its seconds.
    pub(super) fn update_date(&self, now: Instant) {
        if now >= self.date_expires.get() {
            let time = self.clock.unix_time();
            let date = time.and_then(|time| HttpDate::from_unix_time(time).ok());
            self.site.date.set(date.map(HttpDate::to_bytes));
            let left = time.map_or(0, |time| 1_000_000 - time.subsec_micros());
            self.date_expires.set(Instant::from_micros(
                now.as_micros().saturating_add(left.into()),
            ));
        }
    }
}

impl<S, C> fmt::Debug for Server<'_, S, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("config", &self.site.config)
            .field("pool", &self.site.pool)
            .finish_non_exhaustive()
    }
}
