//! Bridges a serial terminal to TCP, for one client at a time, at 115,200 baud.
//!
//! ```sh
//! cargo run --example serial /dev/ttyUSB0 127.0.0.1:7000
//! ```

use std::error::Error;
use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;

use embassy_futures::select::{Either, select};
use netloom::io::{BufReader, copy};
use netloom::net::{Stream, Tcp};
use netloom_std::{Descriptor, Os, block_on};
use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::sys::termios::{self, BaudRate, ControlFlags, SetArg};

fn open(path: &str) -> Result<Descriptor, Box<dyn Error>> {
    // Without `O_NONBLOCK`, opening would wait for a modem's carrier.
    let file = File::options()
        .read(true)
        .write(true)
        .custom_flags(O_NOCTTY | O_NONBLOCK)
        .open(path)?;
    let mut settings = termios::tcgetattr(&file)?;
    termios::cfmakeraw(&mut settings);
    termios::cfsetspeed(&mut settings, BaudRate::B115200)?;
    settings.control_flags |= ControlFlags::CLOCAL | ControlFlags::CREAD;
    termios::tcsetattr(&file, SetArg::TCSANOW, &settings)?;
    Ok(Descriptor::new(file)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, path, address] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: serial DEVICE ADDRESS:PORT".into());
    };
    let mut terminal = open(path).map_err(|error| format!("{path}: {error}"))?;
    let (from_terminal, mut to_terminal) = terminal.split();
    // It outlives each client, so what one has not taken goes to the next.
    let mut from_terminal = BufReader::new(from_terminal, [0; 1024]);
    let mut listener = Os.listen(address.parse()?, 1)?;
    println!("listening on tcp://{}", listener.local_addr()?);

    block_on(async {
        loop {
            let (mut stream, peer) = listener.accept().await?;
            stream.set_nodelay(true)?;
            let (from_peer, mut to_peer) = stream.split();
            let mut from_peer = BufReader::new(from_peer, [0; 1024]);
            match select(
                copy(&mut from_terminal, &mut to_peer),
                copy(&mut from_peer, &mut to_terminal),
            )
            .await
            {
                Either::First(Ok(_)) => return Err(format!("{path} has hung up").into()),
                Either::First(Err(error)) | Either::Second(Err(error)) => {
                    eprintln!("{peer}: {error}")
                }
                Either::Second(Ok(_)) => {}
            }
        }
    })
}
