//! Listening, and accepting connections.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::stream::{FuturesUnordered, StreamExt};
use netloom::__private::log;
use netloom::net::{self, Clock, Error, ErrorKind};
use nix::libc;
use socket2::SockAddr;

use super::handle::Handle;
use super::marker::decode_ip;
use super::{Connected, Family, IpFamily, Listening, Socket, Stream};
use crate::Os;
use crate::error::translate;
use crate::reactor::{Direction, Sleep, lock, probe};

/// How long accepting pauses when descriptors have run out. No event says when one is free.
const PAUSE: Duration = Duration::from_millis(50);

type Accepted<F, A> = Result<(Socket<F, Stream, Connected>, A), Error>;

impl<F: Family> Socket<F, Stream> {
    /// Binds to `local` and listens, keeping up to `backlog` clients waiting.
    pub fn listen(
        mut self,
        local: impl Into<F::Addr>,
        backlog: usize,
    ) -> Result<Socket<F, Stream, Listening>, Error> {
        self.bind_to(local.into())?;
        let backlog = backlog.try_into().unwrap_or(i32::MAX);
        self.raw().listen(backlog).map_err(translate)?;
        if let Some(local) = self.raw().local_addr().ok().and_then(|it| it.as_socket()) {
            log!(info, "listening at {}", local);
        }
        Ok(Socket::from_handle(self.handle))
    }
}

impl<F: Family> Socket<F, Stream, Listening> {
    /// Waits for the next connection.
    ///
    /// When descriptors run out it fails with [`ErrorKind::OutOfSockets`] and
    /// the client stays queued. The next call pauses for 50 ms first, so a
    /// loop that just tries again does not spin.
    pub async fn accept(&mut self) -> Accepted<F, F::Addr> {
        poll_fn(|cx| self.poll_next(cx, F::decode)).await
    }

    /// Accepts for ever, and runs `handle` for each connection as a task of its own.
    ///
    /// The tasks run on this thread, so they may borrow, and they end when this
    /// future is dropped. Past `limit` of them, clients wait in the backlog.
    /// `on_error` gets each failure with its peer, or `None` if accepting failed.
    pub async fn spawn_each<E: From<Error>>(
        &mut self,
        limit: usize,
        handle: impl AsyncFn(Socket<F, Stream, Connected>, F::Addr) -> Result<(), E>,
        mut on_error: impl FnMut(E, Option<F::Addr>),
    ) -> Infallible {
        let handle = &handle;
        let mut tasks = FuturesUnordered::new();
        poll_fn(|cx| {
            loop {
                while let Poll::Ready(Some((result, peer))) = tasks.poll_next_unpin(cx) {
                    if let Err(error) = result {
                        on_error(error, Some(peer));
                    }
                }
                if tasks.len() >= limit {
                    return Poll::Pending;
                }
                match ready!(self.poll_next(cx, F::decode)) {
                    Ok((stream, peer)) => {
                        tasks.push(async move { (handle(stream, peer.clone()).await, peer) });
                    }
                    Err(error) => on_error(error.into(), None),
                }
            }
        })
        .await
    }

    fn poll_next<A>(
        &self,
        cx: &mut Context<'_>,
        decode: fn(&SockAddr) -> Result<A, Error>,
    ) -> Poll<Accepted<F, A>> {
        let mut pause = lock(&self.handle.pause);
        if let Some(sleep) = &mut *pause {
            ready!(Pin::new(&mut **sleep).poll(cx));
            *pause = None;
        }
        let accept = |listener: &socket2::Socket| match accept(listener) {
            // Linux looks for a descriptor first, and so fails even when nobody is waiting.
            Err(error) if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) => {
                probe(listener, Direction::Read).and(Err(error))
            }
            result => result,
        };
        match ready!(self.handle.source().poll_io(cx, Direction::Read, accept)) {
            Ok((socket, peer)) => {
                let handle = Handle::new(socket, self.handle.domain()).connected();
                Poll::Ready(Ok((Socket::from_handle(handle), decode(&peer)?)))
            }
            Err(error) => {
                let error = translate(error);
                // A connection that died in the queue is gone; any other cause is still there.
                if !matches!(error.kind(), ErrorKind::Reset | ErrorKind::Unreachable) {
                    log!(warn, "accepting pauses for {:?}: {}", PAUSE, error);
                    *pause = Some(Box::new(Sleep::until(Os.now() + PAUSE)));
                }
                Poll::Ready(Err(error))
            }
        }
    }
}

#[cfg(target_os = "linux")]
fn accept(listener: &socket2::Socket) -> io::Result<(socket2::Socket, SockAddr)> {
    listener.accept4(libc::SOCK_CLOEXEC | libc::SOCK_NONBLOCK)
}

#[cfg(not(target_os = "linux"))]
fn accept(listener: &socket2::Socket) -> io::Result<(socket2::Socket, SockAddr)> {
    let (socket, peer) = listener.accept()?;
    socket.set_nonblocking(true)?;
    Ok((socket, peer))
}

impl<F: IpFamily> net::TcpListener for Socket<F, Stream, Listening> {
    type Stream = Socket<F, Stream, Connected>;

    fn poll_accept(&self, cx: &mut Context<'_>) -> Poll<Accepted<F, SocketAddr>> {
        self.poll_next(cx, decode_ip)
    }

    fn poll_waiting(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.handle.source().poll_probed(cx, Direction::Read)
    }

    fn local_addr(&self) -> Result<SocketAddr, Error> {
        decode_ip(&self.raw().local_addr().map_err(translate)?)
    }
}
