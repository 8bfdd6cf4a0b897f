//! Async streams made from iterators, functions and blocking streams.

use core::convert::Infallible;
use core::fmt;

use embedded_io_async::{BufRead, ErrorType, Read, Write};

use super::WriteChain;

/// Reads the bytes that an iterator yields.
///
/// ```
/// use netloom::io::{BufReader, FromIter};
///
/// let mut reader = BufReader::new(FromIter(b'a'..=b'z'), [0; 8]);
/// assert_eq!(embassy_futures::block_on(reader.read_slice(3)), Ok(&b"abc"[..]));
/// ```
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct FromIter<I>(pub I);

impl<I> ErrorType for FromIter<I> {
    type Error = Infallible;
}

impl<I: Iterator<Item = u8>> Read for FromIter<I> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        let pairs = buffer.iter_mut().zip(&mut self.0);
        Ok(pairs.map(|(place, byte)| *place = byte).count())
    }
}

/// Reads by calling a refill function.
///
/// ```
/// use netloom::io::{BufReader, FromFn};
///
/// let ticks = FromFn::new(async |room: &mut [u8]| {
///     room[0] = b'.';
///     Ok::<_, core::convert::Infallible>(1)
/// });
/// let mut reader = BufReader::new(ticks, [0; 8]);
/// assert_eq!(embassy_futures::block_on(reader.read_slice(3)), Ok(&b"..."[..]));
/// ```
pub struct FromFn<F, E> {
    refill: F,
    error: core::marker::PhantomData<fn() -> E>,
}

impl<F: AsyncFnMut(&mut [u8]) -> Result<usize, E>, E> FromFn<F, E> {
    /// `refill` gets room for at least one byte, and returns how many it put there: zero at the end.
    pub const fn new(refill: F) -> Self {
        Self {
            refill,
            error: core::marker::PhantomData,
        }
    }
}

impl<F, E: embedded_io::Error> ErrorType for FromFn<F, E> {
    type Error = E;
}

impl<F: AsyncFnMut(&mut [u8]) -> Result<usize, E>, E: embedded_io::Error> Read for FromFn<F, E> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, E> {
        if buffer.is_empty() {
            return Ok(0);
        }
        Ok((self.refill)(buffer).await?.min(buffer.len()))
    }
}

impl<F, E> fmt::Debug for FromFn<F, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FromFn")
    }
}

#[cfg(feature = "defmt")]
impl<F, E> defmt::Format for FromFn<F, E> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "FromFn");
    }
}

/// A blocking embedded-io stream as an async one. While it waits, so does the whole thread.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct FromBlocking<T>(pub T);

impl<T: ErrorType> ErrorType for FromBlocking<T> {
    type Error = T::Error;
}

impl<T: embedded_io::Read> Read for FromBlocking<T> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, T::Error> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.0.read(buffer)
    }
}

impl<T: embedded_io::BufRead> BufRead for FromBlocking<T> {
    async fn fill_buf(&mut self) -> Result<&[u8], T::Error> {
        self.0.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}

impl<T: embedded_io::Write> Write for FromBlocking<T> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, T::Error> {
        self.0.write(bytes)
    }

    async fn flush(&mut self) -> Result<(), T::Error> {
        self.0.flush()
    }
}

impl<T: embedded_io::Write> WriteChain for FromBlocking<T> {}

#[cfg(feature = "std")]
pub use standard::FromStd;

#[cfg(feature = "std")]
mod standard {
    use std::io::{self, ErrorKind, IoSlice};

    use super::{BufRead, ErrorType, Read, Write, WriteChain};

    /// A `std::io` stream as an async one. While it waits, so does the whole thread.
    ///
    /// It takes files, pipes, standard input and, through `File::from`, any descriptor.
    /// A call that a signal interrupts is repeated.
    ///
    /// ```
    /// use netloom::io::{Blocking, BufReader, FromStd, Spin};
    ///
    /// let file = std::fs::File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"))?;
    /// let mut lines = Blocking::new(BufReader::new(FromStd(file), [0; 256]), Spin);
    /// assert_eq!(lines.read_line()?, Some(&b"[package]"[..]));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[derive(Clone, Debug)]
    #[cfg_attr(feature = "defmt", derive(defmt::Format))]
    pub struct FromStd<T>(pub T);

    fn uninterrupted<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        loop {
            match call() {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }

    /// `std::io` may say "full" with zero, which embedded-io forbids.
    fn nonzero(written: usize) -> io::Result<usize> {
        match written {
            0 => Err(ErrorKind::WriteZero.into()),
            count => Ok(count),
        }
    }

    impl<T> ErrorType for FromStd<T> {
        type Error = io::Error;
    }

    impl<T: io::Read> Read for FromStd<T> {
        async fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            if buffer.is_empty() {
                return Ok(0);
            }
            uninterrupted(|| self.0.read(buffer))
        }
    }

    impl<T: io::BufRead> BufRead for FromStd<T> {
        async fn fill_buf(&mut self) -> io::Result<&[u8]> {
            // The bytes cannot be lent out of the loop, but asking again reads nothing.
            match uninterrupted(|| self.0.fill_buf().map(<[u8]>::len))? {
                0 => Ok(&[]),
                _ => self.0.fill_buf(),
            }
        }

        fn consume(&mut self, count: usize) {
            self.0.consume(count);
        }
    }

    impl<T: io::Write> Write for FromStd<T> {
        async fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if bytes.is_empty() {
                return Ok(0);
            }
            nonzero(uninterrupted(|| self.0.write(bytes))?)
        }

        async fn flush(&mut self) -> io::Result<()> {
            uninterrupted(|| self.0.flush())
        }
    }

    impl<T: io::Write> WriteChain for FromStd<T> {
        async fn write_parts(&mut self, parts: &[&[u8]]) -> io::Result<usize> {
            let parts = parts.iter().filter(|part| !part.is_empty());
            let slices: heapless::Vec<_, 16> = parts.map(|p| IoSlice::new(p)).take(16).collect();
            if slices.is_empty() {
                return Ok(0);
            }
            nonzero(uninterrupted(|| self.0.write_vectored(&slices))?)
        }
    }
}
