//! Buffered output, with formatted writing.

use core::fmt;

use embedded_io_async::{ErrorType, Write};

use super::transfer::write_some;
use super::{Error, WriteChain, copy_prefix, inner_access};

/// Gathers small writes in a buffer.
///
/// Dropping it cannot wait, so it sends nothing: end with `flush` or [`close`](Self::close).
/// A write or flush that is cancelled or fails neither loses nor repeats a byte.
///
/// ```
/// # embassy_futures::block_on(async {
/// let mut wire = [0; 32];
/// let mut writer = netloom::io::BufWriter::new(&mut wire[..], [0; 16]);
/// write!(writer, "{} + {} = {}", 1, 2, 1 + 2).await?;
/// writer.close().await?;
/// assert!(wire.starts_with(b"1 + 2 = 3"));
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
pub struct BufWriter<W, B> {
    inner: W,
    buffer: B,
    /// The unsent bytes are `buffer[start..end]`.
    start: usize,
    end: usize,
    closed: bool,
}

impl<W, B: AsRef<[u8]>> BufWriter<W, B> {
    /// Writes to `inner` through `buffer`.
    pub const fn new(inner: W, buffer: B) -> Self {
        Self {
            inner,
            buffer,
            start: 0,
            end: 0,
            closed: false,
        }
    }

    inner_access!(W);

    /// The size of the buffer.
    pub fn capacity(&self) -> usize {
        self.buffer.as_ref().len()
    }

    /// The bytes that were written and are not yet sent.
    pub fn buffered(&self) -> &[u8] {
        let unsent = self.buffer.as_ref().get(self.start..self.end);
        unsent.unwrap_or_default()
    }
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> BufWriter<W, B> {
    /// Writes formatted text of any length, so that `write!(writer, ..).await` works.
    ///
    /// Formatting cannot pause. If the text overflows the buffer, the buffer is sent and the
    /// values are formatted again, so they must print the same each time. Text no longer
    /// than the buffer is taken whole or not at all, even when cancelled.
    pub async fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> Result<(), Error<W::Error>> {
        let mut taken = 0;
        let mut wanted = 1;
        loop {
            let was_empty = self.reserve(wanted).await? == self.capacity();
            let mut window = Window {
                skip: taken,
                room: self.room(),
                filled: 0,
                overflowed: false,
            };
            let formatted = fmt::write(&mut window, text);
            let filled = window.filled;
            if !window.overflowed {
                formatted.or(Err(Error::Format))?;
                self.commit(filled);
                return Ok(());
            }
            if was_empty {
                self.commit(filled);
                taken += filled;
            }
            wanted = usize::MAX;
        }
    }

    /// Flushes, and refuses any later write with [`Error::Closed`]. It may be repeated.
    ///
    /// The stream beneath stays open until it is dropped or shut down.
    pub async fn close(&mut self) -> Result<(), Error<W::Error>> {
        self.closed = true;
        self.flush().await
    }

    /// Sends the buffer unless it has room for `wanted` bytes, and returns the room, never zero.
    pub(super) async fn reserve(&mut self, wanted: usize) -> Result<usize, Error<W::Error>> {
        if self.closed {
            return Err(Error::Closed);
        }
        if self.room().len() < wanted {
            self.send().await?;
        }
        match self.room().len() {
            0 => Err(Error::too_long(0)),
            room => Ok(room),
        }
    }

    pub(super) fn room(&mut self) -> &mut [u8] {
        self.buffer.as_mut().get_mut(self.end..).unwrap_or_default()
    }

    /// Counts the first `count` bytes of the room as written.
    pub(super) fn commit(&mut self, count: usize) {
        self.end += count;
    }

    async fn send(&mut self) -> Result<(), Error<W::Error>> {
        while let Some(unsent @ [_, ..]) = self.buffer.as_ref().get(self.start..self.end) {
            self.start += write_some(&mut self.inner, unsent).await?;
        }
        (self.start, self.end) = (0, 0);
        Ok(())
    }
}

/// Keeps the part of a formatted text that follows `skip` bytes and fits in `room`.
struct Window<'a> {
    skip: usize,
    room: &'a mut [u8],
    filled: usize,
    overflowed: bool,
}

impl fmt::Write for Window<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fresh = text.as_bytes().get(self.skip..).unwrap_or_default();
        self.skip = self.skip.saturating_sub(text.len());
        let count = copy_prefix(fresh, self.room.get_mut(self.filled..).unwrap_or_default());
        self.filled += count;
        self.overflowed |= count < fresh.len();
        if self.overflowed {
            return Err(fmt::Error);
        }
        Ok(())
    }
}

impl<W: ErrorType, B> ErrorType for BufWriter<W, B> {
    type Error = Error<W::Error>;
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> Write for BufWriter<W, B> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        if bytes.is_empty() {
            return Ok(0);
        }
        // A large write gains nothing from the buffer.
        if bytes.len() >= self.capacity() && !self.closed {
            self.send().await?;
            return write_some(&mut self.inner, bytes).await;
        }
        self.reserve(bytes.len()).await?;
        let count = copy_prefix(bytes, self.room());
        self.commit(count);
        Ok(count)
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        self.send().await?;
        Ok(self.inner.flush().await?)
    }
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> WriteChain for BufWriter<W, B> {}

impl<W: fmt::Debug, B> fmt::Debug for BufWriter<W, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufWriter")
            .field("inner", &self.inner)
            .field("buffered", &(self.end - self.start))
            .field("closed", &self.closed)
            .finish()
    }
}

#[cfg(feature = "defmt")]
impl<W, B> defmt::Format for BufWriter<W, B> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "BufWriter({=usize} buffered)", self.end - self.start);
    }
}
