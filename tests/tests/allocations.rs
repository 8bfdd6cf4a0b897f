//! The host's server makes no heap allocation for a request on an open connection.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{Read, Write};
use std::net::TcpStream;

use netloom_app::App;
use netloom_std::http::Server;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counted;
netloom::routes!(impl Counted {
    GET "/count" => async || ALLOCATIONS.get(),
    GET "/allocate" => async || String::from("heap"),
    NEST "/" => App::new(),
});

#[test]
fn a_keep_alive_request_allocates_nothing() {
    let server = Server::bind("127.0.0.1:0").unwrap();
    let (mut stream, control) = (
        TcpStream::connect(server.local_addr()).unwrap(),
        server.control(),
    );
    let running = std::thread::spawn(|| server.run(Counted));
    let mut ask = |line: &str, body: &str| {
        let request = format!(
            "{line} HTTP/1.1\r\nHost: a\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(request.as_bytes()).unwrap();
        let mut buf = [0; 1024];
        let len = stream.read(&mut buf).unwrap();
        str::from_utf8(&buf[..len])
            .unwrap()
            .split_once("\r\n\r\n")
            .unwrap()
            .1
            .to_owned()
    };

    // The first request makes the block, and the first wait registers the socket and its timer.
    // A server that is held up finds each request there already, and so first waits later.
    ask("GET /hello", "");
    std::thread::sleep(std::time::Duration::from_millis(50));
    let mut before: usize = ask("GET /count", "").parse().unwrap();
    let has_settled = (0..3).any(|_| {
        for _ in 0..500 {
            assert_eq!(ask("GET /add/19/23", ""), "42");
            assert_eq!(ask("GET /greet?name=a%20b", ""), "hello, a b");
            assert_eq!(ask("POST /echo", "ping"), "ping");
            assert!(ask("GET /api/status", "").starts_with('{'));
        }
        std::thread::sleep(std::time::Duration::from_millis(300));
        let after = ask("GET /count", "").parse().unwrap();
        std::mem::replace(&mut before, after) == after
    });
    assert!(has_settled, "each round allocated");
    ask("GET /allocate", "");
    assert_eq!(
        ask("GET /count", ""),
        (before + 1).to_string(),
        "the counter counts"
    );

    control.stop();
    running.join().unwrap();
}
