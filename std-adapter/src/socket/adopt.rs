//! Taking over sockets made elsewhere, and handing ours to `std` and socket2.

use std::fmt;
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::net as unix;

use netloom::net::{Error, ErrorKind};
use nix::libc;
use socket2::{Domain, Type};

use super::handle::Handle;
use super::{Connected, Datagram, Family, IpFamily, Kind, Listening, Open, Socket, State, Stream};
use super::{Unix, UnixListener, UnixStream};
use crate::error::translate;
use crate::sys;

impl<F: Family, K: Kind, S: State> Socket<F, K, S> {
    /// Takes over a socket of `std`, of socket2 or from [`activated`], if it is of this type.
    ///
    /// The socket becomes non-blocking and close-on-exec. Others may hold it
    /// too, so dropping it only closes this descriptor, and removes no file.
    ///
    /// ```
    /// use netloom_std::{TcpListener, TcpStream};
    ///
    /// let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
    /// let refused = TcpStream::adopt(listener).unwrap_err();
    /// assert_eq!(refused.to_string(), "cannot adopt the socket: it is listening");
    /// TcpListener::adopt(refused.into_fd())?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn adopt(socket: impl Into<OwnedFd>) -> Result<Self, AdoptError> {
        let socket = socket2::Socket::from(socket.into());
        match Self::prepare(&socket) {
            Ok(domain) => {
                let handle = Handle::new(socket, domain);
                handle.close_plainly();
                Ok(Self::from_handle(handle))
            }
            Err(reason) => Err(AdoptError {
                reason,
                fd: socket.into(),
            }),
        }
    }

    fn prepare(socket: &socket2::Socket) -> Result<Domain, Reason> {
        let os = |error| Reason::Os(translate(error));
        let domain = socket.local_addr().map_err(os)?.domain();
        let kind = socket.r#type().map_err(os)?;
        let listening = sys::socket_option(socket, libc::SO_ACCEPTCONN).map_err(os)? != 0;
        let connected = socket.peer_addr().is_ok();

        let mismatch = if !F::DOMAINS.contains(&domain) {
            "it is of another address family"
        } else if kind != K::TYPE {
            match K::TYPE {
                Type::STREAM => "it is not a stream socket",
                _ => "it is not a datagram socket",
            }
        } else if listening != S::LISTENING {
            if listening {
                "it is listening"
            } else {
                "it is not listening"
            }
        } else if S::CONNECTED == Some(!connected) {
            if connected {
                "it is connected"
            } else {
                "it is not connected"
            }
        } else {
            socket.set_cloexec(true).map_err(os)?;
            socket.set_nonblocking(true).map_err(os)?;
            #[cfg(target_vendor = "apple")]
            socket.set_nosigpipe(true).map_err(os)?;
            return Ok(domain);
        };
        Err(Reason::Mismatch(mismatch))
    }

    fn into_blocking<T: From<socket2::Socket>>(self) -> T {
        let socket = self.handle.release();
        // Changing a flag of a descriptor that is open cannot fail.
        let _ = socket.set_nonblocking(false);
        socket.into()
    }
}

/// The socket stays non-blocking, and its file, if it has one, is left in place.
impl<F: Family, K: Kind, S: State> From<Socket<F, K, S>> for socket2::Socket {
    fn from(socket: Socket<F, K, S>) -> Self {
        socket.handle.release()
    }
}

impl<F: Family, K: Kind, S: State> From<Socket<F, K, S>> for OwnedFd {
    fn from(socket: Socket<F, K, S>) -> Self {
        socket.handle.release().into()
    }
}

macro_rules! into_std {
    ($([$($generics:tt)*] $ours:ty => $theirs:ty;)*) => {$(
        /// The socket becomes blocking, and so do its copies.
        impl<$($generics)*> From<$ours> for $theirs {
            fn from(socket: $ours) -> Self {
                socket.into_blocking()
            }
        }
    )*};
}

into_std! {
    [F: IpFamily] Socket<F, Stream, Connected> => std::net::TcpStream;
    [F: IpFamily] Socket<F, Stream, Listening> => std::net::TcpListener;
    [F: IpFamily, S: Open] Socket<F, Datagram, S> => std::net::UdpSocket;
    [] UnixStream => unix::UnixStream;
    [] UnixListener => unix::UnixListener;
    [S: Open] Socket<Unix, Datagram, S> => unix::UnixDatagram;
}

/// A descriptor that [`Socket::adopt`] refused, and why.
#[derive(Debug)]
pub struct AdoptError {
    reason: Reason,
    fd: OwnedFd,
}

#[derive(Debug)]
enum Reason {
    Mismatch(&'static str),
    Os(Error),
}

impl AdoptError {
    /// Hands the descriptor back.
    pub fn into_fd(self) -> OwnedFd {
        self.fd
    }
}

impl fmt::Display for AdoptError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot adopt the socket: ")?;
        match &self.reason {
            Reason::Mismatch(reason) => f.write_str(reason),
            Reason::Os(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for AdoptError {}

/// The sockets that systemd passed to this process, in order, ready for [`Socket::adopt`].
///
/// The list is empty if the process was not activated. Its entries are
/// duplicates: the inherited descriptors stay open, but become close-on-exec.
pub fn activated() -> Result<Vec<OwnedFd>, Error> {
    /// `SD_LISTEN_FDS_START` of sd_listen_fds(3).
    const FIRST: RawFd = 3;

    let variable = |name| std::env::var(name).unwrap_or_default();
    if variable("LISTEN_PID").parse() != Ok(std::process::id()) {
        return Ok(Vec::new());
    }
    let count: u16 = (variable("LISTEN_FDS").parse()).map_err(|_| ErrorKind::InvalidInput)?;
    (FIRST..FIRST + RawFd::from(count))
        .map(|fd| sys::duplicate_inherited(fd).map_err(translate))
        .collect()
}
