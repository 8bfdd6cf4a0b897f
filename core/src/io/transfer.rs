//! Moving a whole chain or stream into a writer.

use embedded_io_async::{BufRead, ErrorType, Write};

use super::{CopyError, Error};
use crate::chain::Gather;

/// A writer that takes chains, in one vectored operation if it can.
///
/// Every [`Stream`](crate::net::Stream) and its sending half are vectored. For another
/// writer, an empty `impl` or the wrapper [`Plain`] writes a segment at a time.
///
/// ```
/// use netloom::chain::Chain;
/// use netloom::io::{Plain, WriteChain};
///
/// # embassy_futures::block_on(async {
/// let mut reply = Chain::<2>::from("200 ");
/// reply.append("OK")?;
///
/// let mut wire = [0; 6];
/// Plain(&mut wire[..]).write_chain(&mut reply).await?;
/// assert_eq!((&wire, reply.len()), (b"200 OK", 0));
/// # Ok::<(), Box<dyn core::error::Error>>(()) }).unwrap();
/// ```
pub trait WriteChain: Write {
    /// Writes from the front of `parts`, taken as one run of bytes, and returns how many it took.
    async fn write_parts(&mut self, parts: &[&[u8]]) -> Result<usize, Self::Error> {
        match parts.iter().find(|part| !part.is_empty()) {
            Some(part) => self.write(part).await,
            None => Ok(0),
        }
    }

    /// Writes all of a chain, queue or cursor, removing bytes from it as they are taken.
    ///
    /// After a failure or cancellation, `data` is just what was not written. To keep a
    /// chain, pass its [`cursor`](crate::chain::ChainView::cursor).
    ///
    /// # Panics
    ///
    /// Like `write_all`, if the writer breaks embedded-io's rule never to take zero bytes.
    async fn write_chain(&mut self, data: &mut impl Gather) -> Result<(), Self::Error> {
        loop {
            let mut parts = [&[][..]; 8];
            let parts = data.gather(&mut parts);
            if parts.is_empty() {
                return Ok(());
            }
            let count = self.write_parts(parts).await?;
            assert!(count > 0, "write() returned Ok(0)");
            data.mark_taken(count);
        }
    }
}

/// Gives any writer [`WriteChain`], a segment at a time.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Plain<W>(pub W);

impl<W: ErrorType> ErrorType for Plain<W> {
    type Error = W::Error;
}

impl<W: Write> Write for Plain<W> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, W::Error> {
        self.0.write(bytes).await
    }

    async fn flush(&mut self) -> Result<(), W::Error> {
        self.0.flush().await
    }
}

impl<W: Write> WriteChain for Plain<W> {}

/// Copies `reader` to its end into `writer`, and returns the number of bytes. It does not flush.
///
/// A byte is consumed only once it is written, so after a failure or cancellation another
/// call goes on from there.
///
/// ```
/// let (mut input, mut output) = (&b"data"[..], [0; 8]);
/// let copied = embassy_futures::block_on(netloom::io::copy(&mut input, &mut &mut output[..]));
/// assert_eq!((copied, &output[..4]), (Ok(4), &b"data"[..]));
/// ```
pub async fn copy<R: BufRead + ?Sized, W: Write + ?Sized>(
    reader: &mut R,
    writer: &mut W,
) -> Result<u64, CopyError<R::Error, W::Error>> {
    let mut total = 0;
    while let bytes @ [_, ..] = reader.fill_buf().await.map_err(CopyError::Read)? {
        let count = write_some(writer, bytes).await.map_err(CopyError::Write)?;
        reader.consume(count);
        total += count as u64;
    }
    Ok(total)
}

/// Writes at least one of `bytes`, which are not empty.
pub(super) async fn write_some<W: Write + ?Sized>(
    writer: &mut W,
    bytes: &[u8],
) -> Result<usize, Error<W::Error>> {
    match writer.write(bytes).await? {
        0 => Err(Error::WriteZero),
        count => Ok(count.min(bytes.len())),
    }
}
