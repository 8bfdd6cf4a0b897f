//! Requests and bulk transfer over a TAP device, with one client. It needs root.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, process};

use netloom_benches::load::{connect, read_until};
use netloom_benches::process::Server;
use netloom_benches::rivals::build;
use netloom_benches::table::medians;

const BULK: usize = 8 << 20;

fn main() {
    let programs: Vec<_> = env::args().skip(1).collect();
    if programs.is_empty() {
        // Built first, since cargo may need the network that the namespace lacks.
        let programs = ["ours", "picoserve", "bare"].map(|name| build(name, false));
        let inner = Command::new("unshare")
            .arg("--net")
            .arg(env::current_exe().unwrap())
            .args(programs)
            .status();
        process::exit(inner.unwrap().code().unwrap_or(1));
    }

    println!(
        "| over TAP | netloom | picoserve + embassy-net | bare smoltcp | netloom ÷ bare |\n|---|--:|--:|--:|--:|"
    );
    for (label, unit, work) in [
        ("requests a second", 1.0, request as fn(&mut TcpStream)),
        ("download, MiB a second", 8.0, download),
    ] {
        let rates = medians(&programs, 7, |program| {
            let server = Server::spawn(program, &mut Command::new(program));
            std::thread::sleep(Duration::from_millis(100));
            let mut stream = connect(server.address);
            work(&mut stream);
            let start = Instant::now();
            let count = (0..)
                .take_while(|_| start.elapsed() < Duration::from_millis(500))
                .map(|_| work(&mut stream))
                .count();
            unit * count as f64 / start.elapsed().as_secs_f64()
        });
        println!(
            "| {label} | {:.0} | {:.0} | {:.0} | {:.2} |",
            rates[0],
            rates[1],
            rates[2],
            rates[0] / rates[2]
        );
    }
}

fn request(stream: &mut TcpStream) {
    stream
        .write_all(b"GET / HTTP/1.1\r\nHost: bench\r\n\r\n")
        .unwrap();
    read_until(stream, "hello");
}

/// The body is all zeros, and the head has none.
fn download(stream: &mut TcpStream) {
    stream
        .write_all(b"GET /bulk HTTP/1.1\r\nHost: bench\r\n\r\n")
        .unwrap();
    let (mut buf, mut body) = (vec![0; 1 << 16], 0);
    while body < BULK {
        let len = stream.read(&mut buf).unwrap();
        assert!(len > 0);
        body += len - buf[..len].iter().take_while(|&&byte| byte != 0).count();
    }
}
