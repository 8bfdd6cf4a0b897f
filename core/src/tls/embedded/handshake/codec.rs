//! The numbers and vectors of RFC 8446 section 3.

use crate::tls::Error;
use crate::tls::embedded::refusal::Alert;

/// The unread part of a vector. Running past its end is `decode_error`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reader<'a>(pub(in crate::tls::embedded) &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Alert> {
        self.0.split_off(..len).ok_or(Alert::DecodeError)
    }

    /// A number of `width` bytes.
    pub(crate) fn number(&mut self, width: usize) -> Result<usize, Alert> {
        let bytes = self.take(width)?.iter();
        Ok(bytes.fold(0, |value, &byte| value << 8 | usize::from(byte)))
    }

    pub(crate) fn u16(&mut self) -> Result<u16, Alert> {
        self.number(2).map(|value| value as u16)
    }

    /// A vector whose length has `width` bytes.
    pub(crate) fn vector(&mut self, width: usize) -> Result<Self, Alert> {
        let len = self.number(width)?;
        self.take(len).map(Self)
    }

    /// The same, if it may not be empty.
    pub(crate) fn filled(&mut self, width: usize) -> Result<Self, Alert> {
        let vector = self.vector(width)?;
        Alert::DecodeError
            .unless(!vector.is_empty())
            .map(|()| vector)
    }

    pub(crate) fn end(self) -> Result<(), Alert> {
        Alert::DecodeError.unless(self.is_empty())
    }

    /// All that is left, as one number.
    pub(crate) fn only_number(mut self, width: usize) -> Result<usize, Alert> {
        let number = self.number(width)?;
        self.end().map(|()| number)
    }

    /// All that is left, as one vector that is not empty.
    pub(crate) fn only_vector(mut self, width: usize) -> Result<Self, Alert> {
        let vector = self.filled(width)?;
        self.end().map(|()| vector)
    }

    /// Whether it has `code`, as a list of code points of any length.
    pub(crate) fn lists(self, code: u16) -> Result<bool, Alert> {
        let (codes, odd) = self.0.as_chunks();
        Self(odd).end()?;
        Ok(codes.iter().any(|&it| u16::from_be_bytes(it) == code))
    }
}

/// Writes messages. It goes on counting when it is full, and says so at the end.
pub(crate) struct Writer<'a> {
    buf: &'a mut [u8],
    len: usize,
    /// Whether a vector has outgrown its length field.
    overflowed: bool,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(buf: &'a mut [u8]) -> Self {
        Self {
            buf,
            len: 0,
            overflowed: false,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// All that was written, unless it did not fit.
    pub(crate) fn written(&mut self) -> Result<&mut [u8], Error> {
        let written = self.buf.get_mut(..self.len);
        written.filter(|_| !self.overflowed).ok_or(Error::TooLarge)
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        if let Some(room) = self.buf.get_mut(self.len..self.len + bytes.len()) {
            room.copy_from_slice(bytes);
        }
        self.len += bytes.len();
    }

    pub(crate) fn u8(&mut self, value: u8) {
        self.bytes(&[value]);
    }

    pub(crate) fn u16(&mut self, value: u16) {
        self.bytes(&value.to_be_bytes());
    }

    /// Puts the length of what `write` writes before it, in `width` bytes.
    pub(crate) fn nested<R>(&mut self, width: usize, write: impl FnOnce(&mut Self) -> R) -> R {
        self.len += width;
        let start = self.len;
        let outcome = write(self);
        self.close(start, width);
        outcome
    }

    fn close(&mut self, start: usize, width: usize) {
        let mut len = self.len - start;
        let field = self.buf.get_mut(start - width..start).unwrap_or_default();
        for byte in field.iter_mut().rev() {
            (*byte, len) = (len as u8, len >> 8);
        }
        self.overflowed |= len != 0;
    }

    pub(crate) fn vector(&mut self, width: usize, bytes: &[u8]) {
        self.nested(width, |out| out.bytes(bytes));
    }

    pub(crate) fn extension(&mut self, kind: u16, write: impl FnOnce(&mut Self)) {
        self.u16(kind);
        self.nested(2, write);
    }
}
