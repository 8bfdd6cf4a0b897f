//! The families, kinds and states that type a socket.

use std::fmt::Debug;
use std::net::{SocketAddr, SocketAddrV4, SocketAddrV6};

use netloom::net::{Error, ErrorKind};
use socket2::{Domain, SockAddr, Type};

use super::UnixAddr;

mod sealed {
    use super::{Domain, Error, SockAddr, Type};

    pub trait Family<A> {
        const DOMAINS: &[Domain];
        /// `domain` is that of the socket that will use the address.
        fn encode(address: &A, domain: Domain) -> Result<SockAddr, Error>;
        fn decode(address: &SockAddr) -> Result<A, Error>;
    }

    pub trait SingleFamily {
        const DOMAIN: Domain;
    }

    pub trait Kind {
        const TYPE: Type;
    }

    pub trait State {
        const LISTENING: bool = false;
        /// Whether it has a peer, where the state decides that.
        const CONNECTED: Option<bool>;
    }
}

/// An address family: [`Ipv4`], [`Ipv6`], [`Ip`] or [`Unix`].
pub trait Family: sealed::Family<Self::Addr> + 'static {
    /// The address of a socket in this family.
    type Addr: Clone + Debug;
}

/// Any family but [`Ip`], whose sockets need an address to choose their version by.
pub trait SingleFamily: Family + sealed::SingleFamily {}

/// Any family but [`Unix`].
pub trait IpFamily: Family {}

/// [`Stream`] or [`Datagram`].
pub trait Kind: sealed::Kind + 'static {}

/// [`Fresh`], [`Listening`], [`Bound`] or [`Connected`].
pub trait State: sealed::State + 'static {}

/// A state in which a datagram socket sends and receives: [`Bound`] or [`Connected`].
pub trait Open: State {}

macro_rules! markers {
    ($($(#[$doc:meta])* $name:ident $(: $($role:ident),+)?;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub enum $name {}
        $($(impl $role for $name {})+)?
    )*};
}

markers! {
    /// IPv4.
    Ipv4: SingleFamily, IpFamily;
    /// IPv6.
    Ipv6: SingleFamily, IpFamily;
    /// IPv4 or IPv6, chosen at run time. An IPv4 peer always has an IPv4 address.
    Ip: IpFamily;
    /// Sockets within one host, named by paths.
    Unix: SingleFamily;
    /// An ordered run of bytes: TCP, for the IP families.
    Stream: Kind;
    /// Separate messages: UDP, for the IP families.
    Datagram: Kind;
    /// Newly made.
    Fresh: State;
    /// Accepting connections.
    Listening: State;
    /// A datagram socket with an address of its own.
    Bound: State, Open;
    /// Joined to one peer.
    Connected: State, Open;
}

impl Family for Ipv4 {
    type Addr = SocketAddrV4;
}

impl sealed::Family<SocketAddrV4> for Ipv4 {
    const DOMAINS: &[Domain] = &[Domain::IPV4];

    fn encode(address: &SocketAddrV4, _: Domain) -> Result<SockAddr, Error> {
        Ok((*address).into())
    }

    fn decode(address: &SockAddr) -> Result<SocketAddrV4, Error> {
        address
            .as_socket_ipv4()
            .ok_or(ErrorKind::Unsupported.into())
    }
}

impl Family for Ipv6 {
    type Addr = SocketAddrV6;
}

impl sealed::Family<SocketAddrV6> for Ipv6 {
    const DOMAINS: &[Domain] = &[Domain::IPV6];

    fn encode(address: &SocketAddrV6, _: Domain) -> Result<SockAddr, Error> {
        Ok((*address).into())
    }

    fn decode(address: &SockAddr) -> Result<SocketAddrV6, Error> {
        address
            .as_socket_ipv6()
            .ok_or(ErrorKind::Unsupported.into())
    }
}

impl Family for Ip {
    type Addr = SocketAddr;
}

impl sealed::Family<SocketAddr> for Ip {
    const DOMAINS: &[Domain] = &[Domain::IPV4, Domain::IPV6];

    fn encode(address: &SocketAddr, domain: Domain) -> Result<SockAddr, Error> {
        match *address {
            SocketAddr::V4(v4) if domain == Domain::IPV6 => {
                Ok(SocketAddrV6::new(v4.ip().to_ipv6_mapped(), v4.port(), 0, 0).into())
            }
            SocketAddr::V6(_) if domain == Domain::IPV4 => Err(ErrorKind::InvalidInput.into()),
            address => Ok(address.into()),
        }
    }

    fn decode(address: &SockAddr) -> Result<SocketAddr, Error> {
        let mut address = address.as_socket().ok_or(ErrorKind::Unsupported)?;
        address.set_ip(address.ip().to_canonical());
        Ok(address)
    }
}

impl Family for Unix {
    type Addr = UnixAddr;
}

impl sealed::Family<UnixAddr> for Unix {
    const DOMAINS: &[Domain] = &[Domain::UNIX];

    fn encode(address: &UnixAddr, _: Domain) -> Result<SockAddr, Error> {
        address.encode()
    }

    fn decode(address: &SockAddr) -> Result<UnixAddr, Error> {
        Ok(UnixAddr::decode(address))
    }
}

/// The conversions of [`Ip`], which the portable traits use for every IP family.
pub(super) fn encode_ip(address: SocketAddr, domain: Domain) -> Result<SockAddr, Error> {
    <Ip as sealed::Family<SocketAddr>>::encode(&address, domain)
}

pub(super) fn decode_ip(address: &SockAddr) -> Result<SocketAddr, Error> {
    <Ip as sealed::Family<SocketAddr>>::decode(address)
}

impl sealed::SingleFamily for Ipv4 {
    const DOMAIN: Domain = Domain::IPV4;
}

impl sealed::SingleFamily for Ipv6 {
    const DOMAIN: Domain = Domain::IPV6;
}

impl sealed::SingleFamily for Unix {
    const DOMAIN: Domain = Domain::UNIX;
}

impl sealed::Kind for Stream {
    const TYPE: Type = Type::STREAM;
}

impl sealed::Kind for Datagram {
    const TYPE: Type = Type::DGRAM;
}

impl sealed::State for Fresh {
    const CONNECTED: Option<bool> = Some(false);
}

impl sealed::State for Listening {
    const LISTENING: bool = true;
    const CONNECTED: Option<bool> = None;
}

impl sealed::State for Bound {
    const CONNECTED: Option<bool> = None;
}

impl sealed::State for Connected {
    const CONNECTED: Option<bool> = Some(true);
}
