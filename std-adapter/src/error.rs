//! Translates the operating system's errors into netloom's vocabulary.

use std::io;

use netloom::net::{Error, ErrorKind};
use nix::errno::Errno;

pub(crate) fn translate(error: impl Into<io::Error>) -> Error {
    let error = error.into();
    match error.raw_os_error() {
        Some(code) => Error::from_os(kind_of(Errno::from_raw(code)), code),
        None => kind_without_code(error.kind()).into(),
    }
}

/// For errors that a library made, such as those of tokio's streams.
fn kind_without_code(kind: io::ErrorKind) -> ErrorKind {
    use io::ErrorKind as Io;
    match kind {
        Io::ConnectionRefused => ErrorKind::Refused,
        Io::ConnectionReset | Io::ConnectionAborted | Io::BrokenPipe | Io::UnexpectedEof => {
            ErrorKind::Reset
        }
        Io::TimedOut => ErrorKind::TimedOut,
        Io::NotConnected => ErrorKind::NotConnected,
        Io::PermissionDenied => ErrorKind::PermissionDenied,
        Io::InvalidInput => ErrorKind::InvalidInput,
        Io::Unsupported => ErrorKind::Unsupported,
        _ => ErrorKind::Other,
    }
}

fn kind_of(errno: Errno) -> ErrorKind {
    match errno {
        Errno::ECONNREFUSED => ErrorKind::Refused,
        Errno::ECONNRESET | Errno::ECONNABORTED | Errno::ENETRESET | Errno::EPIPE => {
            ErrorKind::Reset
        }
        Errno::ETIMEDOUT => ErrorKind::TimedOut,
        Errno::EHOSTUNREACH | Errno::ENETUNREACH | Errno::ENETDOWN | Errno::EHOSTDOWN => {
            ErrorKind::Unreachable
        }
        Errno::EADDRINUSE => ErrorKind::AddressInUse,
        Errno::EADDRNOTAVAIL | Errno::ENODEV => ErrorKind::AddressUnavailable,
        Errno::EMFILE | Errno::ENFILE | Errno::ENOBUFS | Errno::ENOMEM => ErrorKind::OutOfSockets,
        Errno::ENOTCONN | Errno::EDESTADDRREQ => ErrorKind::NotConnected,
        Errno::EACCES | Errno::EPERM => ErrorKind::PermissionDenied,
        Errno::EINVAL | Errno::ENAMETOOLONG => ErrorKind::InvalidInput,
        Errno::EMSGSIZE => ErrorKind::MessageTooLarge,
        Errno::EAFNOSUPPORT | Errno::EPROTONOSUPPORT | Errno::ENOPROTOOPT | Errno::EOPNOTSUPP => {
            ErrorKind::Unsupported
        }
        _ => ErrorKind::Other,
    }
}
