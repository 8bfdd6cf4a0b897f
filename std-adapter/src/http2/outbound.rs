//! A message that is written as HTTP/1.1, sent on a stream.

use std::task::{Context, Poll, ready};

use bytes::Bytes;
use h2::SendStream;
use netloom::io::ChunkedDecoder;
use netloom::net::{Error, ErrorKind};

use super::heads::Framing;
use super::translate;

/// The most of a body that waits in h2 for each stream.
pub(super) const SEND_BUFFER: usize = 64 * 1024;

/// Moves bytes from `part` to `head` up to the empty line, and returns how many and whether that came.
pub(super) fn gather_head(head: &mut Vec<u8>, part: &[u8]) -> (usize, bool) {
    let before = head.len();
    for line in part.split_inclusive(|&byte| byte == b'\n') {
        head.extend_from_slice(line);
        if head.ends_with(b"\r\n\r\n") {
            return (head.len() - before, true);
        }
    }
    (part.len(), false)
}

/// Gives `write` the rest of `parts` until it has to wait, and returns how much it took in all.
pub(super) fn write_parts(
    parts: &[&[u8]],
    mut write: impl FnMut(&[u8]) -> Poll<Result<usize, Error>>,
) -> Poll<Result<usize, Error>> {
    let mut total = 0;
    for mut part in parts.iter().copied() {
        while !part.is_empty() {
            match write(part) {
                Poll::Ready(Ok(count)) => (part, total) = (&part[count..], total + count),
                stopped if total == 0 => return stopped,
                _ => return Poll::Ready(Ok(total)),
            }
        }
    }
    Poll::Ready(Ok(total))
}

enum Left {
    Length(u64),
    Chunked(ChunkedDecoder),
}

/// The body of a message whose head has been sent.
pub(super) struct Outbound {
    pub(super) stream: SendStream<Bytes>,
    left: Left,
}

impl Outbound {
    pub(super) fn new(stream: SendStream<Bytes>, framing: Framing) -> Self {
        let left = match framing {
            Framing::Length(length) => Left::Length(length),
            Framing::Chunked => Left::Chunked(ChunkedDecoder::new()),
        };
        Self { stream, left }
    }

    /// Whether the stream has been ended, which only the body's own end does.
    pub(super) fn is_done(&self) -> bool {
        match &self.left {
            Left::Length(left) => *left == 0,
            Left::Chunked(decoder) => decoder.is_done(),
        }
    }

    /// Takes at least a byte of `part`, and no more data than the peer's window allows.
    pub(super) fn poll_write(
        &mut self,
        cx: &mut Context<'_>,
        part: &[u8],
    ) -> Poll<Result<usize, Error>> {
        if self.is_done() {
            return Poll::Ready(Err(ErrorKind::Closed.into()));
        }
        let (framing, payload) = match &mut self.left {
            Left::Length(left) => (0, *left),
            Left::Chunked(decoder) => {
                let found = decoder.framing(part).map_err(|_| ErrorKind::Protocol)?;
                (found.consumed, found.payload)
            }
        };
        if framing > 0 {
            if self.is_done() {
                self.stream
                    .send_data(Bytes::new(), true)
                    .map_err(translate)?;
            }
            return Poll::Ready(Ok(framing));
        }

        let wanted = payload.min(part.len().min(SEND_BUFFER) as u64) as usize;
        self.stream.reserve_capacity(wanted);
        while self.stream.capacity() == 0 {
            let granted = ready!(self.stream.poll_capacity(cx)).ok_or(ErrorKind::Reset)?;
            granted.map_err(translate)?;
        }
        let count = wanted.min(self.stream.capacity());
        match &mut self.left {
            Left::Length(left) => *left -= count as u64,
            Left::Chunked(decoder) => decoder.take_payload(count),
        }
        let (data, ends) = (Bytes::copy_from_slice(&part[..count]), self.is_done());
        self.stream.send_data(data, ends).map_err(translate)?;
        Poll::Ready(Ok(count))
    }
}
