//! Happy Eyeballs for several requests, without input, output or a clock.

use core::net::SocketAddr;

use super::race::Race;
use super::{Action, Config, Error, Event};
use crate::time::Instant;

/// Names a request of one [`HappyEyeballs`]. A later request has another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct RequestId(u64);

/// The state machine of RFC 8305, for up to `REQUESTS` requests at once.
///
/// After each call that changes it, and at its [`deadline`](Self::deadline),
/// call [`poll`](Self::poll) until that returns `None`. The caller keeps each request's name.
///
/// ```
/// use netloom::connect::{Action, Config, Event, HappyEyeballs};
/// use netloom::time::Instant;
///
/// let (v6, v4) = ("[2001:db8::1]:80".parse()?, "192.0.2.1:80".parse()?);
/// let mut machine = HappyEyeballs::<4>::new(Config::new());
/// let id = machine.connect_addrs(Instant::ZERO, &[v6, v4])?;
/// assert_eq!(machine.poll(Instant::ZERO), Some((id, Action::Connect(v6))));
/// assert_eq!(machine.poll(Instant::ZERO), None);
///
/// let later = Instant::from_millis(250);
/// assert_eq!(machine.deadline(), Some(later));
/// assert_eq!(machine.poll(later), Some((id, Action::Connect(v4))));
/// machine.handle(later, id, Event::Connected(v4));
/// assert_eq!(machine.poll(later), Some((id, Action::Cancel(v6))));
/// assert_eq!(machine.poll(later), Some((id, Action::Done(Ok(v4)))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct HappyEyeballs<const REQUESTS: usize> {
    config: Config,
    requests: [Option<(RequestId, Race)>; REQUESTS],
    count: u64,
}

impl<const REQUESTS: usize> HappyEyeballs<REQUESTS> {
    /// A machine with no request.
    pub const fn new(config: Config) -> Self {
        Self {
            config,
            requests: [const { None }; _],
            count: 0,
        }
    }

    /// Begins a request for a name. Every address is tried at one port before any at the next.
    pub fn connect(&mut self, now: Instant, ports: &[u16]) -> Result<RequestId, Error> {
        self.insert(Race::by_name(self.config, now, ports)?)
    }

    /// Begins a request for these addresses. The families alternate, starting with the first one's.
    pub fn connect_addrs(
        &mut self,
        now: Instant,
        peers: &[SocketAddr],
    ) -> Result<RequestId, Error> {
        self.insert(Race::by_address(
            self.config,
            now,
            &mut peers.iter().copied(),
        )?)
    }

    fn insert(&mut self, race: Race) -> Result<RequestId, Error> {
        let slot = self.requests.iter_mut().find(|slot| slot.is_none());
        let id = RequestId(self.count);
        *slot.ok_or(Error::Full)? = Some((id, race));
        self.count += 1;
        Ok(id)
    }

    fn race(&mut self, id: RequestId) -> Option<&mut Race> {
        let mut requests = self.requests.iter_mut().flatten();
        Some(&mut requests.find(|request| request.0 == id)?.1)
    }

    /// Takes the result of an action. That of one that was cancelled changes nothing.
    pub fn handle(&mut self, now: Instant, id: RequestId, event: Event<'_>) {
        if let Some(race) = self.race(id) {
            race.handle(now, event);
        }
    }

    /// Ends a request as if its time were up.
    pub fn cancel(&mut self, id: RequestId) {
        if let Some(race) = self.race(id) {
            race.expire();
        }
    }

    /// The next thing to do.
    pub fn poll(&mut self, now: Instant) -> Option<(RequestId, Action)> {
        self.requests.iter_mut().find_map(|slot| {
            let (id, race) = slot.as_mut()?;
            let next = (*id, race.poll(now)?);
            if matches!(next.1, Action::Done(_)) {
                *slot = None;
            }
            Some(next)
        })
    }

    /// When to poll again if nothing happens, or `None` if there is no request.
    pub fn deadline(&self) -> Option<Instant> {
        let races = self.requests.iter().flatten();
        races.map(|(_, race)| race.deadline()).min()
    }
}
