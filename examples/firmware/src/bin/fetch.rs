//! Sets the wall clock by SNTP and downloads a file, both by name, with one TCP and one UDP socket.
//!
//! It asks the DNS server at 10.0.2.2, which in QEMU's network is the host's loopback.

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use defmt_semihosting as _;
use netloom::chain::Pool;
use netloom::http::client::Client;
use netloom_firmware::fetching::{download, set_clock};
use netloom_firmware::{An385, Frames, Jitter, Lan9118, halt, qemu_network};
use netloom_smoltcp::{Listeners, Memory, Stack, TimeSource, UdpSockets};

const URL: &str = "http://updates.test/latest";

defmt::timestamp!("{=u64:us}", An385.uptime().as_micros());

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`.
    static mut MEMORY: Memory<'static, 1, 4096, 1024, UdpSockets<1>, Listeners<0, 0>> =
        Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;
    static POOL: Pool<2048, 1> = Pool::new();

    An385::start();
    let device = Lan9118::start(FRAMES);
    let config = qemu_network().dns_server(Ipv4Addr::new(10, 0, 2, 2));
    let (stack, runner) = defmt::unwrap!(Stack::new(MEMORY, device, &An385, ENTROPY, config));

    let dialer = stack.dialer();
    runner.block_on(async {
        set_clock(stack, dialer.resolver()).await;
        if let Err(error) = download(&Client::new(&dialer, &POOL), URL).await {
            defmt::error!("the download failed: {}", error);
        }
        stack.drained().await;
    });
    halt()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    defmt::error!("panic");
    halt()
}
