//! The client's end of a WebSocket (RFC 6455).

use core::cell::RefCell;
use core::fmt;
use core::future::poll_fn;
use core::ops::Range;
use core::task::{Context, Poll, Waker, ready};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::{Connector, Error, Request, Response, Timeout};
use crate::http::syntax::list;
use crate::http::websocket::{
    CloseCode, Decoder, Event, Fragments, Kind, MAX_CONTROL, Message, Part,
};
use crate::http::websocket::{
    Received, Violation, accept_key, check_control, frame_header, misuse, opcode,
};
use crate::http::{Method, Status};
use crate::net::{Clock, Entropy, ErrorKind, Transport};

/// The most that a frame's header and mask take.
const FRAME_OVERHEAD: usize = 14;

impl<'a, C: Connector> Request<'a, C> {
    /// Sends this `GET` as a WebSocket handshake. Its URL may be `ws` or `wss`.
    ///
    /// `entropy` makes the masks that keep frames from being mistaken by a proxy.
    /// Offer subprotocols with a `Sec-WebSocket-Protocol` header.
    ///
    /// ```
    /// use netloom::http::client::{Client, Connector, Error};
    /// use netloom::http::websocket::CloseCode;
    /// use netloom::net::Entropy;
    ///
    /// async fn chat(client: &Client<'_, impl Connector>, entropy: impl Entropy) -> Result<(), Error> {
    ///     let socket = client.get("ws://device.local/ws").websocket(entropy).await?;
    ///     socket.send_text("hello").await?;
    ///     println!("{:?}", socket.recv(&mut [0; 256]).await?);
    ///     socket.close(CloseCode::NORMAL, "").await
    /// }
    /// ```
    pub async fn websocket<E: Entropy>(
        mut self,
        mut entropy: E,
    ) -> Result<WebSocket<'a, C, E>, Error> {
        if self.plan.method != Method::GET {
            return Err(Error::InvalidRequest("a WebSocket handshake is a GET"));
        } else if self.lender.pool.block_size() / 4 < MAX_CONTROL + FRAME_OVERHEAD {
            return Err(Error::InvalidRequest(
                "a WebSocket needs blocks of 556 bytes",
            ));
        }
        let (mut nonce, mut key) = ([0; 16], [0; 24]);
        entropy.fill(&mut nonce);
        let _ = STANDARD.encode_slice(nonce, &mut key);
        self.plan.websocket_key = Some(key);
        let (own, listed) = (self.plan.own.clone(), self.plan.listed);

        let response = self.send().await?;
        if response.status() != Status::SWITCHING_PROTOCOLS {
            return Err(Error::Status(response.status()));
        }
        let has = |name, token: &[u8]| {
            (response.headers().filter(|field| field.is(name)))
                .flat_map(|field| list(field.as_bytes()))
                .any(|one| one.eq_ignore_ascii_case(token))
        };
        let expected = str::from_utf8(&key)
            .ok()
            .and_then(accept_key)
            .unwrap_or_default();
        let accepted =
            response.header("sec-websocket-accept").map(str::as_bytes) == Some(&expected);
        if !(accepted && has("upgrade", b"websocket") && has("connection", b"upgrade")) {
            return Err(Error::InvalidResponse(
                "the WebSocket handshake was not accepted",
            ));
        }
        let chosen = response.header("sec-websocket-protocol");
        let protocol = (own.iter().chain(listed))
            .filter(|field| field.0.eq_ignore_ascii_case("sec-websocket-protocol"))
            .flat_map(|field| field.1.split(','))
            .map(str::trim_ascii)
            .find(|one| Some(*one) == chosen);
        if protocol != chosen || response.header("sec-websocket-extensions").is_some() {
            return Err(Error::InvalidResponse(
                "the server chose a protocol or extension that was not offered",
            ));
        }

        let connector = response.wire.lender.connector;
        let state = RefCell::new(State {
            response,
            entropy,
            decoder: Decoder::new(false),
            fragments: Fragments::default(),
            unsent: 0..0,
            due: None,
            writer: None,
            gathered: 0,
            sending: false,
            closed: false,
            ended: None,
        });
        Ok(WebSocket {
            connector,
            protocol,
            state,
        })
    }
}

/// An open WebSocket. One future may receive while another sends.
///
/// Receiving also answers pings and closes, is cancel-safe, and waits as long as
/// it takes. Sending has the progress deadline; if it is cancelled half-way, no
/// further message can be sent.
pub struct WebSocket<'a, C: Connector, E> {
    connector: &'a C,
    protocol: Option<&'a str>,
    state: RefCell<State<'a, C, E>>,
}

struct State<'a, C: Connector, E> {
    response: Response<'a, C>,
    entropy: E,
    decoder: Decoder,
    fragments: Fragments,
    /// What is left to write of the one frame in the block's last quarter.
    unsent: Range<usize>,
    /// A pong or close that waits for that frame to go.
    due: Option<(u8, heapless::Vec<u8, MAX_CONTROL>)>,
    /// The sender that waits for room. A stream keeps one waker for writing, which must stay this.
    writer: Option<Waker>,
    /// How much of a message a cancelled `recv` left in the caller's buffer.
    gathered: usize,
    sending: bool,
    closed: bool,
    /// The server's close code, or why receiving has failed.
    ended: Option<Result<Option<CloseCode>, Error>>,
}

impl<'a, C: Connector, E: Entropy> WebSocket<'a, C, E> {
    /// The subprotocol that the server chose.
    pub fn protocol(&self) -> Option<&'a str> {
        self.protocol
    }

    /// The code that the server closed with, if it has closed and gave one.
    pub fn close_code(&self) -> Option<CloseCode> {
        self.state.borrow().ended.clone()?.ok()?
    }

    /// Copies the reason that the server closed with to `buf`, where 123 bytes always suffice.
    pub fn close_reason<'b>(&self, buf: &'b mut [u8]) -> Option<&'b str> {
        self.close_code()?;
        self.state.borrow().decoder.close_reason(buf)
    }

    /// Waits for a whole message, or returns `None` once the server has closed.
    ///
    /// One that does not fit `buf` closes the socket with 1009. After a
    /// cancellation, pass the same buffer again: it may hold part of a message.
    pub async fn recv<'b>(&self, buf: &'b mut [u8]) -> Result<Option<Message<'b>>, Error> {
        let changed = Error::InvalidRequest(misuse::CHANGED);
        loop {
            let gathered = self.state.borrow().gathered;
            let room = buf.get_mut(gathered..).ok_or(changed.clone())?;
            let Some((kind, len, last)) =
                poll_fn(|cx| self.state.borrow_mut().poll_part(cx, room)).await?
            else {
                return Ok(None);
            };
            self.state.borrow_mut().gathered = if last { 0 } else { gathered + len };
            if last {
                return Message::new(kind, &buf[..gathered + len])
                    .map(Some)
                    .ok_or(changed);
            }
        }
    }

    /// Waits for the next bytes of a message of any size, or returns `None` once the server has closed.
    pub async fn recv_part<'b>(&self, buf: &'b mut [u8]) -> Result<Option<Part<'b>>, Error> {
        if buf.is_empty() {
            return Err(Error::InvalidRequest(misuse::EMPTY));
        }
        let received = poll_fn(|cx| self.state.borrow_mut().poll_part(cx, buf)).await?;
        Ok(Part::of(received, buf))
    }

    /// Sends a text message.
    pub async fn send_text(&self, text: &str) -> Result<(), Error> {
        self.send_whole(Kind::Text, text.as_bytes()).await
    }

    /// Sends a binary message.
    pub async fn send_binary(&self, bytes: &[u8]) -> Result<(), Error> {
        self.send_whole(Kind::Binary, bytes).await
    }

    /// Sends the next part of a message whose size need not be known.
    pub async fn send_part(&self, part: Part<'_>) -> Result<(), Error> {
        let (mut opcode, most) = {
            let state = &mut *self.state.borrow_mut();
            let (opcode, after) = state.fragments.after(part).map_err(Error::InvalidRequest)?;
            if state.closed {
                return Err(ErrorKind::Closed.into());
            } else if core::mem::replace(&mut state.sending, true) {
                return Err(Error::InvalidRequest(misuse::BUSY));
            }
            state.fragments = after;
            (opcode, state.response.wire.block.len() / 4 - FRAME_OVERHEAD)
        };
        // Masking needs a copy, so a part goes as frames that each fit the block.
        let mut rest = part.bytes;
        loop {
            let frame;
            (frame, rest) = rest.split_at(rest.len().min(most));
            self.send_frame(opcode, part.last && rest.is_empty(), &[frame])
                .await?;
            opcode = opcode::CONTINUATION;
            if rest.is_empty() {
                self.state.borrow_mut().sending = false;
                return Ok(());
            }
        }
    }

    /// Sends a ping of up to 125 bytes. Receiving takes in the pong.
    pub async fn ping(&self, payload: &[u8]) -> Result<(), Error> {
        self.send_frame(opcode::PING, true, &[payload]).await
    }

    /// Starts to close, with a reason of up to 123 bytes. Receiving goes on until the server agrees.
    pub async fn close(&self, code: CloseCode, reason: &str) -> Result<(), Error> {
        self.send_frame(
            opcode::CLOSE,
            true,
            &[&code.code().to_be_bytes(), reason.as_bytes()],
        )
        .await
    }

    async fn send_whole(&self, kind: Kind, bytes: &[u8]) -> Result<(), Error> {
        self.state
            .borrow()
            .fragments
            .check_between_messages()
            .map_err(Error::InvalidRequest)?;
        self.send_part(Part {
            kind,
            bytes,
            last: true,
        })
        .await
    }

    async fn send_frame(&self, opcode: u8, last: bool, payload: &[&[u8]]) -> Result<(), Error> {
        /// Forgets the sender's waker, however sending ends.
        struct Waiting<'s, 'a, C: Connector, E>(&'s RefCell<State<'a, C, E>>);

        impl<C: Connector, E> Drop for Waiting<'_, '_, C, E> {
            fn drop(&mut self) {
                self.0.borrow_mut().writer = None;
            }
        }

        if opcode >= opcode::CLOSE {
            check_control(payload).map_err(Error::InvalidRequest)?;
        }
        let (waiting, mut queued) = (Waiting(&self.state), false);
        let send = poll_fn(|cx| {
            let state = &mut *waiting.0.borrow_mut();
            state.writer = Some(cx.waker().clone());
            ready!(state.poll_flush(cx))?;
            match (core::mem::replace(&mut queued, true), state.closed) {
                (false, false) => state.queue(opcode, last, payload),
                (false, true) if opcode != opcode::CLOSE => Err(ErrorKind::Closed)?,
                _ => {}
            }
            state.poll_flush(cx)
        });
        let timeout = self.state.borrow().response.wire.config.progress_timeout;
        let sent = self.connector.clock().timeout(timeout, send).await;
        sent.map_err(|_| Error::TimedOut(Timeout::Progress))?
    }
}

impl<C: Connector, E: Entropy> State<'_, C, E> {
    /// Masks a frame into the block. The one before it has gone.
    fn queue(&mut self, opcode: u8, last: bool, payload: &[&[u8]]) {
        let mut mask = [0; 4];
        self.entropy.fill(&mut mask);
        let mut header = frame_header(opcode, last, payload.iter().map(|part| part.len()).sum());
        header[1] |= 0x80;
        let masked = payload
            .iter()
            .copied()
            .flatten()
            .zip(mask.iter().cycle())
            .map(|(byte, mask)| byte ^ mask);
        let frame = header.into_iter().chain(mask).chain(masked);
        let wire = &mut self.response.wire;
        let start = wire.output_start();
        let len = wire.block[start..]
            .iter_mut()
            .zip(frame)
            .map(|(slot, byte)| *slot = byte)
            .count();
        self.unsent = start..start + len;
        self.closed |= opcode == opcode::CLOSE;
    }

    /// Writes the queued frame, and then the control frame that is due.
    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), Error>> {
        loop {
            let wire = &self.response.wire;
            let stream = &wire
                .connection
                .as_ref()
                .ok_or(ErrorKind::NotConnected)?
                .stream;
            while !self.unsent.is_empty() {
                self.unsent.start +=
                    ready!(stream.poll_write(cx, &[&wire.block[self.unsent.clone()]]))?;
            }
            match self.due.take().filter(|_| !self.closed) {
                Some((opcode, payload)) => self.queue(opcode, true, &[&payload]),
                None if stream.needs_flush() => return stream.poll_flush(cx).map_err(Error::Net),
                None => return Poll::Ready(Ok(())),
            }
        }
    }

    /// Writes what it can for a receiver, without taking the place of a sender that waits.
    fn flush_aside(&mut self, cx: &mut Context<'_>) {
        let Some(writer) = self.writer.take() else {
            let _ = self.poll_flush(cx);
            return;
        };
        match self.poll_flush(&mut Context::from_waker(&writer)) {
            Poll::Ready(_) => writer.wake(),
            Poll::Pending => self.writer = Some(writer),
        }
    }

    fn poll_part(&mut self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<Received, Error>> {
        loop {
            // A write that is stuck or has failed must not keep messages from being read.
            self.flush_aside(cx);
            if let Some(ended) = &self.ended {
                return Poll::Ready(ended.clone().map(|_| None));
            }
            let wire = &mut self.response.wire;
            if wire.progress.unread.is_empty() {
                let room = wire.progress.head_end..wire.output_start();
                let stream = &wire
                    .connection
                    .as_ref()
                    .ok_or(ErrorKind::NotConnected)?
                    .stream;
                let read = ready!(stream.poll_read(cx, &mut wire.block[room.clone()]));
                #[cfg(feature = "tls")]
                let read = read.map_err(|error| Error::of_read(error, stream));
                match read? {
                    0 => return Poll::Ready(Err(Error::Truncated)),
                    count => wire.progress.unread = room.start..room.start + count,
                }
            }

            let stepped = self
                .decoder
                .step(&wire.block[wire.progress.unread.clone()], buf);
            let event = stepped.map(|(consumed, event)| {
                wire.progress.unread.start += consumed;
                event
            });
            let (code, ended) = match event {
                Ok(Event::More) => continue,
                Ok(Event::Data { kind, len, last }) => {
                    return Poll::Ready(Ok(Some((kind, len, last))));
                }
                Ok(Event::Ping) => {
                    self.due = Some((
                        opcode::PONG,
                        self.decoder.control().iter().copied().collect(),
                    ));
                    continue;
                }
                Ok(Event::Close(code)) => (code, Ok(code)),
                Ok(Event::Full) => (
                    Some(CloseCode::TOO_LARGE),
                    Err(Error::TooLarge("a WebSocket message")),
                ),
                Err(Violation(code, reason)) => (Some(code), Err(Error::InvalidResponse(reason))),
            };
            let payload = code
                .into_iter()
                .flat_map(|code| code.code().to_be_bytes())
                .collect();
            (self.due, self.ended) = (Some((opcode::CLOSE, payload)), Some(ended));
        }
    }
}

impl<C: Connector, E> fmt::Debug for WebSocket<'_, C, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WebSocket")
            .field("protocol", &self.protocol)
            .finish_non_exhaustive()
    }
}
