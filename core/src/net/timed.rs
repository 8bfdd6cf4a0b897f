//! A socket whose calls give up after a time.

use core::net::SocketAddr;
use core::ops::Deref;
use core::time::Duration;

use super::{Clock, Datagram, Error, Stream, TimedOut, UdpSocket};
use crate::io::{ErrorType, Read, Write, inner_access};

/// A stream or a UDP socket on which each call fails as timed out if it waits too long.
///
/// The time starts again with each read and write, so it bounds a silence and not a whole
/// transfer. A socket loses nothing by a timeout. This dereferences to it, for its options.
///
/// ```
/// use core::time::Duration;
/// use netloom::io::{Read, Write};
/// use netloom::net::{Clock, Error, Stream, Timed};
///
/// async fn ask(stream: impl Stream, clock: impl Clock, reply: &mut [u8]) -> Result<usize, Error> {
///     let mut stream = Timed::new(stream, clock, Duration::from_secs(5));
///     stream.write_all(b"ping").await?;
///     stream.read(reply).await
/// }
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timed<T, C> {
    inner: T,
    clock: C,
    timeout: Duration,
}

impl<T, C: Clock> Timed<T, C> {
    /// Allows each call on `inner` `timeout` on `clock`.
    pub const fn new(inner: T, clock: C, timeout: Duration) -> Self {
        Self {
            inner,
            clock,
            timeout,
        }
    }

    inner_access!(T);
}

/// Calls a method of the inner value within the time.
macro_rules! timed {
    ($this:ident.$($call:tt)*) => {
        $this.clock.timeout($this.timeout, $this.inner.$($call)*).await?
    };
}

impl<T: Stream, C: Clock> Timed<T, C> {
    /// [`Stream::shutdown`], within the time.
    pub async fn shutdown(&mut self) -> Result<(), Error> {
        timed!(self.shutdown())
    }
}

impl<T: UdpSocket, C: Clock> Timed<T, C> {
    /// [`UdpSocket::send`], within the time.
    pub async fn send(&mut self, data: &[u8]) -> Result<(), Error> {
        timed!(self.send(data))
    }

    /// [`UdpSocket::send_to`], within the time.
    pub async fn send_to(&mut self, data: &[u8], peer: SocketAddr) -> Result<(), Error> {
        timed!(self.send_to(data, peer))
    }

    /// [`UdpSocket::recv`], within the time.
    pub async fn recv(&mut self, buf: &mut [u8]) -> Result<Datagram, Error> {
        timed!(self.recv(buf))
    }
}

impl<T, C> Deref for Timed<T, C> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T: ErrorType, C> ErrorType for Timed<T, C> {
    type Error = T::Error;
}

impl<T: Read<Error: From<TimedOut>>, C: Clock> Read for Timed<T, C> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, T::Error> {
        timed!(self.read(buf))
    }
}

impl<T: Write<Error: From<TimedOut>>, C: Clock> Write for Timed<T, C> {
    async fn write(&mut self, buf: &[u8]) -> Result<usize, T::Error> {
        timed!(self.write(buf))
    }

    async fn flush(&mut self) -> Result<(), T::Error> {
        timed!(self.flush())
    }
}
