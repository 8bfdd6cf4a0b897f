//! As `demo`, but over HTTPS, with two buffers for records among its four sockets.
//!
//! Its chain and its key are [`provisioned`]. This board has no random source, so its
//! connections are not secret: see [`Jitter`].

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use defmt_semihosting as _;
use netloom::chain::Pool;
use netloom::http::server::{Control, Server};
use netloom::net::Tcp;
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Identity, PrivateKey, ServerConfig};
use netloom_app::App;
use netloom_firmware::{An385, Frames, Jitter, Lan9118, provisioned};
use netloom_smoltcp::{Config, Memory, Stack, TimeSource};

const SOCKETS: usize = 4;

defmt::timestamp!("{=u64:us}", An385.uptime().as_micros());

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns each of these into a `&'static mut`.
    static mut MEMORY: Memory<'static, SOCKETS, 2048, 2048> = Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;
    static POOL: Pool<2560, SOCKETS> = Pool::new();
    static RECORDS: Pool<BUFFER_LEN, 2> = Pool::new();
    static CONTROL: Control = Control::new();

    An385::start();
    let device = Lan9118::start(FRAMES);
    let config = Config::new().dhcp();
    let (stack, runner) = defmt::unwrap!(Stack::new(MEMORY, device, &An385, ENTROPY, config));
    let listener = defmt::unwrap!(stack.listen((Ipv4Addr::UNSPECIFIED, 443).into(), 16));

    let key = defmt::unwrap!(PrivateKey::parse(provisioned::LOW.key()));
    let chain = [provisioned::LOW.chain()];
    let mut config = ServerConfig::new(defmt::unwrap!(Identity::new(&chain, &key)));
    if cfg!(feature = "chacha20") {
        config = config.allow_chacha20();
    }
    if cfg!(feature = "x25519") {
        config = config.allow_x25519();
    }
    let tls = defmt::unwrap!(Acceptor::new(config, &RECORDS, stack, Jitter::NEW));
    runner.block_on(stack.configured());
    defmt::info!("serving at port 443 with {} sockets", SOCKETS);

    let server = Server::new(App::new(), stack, &POOL, &CONTROL);
    runner.block_on(server.serve::<SOCKETS>(tls.listener(listener)));
    defmt::panic!("the server stopped");
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    if let Some(place) = info.location() {
        defmt::error!("panic at {=str}:{=u32}", place.file(), place.line());
    }
    loop {
        cortex_m::asm::wfi();
    }
}
