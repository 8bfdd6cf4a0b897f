//! As `fetch`, but over HTTPS, verified by a root certificate and the time from SNTP.
//!
//! The chain must be on P-256. Its root is provisioned apart from the program, in DER at the
//! flash address 0x40000. In QEMU that is `-device loader,file=root.der,addr=0x40000`. This board
//! has no random source, so its connections are not secret: see [`Jitter`].

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use defmt_semihosting as _;
use netloom::chain::Pool;
use netloom::http::client::{Client, EmbeddedTlsConnector};
use netloom::tls::embedded::{BUFFER_LEN, Config};
use netloom_firmware::fetching::{download, set_clock};
use netloom_firmware::{An385, Frames, Jitter, Lan9118, halt, qemu_network};
use netloom_smoltcp::{Listeners, Memory, Stack, TimeSource, UdpSockets};

const URL: &str = "https://updates.test/image";

defmt::timestamp!("{=u64:us}", An385.uptime().as_micros());

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`.
    static mut MEMORY: Memory<'static, 1, 4096, 1024, UdpSockets<1>, Listeners<0, 0>> =
        Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;
    static POOL: Pool<2048, 1> = Pool::new();
    static RECORDS: Pool<BUFFER_LEN, 1> = Pool::new();

    An385::start();
    let device = Lan9118::start(FRAMES);
    let config = qemu_network().dns_server(Ipv4Addr::new(10, 0, 2, 2));
    let (stack, runner) = defmt::unwrap!(Stack::new(MEMORY, device, &An385, ENTROPY, config));

    let dialer = stack.dialer();
    let roots = [provisioned_root()];
    let trust = Config::trusting(&roots);
    let connector = EmbeddedTlsConnector::new(&dialer, trust, &RECORDS, Jitter::NEW);
    runner.block_on(async {
        set_clock(stack, dialer.resolver()).await;
        if let Err(error) = download(&Client::new(&connector, &POOL), URL).await {
            defmt::error!("the download failed: {}", error);
        }
        stack.drained().await;
    });
    defmt::info!("the stack has used {} bytes", stack_used());
    halt()
}

fn provisioned_root() -> &'static [u8] {
    // SAFETY: the board has flash there, beyond what the program is linked into, and nothing writes it.
    let page = unsafe { &*(0x4_0000 as *const [u8; 4096]) };
    match *page {
        [0x30, 0x82, high, low, ..] => page.get(..4 + usize::from(u16::from_be_bytes([high, low]))),
        _ => None,
    }
    .unwrap_or_default()
}

/// QEMU starts with RAM zeroed, so the lowest word above the statics that is not zero marks the peak.
fn stack_used() -> usize {
    const TOP: usize = 0x2002_0000;
    let mut words = (cortex_m_rt::heap_start() as usize..TOP).step_by(4);
    // SAFETY: the addresses are aligned and in RAM, and the search stops at the first frame.
    let lowest = words.find(|&at| unsafe { (at as *const u32).read_volatile() } != 0);
    TOP - lowest.unwrap_or(TOP)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    defmt::error!("panic");
    halt()
}
