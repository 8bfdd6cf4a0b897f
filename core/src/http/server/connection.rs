//! The life of one HTTP/1.1 connection: idling, taking a block for a batch of requests, closing.

use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;

use super::answer::After;
use super::batch::Batch;
use super::config::Millis;
use super::idle::{Woken, idle};
use super::link::Link;
use super::{Error, Service};
use crate::http::Status;
use crate::net::ErrorKind;
use crate::time::Instant;

/// Serves requests until the connection should be closed, or aborted if the result is an error.
///
/// `tick` is told when each batch of requests begins.
pub(super) async fn run(
    link: &Link<'_>,
    service: &impl Service,
    tick: impl Fn(Instant),
) -> Result<(), Error> {
    let config = &link.site.config;
    let mut fresh = true;
    let mut since = link.now();
    loop {
        let (grace, timeout) = match fresh {
            true => (config.silent_grace, config.head_timeout),
            false => (config.idle_grace, config.idle_timeout),
        };
        let timeout = match idle(link, since, grace, timeout).await {
            Woken::Request => config.head_timeout,
            // A first request may only be late, so its client is told why it is dropped.
            Woken::Dismissed if fresh && !link.site.control.is_stopping() => Millis::ZERO,
            Woken::Dismissed => return Ok(()),
        };

        let woken = link.now();
        let mut block = {
            let mut alloc = pin!(link.site.pool.alloc());
            let deadline = config.head_timeout.after(woken);
            let taken = poll_fn(|cx| match alloc.as_mut().poll(cx) {
                Poll::Pending if link.has_passed(deadline) => Poll::Ready(None),
                polled => polled.map(Some),
            });
            let starved = Error::new(Status::SERVICE_UNAVAILABLE, "the pool had no free block");
            taken.await.ok_or(starved)?
        };
        tick(woken);
        let mut batch = Batch::new(link, &mut block, woken);
        // Readiness can be spurious, and then a connection that has had a request goes back to idling.
        let deadline = fresh.then(|| timeout.after(since));
        // A host has many idle connections, which should not each hold room for the largest handler.
        #[cfg(feature = "std")]
        let after = link
            .site
            .recycler
            .pin(batch.serve(service, deadline))
            .await?;
        #[cfg(not(feature = "std"))]
        let after = batch.serve(service, deadline).await?;
        match after {
            After::KeepAlive => (fresh, since) = (false, link.now()),
            After::Nothing => {}
            After::Close => return Ok(()),
            After::Linger => return batch.linger().await,
            After::Abort => return Err(ErrorKind::Reset.into()),
        }
    }
}
