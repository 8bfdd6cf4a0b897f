//! The character classes and small grammars of RFC 9110 section 5.

/// Whether `byte` may be part of a method or a field name.
pub(crate) const fn is_token(byte: u8) -> bool {
    const TOKEN: [u32; 4] = {
        let marks = b"!#$%&'*+-.^_`|~";
        let mut bits = [0; 4];
        let mut byte = 0u8;
        while byte < 128 {
            let mut allowed = byte.is_ascii_alphanumeric();
            let mut index = 0;
            while index < marks.len() {
                allowed |= marks[index] == byte;
                index += 1;
            }
            bits[byte as usize / 32] |= (allowed as u32) << (byte % 32);
            byte += 1;
        }
        bits
    };
    byte < 128 && TOKEN[byte as usize / 32] >> (byte % 32) & 1 == 1
}

/// Whether `byte` may be part of a field value: anything but a control character.
pub(crate) const fn is_text(byte: u8) -> bool {
    byte >= b' ' && byte != 0x7f || byte == b'\t'
}

pub(crate) fn is_name(name: &[u8]) -> bool {
    !name.is_empty() && name.iter().all(|&byte| is_token(byte))
}

/// Splits at the first `separator`, and leaves it out.
pub(crate) fn split_once(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let index = bytes.iter().position(|&byte| byte == separator)?;
    Some((bytes.get(..index)?, bytes.get(index + 1..)?))
}

/// The same for text and an ASCII separator, at less flash than `str::split_once`.
pub(crate) fn split_text(text: &str, separator: u8) -> Option<(&str, &str)> {
    let index = text.bytes().position(|byte| byte == separator)?;
    Some((text.get(..index)?, text.get(index + 1..)?))
}

/// The members of a comma-separated list of tokens, without the empty ones.
pub(crate) fn list(value: &[u8]) -> impl Iterator<Item = &[u8]> {
    let members = value.split(|&byte| byte == b',').map(<[u8]>::trim_ascii);
    members.filter(|member| !member.is_empty())
}

/// Reads decimal digits and nothing else: no sign, no space, no overflow.
pub(crate) fn decimal(digits: &[u8]) -> Option<u64> {
    digits.first()?;
    digits.iter().copied().try_fold(0, push_digit)
}

pub(crate) fn push_digit(value: u64, byte: u8) -> Option<u64> {
    let digit = byte.checked_sub(b'0').filter(|&digit| digit < 10)?;
    value.checked_mul(10)?.checked_add(digit.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tokens_are_the_visible_characters_that_delimit_nothing() {
        for byte in 0..=255u8 {
            let expected = byte.is_ascii_graphic() && !b"\"(),/:;<=>?@[\\]{}".contains(&byte);
            assert_eq!(is_token(byte), expected, "{byte}");
        }
    }

    #[test]
    fn decimal_takes_digits_only() {
        assert_eq!(decimal(b"007"), Some(7));
        assert_eq!(decimal(b"18446744073709551615"), Some(u64::MAX));
        for bad in ["", "+1", "-0", "1 ", "0x1", "18446744073709551616"] {
            assert_eq!(decimal(bad.as_bytes()), None, "{bad}");
        }
    }
}
