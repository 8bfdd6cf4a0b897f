//! Awkward streams, and a caller who cancels at every chance.

use std::convert::Infallible;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use embassy_futures::yield_now;
use embedded_io_async::{BufRead, ErrorType, Read, Write};

/// Polls `future` once, and cancels it if it is not ready.
pub(crate) fn attempt<F: Future>(future: F) -> Option<F::Output> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

/// Starts an operation afresh until it finishes in one poll.
macro_rules! impatiently {
    ($operation:expr) => {
        (0..100_000)
            .find_map(|_| crate::mock::attempt(async { $operation }))
            .expect("no progress")
    };
}
pub(crate) use impatiently;

/// Every way to cut `bytes` into pieces, if it is short; else into three, and into single bytes.
pub(crate) fn cuts(bytes: &[u8]) -> Vec<Vec<&[u8]>> {
    let len = bytes.len();
    let at = |points: Vec<usize>| {
        let starts = [0].into_iter().chain(points.clone());
        let pieces = starts.zip(points.into_iter().chain([len]));
        let pieces = pieces.map(|(start, end)| &bytes[start..end]);
        pieces.filter(|piece| !piece.is_empty()).collect()
    };
    if len <= 12 {
        let points = |mask: usize| (1..len).filter(|bit| mask >> (bit - 1) & 1 == 1).collect();
        return (0..1 << len.saturating_sub(1))
            .map(points)
            .map(at)
            .collect();
    }
    let pairs = (0..len).flat_map(|a| (a..len).map(move |b| vec![a, b]));
    pairs.chain([(0..len).collect()]).map(at).collect()
}

/// Delivers its pieces one at a time, and is pending once before each.
pub(crate) struct Trickle<'a> {
    pub(crate) pieces: Vec<&'a [u8]>,
    arrived: bool,
}

impl<'a> Trickle<'a> {
    pub(crate) fn new(pieces: Vec<&'a [u8]>) -> Self {
        Self {
            pieces,
            arrived: false,
        }
    }
}

impl ErrorType for Trickle<'_> {
    type Error = Infallible;
}

impl BufRead for Trickle<'_> {
    async fn fill_buf(&mut self) -> Result<&[u8], Infallible> {
        if !std::mem::replace(&mut self.arrived, true) {
            yield_now().await;
        }
        Ok(self.pieces.first().copied().unwrap_or_default())
    }

    fn consume(&mut self, count: usize) {
        if count > 0 {
            self.pieces[0] = &self.pieces[0][count..];
            if self.pieces[0].is_empty() {
                self.pieces.remove(0);
                self.arrived = false;
            }
        }
    }
}

impl Read for Trickle<'_> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let count = self.fill_buf().await?.read(buffer).await?;
        self.consume(count);
        Ok(count)
    }
}

/// Takes at most `width` bytes at a time, and is pending once before each write.
#[derive(Default)]
pub(crate) struct Narrow {
    pub(crate) bytes: Vec<u8>,
    pub(crate) writes: usize,
    /// How many bytes there were at the last flush.
    pub(crate) flushed: usize,
    width: usize,
    ready: bool,
}

impl Narrow {
    pub(crate) fn new(width: usize) -> Self {
        Self {
            width,
            ..Self::default()
        }
    }
}

impl ErrorType for Narrow {
    type Error = Infallible;
}

impl Write for Narrow {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        if !std::mem::replace(&mut self.ready, true) {
            yield_now().await;
        }
        let count = bytes.len().min(self.width);
        self.bytes.extend(&bytes[..count]);
        (self.ready, self.writes) = (false, self.writes + 1);
        Ok(count)
    }

    async fn flush(&mut self) -> Result<(), Infallible> {
        self.flushed = self.bytes.len();
        Ok(())
    }
}

/// Reads to the end or the first error, `room` bytes at a time, cancelling whenever it can.
pub(crate) fn drain<R: Read>(reader: &mut R, room: usize) -> (Vec<u8>, Result<(), R::Error>) {
    let (mut all, mut buffer) = (Vec::new(), vec![0; room]);
    loop {
        match impatiently!(reader.read(&mut buffer).await) {
            Ok(count @ 1..) => all.extend(&buffer[..count]),
            end => return (all, end.map(drop)),
        }
    }
}
