//! The buffer in which heads and small bodies gather before they are written.
//!
//! ```text
//! | sent | queued          | staged                      | free |
//!          whole messages    fields of the head being made
//! ```

use core::cell::Cell;
use core::task::{Context, Poll, ready};

use super::Error;
use super::link::Link;
use crate::http::Headers;

/// The most slices in one write: the queued bytes, a chunk's framing and the body's segments.
pub(super) const MAX_PARTS: usize = 20;

const FULL: Error = Error::internal("the response head does not fit its buffer");

/// Where the three runs end. The buffer is passed in, as it belongs to the request of the moment.
#[derive(Default)]
pub(super) struct Outbox {
    sent: Cell<usize>,
    queued: Cell<usize>,
    staged: Cell<usize>,
}

impl Outbox {
    pub(super) fn used(&self) -> usize {
        self.staged.get()
    }

    pub(super) fn staged_len(&self) -> usize {
        self.staged.get() - self.queued.get()
    }

    pub(super) fn is_flushed(&self) -> bool {
        self.sent.get() == self.queued.get()
    }

    pub(super) fn fields<'b>(&self, buf: &'b [u8]) -> Headers<'b> {
        Headers::new(
            buf.get(self.queued.get()..self.staged.get())
                .unwrap_or_default(),
        )
    }

    /// Adds `parts` behind the staged bytes, whole or not at all.
    #[inline]
    pub(super) fn stage(&self, buf: &mut [u8], parts: &[&[u8]]) -> Result<(), Error> {
        let mut end = self.staged.get();
        for part in parts {
            let room = buf
                .get_mut(end..)
                .and_then(|free| free.get_mut(..part.len()));
            room.ok_or(FULL)?.copy_from_slice(part);
            end += part.len();
        }
        self.staged.set(end);
        Ok(())
    }

    /// Adds `parts` in front of the staged bytes, whole or not at all.
    #[inline]
    pub(super) fn stage_first(&self, buf: &mut [u8], parts: &[&[u8]]) -> Result<usize, Error> {
        let (start, end) = (self.queued.get(), self.staged.get());
        let len = parts.iter().map(|part| part.len()).sum();
        let run = buf.get_mut(start..end + len).ok_or(FULL)?;
        run.copy_within(..end - start, len);
        self.staged.set(start);
        let staged = self.stage(buf, parts);
        self.staged.set(end + len);
        staged.map(|()| len)
    }

    /// Keeps only the first `len` staged bytes.
    pub(super) fn truncate(&self, len: usize) {
        self.staged
            .set(self.staged.get().min(self.queued.get() + len));
    }

    /// Drops the staged fields of this name.
    pub(super) fn remove(&self, buf: &mut [u8], name: &str) {
        let mut start = self.queued.get();
        while let Some(rest) = buf.get_mut(start..self.staged.get()) {
            let mut fields = Headers::new(rest);
            let Some(matches) = fields.next().map(|field| field.is(name)) else {
                return;
            };
            let after = fields.remaining();
            let len = rest.len() - after;
            if matches {
                rest.copy_within(len.., 0);
                self.staged.set(self.staged.get() - len);
            } else {
                start += len;
            }
        }
    }

    /// Lets the first `len` staged bytes be written.
    pub(super) fn release(&self, len: usize) {
        self.queued.set(self.queued.get() + len);
    }

    /// Queues `parts`, whole or not at all. Nothing may be staged.
    pub(super) fn push(&self, buf: &mut [u8], parts: &[&[u8]]) -> Result<(), Error> {
        self.stage(buf, parts)?;
        self.queued.set(self.staged.get());
        Ok(())
    }

    /// Writes all that is queued.
    pub(super) fn poll_drain(
        &self,
        cx: &mut Context<'_>,
        link: &Link<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<(), Error>> {
        while !self.is_flushed() {
            let written = ready!(link.poll_write(cx, &[self.waiting(buf)]))?;
            self.advance(buf, written);
        }
        Poll::Ready(Ok(()))
    }

    /// Writes all that is queued and then, in the same call, at least a byte of `parts[1..]`.
    ///
    /// Returns how many bytes of those went. The first slot of `parts` is spare.
    pub(super) fn poll_write_through(
        &self,
        cx: &mut Context<'_>,
        link: &Link<'_>,
        buf: &mut [u8],
        parts: &[&[u8]; MAX_PARTS],
        count: usize,
    ) -> Poll<Result<usize, Error>> {
        loop {
            let mut parts = *parts;
            parts[0] = self.waiting(buf);
            let waiting = parts[0].len();
            let written = ready!(link.poll_write(cx, &parts[..count.min(MAX_PARTS)]))?;
            self.advance(buf, written.min(waiting));
            if written > waiting {
                return Poll::Ready(Ok(written - waiting));
            }
        }
    }

    fn waiting<'b>(&self, buf: &'b [u8]) -> &'b [u8] {
        buf.get(self.sent.get()..self.queued.get())
            .unwrap_or_default()
    }

    fn advance(&self, buf: &mut [u8], count: usize) {
        self.sent
            .set((self.sent.get() + count).min(self.queued.get()));
        if self.is_flushed()
            && let Some(used) = buf.get_mut(..self.staged.get())
        {
            used.copy_within(self.sent.get().min(used.len()).., 0);
            self.staged.set(self.staged_len());
            self.sent.set(0);
            self.queued.set(0);
        }
    }
}

/// Drops `count` bytes from the front of `parts`.
pub(super) fn skip(parts: &mut [&[u8]], mut count: usize) {
    for part in parts {
        let gone = count.min(part.len());
        (*part, count) = (&part[gone..], count - gone);
    }
}
