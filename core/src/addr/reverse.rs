//! The names under `in-addr.arpa` and `ip6.arpa`, both ways.

use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::parse::decimal;
use super::{DomainName, DomainNameBuf, ErrorKind};
use crate::text::{Reader, hex_digit, hex_value};

/// A name that is just large enough for [`reverse_name`].
pub type ReverseName = DomainNameBuf<72>;

/// The name whose PTR record names `addr`.
///
/// ```
/// use netloom::addr::{parse_ip, reverse_name};
///
/// let addr = parse_ip("192.0.2.10")?;
/// let name = reverse_name(addr);
/// assert_eq!(name.as_str(), "10.2.0.192.in-addr.arpa");
/// assert_eq!(name.as_name().reverse_addr(), Some(addr));
/// # Ok::<(), netloom::addr::Error>(())
/// ```
pub fn reverse_name(addr: IpAddr) -> ReverseName {
    let mut name = ReverseName::root();
    let mut push = |label: &[u8]| {
        let pushed = name.push_label(label);
        debug_assert!(
            pushed.is_ok(),
            "the labels are valid and the longest name fits"
        );
    };
    match addr {
        IpAddr::V4(v4) => {
            for octet in v4.octets().into_iter().rev() {
                let digits = [octet / 100, octet / 10 % 10, octet % 10].map(hex_digit);
                push(&digits[usize::from(octet < 100) + usize::from(octet < 10)..]);
            }
            push(b"in-addr");
        }
        IpAddr::V6(v6) => {
            for octet in v6.octets().into_iter().rev() {
                push(&[hex_digit(octet)]);
                push(&[hex_digit(octet >> 4)]);
            }
            push(b"ip6");
        }
    }
    push(b"arpa");
    name
}

impl DomainName<'_> {
    /// The address that this is the [`reverse_name`] of. The name of a whole zone has none.
    pub fn reverse_addr(&self) -> Option<IpAddr> {
        let mut labels = self.labels().rev();
        labels
            .next()
            .filter(|top| top.eq_ignore_ascii_case("arpa"))?;
        let tree = labels.next()?;
        let addr = if tree.eq_ignore_ascii_case("in-addr") {
            let bits = (0..4).try_fold(0, |bits, _| Some(bits << 8 | octet(labels.next()?)?))?;
            Ipv4Addr::from_bits(bits).into()
        } else if tree.eq_ignore_ascii_case("ip6") {
            let bits = (0..32).try_fold(0, |bits, _| Some(bits << 4 | nibble(labels.next()?)?))?;
            Ipv6Addr::from_bits(bits).into()
        } else {
            return None;
        };
        labels.next().is_none().then_some(addr)
    }
}

fn octet(label: &str) -> Option<u32> {
    let mut reader = Reader::new(label.as_bytes());
    let value = decimal(&mut reader, 255, ErrorKind::OctetRange).ok()?;
    reader.is_done().then_some(value.into())
}

fn nibble(label: &str) -> Option<u128> {
    match label.as_bytes() {
        [digit] => hex_value(*digit).map(u128::from),
        _ => None,
    }
}
