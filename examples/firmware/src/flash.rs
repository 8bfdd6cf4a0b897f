//! A partition for updates. This board's flash is RAM, so it is written as that.

use core::ptr;

use embedded_storage_async::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};

const START: usize = 0x10_0000;
const LEN: usize = 512 << 10;

/// 512 KiB behind the program and its provisioned files.
#[derive(Clone, Copy)]
pub struct SpareFlash;

fn place(offset: u32, len: usize) -> Result<*mut u8, NorFlashErrorKind> {
    let fits = (offset as usize)
        .checked_add(len)
        .is_some_and(|end| end <= LEN);
    fits.then(|| (START + offset as usize) as *mut u8)
        .ok_or(NorFlashErrorKind::OutOfBounds)
}

impl ErrorType for SpareFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for SpareFlash {
    const READ_SIZE: usize = 1;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        // SAFETY: the range is in the partition, to which there is no reference.
        unsafe { ptr::copy(place(offset, bytes.len())?, bytes.as_mut_ptr(), bytes.len()) };
        Ok(())
    }

    fn capacity(&self) -> usize {
        LEN
    }
}

impl NorFlash for SpareFlash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 4096;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        let len = to.saturating_sub(from) as usize;
        // SAFETY: as for reading.
        unsafe { place(from, len)?.write_bytes(0xff, len) };
        Ok(())
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        // SAFETY: as for reading.
        unsafe { ptr::copy(bytes.as_ptr(), place(offset, bytes.len())?, bytes.len()) };
        Ok(())
    }
}
