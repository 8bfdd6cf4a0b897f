//! What an image has to be.

use crate::text::Reader;

/// What is known of an image before it comes.
///
/// A SHA-256 proves that the image is the one that was announced. Who announced it is for TLS, a
/// login or a signature to prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Expected {
    pub(super) sha256: Option<[u8; 32]>,
    pub(super) length: Option<u64>,
    pub(super) max_length: u32,
}

impl Expected {
    /// An image that has this SHA-256.
    pub const fn sha256(digest: [u8; 32]) -> Self {
        Self {
            sha256: Some(digest),
            ..Self::any_content()
        }
    }

    /// The same from 64 hexadecimal digits, as `sha256sum` prints them. Any other text is `None`.
    pub fn sha256_hex(digits: &str) -> Option<Self> {
        let (mut reader, mut digest) = (Reader::new(digits.as_bytes()), [0; 32]);
        for byte in &mut digest {
            *byte = reader.digits(16, 2)? as u8;
        }
        reader.is_done().then_some(Self::sha256(digest))
    }

    /// An image whose content is not checked here, because its signature is checked afterwards.
    pub const fn any_content() -> Self {
        Self {
            sha256: None,
            length: None,
            max_length: u32::MAX,
        }
    }

    /// Its exact length, if that is known. One that cannot fit is refused before anything is erased.
    #[must_use]
    pub fn length(mut self, bytes: impl Into<Option<u64>>) -> Self {
        self.length = bytes.into();
        self
    }

    setters! {
        /// The most that the bootloader can install, where that is less than the flash holds.
        max_length(bytes: u32) = bytes;
    }
}
