//! Well-known groups, the fields of a group's address, and its MAC address.

use core::fmt;
use core::net::{Ipv4Addr, Ipv6Addr};
use core::ops::BitOr;

use super::{
    Error, ErrorKind, IpMulticast, Ipv4Multicast, Ipv6Multicast, Ipv6Unicast, MacAddr, Scope,
};

named_enum! {
    /// Whether routers may forward an IPv4 group. [`Scope`] draws finer lines.
    MulticastRealm {
        /// `224.0.0.0/24`, which stays on the link.
        Link => "link",
        /// Any other group.
        Global => "global",
    }
}

impl Ipv4Multicast {
    /// `224.0.0.0`, which is never given to a group.
    pub const BASE: Self = Self(Ipv4Addr::new(224, 0, 0, 0));
    /// `224.0.0.1`, all hosts on the link.
    pub const ALL_HOSTS: Self = Self(Ipv4Addr::new(224, 0, 0, 1));
    /// `224.0.0.2`, all routers on the link.
    pub const ALL_ROUTERS: Self = Self(Ipv4Addr::new(224, 0, 0, 2));
    /// `224.0.0.251`, multicast DNS.
    pub const MDNS: Self = Self(Ipv4Addr::new(224, 0, 0, 251));

    /// Whether routers may forward it.
    pub const fn realm(self) -> MulticastRealm {
        match self.0.octets() {
            [224, 0, 0, _] => MulticastRealm::Link,
            _ => MulticastRealm::Global,
        }
    }

    /// The Ethernet group that carries it (RFC 1112, section 6.4).
    pub const fn mac(self) -> MacAddr {
        let [_, b, c, d] = self.0.octets();
        MacAddr::new([0x01, 0x00, 0x5e, b & 0x7f, c, d])
    }
}

/// The four flag bits of an IPv6 group. Join them with `|`.
///
/// As text they are `XRPT`, with `-` for each that is clear, as in `--PT`. `X` is the reserved bit.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MulticastFlags(u8);

impl MulticastFlags {
    /// A permanent, well-known group.
    pub const NONE: Self = Self(0);
    /// T: not assigned by IANA (RFC 4291).
    pub const TRANSIENT: Self = Self(1);
    /// P: made from a unicast prefix (RFC 3306).
    pub const PREFIX: Self = Self(2);
    /// R: holds the address of its rendezvous point (RFC 3956).
    pub const RENDEZVOUS: Self = Self(4);

    /// The flags with these bits, which must be below 16.
    pub const fn from_bits(bits: u8) -> Result<Self, Error> {
        match bits {
            ..16 => Ok(Self(bits)),
            _ => Err(ErrorKind::MulticastField.error()),
        }
    }

    /// Reads the four characters, in either case.
    pub const fn parse(text: &str) -> Result<Self, Error> {
        let (text, mut bits, mut index) = (text.as_bytes(), 0, 0);
        while index < LETTERS.len() || index < text.len() {
            let in_both = index < LETTERS.len() && index < text.len();
            if in_both && text[index].eq_ignore_ascii_case(&LETTERS[index]) {
                bits |= 8 >> index;
            } else if !in_both || text[index] != b'-' {
                return Err(ErrorKind::MulticastFlags.at(index));
            }
            index += 1;
        }
        Ok(Self(bits))
    }

    /// The four bits.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Whether every flag of `other` is set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

const LETTERS: [u8; 4] = *b"XRPT";

impl fmt::Display for MulticastFlags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text: [u8; 4] = core::array::from_fn(|index| match self.0 & 8 >> index {
            0 => b'-',
            _ => LETTERS[index],
        });
        f.pad(str::from_utf8(&text).unwrap_or_default())
    }
}

debug_as_display!(MulticastFlags);
text_form!(MulticastFlags, "multicast flags");

impl BitOr for MulticastFlags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Ipv6Multicast {
    /// `ff01::1`, all nodes on the interface.
    pub const INTERFACE_NODES: Self = Self::well_known(1, 1);
    /// `ff02::1`, all nodes on the link.
    pub const LINK_NODES: Self = Self::well_known(2, 1);
    /// `ff01::2`, all routers on the interface.
    pub const INTERFACE_ROUTERS: Self = Self::well_known(1, 2);
    /// `ff02::2`, all routers on the link.
    pub const LINK_ROUTERS: Self = Self::well_known(2, 2);
    /// `ff05::2`, all routers on the site.
    pub const SITE_ROUTERS: Self = Self::well_known(5, 2);
    /// `ff02::fb`, multicast DNS.
    pub const MDNS: Self = Self::well_known(2, 0xfb);

    /// `fields` is the second octet: flags, then scope.
    const fn well_known(fields: u8, group_id: u128) -> Self {
        Self(Ipv6Addr::from_bits(
            (0xff00 | fields as u128) << 112 | group_id,
        ))
    }

    /// Composes a group from its flags, 4-bit scope field and 112-bit ID.
    ///
    /// ```
    /// use netloom::addr::{Ipv6Multicast, MulticastFlags, Scope};
    ///
    /// let group = Ipv6Multicast::from_parts(MulticastFlags::TRANSIENT, Scope::Site.field(), 0x42)?;
    /// assert_eq!(group.to_string(), "ff15::42");
    /// assert_eq!((group.scope(), group.group_id()), (Scope::Site, 0x42));
    /// # Ok::<(), netloom::addr::Error>(())
    /// ```
    pub const fn from_parts(
        flags: MulticastFlags,
        scope_field: u8,
        group_id: u128,
    ) -> Result<Self, Error> {
        if scope_field > 0xf || group_id >> 112 != 0 {
            return Err(ErrorKind::MulticastField.error());
        }
        Ok(Self::well_known(flags.0 << 4 | scope_field, group_id))
    }

    /// The group on which neighbour discovery asks for `addr` (RFC 4291, section 2.7.1).
    pub const fn solicited_node(addr: Ipv6Unicast) -> Self {
        Self::well_known(2, 0x1_ff00_0000 | addr.0.to_bits() & 0xff_ffff)
    }

    /// The flags.
    pub const fn flags(self) -> MulticastFlags {
        MulticastFlags(self.0.octets()[1] >> 4)
    }

    /// The scope as its four bits, which tells unassigned values apart.
    pub const fn scope_field(self) -> u8 {
        self.0.octets()[1] & 0xf
    }

    /// The scope. An unassigned value counts as the next wider scope that has a name.
    pub const fn scope(self) -> Scope {
        match self.scope_field() {
            0 => Scope::Point,
            1 => Scope::Interface,
            2 => Scope::Link,
            3 => Scope::Realm,
            4 => Scope::Admin,
            5 => Scope::Site,
            6..=8 => Scope::Organization,
            _ => Scope::Global,
        }
    }

    /// The low 112 bits.
    pub const fn group_id(self) -> u128 {
        self.0.to_bits() & u128::MAX >> 16
    }

    /// The Ethernet group that carries it (RFC 2464, section 7).
    pub const fn mac(self) -> MacAddr {
        let [.., a, b, c, d] = self.0.octets();
        MacAddr::new([0x33, 0x33, a, b, c, d])
    }
}

impl IpMulticast {
    /// The Ethernet group that carries it.
    pub const fn mac(self) -> MacAddr {
        match self {
            Self::V4(v4) => v4.mac(),
            Self::V6(v6) => v6.mac(),
        }
    }
}
