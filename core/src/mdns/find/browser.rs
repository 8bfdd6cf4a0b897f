//! Browsing: runs a search on a socket.

use core::fmt;

use embassy_futures::select::{Either, select};

use super::Instance;
use super::rounds::Query;
use super::search::Search;
use crate::mdns::Error;
use crate::mdns::socket::Socket;
use crate::net::{Clock, Entropy, Udp};

/// Finds the instances of a service that are on the link now.
///
/// It asks for three seconds, and gives each instance once, as soon as it knows it. It has
/// room for `COUNT` of them, and for `TXT` bytes of each one's TXT record.
///
/// ```
/// use core::net::SocketAddr;
/// use netloom::mdns::{Browser, Error};
/// use netloom::net::{Clock, Entropy, Udp};
///
/// async fn broker(network: impl Udp + Clock + Entropy) -> Result<Option<SocketAddr>, Error> {
///     let mut browser = Browser::new(network, "_mqtt._tcp")?;
///     while let Some(instance) = browser.next().await? {
///         if let [address, ..] = *instance.addresses() {
///             return Ok(Some((address, instance.port()).into()));
///         }
///     }
///     Ok(None)
/// }
/// ```
pub struct Browser<'a, N: Udp, const COUNT: usize = 4, const TXT: usize = 256> {
    network: N,
    socket: Socket<N::Socket>,
    search: Search<'a, COUNT, TXT>,
}

impl<'a, N: Udp + Clock + Entropy> Browser<'a, N> {
    /// A browser for a type such as `_http._tcp`. It holds a UDP socket until it is dropped.
    pub fn new(mut network: N, service_type: &'a str) -> Result<Self, Error> {
        Ok(Self {
            search: Search::new(service_type, &mut network)?,
            socket: Socket::bind(&network, 0)?,
            network,
        })
    }
}

impl<'a, N: Udp + Clock + Entropy, const COUNT: usize, const TXT: usize>
    Browser<'a, N, COUNT, TXT>
{
    /// Begins anew, with room for this many instances and this many bytes of TXT for each.
    #[must_use]
    pub fn room<const INSTANCES: usize, const BYTES: usize>(
        mut self,
    ) -> Browser<'a, N, INSTANCES, BYTES> {
        Browser {
            search: self.search.again(&mut self.network),
            socket: self.socket,
            network: self.network,
        }
    }

    /// The next instance, or `None` when the time is up. Dropping the future loses no instance.
    ///
    /// If there were more than it has room for, [`Error::TooManyInstances`] comes in place of that `None`.
    pub async fn next(&mut self) -> Result<Option<Instance<'_>>, Error> {
        let (network, search) = (&self.network, &mut self.search);
        let mut query: Query = [0; _];
        loop {
            while let Some(len) = search.poll_query(network.now(), &mut query) {
                self.socket.multicast(&query[..len]).await?;
            }
            let now = network.now();
            if let Some(index) = search.poll_found(now) {
                return Ok(search.instance(index));
            }
            if let Some(outcome) = search.outcome(now) {
                return outcome.map(|()| None);
            }
            let due = network.sleep_until(search.deadline());
            let receiving = (self.socket)
                .receive(|peer, bytes| search.handle_reply(network.now(), peer, bytes));
            if let Either::Second(received) = select(due, receiving).await {
                received?;
            }
        }
    }
}

impl<N: Udp, const COUNT: usize, const TXT: usize> fmt::Debug for Browser<'_, N, COUNT, TXT> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Browser").finish_non_exhaustive()
    }
}
