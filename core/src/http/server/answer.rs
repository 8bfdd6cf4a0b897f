//! Takes one request from its service's call to the decision on what becomes of the connection.

use core::future::poll_fn;
use core::task::{Poll, ready};

use super::respond::{TEXT, send};
use super::{Error, Request, Service};
use crate::http::Status;

/// What becomes of a connection after a response.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum After {
    /// No request came after all, so the connection is as idle as it was.
    Nothing,
    KeepAlive,
    Close,
    /// Close, but the client may still be sending: RFC 9112 section 9.6.
    Linger,
    /// Only a reset can tell the client that the response failed.
    Abort,
}

/// Runs the service, turns its failure into a response, and disposes of the rest of the body.
pub(super) async fn answer(service: &impl Service, request: &Request<'_>) -> Result<After, Error> {
    let exchange = request.exchange;
    let mut result = match exchange.inlet.failure.get() {
        None => exchange.conclude(service.call(request).await),
        Some(error) => Err(error),
    };

    if let Err(error) = result {
        debug!(
            "request failed: {} {}",
            error.status().code(),
            error.reason()
        );
        if !exchange.is_started() {
            exchange.reset_head(error.status());
            result = exchange.conclude(service.recover(request, error).await);
        }
    }
    // The second try is without the fields that may have left no room for the first.
    for _ in 0..2 {
        if let Err(error) = result
            && !exchange.is_started()
        {
            exchange.reset_head(error.status());
            result = exchange.conclude(send(request, TEXT, error.reason().as_bytes()).await);
            exchange.clear_fields();
        }
    }
    exchange.link.check()?;
    if result.is_err() && exchange.ends_with_close() {
        return Ok(After::Abort);
    }
    if result.is_ok() {
        poll_fn(|cx| exchange.poll_finish(cx)).await?;
    }

    let inlet = &exchange.inlet;
    let keep_alive = result.is_ok() && exchange.keep_alive.get();
    if keep_alive && !inlet.is_done() {
        inlet.allow(exchange.link.site.config.max_drain.into());
        poll_fn(|cx| {
            if let Ok(mut body) = request.body() {
                while let Ok(len @ 1..) = ready!(body.poll_fill(cx)).map(|run| run.len()) {
                    body.advance(len);
                }
            }
            Poll::Ready(())
        })
        .await;
    }
    Ok(match inlet.failure.get() {
        // Waiting longer for a client that is too slow is what it may want.
        Some(error) if error.status() == Status::REQUEST_TIMEOUT => After::Close,
        Some(_) => After::Linger,
        None if !inlet.is_done() => After::Linger,
        None if keep_alive => After::KeepAlive,
        None if inlet.unread().is_empty() => After::Close,
        None => After::Linger,
    })
}
