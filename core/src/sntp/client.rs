//! Asks one server over an adapter's UDP, and obeys its kiss-of-death.

use core::net::SocketAddr;
use core::time::Duration;

use super::{Error, Request, Sample};
use crate::__private::log;
use crate::net::{Clock, Entropy, Udp, UdpSocket};
use crate::time::Instant;

const FIRST_PAUSE: Duration = Duration::from_secs(64);
/// RFC 5905's longest poll interval.
const LONGEST_PAUSE: Duration = Duration::from_secs(1 << 17);

/// A client of one time server. It holds a socket only during a query.
///
/// After [`Error::Denied`] it never sends again. After [`Error::RateLimited`] it sends nothing for
/// 64 s, and twice as long each further time. Meanwhile a query fails at once with the same error.
#[derive(Debug)]
pub struct Client<N> {
    network: N,
    server: SocketAddr,
    timeout: Duration,
    tries: u8,
    silenced: Option<(Error, Instant)>,
    pause: Duration,
}

impl<N: Udp + Clock + Entropy> Client<N> {
    /// A client of `server`, whose port is usually [`PORT`](super::PORT).
    pub const fn new(network: N, server: SocketAddr) -> Self {
        Self {
            network,
            server,
            timeout: Duration::from_secs(2),
            tries: 3,
            silenced: None,
            pause: FIRST_PAUSE,
        }
    }

    setters! {
        /// The wait for the first reply, which doubles with each further try: 2 s.
        timeout(time: Duration) = time;
        /// How many requests a query sends at most, at least one: 3.
        tries(count: u8) = if count == 0 { 1 } else { count };
    }

    /// Asks for the time.
    pub async fn query(&mut self) -> Result<Sample, Error> {
        if let Some((error, until)) = self.silenced
            && self.network.now() < until
        {
            return Err(error);
        }
        let result = self.ask().await;
        match &result {
            Ok(_) => log!(info, "got the time from {}", self.server),
            Err(error) => log!(warn, "no time from {}: {}", self.server, error),
        }
        match result {
            Ok(_) => self.pause = FIRST_PAUSE,
            Err(error @ Error::Denied) => self.silenced = Some((error, Instant::MAX)),
            Err(error @ Error::RateLimited) => {
                self.silenced = Some((error, self.network.now() + self.pause));
                self.pause = self.pause.saturating_mul(2).min(LONGEST_PAUSE);
            }
            Err(_) => {}
        }
        result
    }

    async fn ask(&mut self) -> Result<Sample, Error> {
        let mut socket = self.network.bind_for(self.server)?;
        let mut timeout = self.timeout;
        for _ in 0..self.tries {
            let request = Request::new(self.network.now(), &mut self.network);
            let exchange = async {
                socket.send(&request.message()).await?;
                let mut reply = [0; Request::LEN];
                loop {
                    let len = socket.recv(&mut reply).await?.len;
                    if let Some(result) = request.handle_reply(self.network.now(), &reply[..len]) {
                        return result;
                    }
                    // A flood of strays must not hold off the timeout.
                    embassy_futures::yield_now().await;
                }
            };
            if let Ok(result) = self.network.timeout(timeout, exchange).await {
                return result;
            }
            timeout = timeout.saturating_mul(2);
        }
        Err(Error::TimedOut)
    }
}
