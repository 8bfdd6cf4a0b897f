//! The transport between an actor and the stream under test, and what that stream does.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::io::Read;
use std::task::{Context, Poll, ready};

use netloom::io::Write;
use netloom::net::{self, Transport};
use netloom::tls::{Engine, Error, Negotiated, Stream};

/// What the stream under test writes after its handshake, and after each read.
pub const GREETING: &[u8] = b"hi";

/// Two queues of bytes.
#[derive(Debug, Default)]
pub struct Pipe {
    pub(super) inbound: RefCell<VecDeque<u8>>,
    pub(super) outbound: RefCell<Vec<u8>>,
    pub(super) closed: Cell<bool>,
    /// If set, the most bytes that a call moves, and every other call has to wait.
    pub step: Cell<Option<usize>>,
    rested: [Cell<bool>; 2],
    /// Whether a poll has moved bytes, or only had to wait its turn.
    pub(super) busy: Cell<bool>,
}

impl Pipe {
    fn turn(&self, direction: usize) -> Poll<usize> {
        self.busy.set(true);
        let rested = &self.rested[direction];
        match self.step.get() {
            None => Poll::Ready(usize::MAX),
            Some(step) if rested.replace(!rested.get()) => Poll::Ready(step),
            Some(_) => Poll::Pending,
        }
    }
}

impl Transport for Pipe {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        ready!(self.poll_readable(cx));
        let most = buf.len().min(ready!(self.turn(0)));
        Poll::Ready(Ok(self
            .inbound
            .borrow_mut()
            .read(&mut buf[..most])
            .unwrap()))
    }

    fn poll_write(&self, _: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        let data = &parts[0][..parts[0].len().min(ready!(self.turn(1)))];
        self.outbound.borrow_mut().extend(data);
        Poll::Ready(Ok(data.len()))
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, _: &mut Context<'_>) -> Poll<()> {
        match self.inbound.borrow().is_empty() && !self.closed.get() {
            true => Poll::Pending,
            false => Poll::Ready(()),
        }
    }

    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }
}

/// What became of the stream under test.
#[derive(Debug, Default)]
pub struct Report {
    /// Set if it finished its handshake.
    pub negotiated: Option<Negotiated>,
    /// The data that it read.
    pub read: Vec<u8>,
    /// Why it stopped, unless that was `close_notify`.
    pub failure: Option<Error>,
}

impl Report {
    /// Shakes hands, greets, and reads to the end.
    pub async fn of<T: Transport, E: Engine>(connected: Result<Stream<T, E>, Error>) -> Self {
        let mut report = Self::default();
        let run = async {
            let mut stream = connected?;
            report.negotiated = Some(stream.handshake().await?.clone());
            let mut buf = [0; 1 << 14];
            loop {
                stream.write_all(GREETING).await?;
                stream.flush().await?;
                match poll_fn(|cx| stream.poll_read(cx, &mut buf)).await {
                    Ok(0) => return Ok(()),
                    Ok(len) => report.read.extend(&buf[..len]),
                    Err(_) => return Err(stream.failure().expect("a read fails for a reason")),
                }
            }
        };
        report.failure = run.await.err();
        report
    }
}
