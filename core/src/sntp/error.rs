//! Why a server gave no time.

use core::fmt;

use crate::net;

/// Why a server gave no time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The server did not answer. A later try may work.
    TimedOut,
    /// The server does not know the time yet. A later try may work.
    Unsynchronized,
    /// The kiss-of-death `RATE`: ask less often.
    RateLimited,
    /// The kiss-of-death `DENY` or `RSTR`: never ask this server again.
    Denied,
    /// The reply's times cannot be true.
    BadReply,
    /// The socket failed.
    Net(net::Error),
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        Self::Net(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimedOut => "the time server did not answer",
            Self::Unsynchronized => "the time server does not know the time",
            Self::RateLimited => "the time server asks for fewer requests",
            Self::Denied => "the time server denies access",
            Self::BadReply => "the time server's reply is impossible",
            Self::Net(error) => return write!(f, "cannot ask the time server: {error}"),
        })
    }
}

impl core::error::Error for Error {}
