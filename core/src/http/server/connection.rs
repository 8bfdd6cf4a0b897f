//! Drives one HTTP/1.1 connection: idling, reading heads, running the service, closing.

use core::cell::RefCell;
use core::future::poll_fn;
use core::ops::Range;
use core::pin::pin;
use core::task::{Context, Poll, ready};

use super::config::{BODY_ROOM, Millis};
use super::error::settle;
use super::exchange::{Exchange, MAX_FIELDS_LEN};
use super::idle::{Woken, idle};
use super::inlet::Inlet;
use super::link::Link;
use super::outbox::Outbox;
use super::respond::{TEXT, send};
use super::{Error, Request, Service};
use crate::http::Status;
use crate::http::h1::{BodyDecoder, RequestHead, Scanner};
use crate::net::ErrorKind;
use crate::time::Instant;

/// How long a closing connection waits for more of a body that it is discarding.
const LINGER_SILENCE: Millis = Millis::new(core::time::Duration::from_secs(1));
/// Room for the fields that the server adds to a head.
const OWN_FIELDS_LEN: usize = 256;

const HEAD_TIMEOUT: Error = Error::new(Status::REQUEST_TIMEOUT, "the head came too slowly");

/// What becomes of a connection after a response.
#[derive(Clone, Copy, PartialEq, Eq)]
enum After {
    KeepAlive,
    Close,
    /// Close, but the client may still be sending: RFC 9112 section 9.6.
    Linger,
    /// Only a reset can tell the client that the response failed.
    Abort,
}

/// Serves requests until the connection should be closed, or aborted if the result is an error.
///
/// `tick` is told when each batch of requests begins.
pub(super) async fn run(
    link: &Link<'_>,
    service: &impl Service,
    tick: impl Fn(Instant),
) -> Result<(), Error> {
    let config = &link.site.config;
    let mut fresh = true;
    let mut since = link.now();
    loop {
        let (grace, timeout) = match fresh {
            true => (config.silent_grace, config.head_timeout),
            false => (config.idle_grace, config.idle_timeout),
        };
        let timeout = match idle(link, since, grace, timeout).await {
            Woken::Request => config.head_timeout,
            // A first request may only be late, so its client is told why it is dropped.
            Woken::Dismissed if fresh && !link.site.control.is_stopping() => Millis::ZERO,
            Woken::Dismissed => return Ok(()),
        };

        let woken = link.now();
        let mut block = {
            let mut alloc = pin!(link.site.pool.alloc());
            let deadline = config.head_timeout.after(woken);
            let taken = poll_fn(|cx| match alloc.as_mut().poll(cx) {
                Poll::Pending if link.has_passed(deadline) => Poll::Ready(None),
                polled => polled.map(Some),
            });
            let starved = Error::new(Status::SERVICE_UNAVAILABLE, "the pool had no free block");
            taken.await.ok_or(starved)?
        };
        let input_len = config.input_len(block.len());
        let (input, output) = block.split_at_mut(input_len);
        let mut batch = Batch {
            link,
            input,
            output,
            unread: 0..0,
            outbox: Outbox::default(),
            started: woken,
        };
        tick(woken);

        let deadline = timeout.after(if fresh { since } else { woken });
        let after = batch.serve(service, deadline, fresh).await?;
        poll_fn(|cx| batch.poll_flush(cx)).await?;
        match after {
            After::KeepAlive => {}
            After::Close => return Ok(()),
            After::Linger => return batch.linger().await,
            After::Abort => return Err(ErrorKind::Reset.into()),
        }
        (fresh, since) = (false, link.now());
    }
}

/// The requests that are answered with one block, from waking until the input is empty.
struct Batch<'a> {
    link: &'a Link<'a>,
    input: &'a mut [u8],
    output: &'a mut [u8],
    /// The bytes of `input` that have arrived and belong to no request yet.
    unread: Range<usize>,
    outbox: Outbox,
    started: Instant,
}

impl Batch<'_> {
    async fn serve(
        &mut self,
        service: &impl Service,
        mut deadline: Instant,
        fresh: bool,
    ) -> Result<After, Error> {
        let config = &self.link.site.config;
        // Readiness can be spurious, and then a connection that has had a request goes back to idling.
        let mut optional = !fresh;
        loop {
            let mut scanner = Scanner::for_request(config.max_headers);
            let head = poll_fn(|cx| self.poll_head(cx, &mut scanner, &mut deadline, optional));
            let head_len = match head.await {
                Ok(Head::Length(len)) => Ok(len),
                Ok(Head::NotYet) => return Ok(After::KeepAlive),
                Ok(Head::Closed) => return Ok(After::Close),
                Err(error) if error.net_error().is_some() => return Err(error),
                Err(error) => Err(error),
            };
            // Earlier responses may wait only while they leave the next head its full room.
            if self.output.len() - self.outbox.used() < MAX_FIELDS_LEN + OWN_FIELDS_LEN {
                poll_fn(|cx| self.poll_flush(cx)).await?;
            }
            let after = self.exchange(service, head_len).await?;
            if after != After::KeepAlive || self.unread.is_empty() {
                return Ok(after);
            }
            (deadline, optional) = (Instant::MAX, true);
        }
    }

    /// Reads until a head is whole. A `deadline` of `MAX` is set when it first has to wait.
    fn poll_head(
        &mut self,
        cx: &mut Context<'_>,
        scanner: &mut Scanner,
        deadline: &mut Instant,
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
                Poll::Pending if optional && scanner.is_between_lines() => {
                    return Poll::Ready(Ok(Head::NotYet));
                }
                Poll::Pending => {
                    if *deadline == Instant::MAX {
                        self.started = self.link.now();
                        *deadline = config.head_timeout.after(self.started);
                    }
                    // The client may be waiting for the earlier responses before it sends more.
                    let _ = self.poll_flush(cx)?;
                    return match self.link.has_passed(*deadline) {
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

    /// Answers the request whose head is next in the input, or the error that it came to.
    async fn exchange(
        &mut self,
        service: &impl Service,
        head_len: Result<usize, Error>,
    ) -> Result<After, Error> {
        let (link, site) = (self.link, self.link.site);
        site.control.count_request();
        link.begin_request();
        // A pipelined request gets nearly as much room for its body as the first.
        let room = self
            .input
            .len()
            .saturating_sub(self.unread.start + head_len.unwrap_or(0));
        if self.unread.start > self.input.len() / 8 || room < BODY_ROOM {
            self.compact();
        }

        let body_start = self.unread.start + head_len.unwrap_or(0);
        let (before, rest) = self.input.split_at_mut(body_start.min(self.input.len()));
        let mut head = RequestHead::BLANK;
        let bytes = before.get(self.unread.start..).unwrap_or_default();
        let parsed = head_len.and_then(|_| Ok(head.parse(bytes)?));
        let malformed = parsed.as_ref().err().copied();

        let (input, output) = (RefCell::new(rest), RefCell::new(&mut *self.output));
        let decoder = parsed.unwrap_or(BodyDecoder::DONE);
        let buffered = self.unread.end.saturating_sub(body_start);
        let inlet = Inlet::new(&input, buffered, decoder, site.config.max_body, None);
        let exchange = Exchange::new(link, head, inlet, &self.outbox, &output, self.started);
        let request = Request::new(&exchange);

        let mut answer = pin!(answer(service, &request, malformed));
        let after = poll_fn(|cx| {
            let polled = answer.as_mut().poll(cx);
            if polled.is_pending() {
                // Whatever the handler waits for, the client should not wait with it.
                let _ = exchange.poll_push(cx)?;
            }
            polled
        })
        .await?;

        let unread = exchange.inlet.unread();
        self.unread = body_start + unread.start..body_start + unread.end;
        Ok(after)
    }

    /// Closes the sending half and discards input, so that a reset does not overtake the response.
    async fn linger(&mut self) -> Result<(), Error> {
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

/// Runs the service, turns its failure into a response, and disposes of the rest of the body.
async fn answer(
    service: &impl Service,
    request: &Request<'_>,
    malformed: Option<Error>,
) -> Result<After, Error> {
    let exchange = request.exchange;
    let conclude = |result| settle(result).and_then(|()| exchange.complete());
    let mut result = match malformed {
        None => conclude(service.call(request).await),
        Some(error) => Err(error),
    };

    if let Err(error) = result {
        debug!(
            "request failed: {} {}",
            error.status().code(),
            error.reason()
        );
        if !exchange.is_started() {
            exchange.reset_head(error.status());
            result = conclude(service.recover(request, error).await);
        }
    }
    // The second try is without the fields that may have left no room for the first.
    for _ in 0..2 {
        if let Err(error) = result
            && !exchange.is_started()
        {
            exchange.reset_head(error.status());
            result = conclude(send(request, TEXT, error.reason().as_bytes()).await);
            exchange.clear_fields();
        }
    }
    exchange.link.check()?;
    if result.is_err() && exchange.ends_with_close() {
        return Ok(After::Abort);
    }
    if result.is_ok() {
        poll_fn(|cx| exchange.poll_finish(cx)).await?;
    }

    let inlet = &exchange.inlet;
    let keep_alive = result.is_ok() && exchange.keep_alive.get();
    if keep_alive && !inlet.is_done() {
        inlet.allow(exchange.link.site.config.max_drain.into());
        if let Ok(mut body) = request.body() {
            while let Ok(Some(_)) = body.next().await {}
        }
    }
    Ok(match malformed.or(inlet.failure()) {
        // Waiting longer for a client that is too slow is what it may want.
        Some(error) if error.status() == Status::REQUEST_TIMEOUT => After::Close,
        Some(_) => After::Linger,
        None if !inlet.is_done() => After::Linger,
        None if keep_alive => After::KeepAlive,
        None if inlet.unread().is_empty() => After::Close,
        None => After::Linger,
    })
}
