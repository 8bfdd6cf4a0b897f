//! Gives each connection a child process, with the socket piped to its input and output.
//!
//! ```sh
//! cargo run --example child 127.0.0.1:7000 sort &
//! printf 'b\na\n' | nc -N 127.0.0.1 7000
//! ```

use std::error::Error;
use std::process::{Command, Stdio};

use embassy_futures::select::{Either, select};
use netloom::io::{BufReader, copy};
use netloom::net::{Stream, Tcp};
use netloom_std::{Descriptor, Os, TcpStream, block_on};

async fn pipe(
    mut stream: TcpStream,
    program: &str,
    arguments: &[String],
) -> Result<(), Box<dyn Error>> {
    let mut command = Command::new(program);
    let spawned = command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn();
    let mut child = spawned.map_err(|error| format!("{program}: {error}"))?;
    let mut stdin = Descriptor::new(child.stdin.take().ok_or("no stdin")?)?;
    let stdout = Descriptor::new(child.stdout.take().ok_or("no stdout")?)?;
    // Waiting blocks, so it has a thread.
    std::thread::spawn(move || child.wait());

    let (from_peer, mut to_peer) = stream.split();
    let feed = async {
        // A child may well stop reading early. Closing the pipe tells it that the input has ended.
        let _ = copy(&mut BufReader::new(from_peer, [0; 4096]), &mut stdin).await;
        drop(stdin);
        std::future::pending::<std::convert::Infallible>().await
    };
    let mut stdout = BufReader::new(stdout, [0; 4096]);
    let Either::First(copied) = select(copy(&mut stdout, &mut to_peer), feed).await;
    Ok(copied.map(drop)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, address, program, arguments @ ..] = &arguments[..] else {
        return Err("usage: child ADDRESS:PORT PROGRAM [ARGUMENT]...".into());
    };
    let mut listener = Os.listen(address.parse()?, 16)?;
    println!("listening on tcp://{}", listener.local_addr()?);
    let serving = listener.spawn_each(
        16,
        async |stream, _peer| pipe(stream, program, arguments).await,
        |error, _peer| eprintln!("{error}"),
    );
    block_on(async { match serving.await {} })
}
