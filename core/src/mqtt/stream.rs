//! A connection as an MQTT client needs it.

use core::fmt;
use core::future::poll_fn;
use core::task::{Context, Poll};
use core::time::Duration;

use embedded_io_async::{ErrorType, Read, Write};

use crate::http::client::{Connector, Error, Timeout};
use crate::net::{self, Clock, Transport};
use crate::time::Instant;

/// A connection to a broker. Its calls are cancel-safe.
///
/// A read waits for as long as the broker is silent, which the client's keep-alive bounds. A write
/// fails after the link's timeout, since a client that is stuck in one sends no ping.
pub struct Stream<'l, C: Connector> {
    transport: C::Stream,
    connector: &'l C,
    timeout: Duration,
    /// The deadline of a write that is stuck. It outlives the call, which a `select` may drop.
    deadline: Option<Instant>,
}

impl<'l, C: Connector> Stream<'l, C> {
    pub(super) fn new(transport: C::Stream, connector: &'l C, timeout: Duration) -> Self {
        Self {
            transport,
            connector,
            timeout,
            deadline: None,
        }
    }

    async fn send<T>(
        &mut self,
        poll: impl Fn(&C::Stream, &mut Context<'_>) -> Poll<Result<T, net::Error>>,
    ) -> Result<T, Error> {
        let clock = self.connector.clock();
        let deadline = *self.deadline.get_or_insert(clock.now() + self.timeout);
        let sending = clock.timeout_at(deadline, poll_fn(|cx| poll(&self.transport, cx)));
        let result = sending
            .await
            .map_err(|_| Error::TimedOut(Timeout::Progress))?;
        self.deadline = None;
        result.map_err(|error| self.explain(error))
    }

    fn explain(&self, error: net::Error) -> Error {
        cfg_select! {
            feature = "tls" => Error::of_read(error, &self.transport),
            _ => Error::Net(error),
        }
    }
}

impl<C: Connector> ErrorType for Stream<'_, C> {
    type Error = Error;
}

impl<C: Connector> Read for Stream<'_, C> {
    async fn read(&mut self, buf: &mut [u8]) -> Result<usize, Error> {
        let result = poll_fn(|cx| self.transport.poll_read(cx, buf)).await;
        result.map_err(|error| self.explain(error))
    }
}

impl<C: Connector> Write for Stream<'_, C> {
    async fn write(&mut self, buf: &[u8]) -> Result<usize, Error> {
        self.send(|it, cx| it.poll_write(cx, &[buf])).await
    }

    async fn flush(&mut self) -> Result<(), Error> {
        self.send(Transport::poll_flush).await
    }
}

impl<C: Connector> fmt::Debug for Stream<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}
