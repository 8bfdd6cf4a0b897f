//! Which part of a pipeline failed.

use core::error::Error;
use core::fmt;

/// A failure of a flow, or of the stream or chain that it works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum FlowError<F, E> {
    /// The flow cannot transform its input.
    Flow(F),
    /// Reading or writing failed.
    Io(E),
}

impl<F: fmt::Display, E: fmt::Display> fmt::Display for FlowError<F, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flow(error) => error.fmt(f),
            Self::Io(error) => error.fmt(f),
        }
    }
}

impl<F: Error, E: Error> Error for FlowError<F, E> {}

impl<F: Error, E: embedded_io::Error> embedded_io::Error for FlowError<F, E> {
    fn kind(&self) -> embedded_io::ErrorKind {
        match self {
            Self::Flow(_) => embedded_io::ErrorKind::InvalidData,
            Self::Io(error) => error.kind(),
        }
    }
}

/// A failure of two flows joined by [`then`](super::Flow::then).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum ThenError<A, B> {
    /// The first failed.
    First(A),
    /// The second failed.
    Second(B),
    /// The second met the end of its own data, and the first made more.
    Trailing,
}

impl<A: fmt::Display, B: fmt::Display> fmt::Display for ThenError<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::First(error) => error.fmt(f),
            Self::Second(error) => error.fmt(f),
            Self::Trailing => f.write_str("more bytes follow the end of the coded data"),
        }
    }
}

impl<A: Error, B: Error> Error for ThenError<A, B> {}
