//! Address categories as types: narrowing is checked, widening is free.

use core::fmt;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Error, ErrorKind, parse_ip, parse_ipv4, parse_ipv6};

named_enum! {
    /// What an address can be used for. Every address is in exactly one category.
    Category {
        /// `0.0.0.0` or `::`.
        Unspecified => "unspecified",
        /// One interface: any address in no other category.
        Unicast => "unicast",
        /// A group: `224.0.0.0/4` or `ff00::/8`.
        Multicast => "multicast",
        /// `240.0.0.0/4`, but for its last address.
        Experimental => "experimental",
        /// `255.255.255.255`.
        Broadcast => "broadcast",
    }
}

impl Category {
    /// The category of `addr`. To look inside a v4-mapped one, call `to_canonical` on it first.
    pub const fn of(addr: IpAddr) -> Self {
        match addr {
            _ if addr.is_unspecified() => Self::Unspecified,
            _ if addr.is_multicast() => Self::Multicast,
            IpAddr::V4(v4) if v4.is_broadcast() => Self::Broadcast,
            IpAddr::V4(v4) if v4.octets()[0] >= 240 => Self::Experimental,
            _ => Self::Unicast,
        }
    }
}

/// The conversions and text of a type that has `new` and `addr`.
macro_rules! narrowed {
    ($type:ident, $addr:ident, $parse:ident) => {
        impl $type {
            /// Reads an address, and checks its category.
            pub const fn parse(text: &str) -> Result<Self, Error> {
                match Self::new(tri!($parse(text))) {
                    Ok(narrow) => Ok(narrow),
                    Err(error) => Err(error.kind().at(0)),
                }
            }
        }

        impl TryFrom<$addr> for $type {
            type Error = Error;

            fn try_from(addr: $addr) -> Result<Self, Error> {
                Self::new(addr)
            }
        }

        impl From<$type> for $addr {
            fn from(narrow: $type) -> Self {
                narrow.addr()
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.addr().fmt(f)
            }
        }

        debug_as_display!($type);
        text_form!($type, "an IP address");
    };
}

macro_rules! one_family {
    ($family:ident($addr:ident), $parse:ident: $($(#[$doc:meta])* $type:ident is $category:ident or $fault:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct $type(pub(super) $addr);

        impl $type {
            /// Checks that `addr` is in this category.
            pub const fn new(addr: $addr) -> Result<Self, Error> {
                match Category::of(IpAddr::$family(addr)) {
                    Category::$category => Ok(Self(addr)),
                    _ => Err(ErrorKind::$fault.error()),
                }
            }

            /// The plain address.
            pub const fn addr(self) -> $addr {
                self.0
            }
        }

        impl From<$type> for IpAddr {
            fn from(narrow: $type) -> Self {
                Self::$family(narrow.0)
            }
        }

        narrowed!($type, $addr, $parse);
    )*};
}

macro_rules! either_family {
    ($($(#[$doc:meta])* $type:ident is $v4:ident or $v6:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $type {
            /// In IPv4.
            V4($v4),
            /// In IPv6.
            V6($v6),
        }

        impl $type {
            /// Checks that `addr` is in this category.
            pub const fn new(addr: IpAddr) -> Result<Self, Error> {
                Ok(match addr {
                    IpAddr::V4(v4) => Self::V4(tri!($v4::new(v4))),
                    IpAddr::V6(v6) => Self::V6(tri!($v6::new(v6))),
                })
            }

            /// The plain address.
            pub const fn addr(self) -> IpAddr {
                match self {
                    Self::V4(v4) => IpAddr::V4(v4.0),
                    Self::V6(v6) => IpAddr::V6(v6.0),
                }
            }
        }

        impl From<$v4> for $type {
            fn from(v4: $v4) -> Self {
                Self::V4(v4)
            }
        }

        impl From<$v6> for $type {
            fn from(v6: $v6) -> Self {
                Self::V6(v6)
            }
        }

        narrowed!($type, IpAddr, parse_ip);
    )*};
}

one_family! {
    V4(Ipv4Addr), parse_ipv4:
    /// The address `0.0.0.0`.
    Ipv4Unspecified is Unspecified or NotUnspecified;
    /// An address from `0.0.0.1` to `223.255.255.255`.
    Ipv4Unicast is Unicast or NotUnicast;
    /// A group in `224.0.0.0/4`.
    Ipv4Multicast is Multicast or NotMulticast;
    /// An address from `240.0.0.0` to `255.255.255.254`.
    Ipv4Experimental is Experimental or NotExperimental;
    /// The address `255.255.255.255`.
    Ipv4Broadcast is Broadcast or NotBroadcast;
}

one_family! {
    V6(Ipv6Addr), parse_ipv6:
    /// The address `::`.
    Ipv6Unspecified is Unspecified or NotUnspecified;
    /// An IPv6 address that is neither `::` nor a group.
    Ipv6Unicast is Unicast or NotUnicast;
    /// A group in `ff00::/8`.
    Ipv6Multicast is Multicast or NotMulticast;
}

either_family! {
    /// A unicast address of either family.
    ///
    /// ```
    /// # use netloom::addr::*;
    /// let peer: IpUnicast = Ipv6Unicast::LOCALHOST.into();
    /// ```
    ///
    /// A group is not one, nor is the broadcast address:
    ///
    /// ```compile_fail,E0277
    /// # use netloom::addr::*;
    /// let peer: IpUnicast = Ipv6Multicast::LINK_NODES.into();
    /// ```
    ///
    /// ```compile_fail,E0277
    /// # use netloom::addr::*;
    /// let peer: IpUnicast = Ipv4Broadcast::ADDRESS.into();
    /// ```
    IpUnicast is Ipv4Unicast or Ipv6Unicast;
    /// A multicast group of either family.
    ///
    /// ```
    /// use netloom::addr::{IpMulticast, Ipv4Multicast};
    ///
    /// fn join(group: impl Into<IpMulticast>) {}
    ///
    /// join(Ipv4Multicast::MDNS);
    /// join("ff02::fb".parse::<IpMulticast>()?);
    /// assert!("192.0.2.1".parse::<IpMulticast>().is_err());
    /// # Ok::<(), netloom::addr::Error>(())
    /// ```
    ///
    /// A unicast address is not a group, nor is an address that nobody has checked:
    ///
    /// ```compile_fail,E0277
    /// # fn join(group: impl Into<netloom::addr::IpMulticast>) {}
    /// join(netloom::addr::Ipv4Unicast::LOCALHOST);
    /// ```
    ///
    /// ```compile_fail,E0277
    /// # fn join(group: impl Into<netloom::addr::IpMulticast>) {}
    /// join(core::net::Ipv4Addr::new(224, 0, 0, 251));
    /// ```
    IpMulticast is Ipv4Multicast or Ipv6Multicast;
}

impl Ipv4Unspecified {
    /// `0.0.0.0`, the type's one value.
    pub const ADDRESS: Self = Self(Ipv4Addr::UNSPECIFIED);
}

impl Ipv6Unspecified {
    /// `::`, the type's one value.
    pub const ADDRESS: Self = Self(Ipv6Addr::UNSPECIFIED);
}

impl Ipv4Broadcast {
    /// `255.255.255.255`, the type's one value.
    pub const ADDRESS: Self = Self(Ipv4Addr::BROADCAST);
}
