//! A position in ASCII text, for parsers that are `const`.

/// The value of a hexadecimal digit of either case.
pub(crate) const fn hex_value(byte: u8) -> Option<u8> {
    match (byte, byte | 0x20) {
        (b'0'..=b'9', _) => Some(byte - b'0'),
        (_, letter @ b'a'..=b'f') => Some(letter - b'a' + 10),
        _ => None,
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    position: usize,
}

impl<'a> Reader<'a> {
    pub(crate) const fn new(text: &'a [u8]) -> Self {
        Self {
            rest: text,
            position: 0,
        }
    }

    pub(crate) const fn position(&self) -> usize {
        self.position
    }

    pub(crate) const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(crate) const fn is_done(&self) -> bool {
        self.rest.is_empty()
    }

    pub(crate) const fn skip(&mut self, count: usize) {
        if let Some((_, rest)) = self.rest.split_at_checked(count) {
            self.rest = rest;
            self.position += count;
        }
    }

    /// Takes `byte` if it comes next.
    pub(crate) const fn eat(&mut self, byte: u8) -> bool {
        let found = matches!(self.rest, [first, ..] if *first == byte);
        self.skip(found as usize);
        found
    }

    /// Takes a digit in a radix of up to 16, if one comes next.
    pub(crate) const fn digit(&mut self, radix: u8) -> Option<u8> {
        if let [first, ..] = self.rest
            && let Some(value) = hex_value(*first)
            && value < radix
        {
            self.skip(1);
            return Some(value);
        }
        None
    }

    /// Takes exactly `count` digits, or stops at the first byte that is not one.
    pub(crate) const fn digits(&mut self, radix: u8, mut count: u8) -> Option<u32> {
        let mut value = 0;
        while count > 0 {
            let Some(digit) = self.digit(radix) else {
                return None;
            };
            value = value * radix as u32 + digit as u32;
            count -= 1;
        }
        Some(value)
    }

    /// Takes all the digits that come next. Returns their value, if it fits, and their number.
    pub(crate) const fn number(&mut self, radix: u8) -> (Option<u32>, usize) {
        let start = self.position;
        let (mut value, mut fits) = (0, true);
        while let Some(digit) = self.digit(radix) {
            let next = value as u64 * radix as u64 + digit as u64;
            value = next as u32;
            fits &= next <= u32::MAX as u64;
        }
        (if fits { Some(value) } else { None }, self.position - start)
    }
}
