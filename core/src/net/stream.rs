//! Two-way byte streams and their halves.

use core::any::{Any, TypeId};
use core::future::poll_fn;
use core::task::{Context, Poll, ready};

use embedded_io_async::{ErrorType, Read, Write};

use super::{Error, ErrorKind};
use crate::chain::Gather;
use crate::io::WriteChain;

/// The part of a byte stream that an adapter implements.
///
/// It works as a trait object, which lets one copy of a protocol's code serve
/// every kind of stream.
pub trait Transport {
    /// Reads into `buf`. Zero means that the peer has finished sending, or that `buf` is empty.
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>>;

    /// Writes from the front of `parts`, taken as one run of bytes, in one operation.
    ///
    /// Returns how many bytes were taken, which is zero only if `parts` holds none.
    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>>;

    /// Ready once all that was written has been handed to the network stack.
    ///
    /// It never waits for the peer's acknowledgement, which may be delayed by
    /// tens of milliseconds. It fails if the connection was reset.
    fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>>;

    /// Whether written bytes may be held back until [`poll_flush`](Self::poll_flush).
    ///
    /// A socket sends by itself and says `false`, which spares a busy server the call.
    fn needs_flush(&self) -> bool {
        true
    }

    /// Closes the sending half after what was written. Reading goes on.
    fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>>;

    /// Ready when a read would not wait: there is data, the end of the stream or an error.
    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()>;

    /// Ready when a write would not wait: there is room or an error.
    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()>;

    /// A fact of the type `id` about this connection, such as what TLS negotiated.
    ///
    /// A layer answers for its own types, and passes the rest to the transport beneath.
    fn detail(&self, id: TypeId) -> Option<&dyn Any> {
        let _ = id;
        None
    }
}

macro_rules! forward {
    ($pointer:ty) => {
        impl<T: Transport + ?Sized> Transport for $pointer {
            fn poll_read(
                &self,
                cx: &mut Context<'_>,
                buf: &mut [u8],
            ) -> Poll<Result<usize, Error>> {
                T::poll_read(self, cx, buf)
            }

            fn poll_write(
                &self,
                cx: &mut Context<'_>,
                parts: &[&[u8]],
            ) -> Poll<Result<usize, Error>> {
                T::poll_write(self, cx, parts)
            }

            fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
                T::poll_flush(self, cx)
            }

            fn needs_flush(&self) -> bool {
                T::needs_flush(self)
            }

            fn poll_shutdown(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
                T::poll_shutdown(self, cx)
            }

            fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
                T::poll_readable(self, cx)
            }

            fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
                T::poll_writable(self, cx)
            }

            fn detail(&self, id: TypeId) -> Option<&dyn Any> {
                T::detail(self, id)
            }
        }
    };
}

forward!(&T);
#[cfg(feature = "alloc")]
forward!(alloc::boxed::Box<T>);

impl dyn Transport + '_ {
    /// The [`detail`](Transport::detail) of type `T`.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.detail(TypeId::of::<T>())?.downcast_ref()
    }
}

/// A two-way byte stream: embedded-io's `Read` and `Write`, and what sockets add to them.
///
/// Its [`WriteChain`] methods are vectored and cancel-safe, and need no code in an adapter.
///
/// Dropping a stream delivers what was written, then closes it.
pub trait Stream: Transport + ErrorType<Error = Error> + Read + Write + WriteChain {
    /// Waits until a read would not wait. Holds no buffer meanwhile.
    async fn readable(&mut self) {
        poll_fn(|cx| self.poll_readable(cx)).await;
    }

    /// Waits until a write would not wait.
    async fn writable(&mut self) {
        poll_fn(|cx| self.poll_writable(cx)).await;
    }

    /// Closes the sending half after what was written. Reading goes on.
    async fn shutdown(&mut self) -> Result<(), Error> {
        poll_fn(|cx| self.poll_shutdown(cx)).await
    }

    /// Lends the two directions separately, to read and write at the same time.
    fn split(&mut self) -> (ReadHalf<'_, Self>, WriteHalf<'_, Self>) {
        (ReadHalf(self), WriteHalf(self))
    }
}

impl<T: Transport + Write<Error = Error> + ?Sized> WriteChain for T {
    async fn write_parts(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        poll_fn(|cx| self.poll_write(cx, parts)).await
    }

    async fn write_chain(&mut self, data: &mut impl Gather) -> Result<(), Error> {
        poll_fn(|cx| poll_write_chain(self, cx, data)).await
    }
}

/// Gathers the parts anew at each poll, so that they take no room in the future.
fn poll_write_chain(
    transport: &(impl Transport + ?Sized),
    cx: &mut Context<'_>,
    data: &mut impl Gather,
) -> Poll<Result<(), Error>> {
    while let parts @ [_, ..] = data.gather(&mut [&[][..]; 16]) {
        match ready!(transport.poll_write(cx, parts))? {
            0 => return Poll::Ready(Err(ErrorKind::Closed.into())),
            count => data.mark_taken(count),
        }
    }
    Poll::Ready(Ok(()))
}

/// The receiving direction of a [`Stream`].
#[derive(Debug)]
pub struct ReadHalf<'a, T: ?Sized>(&'a T);

impl<T: Transport + ?Sized> ReadHalf<'_, T> {
    /// Waits until a read would not wait.
    pub async fn readable(&mut self) {
        poll_fn(|cx| self.0.poll_readable(cx)).await;
    }
}

impl<T: ?Sized> ErrorType for ReadHalf<'_, T> {
    type Error = Error;
}

impl<T: Transport + ?Sized> Read for ReadHalf<'_, T> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, Error> {
        poll_fn(|cx| self.0.poll_read(cx, buf)).await
    }
}

/// The sending direction of a [`Stream`].
#[derive(Debug)]
pub struct WriteHalf<'a, T: ?Sized>(&'a T);

impl<T: Transport + ?Sized> WriteHalf<'_, T> {
    /// Waits until a write would not wait.
    pub async fn writable(&mut self) {
        poll_fn(|cx| self.0.poll_writable(cx)).await;
    }

    /// Closes the sending half after what was written.
    pub async fn shutdown(&mut self) -> Result<(), Error> {
        poll_fn(|cx| self.0.poll_shutdown(cx)).await
    }
}

impl<T: ?Sized> ErrorType for WriteHalf<'_, T> {
    type Error = Error;
}

impl<T: Transport + ?Sized> Write for WriteHalf<'_, T> {
    async fn write(&mut self, buf: &[u8]) -> Result<usize, Error> {
        poll_fn(|cx| self.0.poll_write(cx, &[buf])).await
    }

    async fn flush(&mut self) -> Result<(), Error> {
        poll_fn(|cx| self.0.poll_flush(cx)).await
    }
}

impl<T: Transport + ?Sized> WriteChain for WriteHalf<'_, T> {
    async fn write_parts(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        poll_fn(|cx| self.0.poll_write(cx, parts)).await
    }

    async fn write_chain(&mut self, data: &mut impl Gather) -> Result<(), Error> {
        poll_fn(|cx| poll_write_chain(self.0, cx, data)).await
    }
}
