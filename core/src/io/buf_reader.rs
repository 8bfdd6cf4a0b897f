//! Buffered input: lines, delimiters and exact lengths.

use core::fmt;

use embedded_io_async::{BufRead, ErrorType, Read, ReadExactError};

use super::{Error, Exact, copy_prefix, inner_access, read_buffered};

/// Adds a buffer to a reader, and lends lines and other pieces straight from it.
///
/// A piece stays in the buffer until it is complete, so cancelling its read loses nothing.
/// The buffer's size is thus also the limit on a piece, with its delimiter.
///
/// ```
/// use netloom::io::BufReader;
///
/// # embassy_futures::block_on(async {
/// let mut reader = BufReader::new(&b"SET key 5\r\nhello"[..], [0; 32]);
/// assert_eq!(reader.read_until(b' ').await?, Some(&b"SET "[..]));
/// assert_eq!(reader.read_line().await?, Some(&b"key 5"[..]));
/// assert_eq!(reader.read_slice(5).await?, b"hello");
/// assert_eq!(reader.read_byte().await?, None);
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
pub struct BufReader<R, B> {
    inner: R,
    buffer: B,
    /// The unread bytes are `buffer[start..end]`.
    start: usize,
    end: usize,
    position: u64,
}

impl<R, B: AsRef<[u8]>> BufReader<R, B> {
    /// Reads `inner` through `buffer`. With an empty buffer, buffering fails as [`Error::TooLong`].
    pub const fn new(inner: R, buffer: B) -> Self {
        Self {
            inner,
            buffer,
            start: 0,
            end: 0,
            position: 0,
        }
    }

    inner_access!(R);

    /// Gives back the stream and the buffer, with the range of the unread bytes in it.
    pub fn into_parts(self) -> (R, B, core::ops::Range<usize>) {
        (self.inner, self.buffer, self.start..self.end)
    }

    /// The size of the buffer.
    pub fn capacity(&self) -> usize {
        self.buffer.as_ref().len()
    }

    /// The bytes that have arrived and are not yet consumed.
    pub fn buffered(&self) -> &[u8] {
        let unread = self.buffer.as_ref().get(self.start..self.end);
        unread.unwrap_or_default()
    }

    /// How many bytes have been consumed in all.
    ///
    /// It tells how far a long skip or read had come when it failed or was cancelled.
    pub const fn position(&self) -> u64 {
        self.position
    }

    /// Consumes and returns at most `count` buffered bytes.
    fn take(&mut self, count: usize) -> &[u8] {
        let (start, count) = (self.start, count.min(self.end - self.start));
        self.start += count;
        self.position += count as u64;
        let taken = self.buffer.as_ref().get(start..self.start);
        taken.unwrap_or_default()
    }
}

impl<R: Read, B: AsRef<[u8]> + AsMut<[u8]>> BufReader<R, B> {
    /// Reads more behind the [`buffered`](Self::buffered) bytes. Returns how many, or zero at the end.
    ///
    /// This serves a parser that has found its input incomplete.
    pub async fn fill_more(&mut self) -> Result<usize, Error<R::Error>> {
        let buffer = self.buffer.as_mut();
        if self.start > 0 {
            buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let Some(room @ [_, ..]) = buffer.get_mut(self.end..) else {
            return Err(Error::too_long(self.end));
        };
        let count = self.inner.read(room).await?.min(room.len());
        self.end += count;
        Ok(count)
    }

    /// The next `count` bytes, without consuming them.
    pub async fn peek(&mut self, count: usize) -> Result<&[u8], Error<R::Error>> {
        if count > self.capacity() {
            return Err(Error::too_long(self.capacity()));
        }
        while let missing @ 1.. = count.saturating_sub(self.buffered().len()) as u64 {
            if self.fill_more().await? == 0 {
                return Err(Error::UnexpectedEof { missing });
            }
        }
        Ok(self.buffered().get(..count).unwrap_or_default())
    }

    /// Exactly `count` bytes. If it fails, none is consumed.
    pub async fn read_slice(&mut self, count: usize) -> Result<&[u8], Error<R::Error>> {
        self.peek(count).await?;
        Ok(self.take(count))
    }

    /// The next byte, or `None` at the end.
    pub async fn read_byte(&mut self) -> Result<Option<u8>, Error<R::Error>> {
        self.fill_buf().await?;
        Ok(self.take(1).first().copied())
    }

    /// Whatever has arrived, waiting for at least one byte, or `None` at the end.
    pub async fn read_some(&mut self) -> Result<Option<&[u8]>, Error<R::Error>> {
        self.fill_buf().await?;
        Ok(Some(self.take(usize::MAX)).filter(|bytes| !bytes.is_empty()))
    }

    /// The next line without its LF or CRLF, or `None` at the end. The last line needs neither.
    ///
    /// An overlong line stays unread. [`skip_until`](Self::skip_until) gets past it.
    pub async fn read_line(&mut self) -> Result<Option<&[u8]>, Error<R::Error>> {
        Ok(self.read_until(b'\n').await?.map(|line| match line {
            [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] | text => text,
        }))
    }

    /// The bytes up to and with `delimiter`, or the rest if it never comes, or `None` at the end.
    pub async fn read_until(&mut self, delimiter: u8) -> Result<Option<&[u8]>, Error<R::Error>> {
        let before = self.scan(delimiter).await?;
        Ok(before.map(|count| self.take(count + 1)))
    }

    /// As [`read_until`](Self::read_until), but leaves the delimiter unread.
    pub async fn read_before(&mut self, delimiter: u8) -> Result<Option<&[u8]>, Error<R::Error>> {
        let before = self.scan(delimiter).await?;
        Ok(before.map(|count| self.take(count)))
    }

    /// How many bytes precede `delimiter` or the end, once all of them are buffered.
    async fn scan(&mut self, delimiter: u8) -> Result<Option<usize>, Error<R::Error>> {
        let mut scanned = 0;
        loop {
            let fresh = self.buffered().get(scanned..).unwrap_or_default();
            match find(delimiter, fresh) {
                Some(index) => return Ok(Some(scanned + index)),
                None => scanned += fresh.len(),
            }
            if self.fill_more().await? == 0 {
                return Ok((scanned > 0).then_some(scanned));
            }
        }
    }

    /// Drops `count` bytes, however many that is.
    pub async fn skip(&mut self, count: u64) -> Result<(), Error<R::Error>> {
        let mut skipped = Exact::new(self, count);
        skipped.discard_rest().await.map_err(Error::flatten)
    }

    /// Drops bytes up to and with `delimiter`, however many. Returns whether it came before the end.
    pub async fn skip_until(&mut self, delimiter: u8) -> Result<bool, Error<R::Error>> {
        while let bytes @ [_, ..] = self.fill_buf().await? {
            let found = find(delimiter, bytes);
            self.take(found.map_or(usize::MAX, |index| index + 1));
            if found.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads to the end into `output`, and returns the part that it filled.
    ///
    /// If there is more, `output` is full and the excess stays unread.
    pub async fn read_all<'o>(
        &mut self,
        output: &'o mut [u8],
    ) -> Result<&'o mut [u8], Error<R::Error>> {
        let filled = self.fill_slice(output).await?;
        if filled == output.len() && !self.fill_buf().await?.is_empty() {
            return Err(Error::too_long(filled));
        }
        Ok(output.get_mut(..filled).unwrap_or_default())
    }

    /// Reads to the end, appending to `output` until that has `limit` bytes.
    #[cfg(feature = "alloc")]
    pub async fn read_to_vec(
        &mut self,
        output: &mut alloc::vec::Vec<u8>,
        limit: usize,
    ) -> Result<(), Error<R::Error>> {
        while !self.fill_buf().await?.is_empty() {
            match limit.saturating_sub(output.len()) {
                0 => return Err(Error::too_long(limit)),
                room => output.extend_from_slice(self.take(room)),
            }
        }
        Ok(())
    }

    /// Reads until `output` is full or the input ends.
    async fn fill_slice(&mut self, output: &mut [u8]) -> Result<usize, Error<R::Error>> {
        let mut filled = 0;
        while let count @ 1.. = self
            .read(output.get_mut(filled..).unwrap_or_default())
            .await?
        {
            filled += count;
        }
        Ok(filled)
    }
}

fn find(delimiter: u8, bytes: &[u8]) -> Option<usize> {
    bytes.iter().position(|&byte| byte == delimiter)
}

impl<R: ErrorType, B> ErrorType for BufReader<R, B> {
    type Error = Error<R::Error>;
}

impl<R: Read, B: AsRef<[u8]> + AsMut<[u8]>> Read for BufReader<R, B> {
    async fn read(&mut self, output: &mut [u8]) -> Result<usize, Self::Error> {
        // A large read gains nothing from the buffer.
        if self.start == self.end && output.len() >= self.capacity().max(1) {
            let count = self.inner.read(output).await?;
            self.position += count as u64;
            return Ok(count);
        }
        read_buffered(self, output).await
    }

    /// If `output` is no larger than the buffer, this consumes all or nothing, even when
    /// cancelled. Otherwise [`position`](BufReader::position) tells how much of it was filled.
    async fn read_exact(&mut self, output: &mut [u8]) -> Result<(), ReadExactError<Self::Error>> {
        let filled = if output.len() > self.capacity() {
            self.fill_slice(output).await?
        } else {
            match self.read_slice(output.len()).await {
                Err(Error::UnexpectedEof { .. }) => 0,
                bytes => copy_prefix(bytes?, output),
            }
        };
        if filled < output.len() {
            return Err(ReadExactError::UnexpectedEof);
        }
        Ok(())
    }
}

impl<R: Read, B: AsRef<[u8]> + AsMut<[u8]>> BufRead for BufReader<R, B> {
    async fn fill_buf(&mut self) -> Result<&[u8], Self::Error> {
        if self.start == self.end {
            self.fill_more().await?;
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, count: usize) {
        self.take(count);
    }
}

impl<R: fmt::Debug, B> fmt::Debug for BufReader<R, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BufReader")
            .field("inner", &self.inner)
            .field("buffered", &(self.end - self.start))
            .field("position", &self.position)
            .finish()
    }
}

#[cfg(feature = "defmt")]
impl<R, B> defmt::Format for BufReader<R, B> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "BufReader({=usize} buffered)", self.end - self.start);
    }
}
