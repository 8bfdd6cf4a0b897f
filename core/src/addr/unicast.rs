//! The kinds of unicast address, and IPv4 addresses inside IPv6 ones.

use core::net::{Ipv4Addr, Ipv6Addr};

use super::{Error, ErrorKind, Ipv4Unicast, Ipv6Unicast};

named_enum! {
    /// The part of the IPv4 space that a unicast address is in.
    UnicastRealm {
        /// `127.0.0.0/8`.
        Loopback => "loopback",
        /// `169.254.0.0/16`.
        Link => "link",
        /// `10.0.0.0/8`, `172.16.0.0/12` and `192.168.0.0/16`.
        Private => "private",
        /// The rest. [`is_global`](super::is_global) says which of it can be reached.
        Global => "global",
    }
}

named_enum! {
    /// The layout of an IPv6 unicast address.
    #[non_exhaustive]
    UnicastFormat {
        /// `::1`.
        Loopback => "loopback",
        /// `::a.b.c.d`, deprecated by RFC 4291.
        V4Compatible => "v4-compatible",
        /// `::ffff:a.b.c.d`.
        V4Mapped => "v4-mapped",
        /// `fe80::/10`.
        LinkLocal => "link-local",
        /// `fec0::/10`, deprecated by RFC 3879.
        SiteLocal => "site-local",
        /// `fc00::/7`.
        UniqueLocal => "unique-local",
        /// `2000::/3`.
        Global => "global",
        /// Space that the IETF has kept back.
        Reserved => "reserved",
    }
}

impl Ipv4Unicast {
    /// `127.0.0.1`.
    pub const LOCALHOST: Self = Self(Ipv4Addr::LOCALHOST);

    /// The part of the address space that it is in.
    pub const fn realm(self) -> UnicastRealm {
        match self.0 {
            addr if addr.is_loopback() => UnicastRealm::Loopback,
            addr if addr.is_link_local() => UnicastRealm::Link,
            addr if addr.is_private() => UnicastRealm::Private,
            _ => UnicastRealm::Global,
        }
    }

    /// `::ffff:a.b.c.d`, as a dual-stack socket shows an IPv4 peer.
    pub const fn to_v4_mapped(self) -> Ipv6Unicast {
        Ipv6Unicast(self.0.to_ipv6_mapped())
    }

    /// `::a.b.c.d`. There is none for `0.0.0.1`, since `::1` is the loopback address.
    pub const fn to_v4_compatible(self) -> Option<Ipv6Unicast> {
        match self.0.to_bits() {
            1 => None,
            _ => Some(Ipv6Unicast(self.0.to_ipv6_compatible())),
        }
    }
}

impl Ipv6Unicast {
    /// `::1`.
    pub const LOCALHOST: Self = Self(Ipv6Addr::LOCALHOST);

    /// Its layout.
    pub const fn format(self) -> UnicastFormat {
        match self.0.segments() {
            [0, 0, 0, 0, 0, 0, 0, 1] => UnicastFormat::Loopback,
            [0, 0, 0, 0, 0, 0, _, _] => UnicastFormat::V4Compatible,
            [0, 0, 0, 0, 0, 0xffff, _, _] => UnicastFormat::V4Mapped,
            [0x2000..=0x3fff, ..] => UnicastFormat::Global,
            [0xfc00..=0xfdff, ..] => UnicastFormat::UniqueLocal,
            [0xfe80..=0xfebf, ..] => UnicastFormat::LinkLocal,
            [0xfec0..=0xfeff, ..] => UnicastFormat::SiteLocal,
            _ => UnicastFormat::Reserved,
        }
    }

    /// The IPv4 address in `::ffff:a.b.c.d`.
    pub const fn mapped_v4(self) -> Option<Ipv4Addr> {
        self.0.to_ipv4_mapped()
    }

    /// The IPv4 address in `::a.b.c.d`. Unlike [`Ipv6Addr::to_ipv4`], it finds none in `::1`.
    pub const fn compatible_v4(self) -> Option<Ipv4Addr> {
        match self.format() {
            UnicastFormat::V4Compatible => self.0.to_ipv4(),
            _ => None,
        }
    }
}
