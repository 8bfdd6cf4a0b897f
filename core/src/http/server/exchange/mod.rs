//! One request and its response, in any version of HTTP.
//!
//! An [`Exchange`] is what [`Request`](super::Request) and [`Response`](super::Response) act on.
//! Limits, deadlines and buffering are here, so they are the same in every version. What
//! differs is behind the [`Wire`].

#![allow(unreachable_pub, reason = "only a host's adapter names the seam")]

pub(crate) mod channel;
pub(crate) mod content;
pub(crate) mod head;
pub(crate) mod outgoing;
pub(crate) mod send_buffer;
mod shared_buffer;
pub(crate) mod site;
pub(crate) mod wire;

use core::fmt;
use core::task::{Context, Poll, ready};

use self::channel::Channel;
use self::content::{Content, Inflow};
use self::head::RequestHead;
use self::outgoing::{Outgoing, Phase};
use self::send_buffer::{COPY_LIMIT, MAX_PARTS, Urgency};
use self::shared_buffer::SharedBuffer;
#[cfg(not(feature = "std"))]
use self::wire::Wire;
use self::wire::{AnyWire, Length, ResponseHead};
use super::Error;
use super::error::{Failure, settle};
use crate::http::Status;
use crate::http::h1::BodyDecoder;
use crate::http::method::Methods;
use crate::time::Instant;

pub(crate) const WRONG_LENGTH: Failure<'_> =
    Failure(&Error::internal("the body differs from its stated length"));
const INFORMATIONAL: Failure<'_> =
    Failure(&Error::internal("a 1xx status cannot be the final one"));

/// A request, the response being made, and the way to the client.
pub struct Exchange<'r> {
    pub(crate) channel: &'r Channel<'r>,
    pub(crate) wire: &'r AnyWire<'r>,
    pub(crate) started: Instant,
    pub(crate) head: RequestHead<'r>,
    /// The request's content as it comes off the wire, before any filter.
    pub(crate) content: Content<'r>,
    pub(crate) outgoing: Outgoing<'r>,
}

impl<'r> Exchange<'r> {
    /// An exchange with a blank request, `buffered` bytes of whose content are in `input`.
    pub(crate) fn new(
        channel: &'r Channel<'r>,
        wire: &'r AnyWire<'r>,
        started: Instant,
        (input, buffered): (&'r dyn SharedBuffer, usize),
        outgoing: Outgoing<'r>,
    ) -> Self {
        let limit = channel.site.config.max_body;
        Self {
            head: RequestHead::BLANK,
            content: Content::new(input, buffered, BodyDecoder::DONE, limit, None),
            channel,
            wire,
            started,
            outgoing,
        }
    }

    /// Accepts the head that has been filled in, whose content ends as `decoder` says.
    pub(crate) fn accept(&mut self, decoder: BodyDecoder) {
        self.content.expect(decoder, self.head.expects_continue);
    }

    /// Has the request answered with `failure`, since its head cannot be read.
    pub(crate) fn refuse(&self, failure: Failure<'_>) {
        self.content.failure.set(Some(failure.into()));
    }

    /// Cuts `len` bytes off the buffers, to keep for the rest of the request.
    pub(crate) fn scratch(&self, len: usize) -> Option<&'r mut [u8]> {
        (self.content.spare(len)).or_else(|| self.outgoing.spare(len))
    }

    /// The value of the `Date` that the wire is to add, if any.
    pub fn date(&self) -> Option<[u8; 29]> {
        match self.outgoing.has_date.get() {
            true => None,
            false => self.channel.site.date.get(),
        }
    }

    /// Moves the response's fields out of the buffer, for a wire that does not send them from there.
    #[cfg(feature = "std")]
    pub fn take_fields<T>(
        &self,
        take: impl FnOnce(crate::http::Headers<'_>) -> T,
    ) -> Result<T, Failure<'static>> {
        let taken = take(self.outgoing.send_buffer.fields(&self.outgoing.buffer()?));
        self.outgoing.send_buffer.truncate(0);
        Ok(taken)
    }

    /// Makes the response's head final and gives it to the wire, unless that has been done.
    pub(crate) fn start(&self) -> Result<(), Failure<'static>> {
        let (outgoing, content) = (&self.outgoing, &self.content);
        if outgoing.is_started() {
            return Ok(());
        }
        let status = outgoing.status.get();
        let (length, mut phase) = match outgoing.length() {
            _ if status == Status::SWITCHING_PROTOCOLS && content.is_upgraded() => {
                (Length::Tunnel, Phase::Unsized)
            }
            _ if status.is_informational() => return Err(INFORMATIONAL),
            _ if status.is_bodiless() => (Length::Absent, Phase::Bodiless),
            Some(length) => (Length::Stated(length), Phase::Sized),
            None => (Length::Unknown, Phase::Unsized),
        };
        if self.head.method_bit == Methods::HEAD {
            phase = Phase::Bodiless;
        }
        let head = ResponseHead {
            status,
            length,
            has_content: phase != Phase::Bodiless,
            // A handler that holds the content may read it later, when it is too late to invite it.
            invites: content.awaits_continue.get() && content.is_lent() && status.is_success(),
        };
        self.wire.send_head(self, head)?;
        outgoing.phase.set(phase);
        if phase != Phase::Sized {
            outgoing.owed.set(0);
        }
        Ok(())
    }

    /// Starts a response whose handler wrote nothing, and checks that one which did is whole.
    pub(crate) fn conclude(&self, result: Result<(), Error>) -> Result<(), Error> {
        settle(result)?;
        let outgoing = &self.outgoing;
        // A handler of HEAD may state a length and write nothing.
        let is_excused =
            self.head.method_bit == Methods::HEAD || outgoing.status.get().is_bodiless();
        if outgoing.owed.get() > 0 && !is_excused {
            return Err(WRONG_LENGTH.into());
        }
        if outgoing.phase.get() == Phase::Head {
            outgoing.phase.set(Phase::HeadWithLength);
        }
        Ok(self.start()?)
    }

    /// Starts the response if need be, and checks that its content has room for `len` more bytes.
    fn admit(&self, len: usize) -> Result<(), Failure<'r>> {
        self.channel.check()?;
        let is_sized = matches!(
            self.outgoing.phase.get(),
            Phase::HeadWithLength | Phase::Sized
        );
        if is_sized && self.outgoing.owed.get() < len as u64 {
            return Err(WRONG_LENGTH);
        }
        self.start()
    }

    /// Notes that `len` bytes of the content have been taken, and returns that.
    fn count(&self, len: usize) -> usize {
        (self.outgoing.owed).update(|owed| owed.saturating_sub(len as u64));
        len
    }

    /// Writes whole content whose length has been stated, and empties it as it goes.
    ///
    /// No wire frames that, so firmware that streams nothing links this alone.
    pub(crate) fn poll_send(
        &self,
        cx: &mut Context<'_>,
        body: &mut &[u8],
    ) -> Poll<Result<(), Failure<'r>>> {
        while !body.is_empty() {
            self.admit(body.len())?;
            if self.outgoing.is_bodiless() {
                break;
            }
            let (buf, send_buffer) = (&mut *self.outgoing.buffer()?, self.outgoing.send_buffer);
            let mut len = body.len();
            if len > COPY_LIMIT || send_buffer.push(buf, &[body]).is_err() {
                let parts = &mut [&[], *body];
                len = ready!(send_buffer.poll_write_through(cx, self.channel, buf, parts))?;
            }
            *body = body.get(self.count(len)..).unwrap_or_default();
        }
        Poll::Ready(Ok(()))
    }

    /// Takes bytes of the content from the front of `parts`, and returns how many.
    pub(crate) fn poll_write(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        urgency: Urgency,
    ) -> Poll<Result<usize, Failure<'r>>> {
        let total: usize = parts.iter().map(|part| part.len()).sum();
        if total == 0 {
            return Poll::Ready(Ok(0));
        }
        self.admit(total)?;
        if self.outgoing.is_bodiless() {
            return Poll::Ready(Err(Failure(&Error::BODILESS)));
        }
        let gather = urgency == Urgency::Gather && total <= COPY_LIMIT;
        (self.wire.poll_write(cx, self, parts, gather)).map_ok(|len| self.count(len))
    }

    /// Takes bytes from the front of `parts` as they are: to the buffer if it may `gather`
    /// and they all fit, and else to the channel from where they lie.
    pub(crate) fn poll_put(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        gather: bool,
    ) -> Poll<Result<usize, Failure<'r>>> {
        let (buf, send_buffer) = (&mut *self.outgoing.buffer()?, self.outgoing.send_buffer);
        let before = send_buffer.used();
        if gather && send_buffer.push(buf, parts).is_ok() {
            return Poll::Ready(Ok(send_buffer.used() - before));
        }
        let (mut all, mut count): ([&[u8]; MAX_PARTS + 1], _) = ([b""; _], 1);
        let data = parts.iter().filter(|part| !part.is_empty());
        for (slot, part) in all[1..].iter_mut().zip(data) {
            (*slot, count) = (part, count + 1);
        }
        send_buffer.poll_write_through(cx, self.channel, buf, &mut all[..count])
    }

    /// Sends the head and all that has been written.
    pub(crate) fn poll_flush(&self, cx: &mut Context<'_>) -> Poll<Result<(), Failure<'r>>> {
        self.start()?;
        ready!(self.poll_push(cx))?;
        Poll::Ready(match self.outgoing.is_bodiless() {
            true => Err(Failure(&Error::BODILESS)),
            false => Ok(()),
        })
    }

    /// Sends what is queued, and leaves a head that is still being made.
    pub(crate) fn poll_push(&self, cx: &mut Context<'_>) -> Poll<Result<(), Failure<'r>>> {
        (self.outgoing.send_buffer).poll_flush(cx, self.channel, &self.outgoing.buffer()?)
    }

    /// Lets no other exchange follow on this channel.
    pub(crate) fn close_after(&self) {
        self.wire.close_after();
    }

    /// Ready when the client has gone. No other exchange can follow.
    pub(crate) fn poll_gone(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.wire.poll_gone(cx, self)
    }

    /// Sends what it can of what is queued, from the connection's task while the handler waits.
    pub(crate) fn push_meanwhile(&self, cx: &mut Context<'_>) -> Result<(), Failure<'r>> {
        let queued = !self.outgoing.send_buffer.is_flushed();
        self.channel.stand_in(cx, queued, |cx| self.poll_push(cx))
    }
}

impl Inflow for Exchange<'_> {
    fn invite(&self) -> Result<(), Failure<'static>> {
        if self.content.awaits_continue.get() && !self.outgoing.is_started() {
            self.wire.send_continue(self)?;
            self.content.awaits_continue.set(false);
        }
        Ok(())
    }

    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        match self.content.is_upgraded() {
            true => self.channel.poll_read_idly(cx, buf).map_err(Error::from),
            false => self.channel.poll_read(cx, buf),
        }
    }
}

impl fmt::Debug for Exchange<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exchange").finish_non_exhaustive()
    }
}
