//! QEMU's mps2-an385, with the driver of examples/firmware.

use core::net::Ipv4Addr;

use netloom_firmware::{An385, Frames, Lan9118};
use static_cell::ConstStaticCell;

pub type Device = Lan9118<'static>;
pub type Board = An385;

pub const ADDRESS: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 15);
/// What each socket buffers in each direction.
pub const BUFFER: usize = 1024;
/// The body of `/bulk`, which firmware goes without.
pub const BULK: Option<&[u8]> = None;

pub fn start() -> (Device, &'static Board) {
    static FRAMES: ConstStaticCell<Frames> = ConstStaticCell::new(Frames::EMPTY);
    An385::start();
    (Lan9118::start(FRAMES.take()), &An385)
}

pub fn board() -> &'static Board {
    &An385
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::asm::udf()
}
