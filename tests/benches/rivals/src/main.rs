//! Four connections, `/` and `/add/{a}/{b}`, on whichever stack the features choose.
//!
//! Behind a TAP device there is also `/bulk`.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg_attr(feature = "bare", path = "bare.rs")]
#[cfg_attr(feature = "ours", path = "ours.rs")]
#[cfg_attr(feature = "picoserve", path = "pico.rs")]
#[cfg_attr(feature = "edge-http", path = "edge.rs")]
mod contender;
#[cfg(feature = "embassy")]
mod embassy;
#[allow(dead_code, reason = "each contender uses its own part")]
#[cfg_attr(target_os = "none", path = "board.rs")]
#[cfg_attr(target_os = "linux", path = "tap.rs")]
mod platform;

#[cfg_attr(target_os = "none", cortex_m_rt::entry)]
fn main() -> ! {
    let (device, board) = platform::start();
    contender::run(device, board)
}
