//! Between `core::net` addresses and smoltcp's, which are smaller without IPv6.

use core::net::{IpAddr, SocketAddr};

use netloom::net::ErrorKind;
use smoltcp::wire::{IpAddress, IpEndpoint};

/// `None` for IPv6 in a build without it.
#[inline(always)]
pub(crate) fn exact(address: IpAddr) -> Option<IpAddress> {
    match address {
        IpAddr::V4(v4) => Some(v4.into()),
        #[cfg(feature = "ipv6")]
        IpAddr::V6(v6) => Some(v6.into()),
        #[cfg(not(feature = "ipv6"))]
        IpAddr::V6(_) => None,
    }
}

pub(crate) fn is_ipv4(address: IpAddress) -> bool {
    matches!(address, IpAddress::Ipv4(_))
}

/// A place to send to. An IPv4-mapped address is its IPv4 one.
pub(crate) fn destination(peer: SocketAddr) -> Result<IpEndpoint, ErrorKind> {
    let ip = peer.ip().to_canonical();
    if peer.port() == 0 || ip.is_unspecified() {
        return Err(ErrorKind::InvalidInput);
    }
    Ok(IpEndpoint::new(
        exact(ip).ok_or(ErrorKind::Unreachable)?,
        peer.port(),
    ))
}

/// The local addresses that a listener or a UDP socket answers at.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Scope {
    #[default]
    Both,
    Ipv4,
    Only(IpAddress),
}

impl Scope {
    pub(crate) fn covers(self, address: IpAddress) -> bool {
        match self {
            Self::Both => true,
            Self::Ipv4 => is_ipv4(address),
            Self::Only(only) => only == address,
        }
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        match (self, other) {
            (Self::Only(address), scope) | (scope, Self::Only(address)) => scope.covers(address),
            _ => true,
        }
    }

    pub(crate) fn with_port(self, port: u16) -> SocketAddr {
        let ip = match self {
            Self::Both => IpAddr::from([0u8; 16]),
            Self::Ipv4 => IpAddr::from([0u8; 4]),
            Self::Only(address) => address.into(),
        };
        SocketAddr::new(ip, port)
    }
}

/// The two ends of a connection.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tuple {
    pub(crate) local: IpEndpoint,
    pub(crate) peer: IpEndpoint,
}
