//! Checks UTF-8 that arrives in pieces, and fails at the first byte that cannot be right.

/// The bytes of a character that a piece ended in.
#[derive(Clone, Debug, Default)]
pub(crate) struct Utf8(heapless::Vec<u8, 4>);

impl Utf8 {
    /// Whether the text is valid so far and, if `last`, whole.
    pub(crate) fn accepts(&mut self, mut piece: &[u8], last: bool) -> bool {
        while !self.0.is_empty()
            && let Some(&byte) = piece.split_off_first()
        {
            let _ = self.0.push(byte);
            match str::from_utf8(&self.0) {
                Ok(_) => self.0.clear(),
                Err(error) if error.error_len().is_some() => return false,
                Err(_) => {}
            }
        }
        if let Err(error) = str::from_utf8(piece) {
            let rest = &piece[error.valid_up_to()..];
            if error.error_len().is_some() || self.0.extend_from_slice(rest).is_err() {
                return false;
            }
        }
        !last || self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use std::vec::Vec;

    use super::Utf8;

    #[test]
    fn any_cutting_agrees_with_std() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes = b"a\x80\x9f\xa0\xbf\xc0\xc2\xe0\xe1\xed\xf0\xf4\xf5";
        let mut valid = 0;
        for _ in 0..50_000 {
            let text: Vec<u8> = (0..random.usize(1..6))
                .map(|_| bytes[random.usize(..13)])
                .collect();
            let mut utf8 = Utf8::default();
            let accepted = text
                .chunks(random.usize(1..4))
                .all(|piece| utf8.accepts(piece, false))
                && utf8.accepts(&[], true);
            assert_eq!(accepted, str::from_utf8(&text).is_ok(), "{text:x?}");
            valid += usize::from(accepted);
        }
        assert!(valid > 500);
    }
}
