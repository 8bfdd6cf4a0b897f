//! Copies standard input to standard output as UTF-8 with Unix line ends, whatever its byte order mark.
//!
//! ```sh
//! cargo run --example transcode < from-windows.txt
//! cargo run --example transcode UTF-16LE < without-a-mark.txt
//! ```

use std::error::Error;
use std::io;
use std::process::ExitCode;

use netloom::io::{BufReader, Flow, FlowReader, FromStd, MapBytes, copy};
use netloom::unicode::{Encoding, Transcoder};

fn run() -> Result<(), Box<dyn Error>> {
    let name = std::env::args().nth(1).unwrap_or("UTF-8".into());
    let fallback = Encoding::from_name(&name)
        .ok_or("the encodings are UTF-8, UTF-16BE, UTF-16LE, UTF-32BE and UTF-32LE")?;
    let mut previous = 0;
    let unix_lines = MapBytes(
        |byte| match (std::mem::replace(&mut previous, byte), byte) {
            (b'\r', b'\n') => None,
            (_, b'\r') => Some(b'\n'),
            _ => Some(byte),
        },
    );
    let flow = Transcoder::detect(fallback, Encoding::Utf8).then(unix_lines);

    let input = BufReader::new(FromStd(io::stdin().lock()), [0; 4096]);
    let mut text = BufReader::new(FlowReader::new(input, flow), [0; 4096]);
    netloom_std::block_on(copy(&mut text, &mut FromStd(io::stdout().lock())))?;
    Ok(())
}

fn main() -> ExitCode {
    run()
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
