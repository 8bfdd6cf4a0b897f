//! The traits of embedded-nal-async, on any adapter.

use core::net::{IpAddr, SocketAddr};

use embedded_nal_async::{AddrType, ConnectedUdp, Dns, TcpConnect, UdpStack, UnconnectedUdp};

use crate::addr::parse_ip;
use crate::dns::{self, Family, Resolve, answer_locally};
use crate::net::{Datagram, Error, ErrorKind, Tcp, Udp, UdpSocket};
use crate::uri::Host;

/// Gives a network embedded-nal-async's `TcpConnect` and `UdpStack`, and a resolver its `Dns`.
///
/// ```
/// use embedded_nal_async::{AddrType, Dns};
/// use netloom::nal::Nal;
///
/// let dns = Nal([("printer.test", [10, 0, 0, 9].into())]);
/// let found = embassy_futures::block_on(dns.get_host_by_name("printer.test", AddrType::Either))?;
/// assert_eq!(found.to_string(), "10.0.0.9");
/// # Ok::<(), netloom::dns::Error>(())
/// ```
///
/// UDP falls short of those traits in two ways. A datagram that does not fit is reported as one
/// byte longer than the buffer, whatever its length. A socket bound to an unspecified address
/// gives that as its local address, and the route chooses the source of what it sends.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Nal<T>(pub T);

impl<N: Tcp> TcpConnect for Nal<N> {
    type Error = Error;
    type Connection<'a>
        = N::Stream
    where
        Self: 'a;

    async fn connect(&self, remote: SocketAddr) -> Result<N::Stream, Error> {
        self.0.connect(remote).await
    }
}

impl<N: Udp> UdpStack for Nal<N> {
    type Error = Error;
    type Connected = Nal<N::Socket>;
    type UniquelyBound = Nal<N::Socket>;
    type MultiplyBound = Nal<N::Socket>;

    async fn connect_from(
        &self,
        local: SocketAddr,
        remote: SocketAddr,
    ) -> Result<(SocketAddr, Self::Connected), Error> {
        let socket = self.0.bind(local)?;
        socket.connect(remote)?;
        Ok((socket.local_addr()?, Nal(socket)))
    }

    async fn bind_single(
        &self,
        local: SocketAddr,
    ) -> Result<(SocketAddr, Self::UniquelyBound), Error> {
        let socket = self.0.bind(local)?;
        Ok((socket.local_addr()?, Nal(socket)))
    }

    async fn bind_multiple(&self, local: SocketAddr) -> Result<Self::MultiplyBound, Error> {
        self.0.bind(local).map(Nal)
    }
}

/// These traits tell of truncation by a length beyond the buffer's.
fn reported_len(datagram: Datagram) -> usize {
    datagram.len + usize::from(datagram.truncated)
}

impl<S: UdpSocket> ConnectedUdp for Nal<S> {
    type Error = Error;

    async fn send(&mut self, data: &[u8]) -> Result<(), Error> {
        self.0.send(data).await
    }

    async fn receive_into(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.0.recv(buffer).await.map(reported_len)
    }
}

impl<S: UdpSocket> UnconnectedUdp for Nal<S> {
    type Error = Error;

    /// A `local` that is not the socket's own is refused as [`ErrorKind::AddressUnavailable`].
    async fn send(
        &mut self,
        local: SocketAddr,
        remote: SocketAddr,
        data: &[u8],
    ) -> Result<(), Error> {
        let own = self.0.local_addr()?;
        let same_ip = local.ip().is_unspecified() || local.ip() == own.ip();
        if !same_ip || ![0, own.port()].contains(&local.port()) {
            return Err(ErrorKind::AddressUnavailable.into());
        }
        self.0.send_to(data, remote).await
    }

    async fn receive_into(
        &mut self,
        buffer: &mut [u8],
    ) -> Result<(usize, SocketAddr, SocketAddr), Error> {
        let local = self.0.local_addr()?;
        let datagram = self.0.recv(buffer).await?;
        Ok((reported_len(datagram), local, datagram.peer))
    }
}

impl<R: Resolve> Nal<R> {
    async fn first_address(&self, host: Host<'_>, family: Family) -> Result<IpAddr, dns::Error> {
        let found = match host {
            Host::Ip(address) => Some(address).filter(|&it| Family::of(it) == family),
            Host::Name(name) => match answer_locally(name, family) {
                Some(answer) => answer?.first().copied(),
                None => self.0.resolve(name, family).await?.first().copied(),
            },
        };
        found.ok_or(dns::Error::NoRecord)
    }
}

impl<R: Resolve> Dns for Nal<R> {
    type Error = dns::Error;

    /// An address as text is itself. `Either` prefers IPv4, since its caller will try only one.
    async fn get_host_by_name(&self, host: &str, wanted: AddrType) -> Result<IpAddr, dns::Error> {
        let host = parse_ip(host).map(Host::Ip).or_else(|_| Host::parse(host));
        let host = host.map_err(|_| dns::Error::NoSuchName)?;
        let mut family = if wanted == AddrType::IPv6 {
            Family::Ipv6
        } else {
            Family::Ipv4
        };
        loop {
            match self.first_address(host, family).await {
                // Some systems say `NoSuchName` of a name that has only the other family.
                Err(dns::Error::NoRecord | dns::Error::NoSuchName)
                    if wanted == AddrType::Either && family == Family::Ipv4 =>
                {
                    family = Family::Ipv6
                }
                answer => return answer,
            }
        }
    }

    /// A name too long for `result` is refused as [`ErrorKind::MessageTooLarge`]. 253 bytes hold any.
    async fn get_host_by_address(
        &self,
        address: IpAddr,
        result: &mut [u8],
    ) -> Result<usize, dns::Error> {
        let name = self.0.name_of(address).await?;
        let name = name.as_name().without_dot().as_bytes();
        let room = result
            .get_mut(..name.len())
            .ok_or(Error::from(ErrorKind::MessageTooLarge))?;
        room.copy_from_slice(name);
        Ok(name.len())
    }
}
