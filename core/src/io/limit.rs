//! Readers that bound the length of their input.

use embedded_io_async::{BufRead, ErrorType, Read};

use super::{Error, at_most, inner_access, read_buffered};

/// Input that must end within a limit. One byte more is [`Error::TooLong`], not a silent end.
///
/// It needs a buffered reader, to see that byte without taking it.
///
/// ```
/// use netloom::io::Read;
/// use netloom::io::{Error, Limited};
///
/// # embassy_futures::block_on(async {
/// let mut input = Limited::new(&b"12345"[..], 4);
/// assert_eq!(input.read(&mut [0; 8]).await, Ok(4));
/// assert_eq!(input.read(&mut [0; 8]).await, Err(Error::TooLong { limit: 4 }));
/// assert_eq!(input.into_inner(), b"5");
/// # });
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limited<R> {
    inner: R,
    limit: u64,
    remaining: u64,
}

impl<R> Limited<R> {
    /// Allows `inner` at most `limit` bytes.
    pub const fn new(inner: R, limit: u64) -> Self {
        Self {
            inner,
            limit,
            remaining: limit,
        }
    }

    /// How many more bytes are allowed.
    pub const fn remaining(&self) -> u64 {
        self.remaining
    }

    inner_access!(R);
}

impl<R: ErrorType> ErrorType for Limited<R> {
    type Error = Error<R::Error>;
}

impl<R: BufRead> Read for Limited<R> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        read_buffered(self, buffer).await
    }
}

impl<R: BufRead> BufRead for Limited<R> {
    async fn fill_buf(&mut self) -> Result<&[u8], Self::Error> {
        let bytes = self.inner.fill_buf().await?;
        if self.remaining == 0 && !bytes.is_empty() {
            return Err(Error::TooLong { limit: self.limit });
        }
        Ok(&bytes[..at_most(self.remaining, bytes.len())])
    }

    fn consume(&mut self, count: usize) {
        self.inner.consume(deduct(&mut self.remaining, count));
    }
}

/// The next so many bytes of a stream, such as a body with a `Content-Length`.
///
/// It never reads past them, and fewer is [`Error::UnexpectedEof`].
///
/// ```
/// use netloom::io::Read;
///
/// # embassy_futures::block_on(async {
/// let mut stream = &b"a long bodynext"[..];
/// let mut body = netloom::io::Exact::new(&mut stream, 11);
/// body.read(&mut [0; 2]).await?;
/// body.discard_rest().await?;
/// assert_eq!(stream, b"next");
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Exact<R> {
    inner: R,
    remaining: u64,
}

impl<R> Exact<R> {
    /// The next `len` bytes of `inner`.
    pub const fn new(inner: R, len: u64) -> Self {
        Self {
            inner,
            remaining: len,
        }
    }

    /// How many bytes are still unread.
    pub const fn remaining(&self) -> u64 {
        self.remaining
    }

    inner_access!(R);
}

impl<R: BufRead> Exact<R> {
    /// Drops the unread bytes, leaving the stream at what follows. If cancelled, call it again.
    pub async fn discard_rest(&mut self) -> Result<(), Error<R::Error>> {
        while let count @ 1.. = self.fill_buf().await?.len() {
            self.consume(count);
        }
        Ok(())
    }
}

impl<R: ErrorType> ErrorType for Exact<R> {
    type Error = Error<R::Error>;
}

impl<R: Read> Read for Exact<R> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        let missing = self.remaining;
        let wanted = at_most(missing, buffer.len());
        if wanted == 0 {
            return Ok(0);
        }
        match self.inner.read(&mut buffer[..wanted]).await? {
            0 => Err(Error::UnexpectedEof { missing }),
            count => Ok(deduct(&mut self.remaining, count)),
        }
    }
}

impl<R: BufRead> BufRead for Exact<R> {
    async fn fill_buf(&mut self) -> Result<&[u8], Self::Error> {
        let missing = self.remaining;
        if missing == 0 {
            return Ok(&[]);
        }
        match self.inner.fill_buf().await? {
            [] => Err(Error::UnexpectedEof { missing }),
            bytes => Ok(&bytes[..at_most(missing, bytes.len())]),
        }
    }

    fn consume(&mut self, count: usize) {
        self.inner.consume(deduct(&mut self.remaining, count));
    }
}

/// Takes at most `count` from `remaining`, and returns how much it took.
fn deduct(remaining: &mut u64, count: usize) -> usize {
    let count = at_most(*remaining, count);
    *remaining -= count as u64;
    count
}
