//! The progress of one response: its head, the framing of its body, and its end.

use core::cell::{Cell, RefMut};
use core::task::{Context, Poll, ready};

use super::Error;
use super::area::Area;
use super::error::settle;
use super::inlet::Inlet;
use super::link::Link;
use super::outbox::{MAX_PARTS, Outbox, skip};
use crate::http::digits::Digits;
use crate::http::h1::{BodyDecoder, RequestHead};
use crate::http::syntax::{is_name, is_text};
use crate::http::{Method, Status, Version};
use crate::time::Instant;

/// The most that a response's own fields may take, however large the buffer.
pub(super) const MAX_FIELDS_LEN: usize = 16 * 1024;
/// Up to here, copying a body beside its head is cheaper than a write of its own.
const COPY_LIMIT: usize = 4096;
/// The most that a chunk's size line and final CRLF take.
const CHUNK_OVERHEAD: usize = 16;

const STARTED: Error = Error::internal("the response has already started");
pub(super) const WRONG_LENGTH: Error = Error::internal("the body differs from its stated length");

/// Takes the next piece of a field's value.
pub(super) type Put<'a> = &'a mut dyn FnMut(&[u8]);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The head can still change. Holds the body's length, if that has been stated.
    Head(Option<u64>),
    /// This many bytes of body are owed.
    Length(u64),
    Chunked,
    UntilClose,
    /// The head is all there is.
    Bodiless,
}

/// Whether a write may wait in the buffer for more to join it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    Gather,
    /// Written from where it lies, so that subscribers to one block do not each copy it.
    InPlace,
}

pub(super) struct Exchange<'r> {
    pub(super) link: &'r Link<'r>,
    pub(super) head: RequestHead<'r>,
    /// The body as it comes off the wire, before any filter.
    pub(super) inlet: Inlet<'r>,
    pub(super) started: Instant,
    pub(super) status: Cell<Status>,
    pub(super) keep_alive: Cell<bool>,
    /// Whether the client waits for `100 Continue` and has not had it.
    continue_due: Cell<bool>,
    /// Whether the user has ever set `Date`, which spares most heads a search for it.
    has_date: Cell<bool>,
    phase: Cell<Phase>,
    outbox: &'r Outbox,
    output: &'r dyn Area,
}

impl<'r> Exchange<'r> {
    /// `bytes` is the request's head, or why there is none. `buffered` bytes of its body are in `input`.
    pub(super) fn new(
        link: &'r Link<'r>,
        bytes: Result<&'r [u8], Error>,
        input: &'r dyn Area,
        buffered: usize,
        outbox: &'r Outbox,
        output: &'r dyn Area,
        started: Instant,
    ) -> Self {
        let mut head = RequestHead::BLANK;
        let (decoder, failure) = match bytes.and_then(|bytes| Ok(head.parse(bytes)?)) {
            Ok(decoder) => (decoder, None),
            Err(error) => (BodyDecoder::DONE, Some(error)),
        };
        let inlet = Inlet::new(input, buffered, decoder, link.site.config.max_body, None);
        inlet.failure.set(failure);
        Self {
            status: Cell::new(Status::OK),
            keep_alive: Cell::new(head.keep_alive),
            continue_due: Cell::new(head.expects_continue && !inlet.is_done()),
            has_date: Cell::new(false),
            phase: Cell::new(Phase::Head(None)),
            link,
            head,
            inlet,
            started,
            outbox,
            output,
        }
    }

    fn buffer(&self) -> Result<RefMut<'r, [u8]>, Error> {
        // Busy only if a `Display` writes to the response that is formatting it.
        self.output.borrow_bytes().ok_or(STARTED)
    }

    pub(super) fn is_started(&self) -> bool {
        !matches!(self.phase.get(), Phase::Head(_))
    }

    /// Whether the response has started, and its head is all there is.
    pub(super) fn is_bodiless(&self) -> bool {
        self.phase.get() == Phase::Bodiless
    }

    /// The buffer, if the head can still change.
    fn head_buffer(&self) -> Result<RefMut<'r, [u8]>, Error> {
        if self.is_started() {
            return Err(STARTED);
        }
        self.buffer()
    }

    pub(super) fn set_status(&self, status: Status) -> Result<(), Error> {
        self.head_buffer()?;
        self.status.set(status);
        Ok(())
    }

    pub(super) fn set_length(&self, length: Option<u64>) -> Result<(), Error> {
        self.head_buffer()?;
        self.phase.set(Phase::Head(length));
        Ok(())
    }

    pub(super) fn length(&self) -> Option<u64> {
        match self.phase.get() {
            Phase::Head(length) => length,
            _ => None,
        }
    }

    /// Adds a field of the user's, whose value `write` supplies in pieces.
    pub(super) fn append_with(
        &self,
        name: &str,
        write: &mut dyn FnMut(Put<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let framing = ["content-length", "transfer-encoding", "connection"];
        if !is_name(name.as_bytes()) || framing.iter().any(|own| name.eq_ignore_ascii_case(own)) {
            return Err(Error::internal(
                "a header name is malformed, or is the server's to set",
            ));
        }
        let before = self.outbox.staged_len();
        let mut result = self.stage(&[name.as_bytes(), b": "]);
        let written = write(&mut |piece| {
            result = result.and_then(|()| match piece.iter().all(|&byte| is_text(byte)) {
                true => self.stage(&[piece]),
                false => Err(Error::internal("a header value holds a control character")),
            });
        });
        result = result.and(written).and_then(|()| self.stage(&[b"\r\n"]));
        if result.is_err() {
            self.outbox.truncate(before);
        } else if name.eq_ignore_ascii_case("date") {
            self.has_date.set(true);
        }
        result
    }

    /// Adds text to the head that is known to be well-formed.
    #[inline]
    pub(super) fn stage(&self, parts: &[&[u8]]) -> Result<(), Error> {
        let mut buf = self.head_buffer()?;
        // The same room whether or not earlier responses wait in the buffer.
        let end = self.outbox.used() - self.outbox.staged_len() + MAX_FIELDS_LEN;
        let end = end.min(buf.len());
        self.outbox.stage(&mut buf[..end], parts)
    }

    pub(super) fn remove(&self, name: &str) -> Result<(), Error> {
        self.outbox.remove(&mut self.head_buffer()?, name);
        Ok(())
    }

    /// Shows `inspect` the value of a field of the head being made.
    #[inline]
    pub(super) fn with_field<T>(&self, name: &str, inspect: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let buf = (self.outbox.staged_len() > 0).then(|| self.buffer().ok())??;
        Some(inspect(self.outbox.fields(&buf).get(name)?.as_bytes()))
    }

    /// Makes the head fit for an error: without what describes the body that failed.
    pub(super) fn reset_head(&self, status: Status) {
        for name in [
            "content-type",
            "content-encoding",
            "content-disposition",
            "cache-control",
            "etag",
            "last-modified",
        ] {
            let _ = self.remove(name);
        }
        let _ = self.set_length(None);
        let _ = self.set_status(status);
    }

    pub(super) fn clear_fields(&self) {
        self.outbox.truncate(0);
    }

    /// Cuts `len` bytes off the buffers, to keep for the rest of the request.
    pub(super) fn scratch(&self, len: usize) -> Option<&'r mut [u8]> {
        /// Enough for the head of an error.
        const KEPT: usize = 256;

        self.inlet.spare(len).or_else(|| {
            let start = self.buffer().ok()?.len().checked_sub(len)?;
            let fits = start >= self.outbox.used() + KEPT;
            fits.then(|| self.output.split_off(start))?
        })
    }

    /// Queues `100 Continue` if the client is waiting for it.
    pub(super) fn invite_body(&self) -> Result<(), Error> {
        if self.continue_due.get() && !self.is_started() {
            let line: &[u8] = b"HTTP/1.1 100 Continue\r\n\r\n";
            self.outbox
                .release(self.outbox.stage_first(&mut self.buffer()?, &[line])?);
            self.continue_due.set(false);
        }
        Ok(())
    }

    fn has_own_date(&self, buf: &[u8]) -> bool {
        self.has_date.get() && self.outbox.fields(buf).get("date").is_some()
    }

    /// Completes the head and queues it, unless that has been done.
    pub(super) fn start(&self) -> Result<(), Error> {
        let Phase::Head(length) = self.phase.get() else {
            return Ok(());
        };
        let status = self.status.get();
        let upgraded = status == Status::SWITCHING_PROTOCOLS && self.inlet.is_upgraded();
        if status.is_informational() && !upgraded {
            return Err(Error::internal("a 1xx status cannot be the final one"));
        }
        // A handler that holds the body may read it later, when it is too late to invite it.
        let reading = self.inlet.is_lent();
        if reading && status.is_success() {
            self.invite_body()?;
        }
        let site = self.link.site;
        let drainable = !self.continue_due.get() && self.inlet.fits(site.config.max_drain.into());
        let mut keep_alive = self.keep_alive.get()
            && self.inlet.failure.get().is_none()
            && (drainable || reading && !self.continue_due.get())
            && !site.control.wants_room();

        let digits = Digits::decimal(length.unwrap_or(0));
        let (mut phase, framing): (_, [&[u8]; 3]) = match length {
            _ if upgraded => (Phase::UntilClose, [b""; 3]),
            _ if status.is_bodiless() => (Phase::Bodiless, [b""; 3]),
            Some(length) => (
                Phase::Length(length),
                [b"Content-Length: ", digits.as_bytes(), b"\r\n"],
            ),
            None if self.head.version == Version::Http10 => (Phase::UntilClose, [b""; 3]),
            None => (
                Phase::Chunked,
                [b"Transfer-Encoding: chunked\r\n", b"", b""],
            ),
        };
        if self.head.method == Method::HEAD {
            phase = Phase::Bodiless;
        }
        keep_alive &= phase != Phase::UntilClose;
        let connection: &[u8] = match (keep_alive, self.head.version) {
            _ if upgraded => b"Connection: Upgrade\r\n\r\n",
            (false, _) => b"Connection: close\r\n\r\n",
            (true, Version::Http10) => b"Connection: keep-alive\r\n\r\n",
            (true, _) => b"\r\n",
        };

        let mut buf = self.buffer()?;
        let before = self.outbox.staged_len();
        let mut staged = match site.date.get() {
            Some(date) if !self.has_own_date(&buf) => {
                self.outbox.stage(&mut buf, &[b"Date: ", &date, b"\r\n"])
            }
            _ => Ok(()),
        };
        let [name, value, end] = framing;
        staged = staged.and_then(|()| self.outbox.stage(&mut buf, &[name, value, end, connection]));
        let staged = staged.and_then(|()| {
            if status == Status::OK {
                return self.outbox.stage_first(&mut buf, &[b"HTTP/1.1 200 OK\r\n"]);
            }
            let (code, reason) = (Digits::decimal(status.code().into()), status.reason());
            self.outbox.stage_first(
                &mut buf,
                &[
                    b"HTTP/1.1 ",
                    code.as_bytes(),
                    b" ",
                    reason.as_bytes(),
                    b"\r\n",
                ],
            )
        });
        if let Err(error) = staged {
            self.outbox.truncate(before);
            return Err(error);
        }
        self.outbox.release(self.outbox.staged_len());
        self.keep_alive.set(keep_alive);
        self.phase.set(phase);
        Ok(())
    }

    /// Takes bytes of the body from the front of `parts`, and returns how many.
    pub(super) fn poll_write(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        urgency: Urgency,
    ) -> Poll<Result<usize, Error>> {
        let total: usize = parts.iter().map(|part| part.len()).sum();
        if total == 0 {
            return Poll::Ready(Ok(0));
        }
        self.link.check()?;
        if self.length().is_some_and(|length| length < total as u64) {
            return Poll::Ready(Err(WRONG_LENGTH));
        }
        self.start()?;
        let phase = self.phase.get();
        let mut buf = self.buffer()?;
        let chunked = phase == Phase::Chunked;
        let mut room = match phase {
            Phase::Bodiless => return Poll::Ready(Err(Error::BODILESS)),
            Phase::Length(owed) if owed < total as u64 => return Poll::Ready(Err(WRONG_LENGTH)),
            // A chunk is no longer than the buffer, so what a write leaves of it can wait there.
            Phase::Chunked => buf.len() - CHUNK_OVERHEAD,
            _ => total,
        };

        let gather = urgency == Urgency::Gather && total <= COPY_LIMIT;
        if gather && !chunked && self.outbox.push(&mut buf, parts).is_ok() {
            return Poll::Ready(Ok(self.count(total)));
        }

        let mut frame: [&[u8]; MAX_PARTS] = [b""; MAX_PARTS];
        let (mut count, mut len) = (2, 0);
        let data = parts.iter().filter(|part| !part.is_empty());
        for (slot, part) in frame[2..MAX_PARTS - 1].iter_mut().zip(data) {
            *slot = &part[..part.len().min(room)];
            room -= slot.len();
            len += slot.len();
            count += 1;
        }
        let mut size_line = [0; CHUNK_OVERHEAD];
        if chunked {
            frame[1] = write_size_line(len, &mut size_line);
            frame[count] = b"\r\n";
            count += 1;
        }

        if !(gather && self.outbox.push(&mut buf, &frame[..count]).is_ok()) {
            let through = self
                .outbox
                .poll_write_through(cx, self.link, &mut buf, &frame, count);
            let written = ready!(through)?;
            if chunked {
                skip(&mut frame, written);
                self.outbox.push(&mut buf, &frame[..count])?;
            } else {
                len = written;
            }
        }
        Poll::Ready(Ok(self.count(len)))
    }

    /// Notes that `len` bytes of the body have been taken, and returns that.
    fn count(&self, len: usize) -> usize {
        if let Phase::Length(owed) = self.phase.get() {
            self.phase
                .set(Phase::Length(owed.saturating_sub(len as u64)));
        }
        len
    }

    /// Sends the head and all that has been written.
    pub(super) fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.start()?;
        ready!(self.poll_push(cx))?;
        Poll::Ready(match self.phase.get() {
            Phase::Bodiless => Err(Error::BODILESS),
            _ => Ok(()),
        })
    }

    /// Sends what is queued, and leaves a head that is still being made.
    fn poll_push(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        if !self.outbox.is_flushed() {
            ready!(self.outbox.poll_drain(cx, self.link, &mut self.buffer()?))?;
            self.link.wake_writer(cx.waker());
        }
        self.link.poll_flush(cx)
    }

    /// Sends what it can of what is queued, from the connection's task while the handler waits.
    pub(super) fn push_meanwhile(&self, cx: &mut Context<'_>) -> Result<(), Error> {
        let queued = !self.outbox.is_flushed();
        self.link.stand_in(cx, queued, |cx| self.poll_push(cx))
    }

    /// Starts a response whose handler wrote nothing, and checks that one which did is whole.
    pub(super) fn conclude(&self, result: Result<(), Error>) -> Result<(), Error> {
        settle(result)?;
        match self.phase.get() {
            // A handler of HEAD may state a length and write nothing.
            Phase::Head(Some(1..))
                if self.head.method == Method::HEAD || self.status.get().is_bodiless() => {}
            Phase::Head(Some(1..)) | Phase::Length(1..) => return Err(WRONG_LENGTH),
            Phase::Head(_) => self.phase.set(Phase::Head(Some(0))),
            _ => {}
        }
        self.start()
    }

    /// Queues the end of a complete response.
    pub(super) fn poll_finish(&self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        if self.phase.get() == Phase::Chunked {
            let mut buf = self.buffer()?;
            while self.outbox.push(&mut buf, &[b"0\r\n\r\n"]).is_err() {
                ready!(self.outbox.poll_drain(cx, self.link, &mut buf))?;
            }
            self.phase.set(Phase::Length(0));
        }
        Poll::Ready(Ok(()))
    }

    /// Whether only a reset can tell the client that the body is not whole.
    pub(super) fn ends_with_close(&self) -> bool {
        self.phase.get() == Phase::UntilClose && !self.inlet.is_upgraded()
    }
}

fn write_size_line(len: usize, line: &mut [u8; CHUNK_OVERHEAD]) -> &[u8] {
    let digits = Digits::hex(len);
    let bytes = digits.as_bytes().iter().chain(b"\r\n");
    let count = line
        .iter_mut()
        .zip(bytes)
        .map(|(slot, byte)| *slot = *byte)
        .count();
    &line[..count]
}
