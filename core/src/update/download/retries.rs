//! Decides whether a download tries again, and when.

use core::time::Duration;

use crate::http::Status;
use crate::http::client::Error;
use crate::net::Backoff;

/// The most of a server's `Retry-After` that is heeded.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);

/// Counts the requests in a row that bring nothing, and the times that the image starts again.
///
/// Without the second, a server that cannot resume and always breaks off would wear the flash out.
pub(super) struct Retries {
    pub(super) limit: u32,
    backoff: Backoff,
    position: u32,
    fruitless: u32,
    restarts: u32,
}

impl Retries {
    pub(super) fn new(backoff: Backoff) -> Self {
        Self {
            limit: 8,
            backoff,
            position: 0,
            fruitless: 0,
            restarts: 0,
        }
    }

    pub(super) fn start(&mut self, position: u32) {
        (self.position, self.fruitless, self.restarts) = (position, 0, 0);
        self.backoff.reset();
    }

    /// Notes that whatever had come is dropped.
    pub(super) fn handle_restart(&mut self) {
        if self.position > 0 {
            (self.position, self.restarts) = (0, self.restarts + 1);
        }
    }

    /// Notes where a request has left the image, and says whether that counts as progress.
    pub(super) fn handle_position(&mut self, position: u32) -> bool {
        let advanced = position > self.position && self.restarts < self.limit;
        self.position = position;
        if advanced {
            self.fruitless = 0;
            self.backoff.reset();
        }
        advanced
    }

    /// The wait before the next request, if there is to be one.
    pub(super) fn handle_failure(
        &mut self,
        advanced: bool,
        asked_for: Duration,
    ) -> Option<Duration> {
        self.fruitless += u32::from(!advanced);
        let wait = asked_for
            .min(MAX_RETRY_AFTER)
            .saturating_add(self.backoff.next_wait());
        (self.fruitless.max(self.restarts) < self.limit).then_some(wait)
    }
}

/// Whether a status says that the same request may work later.
pub(super) fn is_busy(status: Status) -> bool {
    matches!(status.code(), 408 | 429 | 500 | 502..=504)
}

/// Whether an error is the network's, and may not come again.
pub(super) fn may_pass(error: &Error) -> bool {
    match error {
        Error::Connect(_) | Error::Net(_) | Error::TimedOut(_) => true,
        Error::NoResponse | Error::Truncated => true,
        Error::ProxyUnresolved(_) | Error::ProxyUnreachable(_) => true,
        Error::ProxyRefused(status) => is_busy(*status),
        #[cfg(feature = "tls")]
        Error::Tls(crate::tls::Error::Truncated) => true,
        _ => false,
    }
}
