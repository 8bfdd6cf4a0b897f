//! A temporary TAP device, with the kernel at its other end.

use std::net::Ipv4Addr;
use std::sync::OnceLock;

use netloom_smoltcp::tap::{Tap, TapBoard};

pub type Device = Tap;
pub type Board = TapBoard;

pub const ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 168, 69, 2);
/// What each socket buffers in each direction.
pub const BUFFER: usize = 32 * 1024;
/// The body of `/bulk`.
pub const BULK: Option<&[u8]> = Some(&[0; 8 << 20]);

static BOARD: OnceLock<Board> = OnceLock::new();

pub fn start() -> (Device, &'static Board) {
    let tap = Tap::open("bench0").unwrap();
    tap.add_kernel_address([192, 168, 69, 1].into(), 24)
        .unwrap();
    BOARD.get_or_init(|| tap.board());
    println!("{ADDRESS}:80");
    (tap, board())
}

pub fn board() -> &'static Board {
    BOARD.get().unwrap()
}
