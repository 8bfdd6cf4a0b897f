//! The requests that share one block: reading their heads, and flushing their responses together.

use core::cell::RefCell;
use core::future::poll_fn;
use core::ops::Range;
use core::pin::pin;
use core::task::{Context, Poll, ready};

use super::answer::{After, answer};
use super::config::{BODY_ROOM, Millis};
use super::exchange::{Exchange, MAX_FIELDS_LEN};
use super::link::Link;
use super::outbox::Outbox;
use super::{Error, Request, Service};
use crate::http::Status;
use crate::http::h1::Scanner;
use crate::time::Instant;

/// How long a closing connection waits for more of a body that it is discarding.
const LINGER_SILENCE: Millis = Millis::new(core::time::Duration::from_secs(1));
/// Room for the fields that the server adds to a head.
const OWN_FIELDS_LEN: usize = 256;

const HEAD_TIMEOUT: Error = Error::new(Status::REQUEST_TIMEOUT, "the head came too slowly");

/// The requests that are answered with one block, from waking until the input is empty.
pub(super) struct Batch<'a> {
    link: &'a Link<'a>,
    input: &'a mut [u8],
    output: &'a mut [u8],
    /// The bytes of `input` that have arrived and belong to no request yet.
    unread: Range<usize>,
    outbox: Outbox,
    started: Instant,
}

impl<'a> Batch<'a> {
    pub(super) fn new(link: &'a Link<'a>, block: &'a mut [u8], started: Instant) -> Self {
        let (input, output) =
            block.split_at_mut(link.site.config.input_len(block.len()).min(block.len()));
        Self {
            link,
            input,
            output,
            unread: 0..0,
            outbox: Outbox::default(),
            started,
        }
    }

    /// Answers requests until the input is empty, and flushes the responses.
    ///
    /// The first head is due by `deadline`. If that is `None`, none need come at all.
    pub(super) async fn serve(
        &mut self,
        service: &impl Service,
        mut deadline: Option<Instant>,
    ) -> Result<After, Error> {
        let mut after = After::Nothing;
        while after == After::Nothing || after == After::KeepAlive && !self.unread.is_empty() {
            let head_len = match self.read_head(deadline.take()).await {
                Ok(Head::Length(len)) => Ok(len),
                Ok(Head::NotYet) => break,
                Ok(Head::Closed) => {
                    after = After::Close;
                    break;
                }
                Err(error) if error.net_error().is_some() => return Err(error),
                Err(error) => Err(error),
            };

            let body_start = self.begin_request(head_len.unwrap_or(0));
            let (head, input) = self.input.split_at_mut(body_start.min(self.input.len()));
            let (input, output) = (RefCell::new(input), RefCell::new(&mut *self.output));
            let head = head_len.map(|_| head.get(self.unread.start..).unwrap_or_default());
            let buffered = self.unread.end.saturating_sub(body_start);
            let exchange = Exchange::new(
                self.link,
                head,
                &input,
                buffered,
                &self.outbox,
                &output,
                self.started,
            );
            let request = Request::new(&exchange);
            let mut answer = pin!(answer(service, &request));
            let answered = poll_fn(|cx| {
                let polled = answer.as_mut().poll(cx);
                if polled.is_pending() {
                    // Whatever the handler waits for, the client should not wait with it.
                    exchange.push_meanwhile(cx)?;
                }
                polled
            });
            after = answered.await?;
            let unread = exchange.inlet.unread();
            self.unread = body_start + unread.start..body_start + unread.end;
        }
        poll_fn(|cx| self.poll_flush(cx)).await.map(|()| after)
    }

    /// Makes room for the response to come, and reads its request's head.
    fn read_head(
        &mut self,
        deadline: Option<Instant>,
    ) -> impl Future<Output = Result<Head, Error>> {
        let mut scanner = Scanner::for_request(self.link.site.config.max_headers);
        let (optional, mut deadline) = (deadline.is_none(), deadline);
        poll_fn(move |cx| {
            // Earlier responses may wait only while they leave the next head its full room.
            if self.outbox.used()
                > self
                    .output
                    .len()
                    .saturating_sub(MAX_FIELDS_LEN + OWN_FIELDS_LEN)
            {
                ready!(self.poll_flush(cx))?;
            }
            self.poll_head(cx, &mut scanner, &mut deadline, optional)
        })
    }

    /// Returns where the body starts of the request whose head is next.
    fn begin_request(&mut self, head_len: usize) -> usize {
        self.link.site.control.count_request();
        self.link.begin_request();
        // A pipelined request gets nearly as much room for its body as the first.
        let room = self
            .input
            .len()
            .saturating_sub(self.unread.start + head_len);
        if self.unread.start > self.input.len() / 8 || room < BODY_ROOM {
            self.compact();
        }
        self.unread.start + head_len
    }

    /// Reads until a head is whole. A missing `deadline` is set when it first has to wait.
    fn poll_head(
        &mut self,
        cx: &mut Context<'_>,
        scanner: &mut Scanner,
        deadline: &mut Option<Instant>,
        optional: bool,
    ) -> Poll<Result<Head, Error>> {
        let config = &self.link.site.config;
        let limit = config.head_limit(self.input.len());
        loop {
            let unread = self.input.get(self.unread.clone()).unwrap_or_default();
            if let Some(len) = scanner.advance(&unread[..unread.len().min(limit)])? {
                return Poll::Ready(Ok(Head::Length(len)));
            }
            if unread.len() >= limit {
                return Poll::Ready(Err(match scanner.is_in_first_line() {
                    true => Error::new(Status::URI_TOO_LONG, "the target is longer than the limit"),
                    false => Error::new(
                        Status::REQUEST_HEADER_FIELDS_TOO_LARGE,
                        "the head is larger than the limit",
                    ),
                }));
            }

            self.compact();
            let room = self.input.get_mut(self.unread.end..).unwrap_or_default();
            match self.link.transport.poll_read(cx, room)? {
                Poll::Ready(0) if scanner.has_begun() => {
                    return Poll::Ready(Err(Error::bad_request("the head was cut off")));
                }
                Poll::Ready(0) => return Poll::Ready(Ok(Head::Closed)),
                Poll::Ready(count) => self.unread.end += count,
                // Nothing, or only the empty line that some clients send after a body.
                Poll::Pending
                    if optional && !scanner.has_begun() && self.unread.len().is_multiple_of(2) =>
                {
                    return Poll::Ready(Ok(Head::NotYet));
                }
                Poll::Pending => {
                    let deadline = *deadline.get_or_insert_with(|| {
                        self.started = self.link.now();
                        config.head_timeout.after(self.started)
                    });
                    // The client may be waiting for the earlier responses before it sends more.
                    let _ = self.poll_flush(cx)?;
                    return match self.link.has_passed(deadline) {
                        true => Poll::Ready(Err(HEAD_TIMEOUT)),
                        false => Poll::Pending,
                    };
                }
            }
        }
    }

    fn compact(&mut self) {
        if self.unread.start > 0 && self.unread.end <= self.input.len() {
            self.input.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
    }

    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        ready!(self.outbox.poll_drain(cx, self.link, self.output))?;
        self.link.poll_flush(cx)
    }

    /// Closes the sending half and discards input, so that a reset does not overtake the response.
    pub(super) async fn linger(&mut self) -> Result<(), Error> {
        let link = self.link;
        if poll_fn(|cx| link.poll_shutdown(cx)).await.is_err() {
            return Ok(());
        }
        let mut heard = link.now();
        let deadline = link.site.config.body_timeout.after(heard);
        poll_fn(|cx| {
            loop {
                match link.transport.poll_read(cx, self.input) {
                    Poll::Ready(Ok(1..)) => heard = link.now(),
                    Poll::Ready(_) => return Poll::Ready(Ok(())),
                    Poll::Pending if link.has_passed(LINGER_SILENCE.after(heard)) => {
                        return Poll::Ready(Ok(()));
                    }
                    Poll::Pending => return Poll::Pending,
                }
                if heard >= deadline {
                    return Poll::Ready(Ok(()));
                }
            }
        })
        .await
    }
}

enum Head {
    Length(usize),
    /// Nothing of another request has come.
    NotYet,
    Closed,
}
