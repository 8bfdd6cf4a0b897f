//! More methods for the addresses of `core::net`: stepping, scanning, octets and words.

use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Error, ErrorKind, MacAddr, parse};
use crate::text::Reader;

mod sealed {
    pub trait Sealed: Copy {}
    impl Sealed for super::IpAddr {}
    impl Sealed for super::Ipv4Addr {}
    impl Sealed for super::Ipv6Addr {}
    impl Sealed for super::MacAddr {}
}

/// Steps through addresses, and reads one out of a longer text.
///
/// ```
/// use core::net::Ipv4Addr;
/// use netloom::addr::AddrExt;
///
/// let (addr, rest) = Ipv4Addr::parse_front("10.0.0.255 is up")?;
/// assert_eq!((addr.successor(), rest), (Some(Ipv4Addr::new(10, 0, 1, 0)), " is up"));
/// assert_eq!(Ipv4Addr::BROADCAST.successor(), None);
/// # Ok::<(), netloom::addr::Error>(())
/// ```
pub trait AddrExt: sealed::Sealed {
    /// Reads the address at the front of `text`, and returns it with what follows.
    ///
    /// It never splits a number: `10.0.0.2550` is an error.
    fn parse_front(text: &str) -> Result<(Self, &str), Error>;

    /// The address `distance` further on, or `None` outside the address space.
    fn checked_offset(self, distance: i128) -> Option<Self>;

    /// The next address, unless this is the last.
    fn successor(self) -> Option<Self> {
        self.checked_offset(1)
    }

    /// The address before, unless this is the first.
    fn predecessor(self) -> Option<Self> {
        self.checked_offset(-1)
    }
}

fn front<T>(text: &str, read: fn(&mut Reader<'_>) -> Result<T, Error>) -> Result<(T, &str), Error> {
    let mut reader = Reader::new(text.as_bytes());
    let value = read(&mut reader)?;
    Ok((value, text.get(reader.position()..).unwrap_or_default()))
}

impl AddrExt for Ipv4Addr {
    fn parse_front(text: &str) -> Result<(Self, &str), Error> {
        front(text, parse::ipv4)
    }

    fn checked_offset(self, distance: i128) -> Option<Self> {
        let bits = distance.checked_add(self.to_bits().into())?;
        bits.try_into().ok().map(Self::from_bits)
    }
}

impl AddrExt for Ipv6Addr {
    fn parse_front(text: &str) -> Result<(Self, &str), Error> {
        front(text, parse::ipv6)
    }

    fn checked_offset(self, distance: i128) -> Option<Self> {
        self.to_bits()
            .checked_add_signed(distance)
            .map(Self::from_bits)
    }
}

impl AddrExt for IpAddr {
    fn parse_front(text: &str) -> Result<(Self, &str), Error> {
        front(text, parse::ip)
    }

    fn checked_offset(self, distance: i128) -> Option<Self> {
        match self {
            Self::V4(v4) => v4.checked_offset(distance).map(Self::V4),
            Self::V6(v6) => v6.checked_offset(distance).map(Self::V6),
        }
    }
}

/// Reads and writes an address inside a packet.
///
/// ```
/// use core::net::Ipv4Addr;
/// use netloom::addr::Octets;
///
/// let mut header = [0; 20];
/// Ipv4Addr::LOCALHOST.write_at(&mut header, 16)?;
/// assert_eq!(Ipv4Addr::read_at(&header, 16)?, Ipv4Addr::LOCALHOST);
/// assert!(Ipv4Addr::read_at(&header, 17).is_err());
/// # Ok::<(), netloom::addr::Error>(())
/// ```
pub trait Octets: sealed::Sealed {
    /// The address whose octets start at `offset`.
    fn read_at(bytes: &[u8], offset: usize) -> Result<Self, Error>;

    /// Puts the octets at `offset`, or changes nothing if they do not fit.
    fn write_at(self, bytes: &mut [u8], offset: usize) -> Result<(), Error>;
}

macro_rules! octets {
    ($($addr:ty: $len:literal),*) => {$(
        impl Octets for $addr {
            fn read_at(bytes: &[u8], offset: usize) -> Result<Self, Error> {
                let octets = bytes.get(offset..).and_then(<[u8]>::first_chunk::<$len>);
                Ok(Self::from(*octets.ok_or(ErrorKind::BufferTooSmall.error())?))
            }

            fn write_at(self, bytes: &mut [u8], offset: usize) -> Result<(), Error> {
                let room = bytes.get_mut(offset..).and_then(<[u8]>::first_chunk_mut);
                *room.ok_or(ErrorKind::BufferTooSmall.error())? = self.octets();
                Ok(())
            }
        }
    )*};
}

octets!(Ipv4Addr: 4, Ipv6Addr: 16, MacAddr: 6);

/// An address as an array of integers, most significant first. As one integer it is `to_bits`.
///
/// ```
/// use core::net::Ipv6Addr;
/// use netloom::addr::Words;
///
/// let addr = Ipv6Addr::from_words([0x2001_0db8_u32, 0, 0, 1]);
/// let [network, host]: [u64; 2] = addr.to_words();
/// assert_eq!((network, host), (0x2001_0db8_0000_0000, 1));
/// ```
pub trait Words<Array>: sealed::Sealed {
    /// The address made of these words.
    fn from_words(words: Array) -> Self;

    /// The words of the address.
    fn to_words(self) -> Array;
}

macro_rules! words {
    ($($addr:ty, $bits:ty: [$word:ty; $count:literal];)*) => {$(
        impl Words<[$word; $count]> for $addr {
            fn from_words(words: [$word; $count]) -> Self {
                let join = |bits: $bits, word| bits << <$word>::BITS | <$bits>::from(word);
                Self::from_bits(words.into_iter().fold(0, join))
            }

            fn to_words(self) -> [$word; $count] {
                let shift = |index| ($count - 1 - index as u32) * <$word>::BITS;
                core::array::from_fn(|index| (self.to_bits() >> shift(index)) as $word)
            }
        }
    )*};
}

words! {
    Ipv4Addr, u32: [u16; 2];
    Ipv6Addr, u128: [u16; 8];
    Ipv6Addr, u128: [u32; 4];
    Ipv6Addr, u128: [u64; 2];
}
