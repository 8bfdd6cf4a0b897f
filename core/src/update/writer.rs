//! Puts a stream of bytes into NOR flash.

use core::fmt;

use embassy_futures::yield_now;
use embedded_io_async::Read;
use embedded_storage_async::nor_flash::{NorFlash, NorFlashError};
use sha2::{Digest, Sha256};

use super::{Error, Expected, Image, Progress};

/// How much is hashed before other tasks get a turn. Reading a chip's own flash never waits.
const HASHED_AT_A_TIME: u32 = 4096;

/// Writes an image to the start of a flash, which is usually a partition.
///
/// It erases each sector as the image reaches it, writes each word once, and reads back all that
/// it writes. An update may be dropped at any point.
pub struct Writer<'b, F> {
    flash: F,
    /// Whole words on their way to the flash, and then as many on their way back.
    buffer: &'b mut [u8],
    pub(super) expected: Expected,
    total: Option<u32>,
    place: Place,
}

/// How far the image has come.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The bytes that are in flash.
    written: u32,
    /// The bytes after those that wait in the buffer.
    waiting: usize,
    /// The end of the last sector that was erased.
    erased: u32,
}

impl<'b, F: NorFlash> Writer<'b, F> {
    /// The least that can be both written and read.
    const WORD: usize = {
        let mut word = F::WRITE_SIZE;
        while !word.is_multiple_of(F::READ_SIZE) {
            word += F::WRITE_SIZE;
        }
        assert!(
            F::ERASE_SIZE.is_multiple_of(word),
            "a sector must be whole words"
        );
        word
    };
    const SECTOR: u32 = F::ERASE_SIZE as u32;

    /// A writer that has not touched the flash yet.
    ///
    /// Half of `buffer` is written at a time, so twice the flash's page is quickest. If the driver
    /// needs its data aligned in memory, align the buffer.
    pub fn new(flash: F, buffer: &'b mut [u8], expected: Expected) -> Self {
        let pairs = buffer.len().min(u32::MAX as usize) / (2 * Self::WORD);
        Self {
            flash,
            buffer: &mut buffer[..pairs * 2 * Self::WORD],
            expected,
            total: None,
            place: Place::default(),
        }
    }

    /// Writes all that `source` yields, from the start of the flash, and checks it.
    ///
    /// `progress` is called after each write.
    pub async fn receive<R: Read>(
        &mut self,
        mut source: R,
        mut progress: impl FnMut(Progress),
    ) -> Result<Image, Error<R::Error>> {
        self.announce(None)?;
        self.go_back(0);
        self.append(&mut source, &mut progress).await?;
        self.finish(&mut progress).await
    }

    /// Notes the length that the source has announced, unless no such image will do.
    pub(super) fn announce<E>(&mut self, length: Option<u64>) -> Result<(), Error<E>> {
        if self.buffer.is_empty() {
            let needed = 2 * Self::WORD;
            return Err(Error::BufferTooSmall { needed });
        }
        let limit = self.limit();
        let fitting = |length: Option<u64>| match length {
            Some(0) => Err(Error::Empty),
            Some(length) if length > limit.into() => Err(Error::TooLarge { limit }),
            _ => Ok(length.map(|it| it as u32)),
        };
        self.total = match (fitting(length)?, fitting(self.expected.length)?) {
            (Some(length), Some(expected)) if length < expected => {
                return Err(Error::Short { length, expected });
            }
            (Some(length), Some(expected)) if length > expected => {
                return Err(Error::Long { expected });
            }
            (length, expected) => length.or(expected),
        };
        Ok(())
    }

    /// The offset of the next byte that is needed.
    pub(super) fn position(&self) -> u32 {
        self.place.written + self.place.waiting as u32
    }

    pub(super) fn progress(&self) -> Progress {
        Progress {
            written: self.place.written,
            total: self.total,
        }
    }

    /// Keeps only the whole sectors before `offset`, since words after it may be half written.
    pub(super) fn go_back(&mut self, offset: u32) {
        let start = offset.min(self.limit()) / Self::SECTOR * Self::SECTOR;
        self.place = Place {
            written: start,
            waiting: 0,
            erased: start,
        };
    }

    /// Takes what `source` yields, up to its end.
    pub(super) async fn append<R: Read>(
        &mut self,
        source: &mut R,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<(), Error<R::Error>> {
        let (half, limit) = (self.buffer.len() / 2, self.limit());
        loop {
            let room = &mut self.buffer[self.place.waiting..half];
            let count = source.read(room).await.map_err(Error::Source)?;
            let end = u64::from(self.position()) + count as u64;
            match self.total {
                _ if count == 0 => return Ok(()),
                Some(expected) if end > expected.into() => return Err(Error::Long { expected }),
                _ if end > limit.into() => return Err(Error::TooLarge { limit }),
                _ => self.place.waiting += count,
            }
            if self.place.waiting == half {
                self.store().await?;
                progress(self.progress());
            }
        }
    }

    /// Writes the rest, and checks the whole. After the check, the next image starts afresh.
    pub(super) async fn finish<E>(
        &mut self,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Image, Error<E>> {
        let length = self.position();
        match self.total {
            _ if length == 0 => return Err(Error::Empty),
            Some(expected) if length < expected => return Err(Error::Short { length, expected }),
            _ => {}
        }
        if self.place.waiting > 0 {
            self.store().await?;
            progress(self.progress());
        }
        // Nothing can follow a padded word, should this be dropped or fail.
        self.go_back(length);
        let sha256 = self.hash(length).await?;
        self.go_back(0);
        match self.expected.sha256 {
            Some(expected) if expected != sha256 => Err(Error::Mismatch),
            _ => Ok(Image { length, sha256 }),
        }
    }

    fn limit(&self) -> u32 {
        let capacity = u32::try_from(self.flash.capacity()).unwrap_or(u32::MAX);
        (capacity / Self::SECTOR * Self::SECTOR).min(self.expected.max_length)
    }

    /// Moves the bytes that wait into the flash.
    async fn store<E>(&mut self) -> Result<(), Error<E>> {
        let Place {
            written,
            waiting,
            mut erased,
        } = self.place;
        // Until this succeeds, the sector cannot be trusted.
        self.go_back(written);

        let padded = waiting.next_multiple_of(Self::WORD);
        let (out, back) = self.buffer.split_at_mut(self.buffer.len() / 2);
        let (out, back) = (&mut out[..padded], &mut back[..padded]);
        out[waiting..].fill(0xff);
        while erased < written + padded as u32 {
            let end = erased + Self::SECTOR;
            self.flash.erase(erased, end).await.map_err(failed)?;
            erased = end;
        }
        self.flash.write(written, out).await.map_err(failed)?;
        self.flash.read(written, back).await.map_err(failed)?;
        if let Some(index) = out.iter().zip(back).position(|(out, back)| out != back) {
            let offset = written + index as u32;
            return Err(Error::NotStored { offset });
        }
        self.place = Place {
            written: written + waiting as u32,
            waiting: 0,
            erased,
        };
        Ok(())
    }

    /// The SHA-256 of what the bootloader will find, whichever run wrote it.
    async fn hash<E>(&mut self, length: u32) -> Result<[u8; 32], Error<E>> {
        let (mut hash, mut offset) = (Sha256::new(), 0);
        while offset < length {
            let count = (length - offset).min(self.buffer.len() as u32);
            let words = &mut self.buffer[..(count as usize).next_multiple_of(Self::WORD)];
            self.flash.read(offset, words).await.map_err(failed)?;
            hash.update(&words[..count as usize]);
            offset += count;
            if offset % HASHED_AT_A_TIME < count {
                yield_now().await;
            }
        }
        Ok(hash.finalize().into())
    }
}

fn failed<E>(error: impl NorFlashError) -> Error<E> {
    Error::Flash(error.kind())
}

impl<F> fmt::Debug for Writer<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer")
            .field("expected", &self.expected)
            .field("written", &self.place.written)
            .finish_non_exhaustive()
    }
}
