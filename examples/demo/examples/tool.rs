//! A host program with no `async` in it: JSON, a form, a download, raw TCP and UDP.
//!
//! ```sh
//! cargo run -- serve &
//! cargo run --example tool localhost 8080 download.bin
//! ```

use std::error::Error;
use std::fs::File;
use std::io::{self, Read, Write};
use std::process::ExitCode;
use std::time::Duration;

use netloom_std::{Os, http};

const PATIENCE: Duration = Duration::from_secs(60);

#[derive(serde::Deserialize)]
struct Status {
    requests: u64,
}

fn run(host: &str, port: u16, path: &str) -> Result<(), Box<dyn Error>> {
    let (client, url) = (http::client(), |path| format!("http://{host}:{port}{path}"));
    let (status, echo, bytes) = (url("/api/status"), url("/echo"), url("/bytes/100000"));

    let status: Status = client.get(&status).send_blocking(Os)?.success()?.json()?;
    println!("{} requests so far", status.requests);

    let post = client.post(&echo).form(&[("name", "the attic")]);
    let mut response = post.basic_auth("admin", "secret").send_blocking(Os)?;
    println!("{}: {}", response.status(), response.text()?);

    let download = client.get(&bytes).configure(|it| it.timeout(PATIENCE));
    let mut download = download.send_blocking(Os)?.success()?;
    println!(
        "{} bytes saved",
        io::copy(&mut download, &mut File::create(path)?)?
    );

    let stream = Os.dialer().connect_blocking(host, port, Os)?;
    let (mut stream, mut reply) = (stream.with_timeout(PATIENCE), String::new());
    write!(stream, "GET /hello HTTP/1.0\r\n\r\n")?;
    stream.read_to_string(&mut reply)?;
    println!("TCP: {}", reply.lines().last().unwrap_or_default());

    let socket = Os.blocking().bind("127.0.0.1:0".parse()?)?;
    let (mut socket, mut buffer) = (socket.with_timeout(PATIENCE), [0; 64]);
    let itself = socket.local_addr()?;
    socket.send_to(b"ping", itself)?;
    let len = socket.recv(&mut buffer)?.len;
    println!("UDP: {}", str::from_utf8(&buffer[..len])?);
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match &arguments[..] {
        [host, port, path] if let Ok(port) = port.parse() => run(host, port, path),
        _ => Err("usage: tool HOST PORT FILE".into()),
    };
    // Returned from `main`, an error would be printed by `Debug` and not in words.
    outcome.map_or_else(
        |error| {
            eprintln!("tool: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
