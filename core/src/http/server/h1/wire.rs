//! Frames a response, which also settles whether the connection lasts: RFC 9112 sections 6 and 9.

use core::cell::Cell;
use core::ops::Range;
use core::task::{Context, Poll, ready};

use super::head;
use crate::http::digits::Digits;
use crate::http::server::error::Failure;
use crate::http::server::exchange::Exchange;
use crate::http::server::exchange::send_buffer::{MAX_PARTS, skip};
use crate::http::server::exchange::wire::{Length, ResponseHead, Wire};
use crate::http::{Status, Version};

/// An invitation to send the content, and the start of the status line that follows it.
const INVITED: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 ";
const INVITATION: &[u8] = INVITED.split_at(25).0;
const UNINVITED: &[u8] = INVITED.split_at(25).1;
/// The most that a chunk's size line and final CRLF take.
const CHUNK_OVERHEAD: usize = 16;

/// What becomes of a connection after a response.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum After {
    /// No request came after all, so the connection is as idle as it was.
    Nothing,
    KeepAlive,
    /// Close, or reset if the channel is broken.
    Close,
    /// Close, but the client may still be sending: RFC 9112 section 9.6.
    Linger,
    /// Only a reset can tell the client that the response failed.
    Abort,
}

/// What an exchange leaves for its batch to do.
pub(super) struct Outcome {
    pub(super) after: After,
    /// Whether the response still lacks its last chunk.
    pub(super) ends_chunks: bool,
    /// What has arrived and has not been read, counted from the start of the body.
    pub(super) unread: Range<usize>,
    /// How much of the body has not been read.
    pub(super) unwanted: usize,
}

/// How the client finds the end of a response's content.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Framing {
    /// The head says all: there is a length, no content, or no head yet.
    #[default]
    Head,
    Chunked,
    UntilClose,
}

/// HTTP/1.1's side of one exchange.
#[derive(Default)]
pub(crate) struct Http1 {
    persists: Cell<bool>,
    framing: Cell<Framing>,
}

impl Http1 {
    /// Gives a blank exchange its request's head, or the reason why there is none.
    #[inline(never)]
    pub(super) fn receive<'r>(
        &self,
        exchange: &mut Exchange<'r>,
        bytes: Result<&'r [u8], Failure<'_>>,
    ) {
        match bytes.and_then(|bytes| Ok(head::parse(&mut exchange.head, bytes)?)) {
            Ok((decoder, persists)) => {
                self.persists.set(persists);
                exchange.accept(decoder);
            }
            Err(failure) => exchange.refuse(failure),
        }
    }

    /// What follows a response that `is_whole` or not.
    pub(super) fn outcome(&self, exchange: &Exchange<'_>, is_whole: bool) -> Outcome {
        let (channel, content, framing) = (exchange.channel, &exchange.content, self.framing.get());
        let persists = is_whole && self.persists.get() && channel.check().is_ok();
        let unwanted = content.discardable(channel.site.config.max_drain);
        let after = match (content.failure.get(), unwanted) {
            _ if !is_whole && framing == Framing::UntilClose && !content.is_upgraded() => {
                After::Abort
            }
            // Waiting longer for a client that is too slow is what it may want.
            (Some(error), _) if error.status() == Status::REQUEST_TIMEOUT => After::Close,
            (None, Some(_)) if persists => After::KeepAlive,
            (None, Some(0)) if content.unread().is_empty() => After::Close,
            _ => After::Linger,
        };
        Outcome {
            after,
            ends_chunks: is_whole && framing == Framing::Chunked,
            unread: content.unread(),
            unwanted: unwanted.unwrap_or(0),
        }
    }
}

impl Wire for Http1 {
    fn send_continue(&self, exchange: &Exchange<'_>) -> Result<(), Failure<'static>> {
        let (outgoing, line) = (&exchange.outgoing, [INVITATION, b"", b"", b""]);
        (outgoing.send_buffer).enclose(&mut outgoing.buffer()?, line, |_| {})
    }

    fn send_head(
        &self,
        exchange: &Exchange<'_>,
        head: ResponseHead,
    ) -> Result<(), Failure<'static>> {
        let (site, content, outgoing) =
            (exchange.channel.site, &exchange.content, &exchange.outgoing);
        let is_old = exchange.head.version == Version::Http10;
        let framing = match head.length {
            _ if !head.has_content => Framing::Head,
            Length::Absent | Length::Stated(_) => Framing::Head,
            Length::Unknown if !is_old => Framing::Chunked,
            Length::Unknown | Length::Tunnel => Framing::UntilClose,
        };
        let persists = self.persists.get()
            && content.failure.get().is_none()
            && (head.invites || !content.awaits_continue.get())
            && (content.is_lent() || content.discardable(site.config.max_drain).is_some())
            && framing != Framing::UntilClose
            && !site.control.wants_room();

        let digit = |value| b'0' + value as u8;
        let (code, tens) = (head.status.code(), head.status.code() / 10);
        let code = [digit(tens / 10), digit(tens % 10), digit(code % 10), b' '];
        let opening = if head.invites { INVITED } else { UNINVITED };
        let line = [opening, &code, head.status.reason().as_bytes(), b"\r\n"];
        (outgoing.send_buffer).enclose(&mut outgoing.buffer()?, line, |pen| {
            if let Some(date) = exchange.date() {
                pen.put(b"Date: ");
                pen.put(&date);
                pen.put(b"\r\n");
            }
            match head.length {
                Length::Stated(length) => {
                    pen.put(b"Content-Length: ");
                    pen.put(Digits::decimal(length).as_bytes());
                    pen.put(b"\r\n");
                }
                Length::Unknown if !is_old => pen.put(b"Transfer-Encoding: chunked\r\n"),
                _ => {}
            }
            match (persists, is_old) {
                _ if head.length == Length::Tunnel => pen.put(b"Connection: Upgrade\r\n\r\n"),
                (false, _) => pen.put(b"Connection: close\r\n\r\n"),
                (true, true) => pen.put(b"Connection: keep-alive\r\n\r\n"),
                (true, false) => pen.put(b"\r\n"),
            }
        })?;
        outgoing.send_buffer.release();
        self.persists.set(persists);
        self.framing.set(framing);
        Ok(())
    }

    fn poll_write<'r>(
        &self,
        cx: &mut Context<'_>,
        exchange: &Exchange<'r>,
        parts: &[&[u8]],
        gather: bool,
    ) -> Poll<Result<usize, Failure<'r>>> {
        if self.framing.get() != Framing::Chunked {
            return exchange.poll_put(cx, parts, gather);
        }
        // A chunk is no longer than the buffer, so what a write leaves of it can wait there.
        let outgoing = &exchange.outgoing;
        let room = outgoing.buffer()?.len() - CHUNK_OVERHEAD;
        let (mut chunk, mut len): ([&[u8]; MAX_PARTS], _) = ([b""; _], 0);
        let data = parts.iter().filter(|part| !part.is_empty());
        for (slot, part) in chunk[2..MAX_PARTS - 1].iter_mut().zip(data) {
            *slot = part.get(..room - len).unwrap_or(part);
            len += slot.len();
        }
        let size = Digits::hex(len);
        (chunk[0], chunk[1], chunk[MAX_PARTS - 1]) = (size.as_bytes(), b"\r\n", b"\r\n");

        let taken = ready!(exchange.poll_put(cx, &chunk, gather))?;
        skip(&mut chunk, taken);
        outgoing.send_buffer.push(&mut outgoing.buffer()?, &chunk)?;
        Poll::Ready(Ok(len))
    }

    /// Discards whatever the client sends, in watching for its end.
    fn poll_gone(&self, cx: &mut Context<'_>, exchange: &Exchange<'_>) -> Poll<()> {
        if !exchange.content.is_done() {
            // The handler may yet read the content, and a failing write will tell.
            return Poll::Pending;
        }
        if let Ok(1..) = ready!(exchange.channel.poll_read_idly(cx, &mut [0; 64])) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    fn close_after(&self) {
        self.persists.set(false);
    }
}
