//! Images, and a web server whose every answer a test makes up.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::task::{Context, Poll};

use netloom::chain::HeapPool;
use netloom::http::client::{self, Client, Connector, connect_with};
use netloom::net::{self, Backoff, Transport};
pub(crate) use netloom::update::{Download, Error, Expected, Image, Writer};
pub(crate) use netloom_tests::flash::Flash;
pub(crate) use netloom_tests::script::{Script, ms, secs};
use ring::digest::{SHA256, digest};

pub(crate) type Outcome = Result<Image, Error<client::Error>>;

pub(crate) const URL: &str = "http://test/image";
pub(crate) const CAPACITY: usize = 8192;
pub(crate) const TAG: &str = "ETag: \"1\"\r\n";

pub(crate) fn image(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub(crate) fn sha256(bytes: &[u8]) -> [u8; 32] {
    digest(&SHA256, bytes).as_ref().try_into().unwrap()
}

pub(crate) fn exactly(bytes: &[u8]) -> Expected {
    Expected::sha256(sha256(bytes))
}

pub(crate) fn backoff() -> Backoff {
    Backoff::new(&mut |seed: &mut [u8]| seed.fill(7))
}

/// The first of a request's fields of this name.
pub(crate) fn field<'a>(request: &'a str, name: &str) -> Option<&'a str> {
    (request.lines()).find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
}

/// Where a request's range starts.
pub(crate) fn start(request: &str) -> Option<usize> {
    let range = field(request, "Range")?.strip_prefix("bytes=").unwrap();
    Some(range.strip_suffix('-').unwrap().parse().unwrap())
}

pub(crate) fn response(status: u16, fields: &str, body: &[u8]) -> Vec<u8> {
    let length = body.len();
    let head = format!("HTTP/1.1 {status} -\r\n{fields}Content-Length: {length}\r\n\r\n");
    [head.as_bytes(), body].concat()
}

pub(crate) fn part(fields: &str, file: &[u8], first: usize, end: usize) -> Vec<u8> {
    let range = format!(
        "Content-Range: bytes {first}-{}/{}\r\n",
        end - 1,
        file.len()
    );
    response(206, &(range + fields), &file[first..end])
}

/// The answer of a server that heeds `Range` and ignores `If-Range`.
pub(crate) fn ranged(request: &str, fields: &str, file: &[u8]) -> Vec<u8> {
    match start(request) {
        None => response(200, fields, file),
        Some(first) if first < file.len() => part(fields, file, first, file.len()),
        Some(_) => response(
            416,
            &format!("Content-Range: bytes */{}\r\n", file.len()),
            b"",
        ),
    }
}

/// A response that breaks off after `count` bytes of its body.
pub(crate) fn cut(mut response: Vec<u8>, count: usize) -> Vec<u8> {
    let head = response
        .windows(4)
        .position(|it| it == b"\r\n\r\n")
        .unwrap();
    response.truncate(head + 4 + count);
    response
}

type Answer<'a> = dyn Fn(usize, &str) -> Vec<u8> + 'a;

/// Answers a request by its number and its text, and hangs up.
pub(crate) struct Server<'a> {
    answer: Box<Answer<'a>>,
    pub(crate) requests: RefCell<Vec<String>>,
    pub(crate) clock: Script,
    pub(crate) flash: Flash,
}

impl<'a> Server<'a> {
    pub(crate) fn new(answer: impl Fn(usize, &str) -> Vec<u8> + 'a) -> Self {
        Self {
            answer: Box::new(answer),
            requests: RefCell::default(),
            clock: Script::new(),
            flash: Flash::new(CAPACITY),
        }
    }

    pub(crate) fn connector(&self) -> impl Connector {
        connect_with(&self.clock, async |_| {
            let (request, response) = Default::default();
            Ok(Connection {
                server: self,
                request,
                response,
            })
        })
    }

    pub(crate) fn download(&self, expected: Expected) -> Outcome {
        self.download_with(expected, |it| it)
    }

    pub(crate) fn download_with(
        &self,
        expected: Expected,
        change: impl FnOnce(Download<'_, Flash>) -> Download<'_, Flash>,
    ) -> Outcome {
        let (pool, mut buffer) = (HeapPool::new(2048), [0; 512]);
        let client = Client::new(self.connector(), &pool).keep_idle::<0>();
        let writer = Writer::new(self.flash.clone(), &mut buffer, expected);
        let mut download = change(Download::new(writer, backoff()));
        let outcome = self.clock.run(download.run(|| client.get(URL), drop));
        assert_eq!(pool.stats().in_use, 0);
        outcome
    }

    /// Asserts that `file` arrives, by requests whose ranges start at these offsets.
    #[track_caller]
    pub(crate) fn delivers(&self, expected: Expected, file: &[u8], starts: &[usize]) {
        let image = self.download(expected).unwrap();
        assert_eq!(
            (image.length as usize, image.sha256),
            (file.len(), sha256(file))
        );
        assert!(self.flash.holds(file));
        assert_eq!(self.starts(), starts);
    }

    pub(crate) fn starts(&self) -> Vec<usize> {
        let requests = self.requests.borrow();
        requests.iter().map(|it| start(it).unwrap_or(0)).collect()
    }

    pub(crate) fn last(&self, name: &str) -> Option<String> {
        field(self.requests.borrow().last()?, name).map(String::from)
    }
}

struct Connection<'a> {
    server: &'a Server<'a>,
    request: RefCell<String>,
    response: RefCell<VecDeque<u8>>,
}

impl Transport for Connection<'_> {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        let read = |()| Ok(std::io::Read::read(&mut *self.response.borrow_mut(), buf).unwrap());
        self.poll_readable(cx).map(read)
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        let (mut request, bytes) = (self.request.borrow_mut(), parts.concat());
        request.push_str(str::from_utf8(&bytes).unwrap());
        if request.ends_with("\r\n\r\n") {
            let mut requests = self.server.requests.borrow_mut();
            assert!(requests.len() < 1000, "the client never gives up");
            self.response
                .replace((self.server.answer)(requests.len(), &request).into());
            requests.push(request.clone());
            cx.waker().wake_by_ref();
        }
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(&self, _: &mut Context<'_>) -> Poll<Result<(), net::Error>> {
        Poll::Ready(Ok(()))
    }

    fn poll_readable(&self, _: &mut Context<'_>) -> Poll<()> {
        match self.request.borrow().ends_with("\r\n\r\n") {
            true => Poll::Ready(()),
            false => Poll::Pending,
        }
    }

    fn poll_writable(&self, _: &mut Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }
}
