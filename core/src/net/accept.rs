//! Handles a listener's connections in a fixed number of slots.

use core::cell::RefCell;
use core::convert::Infallible;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::pin::pin;
use core::task::{Context, Poll};

use super::{Error, TcpListener, TcpStream};
use crate::sync::poll_slots;

pub(super) async fn each<const SLOTS: usize, L: TcpListener + ?Sized, E: From<Error>>(
    listener: &L,
    handle: impl AsyncFn(L::Stream, SocketAddr) -> Result<(), E>,
    on_error: impl FnMut(E, Option<SocketAddr>),
) -> Infallible {
    const { assert!(SLOTS > 0, "accepting needs at least one slot") };
    let on_error = RefCell::new(on_error);
    let report = |error, peer| on_error.borrow_mut()(error, peer);
    let run = async |stream, peer| {
        if let Err(error) = handle(stream, peer).await {
            report(error, Some(peer));
        }
    };
    let mut slots = pin!([const { None }; SLOTS]);
    poll_fn(|cx| {
        poll_slots(slots.as_mut(), cx, |cx| {
            let accepted = try_accept(listener, cx).map_err(|error| report(error.into(), None));
            accepted.ok()?.map(|(stream, peer)| run(stream, peer))
        });
        Poll::Pending
    })
    .await
}

/// Accepts if a client is there. After a failure the task is polled again, to try once more.
pub(crate) fn try_accept<L: TcpListener + ?Sized>(
    listener: &L,
    cx: &mut Context<'_>,
) -> Result<Option<(L::Stream, SocketAddr)>, Error> {
    match listener.poll_accept(cx) {
        Poll::Ready(accepted) => accepted.map(Some).inspect_err(|_| cx.waker().wake_by_ref()),
        Poll::Pending => Ok(None),
    }
}

/// Resets a stream on drop, since a close would let half a body without a length pass for whole.
#[derive(Debug)]
pub struct Unfinished<S: TcpStream>(pub Option<S>);

impl<S: TcpStream> Drop for Unfinished<S> {
    fn drop(&mut self) {
        if let Some(stream) = self.0.take() {
            stream.abort();
        }
    }
}
