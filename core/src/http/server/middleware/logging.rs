//! A line for each request.

use core::fmt;
use core::net::SocketAddr;
use core::time::Duration;

use crate::__private::log;
use crate::http::server::error::settle;
use crate::http::server::{Error, Middleware, Next, Request};
use crate::http::{Method, Status};

/// Reports each request once its handler has finished.
///
/// ```
/// use netloom::http::server::middleware::Log;
///
/// struct App;
///
/// netloom::routes! {
///     #[middleware(Log::with(|record| eprintln!("{record}")))]
///     impl App { GET "/" => async || "hello" }
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Log<F = fn(&Record<'_>)>(F);

impl Log {
    /// Logs at level info, through `log` or `defmt` if that feature is on.
    pub const fn new() -> Self {
        Self(|record| log!(info, "{}", record))
    }
}

impl Default for Log {
    fn default() -> Self {
        Self::new()
    }
}

impl<F: Fn(&Record<'_>)> Log<F> {
    /// Passes each record to `report`.
    pub const fn with(report: F) -> Self {
        Self(report)
    }
}

impl<F: Fn(&Record<'_>)> Middleware for Log<F> {
    async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        let result = settle(next.run(request).await);
        let response = request.response();
        (self.0)(&Record {
            peer: request.peer_addr(),
            method: request.method(),
            path: request.path(),
            status: match result {
                Err(error) if !response.is_started() => error.status(),
                _ => response.status(),
            },
            elapsed: request.now() - request.start_time(),
            error: result.err(),
        });
        result
    }
}

impl<F> fmt::Debug for Log<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Log")
    }
}

/// What [`Log`] knows of a request. Headers and the query are left out, as they may hold credentials.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Record<'r> {
    /// The client's address.
    pub peer: Option<SocketAddr>,
    /// The request's method.
    pub method: Method<'r>,
    /// The request's path, still encoded.
    pub path: &'r str,
    /// The response's status.
    pub status: Status,
    /// The time from the request's arrival to the handler's end.
    pub elapsed: Duration,
    /// Why the request failed, if it did.
    pub error: Option<Error>,
}

/// `127.0.0.1:50312 GET /hello 200 41µs`, and then the error if there is one.
impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(peer) = self.peer {
            write!(f, "{peer} ")?;
        }
        let (path, code) = (self.path.escape_debug(), self.status.code());
        write!(f, "{} {path} {code} {:?}", self.method, self.elapsed)?;
        self.error.map_or(Ok(()), |error| write!(f, ": {error}"))
    }
}
