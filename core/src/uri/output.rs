//! The caller's buffer, while a URI is being written into it.

use super::{EncodeSet, Error, ErrorKind, Uri, encode};

/// Counts what does not fit, so that only `finish` can fail.
pub(super) struct Output<'b> {
    buffer: &'b mut [u8],
    len: usize,
}

impl<'b> Output<'b> {
    pub(super) const fn new(buffer: &'b mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub(super) const fn len(&self) -> usize {
        self.len
    }

    pub(super) fn push(&mut self, byte: u8) {
        if let Some(slot) = self.buffer.get_mut(self.len) {
            *slot = byte;
        }
        self.len = self.len.saturating_add(1);
    }

    pub(super) fn extend(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.push(byte));
    }

    pub(super) fn encode(&mut self, text: &[u8], set: &EncodeSet) {
        encode(text, *set).for_each(|byte| self.push(byte));
    }

    /// What has been written from `start` on, or nothing once the buffer has run out.
    pub(super) fn since(&mut self, start: usize) -> &mut [u8] {
        self.buffer.get_mut(start..self.len).unwrap_or_default()
    }

    pub(super) fn finish(self) -> Result<Uri<'b>, Error> {
        let text = self.buffer.get(..self.len);
        Uri::from_bytes(text.ok_or(ErrorKind::BufferTooSmall.error())?)
    }
}

/// For `write!`. It never fails.
impl core::fmt::Write for Output<'_> {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        self.extend(text.as_bytes());
        Ok(())
    }
}
