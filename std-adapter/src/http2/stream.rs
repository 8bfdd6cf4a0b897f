//! One stream of a server's connection, as a transport that carries one exchange of HTTP/1.1.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use h2::server::SendResponse;
use h2::{Reason, RecvStream};
use netloom::net::{Error, ErrorKind, Transport};

use super::heads::{self, NO_BODY};
use super::inbound::Inbound;
use super::outbound::{Outbound, gather_head, write_parts};
use super::translate;

pub(super) struct Stream<'a> {
    connection: &'a dyn Transport,
    state: RefCell<State>,
}

struct State {
    request: Inbound,
    answers_head: bool,
    respond: SendResponse<Bytes>,
    head: Vec<u8>,
    response: Option<Outbound>,
    shut_down: bool,
    /// Whoever reads past the request, and is told of the end once the response is whole.
    reader: Option<Waker>,
}

impl<'a> Stream<'a> {
    /// Resets the stream if its request is malformed.
    pub(super) fn new(
        connection: &'a dyn Transport,
        request: http::Request<RecvStream>,
        mut respond: SendResponse<Bytes>,
    ) -> Option<Self> {
        let (head, body) = request.into_parts();
        let Some(text) = heads::request_text(&head, body.is_end_stream()) else {
            respond.send_reset(Reason::PROTOCOL_ERROR);
            return None;
        };
        let state = RefCell::new(State {
            request: Inbound::new(text, body),
            answers_head: head.method == http::Method::HEAD,
            respond,
            head: Vec::new(),
            response: None,
            shut_down: false,
            reader: None,
        });
        Some(Self { connection, state })
    }

    /// Ready if the stream or its connection has ended before the response did.
    pub(super) fn poll_abandoned(&self, cx: &mut Context<'_>) -> Poll<()> {
        let state = &mut *self.state.borrow_mut();
        match &mut state.response {
            Some(response) if response.is_done() => Poll::Pending,
            Some(response) => response.stream.poll_reset(cx).map(drop),
            None => state.respond.poll_reset(cx).map(drop),
        }
    }
}

impl State {
    fn is_answered(&self) -> bool {
        self.response.as_ref().is_some_and(Outbound::is_done)
    }

    /// Ready with whether any of the request is left. After it, the client seems to wait silently.
    fn poll_more(&mut self, cx: &mut Context<'_>) -> Poll<bool> {
        if self.shut_down || self.request.is_done() && self.is_answered() {
            Poll::Ready(false)
        } else if self.request.is_done() {
            self.reader = Some(cx.waker().clone());
            Poll::Pending
        } else {
            Poll::Ready(true)
        }
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, part: &[u8]) -> Poll<Result<usize, Error>> {
        if let Some(response) = &mut self.response {
            return response.poll_write(cx, part);
        }
        let (count, whole) = gather_head(&mut self.head, part);
        if whole {
            let parsed = heads::parse_response(&self.head, self.answers_head);
            let (head, framing) = parsed.ok_or(ErrorKind::Protocol)?;
            if head.status().is_informational() {
                self.respond.send_informational(head).map_err(translate)?;
            } else {
                let stream = self.respond.send_response(head, framing == NO_BODY);
                self.response = Some(Outbound::new(stream.map_err(translate)?, framing));
            }
            self.head.clear();
        }
        Poll::Ready(Ok(count))
    }
}

/// A response that is not whole must not end like one that is.
impl Drop for State {
    fn drop(&mut self) {
        if !self.is_answered() {
            self.respond.send_reset(Reason::INTERNAL_ERROR);
        }
    }
}

impl Transport for Stream<'_> {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, Error>> {
        let state = &mut *self.state.borrow_mut();
        match !buf.is_empty() && ready!(state.poll_more(cx)) {
            true => state.request.poll_read(cx, buf),
            false => Poll::Ready(Ok(0)),
        }
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, Error>> {
        let state = &mut *self.state.borrow_mut();
        let written = write_parts(parts, |part| state.poll_write(cx, part));
        if state.is_answered() {
            state.reader.take().into_iter().for_each(Waker::wake);
        }
        written
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn needs_flush(&self) -> bool {
        false
    }

    /// There is no need to linger, since the reset of a stream cannot overtake its response.
    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.state.borrow_mut().shut_down = true;
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        let state = &mut *self.state.borrow_mut();
        match ready!(state.poll_more(cx)) {
            true => state.request.poll_fill(cx).map(drop),
            false => Poll::Ready(()),
        }
    }

    /// Window is asked for only by a write, and the server never waits for it in another way.
    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    fn detail(&self, id: TypeId) -> Option<&dyn Any> {
        super::detail(self.connection, id)
    }
}
