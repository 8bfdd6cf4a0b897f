//! Sending and receiving datagrams.

use std::future::poll_fn;
use std::io::IoSlice;
use std::net::SocketAddr;
use std::task::{Context, Poll, ready};

use netloom::addr::IpMulticast;
use netloom::net::{self, Error, ErrorKind};
use socket2::SockAddr;

use super::marker::{decode_ip, encode_ip};
use super::{Bound, Connected, Datagram, Family, IpFamily, Open, RecvFlags, SendFlags, Socket};
use super::{Unix, UnixAddr, gather};
use crate::error::translate;
use crate::reactor::Direction;
use crate::sys;

impl<F: Family> Socket<F, Datagram> {
    /// Takes the address `local`.
    pub fn bind(mut self, local: impl Into<F::Addr>) -> Result<Socket<F, Datagram, Bound>, Error> {
        self.bind_to(local.into())?;
        Ok(Socket::from_handle(self.handle))
    }

    /// Makes `peer` the destination, and the only source that is received.
    pub fn connect(
        self,
        peer: impl Into<F::Addr>,
    ) -> Result<Socket<F, Datagram, Connected>, Error> {
        connect(self.raw(), &F::encode(&peer.into(), self.handle.domain())?)?;
        Ok(Socket::from_handle(self.handle))
    }
}

fn connect(socket: &socket2::Socket, peer: &SockAddr) -> Result<(), Error> {
    if peer.as_socket().is_some_and(|peer| peer.port() == 0) {
        return Err(ErrorKind::InvalidInput.into());
    }
    socket.connect(peer).map_err(translate)
}

impl<F: Family, S: Open> Socket<F, Datagram, S> {
    /// Sends a datagram to `peer`, or else to the connected peer.
    pub async fn send_with(
        &mut self,
        data: &[u8],
        peer: Option<F::Addr>,
        flags: SendFlags,
    ) -> Result<(), Error> {
        let peer = peer.map(|peer| F::encode(&peer, self.handle.domain()));
        let peer = peer.transpose()?;
        poll_fn(|cx| self.poll_send_with(cx, &[data], peer.as_ref(), flags)).await
    }

    /// Waits for a datagram. What does not fit in `buf` is dropped, and reported.
    pub async fn recv_with(
        &mut self,
        buf: &mut [u8],
        flags: RecvFlags,
    ) -> Result<net::Datagram<F::Addr>, Error> {
        if flags.contains(RecvFlags::OUT_OF_BAND) {
            return Err(ErrorKind::Unsupported.into());
        }
        poll_fn(|cx| self.poll_recv_with(cx, buf, flags, F::decode)).await
    }

    fn poll_send_with(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        peer: Option<&SockAddr>,
        flags: SendFlags,
    ) -> Poll<Result<(), Error>> {
        let (slices, count) = gather(parts);
        // A datagram cannot be sent in instalments, so too many parts are joined.
        let joined = (parts.len() > slices.len()).then(|| parts.concat());
        let slices = match &joined {
            Some(joined) => &[IoSlice::new(joined)],
            None => &slices[..count],
        };
        let send = |socket: &socket2::Socket| match peer {
            Some(peer) => socket.send_to_vectored_with_flags(slices, peer, flags.for_kernel()),
            None => socket.send_vectored_with_flags(slices, flags.for_kernel()),
        };
        let sent = self.handle.source().poll_io(cx, Direction::Write, send);
        sent.map_ok(drop).map_err(translate)
    }

    fn poll_recv_with<A>(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
        flags: RecvFlags,
        decode: fn(&SockAddr) -> Result<A, Error>,
    ) -> Poll<Result<net::Datagram<A>, Error>> {
        let receive = |socket: &socket2::Socket| sys::recv_from(socket, buf, flags.0);
        let received = self.handle.source().poll_io(cx, Direction::Read, receive);
        let (len, outcome, peer) = ready!(received).map_err(translate)?;
        Poll::Ready(Ok(net::Datagram::new(
            len,
            decode(&peer)?,
            outcome.is_truncated(),
        )))
    }
}

/// What [`net::UdpSocket`] gives the IP families.
impl<S: Open> Socket<Unix, Datagram, S> {
    /// Makes `peer` the default destination, and the only source that is received.
    pub fn connect(&self, peer: impl Into<UnixAddr>) -> Result<(), Error> {
        connect(self.raw(), &peer.into().encode()?)
    }

    /// Sends a datagram to the connected peer.
    pub async fn send(&mut self, data: &[u8]) -> Result<(), Error> {
        self.send_with(data, None, SendFlags::NONE).await
    }

    /// Sends a datagram to `peer`.
    pub async fn send_to(&mut self, data: &[u8], peer: impl Into<UnixAddr>) -> Result<(), Error> {
        self.send_with(data, Some(peer.into()), SendFlags::NONE)
            .await
    }

    /// Waits for a datagram. What does not fit in `buf` is dropped, and reported.
    pub async fn recv(&mut self, buf: &mut [u8]) -> Result<net::Datagram<UnixAddr>, Error> {
        self.recv_with(buf, RecvFlags::NONE).await
    }
}

impl<F: IpFamily, S: Open> net::UdpSocket for Socket<F, Datagram, S> {
    fn poll_send(
        &self,
        cx: &mut Context<'_>,
        parts: &[&[u8]],
        peer: Option<SocketAddr>,
    ) -> Poll<Result<(), Error>> {
        let peer = peer.map(|peer| encode_ip(peer, self.handle.domain()));
        self.poll_send_with(cx, parts, peer.transpose()?.as_ref(), SendFlags::NONE)
    }

    fn poll_recv(
        &self,
        cx: &mut Context<'_>,
        buf: &mut [u8],
    ) -> Poll<Result<net::Datagram, Error>> {
        self.poll_recv_with(cx, buf, RecvFlags::NONE, decode_ip)
    }

    fn poll_readable(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.handle.source().poll_probed(cx, Direction::Read)
    }

    fn connect(&self, peer: SocketAddr) -> Result<(), Error> {
        connect(self.raw(), &encode_ip(peer, self.handle.domain())?)
    }

    fn local_addr(&self) -> Result<SocketAddr, Error> {
        decode_ip(&self.raw().local_addr().map_err(translate)?)
    }

    fn set_broadcast(&self, allowed: bool) -> Result<(), Error> {
        Socket::set_broadcast(self, allowed)
    }

    fn set_hop_limit(&self, hops: u8) -> Result<(), Error> {
        Socket::set_hop_limit(self, hops)?;
        self.set_multicast_hop_limit(hops)
    }

    fn join_multicast(&self, group: impl Into<IpMulticast>) -> Result<(), Error> {
        self.join_multicast_on(group, 0)
    }

    fn leave_multicast(&self, group: impl Into<IpMulticast>) -> Result<(), Error> {
        self.leave_multicast_on(group, 0)
    }
}
