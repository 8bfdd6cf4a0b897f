//! Joins a TLS engine, which does no I/O, to a transport.

use core::any::{Any, TypeId};
use core::cell::{OnceCell, RefCell};
use core::fmt;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::task::{Context, Poll, Waker, ready};
use core::time::Duration;

use embedded_io_async::{ErrorType, Read, Write};

use super::{Error, Negotiated};
use crate::__private::log;
use crate::net::{self, ErrorKind, TcpStream, Transport};

/// How many reads may yield no data before other tasks get their turn.
const READS_PER_POLL: usize = 64;

/// An implementation of TLS. It is sealed.
pub trait Engine: sealed::Records {}

pub(super) mod sealed {
    use core::task::{Context, Poll};

    use super::{Error, Negotiated};

    /// A detail of a stream that holds a buffer which others share.
    #[derive(Debug, PartialEq, Eq)]
    pub enum Loan {
        /// Data in it waits to go.
        Sending,
        Held,
        /// It is held, and another connection waits for it.
        Wanted,
    }

    pub trait Records {
        /// Whether it has the memory to receive and to seal.
        fn has_buffer(&self) -> bool {
            true
        }
        /// Waits for that memory.
        fn poll_buffer(&mut self, _: &mut Context<'_>) -> Poll<()> {
            Poll::Ready(())
        }
        fn loan(&self) -> Option<&'static Loan> {
            None
        }

        /// Where the next bytes from the peer go. Called only while there is no plaintext.
        fn room(&mut self) -> &mut [u8];
        fn received(&mut self, count: usize) -> Result<(), Error>;
        fn plaintext(&self) -> &[u8];
        fn consume(&mut self, count: usize);
        /// Whether the peer's `close_notify` has come.
        fn has_ended(&self) -> bool;

        /// Encrypts from the front of `parts`. Called only while nothing is unsent.
        fn seal(&mut self, parts: &[&[u8]]) -> Result<usize, Error>;
        /// Queues `close_notify`. Called once, while nothing is unsent.
        fn close(&mut self) -> Result<(), Error>;
        fn unsent(&self) -> &[u8];
        fn sent(&mut self, count: usize);

        /// What was negotiated, once the handshake is over. Called until it has said so.
        fn negotiated(&mut self) -> Option<Negotiated>;
        /// Gives back memory, since the connection may be idle for long.
        fn rest(&mut self, _: &mut Context<'_>) {}
        /// Clears memory that outlives it. Nothing is called after this.
        fn wipe(&mut self) {}
    }
}

/// A TLS connection over the transport `T`. Its calls are cancel-safe, and it is full duplex.
///
/// A read gives zero only after the peer's `close_notify`; any other end is
/// [`ErrorKind::Truncated`]. Flush after writing. Shutting down sends
/// `close_notify`, and so does dropping, as far as it can without waiting.
pub struct Stream<T: Transport, E: Engine> {
    /// `None` only while it is being aborted.
    transport: Option<T>,
    state: RefCell<State<E>>,
    negotiated: OnceCell<Negotiated>,
    failure: OnceCell<Error>,
}

struct State<E> {
    engine: E,
    /// Whether `close_notify` has been queued.
    closed: bool,
}

impl<T: Transport, E: Engine> Stream<T, E> {
    #[cfg(any(feature = "rustls", feature = "embedded-tls"))]
    pub(super) fn new(transport: T, engine: E, negotiated: Option<Negotiated>) -> Self {
        let closed = false;
        Self {
            transport: Some(transport),
            negotiated: negotiated.map(OnceCell::from).unwrap_or_default(),
            state: RefCell::new(State { engine, closed }),
            failure: OnceCell::new(),
        }
    }

    /// Finishes the handshake. Only a listener's streams need it, and a read does it too.
    ///
    /// Until then they refuse writes with [`ErrorKind::NotConnected`].
    pub async fn handshake(&self) -> Result<&Negotiated, Error> {
        poll_fn(|cx| self.poll_handshake(cx, &mut self.state.borrow_mut().engine)).await
    }

    /// What was negotiated, once the handshake is over.
    pub fn negotiated(&self) -> Option<&Negotiated> {
        self.negotiated.get()
    }

    /// Why the handshake or reading has failed, in more detail than a read can say.
    ///
    /// It is also a [`detail`](Transport::detail).
    pub fn failure(&self) -> Option<Error> {
        self.failure.get().copied()
    }

    #[cfg(feature = "embedded-tls")]
    pub(super) fn engine(&self) -> core::cell::RefMut<'_, E> {
        core::cell::RefMut::map(self.state.borrow_mut(), |state| &mut state.engine)
    }

    fn transport(&self) -> Result<&T, net::Error> {
        (self.transport.as_ref()).ok_or(ErrorKind::NotConnected.into())
    }

    fn poll_handshake(
        &self,
        cx: &mut Context<'_>,
        engine: &mut E,
    ) -> Poll<Result<&Negotiated, Error>> {
        loop {
            if let Some(negotiated) = self.negotiated.get() {
                return Poll::Ready(Ok(negotiated));
            }
            self.failure().map_or(Ok(()), Err)?;
            let keep = |error| *self.failure.get_or_init(|| Error::Net(error));
            ready!(self.poll_send(cx, engine)).map_err(keep)?;
            ready!(self.transport()?.poll_flush(cx)).map_err(keep)?;
            match engine.negotiated() {
                Some(negotiated) => drop(self.negotiated.set(negotiated)),
                None => match self.poll_receive(cx, engine) {
                    Poll::Ready(Ok(())) => {}
                    Poll::Ready(Err(error)) => {
                        log!(debug, "TLS handshake failed: {}", error);
                        // The alert that says why.
                        let _ = self.poll_send(cx, engine);
                    }
                    Poll::Pending => {
                        engine.rest(cx);
                        return Poll::Pending;
                    }
                },
            }
        }
    }

    /// Reads from the transport once. A failure is final.
    fn poll_receive(&self, cx: &mut Context<'_>, engine: &mut E) -> Poll<Result<(), Error>> {
        if !engine.has_buffer() {
            ready!(self.transport()?.poll_readable(cx));
            ready!(engine.poll_buffer(cx));
        }
        let received = match ready!(self.transport()?.poll_read(cx, engine.room())) {
            Ok(0) => Err(Error::Truncated),
            Ok(count) => engine.received(count),
            Err(error) => Err(error.into()),
        };
        Poll::Ready(received.map_err(|error| *self.failure.get_or_init(|| error)))
    }

    /// Ready when there is plaintext or the end. After the handshake it never
    /// writes, which would take the place of a writer's waker.
    fn poll_fill(&self, cx: &mut Context<'_>, engine: &mut E) -> Poll<Result<(), Error>> {
        ready!(self.poll_handshake(cx, engine))?;
        for _ in 0..READS_PER_POLL {
            if !engine.plaintext().is_empty() || engine.has_ended() {
                return Poll::Ready(Ok(()));
            }
            self.failure().map_or(Ok(()), Err)?;
            // What came before a failure is delivered first.
            let _ = ready!(self.poll_receive(cx, engine));
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    fn poll_copy(
        &self,
        cx: &mut Context<'_>,
        engine: &mut E,
        buf: &mut [u8],
    ) -> Poll<Result<usize, net::Error>> {
        if !buf.is_empty() {
            ready!(self.poll_fill(cx, engine))?;
        }
        let count = buf.len().min(engine.plaintext().len());
        buf[..count].copy_from_slice(&engine.plaintext()[..count]);
        Poll::Ready(Ok(count))
    }

    fn poll_send(&self, cx: &mut Context<'_>, engine: &mut E) -> Poll<Result<(), net::Error>> {
        while let unsent @ [_, ..] = engine.unsent() {
            match ready!(self.transport()?.poll_write(cx, &[unsent]))? {
                0 => return Poll::Ready(Err(ErrorKind::Closed.into())),
                count => engine.sent(count),
            }
        }
        Poll::Ready(Ok(()))
    }

    fn check_writable(&self) -> Result<(), net::Error> {
        match (self.failure(), self.negotiated()) {
            // A peer that has only closed its own half may still be reading.
            (None | Some(Error::Truncated), Some(_)) => Ok(()),
            (Some(error), _) => Err(error.into()),
            (None, None) => Err(ErrorKind::NotConnected.into()),
        }
    }

    fn poll_close(&self, cx: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        let State { engine, closed } = &mut *self.state.borrow_mut();
        ready!(self.poll_send(cx, engine))?;
        if self.check_writable().is_ok() && !core::mem::replace(closed, true) {
            engine.close()?;
        }
        self.poll_send(cx, engine)
    }
}

impl<T: Transport, E: Engine> Transport for Stream<T, E> {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        let engine = &mut self.state.borrow_mut().engine;
        let count = ready!(self.poll_copy(cx, engine, buf))?;
        engine.consume(count);
        Poll::Ready(Ok(count))
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        let State { engine, closed } = &mut *self.state.borrow_mut();
        self.check_writable()?;
        if *closed {
            return Poll::Ready(Err(ErrorKind::Closed.into()));
        } else if parts.iter().all(|part| part.is_empty()) {
            return Poll::Ready(Ok(0));
        }
        ready!(self.poll_send(cx, engine))?;
        ready!(engine.poll_buffer(cx));
        let count = engine.seal(parts)?;
        let _ = self.poll_send(cx, engine)?;
        Poll::Ready(Ok(count))
    }

    fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        if self.negotiated().is_none() {
            return Poll::Ready(Ok(()));
        }
        ready!(self.poll_send(cx, &mut self.state.borrow_mut().engine))?;
        // A socket's flush only asks the kernel for an error, and a server comes here for each response.
        match self.transport()? {
            transport if transport.needs_flush() => transport.poll_flush(cx),
            _ => Poll::Ready(Ok(())),
        }
    }

    fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        ready!(self.poll_close(cx))?;
        self.transport()?.poll_shutdown(cx)
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        let engine = &mut self.state.borrow_mut().engine;
        let filled = self.poll_fill(cx, engine);
        if filled.is_pending() {
            engine.rest(cx);
        }
        filled.map(drop)
    }

    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
        match self.check_writable() {
            Ok(()) => (self.poll_send(cx, &mut self.state.borrow_mut().engine)).map(drop),
            Err(_) => Poll::Ready(()),
        }
    }

    fn detail(&self, id: TypeId) -> Option<&dyn Any> {
        if id == TypeId::of::<Negotiated>() {
            Some(self.negotiated.get()?)
        } else if id == TypeId::of::<Error>() {
            Some(self.failure.get()?)
        } else if id == TypeId::of::<sealed::Loan>() {
            Some(self.state.try_borrow().ok()?.engine.loan()?)
        } else {
            self.transport.as_ref()?.detail(id)
        }
    }
}

impl<T: Transport, E: Engine> Drop for Stream<T, E> {
    fn drop(&mut self) {
        let cx = &mut Context::from_waker(Waker::noop());
        if self.transport.is_some() && self.poll_close(cx).is_ready() {
            let _ = self.poll_flush(cx);
        }
        self.state.get_mut().engine.wipe();
    }
}

impl<T: Transport, E: Engine> net::Stream for Stream<T, E> {}

impl<T: Transport, E: Engine> ErrorType for Stream<T, E> {
    type Error = net::Error;
}

impl<T: Transport, E: Engine> Read for Stream<T, E> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, net::Error> {
        poll_fn(|cx| self.poll_read(cx, buf)).await
    }
}

impl<T: Transport, E: Engine> Write for Stream<T, E> {
    async fn write(&mut self, buf: &[u8]) -> Result<usize, net::Error> {
        poll_fn(|cx| self.poll_write(cx, &[buf])).await
    }

    async fn flush(&mut self) -> Result<(), net::Error> {
        poll_fn(|cx| self.poll_flush(cx)).await
    }
}

impl<T: TcpStream, E: Engine> TcpStream for Stream<T, E> {
    fn poll_peek(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        self.poll_copy(cx, &mut self.state.borrow_mut().engine, buf)
    }

    fn local_addr(&self) -> Result<SocketAddr, net::Error> {
        self.transport()?.local_addr()
    }

    fn peer_addr(&self) -> Result<SocketAddr, net::Error> {
        self.transport()?.peer_addr()
    }

    fn set_nodelay(&self, nodelay: bool) -> Result<(), net::Error> {
        self.transport()?.set_nodelay(nodelay)
    }

    fn set_keep_alive(&self, interval: Option<Duration>) -> Result<(), net::Error> {
        self.transport()?.set_keep_alive(interval)
    }

    fn set_hop_limit(&self, hops: u8) -> Result<(), net::Error> {
        self.transport()?.set_hop_limit(hops)
    }

    /// Sends no `close_notify`. After a failure of TLS itself it closes
    /// instead, since a reset could overtake the alert that says why.
    fn abort(mut self) {
        if matches!(
            self.failure(),
            None | Some(Error::Net(_) | Error::Truncated)
        ) && let Some(transport) = self.transport.take()
        {
            transport.abort();
        }
    }
}

impl<T: Transport, E: Engine> fmt::Debug for Stream<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream")
            .field("version", &self.negotiated().map(Negotiated::version))
            .field("failure", &self.failure())
            .finish_non_exhaustive()
    }
}
