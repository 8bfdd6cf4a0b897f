//! The client: its handshake over a transport, and the engine that is left after it.

mod config;
mod hello;
mod machine;
mod request;

use core::fmt;
use core::future::poll_fn;
use core::ops::DerefMut;
use core::task::{Context, Poll, ready};

pub use config::Config;
use machine::Client;

use super::connection::Connection;
use super::handshake::Side;
use crate::net::{self, Clock, Entropy, ErrorKind, Transport};
use crate::tls::stream::sealed::Records;
use crate::tls::{Engine, Error, Negotiated, Stream};
use crate::uri::Host;

/// Shakes hands as a client of `host`. It has no deadline of its own.
///
/// `buffer` is a slice or a pool's block of [`BUFFER_LEN`](super::BUFFER_LEN) bytes. `clock` gives
/// the date for certificates. The connection is only as secret as `entropy` is unpredictable.
pub async fn connect<T: Transport, B: DerefMut<Target = [u8]>>(
    transport: T,
    config: &Config<'_>,
    host: Host<'_>,
    buffer: B,
    clock: &impl Clock,
    mut entropy: impl Entropy,
) -> Result<Stream<T, Embedded<B>>, Error> {
    let mut client = Client::new(config, host, buffer.len(), clock.unix_time(), &mut entropy)?;
    let mut engine = Embedded {
        connection: Connection::new(Side::Client),
        buffer,
    };
    let Embedded { connection, buffer } = &mut engine;
    connection.begin(buffer, &mut client)?;
    poll_fn(|cx| poll_handshake(cx, &transport, connection, buffer, &mut client)).await?;
    Ok(Stream::new(transport, engine, Some(client.negotiated)))
}

/// A stream cannot do this for itself, as a server's does: its type has no room for the borrows.
#[inline(never)]
fn poll_handshake(
    cx: &mut Context<'_>,
    transport: &dyn Transport,
    connection: &mut Connection,
    buffer: &mut [u8],
    client: &mut Client<'_>,
) -> Poll<Result<(), Error>> {
    loop {
        ready!(poll_send(cx, transport, connection, buffer))?;
        if connection.is_open() {
            return Poll::Ready(Ok(()));
        }
        let count = match ready!(transport.poll_read(cx, connection.room(buffer)))? {
            0 => return Poll::Ready(Err(Error::Truncated)),
            count => count,
        };
        if let Err(error) = connection.received(count, buffer, Some(client)) {
            // The alert that says why.
            let _ = poll_send(cx, transport, connection, buffer);
            return Poll::Ready(Err(client.explain(error)));
        }
    }
}

fn poll_send(
    cx: &mut Context<'_>,
    transport: &dyn Transport,
    connection: &mut Connection,
    buffer: &mut [u8],
) -> Poll<Result<(), net::Error>> {
    while let unsent @ [_, ..] = connection.outbound.unsent(buffer) {
        match ready!(transport.poll_write(cx, &[unsent]))? {
            0 => return Poll::Ready(Err(ErrorKind::Closed.into())),
            count => connection.outbound.sent(count, buffer),
        }
    }
    transport.poll_flush(cx)
}

/// The [`Engine`] of a client's stream, which works in the buffer `B`.
pub struct Embedded<B> {
    connection: Connection,
    buffer: B,
}

impl<T: Transport, B: DerefMut<Target = [u8]>> Stream<T, Embedded<B>> {
    /// Renews the keys of both directions with the next write.
    ///
    /// They are renewed anyway when the peer asks, and before they have protected too much.
    pub fn update_keys(&self) {
        self.engine().connection.outbound.renewal.wanted = true;
    }
}

impl<B: DerefMut<Target = [u8]>> Engine for Embedded<B> {}

impl<B: DerefMut<Target = [u8]>> Records for Embedded<B> {
    fn room(&mut self) -> &mut [u8] {
        self.connection.room(&mut self.buffer)
    }

    fn received(&mut self, count: usize) -> Result<(), Error> {
        self.connection.received(count, &mut self.buffer, None)
    }

    fn plaintext(&self) -> &[u8] {
        self.connection.plaintext(&self.buffer)
    }

    fn consume(&mut self, count: usize) {
        self.connection.consume(count);
    }

    fn has_ended(&self) -> bool {
        self.connection.has_ended()
    }

    fn seal(&mut self, parts: &[&[u8]]) -> Result<usize, Error> {
        self.connection.seal(parts, &mut self.buffer)
    }

    fn close(&mut self) -> Result<(), Error> {
        self.connection.outbound.close(None, &mut self.buffer);
        Ok(())
    }

    fn unsent(&self) -> &[u8] {
        self.connection.outbound.unsent(&self.buffer)
    }

    fn sent(&mut self, count: usize) {
        self.connection.outbound.sent(count, &mut self.buffer);
    }

    /// Its stream has known from the start.
    fn negotiated(&mut self) -> Option<Negotiated> {
        None
    }

    fn wipe(&mut self) {
        self.connection.wipe(&mut self.buffer);
    }
}

impl<B> fmt::Debug for Embedded<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Embedded").finish_non_exhaustive()
    }
}
