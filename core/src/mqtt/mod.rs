//! The way to an MQTT broker, for a client that takes an embedded-io stream, such as minimq.
//!
//! The client speaks MQTT. A [`Link`] does what such a client leaves to its user: it finds the
//! broker, adds TLS, bounds every wait, and spaces the tries. Any [`Connector`] of the HTTP client
//! will do, so one dialer, TLS configuration and pool can serve both.
//!
//! ```
//! use netloom::http::client::Connector;
//! use netloom::mqtt::{Broker, Link};
//! use netloom::net::Backoff;
//! # struct Session;
//! # impl Session { async fn connect<S>(&mut self, stream: S) -> Result<S, &'static str> { Ok(stream) } }
//! # async fn work<S>(_: S) {}
//!
//! async fn stay(connector: impl Connector, broker: Broker<'_>, backoff: Backoff, session: &mut Session) {
//!     let mut link = Link::new(connector, broker, backoff);
//!     loop {
//!         match link.connect(|stream| session.connect(stream)).await {
//!             Ok(connection) => work(connection).await,
//!             Err(error) => eprintln!("{error}"),
//!         }
//!     }
//! }
//! ```

#![forbid(unsafe_code)]

mod broker;
mod stream;

use core::fmt;
use core::pin::pin;
use core::time::Duration;

pub use broker::{Broker, BrokerError};
pub use stream::Stream;

use crate::http::client::{self, Connector, Timeout};
use crate::net::{Backoff, Clock};
use crate::time::Instant;

/// Makes one connection to a broker after another.
pub struct Link<'a, C> {
    connector: C,
    broker: Broker<'a>,
    timeout: Duration,
    backoff: Backoff,
    state: State,
}

#[derive(Clone, Copy, Debug)]
enum State {
    /// The next try begins at this time.
    Waiting(Instant),
    /// The last try failed, or was dropped.
    Failed,
    /// The broker accepted the last try at this time.
    Connected(Instant),
}

/// How long a connection lasts before the waits start afresh. A broker that accepts and then
/// hangs up, as it does to two devices of one name, is thus not asked every second.
const STEADY: Duration = Duration::from_secs(60);

impl<'a, C: Connector> Link<'a, C> {
    /// A link that has not connected yet. For `mqtts`, `connector` must be a TLS connector.
    pub const fn new(connector: C, broker: Broker<'a>, backoff: Backoff) -> Self {
        Self {
            connector,
            broker,
            timeout: Duration::from_secs(30),
            backoff,
            state: State::Waiting(Instant::ZERO),
        }
    }

    setters! {
        /// The time for a whole try, and for a broker to take more of what is sent: 30 s.
        timeout(time: Duration) = time;
    }

    /// Tries once: opens a stream, and returns what `greet` makes of it.
    ///
    /// `greet` sends CONNECT and waits for the answer. Each try but the first begins with the
    /// back-off's wait, so call this in a loop. A call that is dropped keeps its place in the wait.
    pub async fn connect<'l, T, E, F: Future<Output = Result<T, E>>>(
        &'l mut self,
        greet: impl FnOnce(Stream<'l, C>) -> F,
    ) -> Result<T, Error<E>> {
        let start = self.next_try(self.connector.clock().now());
        let (connector, timeout) = (&self.connector, self.timeout);
        let clock = connector.clock();
        clock.sleep_until(start).await;
        self.state = State::Failed;

        let deadline = clock.now() + timeout;
        let (transport, _) = {
            let opening = pin!(connector.connect(self.broker.origin));
            let opened = clock.timeout_at(deadline, opening).await;
            opened
                .unwrap_or(Err(client::Error::TimedOut(Timeout::Connect)))
                .map_err(Error::Connect)?
        };
        let greeting = pin!(greet(Stream::new(transport, connector, timeout)));
        let answer = clock.timeout_at(deadline, greeting).await;
        let connection = answer
            .map_err(|_| Error::Unanswered)?
            .map_err(Error::Client)?;
        self.state = State::Connected(clock.now());
        Ok(connection)
    }

    fn next_try(&mut self, now: Instant) -> Instant {
        match self.state {
            State::Waiting(start) => return start,
            State::Connected(since) if now >= since + STEADY => self.backoff.reset(),
            State::Connected(_) | State::Failed => {}
        }
        let start = now + self.backoff.next_wait();
        self.state = State::Waiting(start);
        start
    }
}

impl<C> fmt::Debug for Link<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link")
            .field("broker", &self.broker)
            .field("state", &self.state)
            .finish_non_exhaustive()
    }
}

/// Why a try failed. `E` is the MQTT client's error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The connector made no connection.
    Connect(client::Error),
    /// The broker took the connection, and did not answer in time.
    Unanswered,
    /// The MQTT client failed, or the broker refused it. In TLS 1.3 a refused certificate shows here.
    Client(E),
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Connect(error) => write!(f, "cannot reach the broker: {error}"),
            Self::Unanswered => f.write_str("the broker did not answer CONNECT"),
            Self::Client(error) => write!(f, "CONNECT failed: {error}"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}
