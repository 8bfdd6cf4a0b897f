//! The loop of a server that has at most one reply for each datagram.

use core::convert::Infallible;
use core::future::poll_fn;
use core::net::SocketAddr;
use core::task::{Poll, ready};

use super::{Error, UdpSocket};
use crate::__private::log;

/// A reply fits in the 576 bytes of IPv4 that every host takes.
const LONGEST_REPLY: usize = 548;
/// A DHCP client may fill a frame.
const LONGEST_REQUEST: usize = 1472;

/// `answer` is given a sender and its request. It may write a reply, and return its length and destination.
pub(crate) async fn answer_each(
    mut socket: impl UdpSocket,
    mut answer: impl FnMut(SocketAddr, &[u8], &mut [u8]) -> Option<(usize, SocketAddr)>,
) -> Result<Infallible, Error> {
    let mut reply = [0; LONGEST_REPLY];
    loop {
        // The request lives only during a poll, and so takes no room in the future.
        let receiving = poll_fn(|cx| {
            let mut request = [0; LONGEST_REQUEST];
            let datagram = ready!(socket.poll_recv(cx, &mut request))?;
            let request = request.get(..datagram.len).filter(|_| !datagram.truncated);
            Poll::Ready(Ok(
                request.and_then(|it| answer(datagram.peer, it, &mut reply))
            ))
        });
        if let Some((len, peer)) = receiving.await.or_else(Error::unless_about_a_peer)?
            && let Err(error) = socket.send_to(&reply[..len], peer).await
        {
            log!(debug, "cannot reply to {}: {}", peer, error);
        }
        // A flood must not keep other tasks from running.
        embassy_futures::yield_now().await;
    }
}
