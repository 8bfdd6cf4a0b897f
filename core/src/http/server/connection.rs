//! The life of one HTTP/1.1 connection: idling, taking a block for a batch of requests, closing.

use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;

use super::answer::After;
use super::batch::Batch;
use super::idle::{Woken, idle};
use super::link::Link;
use super::{Error, Service};
use crate::http::Status;
use crate::net::ErrorKind;
use crate::time::Instant;
use crate::time::millis::Millis;

const STARVED: Error = Error::new(Status::SERVICE_UNAVAILABLE, "the pool had no free block");

/// Serves requests until the connection should be closed, or reset if the link is then broken.
///
/// `tick` is told when each batch of requests begins.
pub(super) async fn run(link: &Link<'_>, service: &impl Service, tick: impl Fn(Instant)) {
    let mut fresh = true;
    let mut since = link.now();
    loop {
        let timeout = match idle(link, &since, fresh).await {
            Woken::Request => link.site.config.head_timeout,
            // A first request may only be late, so its client is told why it is dropped.
            Woken::Dismissed if fresh && !link.site.control.is_stopping() => Millis(0),
            Woken::Dismissed => return,
        };

        let woken = link.now();
        let block = {
            let (mut alloc, woken) = (pin!(link.site.pool.alloc()), &woken);
            poll_fn(move |cx| match alloc.as_mut().poll(cx) {
                Poll::Pending if link.has_passed(link.site.config.head_timeout.after(*woken)) => {
                    Poll::Ready(None)
                }
                polled => polled.map(Some),
            })
            .await
        };
        let Some(mut block) = block else {
            link.break_off(&STARVED);
            return;
        };
        tick(woken);
        // Readiness can be spurious, and then a connection that has had a request goes back to idling.
        let mut batch = Batch::new(link, &mut block, woken, fresh.then(|| timeout.after(since)));
        // A host has many idle connections, which should not each hold room for the largest handler.
        #[cfg(feature = "std")]
        let after = link.site.recycler.pin(batch.serve(service)).await;
        #[cfg(not(feature = "std"))]
        let after = batch.serve(service).await;
        match after {
            After::KeepAlive => (fresh, since) = (false, link.now()),
            After::Nothing => {}
            After::Close => return,
            After::Linger => return poll_fn(|cx| batch.poll_linger(cx)).await,
            After::Abort => {
                link.fail(ErrorKind::Reset.into());
                return;
            }
        }
    }
}
