//! netloom's port to the mps2-an385 board: a clock, a sleep, entropy and an Ethernet driver.

#![no_std]

mod board;
#[cfg(feature = "embassy")]
pub mod embassy;
#[cfg(feature = "fetch")]
pub mod fetching;
#[cfg(feature = "sensor")]
mod flash;
mod lan9118;
pub mod provisioned;
mod register;

use core::net::Ipv4Addr;

use netloom_smoltcp::Config;

pub use board::{An385, Jitter, stack_used};
#[cfg(feature = "sensor")]
pub use flash::SpareFlash;
pub use lan9118::{Frames, Lan9118};

/// The address and the router that QEMU's user networking expects.
pub fn qemu_network() -> Config {
    Config::new()
        .address(Ipv4Addr::new(10, 0, 2, 15), 24)
        .gateway(Ipv4Addr::new(10, 0, 2, 2))
}

/// Sleeps for ever.
pub fn halt() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}
