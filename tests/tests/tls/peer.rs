//! A rustls server in memory, as a transport, and both clients in one form.

use std::cell::{Cell, RefCell, RefMut};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::io::{Read, Write};
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use netloom::net::{self, Transport};
use netloom::tls::{self, Error, embedded};
use netloom::uri::Host;
use netloom_std::Os;
use netloom_std::tls::rustls::{ServerConfig, ServerConnection};
use netloom_tests::pki::Identity;

pub(crate) const NAME: &str = "device.test";

/// Given the client's first bytes and the server's answer, returns another answer.
type Forgery = Box<dyn FnOnce(&[u8], &[u8]) -> Vec<u8>>;

pub(crate) struct Peer {
    server: RefCell<ServerConnection>,
    /// On its way to the client.
    pub(crate) wire: RefCell<VecDeque<u8>>,
    received: RefCell<Vec<u8>>,
    /// The most bytes that a call moves. Every other call has to wait.
    pub(crate) step: Cell<usize>,
    rested: Cell<[bool; 2]>,
    pub(crate) forgery: Cell<Option<Forgery>>,
    /// The length of each write that was offered.
    pub(crate) writes: RefCell<Vec<usize>>,
    /// Whether writes fail.
    pub(crate) deaf: Cell<bool>,
    /// Why the server has given up.
    pub(crate) failure: Cell<Option<Error>>,
}

impl Peer {
    pub(crate) fn new(config: ServerConfig) -> Self {
        let mut server = ServerConnection::new(config.into()).unwrap();
        server.set_buffer_limit(None);
        Self {
            server: server.into(),
            wire: RefCell::default(),
            received: RefCell::default(),
            step: Cell::new(1 << 12),
            rested: Cell::default(),
            forgery: Cell::new(None),
            writes: RefCell::default(),
            deaf: Cell::new(false),
            failure: Cell::new(None),
        }
    }

    pub(crate) fn server(&self) -> RefMut<'_, ServerConnection> {
        self.server.borrow_mut()
    }

    pub(crate) fn send(&self, data: &[u8]) {
        self.server().writer().write_all(data).unwrap();
        self.pump();
    }

    pub(crate) fn close(&self) {
        self.server().send_close_notify();
        self.pump();
    }

    pub(crate) fn pump(&self) {
        while self.server().wants_write() {
            (self.server().write_tls(&mut *self.wire.borrow_mut())).unwrap();
        }
    }

    /// What the client has written, and whether `close_notify` followed.
    pub(crate) fn received(&self) -> (Vec<u8>, bool) {
        let closed = self.server().reader().read(&mut [0]).is_ok();
        (self.received.borrow().clone(), closed)
    }

    fn rest(&self, direction: usize, cx: &mut Context<'_>) -> Poll<()> {
        let mut rested = self.rested.get();
        rested[direction] ^= true;
        self.rested.set(rested);
        cx.waker().wake_by_ref();
        // Larger steps never wait, so that a stream that is dropped finds room.
        match rested[direction] && self.step.get() < 1 << 12 {
            true => Poll::Pending,
            false => Poll::Ready(()),
        }
    }
}

/// It ends, without `close_notify`, whenever it has nothing to say.
impl Transport for Peer {
    fn poll_read(&self, cx: &mut Context<'_>, buf: &mut [u8]) -> Poll<Result<usize, net::Error>> {
        std::task::ready!(self.rest(0, cx));
        let most = buf.len().min(self.step.get());
        Poll::Ready(Ok(self.wire.borrow_mut().read(&mut buf[..most]).unwrap()))
    }

    fn poll_write(&self, cx: &mut Context<'_>, parts: &[&[u8]]) -> Poll<Result<usize, net::Error>> {
        std::task::ready!(self.rest(1, cx));
        if self.deaf.get() {
            return Poll::Ready(Err(net::ErrorKind::Reset.into()));
        }
        self.writes.borrow_mut().push(parts[0].len());
        let data = &parts[0][..parts[0].len().min(self.step.get())];
        let count = self.server().read_tls(&mut &*data).unwrap();
        let processed = self.server().process_new_packets();
        self.failure.set(processed.as_ref().err().map(Error::from));
        let _ = (self.server().reader()).read_to_end(&mut self.received.borrow_mut());
        self.pump();
        if let Some(forge) = self.forgery.take() {
            let answer = Vec::from(self.wire.take());
            self.wire.replace(forge(data, &answer).into());
        }
        Poll::Ready(Ok(count))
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

pub(crate) fn finish<F: Future>(future: F) -> F::Output {
    let (mut future, cx) = (pin!(future), &mut Context::from_waker(Waker::noop()));
    let polled = (0..1_000_000)
        .map(|_| future.as_mut().poll(cx))
        .find(Poll::is_ready);
    let Some(Poll::Ready(output)) = polled else {
        panic!("it does not finish")
    };
    output
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Client {
    Rustls,
    Embedded,
}

pub(crate) const BOTH: [Client; 2] = [Client::Rustls, Client::Embedded];

pub(crate) type Connected<'p> = Result<Box<dyn Transport + 'p>, Error>;

impl Client {
    /// Offers `mqtt` and `coap` by ALPN.
    pub(crate) fn connect<'p>(
        self,
        peer: &'p Peer,
        roots: &[&Identity],
        host: &str,
    ) -> Connected<'p> {
        if self == Self::Embedded {
            let anchors: Vec<_> = roots.iter().map(|root| root.der()).collect();
            let config = embedded::Config::trusting(&anchors)
                .allow_p384()
                .allow_rsa()
                .alpn(&[b"mqtt", b"coap"]);
            return connect_embedded(peer, &config, host, embedded::BUFFER_LEN);
        }
        let pem: String = roots.iter().map(|root| root.chain_pem()).collect();
        let mut config = netloom_std::tls::client_config_trusting(pem).unwrap();
        config.alpn_protocols = vec![b"mqtt".into(), b"coap".into()];
        let host = Host::parse(host).unwrap();
        Ok(Box::new(finish(tls::rustls::connect(
            peer,
            config.into(),
            host,
        ))?))
    }
}

pub(crate) fn connect_embedded<'p>(
    peer: &'p Peer,
    config: &embedded::Config<'_>,
    host: &str,
    len: usize,
) -> Connected<'p> {
    let (host, buffer) = (Host::parse(host).unwrap(), vec![0xa5; len]);
    Ok(Box::new(finish(embedded::connect(
        peer, config, host, buffer, &Os, Os,
    ))?))
}

/// All that can be read, and how that ended. No read's future is polled twice.
pub(crate) fn read_all(stream: &dyn Transport) -> (Vec<u8>, Result<(), net::ErrorKind>) {
    let (mut all, mut buf) = (Vec::new(), [0; 3000]);
    loop {
        match finish(poll_fn(|cx| stream.poll_read(cx, &mut buf))) {
            Ok(0) => return (all, Ok(())),
            Ok(count) => all.extend(&buf[..count]),
            Err(error) => return (all, Err(error.kind())),
        }
    }
}

pub(crate) fn write_all(stream: &dyn Transport, mut data: &[u8]) -> Result<(), net::Error> {
    while !data.is_empty() {
        let (front, back) = data.split_at(data.len().min(7));
        data = &data[finish(poll_fn(|cx| stream.poll_write(cx, &[front, b"", back])))?..];
    }
    finish(poll_fn(|cx| stream.poll_flush(cx)))
}
