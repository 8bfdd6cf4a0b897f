//! A message that arrives on a stream, read as HTTP/1.1.

use std::collections::VecDeque;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use h2::RecvStream;
use netloom::net::{Error, ErrorKind};

use super::heads::{Framing, NO_BODY};
use super::translate;

pub(super) struct Inbound {
    body: RecvStream,
    /// With a length, what is left of it.
    framing: Framing,
    /// Text that is ready to be read: at most the head, or one frame and its framing.
    ready: VecDeque<Bytes>,
    /// The frame that completes a stated length. Until the stream ends, more could still come.
    last: Option<Bytes>,
    /// The body's bytes among `ready`, whose window is given back once they are read.
    borrowed: usize,
    ended: bool,
    failure: Option<Error>,
}

impl Inbound {
    pub(super) fn new((head, framing): (Vec<u8>, Framing), body: RecvStream) -> Self {
        Self {
            body,
            framing,
            ready: [head.into()].into(),
            last: None,
            borrowed: 0,
            ended: framing == NO_BODY,
            failure: None,
        }
    }

    /// Whether all of the message has been read.
    pub(super) fn is_done(&self) -> bool {
        self.ended && self.ready.is_empty()
    }

    /// Ready when there is something to read, or the message is done. A failure is final.
    pub(super) fn poll_fill(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        while self.ready.is_empty() && !self.ended {
            self.failure.map_or(Ok(()), Err)?;
            let frame = ready!(self.body.poll_data(cx)).transpose();
            self.failure = frame.map_err(translate).and_then(|it| self.take(it)).err();
        }
        Poll::Ready(Ok(()))
    }

    /// Takes a frame's data, or the end of the stream. Trailers are dropped, as HTTP/1.1's are.
    fn take(&mut self, frame: Option<Bytes>) -> Result<(), Error> {
        self.borrowed += frame.as_ref().map_or(0, Bytes::len);
        self.ended = frame.is_none() && matches!(self.framing, NO_BODY | Framing::Chunked);
        match (frame, &mut self.framing) {
            (Some(data), _) if data.is_empty() => {}
            (Some(data), Framing::Chunked) => {
                let size = format!("{:x}\r\n", data.len());
                (self.ready).extend([size.into(), data, Bytes::from_static(b"\r\n")]);
            }
            (Some(data), Framing::Length(left)) => {
                *left = (left.checked_sub(data.len() as u64)).ok_or(ErrorKind::Protocol)?;
                match left {
                    0 => self.last = Some(data),
                    _ => self.ready.push_back(data),
                }
            }
            (None, Framing::Chunked) => self.ready.push_back(Bytes::from_static(b"0\r\n\r\n")),
            (None, Framing::Length(0)) => self.ready.extend(self.last.take()),
            (None, Framing::Length(_)) => return Err(ErrorKind::Protocol.into()),
        }
        Ok(())
    }

    /// Gives zero once the message is done.
    pub(super) fn poll_read(
        &mut self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<usize, Error>> {
        ready!(self.poll_fill(cx))?;
        let mut len = 0;
        // A failure that is met on the way is reported by the next read.
        while len < buf.len()
            && self.poll_fill(cx) == Poll::Ready(Ok(()))
            && let Some(piece) = self.ready.front_mut()
        {
            let count = piece.len().min(buf.len() - len);
            piece.copy_to_slice(&mut buf[len..len + count]);
            len += count;
            if piece.is_empty() {
                self.ready.pop_front();
            }
            if self.ready.is_empty() {
                let read = std::mem::take(&mut self.borrowed);
                let _ = self.body.flow_control().release_capacity(read);
            }
        }
        Poll::Ready(Ok(len))
    }
}
