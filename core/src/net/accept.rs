//! Handles a listener's connections in a fixed number of slots.

use core::cell::RefCell;
use core::convert::Infallible;
use core::future::poll_fn;
use core::net::SocketAddr;

use embassy_futures::select::select_array;
use embassy_futures::yield_now;

use super::{Error, TcpListener};

pub(super) async fn each<const SLOTS: usize, L: TcpListener + ?Sized, E: From<Error>>(
    listener: &L,
    handle: impl AsyncFn(L::Stream, SocketAddr) -> Result<(), E>,
    on_error: impl FnMut(E, Option<SocketAddr>),
) -> Infallible {
    const { assert!(SLOTS > 0, "accepting needs at least one slot") };
    let on_error = RefCell::new(on_error);
    // The slots share one waker, so it does not matter which of them the listener remembers.
    let slot = async || loop {
        let (result, peer) = match poll_fn(|cx| listener.poll_accept(cx)).await {
            Ok((stream, peer)) => (handle(stream, peer).await, Some(peer)),
            Err(error) => (Err(error.into()), None),
        };
        if let Err(error) = result {
            on_error.borrow_mut()(error, peer);
            yield_now().await;
        }
    };
    select_array::<_, SLOTS>(core::array::from_fn(|_| slot()))
        .await
        .0
}
