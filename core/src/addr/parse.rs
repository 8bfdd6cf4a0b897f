//! Reading IP addresses from text, with the reason and position of a fault.

use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Error, ErrorKind};
use crate::text::{Reader, hex_value};

/// Runs a parser that takes a [`Reader`] over the whole of a text.
macro_rules! whole {
    ($parser:path, $text:expr) => {{
        let mut reader = $crate::text::Reader::new($text.as_bytes());
        let value = tri!($parser(&mut reader));
        match reader.is_done() {
            true => Ok(value),
            false => Err($crate::addr::ErrorKind::TrailingText.at(reader.position())),
        }
    }};
}
pub(super) use whole;

/// Reads four decimal octets. The octal, hexadecimal and short forms of `inet_aton` are refused.
///
/// It accepts what [`Ipv4Addr`]'s `FromStr` does, but is `const` and explains a refusal.
pub const fn parse_ipv4(text: &str) -> Result<Ipv4Addr, Error> {
    whole!(ipv4, text)
}

/// Reads an IPv6 address (RFC 4291, section 2.2). For brackets and zones see
/// [`Endpoint`](super::Endpoint).
pub const fn parse_ipv6(text: &str) -> Result<Ipv6Addr, Error> {
    whole!(ipv6, text)
}

/// Reads an address of either family.
pub const fn parse_ip(text: &str) -> Result<IpAddr, Error> {
    whole!(ip, text)
}

pub(super) const fn ip(reader: &mut Reader<'_>) -> Result<IpAddr, Error> {
    Ok(match after_group(reader) {
        [b':', ..] => IpAddr::V6(tri!(ipv6(reader))),
        _ => IpAddr::V4(tri!(ipv4(reader))),
    })
}

/// What follows the hexadecimal digits that come next.
pub(super) const fn after_group<'a>(reader: &Reader<'a>) -> &'a [u8] {
    let mut ahead = *reader;
    ahead.number(16);
    ahead.rest()
}

/// Reads a decimal number of at most `max`, without leading zeros.
pub(super) const fn decimal(
    reader: &mut Reader<'_>,
    max: u8,
    above: ErrorKind,
) -> Result<u8, Error> {
    let (start, text) = (reader.position(), reader.rest());
    let kind = match (text, reader.number(10)) {
        (_, (_, 0)) => ErrorKind::ExpectedDigit,
        ([b'0', b'0'..=b'9', ..], _) => ErrorKind::LeadingZero,
        (_, (Some(value), _)) if value <= max as u32 => return Ok(value as u8),
        _ => above,
    };
    Err(kind.at(start))
}

pub(super) const fn ipv4(reader: &mut Reader<'_>) -> Result<Ipv4Addr, Error> {
    let (mut bits, mut count) = (0, 0);
    while count < 4 {
        if count > 0 && !reader.eat(b'.') {
            return Err(ErrorKind::TooFewOctets.at(reader.position()));
        }
        if let [b'0', b'x' | b'X', digit, ..] = reader.rest()
            && digit.is_ascii_hexdigit()
        {
            return Err(ErrorKind::Hexadecimal.at(reader.position()));
        }
        // A lone number is short before it is large.
        let above = match (count, after_group(reader)) {
            (0, []) => ErrorKind::TooFewOctets,
            _ => ErrorKind::OctetRange,
        };
        bits = bits << 8 | tri!(decimal(reader, 255, above)) as u32;
        count += 1;
    }
    Ok(Ipv4Addr::from_bits(bits))
}

/// Stops after the eighth group, so that a port may follow.
pub(crate) const fn ipv6(reader: &mut Reader<'_>) -> Result<Ipv6Addr, Error> {
    // The groups before `::` move to `head`, and `tail` starts again.
    let (mut head, mut tail) = (0, 0u128);
    let (mut count, mut elided) = (0, false);
    while count < 8 {
        match reader.rest() {
            [b':', b':', ..] if elided => {
                return Err(ErrorKind::SecondElision.at(reader.position()));
            }
            [b':', b':', rest @ ..] => {
                reader.skip(2);
                (head, tail, elided) = (tail.unbounded_shl(128 - 16 * count), 0, true);
                // It stands for one group at least.
                count += 1;
                if !matches!(rest, [next, ..] if hex_value(*next).is_some()) {
                    break;
                }
            }
            [b':', next, ..] if count > 0 && hex_value(*next).is_some() => reader.skip(1),
            _ if count > 0 => break,
            _ => {}
        }
        let start = reader.position();
        if let [b'.', b'0'..=b'9', ..] = after_group(reader) {
            if count > 6 {
                return Err(ErrorKind::TooManyGroups.at(start));
            }
            tail = tail << 32 | tri!(ipv4(reader)).to_bits() as u128;
            count += 2;
            break;
        }
        match reader.number(16) {
            _ if count == 8 => return Err(ErrorKind::TooManyGroups.at(start)),
            (_, 0) => return Err(ErrorKind::ExpectedDigit.at(start)),
            (Some(group), 1..=4) => tail = tail << 16 | group as u128,
            _ => return Err(ErrorKind::GroupTooLong.at(start)),
        }
        count += 1;
    }
    match (elided, count, reader.rest()) {
        // Only the full form can be told from a port that follows it.
        (true, 8, [b':', next, ..]) if hex_value(*next).is_some() => {
            Err(ErrorKind::TooManyGroups.at(reader.position() + 1))
        }
        (false, ..8, _) => Err(ErrorKind::TooFewGroups.at(reader.position())),
        _ => Ok(Ipv6Addr::from_bits(head | tail)),
    }
}
