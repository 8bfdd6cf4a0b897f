//! Why a look-up failed.

use core::fmt;

use crate::net;

/// Why a look-up failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The name does not exist.
    NoSuchName,
    /// The name exists, but has no record of this type.
    NoRecord,
    /// The system knows no such service for this kind of socket.
    NoSuchService,
    /// The servers failed, or refused to answer. A later try may work.
    ServerFailure,
    /// No server answered in time. A later try may work.
    TimedOut,
    /// The system's resolver had no answer, and does not say whether a server
    /// failed or was silent. A later try may work.
    Temporary,
    /// No server is configured, or none has been learnt yet.
    NoServers,
    /// The reply was malformed.
    BadReply,
    /// The name's aliases go round in a circle, or there are more than 16.
    AliasLoop,
    /// No server could be reached.
    Net(net::Error),
}

impl From<net::Error> for Error {
    fn from(error: net::Error) -> Self {
        match error.kind() {
            net::ErrorKind::TimedOut => Self::TimedOut,
            _ => Self::Net(error),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoSuchName => "no such name",
            Self::NoRecord => "the name has no such record",
            Self::NoSuchService => "no such service",
            Self::ServerFailure => "the name server failed or refused",
            Self::TimedOut => "no name server answered",
            Self::Temporary => "the system's resolver has no answer for now",
            Self::NoServers => "no name server is known",
            Self::BadReply => "the name server's reply is malformed",
            Self::AliasLoop => "the name's aliases loop, or are too many",
            Self::Net(error) => return write!(f, "cannot ask a name server: {error}"),
        })
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind;
        let kind = match error {
            Error::NoSuchName | Error::NoRecord | Error::NoSuchService => ErrorKind::NotFound,
            Error::TimedOut => ErrorKind::TimedOut,
            Error::Net(cause) => cause.kind().to_std(),
            _ => ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
