//! The CPU time and the memory that each server needs on one thread. Arguments pick rows by name.

use std::io::Write;
use std::time::Duration;

use netloom_benches::load::{self, connect, read_until};
use netloom_benches::process::{Server, serve_if_child};
use netloom_benches::table::{heading, medians, row, wanted};

const NAMES: [&str; 5] = ["netloom", "hyper", "axum", "picoserve", "bare epoll"];

fn main() {
    serve_if_child();
    heading("server CPU", &NAMES);
    for (label, depth, batches) in [
        ("keep-alive, ns a request", 1, 100),
        ("16 pipelined, ns a request", 16, 50),
    ] {
        measure(label, &NAMES, 21, |server| {
            let mut before = Duration::ZERO;
            // Those that gain nothing from pipelining get less to do, so that all take about as long.
            let slow = depth > 1 && ["axum", "picoserve"].contains(&server.name.as_str());
            let batches = if slow { batches / 10 } else { batches };
            let requests =
                load::keep_alive(server.address, depth, batches, || before = server.cpu());
            (server.cpu() - before).as_nanos() as f64 / requests as f64
        });
    }
    measure("new connection, ns a request", &NAMES[..4], 15, |server| {
        cpu(server, || load::new_connections(server.address, 1600)) * 1e9 / 1600.0
    });
    let bulk = ["netloom", "hyper, bulk"];
    measure("1 GiB download, ms", &bulk, 9, |server| {
        cpu(server, || load::download(server.address)) * 1e3
    });
    measure("1 GiB upload, ms", &bulk, 9, |server| {
        cpu(server, || load::upload(server.address)) * 1e3
    });

    if wanted("memory") {
        println!();
        heading("memory, bytes a connection", &NAMES[..4]);
        for count in [1_000, 10_000] {
            row(
                &format!("{count} idle"),
                4,
                &medians(&NAMES[..4], 1, |name| idle_memory(name, count)),
            );
        }
        let growth = broadcast_memory();
        println!("\nOne event of 16,000 bytes to 1,000 subscribers adds {growth} bytes of memory.");
    }
}

fn measure(label: &str, names: &[&str], rounds: usize, mut figure: impl FnMut(&Server) -> f64) {
    if wanted(label) {
        let servers: Vec<_> = names.iter().map(|name| Server::start(name)).collect();
        row(
            label,
            NAMES.len(),
            &medians(&servers, rounds, |server| figure(server)),
        );
    }
}

fn cpu(server: &Server, work: impl FnOnce()) -> f64 {
    let before = server.cpu();
    work();
    (server.cpu() - before).as_secs_f64()
}

/// The growth for each connection that has had one request.
fn idle_memory(name: &str, count: usize) -> f64 {
    let server = Server::start(name);
    let open = |_| {
        let mut stream = connect(server.address);
        load::hello(&mut stream);
        stream
    };
    let _first = open(0);
    let before = server.memory();
    let _streams: Vec<_> = (0..count).map(open).collect();
    std::thread::sleep(Duration::from_millis(300));
    (server.memory() - before) as f64 / count as f64
}

fn broadcast_memory() -> usize {
    let server = Server::start("netloom, events");
    let subscribe = |_| {
        let mut stream = connect(server.address);
        stream
            .write_all(b"GET /events HTTP/1.1\r\nHost: bench\r\n\r\n")
            .unwrap();
        read_until(&mut stream, "\r\n\r\n");
        stream
    };
    let mut subscribers: Vec<_> = (0..1000).map(subscribe).collect();
    let mut publisher = connect(server.address);
    let mut post = |target: &str, answer| {
        let data = "x".repeat(16_000);
        write!(
            publisher,
            "{target} HTTP/1.1\r\nHost: bench\r\nContent-Length: 16000\r\n\r\n{data}"
        )
        .unwrap();
        read_until(&mut publisher, answer);
    };
    // The publisher's own block is in use before the count begins.
    post("PUT /upload", "\r\n\r\n16000");
    let before = server.memory();
    post("POST /events", "published");
    assert!(
        subscribers
            .iter_mut()
            .all(|stream| read_until(stream, "x\n\n\r\n") > 16_000)
    );
    server.memory() - before
}
