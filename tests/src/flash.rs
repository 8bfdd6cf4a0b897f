//! A NOR flash that enforces the rules, and can lose its power.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use embassy_futures::yield_now;
use embedded_storage::nor_flash::{self as blocking, ErrorType, NorFlashErrorKind as Error};
use embedded_storage_async::nor_flash::{NorFlash, ReadNorFlash};

/// A flash with these sizes of a read, a write and an erase. Clones are the same chip.
///
/// It panics at a call that is unaligned or out of bounds, and at a write to a word that has not
/// been erased since it was last written. It starts full of old data. An async erase or write that
/// is dropped leaves rubbish, as a loss of power does.
#[derive(Clone, Debug)]
pub struct Flash<const READ: usize = 1, const WRITE: usize = 4, const ERASE: usize = 1024>(
    Rc<RefCell<Chip>>,
);

#[derive(Debug)]
struct Chip {
    bytes: Vec<u8>,
    writable: Vec<bool>,
    erases: usize,
    /// How many more calls succeed, if the power is to fail.
    power: Option<usize>,
    is_off: bool,
    stuck: Option<usize>,
    random: fastrand::Rng,
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> Flash<READ, WRITE, ERASE> {
    /// A flash of `capacity` bytes.
    pub fn new(capacity: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(capacity as u64);
        Self(Rc::new(RefCell::new(Chip {
            bytes: (0..capacity).map(|_| random.u8(..)).collect(),
            writable: vec![false; capacity],
            erases: 0,
            power: None,
            is_off: false,
            stuck: None,
            random,
        })))
    }

    /// A flash of `capacity` bytes, programmed with `bytes` and otherwise erased.
    pub fn holding(capacity: usize, bytes: &[u8]) -> Self {
        let flash = Self::new(capacity);
        let mut chip = flash.0.borrow_mut();
        chip.bytes.fill(0xff);
        chip.bytes[..bytes.len()].copy_from_slice(bytes);
        chip.writable[bytes.len()..].fill(true);
        drop(chip);
        flash
    }

    /// Whether it starts with `bytes`.
    pub fn holds(&self, bytes: &[u8]) -> bool {
        self.0.borrow().bytes.starts_with(bytes)
    }

    /// How many sectors have been erased.
    pub fn erases(&self) -> usize {
        self.0.borrow().erases
    }

    /// Lets `calls` more calls succeed. The next is left half done, and all fail from then on.
    pub fn cut_power_after(&self, calls: usize) {
        self.0.borrow_mut().power = Some(calls);
    }

    /// Ends that, and says whether the power had failed.
    pub fn restore_power(&self) -> bool {
        let mut chip = self.0.borrow_mut();
        chip.power = None;
        std::mem::take(&mut chip.is_off)
    }

    /// Wears a byte out, so that a write leaves it erased and reports success.
    pub fn wear_out(&self, offset: usize) {
        self.0.borrow_mut().stuck = Some(offset);
    }

    fn begin_erase(&self, from: u32, to: u32) -> Result<Range<usize>, Error> {
        let mut chip = self.0.borrow_mut();
        let range = chip.range("erase", from, (to - from) as usize, ERASE);
        chip.erases += range.len() / ERASE;
        chip.spoil(range)
    }

    fn begin_write(&self, offset: u32, len: usize) -> Result<Range<usize>, Error> {
        let mut chip = self.0.borrow_mut();
        let range = chip.range("write", offset, len, WRITE);
        let is_erased = chip.writable[range.clone()].iter().all(|&it| it);
        assert!(
            is_erased || chip.is_off,
            "a write to {range:?}, which is not erased"
        );
        chip.spoil(range)
    }
}

impl Chip {
    fn range(&self, call: &str, offset: u32, len: usize, unit: usize) -> Range<usize> {
        let range = offset as usize..offset as usize + len;
        let is_aligned = range.start.is_multiple_of(unit) && len.is_multiple_of(unit);
        assert!(is_aligned, "an unaligned {call} of {range:?}");
        assert!(
            range.end <= self.bytes.len(),
            "a {call} of {range:?}, past the end"
        );
        range
    }

    fn draw_power(&mut self) -> Result<(), Error> {
        self.is_off |= self.power == Some(0);
        self.power = self.power.map(|calls| calls.saturating_sub(1));
        if self.is_off {
            Err(Error::Other)
        } else {
            Ok(())
        }
    }

    /// What is being changed is undefined until the change is over.
    fn spoil(&mut self, range: Range<usize>) -> Result<Range<usize>, Error> {
        if !self.is_off {
            self.random.fill(&mut self.bytes[range.clone()]);
            self.writable[range.clone()].fill(false);
        }
        self.draw_power().map(|()| range)
    }

    fn end_erase(&mut self, range: Range<usize>) {
        self.bytes[range.clone()].fill(0xff);
        self.writable[range].fill(true);
    }

    fn end_write(&mut self, range: Range<usize>, bytes: &[u8]) {
        self.bytes[range.clone()].copy_from_slice(bytes);
        if let Some(offset) = self.stuck.filter(|it| range.contains(it)) {
            self.bytes[offset] = 0xff;
        }
    }
}

impl<const R: usize, const W: usize, const E: usize> ErrorType for Flash<R, W, E> {
    type Error = Error;
}

impl<const R: usize, const W: usize, const E: usize> blocking::ReadNorFlash for Flash<R, W, E> {
    const READ_SIZE: usize = R;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        let mut chip = self.0.borrow_mut();
        bytes.copy_from_slice(&chip.bytes[chip.range("read", offset, bytes.len(), R)]);
        chip.draw_power()
    }

    fn capacity(&self) -> usize {
        self.0.borrow().bytes.len()
    }
}

impl<const R: usize, const W: usize, const E: usize> blocking::NorFlash for Flash<R, W, E> {
    const WRITE_SIZE: usize = W;
    const ERASE_SIZE: usize = E;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        let range = self.begin_erase(from, to)?;
        self.0.borrow_mut().end_erase(range);
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error> {
        let range = self.begin_write(offset, bytes.len())?;
        self.0.borrow_mut().end_write(range, bytes);
        Ok(())
    }
}

impl<const R: usize, const W: usize, const E: usize> ReadNorFlash for Flash<R, W, E> {
    const READ_SIZE: usize = R;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        blocking::ReadNorFlash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        blocking::ReadNorFlash::capacity(self)
    }
}

impl<const R: usize, const W: usize, const E: usize> NorFlash for Flash<R, W, E> {
    const WRITE_SIZE: usize = W;
    const ERASE_SIZE: usize = E;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        let range = self.begin_erase(from, to)?;
        yield_now().await;
        self.0.borrow_mut().end_erase(range);
        Ok(())
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error> {
        let range = self.begin_write(offset, bytes.len())?;
        yield_now().await;
        self.0.borrow_mut().end_write(range, bytes);
        Ok(())
    }
}
