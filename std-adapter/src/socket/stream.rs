//! Connecting a stream socket, and moving bytes through it.

use std::future::poll_fn;
use std::io::{self, IoSlice};
use std::net::{Shutdown, SocketAddr};
use std::sync::atomic::Ordering;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use netloom::net::{self, Clock, Error, ErrorKind, Transport};
use nix::libc;

use super::marker::decode_ip;
use super::{Connected, Family, IpFamily, RecvFlags, SendFlags, Socket, Stream};
use crate::error::translate;
use crate::reactor::Direction;
use crate::{Os, sys};

/// The most slices that one write takes.
const MAX_SLICES: usize = 32;

/// The first non-empty `parts` in the kernel's form, and how many there are.
pub(crate) fn gather<'a>(parts: &[&'a [u8]]) -> ([IoSlice<'a>; MAX_SLICES], usize) {
    let mut slices = [IoSlice::new(&[]); MAX_SLICES];
    let mut count = 0;
    for (slice, part) in slices
        .iter_mut()
        .zip(parts.iter().filter(|part| !part.is_empty()))
    {
        *slice = IoSlice::new(part);
        count += 1;
    }
    (slices, count)
}

/// Gives a [`Transport`] the async traits.
macro_rules! impl_stream {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> netloom::net::Stream for $type {}

        impl<$($generics)*> embedded_io_async::ErrorType for $type {
            type Error = Error;
        }

        impl<$($generics)*> embedded_io_async::Read for $type {
            async fn read(&mut self, buf: &mut [u8]) -> Result<usize, Error> {
                std::future::poll_fn(|cx| self.poll_read(cx, buf)).await
            }
        }

        impl<$($generics)*> embedded_io_async::Write for $type {
            async fn write(&mut self, buf: &[u8]) -> Result<usize, Error> {
                std::future::poll_fn(|cx| self.poll_write(cx, &[buf])).await
            }

            async fn flush(&mut self) -> Result<(), Error> {
                std::future::poll_fn(|cx| self.poll_flush(cx)).await
            }
        }
    };
}
pub(crate) use impl_stream;

impl_stream!([F: Family] Socket<F, Stream, Connected>);

impl<F: Family> Socket<F, Stream> {
    /// Chooses the address that a later [`connect`](Self::connect) comes from.
    pub fn bind(mut self, local: impl Into<F::Addr>) -> Result<Self, Error> {
        self.bind_to(local.into())?;
        Ok(self)
    }

    /// Connects to `peer`. Dropping the future closes the socket.
    pub async fn connect(
        self,
        peer: impl Into<F::Addr>,
    ) -> Result<Socket<F, Stream, Connected>, Error> {
        let peer = F::encode(&peer.into(), self.handle.domain())?;
        if peer.as_socket().is_some_and(|peer| peer.port() == 0) {
            return Err(ErrorKind::InvalidInput.into());
        }
        while let Err(error) = self.raw().connect(&peer) {
            match error.raw_os_error() {
                // After EINTR too, the handshake goes on in the kernel.
                Some(libc::EINPROGRESS | libc::EINTR) => {
                    let source = self.handle.source();
                    let done = poll_fn(|cx| source.poll_io(cx, Direction::Write, handshake_result));
                    done.await.map_err(translate)?;
                    break;
                }
                // A Unix listener's backlog is full, and no event will say when it has room.
                Some(libc::EAGAIN) if peer.is_unix() => Os.sleep(Duration::from_millis(5)).await,
                _ => return Err(translate(error)),
            }
        }
        Ok(Socket::from_handle(self.handle.connected()))
    }
}

fn handshake_result(socket: &socket2::Socket) -> io::Result<()> {
    let connected = socket.peer_addr().is_ok();
    // Once connected, an error belongs to the first read or write.
    if connected {
        return Ok(());
    }
    Err(socket
        .take_error()?
        .unwrap_or(io::ErrorKind::WouldBlock.into()))
}

impl<F: Family> Socket<F, Stream, Connected> {
    /// Closes the receiving half: a read that would wait ends the stream instead. Writing goes on.
    pub fn shutdown_read(&self) -> Result<(), Error> {
        self.raw().shutdown(Shutdown::Read).map_err(translate)
    }

    /// Writes from the front of `data`, and returns how many bytes were taken.
    pub async fn send_with(&mut self, data: &[u8], flags: SendFlags) -> Result<usize, Error> {
        poll_fn(|cx| self.poll_send(cx, &[data], flags)).await
    }

    /// Reads into `buf`. Zero means that the peer has finished sending.
    pub async fn recv_with(&mut self, buf: &mut [u8], flags: RecvFlags) -> Result<usize, Error> {
        if flags.contains(RecvFlags::OUT_OF_BAND) {
            poll_fn(|cx| self.poll_urgent(cx, buf, flags)).await
        } else {
            poll_fn(|cx| self.poll_recv(cx, buf, flags)).await
        }
    }

    fn poll_send(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        flags: SendFlags,
    ) -> Poll<Result<usize, Error>> {
        if parts.iter().all(|part| part.is_empty()) {
            return Poll::Ready(Ok(0));
        }
        self.check()?;
        if self.handle.common.shut_down.load(Ordering::Relaxed) {
            return Poll::Ready(Err(ErrorKind::Closed.into()));
        }
        let send = |socket: &socket2::Socket| match parts {
            // Cheaper than `sendmsg`, which has a header and a vector to copy in.
            [only] => socket.send_with_flags(only, flags.for_kernel()),
            _ => {
                let (slices, count) = gather(parts);
                socket.send_vectored_with_flags(&slices[..count], flags.for_kernel())
            }
        };
        let sent = self.handle.source().poll_io(cx, Direction::Write, send);
        sent.map_err(|error| self.handle.remember(error))
    }

    fn poll_recv(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
        flags: RecvFlags,
    ) -> Poll<Result<usize, Error>> {
        let room = buf.len();
        if room == 0 {
            return Poll::Ready(Ok(0));
        }
        // TCP hands over all it has, so a short read spares the one that would block: epoll(7).
        let takes_all = self.handle.is_tcp_stream() && flags == RecvFlags::NONE;
        let received = self.handle.source().poll_draining(
            cx,
            Direction::Read,
            |socket| sys::recv(socket, buf, flags.0),
            |len| takes_all && (1..room).contains(len),
        );
        let len = ready!(received).map_err(|error| self.handle.remember(error))?;
        if len == 0 {
            self.handle.close_plainly();
            match self.check() {
                // EPIPE says that the peer closed in good order before it refused our bytes.
                Err(error) if error.raw_os_error() != Some(libc::EPIPE) => Err(error)?,
                _ => {}
            }
        }
        Poll::Ready(Ok(len))
    }

    fn poll_urgent(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
        flags: RecvFlags,
    ) -> Poll<Result<usize, Error>> {
        if buf.is_empty() {
            return Poll::Ready(Ok(0));
        }
        let source = self.handle.source();
        source.distrust_short_reads();
        let receive = |socket: &socket2::Socket| match sys::recv(socket, buf, flags.0) {
            // EINVAL stands for "no urgent byte yet", unless none can ever come.
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
                if socket.out_of_band_inline()? {
                    Err(error)
                } else if sys::peer_has_finished(socket)? {
                    Ok(0)
                } else {
                    Err(io::ErrorKind::WouldBlock.into())
                }
            }
            result => result,
        };
        source
            .poll_io(cx, Direction::Urgent, receive)
            .map_err(translate)
    }

    fn check(&self) -> Result<(), Error> {
        self.handle
            .common
            .failure
            .get()
            .map_or(Ok(()), |error| Err(*error))
    }

    fn check_with_kernel(&self) -> Result<(), Error> {
        self.check()?;
        self.take_error()?.map_or(Ok(()), Err)
    }
}

impl<F: Family> Transport for Socket<F, Stream, Connected> {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        self.poll_recv(cx, buf, RecvFlags::NONE)
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        self.poll_send(cx, parts, SendFlags::NONE)
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(self.check_with_kernel())
    }

    fn needs_flush(&self) -> bool {
        false
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.check_with_kernel()?;
        let again = self.handle.common.shut_down.swap(true, Ordering::Relaxed);
        if !again && let Err(error) = self.raw().shutdown(Shutdown::Write) {
            // ENOTCONN hides a reset that came just now.
            self.check_with_kernel()?;
            return Poll::Ready(Err(translate(error)));
        }
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.handle.source().poll_ready(cx, Direction::Read)
    }

    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.handle.source().poll_ready(cx, Direction::Write)
    }
}

impl<F: IpFamily> net::TcpStream for Socket<F, Stream, Connected> {
    fn poll_peek(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        self.poll_recv(cx, buf, RecvFlags::PEEK)
    }

    fn local_addr(&self) -> Result<SocketAddr, Error> {
        decode_ip(&self.raw().local_addr().map_err(translate)?)
    }

    fn peer_addr(&self) -> Result<SocketAddr, Error> {
        decode_ip(&self.raw().peer_addr().map_err(translate)?)
    }

    fn set_nodelay(&self, nodelay: bool) -> Result<(), Error> {
        Socket::set_nodelay(self, nodelay)
    }

    fn set_keep_alive(&self, interval: Option<Duration>) -> Result<(), Error> {
        Socket::set_keep_alive(self, interval)
    }

    fn set_hop_limit(&self, hops: u8) -> Result<(), Error> {
        Socket::set_hop_limit(self, hops)
    }

    fn abort(self) {
        // Closing with a linger time of zero is how a socket is told to reset.
        let _ = self.set_linger(Some(Duration::ZERO));
    }
}
