//! netloom, set up as `minimal` in examples/firmware is.

use netloom::chain::Pool;
use netloom::http::server::{Control, Server};
use netloom::net::Tcp;
use netloom_smoltcp::{Config, Listeners, Memory, Stack, UdpSockets};

use crate::platform::{ADDRESS, BUFFER, Board, Device};

#[path = "extra.rs"]
mod extra;

struct App;

macro_rules! app {
    ($($pattern:literal $factor:literal)*) => {
        netloom::routes!(impl App {
            GET "/" => async || "hello",
            GET "/add/{a}/{b}" => async |a: i32, b: i32| i64::from(a) + i64::from(b),
            $(GET $pattern => async |n: i32| i64::from(n) * $factor,)*
            NEST "/" => extra::Extra,
        });
    };
}

#[cfg(not(feature = "more-routes"))]
app!();
#[cfg(feature = "more-routes")]
app!(
    "/a/{n}" 2 "/b/{n}" 3 "/c/{n}" 4 "/d/{n}" 5 "/e/{n}" 6 "/f/{n}" 7 "/g/{n}" 8 "/h/{n}" 9
    "/i/{n}" 10 "/j/{n}" 11 "/k/{n}" 12 "/l/{n}" 13 "/m/{n}" 14 "/n/{n}" 15 "/o/{n}" 16 "/p/{n}" 17
);

pub fn run(device: Device, board: &'static Board) -> ! {
    static POOL: Pool<2560, 2> = Pool::new();
    static CONTROL: Control = Control::new();
    let mut memory = Memory::<4, BUFFER, BUFFER, UdpSockets<0>, Listeners<1, 12>>::new();
    let mut entropy = |bytes: &mut [u8]| bytes.fill(7);
    let config = Config::new().address(ADDRESS, 24);
    let (stack, runner) = Stack::new(&mut memory, device, board, &mut entropy, config).unwrap();
    let listener = stack.listen((ADDRESS, 80).into(), 12).unwrap();
    runner.block_on(Server::new(App, stack, &POOL, &CONTROL).serve::<4>(listener));
    unreachable!()
}
