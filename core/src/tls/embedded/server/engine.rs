//! The engine of a server's stream, which has a buffer only while it needs one.

use core::fmt;
use core::task::{Context, Poll};

use super::Reception;
use super::machine::Progress;
use crate::chain::Block;
use crate::net::Transport;
use crate::tls::embedded::connection::Connection;
use crate::tls::embedded::handshake::Side;
use crate::tls::embedded::record::{OVERHEAD, split};
use crate::tls::stream::sealed::{Loan, Records};
use crate::tls::{Engine, Error, Negotiated, Stream};

/// The [`Engine`] of a stream that an [`Acceptor`](super::Acceptor) has made.
pub struct Accepted<'a> {
    reception: &'a dyn Reception,
    connection: Connection,
    /// Until the handshake has ended, either way.
    progress: Option<Progress>,
    buffer: Buffer<'a>,
    is_waiting: bool,
    /// Whether its user has waited for it to be readable since it last received.
    ///
    /// Until then it keeps the block. So an HTTP request takes its two blocks in one order
    /// and holds both to its end, and no two can wait for each other's.
    is_resting: bool,
}

enum Buffer<'a> {
    Lent(Block<'a>),
    /// Room for `close_notify`, so that closing never has to wait.
    Own([u8; OVERHEAD + 2]),
}

impl Buffer<'_> {
    const NONE: Self = Self::Own([0; _]);

    fn get(&self) -> &[u8] {
        match self {
            Self::Lent(block) => block,
            Self::Own(bytes) => bytes,
        }
    }

    fn get_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Lent(block) => block,
            Self::Own(bytes) => bytes,
        }
    }
}

impl<'a> Accepted<'a> {
    pub(super) fn new(reception: &'a dyn Reception) -> Self {
        Self {
            reception,
            connection: Connection::new(Side::Server),
            progress: Some(Progress::new()),
            buffer: Buffer::NONE,
            is_waiting: false,
            is_resting: true,
        }
    }

    fn give_back(&mut self) {
        if self.has_buffer()
            && let Buffer::Lent(mut block) = core::mem::replace(&mut self.buffer, Buffer::NONE)
        {
            self.connection.wipe(&mut block);
            self.reception.lender().take_back(block);
        }
    }

    fn give_back_if_idle(&mut self) {
        if self.is_resting && self.connection.is_clear() {
            self.give_back();
        }
    }
}

impl<T: Transport> Stream<T, Accepted<'_>> {
    /// Renews the keys of both directions with the next write.
    ///
    /// They are renewed anyway when the peer asks, and before they have protected too much.
    pub fn update_keys(&self) {
        self.engine().connection.outbound.renewal.wanted = true;
    }
}

impl Engine for Accepted<'_> {}

impl Records for Accepted<'_> {
    fn has_buffer(&self) -> bool {
        matches!(self.buffer, Buffer::Lent(_))
    }

    fn poll_buffer(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if let Buffer::Own(unsent) = &self.buffer {
            let Some(mut block) = self
                .reception
                .lender()
                .borrow(&mut self.is_waiting, cx.waker())
            else {
                return Poll::Pending;
            };
            (split(&mut block).1.iter_mut().zip(unsent)).for_each(|(to, from)| *to = *from);
            self.buffer = Buffer::Lent(block);
        }
        Poll::Ready(())
    }

    fn loan(&self) -> Option<&'static Loan> {
        let is_sending = self.progress.is_none() && !self.connection.outbound.is_idle();
        self.has_buffer()
            .then(|| match self.reception.lender().is_wanted() {
                _ if is_sending => &Loan::Sending,
                true => &Loan::Wanted,
                false => &Loan::Held,
            })
    }

    fn room(&mut self) -> &mut [u8] {
        self.connection.room(self.buffer.get_mut())
    }

    fn received(&mut self, count: usize) -> Result<(), Error> {
        self.is_resting = false;
        let (connection, buffer) = (&mut self.connection, self.buffer.get_mut());
        match &mut self.progress {
            Some(progress) => self.reception.shake(progress, connection, count, buffer),
            None => connection.received(count, buffer, None),
        }
        .inspect_err(|_| self.progress = None)
    }

    fn plaintext(&self) -> &[u8] {
        self.connection.plaintext(self.buffer.get())
    }

    fn consume(&mut self, count: usize) {
        self.connection.consume(count);
    }

    fn has_ended(&self) -> bool {
        self.connection.has_ended()
    }

    fn seal(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        self.connection.seal(parts, self.buffer.get_mut())
    }

    fn close(&mut self) -> Result<(), Error> {
        self.connection.outbound.close(None, self.buffer.get_mut());
        Ok(())
    }

    fn unsent(&self) -> &[u8] {
        self.connection.outbound.unsent(self.buffer.get())
    }

    fn sent(&mut self, count: usize) {
        self.connection.outbound.sent(count, self.buffer.get_mut());
        self.give_back_if_idle();
    }

    fn negotiated(&mut self) -> Option<Negotiated> {
        let progress = self
            .progress
            .as_ref()
            .filter(|_| self.connection.is_open())?;
        let negotiated = progress.negotiated.clone();
        // Dropped in its place: moving it out would leave its secrets behind.
        self.progress = None;
        Some(negotiated)
    }

    fn rest(&mut self, cx: &mut Context<'_>) {
        self.is_resting = true;
        self.give_back_if_idle();
        if self.has_buffer() {
            self.reception.lender().watch(cx.waker());
        }
    }

    fn wipe(&mut self) {
        self.reception
            .lender()
            .set_waiting(&mut self.is_waiting, false);
        self.give_back();
    }
}

impl fmt::Debug for Accepted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Accepted").finish_non_exhaustive()
    }
}
