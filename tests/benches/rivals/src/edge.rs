//! edge-http on embassy-net, with 16 headers.

use core::fmt::{Debug, Display, Write as _};

use edge_http::io::Error;
use edge_http::io::server::{Connection, Handler, Server};
use edge_nal::TcpBind;
use edge_nal_embassy::{Tcp, TcpBuffers};
use embedded_io_async::{Read, Write};

use crate::platform::{ADDRESS, BUFFER, Board, Device};

pub fn run(device: Device, board: &'static Board) -> ! {
    crate::embassy::run(device, board, |spawner, stack| {
        spawner.spawn(web(stack).unwrap())
    })
}

#[embassy_executor::task]
async fn web(stack: embassy_net::Stack<'static>) {
    let buffers = TcpBuffers::<4, BUFFER, BUFFER>::new();
    let tcp = Tcp::new(stack, &buffers);
    let mut server = Server::<4, 2048, 16>::new();
    if let Ok(acceptor) = tcp.bind((ADDRESS, 80).into()).await {
        let _ = server.run(None, acceptor, App).await;
    }
}

struct App;

impl Handler for App {
    type Error<E: Debug> = Error<E>;

    async fn handle<T: Read + Write, const N: usize>(
        &self,
        _: impl Display + Copy,
        connection: &mut Connection<'_, T, N>,
    ) -> Result<(), Error<T::Error>> {
        let path = connection.headers()?.path;
        let sum = || {
            let (a, b) = path.strip_prefix("/add/")?.split_once('/')?;
            Some(i64::from(a.parse::<i32>().ok()?) + i64::from(b.parse::<i32>().ok()?))
        };
        let mut text = heapless::String::<20>::new();
        let found = match sum() {
            Some(sum) => write!(text, "{sum}").is_ok(),
            None => path == "/" && text.push_str("hello").is_ok(),
        };
        let status = if found { 200 } else { 404 };
        connection
            .initiate_response(status, None, &[("Content-Type", "text/plain")])
            .await?;
        connection.write_all(text.as_bytes()).await
    }
}
