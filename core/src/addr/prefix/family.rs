//! A prefix of one family.

use core::fmt;
use core::net::{Ipv4Addr, Ipv6Addr};

use crate::addr::{Error, ErrorKind, PrefixIter, parse};
use crate::text::Reader;

macro_rules! prefix {
    ($(#[$doc:meta])* $type:ident, $addr:ident, $bits:ident, $read:path) => {
        $(#[$doc])*
        ///
        /// The host bits are kept, so it can also be an interface's address. They count in
        /// comparisons; [`trunc`](Self::trunc) clears them.
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $type {
            addr: $addr,
            len: u8,
        }

        impl $type {
            /// The prefix of length 0, which contains every address of the family.
            pub const ALL: Self = Self { addr: $addr::UNSPECIFIED, len: 0 };
            const BITS: u8 = $bits::BITS as u8;

            /// The first `len` bits of `addr`.
            pub const fn new(addr: $addr, len: u8) -> Result<Self, Error> {
                match len <= Self::BITS {
                    true => Ok(Self { addr, len }),
                    false => Err(ErrorKind::PrefixLength.error()),
                }
            }

            /// The bits of `addr` under `netmask`, whose ones must all come first.
            pub const fn from_netmask(addr: $addr, netmask: $addr) -> Result<Self, Error> {
                let mask = netmask.to_bits();
                match mask.leading_ones() == mask.count_ones() {
                    true => Ok(Self { addr, len: mask.leading_ones() as u8 }),
                    false => Err(ErrorKind::Netmask.error()),
                }
            }

            /// Reads `address/length` or `address/netmask`.
            pub const fn parse(text: &str) -> Result<Self, Error> {
                parse::whole!(Self::read, text)
            }

            const fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
                let addr = tri!($read(reader));
                if !reader.eat(b'/') {
                    return Err(ErrorKind::ExpectedLength.at(reader.position()));
                }
                let start = reader.position();
                if let [b'.' | b':', ..] = parse::after_group(reader) {
                    return match Self::from_netmask(addr, tri!($read(reader))) {
                        Ok(prefix) => Ok(prefix),
                        Err(error) => Err(error.kind().at(start)),
                    };
                }
                let len = tri!(parse::decimal(reader, Self::BITS, ErrorKind::PrefixLength));
                Ok(Self { addr, len })
            }

            /// The address as it was given, with its host bits.
            pub const fn addr(self) -> $addr {
                self.addr
            }

            /// The number of network bits.
            pub const fn prefix_len(self) -> u8 {
                self.len
            }

            const fn host_bits(self) -> $bits {
                $bits::MAX.unbounded_shr(self.len as u32)
            }

            /// Ones for the network bits.
            pub const fn netmask(self) -> $addr {
                $addr::from_bits(!self.host_bits())
            }

            /// Ones for the host bits.
            pub const fn hostmask(self) -> $addr {
                $addr::from_bits(self.host_bits())
            }

            /// The lowest address.
            pub const fn network(self) -> $addr {
                $addr::from_bits(self.addr.to_bits() & !self.host_bits())
            }

            /// The highest address.
            pub const fn last_addr(self) -> $addr {
                $addr::from_bits(self.addr.to_bits() | self.host_bits())
            }

            /// The same prefix with the host bits cleared.
            #[must_use]
            pub const fn trunc(self) -> Self {
                Self { addr: self.network(), len: self.len }
            }

            /// The network that is one bit shorter, unless the length is 0.
            pub const fn supernet(self) -> Option<Self> {
                match self.len.checked_sub(1) {
                    Some(len) => Some(Self { addr: self.addr, len }.trunc()),
                    None => None,
                }
            }

            /// Whether `addr` starts with the network bits.
            pub const fn contains(self, addr: $addr) -> bool {
                (self.addr.to_bits() ^ addr.to_bits()) & !self.host_bits() == 0
            }

            /// Whether `other` contains all its addresses.
            pub const fn is_subset_of(self, other: Self) -> bool {
                self.len >= other.len && other.contains(self.addr)
            }

            /// Whether they have an address in common.
            pub const fn overlaps(self, other: Self) -> bool {
                self.contains(other.addr) || other.contains(self.addr)
            }

            /// Every address.
            pub const fn addresses(self) -> PrefixIter<$addr> {
                self.span(0, 0, 0, Self::addr_at)
            }

            /// The addresses that a host may have. That leaves out the lowest and, in IPv4, the
            /// highest, unless there are only one or two (RFC 3021, RFC 6164).
            pub const fn hosts(self) -> PrefixIter<$addr> {
                let reserved = Self::BITS - self.len > 1;
                self.span(reserved as u128, (reserved && Self::BITS == 32) as u128, 0, Self::addr_at)
            }

            /// The networks of length `len` that it divides into.
            pub const fn subnets(self, len: u8) -> Result<PrefixIter<Self>, Error> {
                tri!(Self::new(self.addr, len));
                match len >= self.len {
                    true => Ok(self.span(0, 0, Self::BITS - len, Self::subnet_at)),
                    false => Err(ErrorKind::SubnetLength.error()),
                }
            }

            /// Its addresses, but for `low` at the start and `high` at the end.
            const fn span<T>(self, low: u128, high: u128, shift: u8, make: fn(u128, u8) -> T) -> PrefixIter<T> {
                let (first, last) = (self.network().to_bits(), self.last_addr().to_bits());
                PrefixIter::new(first as u128 + low, last as u128 - high, shift, make)
            }

            pub(super) fn addr_at<T: From<$addr>>(bits: u128, _: u8) -> T {
                $addr::from_bits(bits as $bits).into()
            }

            pub(super) fn subnet_at<T: From<Self>>(bits: u128, shift: u8) -> T {
                Self { addr: Self::addr_at(bits, shift), len: Self::BITS - shift }.into()
            }
        }

        /// The prefix that contains only this address.
        impl From<$addr> for $type {
            fn from(addr: $addr) -> Self {
                Self { addr, len: Self::BITS }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}/{}", self.addr, self.len)
            }
        }

        #[cfg(feature = "defmt")]
        impl defmt::Format for $type {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{}/{=u8}", self.addr, self.len)
            }
        }

        debug_as_display!($type);
        text_form!($type, "an address, `/` and a prefix length");
    };
}

prefix! {
    /// An IPv4 address and a prefix length from 0 to 32.
    ///
    /// ```
    /// use core::net::Ipv4Addr;
    /// use netloom::addr::Ipv4Prefix;
    ///
    /// let lan: Ipv4Prefix = "192.168.1.77/255.255.255.192".parse()?;
    /// assert_eq!(lan.trunc().to_string(), "192.168.1.64/26");
    /// assert_eq!(lan.hosts().next_back(), Some(Ipv4Addr::new(192, 168, 1, 126)));
    /// # Ok::<(), netloom::addr::Error>(())
    /// ```
    Ipv4Prefix, Ipv4Addr, u32, parse::ipv4
}

prefix! {
    /// An IPv6 address and a prefix length from 0 to 128.
    ///
    /// ```
    /// use netloom::addr::Ipv6Prefix;
    ///
    /// let site: Ipv6Prefix = "2001:db8::/32".parse()?;
    /// assert_eq!(site.subnets(64)?.nth(0xa_0001), Some("2001:db8:a:1::/64".parse()?));
    /// # Ok::<(), netloom::addr::Error>(())
    /// ```
    Ipv6Prefix, Ipv6Addr, u128, parse::ipv6
}

impl Ipv4Prefix {
    /// `addr` with the length of its class: 8 for A, 16 for B and 24 for C.
    pub const fn classful(addr: Ipv4Addr) -> Result<Self, Error> {
        match addr.to_bits().leading_ones() {
            class @ 0..=2 => Self::new(addr, 8 * (class as u8 + 1)),
            _ => Err(ErrorKind::NoClass.error()),
        }
    }

    /// The directed broadcast address. A /31 and a /32 have none (RFC 3021).
    pub const fn broadcast(self) -> Option<Ipv4Addr> {
        match self.len {
            ..=30 => Some(self.last_addr()),
            _ => None,
        }
    }
}
