//! The requests that share one block: answering them in turn, and flushing their responses together.

use core::cell::RefCell;
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, ready};

use super::receive_buffer::{Found, ReceiveBuffer};
use super::wire::{After, Http1, Outcome};
use crate::http::Status;
use crate::http::h1::Scanner;
use crate::http::server::error::Failure;
use crate::http::server::exchange::Exchange;
use crate::http::server::exchange::channel::Channel;
use crate::http::server::exchange::outgoing::{MAX_FIELDS_LEN, Outgoing};
use crate::http::server::exchange::send_buffer::SendBuffer;
use crate::http::server::routing::dispatch::{answer, poll_answer};
use crate::http::server::{Error, Request, Service};
use crate::time::Instant;
use crate::time::millis::Millis;

/// How long a closing connection waits for more of a body that it is discarding.
const LINGER_SILENCE: Millis = Millis(1_000);
/// Room for the fields that the server adds to a head.
const OWN_FIELDS_LEN: usize = 256;
/// Room for this is always kept back, so that a response can end without waiting.
const LAST_CHUNK: &[u8] = b"0\r\n\r\n";

const HEAD_TIMEOUT: Failure<'_> = Failure(&Error::new(
    Status::REQUEST_TIMEOUT,
    "the head came too slowly",
));

/// What a batch waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// The connection's first head, which has to come by the deadline.
    First,
    /// A head that need not come, and so has no deadline yet.
    Between,
    /// The rest of a head, or of content that nobody read, by the deadline.
    Arriving,
    /// Room for the last responses. No more is read.
    Flushing,
    /// The client's end, after ours. What it sends until the deadline is discarded.
    Lingering,
}

/// The requests that are answered with one block, from waking until the input is empty.
pub(super) struct Batch<'a> {
    channel: &'a Channel<'a>,
    input: ReceiveBuffer<'a>,
    output: &'a mut [u8],
    send_buffer: SendBuffer,
    state: State,
    /// What becomes of the connection if no further request comes.
    after: After,
    /// When the client last began to send.
    heard: Instant,
    /// When the wait ends, in the states that have a deadline.
    deadline: Instant,
}

impl<'a> Batch<'a> {
    /// A connection's first head is due at `first_due`.
    pub(super) fn new(
        channel: &'a Channel<'a>,
        block: &'a mut [u8],
        heard: Instant,
        first_due: Option<Instant>,
    ) -> Self {
        let (buf, output) = channel.site.config.split(block);
        Self {
            channel,
            input: ReceiveBuffer {
                buf,
                unread: 0..0,
                unwanted: 0,
            },
            output,
            send_buffer: SendBuffer::default(),
            state: first_due.map_or(State::Between, |_| State::First),
            after: After::Nothing,
            heard,
            deadline: first_due.unwrap_or(Instant::MAX),
        }
    }

    /// Answers requests until the input is empty, and flushes the responses.
    pub(super) async fn serve(&mut self, service: &impl Service) -> After {
        loop {
            let mut scanner = Scanner::for_request(self.channel.site.config.max_headers);
            let this = &mut *self;
            let Some(head) = poll_fn(move |cx| this.poll_next(cx, &mut scanner)).await else {
                return self.after;
            };
            let outcome = {
                let (bytes, input, buffered) = self.input.split(head.unwrap_or(0));
                let lent = self.output.len().saturating_sub(LAST_CHUNK.len());
                let (input, output) = (RefCell::new(input), RefCell::new(&mut self.output[..lent]));
                let (wire, outgoing) =
                    (Http1::default(), Outgoing::new(&self.send_buffer, &output));
                let mut exchange = Exchange::new(
                    self.channel,
                    &wire,
                    self.heard,
                    (&input, buffered),
                    outgoing,
                );
                wire.receive(&mut exchange, head.map(|_| bytes));
                let request = Request::new(&exchange);
                let mut answer = pin!(answer(service, &request));
                let (wire, exchange) = (&wire, &exchange);
                poll_fn(move |cx| {
                    let answered = poll_answer(cx, answer.as_mut(), exchange);
                    answered.map(|is_whole| wire.outcome(exchange, is_whole))
                })
                .await
            };
            self.finish(outcome);
        }
    }

    /// Waits for the next head, or returns `None` once the batch is over and flushed.
    #[inline(never)]
    fn poll_next(&mut self, cx: &mut Context<'_>, scanner: &mut Scanner) -> Poll<Option<Found>> {
        // Earlier responses may wait only while they leave the next head its full room.
        let spare = (self.output.len()).saturating_sub(MAX_FIELDS_LEN + OWN_FIELDS_LEN);
        if self.state != State::Flushing
            && (self.send_buffer.used() <= spare || ready!(self.poll_flush(cx)))
            && let Some(head) = ready!(self.poll_head(cx, scanner))
        {
            self.channel.begin_request();
            return Poll::Ready(Some(head));
        }
        self.state = State::Flushing;
        self.poll_flush(cx).map(|_| None)
    }

    fn poll_head(&mut self, cx: &mut Context<'_>, scanner: &mut Scanner) -> Poll<Option<Found>> {
        let (channel, was_discarding) = (self.channel, self.input.unwanted > 0);
        if let Poll::Ready(head) = self.input.poll_head(cx, channel, scanner) {
            self.after = After::Close;
            return Poll::Ready(head);
        }
        let is_discarding = self.input.unwanted > 0;
        // Nothing, or only the empty line that some clients send after a body.
        let is_blank = !scanner.has_begun() && self.input.unread.len().is_multiple_of(2);
        if is_blank && !is_discarding && self.state != State::First {
            return Poll::Ready(None);
        }
        if self.state == State::Between || was_discarding && !is_discarding {
            self.begin(State::Arriving, channel.site.config.head_timeout);
        }
        // The client may be waiting for the earlier responses before it sends more.
        if self.poll_flush(cx) != Poll::Ready(false) && !channel.has_passed(self.deadline) {
            return Poll::Pending;
        }
        self.after = After::Close;
        Poll::Ready((!is_discarding && channel.check().is_ok()).then_some(Err(HEAD_TIMEOUT)))
    }

    /// Enters a state that may last for `limit`.
    fn begin(&mut self, state: State, limit: Millis) {
        (self.state, self.heard) = (state, self.channel.now());
        self.deadline = limit.after(self.heard);
    }

    /// Returns whether the channel still holds.
    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<bool> {
        let holds = ready!(self.send_buffer.poll_flush(cx, self.channel, self.output)).is_ok();
        if !holds {
            self.after = After::Close;
        }
        Poll::Ready(holds)
    }

    fn finish(&mut self, outcome: Outcome) {
        if outcome.ends_chunks {
            let _ = self.send_buffer.push(self.output, &[LAST_CHUNK]);
        }
        let (body, input) = (self.input.unread.start, &mut self.input);
        input.unread = body + outcome.unread.start..body + outcome.unread.end;
        input.unwanted = outcome.unwanted;
        let is_empty = input.unread.is_empty() && input.unwanted == 0;
        self.after = outcome.after;
        self.state = match outcome.after {
            After::KeepAlive if !is_empty => State::Between,
            _ => State::Flushing,
        };
    }

    /// Closes the sending half and discards input, so that a reset does not overtake the response.
    #[inline(never)]
    pub(super) fn poll_linger(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let channel = self.channel;
        if self.state != State::Lingering {
            if !ready!(channel.poll_shutdown(cx)) {
                return Poll::Ready(());
            }
            self.begin(State::Lingering, channel.site.config.body_timeout);
        }
        while self.heard < self.deadline {
            match channel.poll_read_idly(cx, self.input.buf) {
                Poll::Ready(Ok(1..)) => self.heard = channel.now(),
                Poll::Pending if !channel.has_passed(LINGER_SILENCE.after(self.heard)) => {
                    return Poll::Pending;
                }
                _ => break,
            }
        }
        Poll::Ready(())
    }
}
