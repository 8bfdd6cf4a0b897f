//! Writes numbers without `core::fmt`, which firmware would pay for in flash.

/// The digits of a number, with its sign.
#[derive(Clone, Copy)]
pub(crate) struct Digits {
    bytes: [u8; 20],
    start: u8,
}

impl Digits {
    pub(crate) fn decimal(value: u64) -> Self {
        Self::new::<10>(value)
    }

    pub(crate) fn hex(value: usize) -> Self {
        Self::new::<16>(value as u64)
    }

    pub(crate) fn signed(value: i64) -> Self {
        let mut digits = Self::decimal(value.unsigned_abs());
        // At most 19 digits, and the unused bytes hold minus signs.
        digits.start -= u8::from(value < 0);
        digits
    }

    #[inline]
    fn new<const RADIX: u64>(mut value: u64) -> Self {
        let mut bytes = [b'-'; 20];
        let mut start = 20;
        for byte in bytes.iter_mut().rev() {
            *byte = crate::text::hex_digit((value % RADIX) as u8);
            start -= 1;
            value /= RADIX;
            if value == 0 {
                break;
            }
        }
        Self { bytes, start }
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.bytes.get(self.start.into()..).unwrap_or_default()
    }
}

impl AsRef<[u8]> for Digits {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::Digits;

    #[test]
    fn digits_are_those_of_core_fmt() {
        for value in [0, 1, -1, 9, 10, -10, 255, i64::MAX, i64::MIN] {
            assert_eq!(
                Digits::signed(value).as_bytes(),
                format!("{value}").as_bytes()
            );
            let value = value as u64;
            assert_eq!(
                Digits::decimal(value).as_bytes(),
                format!("{value}").as_bytes()
            );
            let value = value as usize;
            assert_eq!(
                Digits::hex(value).as_bytes(),
                format!("{value:x}").as_bytes()
            );
        }
    }
}
