//! Why a stream operation failed.

use core::fmt;

use embedded_io::ErrorKind;

use super::ChunkedError;

/// A failure of the stream beneath, or of the wrapper around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The stream beneath failed. The wrapper has lost nothing, so a retry goes on from there.
    Io(E),
    /// The input ended early.
    UnexpectedEof {
        /// How many more bytes were expected.
        missing: u64,
    },
    /// There is more than the buffer or the limit allows. The excess is still unread.
    TooLong {
        /// The most that is allowed, in bytes.
        limit: u64,
    },
    /// The chunked coding is broken.
    Chunked(ChunkedError),
    /// The writer has been closed.
    Closed,
    /// The stream beneath took no bytes, and gave no reason.
    WriteZero,
    /// A value's formatting trait reported an error of its own.
    Format,
}

impl<E> Error<E> {
    pub(super) const fn too_long(limit: usize) -> Self {
        Self::TooLong {
            limit: limit as u64,
        }
    }
}

impl<E> Error<Error<E>> {
    /// Merges the errors of two stacked wrappers.
    pub fn flatten(self) -> Error<E> {
        match self {
            Self::Io(inner) => inner,
            Self::UnexpectedEof { missing } => Error::UnexpectedEof { missing },
            Self::TooLong { limit } => Error::TooLong { limit },
            Self::Chunked(error) => Error::Chunked(error),
            Self::Closed => Error::Closed,
            Self::WriteZero => Error::WriteZero,
            Self::Format => Error::Format,
        }
    }
}

impl<E> From<E> for Error<E> {
    fn from(error: E) -> Self {
        Self::Io(error)
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::UnexpectedEof { missing } => write!(f, "input ends {missing} bytes early"),
            Self::TooLong { limit } => write!(f, "longer than the limit of {limit} bytes"),
            Self::Chunked(error) => error.fmt(f),
            Self::Closed => f.write_str("the writer is closed"),
            Self::WriteZero => f.write_str("the stream takes no more bytes"),
            Self::Format => f.write_str("a value could not be formatted"),
        }
    }
}

impl<E: core::error::Error> core::error::Error for Error<E> {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        match self {
            Self::Io(error) => error.source(),
            _ => None,
        }
    }
}

impl<E: embedded_io::Error> embedded_io::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Io(error) => error.kind(),
            Self::UnexpectedEof { .. } | Self::TooLong { .. } | Self::Chunked(_) => {
                ErrorKind::InvalidData
            }
            Self::Closed => ErrorKind::BrokenPipe,
            Self::WriteZero => ErrorKind::WriteZero,
            Self::Format => ErrorKind::InvalidInput,
        }
    }
}

#[cfg(feature = "std")]
impl<E: embedded_io::Error + Send + Sync + 'static> From<Error<E>> for std::io::Error {
    fn from(error: Error<E>) -> Self {
        match error {
            Error::Io(error) => to_std(error),
            Error::UnexpectedEof { .. } | Error::Chunked(ChunkedError::Truncated) => {
                Self::new(std::io::ErrorKind::UnexpectedEof, error)
            }
            _ => to_std(error),
        }
    }
}

/// Wraps `error` with its kind, unless it is a standard error already.
#[cfg(feature = "std")]
pub(super) fn to_std(error: impl embedded_io::Error + Send + Sync + 'static) -> std::io::Error {
    let wrapped = std::io::Error::new(error.kind().into(), error);
    wrapped.downcast().unwrap_or_else(|wrapped| wrapped)
}

/// Which side of a [`copy`](super::copy) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum CopyError<R, W> {
    /// The reader.
    Read(R),
    /// The writer. What it did not take is still in the reader.
    Write(Error<W>),
}

impl<R: fmt::Display, W: fmt::Display> fmt::Display for CopyError<R, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Read(error) => write!(f, "reading: {error}"),
            Self::Write(error) => write!(f, "writing: {error}"),
        }
    }
}

impl<R: core::error::Error, W: core::error::Error> core::error::Error for CopyError<R, W> {}
