//! As `fetch`, but over HTTPS, verified by a root certificate and the time from SNTP.
//!
//! Its root, and with the feature `client-certificate` its own chain and key, are [`provisioned`].
//! The server's chain must be on P-256, unless a feature allows more. This board has no random
//! source, so its connections are not secret: see [`Jitter`].

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use defmt_semihosting as _;
use netloom::chain::Pool;
use netloom::http::client::{Client, EmbeddedTlsConnector};
use netloom::tls::embedded::{BUFFER_LEN, Config, Identity, PrivateKey};
use netloom_firmware::fetching::{download, set_clock};
use netloom_firmware::{
    An385, Frames, Jitter, Lan9118, halt, provisioned, qemu_network, stack_used,
};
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
    let (roots, chain) = ([provisioned::LOW.roots()], [provisioned::LOW.chain()]);
    let key;
    let mut trust = Config::trusting(&roots);
    if cfg!(feature = "chacha20") {
        trust = trust.allow_chacha20();
    }
    if cfg!(feature = "p384") {
        trust = trust.allow_p384();
    }
    if cfg!(feature = "rsa") {
        trust = trust.allow_rsa();
    }
    if cfg!(feature = "x25519") {
        trust = trust.allow_x25519();
    }
    if cfg!(feature = "client-certificate") {
        key = defmt::unwrap!(PrivateKey::parse(provisioned::LOW.key()));
        trust = trust.identity(defmt::unwrap!(Identity::new(&chain, &key)));
    }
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

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    defmt::error!("panic");
    halt()
}
