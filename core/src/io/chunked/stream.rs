//! The chunked coding on streams.

use embedded_io_async::{BufRead, ErrorType, Read, Write};

use super::encoder::MAX_FRAMING;
use super::{ChunkedDecoder, ChunkedEncoder, ChunkedError, Trailers};
use crate::io::{
    BufWriter, Error, Flow, WriteChain, at_most, copy_prefix, inner_access, read_buffered,
};

/// Reads the payload of a chunked body, lending it from the buffer of the reader beneath.
///
/// At the end of the body that reader stands at the byte after it.
///
/// ```
/// use netloom::io::Read;
/// use netloom::io::ChunkedReader;
///
/// # embassy_futures::block_on(async {
/// let mut stream = &b"2\r\nhi\r\n0\r\nDigest: 7\r\n\r\nnext"[..];
/// let mut body = ChunkedReader::new(&mut stream).with_trailers([0; 64]);
/// assert_eq!(body.read(&mut [0; 8]).await?, 2);
/// assert_eq!(body.read(&mut [0; 8]).await?, 0);
/// assert!(body.trailers().eq([("Digest", &b"7"[..])]));
/// assert_eq!(stream, b"next");
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ChunkedReader<R, B = [u8; 0]> {
    inner: R,
    decoder: ChunkedDecoder,
    trailers: B,
    trailers_len: usize,
}

impl<R> ChunkedReader<R> {
    /// Decodes `inner` with the default limits. Trailers are checked, and dropped.
    pub const fn new(inner: R) -> Self {
        Self::with_decoder(inner, ChunkedDecoder::new())
    }

    /// Decodes `inner` with the limits of `decoder`.
    pub const fn with_decoder(inner: R, decoder: ChunkedDecoder) -> Self {
        Self {
            inner,
            decoder,
            trailers: [],
            trailers_len: 0,
        }
    }

    /// Keeps the trailers in `buffer`, whose size (up to 65,535) becomes their limit.
    #[must_use]
    pub fn with_trailers<B: AsRef<[u8]>>(self, buffer: B) -> ChunkedReader<R, B> {
        let limit = u16::try_from(buffer.as_ref().len()).unwrap_or(u16::MAX);
        ChunkedReader {
            inner: self.inner,
            decoder: self.decoder.with_trailer_limit(limit),
            trailers: buffer,
            trailers_len: 0,
        }
    }
}

impl<R, B: AsRef<[u8]>> ChunkedReader<R, B> {
    inner_access!(R);

    /// Whether the body has been read to its end.
    pub const fn is_done(&self) -> bool {
        self.decoder.is_done()
    }

    /// The trailer fields that were kept. They are complete once the body is done.
    pub fn trailers(&self) -> Trailers<'_> {
        let section = self.trailers.as_ref().get(..self.trailers_len);
        Trailers::new(section.unwrap_or_default())
    }
}

impl<R: ErrorType, B> ErrorType for ChunkedReader<R, B> {
    type Error = Error<R::Error>;
}

impl<R: BufRead, B: AsMut<[u8]>> Read for ChunkedReader<R, B> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        read_buffered(self, buffer).await
    }
}

impl<R: BufRead, B: AsMut<[u8]>> BufRead for ChunkedReader<R, B> {
    async fn fill_buf(&mut self) -> Result<&[u8], Self::Error> {
        const TRUNCATED: ChunkedError = ChunkedError::Truncated;
        let mut payload = self.decoder.framing(&[]).map_err(Error::Chunked)?.payload;
        while payload == 0 {
            if self.decoder.is_done() {
                return Ok(&[]);
            }
            let input @ [_, ..] = self.inner.fill_buf().await? else {
                return Err(Error::Chunked(TRUNCATED));
            };
            let framing = self.decoder.framing(input).map_err(Error::Chunked)?;
            let room = self.trailers.as_mut().get_mut(self.trailers_len..);
            self.trailers_len += copy_prefix(framing.trailers, room.unwrap_or_default());
            payload = framing.payload;
            let consumed = framing.consumed;
            self.inner.consume(consumed);
        }
        match self.inner.fill_buf().await? {
            [] => Err(Error::Chunked(TRUNCATED)),
            input => Ok(&input[..at_most(payload, input.len())]),
        }
    }

    fn consume(&mut self, count: usize) {
        let payload = self.decoder.framing(&[]).map_or(0, |next| next.payload);
        let count = at_most(payload, count);
        self.decoder.take_payload(count);
        self.inner.consume(count);
    }
}

/// Writes a chunked body through a buffer: a chunk for each write, several to a send.
///
/// Put a [`BufWriter`] in front of it to merge small writes into one chunk.
///
/// ```
/// use netloom::io::Write;
///
/// # embassy_futures::block_on(async {
/// let mut wire = [0; 15];
/// let mut body = netloom::io::ChunkedWriter::new(&mut wire[..], [0; 64]);
/// body.write_all(b"hello").await?;
/// body.close().await?;
/// assert_eq!(&wire, b"5\r\nhello\r\n0\r\n\r\n");
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
#[derive(Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ChunkedWriter<W, B> {
    output: BufWriter<W, B>,
    encoder: ChunkedEncoder,
    /// Whether all of the last chunk is in the buffer or sent.
    ended: bool,
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> ChunkedWriter<W, B> {
    /// Encodes into `inner`. No chunk is larger than `buffer`, which must not be empty.
    pub const fn new(inner: W, buffer: B) -> Self {
        Self {
            output: BufWriter::new(inner, buffer),
            encoder: ChunkedEncoder::new(),
            ended: false,
        }
    }

    /// Gives the stream back. Unless it was closed, the body is unfinished.
    pub fn into_inner(self) -> W {
        self.output.into_inner()
    }

    /// Ends the body and flushes. It may be repeated, as after a cancellation.
    pub async fn close(&mut self) -> Result<(), Error<W::Error>> {
        while !self.ended {
            self.output.reserve(1).await?;
            let Ok(produced) = self.encoder.finish(self.output.room());
            self.output.commit(produced);
            self.ended = produced == 0;
        }
        self.output.close().await
    }

    /// One step of the encoder, with room for all of `bytes` if the buffer allows.
    async fn step(&mut self, bytes: &[u8]) -> Result<usize, Error<W::Error>> {
        self.output.reserve(bytes.len() + MAX_FRAMING).await?;
        let Ok(step) = self.encoder.step(bytes, self.output.room());
        self.output.commit(step.produced);
        Ok(step.consumed)
    }
}

impl<W: ErrorType, B> ErrorType for ChunkedWriter<W, B> {
    type Error = Error<W::Error>;
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> Write for ChunkedWriter<W, B> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        while !bytes.is_empty() {
            if self.encoder.finished {
                return Err(Error::Closed);
            }
            if let consumed @ 1.. = self.step(bytes).await? {
                return Ok(consumed);
            }
        }
        Ok(0)
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        while self.encoder.pending > 0 {
            self.step(&[]).await?;
        }
        self.output.flush().await
    }
}

impl<W: Write, B: AsRef<[u8]> + AsMut<[u8]>> WriteChain for ChunkedWriter<W, B> {}
