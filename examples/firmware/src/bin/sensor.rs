//! The sensor on embassy-executor. Its certificate, its key and its broker's roots are [`provisioned`].
//!
//! This board has no random source, so its connections are not secret: see [`Jitter`].

#![no_std]
#![no_main]

use defmt::unwrap;
use defmt_semihosting as _;
use netloom::net::{Clock, EmbassyClock};
use netloom::tls::embedded::{Identity, PrivateKey};
use netloom_firmware::{
    Frames, Jitter, Lan9118, SpareFlash, embassy, halt, provisioned, stack_used,
};
use netloom_sensor::{Unit, Wired};
use netloom_smoltcp::{Config, EmbassyDevice, Listeners, Memory, Runner, Stack, UdpSockets};

defmt::timestamp!("{=u64:us}", EmbassyClock.now().as_micros());

#[embassy_executor::task]
async fn network(runner: Runner<'static, EmbassyDevice<Lan9118<'static>>, EmbassyClock>) -> ! {
    runner.run().await
}

#[embassy_executor::task]
async fn sensor(stack: Stack<'static>) -> ! {
    let files = provisioned::HIGH;
    let (key, chain) = (unwrap!(PrivateKey::parse(files.key())), [files.chain()]);
    let unit = Unit {
        serial: "unit-1",
        password: "label",
        version: env!("CARGO_PKG_VERSION"),
        identity: unwrap!(Identity::new(&chain, &key)),
        roots: &[files.roots()],
        time_server: "time.test",
    };
    let board = Wired::new(stack, SpareFlash);
    defmt::info!("the sensor runs");
    // A product would reset here, for its bootloader.
    while netloom_sensor::run(stack, stack.resolver(), &board, &unit)
        .await
        .is_ok()
    {
        let length = board.installed.get().map_or(0, |image| image.length);
        defmt::info!(
            "the stack has used {} bytes; installed {} bytes",
            stack_used(),
            length
        );
    }
    defmt::panic!("the sensor cannot run")
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MEMORY: Memory<'static, 6, 2048, 2048, UdpSockets<4>, Listeners<2, 16>> =
        Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;

    embassy::run(|spawner| {
        let device = EmbassyDevice::new(Lan9118::start(FRAMES));
        let (stack, runner) = unwrap!(Stack::new(
            MEMORY,
            device,
            &EmbassyClock,
            ENTROPY,
            Config::new()
        ));
        spawner.spawn(unwrap!(network(runner)));
        spawner.spawn(unwrap!(sensor(stack)));
    })
}

#[cortex_m_rt::exception]
unsafe fn DefaultHandler(irq: i16) {
    embassy::interrupt(irq, drop);
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    defmt::error!("panic");
    halt()
}
