//! Reads the little DER that keys and signatures have.

pub(crate) const INTEGER: u8 = 0x02;
pub(crate) const BIT_STRING: u8 = 0x03;
pub(crate) const OCTET_STRING: u8 = 0x04;
pub(crate) const SEQUENCE: u8 = 0x30;

/// Reads an ECDSA signature or an RSA public key: two numbers, big-endian and with no leading zero.
pub(super) fn integer_pair(mut input: &[u8]) -> Option<[&[u8]; 2]> {
    let mut content = element(&mut input, SEQUENCE)?;
    let pair = [positive(&mut content)?, positive(&mut content)?];
    (input.is_empty() && content.is_empty()).then_some(pair)
}

fn positive<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    match element(input, INTEGER)? {
        [0, digits @ ..] if matches!(digits, [0x80..=0xff, ..]) => Some(digits),
        digits @ [1..=0x7f, ..] => Some(digits),
        _ => None,
    }
}

/// Takes the next element if it has this tag, and gives its content. Any encoding but the shortest is refused.
pub(crate) fn element<'a>(input: &mut &'a [u8], tag: u8) -> Option<&'a [u8]> {
    let (len, rest) = match input.strip_prefix(&[tag])? {
        [len @ 0..=0x7f, rest @ ..] | [0x81, len @ 0x80..=0xff, rest @ ..] => {
            (u16::from(*len), rest)
        }
        [0x82, high @ 1..=0xff, low, rest @ ..] => (u16::from_be_bytes([*high, *low]), rest),
        _ => return None,
    };
    let (content, rest) = rest.split_at_checked(len.into())?;
    *input = rest;
    Some(content)
}
