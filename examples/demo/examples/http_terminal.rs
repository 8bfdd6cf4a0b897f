//! The HTTP server on a pseudo-terminal, as it would run on a UART. It prints the terminal's path.
//!
//! ```sh
//! cargo run --example serial /dev/pts/N 127.0.0.1:7000 &
//! curl http://127.0.0.1:7000/add/19/23
//! ```

use netloom::chain::LocalPool;
use netloom::http::server::{Control, Server};
use netloom::net::{Stream, relay};
use netloom_app::App;
use netloom_std::{Descriptor, Os, block_on};
use nix::sys::termios::{self, SetArg};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pty = nix::pty::openpty(None, None)?;
    let mut settings = termios::tcgetattr(&pty.slave)?;
    termios::cfmakeraw(&mut settings);
    termios::tcsetattr(&pty.slave, SetArg::TCSANOW, &settings)?;
    println!(
        "listening on {}",
        nix::unistd::ttyname(&pty.slave)?.display()
    );

    let mut uart = Descriptor::new(pty.master)?;
    let (pool, control) = (LocalPool::<2560, 1>::new(), Control::new());
    let server = Server::new(App::new(), Os, &pool, &control);
    block_on(async {
        // A wire has no connections: when one ends, the next begins.
        loop {
            // Until someone speaks, there is nobody to time out.
            uart.readable().await;
            // `relay` asks only for embedded-io's `Read` and `Write`.
            if let Err(error) = relay(&mut uart, async |it| {
                server.serve_connection(it, None).await
            })
            .await?
            {
                eprintln!("{error}");
            }
        }
    })
}
