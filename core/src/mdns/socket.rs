//! One socket for both families, and what any received message has to be.

use core::future::poll_fn;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use core::task::{Poll, ready};

use super::PORT;
use crate::addr::{IpMulticast, Ipv4Multicast, Ipv6Multicast};
use crate::dns::message::Record;
use crate::dns::wire::{Message, flag, kind};
use crate::net::{Error, ErrorKind, Udp, UdpSocket};

/// What fits in IPv6's smallest packet, so that nothing is ever fragmented.
pub(super) const LONGEST_SENT: usize = 1232;
/// What fits in an Ethernet frame. The rest of a longer message is not read.
const LONGEST_RECEIVED: usize = 1472;

const GROUPS: [IpMulticast; 2] = [
    IpMulticast::V4(Ipv4Multicast::MDNS),
    IpMulticast::V6(Ipv6Multicast::MDNS),
];

/// The two families count as one link: whatever is multicast goes to both groups.
pub(super) struct Socket<S>(pub(super) S);

impl<S: UdpSocket> Socket<S> {
    pub(super) fn bind(network: &impl Udp<Socket = S>, port: u16) -> Result<Self, Error> {
        let socket = match network.bind((Ipv6Addr::UNSPECIFIED, port).into()) {
            Err(error) if error.kind() != ErrorKind::AddressInUse => {
                network.bind((Ipv4Addr::UNSPECIFIED, port).into())
            }
            bound => bound,
        }?;
        // RFC 6762 section 11.
        socket.set_hop_limit(255)?;
        Ok(Self(socket))
    }

    /// Joins both groups, or the one whose family the network has.
    pub(super) fn join(&self) -> Result<(), Error> {
        let joined = GROUPS.map(|group| self.0.join_multicast(group));
        let is_full =
            |it: &Result<(), Error>| it.is_err_and(|it| it.kind() == ErrorKind::OutOfSockets);
        joined
            .into_iter()
            .find(is_full)
            .unwrap_or(joined[1].or(joined[0]))
    }

    /// It fails only if neither family can send.
    pub(super) async fn multicast(&mut self, message: &[u8]) -> Result<(), Error> {
        let mut outcome = None;
        for group in GROUPS {
            let sent = self
                .0
                .send_to(message, (IpAddr::from(group), PORT).into())
                .await;
            if outcome.is_none() || sent.is_ok() {
                outcome = Some(sent);
            }
        }
        outcome.unwrap_or(Ok(()))
    }

    /// Gives one datagram to `handle`. It lives only during a poll, and so takes no room in the future.
    pub(super) async fn receive<T: Default>(
        &self,
        mut handle: impl FnMut(SocketAddr, &[u8]) -> T,
    ) -> Result<T, Error> {
        // A flood must not keep other tasks from running.
        embassy_futures::yield_now().await;
        let receiving = poll_fn(|cx| {
            let mut buffer = [0; LONGEST_RECEIVED];
            let datagram = ready!(self.0.poll_recv(cx, &mut buffer))?;
            let bytes = buffer.get(..datagram.len).unwrap_or_default();
            Poll::Ready(Ok(handle(datagram.peer, bytes)))
        });
        receiving.await.or_else(Error::unless_about_a_peer)
    }
}

/// `None` for what has to be ignored: RFC 6762 sections 6, 18.3 and 18.11.
pub(super) fn parse(peer: SocketAddr, bytes: &[u8]) -> Option<Message<'_>> {
    Message::parse(bytes)
        .filter(|it| !it.has(flag::OPCODE | flag::RCODE))
        .filter(|it| !it.has(flag::RESPONSE) || peer.port() == PORT)
}

/// The address in an `A` or `AAAA` record.
pub(super) fn address(record: &Record<'_>) -> Option<IpAddr> {
    let data = record.data.rest();
    match record.kind {
        kind::A => <[u8; 4]>::try_from(data).ok().map(IpAddr::from),
        kind::AAAA => <[u8; 16]>::try_from(data).ok().map(IpAddr::from),
        _ => None,
    }
}
