//! The time that each client needs against one server, with a connection that it keeps.

use std::io::Read;
use std::time::{Duration, Instant};

use bytes::Bytes;
use http_body_util::{BodyExt, Empty};
use netloom_benches::load::GIB;
use netloom_benches::process::{Server, serve_if_child};
use netloom_benches::table::{heading, medians, row};
use rustix::time::{ClockId, clock_gettime};

const NAMES: [&str; 3] = ["netloom", "hyper", "ureq"];

fn main() {
    serve_if_child();
    let server = Server::start("netloom");
    heading("client", &NAMES);
    for (label, path, count, len, scale) in [
        ("small request, ns", "/hello", 2000, 5, 1e9),
        ("1 GiB download, ms", "/download", 1, GIB, 1e3),
    ] {
        for (what, clock) in [("of CPU", cpu as fn() -> Duration), ("in all", wall)] {
            let figures = medians(&NAMES, 7, |name| {
                let start = clock();
                assert_eq!(fetch(name, &server, path, count), len * count);
                (clock() - start).as_secs_f64() * scale / count as f64
            });
            row(&format!("{label} {what}"), NAMES.len(), &figures);
        }
    }
}

fn cpu() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().unwrap()
}

fn wall() -> Duration {
    static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
    START.elapsed()
}

/// Gets `path` `count` times, and returns how many bytes of body came.
fn fetch(name: &str, server: &Server, path: &str, count: usize) -> usize {
    let (url, mut total) = (format!("http://{}{path}", server.address), 0);
    match name {
        "netloom" => netloom_std::block_on(async {
            let client = netloom_std::http::client();
            for _ in 0..count {
                let mut response = client.get(&url).send().await.unwrap();
                total = response
                    .fold(total, |total, piece| total + piece.len())
                    .await
                    .unwrap();
            }
        }),
        // Its bare connection: no pool, no URL to parse, no deadlines.
        "hyper" => tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()
            .unwrap()
            .block_on(async {
                let stream = tokio::net::TcpStream::connect(server.address)
                    .await
                    .unwrap();
                stream.set_nodelay(true).unwrap();
                let handshake =
                    hyper::client::conn::http1::handshake(hyper_util::rt::TokioIo::new(stream));
                let (mut sender, connection) = handshake.await.unwrap();
                tokio::spawn(connection);
                for _ in 0..count {
                    let request = hyper::Request::get(path)
                        .header("host", "bench")
                        .body(Empty::<Bytes>::new());
                    sender.ready().await.unwrap();
                    let mut body = sender
                        .send_request(request.unwrap())
                        .await
                        .unwrap()
                        .into_body();
                    while let Some(frame) = body.frame().await {
                        total += frame.unwrap().into_data().unwrap().len();
                    }
                }
            }),
        _ => {
            let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
            let mut buf = vec![0; 1 << 17];
            for _ in 0..count {
                let mut body = agent.get(&url).call().unwrap().into_body().into_reader();
                while let len @ 1.. = body.read(&mut buf).unwrap() {
                    total += len;
                }
            }
        }
    }
    total
}
