//! How the work of each parser grows with its input, in instructions counted by callgrind.
//!
//! It runs itself under valgrind for each figure, and fails if one grows faster than its input.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use std::{env, fs};

use embedded_io_async::{ErrorType, Read};
use netloom::addr::DomainName;
use netloom::chain::{Chain, HeapPool};
use netloom::dns::{self, Query, RecordType};
use netloom::http::client::{Client, Connector, connect_with};
use netloom::http::server::multipart::Multipart;
use netloom::http::server::websocket::Upgrade;
use netloom::http::server::{Body, Config, Control, Error, FormFields, Json, Request, Server};
use netloom::io::BufReader;
use netloom::net::{self, Clock, Transport};
use netloom::time::Instant;
use netloom::uri::Uri;
use serde::de::IgnoredAny;

/// About how many bytes the smaller input has.
const USUAL: usize = 4000;
/// Ten times the input may take this many times the work.
const MOST_GROWTH: f64 = 11.0;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Relaxed);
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

/// Callgrind counts only within this function. It returns the bytes that were allocated there.
#[inline(never)]
#[unsafe(no_mangle)]
fn measured(work: &mut dyn FnMut()) -> usize {
    let before = ALLOCATED.load(Relaxed);
    work();
    ALLOCATED.load(Relaxed) - before
}

fn measure(future: impl Future<Output = ()>) {
    let (mut future, cx) = (Box::pin(future), &mut Context::from_waker(Waker::noop()));
    let allocated = measured(&mut || while future.as_mut().poll(cx).is_pending() {});
    println!("{allocated}");
}

/// A peer that moves `step` bytes at a time and waits before each, and a clock that stands still.
struct Peer<'a> {
    input: Cell<&'a [u8]>,
    step: usize,
    rested: Cell<[bool; 2]>,
    /// The status of the response that is written to it.
    status: Cell<[u8; 3]>,
    written: Cell<usize>,
    /// How much it must be sent before it speaks.
    expects: usize,
}

impl<'a> Peer<'a> {
    fn new(input: &'a [u8], step: usize) -> Self {
        Self {
            input: Cell::new(input),
            step,
            rested: Cell::default(),
            status: Cell::default(),
            written: Cell::new(0),
            expects: 0,
        }
    }

    fn rests(&self, direction: usize) -> bool {
        let mut rested = self.rested.get();
        rested[direction] ^= true;
        self.rested.set(rested);
        rested[direction]
    }
}

impl Transport for Peer<'_> {
    fn poll_read(&self, _: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        if self.written.get() < self.expects || self.rests(0) {
            return Poll::Pending;
        }
        let input = self.input.get();
        let (piece, rest) = input.split_at(input.len().min(buf.len()).min(self.step));
        buf[..piece.len()].copy_from_slice(piece);
        self.input.set(rest);
        Poll::Ready(Ok(piece.len()))
    }

    fn poll_write(&self, _: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        if self.rests(1) {
            return Poll::Pending;
        }
        if self.written.get() == 0 {
            let mut code = parts.iter().copied().flatten().skip(9).copied();
            self.status.set([(); 3].map(|()| code.next().unwrap()));
        }
        let len = parts.iter().map(|part| part.len()).sum();
        self.written.update(|written| written + len);
        Poll::Ready(Ok(len))
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }
}

impl ErrorType for &Peer<'_> {
    type Error = net::Error;
}

impl Read for &Peer<'_> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, net::Error> {
        std::future::poll_fn(|cx| self.poll_read(cx, buf)).await
    }
}

impl Clock for Peer<'_> {
    fn now(&self) -> Instant {
        Instant::ZERO
    }

    async fn sleep_until(&self, deadline: Instant) {
        if deadline > Instant::ZERO {
            std::future::pending().await
        }
    }

    fn unix_time(&self) -> Option<std::time::Duration> {
        None
    }
}

/// A pool whose one block is already allocated.
fn pool(size: usize) -> HeapPool {
    let pool = HeapPool::new(size);
    drop(pool.try_alloc());
    pool
}

struct Site;
netloom::routes!(impl Site {
    GET "/" => async |request: &Request<'_>| {
        request.query_pairs().try_fold(request.headers().count(), |count, pair| pair.map(|_| count + 1))
    },
    POST "/whole" => async |body: Body<'_>| body.whole().await.map(|all| all.len()),
    POST "/form" => async |form: FormFields<'_>| form.flatten().count(),
    POST "/json" => async |_: Json<IgnoredAny>| "taken",
    POST "/parts" => async |mut form: Multipart<'_>| {
        while let Some(mut part) = form.next_part().await? {
            black_box(part.name());
            while part.next().await?.is_some() {}
        }
        Ok::<_, Error>("taken")
    },
    GET "/ws" => async || Upgrade::new(async |socket| {
        let mut buf = [0; 10 * USUAL];
        while socket.recv(&mut buf).await.unwrap().is_some() {}
        Ok(())
    }),
});

fn serve(input: impl AsRef<[u8]>, step: usize) {
    let (peer, pool, control) = (
        Peer::new(input.as_ref(), step),
        pool(1 << 18),
        Control::new(),
    );
    let config = Config::new().max_head(1 << 16).max_headers(u16::MAX);
    let server = Server::new(Site, &peer, &pool, &control).config(config);
    measure(async { server.serve_connection(&peer, None).await.unwrap() });
    assert!(matches!(&peer.status.get(), b"200" | b"101"));
}

fn get(target: &str, fields: &str) -> String {
    format!("GET {target} HTTP/1.1\r\nHost: a\r\n{fields}\r\n")
}

fn post(path: &str, media: &str, body: &str) -> String {
    let fields = format!("Content-Type: {media}\r\nContent-Length: {}", body.len());
    format!("POST {path} HTTP/1.1\r\nHost: a\r\n{fields}\r\n\r\n{body}")
}

/// `unit` over and over, for `len` bytes or a little less.
fn fill(unit: &str, len: usize) -> String {
    unit.repeat(len / unit.len())
}

fn client<'a>(peer: &'a Peer<'_>, pool: &'a HeapPool) -> Client<'a, impl Connector> {
    Client::new(connect_with(peer, async move |_| Ok(peer)), pool)
}

fn fetch(response: String, step: usize) {
    let (peer, pool) = (Peer::new(response.as_bytes(), step), pool(1 << 17));
    let client = client(&peer, &pool);
    measure(async {
        let mut response = client.get("http://a/").send().await.unwrap();
        black_box((response.headers().count(), response.whole().await.unwrap()));
    });
}

fn events(stream: String, step: usize) {
    let response = format!("{OK}Content-Type: text/event-stream\r\n\r\n{stream}");
    let (peer, pool) = (Peer::new(response.as_bytes(), step), pool(4096));
    let (client, mut buf) = (client(&peer, &pool), vec![0; stream.len()]);
    measure(async {
        let response = client.get("http://a/").send().await.unwrap();
        let mut events = response.events(&mut buf).unwrap();
        while events.next().await.unwrap().is_some() {}
    });
}

fn multipart(body: String, step: usize) {
    let body = format!("--boundary\r\n{body}\r\n--boundary--");
    serve(
        post("/parts", "multipart/form-data; boundary=boundary", &body),
        step,
    );
}

fn websocket(frames: &[u8], step: usize) {
    let fields = "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n\
        Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n";
    serve(
        [get("/ws", fields).as_bytes(), frames, b"\x88\x80\0\0\0\0"].concat(),
        step,
    );
}

fn upload(len: usize, json: bool) {
    let (mut peer, pool) = (Peer::new(b"HTTP/1.1 204 \r\n\r\n", usize::MAX), pool(2048));
    peer.expects = len;
    let (client, fields) = (client(&peer, &pool), vec![("name", "a value"); len / 10]);
    measure(async {
        let request = client.post("http://a/");
        let cut = match json {
            true => request
                .json(&fields[..])
                .send()
                .await
                .unwrap()
                .is_upload_cut(),
            false => request.form(&fields).send().await.unwrap().is_upload_cut(),
        };
        assert!(!cut);
    });
}

fn lines(text: String, step: usize) {
    let peer = Peer::new(text.as_bytes(), step);
    let mut reader = BufReader::new(&peer, vec![0; text.len() + 1]);
    measure(async { while reader.read_line().await.unwrap().is_some() {} });
}

fn search(len: usize, step: usize) {
    let (text, mut chain) = (
        fill("\r\n\r", len),
        Box::new(Chain::<{ 10 * USUAL }>::new()),
    );
    (text.as_bytes().chunks(step)).for_each(|piece| chain.append(piece).unwrap());
    measure(async { assert_eq!(black_box(&chain).cursor().find(b"\r\n\r\n"), None) });
}

fn resolve(len: usize, _: usize) {
    let base = format!("http://{}@a{}", fill("u", len / 4), fill("/b%20c", len / 4));
    let (reference, mut buf) = (fill("../x y/./../", len / 2), vec![0; 3 * len]);
    measure(async {
        let base = Uri::parse(&base).unwrap();
        black_box(base.resolve_lenient(&reference, &mut buf).unwrap());
        black_box(base.normalize(&mut buf).unwrap());
    });
}

/// Only 576 bytes of a reply are read, so it has 3 or 30 records.
fn look_up(len: usize, _: usize) {
    let (server, count) = (([192, 0, 2, 1], 53).into(), 3 * len / USUAL);
    let mut query = Query::new(
        DomainName::parse("a").unwrap(),
        RecordType::A,
        dns::Config::new(),
    );
    query.poll(&[server], &mut |bytes: &mut [u8]| bytes.fill(0));
    let mut reply = vec![0, 0, 0x81, 0x80, 0, 1, 0, count as u8, 0, 0, 0, 0];
    reply.extend(b"\x01a\0\0\x01\0\x01");
    for index in 0..count as u8 {
        reply.extend([0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 10, 0, 0, index]);
    }
    measure(async { assert!(query.handle_reply(server, &reply) && !query.addresses().is_empty()) });
}

const OK: &str = "HTTP/1.1 200 OK\r\n";
const CHUNKED: &str = "Transfer-Encoding: chunked\r\n\r\n";

/// A name, whether its input can come in pieces, and what takes a length and a step.
type Case = (&'static str, bool, fn(usize, usize));

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("request: one long field", true, |len, step| serve(get("/", &format!("A: {}\r\n", fill("b", len))), step)),
    ("request: many fields", true, |len, step| serve(get("/", &fill("A: b\r\n", len)), step)),
    ("request: query pairs", true, |len, step| serve(get(&format!("/?{}", fill("a=%20&", len)), ""), step)),
    ("request: pipelined", true, |len, step| serve(fill(&get("/", ""), len), step)),
    ("request: small chunks", true, |len, step| {
        serve(format!("POST /whole HTTP/1.1\r\nHost: a\r\n{CHUNKED}{}0\r\n\r\n", fill("1\r\nx\r\n", len)), step)
    }),
    ("request: form", true, |len, step| {
        serve(post("/form", "application/x-www-form-urlencoded", &fill("a=%20&", len)), step)
    }),
    ("request: JSON", true, |len, step| {
        serve(post("/json", "application/json", &format!("[{}0]", fill(r#"{"a":"\ud83d\ude00\n"},"#, len))), step)
    }),
    ("multipart: near boundaries", true, |len, step| multipart(fill("\r\n--boundar", len), step)),
    ("multipart: many parts", true, |len, step| {
        multipart(fill("Content-Disposition: a; name=b\r\n\r\nc\r\n--boundary\r\n", len), step)
    }),
    ("WebSocket: one frame", true, |len, step| {
        websocket(&[b"\x81\xfe", &(len as u16).to_be_bytes()[..], &[0; 4], fill("é", len).as_bytes()].concat(), step)
    }),
    ("WebSocket: fragments and pings", true, |len, step| {
        let middle = b"\x00\x81\0\0\0\0a\x89\x80\0\0\0\0".repeat(len / 13);
        websocket(&[&b"\x01\x80\0\0\0\0"[..], &middle, b"\x80\x80\0\0\0\0"].concat(), step)
    }),
    ("response: many folded fields", true, |len, step| fetch(format!("{OK}{}\r\n", fill("A: b\r\n c\r\n", len)), step)),
    ("response: interim responses", true, |len, step| fetch(fill("HTTP/1.1 102 \r\n\r\n", len) + OK + "\r\n", step)),
    ("response: small chunks", true, |len, step| fetch(format!("{OK}{CHUNKED}{}0\r\n\r\n", fill("1\r\nx\r\n", len)), step)),
    ("events: one of many lines", true, |len, step| events(fill("data: a\n", len) + "\n", step)),
    ("events: many", true, |len, step| events(fill("id: 1\ndata: a\n\n", len), step)),
    ("lines: one", true, |len, step| lines(fill("a", len), step)),
    ("lines: many", true, |len, step| lines(fill("a\r\n", len), step)),
    ("cursor: search past near matches", true, search),
    ("URI: parse, resolve, normalize", false, resolve),
    ("DNS: 3 and 30 records", false, look_up),
    ("upload: form", false, |len, _| upload(len, false)),
    ("upload: JSON", false, |len, _| upload(len, true)),
];

/// The instructions that a case takes, and the bytes that it allocates.
fn count(index: usize, len: usize, step: usize) -> (f64, usize) {
    let path = env::temp_dir().join(format!("netloom-growth-{}", std::process::id()));
    let output = Command::new("valgrind")
        // Or glibc turns to `rep movsb` for long copies, which counts once for each byte.
        .env(
            "GLIBC_TUNABLES",
            "glibc.cpu.x86_rep_movsb_threshold=0x7fffffff",
        )
        .args(["--tool=callgrind", "--toggle-collect=measured", "-q"])
        .arg(format!("--callgrind-out-file={}", path.display()))
        .arg(env::current_exe().unwrap())
        .args([index, len, step].map(|number| number.to_string()))
        .output()
        .expect("valgrind must be installed");
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let profile = fs::read_to_string(&path).unwrap();
    fs::remove_file(path).unwrap();
    let total = profile
        .lines()
        .find_map(|line| line.strip_prefix("summary: "));
    let allocated = String::from_utf8(output.stdout).unwrap();
    (
        total.unwrap().parse().unwrap(),
        allocated.trim().parse().unwrap(),
    )
}

fn main() -> ExitCode {
    if let [index, len, step] = Vec::from_iter(env::args().skip(1).flat_map(|it| it.parse()))[..] {
        let case: &Case = &CASES[index];
        case.2(len, step);
        return ExitCode::SUCCESS;
    }
    println!("| input | at once | ten times | a byte at a time | ten times | more heap |");
    println!("|---|--:|--:|--:|--:|--:|");
    let mut linear = true;
    for (index, &(name, in_pieces, _)) in CASES.iter().enumerate() {
        let mut heap = 0;
        let cells = [(usize::MAX, true), (1, in_pieces)].map(|(step, wanted)| {
            if !wanted {
                return " | ".into();
            }
            let [(usual, before), (large, after)] =
                [1, 10].map(|it| count(index, it * USUAL, step));
            (linear, heap) = (
                linear && large / usual <= MOST_GROWTH,
                heap.max(after - before),
            );
            format!("{:.0} | ×{:.1}", usual / 1000.0, large / usual)
        });
        println!("| {name} | {} | {heap} |", cells.join(" | "));
    }
    ExitCode::from(u8::from(!linear))
}
