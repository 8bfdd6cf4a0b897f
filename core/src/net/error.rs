//! The errors that every adapter reports.

use core::fmt;
use core::num::NonZeroI32;

/// Why a socket operation failed. Each kind means the same on every adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ErrorKind {
    /// Nothing listens at the peer's port. A later attempt may succeed.
    Refused,
    /// The peer aborted the connection. Data in flight is lost.
    Reset,
    /// A deadline passed, or the peer stopped answering.
    TimedOut,
    /// There is no route to the peer, or the link is down. A later attempt may succeed.
    Unreachable,
    /// Another socket has this address and port.
    AddressInUse,
    /// The local address does not belong to this host.
    AddressUnavailable,
    /// Every socket or descriptor is taken. Retry once one has closed.
    OutOfSockets,
    /// The socket has no peer.
    NotConnected,
    /// This side has shut down its sending half.
    Closed,
    /// The system forbids it: a privileged port, say, or broadcast without the option.
    PermissionDenied,
    /// An argument can never work, such as port 0 as a destination.
    InvalidInput,
    /// The datagram is larger than the socket can send.
    MessageTooLarge,
    /// The adapter or the platform cannot do this.
    Unsupported,
    /// The stream ended without the mark that its layer, such as TLS, ends with. Data may be missing.
    Truncated,
    /// A layer such as TLS failed: the peer broke its rules, gave up or is not trusted.
    Protocol,
    /// Anything else; see [`Error::raw_os_error`].
    Other,
}

#[cfg(feature = "std")]
impl ErrorKind {
    pub(crate) fn to_std(self) -> std::io::ErrorKind {
        match self {
            // embedded-io has no such kind.
            Self::Unreachable => std::io::ErrorKind::HostUnreachable,
            _ => embedded_io::Error::kind(&Error::from(self)).into(),
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Refused => "connection refused",
            Self::Reset => "connection reset by the peer",
            Self::TimedOut => "timed out",
            Self::Unreachable => "peer unreachable",
            Self::AddressInUse => "address in use",
            Self::AddressUnavailable => "address does not belong to this host",
            Self::OutOfSockets => "out of sockets",
            Self::NotConnected => "not connected",
            Self::Closed => "sending half closed",
            Self::PermissionDenied => "permission denied",
            Self::InvalidInput => "invalid argument",
            Self::MessageTooLarge => "datagram too large",
            Self::Unsupported => "not supported",
            Self::Truncated => "the stream was cut off",
            Self::Protocol => "protocol error",
            Self::Other => "I/O error",
        })
    }
}

/// A failed socket operation: its [`ErrorKind`], and the OS error if there was one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Error {
    kind: ErrorKind,
    os: Option<NonZeroI32>,
}

impl Error {
    /// An error that the operating system reported as `code`.
    pub const fn from_os(kind: ErrorKind, code: i32) -> Self {
        Self {
            kind,
            os: NonZeroI32::new(code),
        }
    }

    /// What went wrong.
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The operating system's own code, such as `errno`.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.os.map(NonZeroI32::get)
    }

    /// Forgives a receive that tells of an earlier datagram's fate, as some systems' do on any socket.
    #[cfg(any(feature = "dhcp-server", feature = "dns-server", feature = "mdns"))]
    pub(crate) fn unless_about_a_peer<T: Default>(self) -> Result<T, Self> {
        match self.kind {
            ErrorKind::Refused | ErrorKind::Reset | ErrorKind::Unreachable => Ok(T::default()),
            _ => Err(self),
        }
    }
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self { kind, os: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.raw_os_error() {
            None => self.kind.fmt(f),
            #[cfg(feature = "std")]
            Some(code) if self.kind == ErrorKind::Other => {
                std::io::Error::from_raw_os_error(code).fmt(f)
            }
            Some(code) => write!(f, "{} (os error {code})", self.kind),
        }
    }
}

impl core::error::Error for Error {}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Io;
        match self.kind {
            ErrorKind::Refused => Io::ConnectionRefused,
            ErrorKind::Reset => Io::ConnectionReset,
            ErrorKind::TimedOut => Io::TimedOut,
            ErrorKind::AddressInUse => Io::AddrInUse,
            ErrorKind::AddressUnavailable => Io::AddrNotAvailable,
            ErrorKind::OutOfSockets => Io::OutOfMemory,
            ErrorKind::NotConnected => Io::NotConnected,
            ErrorKind::Closed => Io::BrokenPipe,
            ErrorKind::PermissionDenied => Io::PermissionDenied,
            ErrorKind::InvalidInput | ErrorKind::MessageTooLarge => Io::InvalidInput,
            ErrorKind::Unsupported => Io::Unsupported,
            ErrorKind::Truncated => Io::ConnectionAborted,
            ErrorKind::Protocol => Io::InvalidData,
            ErrorKind::Unreachable | ErrorKind::Other => Io::Other,
        }
    }
}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        match error.raw_os_error() {
            Some(code) => Self::from_raw_os_error(code),
            None => Self::new(error.kind.to_std(), error),
        }
    }
}
