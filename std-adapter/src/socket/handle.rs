//! Owns a socket's descriptor, and closes it without losing what was written.

use std::future::poll_fn;
use std::io;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use netloom::__private::log;
use netloom::net::{Clock, Error, ErrorKind};
use socket2::{Domain, SockAddr, Socket};

use super::unix::SocketFile;
use crate::error::translate;
use crate::reactor::{self, Direction, Sleep, Source, lock};
use crate::{Os, sys};

/// How long a dropped connection may go on delivering.
const LINGER_LIMIT: Duration = Duration::from_secs(30);
/// How often it checks whether all has been acknowledged, for which there is no event.
const LINGER_CHECK: Duration = Duration::from_millis(50);
/// How many may do so at once. Past that the kernel is left to close them.
const MAX_LINGERING: usize = 128;

static LINGERING: AtomicUsize = AtomicUsize::new(0);

/// What the copies of a socket have in common.
#[derive(Debug, Default)]
pub(super) struct Common {
    /// Linux reports a failure once; a stream has to go on reporting it.
    pub(super) failure: OnceLock<Error>,
    pub(super) shut_down: AtomicBool,
    /// Whether to leave closing to the kernel: the peer has finished, or
    /// someone else may hold the socket.
    pub(super) plain_close: AtomicBool,
    file: Mutex<Option<Box<SocketFile>>>,
}

#[derive(Debug)]
pub(super) struct Handle {
    /// `None` only while being taken apart.
    source: Option<Source<Socket>>,
    domain: Domain,
    is_tcp_stream: bool,
    /// Delays the next accept after one has failed for want of a descriptor.
    pub(super) pause: Mutex<Option<Box<Sleep>>>,
    pub(super) common: Arc<Common>,
}

impl Handle {
    pub(super) fn new(socket: Socket, domain: Domain) -> Self {
        Self {
            source: Some(Source::new(socket)),
            domain,
            is_tcp_stream: false,
            pause: Mutex::default(),
            common: Arc::default(),
        }
    }

    /// Notes that this stream socket now has a peer.
    pub(super) fn connected(mut self) -> Self {
        self.is_tcp_stream = self.domain != Domain::UNIX;
        self
    }

    pub(super) fn is_tcp_stream(&self) -> bool {
        self.is_tcp_stream
    }

    pub(super) fn domain(&self) -> Domain {
        self.domain
    }

    pub(super) fn source(&self) -> &Source<Socket> {
        match &self.source {
            Some(source) => source,
            None => unreachable!("the source is taken only by methods that consume the handle"),
        }
    }

    pub(super) fn bind(&mut self, local: &SockAddr) -> Result<(), Error> {
        self.source().get().bind(local).map_err(translate)?;
        let file = local.as_pathname().and_then(SocketFile::claim);
        *lock(&self.common.file) = file.map(Box::new);
        Ok(())
    }

    pub(super) fn try_clone(&self) -> Result<Self, Error> {
        let socket = self.source().get().try_clone().map_err(translate)?;
        Ok(Self {
            source: Some(Source::new(socket)),
            pause: Mutex::default(),
            common: self.common.clone(),
            ..*self
        })
    }

    /// Translates `error`, and keeps it if it ends a connection.
    pub(super) fn remember(&self, error: io::Error) -> Error {
        let error = translate(error);
        if let ErrorKind::Reset | ErrorKind::TimedOut | ErrorKind::Unreachable = error.kind() {
            log!(debug, "a connection ended: {}", error);
            self.close_plainly();
            let _ = self.common.failure.set(error);
        }
        error
    }

    pub(super) fn close_plainly(&self) {
        self.common.plain_close.store(true, Ordering::Relaxed);
    }

    /// Hands the socket, and its file if it has one, to a new owner.
    pub(super) fn release(mut self) -> Socket {
        self.close_plainly();
        if let Some(file) = &mut *lock(&self.common.file) {
            file.keep();
        }
        match self.source.take() {
            Some(source) => source.into_inner(),
            None => unreachable!("the source is taken only by methods that consume the handle"),
        }
    }
}

impl Drop for Handle {
    /// The kernel answers bytes that reach a closed socket with a reset, and
    /// discards what it had yet to deliver. So a connection with anything in
    /// flight stays open, in the background, until that has arrived.
    fn drop(&mut self) {
        let last = Arc::get_mut(&mut self.common);
        if self.is_tcp_stream
            && last.is_some_and(|common| !*common.plain_close.get_mut())
            && let Some(source) = self.source.take()
            && sys::has_queued_bytes(source.get().as_fd())
            && matches!(source.get().linger(), Ok(None))
            && let Some(place) = Place::take()
            && source.get().shutdown(Shutdown::Write).is_ok()
        {
            reactor::spawn(linger(Source::new(source.into_inner()), place));
        }
    }
}

/// One of the [`MAX_LINGERING`] places.
struct Place;

impl Place {
    fn take() -> Option<Self> {
        let place = Self;
        (LINGERING.fetch_add(1, Ordering::Relaxed) < MAX_LINGERING).then_some(place)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        LINGERING.fetch_sub(1, Ordering::Relaxed);
    }
}

async fn linger(source: Source<Socket>, _place: Place) {
    let deadline = Os.now() + LINGER_LIMIT;
    let discard = |socket: &Socket| sys::recv(socket, &mut [0; 16 * 1024], 0);
    loop {
        let until_end = async {
            while let Ok(1..) = poll_fn(|cx| source.poll_io(cx, Direction::Read, discard)).await {}
        };
        let ended = Os.timeout(LINGER_CHECK, until_end).await.is_ok();
        if ended || Os.now() >= deadline || !sys::has_queued_bytes(source.get().as_fd()) {
            return;
        }
    }
}
