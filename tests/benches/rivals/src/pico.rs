//! picoserve on embassy-net.

use picoserve::routing::{get, parse_path_segment};
use picoserve::{Config, Router, Server};

use crate::platform::{BUFFER, Board, Device};

pub fn run(device: Device, board: &'static Board) -> ! {
    crate::embassy::run(device, board, |spawner, stack| {
        (0..4).for_each(|id| spawner.spawn(web(id, stack).unwrap()))
    })
}

/// A number as text, by picoserve's own formatting writer.
fn number(value: i64) -> impl picoserve::response::IntoResponse {
    picoserve::response::DebugValue(value)
}

#[embassy_executor::task(pool_size = 4)]
async fn web(id: u8, stack: embassy_net::Stack<'static>) {
    static CONFIG: Config = Config::const_default().keep_connection_alive();
    let add = (
        "/add",
        parse_path_segment::<i32>(),
        parse_path_segment::<i32>(),
    );
    let router = Router::new().route("/", get(async || "hello")).route(
        add,
        get(async |(a, b): (i32, i32)| number(i64::from(a) + i64::from(b))),
    );
    #[cfg(target_os = "linux")]
    let router = router.route("/bulk", get(async || crate::platform::BULK.unwrap()));
    #[cfg(feature = "more-routes")]
    macro_rules! more {
        ($($path:literal $factor:literal)*) => {
            router$(.route(($path, parse_path_segment::<i32>()), get(async |n: i32| number(i64::from(n) * $factor))))*
        };
    }
    #[cfg(feature = "more-routes")]
    let router = more!(
        "/a" 2 "/b" 3 "/c" 4 "/d" 5 "/e" 6 "/f" 7 "/g" 8 "/h" 9
        "/i" 10 "/j" 11 "/k" 12 "/l" 13 "/m" 14 "/n" 15 "/o" 16 "/p" 17
    );
    let (mut rx, mut tx, mut http) = ([0; BUFFER], [0; BUFFER], [0; 2048]);
    loop {
        Server::new(&router, &CONFIG, &mut http)
            .listen_and_serve(id, stack, 80, &mut rx, &mut tx)
            .await;
    }
}
