//! The least that serves HTTP: two routes, four connections, static IPv4 and no logs.

#![no_std]
#![no_main]

use core::net::Ipv4Addr;

use netloom::chain::Pool;
use netloom::http::server::{Control, Server};
use netloom::net::Tcp;
use netloom_firmware::{An385, Frames, Jitter, Lan9118, qemu_network};
use netloom_smoltcp::{Listeners, Memory, Stack, UdpSockets};

struct App;

netloom::routes!(impl App {
    GET "/" => async || "hello",
    GET "/add/{a}/{b}" => async |a: i32, b: i32| i64::from(a) + i64::from(b),
});

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MEMORY: Memory<'static, 4, 1024, 1024, UdpSockets<0>, Listeners<1, 12>> =
        Memory::new();
    static mut FRAMES: Frames = Frames::EMPTY;
    static mut ENTROPY: Jitter = Jitter::NEW;
    static POOL: Pool<2560, 2> = Pool::new();
    static CONTROL: Control = Control::new();

    An385::start();
    if let Ok((stack, runner)) = Stack::new(
        MEMORY,
        Lan9118::start(FRAMES),
        &An385,
        ENTROPY,
        qemu_network(),
    ) && let Ok(listener) = stack.listen((Ipv4Addr::UNSPECIFIED, 80).into(), 12)
    {
        runner.block_on(Server::new(App, stack, &POOL, &CONTROL).serve::<4>(listener));
    }
    cortex_m::asm::udf()
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::asm::udf()
}
