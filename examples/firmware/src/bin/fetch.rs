//! Sets the wall clock by SNTP and downloads a file, both by name, with one TCP and one UDP socket.
//!
//! It asks the DNS server at 10.0.2.2, which in QEMU's network is the host's loopback.

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use defmt_semihosting as _;
use netloom::addr::DomainName;
use netloom::chain::Pool;
use netloom::dns::{Family, Resolve};
use netloom::http::client::{Client, Connector, Error};
use netloom::net::Clock;
use netloom::sntp;
use netloom::time::LeapSeconds;
use netloom_firmware::{An385, Frames, Jitter, Lan9118, halt, qemu_network};
use netloom_smoltcp::{Memory, Stack, TimeSource};

const TIME_SERVER: &str = "time.test";
const URL: &str = "http://updates.test/latest";

defmt::timestamp!("{=u64:us}", An385.uptime().as_micros());

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`.
    static mut MEMORY: Memory<'static, 1, 4096, 1024, 1, 0, 0> = Memory::new();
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
        if let Err(error) = download(&Client::new(&dialer, &POOL)).await {
            defmt::error!("the download failed: {}", error);
        }
        stack.drained().await;
    });
    halt()
}

async fn set_clock(stack: Stack<'_>, resolver: &impl Resolve) {
    let name = defmt::unwrap!(DomainName::parse(TIME_SERVER));
    let server = match resolver.resolve(name, Family::Ipv4).await {
        Ok(addresses) => (addresses[0], sntp::PORT).into(),
        Err(error) => return defmt::error!("cannot resolve {}: {}", name, error),
    };
    match sntp::Client::new(stack, server).query().await {
        Ok(sample) => {
            stack.set_unix_time(sample.unix_time(stack.now()));
            let tai = sample.tai(stack.now(), LeapSeconds::BUILT_IN);
            let unix = stack.unix_time().unwrap_or_default().as_secs();
            defmt::info!("the time is {}, Unix time {}", tai, unix);
        }
        Err(error) => defmt::error!("cannot get the time: {}", error),
    }
}

async fn download(client: &Client<'_, impl Connector>) -> Result<(), Error> {
    let mut response = client.get(URL).send().await?.success()?;
    let (mut length, mut hash) = (0, 0x811c_9dc5_u32);
    while let Some(piece) = response.next().await? {
        length += piece.len();
        for &byte in piece {
            hash = (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        }
    }
    defmt::info!(
        "{=str}: {} bytes, FNV-1a {=u32:08x}",
        response.url(),
        length,
        hash
    );
    Ok(())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    defmt::error!("panic");
    halt()
}
