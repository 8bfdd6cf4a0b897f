//! Memory-mapped registers.

/// The address of one of the board's 32-bit registers, none of which can reach memory.
#[derive(Clone, Copy)]
pub(crate) struct Register(pub(crate) usize);

impl Register {
    pub(crate) fn read(self) -> u32 {
        // SAFETY: every value of this type is a constant from the board's manual.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    pub(crate) fn write(self, value: u32) {
        // SAFETY: as above, and neither the timers nor the LAN9118 do DMA.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }
}
