//! Any embedded-io stream as a [`Transport`].

use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::task::{Context, Poll, Waker, ready};

use embassy_futures::select::{Either, select};
use embedded_io_async::{Read, Write};
use heapless::Vec;

use super::{Error, ErrorKind, Transport};

/// The size of each direction's buffer.
const SIZE: usize = 256;

/// Lends `stream` to `user` as a [`Transport`], so that a protocol can run over a UART or a pipe.
///
/// Bytes pass through two small buffers. A read that waits is cancelled when
/// there is something to write, so the stream's reads must be cancel-safe. Its
/// writes need not be. There is no half-close. If the stream fails, so does the
/// transport, and the stream's own error is the result.
///
/// ```
/// use netloom::io::{Read, Write};
/// use netloom::http::server::{Server, Service};
/// use netloom::net::{Clock, relay};
///
/// async fn serve_uart(server: &Server<'_, impl Service, impl Clock>, uart: impl Read + Write) {
///     let _ = relay(uart, async |transport| server.serve_connection(transport, None).await).await;
/// }
/// ```
pub async fn relay<S: Read + Write, T>(
    mut stream: S,
    user: impl AsyncFnOnce(&dyn Transport) -> T,
) -> Result<T, S::Error> {
    let relay = Relay::default();
    let mut failure = None;
    let pump = async {
        let Err(error) = relay.pump(&mut stream).await;
        relay.failure.set(Some(translate(&error)));
        failure = Some(error);
        relay.wake_user();
        core::future::pending::<core::convert::Infallible>().await
    };
    let use_and_flush = async {
        let output = user(&relay).await;
        let _ = poll_fn(|cx| relay.poll_flush(cx)).await;
        output
    };
    // The pump is polled after the user, and so sees what that has just asked for.
    let Either::First(output) = select(use_and_flush, pump).await;
    failure.map_or(Ok(output), Err)
}

fn translate(error: &impl embedded_io::Error) -> Error {
    use embedded_io::ErrorKind as Io;
    Error::from(match error.kind() {
        Io::ConnectionReset | Io::ConnectionAborted | Io::BrokenPipe => ErrorKind::Reset,
        Io::TimedOut => ErrorKind::TimedOut,
        _ => ErrorKind::Other,
    })
}

#[derive(Default)]
struct Relay {
    input: RefCell<Vec<u8, SIZE>>,
    output: RefCell<Vec<u8, SIZE>>,
    wants_input: Cell<bool>,
    ended: Cell<bool>,
    /// Whether some output has yet to be written to the stream, or flushed.
    unflushed: Cell<bool>,
    failure: Cell<Option<Error>>,
    reader: Cell<Option<Waker>>,
    writer: Cell<Option<Waker>>,
}

impl Relay {
    async fn pump<S: Read + Write>(
        &self,
        stream: &mut S,
    ) -> Result<core::convert::Infallible, S::Error> {
        // No waker is needed: only the user changes these, and the pump is polled after it.
        let until = |flag: &'static dyn Fn(&Self) -> bool| {
            poll_fn(move |_| {
                if flag(self) {
                    Poll::Ready(())
                } else {
                    Poll::Pending
                }
            })
        };
        let mut buf = [0; SIZE];
        loop {
            until(&|relay| relay.unflushed.get() || relay.wants_input.get()).await;
            if self.unflushed.get() {
                let len = self.output.borrow().len();
                buf[..len].copy_from_slice(&self.output.take());
                self.wake_user();
                stream.write_all(&buf[..len]).await?;
                if self.output.borrow().is_empty() {
                    stream.flush().await?;
                    self.unflushed.set(!self.output.borrow().is_empty());
                }
            } else if let Either::First(read) =
                select(stream.read(&mut buf), until(&|relay| relay.unflushed.get())).await
            {
                let bytes = buf.get(..read?).unwrap_or_default();
                self.ended.set(bytes.is_empty());
                let _ = self.input.borrow_mut().extend_from_slice(bytes);
                self.wants_input.set(false);
            }
            self.wake_user();
        }
    }

    fn wake_user(&self) {
        [self.reader.take(), self.writer.take()]
            .into_iter()
            .flatten()
            .for_each(Waker::wake);
    }

    fn check(&self) -> Result<(), Error> {
        self.failure.get().map_or(Ok(()), Err)
    }

    fn poll_writer(&self, cx: &mut Context<'_>, ready: bool) -> Poll<()> {
        if ready || self.failure.get().is_some() {
            return Poll::Ready(());
        }
        self.writer.set(Some(cx.waker().clone()));
        Poll::Pending
    }
}

impl Transport for Relay {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        if buf.is_empty() {
            return Poll::Ready(Ok(0));
        }
        ready!(self.poll_readable(cx));
        let mut input = self.input.borrow_mut();
        let len = input.len().min(buf.len());
        if len == 0 {
            self.check()?;
        }
        buf[..len].copy_from_slice(input.drain(..len).as_slice());
        Poll::Ready(Ok(len))
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        ready!(self.poll_writable(cx));
        self.check()?;
        let mut output = self.output.borrow_mut();
        let before = output.len();
        output.extend(parts.iter().copied().flatten().copied().take(SIZE - before));
        self.unflushed
            .set(self.unflushed.get() || !output.is_empty());
        Poll::Ready(Ok(output.len() - before))
    }

    fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.poll_writer(cx, !self.unflushed.get())
            .map(|()| self.check())
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Err(ErrorKind::Unsupported.into()))
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        if !self.input.borrow().is_empty() || self.ended.get() || self.failure.get().is_some() {
            return Poll::Ready(());
        }
        self.wants_input.set(true);
        self.reader.set(Some(cx.waker().clone()));
        Poll::Pending
    }

    fn poll_writable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_writer(cx, !self.output.borrow().is_full())
    }
}
