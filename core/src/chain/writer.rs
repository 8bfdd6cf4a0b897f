//! Writing bytes and formatted text to the end of a chain.

#![forbid(unsafe_code)]

use core::fmt;

use super::copy::{extend, push_blocks};
use super::message::{List, keep_front};
use super::{Chain, ChainView, Error, Local, Source};

/// Copies what is written to the end of a chain, taking blocks as they are needed.
///
/// It is a `core::fmt`, embedded-io and `std::io` writer. Each write is taken whole or
/// not at all, and never waits for a block.
///
/// ```
/// let pool = netloom::chain::LocalPool::<8, 2>::new();
/// let mut chain: netloom::chain::Chain = Default::default();
/// write!(chain.writer(&pool), "{:>10}", 42)?;
/// assert!(write!(chain.writer(&pool), "{:>10}", 43).is_err());
/// assert_eq!(chain, "        42");
/// # Ok::<(), netloom::chain::Error>(())
/// ```
pub struct Writer<'c, 'p, M = Local> {
    list: &'c mut List<'p, M>,
    pool: Source<'p, M>,
    headroom: usize,
}

impl<'p, const N: usize, M> Chain<'p, N, M> {
    /// A writer to the end of this chain, with blocks from `pool`.
    #[inline]
    pub fn writer(&mut self, pool: impl Into<Source<'p, M>>) -> Writer<'_, 'p, M> {
        Writer {
            list: &mut self.segments,
            pool: pool.into(),
            headroom: 0,
        }
    }
}

impl<M> Writer<'_, '_, M> {
    /// If the chain is empty, leaves `bytes` free before its first byte, for headers.
    ///
    /// Writing fails with [`Error::NoRoom`] unless that is less than a block.
    #[must_use]
    pub fn with_headroom(mut self, bytes: usize) -> Self {
        self.headroom = bytes;
        self
    }

    /// Copies `bytes` to the end of the chain.
    #[inline]
    pub fn write_slice(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if self.list.is_empty() {
            push_blocks(self.list, self.pool, self.headroom, bytes)
        } else {
            extend(self.list, self.pool, bytes)
        }
    }

    /// Writes all of the text or none. With this, `write!` needs no trait and names its error.
    pub fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> Result<(), Error> {
        struct Sink<F>(F);

        impl<F: FnMut(&str) -> fmt::Result> fmt::Write for Sink<F> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.0(text)
            }
        }

        let before = ChainView::new(self.list).len();
        let mut result = Ok(());
        let mut sink = Sink(|piece: &str| {
            result = result.and_then(|()| self.write_slice(piece.as_bytes()));
            result.or(Err(fmt::Error))
        });
        let formatted = fmt::write(&mut sink, text).or(Err(Error::Format));
        result
            .and(formatted)
            .inspect_err(|_| keep_front(self.list, before))
    }
}

impl<M> fmt::Write for Writer<'_, '_, M> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.write_slice(text.as_bytes()).or(Err(fmt::Error))
    }

    fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> fmt::Result {
        Writer::write_fmt(self, text).or(Err(fmt::Error))
    }
}

impl<M> embedded_io::ErrorType for Writer<'_, '_, M> {
    type Error = Error;
}

impl<M> embedded_io::Write for Writer<'_, '_, M> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        self.write_slice(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

impl<M> embedded_io_async::Write for Writer<'_, '_, M> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Error> {
        embedded_io::Write::write(self, bytes)
    }

    async fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

#[cfg(feature = "std")]
impl<M> std::io::Write for Writer<'_, '_, M> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        Ok(embedded_io::Write::write(self, bytes)?)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl<M> fmt::Debug for Writer<'_, '_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chain = ChainView::new(self.list);
        f.debug_tuple("Writer").field(&chain).finish()
    }
}

#[cfg(feature = "defmt")]
impl<M> defmt::Format for Writer<'_, '_, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Writer({})", ChainView::new(self.list));
    }
}
