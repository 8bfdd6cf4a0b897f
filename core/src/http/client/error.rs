//! Why a request failed.

use core::fmt;

use crate::http::Status;
use crate::http::h1::Fault;
use crate::io::ChunkedError;
use crate::{connect, dns, net, uri};

/// Which of the [`Config`](super::Config)'s deadlines passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Timeout {
    /// The one for connecting.
    Connect,
    /// The one for the server to make progress.
    Progress,
    /// The one for everything.
    Overall,
}

/// Why a request failed. Unless a variant says so, trying again will not help.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The URL is malformed, or too long for the block.
    Url(uri::Error),
    /// The request cannot be sent as it is, for this reason.
    InvalidRequest(&'static str),
    /// The URL needs TLS, and the connector has none.
    NoTls,
    /// No connection was made: the name gave no address, or each attempt failed. A later try may work.
    Connect(connect::Error),
    /// The connection failed. Another may work.
    Net(net::Error),
    /// TLS failed, for this reason.
    #[cfg(feature = "tls")]
    Tls(crate::tls::Error),
    /// A deadline passed. Another try may be quicker.
    TimedOut(Timeout),
    /// The stream that the request's body comes from failed.
    Source(embedded_io::ErrorKind),
    /// The server closed the connection without answering. It may have acted on the request.
    NoResponse,
    /// The connection ended within the response. Another try may get all of it.
    Truncated,
    /// The response is malformed, or is not what was asked for, for this reason.
    InvalidResponse(&'static str),
    /// This part of the response is larger than the room for it.
    TooLarge(&'static str),
    /// The status was not the one needed.
    Status(Status),
    /// A redirect's `Location` is malformed, or too long for the block.
    Location(uri::Error),
    /// There were more redirects than this limit.
    TooManyRedirects(u8),
    /// The redirects went round in a circle until the limit.
    RedirectLoop,
    /// A redirect led from `https` to `http`.
    Downgrade,
    /// A redirect asked for the body again, and it came from a stream.
    BodyConsumed,
    /// The body has a `Content-Encoding` that is not undone, and that no `Accept-Encoding` of yours names.
    Encoded,
    /// The proxy's name gave no address. A later try may work.
    ProxyUnresolved(dns::Error),
    /// No connection was made to the proxy. A later try may work.
    ProxyUnreachable(net::Error),
    /// The proxy answered this in place of making a tunnel. After a 5xx, a later try may work.
    ProxyRefused(Status),
    /// The body cannot be decompressed, for this reason.
    #[cfg(feature = "inflate")]
    Inflate(crate::io::InflateError),
}

impl Error {
    /// Asks `stream` why a read has failed, since TLS knows more than the read can say.
    #[cfg(feature = "tls")]
    pub(crate) fn of_read(error: net::Error, stream: &dyn net::Transport) -> Self {
        match (error.kind(), stream.get()) {
            (net::ErrorKind::Protocol, Some(&cause)) => Self::Tls(cause),
            _ => Self::Net(error),
        }
    }

    pub(super) fn is_out_of_sockets(&self) -> bool {
        let kind = match self {
            Self::Connect(error) => error.kind(),
            Self::Net(error) | Self::ProxyUnreachable(error) => error.kind(),
            _ => return false,
        };
        kind == net::ErrorKind::OutOfSockets
    }
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        Self::Net(error)
    }
}

impl From<connect::Error> for Error {
    fn from(error: connect::Error) -> Self {
        Self::Connect(error)
    }
}

impl From<net::ErrorKind> for Error {
    fn from(kind: net::ErrorKind) -> Self {
        Self::Net(kind.into())
    }
}

#[cfg(feature = "tls")]
impl From<crate::tls::Error> for Error {
    fn from(error: crate::tls::Error) -> Self {
        match error {
            crate::tls::Error::Net(error) => Self::Net(error),
            other => Self::Tls(other),
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::InvalidResponse(match fault {
            Fault::TooManyFields => return Self::TooLarge("the response's head"),
            Fault::Coding => "the body has another transfer coding than chunked",
            Fault::StartLine => "malformed status line",
            other => other.reason(),
        })
    }
}

impl From<ChunkedError> for Error {
    fn from(error: ChunkedError) -> Self {
        Self::InvalidResponse(error.reason())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(error) => write!(f, "bad URL: {error}"),
            Self::InvalidRequest(reason) => write!(f, "cannot send the request: {reason}"),
            Self::NoTls => f.write_str("the URL needs TLS, and the connector has none"),
            Self::Connect(error) => error.fmt(f),
            Self::Net(error) => error.fmt(f),
            #[cfg(feature = "tls")]
            Self::Tls(error) => write!(f, "TLS failed: {error}"),
            Self::TimedOut(Timeout::Connect) => f.write_str("timed out connecting"),
            Self::TimedOut(Timeout::Progress) => f.write_str("timed out waiting for the server"),
            Self::TimedOut(Timeout::Overall) => {
                f.write_str("timed out: the time for the whole request is up")
            }
            Self::Source(kind) => write!(f, "reading the request's body failed: {kind}"),
            Self::NoResponse => f.write_str("the server closed the connection without answering"),
            Self::Truncated => f.write_str("the response was cut off"),
            Self::InvalidResponse(reason) => write!(f, "bad response: {reason}"),
            Self::TooLarge(what) => write!(f, "{what} is larger than the room for it"),
            Self::Status(status) => write!(f, "the server answered {status}"),
            Self::Location(error) => write!(f, "bad Location in a redirect: {error}"),
            Self::TooManyRedirects(limit) => write!(f, "more than {limit} redirects"),
            Self::RedirectLoop => f.write_str("the redirects go round in a loop"),
            Self::Downgrade => f.write_str("refused a redirect from https to http"),
            Self::ProxyUnresolved(error) => write!(f, "cannot resolve the proxy: {error}"),
            Self::ProxyUnreachable(error) => write!(f, "cannot reach the proxy: {error}"),
            Self::ProxyRefused(status) => write!(f, "the proxy refused a tunnel: {status}"),
            Self::Encoded => f.write_str("the body has a content coding that was not undone"),
            #[cfg(feature = "inflate")]
            Self::Inflate(error) => write!(f, "bad response: {error}"),
            Self::BodyConsumed => {
                f.write_str("a redirect needs the body again, and a stream cannot be sent twice")
            }
        }
    }
}

impl core::error::Error for Error {}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Io;
        match self {
            Self::Net(error) | Self::ProxyUnreachable(error) => embedded_io::Error::kind(error),
            Self::Connect(error) => embedded_io::Error::kind(&net::Error::from(error.kind())),
            Self::TimedOut(_) => Io::TimedOut,
            Self::NoResponse | Self::Truncated => Io::ConnectionAborted,
            Self::InvalidResponse(_) | Self::Encoded => Io::InvalidData,
            #[cfg(feature = "inflate")]
            Self::Inflate(_) => Io::InvalidData,
            Self::Url(_) | Self::InvalidRequest(_) => Io::InvalidInput,
            _ => Io::Other,
        }
    }
}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::new(embedded_io::Error::kind(&error).into(), error)
    }
}
