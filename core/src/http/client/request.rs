//! Describes a request, and sends it.

use core::fmt;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::pin::{Pin, pin};
use core::task::{Context, Poll};

use embedded_io_async::{Read, Seek};

use super::connector::Unprocessed;
use super::head::Plan;
use super::idle::{self, Connection};
use super::redirect::{self, Trail};
use super::wire::{Progress, Wire};
use super::{Config, Connector, Error, Lender, Payload, Proxy, Response, Timeout, payload};
use crate::__private::log;
use crate::chain::ChainView;
use crate::http::h1::ResponseHead;
use crate::http::{Method, Status};
use crate::net::{Clock, ErrorKind, Transport};
use crate::time::Instant;
use crate::uri::{self, Scheme, Url, encode_pairs};

/// The smallest block in which a request and a response have any room.
const MIN_BLOCK: usize = 512;
/// How often a request is sent again to a server that turns it away unprocessed.
const MAX_REFUSALS: u8 = 3;
const NOT_HTTP: Error = Error::InvalidRequest("its URL is not http or https");

/// A request that has yet to be sent.
///
/// `Host`, `User-Agent`, `Accept`, `Content-Type`, the body's framing, and
/// `Authorization` for a URL with a user are added where they are missing. No
/// header of yours is replaced.
#[must_use = "a request does nothing until it is sent"]
pub struct Request<'a, C: Connector, B = ()> {
    pub(super) lender: Lender<'a, C>,
    config: Config,
    pub(super) plan: Plan<'a>,
    too_many_headers: bool,
    payload: B,
}

impl<'a, C: Connector> Request<'a, C> {
    pub(super) fn new(
        lender: Lender<'a, C>,
        config: Config,
        method: Method<'a>,
        url: &'a str,
    ) -> Self {
        let plan = Plan {
            method,
            url,
            own: heapless::Vec::new(),
            listed: &[],
            kept: None,
            #[cfg(feature = "inflate")]
            compressed: false,
            credentials: None,
            left_origin: false,
            lost_body: false,
            websocket_key: None,
        };
        Self {
            lender,
            config,
            plan,
            too_many_headers: false,
            payload: (),
        }
    }

    #[cfg(feature = "update")]
    pub(crate) fn connector(&self) -> &'a C {
        self.lender.connector
    }

    fn with<B>(self, payload: B) -> Request<'a, C, B> {
        let Self {
            lender,
            config,
            plan,
            too_many_headers,
            ..
        } = self;
        Request {
            lender,
            config,
            plan,
            too_many_headers,
            payload,
        }
    }

    /// Sends these bytes, by default as `application/octet-stream`.
    pub fn body(self, bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> Request<'a, C, impl Payload> {
        self.with(payload::Bytes(bytes.as_ref()))
    }

    /// Sends a chain's bytes.
    pub fn chain(self, chain: &'a ChainView) -> Request<'a, C, impl Payload> {
        self.with(payload::Segments(chain.cursor()))
    }

    /// Sends names and values as `application/x-www-form-urlencoded`.
    pub fn form(self, fields: &'a [(&'a str, &'a str)]) -> Request<'a, C, impl Payload> {
        self.with(payload::Form::new(encode_pairs(fields).bytes()))
    }

    /// Sends a value as `application/json`.
    ///
    /// One that is larger than a quarter of the block is kept on the heap. Without `alloc`,
    /// or room there, it is serialised anew for each quarter block of it.
    #[cfg(feature = "json")]
    pub fn json(self, value: impl serde::Serialize) -> Request<'a, C, impl Payload> {
        self.with(payload::Json::new(value))
    }

    /// Sends what `source` yields: chunked, or as much as a `Content-Length` header says.
    ///
    /// Its reads must be cancel-safe, since the response is watched for meanwhile.
    /// It cannot be sent twice, so a 307 or 308 is an error.
    pub fn stream(self, source: impl Read) -> Request<'a, C, impl Payload> {
        self.with(payload::Stream(source))
    }

    /// Sends the first `length` bytes of `source`, such as a file.
    ///
    /// Unlike a [`stream`](Self::stream) it can be sent again, after a redirect
    /// or on a stale connection. Its reads must be cancel-safe too.
    pub fn seekable(self, source: impl Read + Seek, length: u64) -> Request<'a, C, impl Payload> {
        self.with(payload::Seekable {
            source,
            length,
            position: None,
        })
    }
}

impl<'a, C: Connector, B: Payload> Request<'a, C, B> {
    /// Adds a header field. For more than eight, use [`headers`](Self::headers).
    pub fn header(mut self, name: &'a str, value: &'a str) -> Self {
        self.too_many_headers |= self.plan.own.push((name, value)).is_err();
        self
    }

    /// Adds any number of header fields.
    pub fn headers(mut self, fields: &'a [(&'a str, &'a str)]) -> Self {
        let earlier = core::mem::replace(&mut self.plan.listed, fields);
        earlier
            .iter()
            .fold(self, |request, (name, value)| request.header(name, value))
    }

    /// Keeps only these of the response's fields, so that the others need no room in the block.
    ///
    /// Those that the client acts on stay as well: `Content-Length`, `Content-Type`,
    /// `Content-Encoding`, `Transfer-Encoding`, `Connection`, `Location` and a WebSocket's handshake.
    ///
    /// ```
    /// use netloom::http::client::{Client, Connector, Error};
    ///
    /// async fn is_current(client: &Client<'_, impl Connector>, tag: &str) -> Result<bool, Error> {
    ///     let request = client.head("http://updates.example/latest").keep_headers(&["ETag"]);
    ///     Ok(request.send().await?.header("ETag") == Some(tag))
    /// }
    /// ```
    pub fn keep_headers(mut self, names: &'a [&'a str]) -> Self {
        self.plan.kept = Some(names);
        self
    }

    /// Changes the client's [`Config`] for this request: `.configure(|it| it.timeout(limit))`.
    pub fn configure(mut self, change: impl FnOnce(Config) -> Config) -> Self {
        self.config = change(self.config);
        self
    }

    /// Sends the request, follows redirects, and returns once the final response's head has come.
    ///
    /// Any status is a response, not an error. If it comes before the upload
    /// has finished, that goes on while the body is read, or stops if the status is not 2xx.
    pub async fn send(self) -> Result<Response<'a, C, B>, Error> {
        let Self {
            lender,
            config,
            mut plan,
            too_many_headers,
            payload,
        } = self;
        if too_many_headers {
            return Err(Error::InvalidRequest(
                "`header` takes eight fields; `headers` takes more",
            ));
        } else if lender.pool.block_size() < MIN_BLOCK {
            return Err(Error::InvalidRequest(
                "the pool's blocks are smaller than 512 bytes",
            ));
        }
        let clock = lender.connector.clock();
        let deadline = clock.now() + config.timeout;
        let block = connecting(clock, &config, deadline, pin!(lender.pool.alloc())).await?;
        let mut wire = Wire {
            lender,
            config,
            block,
            connection: None,
            payload,
            deadline,
            url_len: 0,
            progress: Progress::NONE,
        };
        let half = wire.block.len() / 2;
        let url = Url::parse_lenient(plan.url, &mut wire.block[..half]);
        let url = url.map_err(|error| match error.kind() {
            uri::ErrorKind::UnknownName => NOT_HTTP,
            _ => Error::Url(error),
        })?;
        match url.scheme() {
            Scheme::Http | Scheme::Https => {}
            Scheme::Ws | Scheme::Wss if plan.websocket_key.is_some() => {}
            _ => return Err(NOT_HTTP),
        }
        wire.url_len = url.as_str().len();

        let mut trail = Trail::default();
        let (head, withheld) = loop {
            let head = exchange(&mut wire, &plan).await?;
            if head.status == Status::SWITCHING_PROTOCOLS && plan.websocket_key.is_some() {
                break (head, false);
            }
            if !redirect::follow(&mut wire, &mut plan, head.status, &mut trail)? {
                if head.body.is_done() {
                    wire.fill(wire.progress.head_end).await?;
                }
                break (head, !plan.accepts(wire.headers()));
            }
        };
        Ok(Response::new(wire, &head, withheld))
    }
}

/// Gets the head of one response, trying again if a reused connection turns out to be stale
/// or the server turns the request away.
async fn exchange<C: Connector, B: Payload>(
    wire: &mut Wire<'_, C, B>,
    plan: &Plan<'_>,
) -> Result<ResponseHead, Error> {
    let body = if plan.lost_body {
        None
    } else {
        wire.payload.describe()?
    };
    let repeatable =
        plan.method.is_idempotent() && (plan.lost_body || wire.payload.is_repeatable());
    let (connector, slots) = (wire.lender.connector, wire.lender.idle);
    // A connection that waits for reuse may speak HTTP/2, which cannot be upgraded.
    let needs_http1 = cfg!(feature = "std") && plan.websocket_key.is_some();
    let mut may_reuse = !needs_http1;
    let mut refusals = 0;
    loop {
        let (now, output_start) = (wire.now(), wire.output_start());
        let (url, room) = wire.block[..output_start].split_at_mut(wire.url_len);
        let url = Url::parse(str::from_utf8(url).unwrap_or_default()).map_err(Error::Url)?;
        let head = plan.write(&url, forwarder(connector, &url, plan), body, room)?;
        if let Some(origin) = url.origin() {
            log!(debug, "sending {} to {}", plan.method, origin);
            // A WebSocket needs a tunnel, and a kept connection may end at the proxy.
            may_reuse &=
                plan.websocket_key.is_none() || connector.forwarding_proxy(origin).is_none();
        }

        // A stream may be large, so it goes straight to its place.
        let connection = &mut wire.connection;
        while may_reuse && idle::take(slots, &url, now, connection) {
            if !repeatable {
                // Lets the adapter take in a close that has come since it last ran.
                embassy_futures::yield_now().await;
            }
            let is_quiet = |cx: &mut Context<'_>, it: &Connection<C::Stream>| {
                it.stream.poll_read(cx, &mut [0]).is_pending()
            };
            if poll_fn(|cx| Poll::Ready(connection.as_ref().is_some_and(|it| is_quiet(cx, it))))
                .await
            {
                break;
            }
            *connection = None;
        }
        let reused = connection.is_some();
        if !reused {
            // On a small device the socket that waits for reuse may be the only one.
            idle::make_room(slots);
            let origin = url.origin().ok_or(ErrorKind::InvalidInput)?;
            #[cfg(feature = "std")]
            let origin = match origin.scheme() {
                Scheme::Http if needs_http1 => origin.with_scheme(Scheme::Ws),
                Scheme::Https if needs_http1 => origin.with_scheme(Scheme::Wss),
                _ => origin,
            };
            let origin = forwarder(connector, &url, plan).map_or(origin, |proxy| proxy.origin);
            let mut opening = pin!(connector.connect(origin));
            let opening = pin!(poll_fn(|cx| poll_open(cx, opening.as_mut(), connection)));
            match connecting(connector.clock(), &wire.config, wire.deadline, opening).await? {
                Err(error) if error.is_out_of_sockets() && idle::close_all(slots) => continue,
                opened => opened?,
            }
        }

        wire.begin(&head);
        match wire.read_head(plan).await {
            Err(Error::Net(_))
                if refusals < MAX_REFUSALS
                    && is_unprocessed(wire)
                    && (wire.progress.uploaded == 0 || wire.payload.is_repeatable()) =>
            {
                (wire.connection, refusals) = (None, refusals + 1);
            }
            Err(Error::NoResponse | Error::Net(_))
                if reused && repeatable && !wire.progress.heard =>
            {
                log!(debug, "a reused connection was stale; trying a new one");
                (wire.connection, may_reuse) = (None, false);
            }
            result => return result,
        }
    }
}

/// Not inlined, so that the copies of the stream are in no frame that outlasts the call.
#[inline(never)]
fn poll_open<S>(
    cx: &mut Context<'_>,
    opening: Pin<&mut impl Future<Output = Result<(S, Option<SocketAddr>), Error>>>,
    connection: &mut Option<Connection<S>>,
) -> Poll<Result<(), Error>> {
    (opening.poll(cx)).map_ok(|(stream, peer)| *connection = Some(Connection { stream, peer }))
}

/// The proxy that the request is handed to, if it is neither sent directly nor through a tunnel.
// So that the compiler sees when a connector never has one, and leaves out the code for it.
#[inline(always)]
fn forwarder<'c>(
    connector: &'c impl Connector,
    url: &Url<'_>,
    plan: &Plan<'_>,
) -> Option<Proxy<'c>> {
    let is_plain = url.scheme() == Scheme::Http && plan.websocket_key.is_none();
    connector.forwarding_proxy(url.origin().filter(|_| is_plain)?)
}

/// Whether the server has said that it never began on the request, as only HTTP/2 can.
fn is_unprocessed<C: Connector, B>(wire: &Wire<'_, C, B>) -> bool {
    let says_so = |stream: &dyn Transport| stream.get::<Unprocessed>().is_some();
    cfg!(feature = "std") && (wire.connection.as_ref()).is_some_and(|it| says_so(&it.stream))
}

/// Runs `future` within the deadline for connecting.
///
/// It is lent, since each `async fn` that took it by value would hold another copy.
async fn connecting<F: Future>(
    clock: &impl Clock,
    config: &Config,
    overall: Instant,
    future: Pin<&mut F>,
) -> Result<F::Output, Error> {
    let deadline = overall.min(clock.now() + config.connect_timeout);
    let which = if deadline == overall {
        Timeout::Overall
    } else {
        Timeout::Connect
    };
    clock
        .timeout_at(deadline, future)
        .await
        .map_err(|_| Error::TimedOut(which))
}

impl<C: Connector, B> fmt::Debug for Request<'_, C, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The URL and the headers may hold credentials.
        f.debug_struct("Request")
            .field("method", &self.plan.method)
            .finish_non_exhaustive()
    }
}
