//! Datagram sockets.

use core::future::poll_fn;
use core::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use core::task::{Context, Poll};

use super::{Error, ErrorKind};
use crate::addr::IpMulticast;
use crate::chain::{ChainView, Gather};

/// A network that has UDP.
pub trait Udp {
    /// A bound socket.
    type Socket: UdpSocket;

    /// Binds a socket to `local`. Port 0 picks a free port, and `[::]` takes both families.
    fn bind(&self, local: SocketAddr) -> Result<Self::Socket, Error>;

    /// Binds a socket to a free port, and [connects](UdpSocket::connect) it to `peer`.
    fn bind_for(&self, peer: SocketAddr) -> Result<Self::Socket, Error> {
        let socket = self.bind(match peer {
            SocketAddr::V4(_) => (Ipv4Addr::UNSPECIFIED, 0).into(),
            SocketAddr::V6(_) => (Ipv6Addr::UNSPECIFIED, 0).into(),
        })?;
        socket.connect(peer)?;
        Ok(socket)
    }
}

impl<N: Udp + ?Sized> Udp for &N {
    type Socket = N::Socket;

    fn bind(&self, local: SocketAddr) -> Result<N::Socket, Error> {
        N::bind(self, local)
    }

    fn bind_for(&self, peer: SocketAddr) -> Result<N::Socket, Error> {
        N::bind_for(self, peer)
    }
}

/// A bound UDP socket.
pub trait UdpSocket {
    /// Sends `parts` as one datagram, to `peer` or else to the connected peer.
    fn poll_send(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        peer: Option<SocketAddr>,
    ) -> Poll<Result<(), Error>>;

    /// Receives one datagram. What does not fit in `buf` is dropped, and reported.
    fn poll_recv(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<Datagram, Error>>;

    /// Ready when receiving would not wait.
    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()>;

    /// Makes `peer` the default destination, and the only source that is received.
    fn connect(&self, peer: SocketAddr) -> Result<(), Error>;

    /// This side's address, with the real port.
    fn local_addr(&self) -> Result<SocketAddr, Error>;

    /// Allows sending to broadcast addresses, which is denied at first.
    fn set_broadcast(&self, allowed: bool) -> Result<(), Error>;

    /// Sets the IPv4 time to live or IPv6 hop limit. Zero is invalid.
    ///
    /// Until it is set, multicast stays on the link.
    fn set_hop_limit(&self, hops: u8) -> Result<(), Error>;

    /// Receives what is sent to `group` at this socket's port, until it leaves or is dropped.
    ///
    /// The socket has to be bound to `0.0.0.0` or `[::]`. Joining twice is
    /// [`ErrorKind::AddressInUse`], and one group too many is [`ErrorKind::OutOfSockets`].
    fn join_multicast(&self, group: impl Into<IpMulticast>) -> Result<(), Error>;

    /// Leaves `group`. If it was not joined, that is [`ErrorKind::AddressUnavailable`].
    fn leave_multicast(&self, group: impl Into<IpMulticast>) -> Result<(), Error>;

    /// Sends a datagram to the connected peer.
    async fn send(&mut self, data: &[u8]) -> Result<(), Error> {
        poll_fn(|cx| self.poll_send(cx, &[data], None)).await
    }

    /// Sends a datagram to `peer`.
    async fn send_to(&mut self, data: &[u8], peer: SocketAddr) -> Result<(), Error> {
        poll_fn(|cx| self.poll_send(cx, &[data], Some(peer))).await
    }

    /// Sends a chain as one datagram to the connected peer, without joining its segments first.
    ///
    /// More than 32 segments are refused as [`ErrorKind::MessageTooLarge`].
    async fn send_chain(&mut self, chain: &ChainView) -> Result<(), Error> {
        poll_fn(|cx| poll_send_chain(self, cx, chain, None)).await
    }

    /// As [`send_chain`](Self::send_chain), to `peer`.
    async fn send_chain_to(&mut self, chain: &ChainView, peer: SocketAddr) -> Result<(), Error> {
        poll_fn(|cx| poll_send_chain(self, cx, chain, Some(peer))).await
    }

    /// Waits for a datagram.
    async fn recv(&mut self, buf: &mut [u8]) -> Result<Datagram, Error> {
        poll_fn(|cx| self.poll_recv(cx, buf)).await
    }

    /// Waits until receiving would not wait.
    async fn readable(&mut self) {
        poll_fn(|cx| self.poll_readable(cx)).await;
    }
}

fn poll_send_chain(
    socket: &(impl UdpSocket + ?Sized),
    cx: &mut Context<'_>,
    chain: &ChainView,
    peer: Option<SocketAddr>,
) -> Poll<Result<(), Error>> {
    let cursor = chain.cursor();
    let mut parts = [&[][..]; 32];
    if chain.segments().len() > parts.len() {
        return Poll::Ready(Err(ErrorKind::MessageTooLarge.into()));
    }
    socket.poll_send(cx, cursor.gather(&mut parts), peer)
}

/// What is known of a received datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Datagram<A = SocketAddr> {
    /// How many bytes were put in the buffer.
    pub len: usize,
    /// Who sent it.
    pub peer: A,
    /// Whether the datagram was longer than the buffer.
    pub truncated: bool,
}

impl<A> Datagram<A> {
    /// For adapters: `len` bytes from `peer`.
    pub const fn new(len: usize, peer: A, truncated: bool) -> Self {
        Self {
            len,
            peer,
            truncated,
        }
    }
}
