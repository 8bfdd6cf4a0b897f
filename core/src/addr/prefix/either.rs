//! A prefix of either family.

use core::fmt;
use core::net::{IpAddr, Ipv4Addr};

use super::{Ipv4Prefix, Ipv6Prefix};
use crate::addr::{Error, ErrorKind, PrefixIter, parse};
use crate::text::Reader;

/// An [`Ipv4Prefix`] or an [`Ipv6Prefix`], with the same methods.
///
/// The families do not mix: no IPv4 prefix contains a v4-mapped address. Call `to_canonical` on
/// the peer of a dual-stack socket first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum IpPrefix {
    /// In IPv4.
    V4(Ipv4Prefix),
    /// In IPv6.
    V6(Ipv6Prefix),
}

/// Methods that return an address, or an iterator over addresses, of the same family.
macro_rules! delegate {
    ($($(#[$doc:meta])* $name:ident -> IpAddr;)*) => {$(
        $(#[$doc])*
        pub const fn $name(self) -> IpAddr {
            match self {
                Self::V4(v4) => IpAddr::V4(v4.$name()),
                Self::V6(v6) => IpAddr::V6(v6.$name()),
            }
        }
    )*};
    ($($(#[$doc:meta])* $name:ident -> PrefixIter;)*) => {$(
        $(#[$doc])*
        pub const fn $name(self) -> PrefixIter<IpAddr> {
            match self {
                Self::V4(v4) => v4.$name().making(Ipv4Prefix::addr_at),
                Self::V6(v6) => v6.$name().making(Ipv6Prefix::addr_at),
            }
        }
    )*};
}

impl IpPrefix {
    /// The first `len` bits of `addr`.
    pub const fn new(addr: IpAddr, len: u8) -> Result<Self, Error> {
        Ok(match addr {
            IpAddr::V4(v4) => Self::V4(tri!(Ipv4Prefix::new(v4, len))),
            IpAddr::V6(v6) => Self::V6(tri!(Ipv6Prefix::new(v6, len))),
        })
    }

    /// The bits of `addr` under `netmask`, which must be of its family and start with all its ones.
    pub const fn from_netmask(addr: IpAddr, netmask: IpAddr) -> Result<Self, Error> {
        Ok(match (addr, netmask) {
            (IpAddr::V4(v4), IpAddr::V4(mask)) => {
                Self::V4(tri!(Ipv4Prefix::from_netmask(v4, mask)))
            }
            (IpAddr::V6(v6), IpAddr::V6(mask)) => {
                Self::V6(tri!(Ipv6Prefix::from_netmask(v6, mask)))
            }
            _ => return Err(ErrorKind::MixedFamilies.error()),
        })
    }

    /// Reads `address/length` or `address/netmask`.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        Ok(match parse::after_group(&Reader::new(text.as_bytes())) {
            [b':', ..] => Self::V6(tri!(Ipv6Prefix::parse(text))),
            _ => Self::V4(tri!(Ipv4Prefix::parse(text))),
        })
    }

    delegate! {
        /// The address as it was given, with its host bits.
        addr -> IpAddr;
        /// Ones for the network bits.
        netmask -> IpAddr;
        /// Ones for the host bits.
        hostmask -> IpAddr;
        /// The lowest address.
        network -> IpAddr;
        /// The highest address.
        last_addr -> IpAddr;
    }

    delegate! {
        /// Every address.
        addresses -> PrefixIter;
        /// The addresses that a host may have: see [`Ipv4Prefix::hosts`].
        hosts -> PrefixIter;
    }

    /// The number of network bits.
    pub const fn prefix_len(self) -> u8 {
        match self {
            Self::V4(v4) => v4.prefix_len(),
            Self::V6(v6) => v6.prefix_len(),
        }
    }

    /// The directed broadcast address. IPv6, a /31 and a /32 have none.
    pub const fn broadcast(self) -> Option<Ipv4Addr> {
        match self {
            Self::V4(v4) => v4.broadcast(),
            Self::V6(_) => None,
        }
    }

    /// The same prefix with the host bits cleared.
    #[must_use]
    pub const fn trunc(self) -> Self {
        match self {
            Self::V4(v4) => Self::V4(v4.trunc()),
            Self::V6(v6) => Self::V6(v6.trunc()),
        }
    }

    /// The network that is one bit shorter, unless the length is 0.
    pub const fn supernet(self) -> Option<Self> {
        // A length of 0 wraps to one that `new` refuses.
        match Self::new(self.addr(), self.prefix_len().wrapping_sub(1)) {
            Ok(wider) => Some(wider.trunc()),
            Err(_) => None,
        }
    }

    /// Whether `addr` is of its family and starts with the network bits.
    pub const fn contains(self, addr: IpAddr) -> bool {
        match (self, addr) {
            (Self::V4(prefix), IpAddr::V4(v4)) => prefix.contains(v4),
            (Self::V6(prefix), IpAddr::V6(v6)) => prefix.contains(v6),
            _ => false,
        }
    }

    /// Whether `other` contains all its addresses.
    pub const fn is_subset_of(self, other: Self) -> bool {
        self.prefix_len() >= other.prefix_len() && other.contains(self.addr())
    }

    /// Whether they have an address in common.
    pub const fn overlaps(self, other: Self) -> bool {
        self.is_subset_of(other) || other.is_subset_of(self)
    }

    /// The networks of length `len` that it divides into.
    pub const fn subnets(self, len: u8) -> Result<PrefixIter<Self>, Error> {
        Ok(match self {
            Self::V4(v4) => tri!(v4.subnets(len)).making(Ipv4Prefix::subnet_at),
            Self::V6(v6) => tri!(v6.subnets(len)).making(Ipv6Prefix::subnet_at),
        })
    }
}

impl From<Ipv4Prefix> for IpPrefix {
    fn from(v4: Ipv4Prefix) -> Self {
        Self::V4(v4)
    }
}

impl From<Ipv6Prefix> for IpPrefix {
    fn from(v6: Ipv6Prefix) -> Self {
        Self::V6(v6)
    }
}

/// The prefix that contains only this address.
impl From<IpAddr> for IpPrefix {
    fn from(addr: IpAddr) -> Self {
        match addr {
            IpAddr::V4(v4) => Self::V4(v4.into()),
            IpAddr::V6(v6) => Self::V6(v6.into()),
        }
    }
}

impl fmt::Display for IpPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::V4(v4) => v4.fmt(f),
            Self::V6(v6) => v6.fmt(f),
        }
    }
}

debug_as_display!(IpPrefix);
text_form!(IpPrefix, "an address, `/` and a prefix length");
