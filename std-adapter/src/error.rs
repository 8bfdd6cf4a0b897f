//! Translates the operating system's errors into netloom's vocabulary.

use std::io;

use netloom::net::{Error, ErrorKind};
use nix::errno::Errno;

pub(crate) fn translate(error: impl Into<io::Error>) -> Error {
    let error = error.into();
    match error.raw_os_error() {
        Some(code) => Error::from_os(kind_of(Errno::from_raw(code)), code),
        None if error.kind() == io::ErrorKind::InvalidInput => ErrorKind::InvalidInput.into(),
        None => ErrorKind::Other.into(),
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
