//! The demo application on embassy-executor, beside a line protocol and a console.
//!
//! What is typed at the UART comes out of `/console` as server-sent events.

#![no_std]
#![no_main]

mod console;
#[path = "../../../../demo/examples/lines/protocol.rs"]
mod protocol;

use core::net::Ipv4Addr;

use defmt::unwrap;
use defmt_semihosting as _;
use netloom::chain::Pool;
use netloom::http::server::{Control, Server};
use netloom::net::{Clock, EmbassyClock, Tcp, TcpListener as _};
use netloom_app::App;
use netloom_firmware::{Frames, Jitter, Lan9118, embassy, halt, qemu_network};
use netloom_smoltcp::{EmbassyDevice, Memory, Runner, Stack, TcpListener};

const SOCKETS: usize = 4;

defmt::timestamp!("{=u64:us}", EmbassyClock.now().as_micros());

struct Site {
    app: App,
}

netloom::routes!(impl Site as site {
    GET "/console" => async || &console::EVENTS,
    NEST "/" => &site.app,
});

#[embassy_executor::task]
async fn network(runner: Runner<'static, EmbassyDevice<Lan9118<'static>>, EmbassyClock>) -> ! {
    runner.run().await
}

#[embassy_executor::task]
async fn web(site: Site, listener: TcpListener<'static>) {
    static POOL: Pool<2560, SOCKETS> = Pool::new();
    static CONTROL: Control = Control::new();
    Server::new(site, EmbassyClock, &POOL, &CONTROL)
        .serve::<SOCKETS>(listener)
        .await;
}

#[embassy_executor::task]
async fn lines(mut listener: TcpListener<'static>) {
    let serve = async |stream, _peer| protocol::serve(stream).await;
    listener
        .accept_each::<1, _>(serve, |error, _peer| defmt::warn!("{}", error))
        .await;
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MEMORY: Memory<'static, SOCKETS, 2048, 2048> = Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;

    embassy::run(|spawner| {
        let device = EmbassyDevice::new(Lan9118::start(FRAMES));
        let (stack, runner) = unwrap!(Stack::new(
            MEMORY,
            device,
            &EmbassyClock,
            ENTROPY,
            qemu_network()
        ));
        let listen =
            |port, backlog| unwrap!(stack.listen((Ipv4Addr::UNSPECIFIED, port).into(), backlog));
        spawner.spawn(unwrap!(network(runner)));
        spawner.spawn(unwrap!(web(Site { app: App::new() }, listen(80, 14))));
        spawner.spawn(unwrap!(lines(listen(7000, 2))));
        spawner.spawn(unwrap!(console::publish()));
        defmt::info!("serving at ports 80 and 7000");
    })
}

#[cortex_m_rt::exception]
unsafe fn DefaultHandler(irq: i16) {
    embassy::interrupt(irq, console::on_byte);
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    if let Some(place) = info.location() {
        defmt::error!("panic at {=str}:{=u32}", place.file(), place.line());
    }
    halt()
}
