//! Sockets typed by family, kind and state.
//!
//! A [`Socket`] starts [`Fresh`], where options can be set, and `listen`,
//! `connect` or `bind` turns it into a type that has only the calls which can
//! work in that state.
//!
//! ```
//! use std::net::{Ipv4Addr, SocketAddrV4};
//! use netloom_std::socket::{Ipv4, Socket, Stream};
//!
//! let socket = Socket::<Ipv4, Stream>::new()?;
//! socket.set_recv_buffer_size(1 << 16)?;
//! let listener = socket.listen(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0), 128)?;
//! assert_ne!(listener.local_addr()?.port(), 0);
//! # Ok::<(), netloom::net::Error>(())
//! ```
//!
//! A connected socket cannot accept:
//!
//! ```compile_fail,E0599
//! async fn wrong(mut stream: netloom_std::TcpStream) {
//!     stream.accept().await;
//! }
//! ```
//!
//! A datagram socket cannot listen:
//!
//! ```compile_fail,E0599
//! use netloom_std::socket::{Datagram, Socket, Unix};
//! Socket::<Unix, Datagram>::new().unwrap().listen("server.sock", 1);
//! ```
//!
//! And a Unix socket has no TCP options:
//!
//! ```compile_fail,E0599
//! fn wrong(stream: netloom_std::UnixStream) {
//!     stream.set_nodelay(true);
//! }
//! ```

mod adopt;
mod datagram;
mod flags;
mod handle;
mod listener;
mod marker;
mod multicast;
mod options;
mod stream;
mod unix;

use std::fmt;
use std::marker::PhantomData;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use netloom::net::Error;
use socket2::Domain;

pub use adopt::{AdoptError, activated};
pub use flags::{RecvFlags, SendFlags};
use handle::Handle;
pub use marker::{
    Bound, Connected, Datagram, Family, Fresh, Ip, IpFamily, Ipv4, Ipv6, Kind, Listening, Open,
    SingleFamily, State, Stream, Unix,
};
pub(crate) use stream::{gather, impl_stream};
pub use unix::UnixAddr;

use crate::error::translate;

/// A TCP connection over IPv4 or IPv6.
pub type TcpStream = Socket<Ip, Stream, Connected>;
/// A socket that accepts TCP connections over IPv4, IPv6 or both.
pub type TcpListener = Socket<Ip, Stream, Listening>;
/// A UDP socket over IPv4, IPv6 or both.
pub type UdpSocket = Socket<Ip, Datagram, Bound>;
/// A Unix-domain connection.
pub type UnixStream = Socket<Unix, Stream, Connected>;
/// A socket that accepts Unix-domain connections.
pub type UnixListener = Socket<Unix, Stream, Listening>;
/// A Unix-domain datagram socket.
pub type UnixDatagram = Socket<Unix, Datagram, Bound>;

/// A socket of [`Family`] `F` and [`Kind`] `K`, in [`State`] `S`.
///
/// It is always non-blocking and close-on-exec, and never raises `SIGPIPE`.
pub struct Socket<F, K, S = Fresh> {
    handle: Handle,
    marker: PhantomData<(F, K, S)>,
}

impl<F: Family, K: Kind, S: State> Socket<F, K, S> {
    fn from_handle(handle: Handle) -> Self {
        Self {
            handle,
            marker: PhantomData,
        }
    }

    fn raw(&self) -> &socket2::Socket {
        self.handle.source().get()
    }

    /// This side's address.
    pub fn local_addr(&self) -> Result<F::Addr, Error> {
        F::decode(&self.raw().local_addr().map_err(translate)?)
    }

    /// Another handle to the same socket, which stays open until the last is dropped.
    pub fn try_clone(&self) -> Result<Self, Error> {
        self.handle.try_clone().map(Self::from_handle)
    }
}

impl<F: Family, K: Kind> Socket<F, K, Connected> {
    /// The other side's address.
    pub fn peer_addr(&self) -> Result<F::Addr, Error> {
        F::decode(&self.raw().peer_addr().map_err(translate)?)
    }
}

impl<F: Family, K: Kind> Socket<F, K> {
    fn open(domain: Domain) -> Result<Self, Error> {
        #[cfg(target_os = "linux")]
        let socket = socket2::Socket::new(domain, K::TYPE.nonblocking(), None);
        #[cfg(not(target_os = "linux"))]
        let socket = socket2::Socket::new(domain, K::TYPE, None)
            .and_then(|socket| socket.set_nonblocking(true).map(|()| socket));
        Ok(Self::from_handle(Handle::new(
            socket.map_err(translate)?,
            domain,
        )))
    }

    fn bind_to(&mut self, local: F::Addr) -> Result<(), Error> {
        self.handle.bind(&F::encode(&local, self.handle.domain())?)
    }
}

impl<F: SingleFamily, K: Kind> Socket<F, K> {
    /// A socket that is neither bound nor connected.
    pub fn new() -> Result<Self, Error> {
        Self::open(F::DOMAIN)
    }
}

impl<K: Kind> Socket<Ip, K> {
    /// A fresh socket that can bind or connect to `address`. An IPv6 one takes IPv4 too.
    pub fn for_address(address: SocketAddr) -> Result<Self, Error> {
        let socket = Self::open(Domain::for_address(address))?;
        if address.is_ipv6() {
            socket.raw().set_only_v6(false).map_err(translate)?;
        }
        Ok(socket)
    }
}

impl<K: Kind> Socket<Unix, K, Connected> {
    /// Two unnamed sockets, connected to each other.
    pub fn pair() -> Result<(Self, Self), Error> {
        let wrap = |socket: socket2::Socket| {
            socket.set_nonblocking(true).map_err(translate)?;
            Ok::<_, Error>(Self::from_handle(Handle::new(socket, Domain::UNIX)))
        };
        let (left, right) =
            socket2::Socket::pair(Domain::UNIX, K::TYPE, None).map_err(translate)?;
        Ok((wrap(left)?, wrap(right)?))
    }
}

impl<K: Kind, S: State> From<Socket<Ipv4, K, S>> for Socket<Ip, K, S> {
    fn from(socket: Socket<Ipv4, K, S>) -> Self {
        Self::from_handle(socket.handle)
    }
}

impl<K: Kind, S: State> From<Socket<Ipv6, K, S>> for Socket<Ip, K, S> {
    fn from(socket: Socket<Ipv6, K, S>) -> Self {
        Self::from_handle(socket.handle)
    }
}

impl<F: Family, K: Kind, S: State> AsFd for Socket<F, K, S> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.raw().as_fd()
    }
}

impl<F: Family, K: Kind, S: State> AsRawFd for Socket<F, K, S> {
    fn as_raw_fd(&self) -> RawFd {
        self.raw().as_raw_fd()
    }
}

impl<F: Family, K: Kind, S: State> fmt::Debug for Socket<F, K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Socket")
            .field("fd", &self.as_raw_fd())
            .field("local", &self.local_addr().ok())
            .finish_non_exhaustive()
    }
}
