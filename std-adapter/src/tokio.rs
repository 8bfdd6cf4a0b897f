//! tokio's streams and timers for netloom's protocols, and netloom's streams for tokio's.
//!
//! With [`FromTokio`] and [`TokioClock`] everything waits in tokio's own reactor, and netloom
//! starts no thread.
//!
//! ```
//! use netloom::chain::HeapPool;
//! use netloom::http::server::{Control, Error, Server, Service};
//! use netloom_std::tokio::{FromTokio, TokioClock};
//! use tokio::io::{AsyncRead, AsyncWrite};
//!
//! async fn serve(app: impl Service, stream: impl AsyncRead + AsyncWrite + Unpin) -> Result<(), Error> {
//!     let (pool, control) = (HeapPool::new(16 * 1024), Control::new());
//!     let server = Server::new(app, TokioClock::new(), &pool, &control);
//!     server.serve_connection(&FromTokio::new(stream), None).await
//! }
//! ```
//!
//! The futures of sockets, streams, timers, the system's resolver and its dialer are `Send`.
//! Those of the HTTP server and client are not: run them with `spawn_local` or in `main`.

use std::collections::VecDeque;
use std::io::{self, IoSlice, Read};
use std::pin::Pin;
use std::sync::Mutex;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use netloom::net::{Clock, Error, ErrorKind, Transport};
use netloom::time::Instant;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::Os;
use crate::error::translate;
use crate::reactor::lock;
use crate::socket::{gather, impl_stream};

/// tokio's timers as a [`Clock`]. It follows `tokio::time::pause`.
///
/// Sleeping panics outside a runtime that has timers, as tokio's own does.
#[derive(Clone, Copy, Debug)]
pub struct TokioClock {
    start: tokio::time::Instant,
}

impl TokioClock {
    /// A clock that reads zero now. Its copies agree with it.
    pub fn new() -> Self {
        Self {
            start: tokio::time::Instant::now(),
        }
    }
}

impl Default for TokioClock {
    fn default() -> Self {
        Self::new()
    }
}

impl Clock for TokioClock {
    fn now(&self) -> Instant {
        Instant::ZERO + self.start.elapsed()
    }

    async fn sleep_until(&self, deadline: Instant) {
        // tokio rounds up to a millisecond, even a deadline that has just passed.
        if self.now() < deadline {
            match self.start.checked_add(deadline - Instant::ZERO) {
                Some(deadline) => tokio::time::sleep_until(deadline).await,
                None => std::future::pending().await,
            }
        }
    }

    fn unix_time(&self) -> Option<Duration> {
        Os.unix_time()
    }
}

/// Any of tokio's streams as a [`Stream`](netloom::net::Stream).
///
/// tokio's traits do not tell of readiness. So waiting to read reads ahead, by up to 4 KiB that
/// are freed once taken, and waiting to write ends at once.
#[derive(Debug)]
pub struct FromTokio<T>(Mutex<ReadAhead<T>>);

#[derive(Debug)]
struct ReadAhead<T> {
    stream: T,
    bytes: VecDeque<u8>,
    /// The end of the input or the error that reading ahead met.
    end: Option<Result<usize, Error>>,
}

impl<T: AsyncRead + AsyncWrite + Unpin> FromTokio<T> {
    /// Wraps `stream`.
    pub const fn new(stream: T) -> Self {
        Self(Mutex::new(ReadAhead {
            stream,
            bytes: VecDeque::new(),
            end: None,
        }))
    }

    /// Gives the stream back, with the bytes that were read ahead.
    pub fn into_parts(self) -> (T, Vec<u8>) {
        let inner = self
            .0
            .into_inner()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        (inner.stream, inner.bytes.into())
    }
}

impl<T: AsyncRead + Unpin> ReadAhead<T> {
    fn poll_stream(&mut self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        let mut buf = ReadBuf::new(buf);
        ready!(Pin::new(&mut self.stream).poll_read(cx, &mut buf)).map_err(translate)?;
        Poll::Ready(Ok(buf.filled().len()))
    }
}

impl<T: AsyncRead + AsyncWrite + Unpin> Transport for FromTokio<T> {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        let inner = &mut *lock(&self.0);
        if inner.bytes.is_empty() && !buf.is_empty() {
            return inner
                .end
                .take()
                .map_or_else(|| inner.poll_stream(cx, buf), Poll::Ready);
        }
        let read = inner.bytes.read(buf).map_err(translate);
        if inner.bytes.is_empty() {
            inner.bytes = VecDeque::new();
        }
        Poll::Ready(read)
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        let (slices, count @ 1..) = gather(parts) else {
            return Poll::Ready(Ok(0));
        };
        let written = Pin::new(&mut lock(&self.0).stream).poll_write_vectored(cx, &slices[..count]);
        Poll::Ready(match ready!(written) {
            Ok(0) => Err(ErrorKind::Closed.into()),
            result => result.map_err(translate),
        })
    }

    fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Pin::new(&mut lock(&self.0).stream)
            .poll_flush(cx)
            .map_err(translate)
    }

    fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Pin::new(&mut lock(&self.0).stream)
            .poll_shutdown(cx)
            .map_err(translate)
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        let inner = &mut *lock(&self.0);
        if inner.bytes.is_empty() && inner.end.is_none() {
            let mut buf = [0; 4096];
            match ready!(inner.poll_stream(cx, &mut buf)) {
                Ok(len @ 1..) => inner.bytes.extend(&buf[..len]),
                end => inner.end = Some(end),
            }
        }
        Poll::Ready(())
    }

    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }
}

impl_stream!([T: AsyncRead + AsyncWrite + Unpin] FromTokio<T>);

/// Any [`Transport`] as tokio's `AsyncRead` and `AsyncWrite`, for hyper, codecs or `tokio::io::copy`.
#[derive(Debug)]
pub struct ToTokio<T>(pub T);

impl<T: Transport> AsyncRead for ToTokio<T> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let len = ready!(self.0.poll_read(cx, buf.initialize_unfilled()))?;
        buf.advance(len);
        Poll::Ready(Ok(()))
    }
}

impl<T: Transport> AsyncWrite for ToTokio<T> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.0.poll_write(cx, &[buf]).map_err(Into::into)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut bufs = bufs.iter().filter(|buf| !buf.is_empty());
        let parts: [&[u8]; 16] = std::array::from_fn(|_| bufs.next().map_or(&[][..], |buf| buf));
        self.0.poll_write(cx, &parts).map_err(Into::into)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.poll_flush(cx).map_err(Into::into)
    }

    /// A transport with no half-close, such as a terminal, is only flushed.
    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        match ready!(self.0.poll_shutdown(cx)) {
            Err(error) if error.kind() == ErrorKind::Unsupported => self.poll_flush(cx),
            result => Poll::Ready(result.map_err(Into::into)),
        }
    }
}
