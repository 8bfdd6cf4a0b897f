//! Waiting on several sockets at once.

use core::fmt;
use core::future::poll_fn;
use core::task::{Context, Poll};

use super::{TcpListener, Transport, UdpSocket};

/// A socket, what [`wait_any`] should wait for on it, and whether that has happened.
pub struct Watch<'a> {
    target: Target<'a>,
    ready: bool,
}

enum Target<'a> {
    Read(&'a dyn Transport),
    Write(&'a dyn Transport),
    Datagram(&'a dyn Receives),
    Client(&'a dyn Listens),
}

trait Receives {
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()>;
}

impl<T: UdpSocket> Receives for T {
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_readable(cx)
    }
}

trait Listens {
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()>;
}

impl<T: TcpListener> Listens for T {
    fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.poll_waiting(cx)
    }
}

impl<'a> Watch<'a> {
    const fn new(target: Target<'a>) -> Self {
        let ready = false;
        Self { target, ready }
    }

    /// For a read not to wait.
    pub const fn readable(stream: &'a impl Transport) -> Self {
        Self::new(Target::Read(stream))
    }

    /// For a write not to wait.
    pub const fn writable(stream: &'a impl Transport) -> Self {
        Self::new(Target::Write(stream))
    }

    /// For a datagram to arrive.
    pub const fn datagram(socket: &'a impl UdpSocket) -> Self {
        Self::new(Target::Datagram(socket))
    }

    /// For a client to be waiting. On a stack with no socket free, accepting it waits for one.
    pub const fn client(listener: &'a impl TcpListener) -> Self {
        Self::new(Target::Client(listener))
    }

    /// Whether it was ready when [`wait_any`] last returned.
    pub const fn is_ready(&self) -> bool {
        self.ready
    }
}

impl fmt::Debug for Watch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch")
            .field("ready", &self.ready)
            .finish_non_exhaustive()
    }
}

/// Waits until at least one of `watches` is ready, marks all that are, and returns the first's index.
///
/// It is `select(2)` for any adapter; add a deadline with [`Clock::timeout`](super::Clock::timeout).
///
/// ```
/// use netloom::net::{TcpStream, UdpSocket, Watch, wait_any};
///
/// async fn who_speaks(stream: &impl TcpStream, socket: &impl UdpSocket) -> &'static str {
///     let first = wait_any(&mut [Watch::readable(stream), Watch::datagram(socket)]).await;
///     ["the stream", "the socket"][first]
/// }
/// ```
pub async fn wait_any(watches: &mut [Watch<'_>]) -> usize {
    poll_fn(|cx| {
        for watch in &mut *watches {
            let polled = match watch.target {
                Target::Read(stream) => stream.poll_readable(cx),
                Target::Write(stream) => stream.poll_writable(cx),
                Target::Datagram(socket) => socket.poll(cx),
                Target::Client(listener) => listener.poll(cx),
            };
            watch.ready = polled.is_ready();
        }
        watches
            .iter()
            .position(Watch::is_ready)
            .map_or(Poll::Pending, Poll::Ready)
    })
    .await
}
