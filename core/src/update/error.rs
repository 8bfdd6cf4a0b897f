//! Why an update failed.

use core::fmt;

use embedded_storage_async::nor_flash::NorFlashErrorKind;

/// Why an update failed. `E` is the error of its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The source failed.
    Source(E),
    /// The image has no bytes.
    Empty,
    /// The image has fewer bytes than it should.
    Short {
        /// How many it has.
        length: u32,
        /// How many it should have.
        expected: u32,
    },
    /// The image has more bytes than it should.
    Long {
        /// How many it should have.
        expected: u32,
    },
    /// The image does not fit.
    TooLarge {
        /// What the flash holds, or [`max_length`](super::Expected::max_length).
        limit: u32,
    },
    /// The image has another SHA-256.
    Mismatch,
    /// The flash's driver failed.
    Flash(#[cfg_attr(feature = "defmt", defmt(Debug2Format))] NorFlashErrorKind),
    /// The flash does not hold what was just written to it: it is worn out or protected.
    NotStored {
        /// The first byte that differs.
        offset: u32,
    },
    /// The writer's buffer has no room for two of the flash's words.
    BufferTooSmall {
        /// The least that works.
        needed: usize,
    },
}

impl<E> Error<E> {
    const fn reason(&self) -> &'static str {
        match self {
            Self::Source(_) => "cannot get the image",
            Self::Empty => "the image is empty",
            Self::Short { .. } => "the image is too short",
            Self::Long { .. } => "the image is too long",
            Self::TooLarge { .. } => "the image is larger than the room for it",
            Self::Mismatch => "the image does not have the expected SHA-256",
            Self::Flash(_) => "the flash failed",
            Self::NotStored { .. } => "the flash does not hold what was written",
            Self::BufferTooSmall { .. } => "the buffer is too small for this flash",
        }
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason())?;
        match self {
            Self::Source(error) => write!(f, ": {error}"),
            Self::Empty | Self::Mismatch => Ok(()),
            Self::Short { length, expected } => write!(f, ": {length} bytes of {expected}"),
            Self::Long { expected } => write!(f, ": more than {expected} bytes"),
            Self::TooLarge { limit } => write!(f, ", {limit} bytes"),
            Self::Flash(kind) => write!(f, ": {kind}"),
            Self::NotStored { offset } => write!(f, " at {offset:#x}"),
            Self::BufferTooSmall { needed } => write!(f, ", which needs {needed} bytes"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}

/// Answers an upload: 413 if it does not fit, 422 if it is wrong, and 500 if the device is at fault.
#[cfg(feature = "http")]
impl From<Error<Self>> for crate::http::server::Error {
    fn from(error: Error<Self>) -> Self {
        use crate::http::Status;
        let status = match error {
            Error::Source(error) => return error,
            Error::TooLarge { .. } => Status::CONTENT_TOO_LARGE,
            Error::Empty | Error::Short { .. } | Error::Long { .. } | Error::Mismatch => {
                Status::UNPROCESSABLE_CONTENT
            }
            Error::Flash(_) | Error::NotStored { .. } | Error::BufferTooSmall { .. } => {
                Status::INTERNAL_SERVER_ERROR
            }
        };
        Self::new(status, error.reason())
    }
}
