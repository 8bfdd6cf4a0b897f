//! How far an address reaches, by IANA's special-purpose address registries.

use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Error, ErrorKind, Ipv6Multicast};

named_enum! {
    /// The region in which an address has its meaning, from narrowest to widest.
    ///
    /// The scope is `Global` exactly where IANA calls the address globally reachable.
    #[non_exhaustive]
    Scope {
        /// Names no destination: unspecified, documentation, discard and reserved addresses.
        Point => "point",
        /// Stays in the host: loopback.
        Interface => "interface",
        /// Not forwarded by routers.
        Link => "link",
        /// One mesh network (RFC 7346).
        Realm => "realm",
        /// The smallest region that has to be configured.
        Admin => "admin",
        /// One site.
        Site => "site",
        /// One organization's or provider's network: private, shared and unique local addresses.
        Organization => "organization",
        /// The Internet.
        Global => "global",
    }
}

impl Scope {
    /// The scope of `addr`. A v4-mapped address takes that of its IPv4 address.
    pub const fn of(addr: IpAddr) -> Self {
        match addr.to_canonical() {
            IpAddr::V4(v4) => Self::of_v4(v4),
            IpAddr::V6(v6) => Self::of_v6(v6),
        }
    }

    /// The value of this scope in an IPv6 group's address (RFC 7346).
    pub const fn field(self) -> u8 {
        match self {
            Self::Organization => 8,
            Self::Global => 14,
            narrow => narrow as u8,
        }
    }

    const fn of_v4(addr: Ipv4Addr) -> Self {
        match addr.octets() {
            [127, ..] => Self::Interface,
            [169, 254, ..] | [224, 0, 0, _] | [255, 255, 255, 255] => Self::Link,
            [10, ..] | [172, 16..=31, ..] | [192, 168, ..] | [100, 64..=127, ..] => {
                Self::Organization
            }
            // Benchmarking, service continuity and the 6a44 relay.
            [198, 18 | 19, ..] | [192, 0, 0, 0..=7] | [192, 88, 99, 2] => Self::Organization,
            // Anycast for PCP and TURN.
            [192, 0, 0, 9 | 10] => Self::Global,
            [0 | 240.., ..] | [192, 0, 0 | 2, _] | [198, 51, 100, _] | [203, 0, 113, _] => {
                Self::Point
            }
            // RFC 2365, section 8, and the documentation groups of RFC 5771.
            [239, 255, ..] => Self::Realm,
            [239, 192..=195, ..] => Self::Organization,
            [239, ..] => Self::Admin,
            [233, 252, 0, _] => Self::Point,
            _ => Self::Global,
        }
    }

    const fn of_v6(addr: Ipv6Addr) -> Self {
        match addr.segments() {
            [0xff00..=0xffff, ..] => Ipv6Multicast(addr).scope(),
            [0, 0, 0, 0, 0, 0, 0, 1] => Self::Interface,
            [0xfe80..=0xfebf, ..] => Self::Link,
            [0xfec0..=0xfeff, ..] => Self::Site,
            // Unique local, segment routing, local translation and benchmarking.
            [0xfc00..=0xfdff | 0x5f00, ..] | [0x64, 0xff9b, 1, ..] | [0x2001, 2, 0, ..] => {
                Self::Organization
            }
            // Translation, three anycast services, AMT, AS112, ORCHIDv2 and drone IDs.
            [0x64, 0xff9b, 0, 0, 0, 0, ..]
            | [0x2001, 1, 0, 0, 0, 0, 0, 1..=3]
            | [0x2001, 3 | 0x20..=0x3f, ..]
            | [0x2001, 4, 0x112, ..] => Self::Global,
            // The registry promises nothing for Teredo and 6to4, whose reach depends on relays.
            [0x2001, 0, ..] | [0x2002, ..] => Self::Organization,
            [0x2001, 1..=0x1ff | 0xdb8, ..] | [0x3fff, 0..=0xfff, ..] => Self::Point,
            [0x2000..=0x3fff, ..] => Self::Global,
            _ => Self::Point,
        }
    }
}

/// Whether `addr` is globally reachable: whether its [`Scope`] is `Global`.
///
/// ```
/// use netloom::addr::{is_global, parse_ip};
///
/// assert!(is_global(parse_ip("192.0.0.9")?));
/// for local in ["192.0.2.1", "100.64.0.1", "fd00::1", "2001:db8::1", "::ffff:10.0.0.1"] {
///     assert!(!is_global(parse_ip(local)?));
/// }
/// # Ok::<(), netloom::addr::Error>(())
/// ```
pub const fn is_global(addr: IpAddr) -> bool {
    matches!(Scope::of(addr), Scope::Global)
}

/// Whether `addr` is usable only inside some host, link or network: whether its [`Scope`] is
/// between `Point` and `Global`. That is wider than [`Ipv4Addr::is_private`], which is RFC 1918.
pub const fn is_private(addr: IpAddr) -> bool {
    !matches!(Scope::of(addr), Scope::Point | Scope::Global)
}
