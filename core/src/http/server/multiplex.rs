//! What a protocol needs of the server to carry many requests on one connection, as HTTP/2 does.

use core::net::SocketAddr;

use super::{Control, Error, Server, Service};
use crate::net::{Clock, Transport};

impl<S: Service, C: Clock> Server<'_, S, C> {
    /// The control that the server was made with.
    pub fn control(&self) -> &Control {
        self.site.control
    }

    /// The clock that the server was made with.
    pub fn clock(&self) -> &C {
        &self.clock
    }

    /// For other protocols: counts a connection for as long as the result lives.
    #[must_use]
    pub fn count_connection(&self) -> impl Sized {
        self.site.control.enter()
    }

    /// For other protocols: as [`serve_connection`](Self::serve_connection), but it is not counted as one.
    ///
    /// A transport that translates from another version of HTTP gives that as its
    /// [`Version`](crate::http::Version) [`detail`](Transport::detail).
    pub async fn serve_stream(
        &self,
        transport: &dyn Transport,
        peer: Option<SocketAddr>,
    ) -> Result<(), Error> {
        self.drive(transport, peer.as_ref()).await
    }

    /// For other protocols: finishes when a connection that is idle from now on should close.
    ///
    /// That is at the idle timeout, or sooner if its place is needed or the server stops.
    pub async fn idle_timeout(&self) {
        let (config, control, since) = (&self.site.config, self.site.control, self.clock.now());
        let needed = async {
            let grace = config.idle_grace.after(since);
            let _ = self.clock.timeout_at(grace, control.stopping()).await;
            control.idle.wait_until(|| control.wants_room()).await;
        };
        let _ = (self
            .clock
            .timeout_at(config.idle_timeout.after(since), needed))
        .await;
    }
}
