//! A blocking face for any async stream.

use core::ops::Deref;
use core::{fmt, iter};

use embedded_io::ErrorType;
use embedded_io_async as asynch;

use super::{BufReader, BufWriter, Error, WriteChain, inner_access};
use crate::chain::Gather;

/// Something that can run a future to its end. Each adapter has one that sleeps meanwhile.
pub trait BlockOn {
    /// Runs `future` on this thread, and returns its output.
    fn block_on<F: Future>(&self, future: F) -> F::Output;
}

impl<R: BlockOn + ?Sized> BlockOn for &R {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        R::block_on(self, future)
    }
}

/// Polls without ever sleeping. It suits streams that are always ready: memory, and blocking ones.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Spin;

impl BlockOn for Spin {
    fn block_on<F: Future>(&self, future: F) -> F::Output {
        embassy_futures::block_on(future)
    }
}

/// An async stream as a blocking embedded-io stream and, with `std`, a `std::io` one.
///
/// It dereferences to the stream, for the methods that never wait.
///
/// ```
/// use netloom::io::{Blocking, BufReader, Spin};
///
/// let mut reader = Blocking::new(BufReader::new(&b"one\ntwo\n"[..], [0; 16]), Spin);
/// assert_eq!(reader.read_line()?, Some(&b"one"[..]));
/// // Any other async method runs the same way.
/// assert_eq!(reader.run(|reader| reader.peek(2))?, b"tw");
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Blocking<T, R> {
    inner: T,
    runner: R,
}

impl<T, R: BlockOn> Blocking<T, R> {
    /// Runs each operation of `inner` on `runner`.
    pub const fn new(inner: T, runner: R) -> Self {
        Self { inner, runner }
    }

    inner_access!(T);

    pub(crate) const fn runner(&self) -> &R {
        &self.runner
    }

    pub(crate) const fn parts(&mut self) -> (&mut T, &R) {
        (&mut self.inner, &self.runner)
    }

    pub(crate) fn into_parts(self) -> (T, R) {
        (self.inner, self.runner)
    }

    /// Runs any async operation on the stream to its end.
    pub fn run<'a, F: Future>(&'a mut self, operation: impl FnOnce(&'a mut T) -> F) -> F::Output {
        self.runner.block_on(operation(&mut self.inner))
    }

    /// The remaining bytes, one by one. The iterator ends after an error.
    pub fn iter(&mut self) -> impl Iterator<Item = Result<u8, T::Error>>
    where
        T: asynch::BufRead,
    {
        let mut failed = false;
        iter::from_fn(move || {
            if failed {
                return None;
            }
            let mut byte = [0];
            let count = self.run(|inner| inner.read(&mut byte));
            failed = count.is_err();
            count
                .map(|count| (count > 0).then_some(byte[0]))
                .transpose()
        })
    }

    /// [`WriteChain::write_chain`], blocking.
    pub fn write_chain(&mut self, data: &mut impl Gather) -> Result<(), T::Error>
    where
        T: WriteChain,
    {
        self.run(|inner| inner.write_chain(data))
    }
}

impl<T, R> Deref for Blocking<T, R> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

/// Blocking twins of async methods.
macro_rules! twins {
    ($type:ident: $($name:ident($($argument:ident: $kind:ty)?) -> $output:ty;)*) => {$(
        #[doc = concat!("[`", stringify!($type), "::", stringify!($name), "`], blocking.")]
        pub fn $name(&mut self $(, $argument: $kind)?) -> Result<$output, Error<T::Error>> {
            self.run(|inner| inner.$name($($argument)?))
        }
    )*};
}

impl<T: asynch::Read, B: AsRef<[u8]> + AsMut<[u8]>, R: BlockOn> Blocking<BufReader<T, B>, R> {
    twins! { BufReader:
        read_line() -> Option<&[u8]>;
        read_until(delimiter: u8) -> Option<&[u8]>;
        read_before(delimiter: u8) -> Option<&[u8]>;
        read_slice(count: usize) -> &[u8];
        skip(count: u64) -> ();
        skip_until(delimiter: u8) -> bool;
    }
}

impl<T: asynch::Write, B: AsRef<[u8]> + AsMut<[u8]>, R: BlockOn> Blocking<BufWriter<T, B>, R> {
    twins! { BufWriter:
        write_fmt(text: fmt::Arguments<'_>) -> ();
        close() -> ();
    }
}

impl<T: ErrorType, R> ErrorType for Blocking<T, R> {
    type Error = T::Error;
}

impl<T: asynch::Read, R: BlockOn> embedded_io::Read for Blocking<T, R> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, T::Error> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.run(|inner| inner.read(buffer))
    }

    fn read_exact(&mut self, buffer: &mut [u8]) -> Result<(), asynch::ReadExactError<T::Error>> {
        self.run(|inner| inner.read_exact(buffer))
    }
}

impl<T: asynch::BufRead, R: BlockOn> embedded_io::BufRead for Blocking<T, R> {
    fn fill_buf(&mut self) -> Result<&[u8], T::Error> {
        self.run(T::fill_buf)
    }

    fn consume(&mut self, count: usize) {
        self.inner.consume(count);
    }
}

impl<T: asynch::Write, R: BlockOn> embedded_io::Write for Blocking<T, R> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, T::Error> {
        self.run(|inner| inner.write(bytes))
    }

    fn flush(&mut self) -> Result<(), T::Error> {
        self.run(T::flush)
    }
}

#[cfg(feature = "std")]
mod standard {
    use std::io;

    use super::{BlockOn, Blocking, asynch};
    use crate::io::error::to_std;

    impl<T: asynch::Read<Error: Send + Sync + 'static>, R: BlockOn> io::Read for Blocking<T, R> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            embedded_io::Read::read(self, buffer).map_err(to_std)
        }
    }

    impl<T: asynch::BufRead<Error: Send + Sync + 'static>, R: BlockOn> io::BufRead for Blocking<T, R> {
        fn fill_buf(&mut self) -> io::Result<&[u8]> {
            self.run(T::fill_buf).map_err(to_std)
        }

        fn consume(&mut self, count: usize) {
            self.inner.consume(count);
        }
    }

    impl<T: asynch::Write<Error: Send + Sync + 'static>, R: BlockOn> io::Write for Blocking<T, R> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.run(|inner| inner.write(bytes)).map_err(to_std)
        }

        fn flush(&mut self) -> io::Result<()> {
            self.run(T::flush).map_err(to_std)
        }
    }
}
