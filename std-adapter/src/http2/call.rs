//! A client's share of an HTTP/2 connection: a transport that carries HTTP/1.1 exchanges, one stream each.

use std::cell::RefCell;
use std::net::SocketAddr;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker, ready};

use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use netloom::net::{Error, ErrorKind, Transport};

use super::heads::{self, NO_BODY};
use super::inbound::Inbound;
use super::io::Io;
use super::outbound::{Outbound, SEND_BUFFER, gather_head, write_parts};
use super::translate;
use crate::reactor::lock;

/// How much of a response may wait to be read.
const WINDOW: u32 = 1 << 20;
/// So large that responses which nobody reads do not hold up the others.
const CONNECTION_WINDOW: u32 = 1 << 30;
const MAX_HEADER_LIST: u32 = 64 * 1024;

/// Wakes every task that uses a connection, since whichever of them runs next must drive it.
#[derive(Default)]
struct Users(Mutex<Vec<Waker>>);

impl Wake for Users {
    fn wake(self: Arc<Self>) {
        let wakers = std::mem::take(&mut *lock(&self.0));
        wakers.into_iter().for_each(Waker::wake);
    }
}

type Driver<T> = h2::client::Connection<Io<Rc<T>>, Bytes>;

/// A connection. It has no task: each call on it does its work.
pub(super) struct Shared<T> {
    pub(super) transport: Rc<T>,
    pub(super) peer: Option<SocketAddr>,
    secure: bool,
    /// `None` once it has ended.
    driver: RefCell<Option<Driver<T>>>,
    sender: RefCell<SendRequest<Bytes>>,
    users: Arc<Users>,
}

impl<T: Transport> Shared<T> {
    pub(super) async fn open(
        transport: T,
        peer: Option<SocketAddr>,
        secure: bool,
    ) -> Result<Self, Error> {
        let transport = Rc::new(transport);
        let handshake = h2::client::Builder::new()
            .enable_push(false)
            // Until the server states its limit, a second stream might be refused.
            .initial_max_send_streams(1)
            .initial_window_size(WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            // h2 refuses a head that is as large as its limit.
            .max_header_list_size(MAX_HEADER_LIST + 1)
            .max_send_buffer_size(SEND_BUFFER)
            .handshake(Io::new(transport.clone()));
        let (sender, driver) = handshake.await.map_err(translate)?;
        Ok(Self {
            transport,
            peer,
            secure,
            driver: RefCell::new(Some(driver)),
            sender: RefCell::new(sender),
            users: Arc::default(),
        })
    }

    /// Reads and writes what can be without waiting, and has `user` woken when there is more.
    fn drive(&self, user: Option<&Waker>) {
        if let Some(user) = user {
            let mut users = lock(&self.users.0);
            if !users.iter().any(|known| known.will_wake(user)) {
                users.push(user.clone());
            }
        }
        let waker = Waker::from(self.users.clone());
        let cx = &mut Context::from_waker(&waker);
        (self.driver.borrow_mut()).take_if(|driver| Pin::new(driver).poll(cx).is_ready());
    }

    /// h2 stops at a failed write, and leaves unread the TLS alert that may say why.
    fn explain(&self, error: Error) -> Error {
        let cx = &mut Context::from_waker(Waker::noop());
        let ended = self.driver.borrow().is_none();
        match ended.then(|| self.transport.poll_read(cx, &mut [0; 256])) {
            Some(Poll::Ready(Err(cause))) if cause.kind() == ErrorKind::Protocol => cause,
            _ => error,
        }
    }

    /// Whether it can take another stream, as far as is known.
    pub(super) fn is_open(&self) -> bool {
        self.drive(None);
        let cx = &mut Context::from_waker(Waker::noop());
        let refused = matches!(self.sender.borrow_mut().poll_ready(cx), Poll::Ready(Err(_)));
        self.driver.borrow().is_some() && !refused
    }
}

pub(super) struct Call<T: Transport> {
    pub(super) shared: Rc<Shared<T>>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    head: Vec<u8>,
    exchange: Option<Exchange>,
    /// Why a head could not be sent. After a failed write the client reads, and must not wait.
    failure: Option<Error>,
    /// Whether that was because the server takes no more streams.
    refused: bool,
}

struct Exchange {
    request: Outbound,
    answers_head: bool,
    response: Response,
    /// Whether the server has turned the stream away without acting on it.
    refused: bool,
}

enum Response {
    Awaited(ResponseFuture),
    Arriving(Inbound),
    Failed(Error),
}

/// RFC 9113 section 8.7. h2 fails with the peer's `GOAWAY` only the streams past its last one.
fn is_refusal(error: &h2::Error) -> bool {
    error.is_remote() && (error.is_go_away() || error.reason() == Some(h2::Reason::REFUSED_STREAM))
}

impl Exchange {
    fn is_over(&self) -> bool {
        self.request.is_done() && matches!(&self.response, Response::Arriving(it) if it.is_done())
    }

    fn poll_response(&mut self, cx: &mut Context<'_>) -> Poll<Result<&mut Inbound, Error>> {
        if let Response::Awaited(future) = &mut self.response {
            let arrived = ready!(Pin::new(future).poll(cx));
            self.refused = arrived.as_ref().is_err_and(is_refusal);
            let inbound = arrived.map_err(translate).and_then(|response| {
                let (head, body) = response.into_parts();
                let text = heads::response_text(&head, self.answers_head, body.is_end_stream());
                Ok(Inbound::new(text.ok_or(ErrorKind::Protocol)?, body))
            });
            self.response = inbound.map_or_else(Response::Failed, Response::Arriving);
        }
        match &mut self.response {
            Response::Awaited(_) => Poll::Pending,
            Response::Arriving(inbound) => Poll::Ready(Ok(inbound)),
            Response::Failed(error) => Poll::Ready(Err(*error)),
        }
    }
}

impl<T: Transport> Call<T> {
    pub(super) fn new(shared: Rc<Shared<T>>) -> Self {
        let state = RefCell::default();
        Self { shared, state }
    }

    /// Whether the request has failed in a way that shows the server never began on it.
    pub(super) fn is_unprocessed(&self) -> bool {
        let state = self.state.borrow();
        state.refused || state.exchange.as_ref().is_some_and(|it| it.refused)
    }

    /// Lends the response to `read`. Between exchanges it waits, or gives `None` if no more can follow.
    pub(super) fn poll_inbound<R>(
        &self,
        cx: &mut Context<'_>,
        read: impl FnOnce(&mut Inbound, &mut Context<'_>) -> Poll<Result<R, Error>>,
    ) -> Poll<Result<Option<R>, Error>> {
        self.shared.drive(Some(cx.waker()));
        let state = &mut *self.state.borrow_mut();
        let explain = |error| self.shared.explain(error);
        state.failure.map_or(Ok(()), Err).map_err(explain)?;
        match state.exchange.as_mut().filter(|it| !it.is_over()) {
            Some(exchange) => {
                let response = ready!(exchange.poll_response(cx)).map_err(explain)?;
                read(response, cx).map_ok(Some)
            }
            None if self.shared.is_open() => Poll::Pending,
            None => Poll::Ready(Ok(None)),
        }
    }

    pub(super) fn poll_write(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
    ) -> Poll<Result<usize, Error>> {
        self.shared.drive(Some(cx.waker()));
        let state = &mut *self.state.borrow_mut();
        state.failure.map_or(Ok(()), Err)?;
        state.exchange.take_if(|it| it.is_over());
        let written = write_parts(parts, |part| match &mut state.exchange {
            Some(exchange) => exchange.request.poll_write(cx, part),
            None => {
                let written = self.write_head(state, part);
                state.failure = written.err();
                Poll::Ready(written)
            }
        });
        self.shared.drive(Some(cx.waker()));
        written
    }

    fn write_head(&self, state: &mut State, part: &[u8]) -> Result<usize, Error> {
        let (count, whole) = gather_head(&mut state.head, part);
        if whole {
            let parsed = heads::parse_request(&std::mem::take(&mut state.head), self.shared.secure);
            let (head, framing) = parsed.ok_or(ErrorKind::InvalidInput)?;
            let answers_head = head.method() == http::Method::HEAD;
            // Past the server's limit on streams, h2 holds one request for each sender.
            let mut sender = self.shared.sender.borrow().clone();
            let sent = sender.send_request(head, framing == NO_BODY);
            state.refused = sent.as_ref().is_err_and(is_refusal);
            let (response, stream) = sent.map_err(translate)?;
            state.exchange = Some(Exchange {
                request: Outbound::new(stream, framing),
                answers_head,
                response: Response::Awaited(response),
                refused: false,
            });
        }
        Ok(count)
    }
}

/// Tells the server at once if a stream is abandoned.
impl<T: Transport> Drop for Call<T> {
    fn drop(&mut self) {
        self.state.take();
        self.shared.drive(None);
    }
}
