//! Why no connection was made.

use core::fmt;
use core::net::{IpAddr, Ipv6Addr, SocketAddr};

use super::MAX_CANDIDATES;
use crate::net::ErrorKind;
use crate::{dns, uri};

/// Why no connection was made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error {
    /// The host is neither a name nor an address.
    Host(uri::Error),
    /// There is no port or address to try, or more than 6 ports or 12 addresses.
    Candidates,
    /// The state machine has no room for another request. Retry once one has ended.
    Full,
    /// The name gave no address.
    Resolve(dns::Error),
    /// Every attempt failed. A later try may work.
    Attempts(Attempts),
}

impl Error {
    /// The nearest kind of socket error: that of the first attempt that got as far as the network.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Host(_) | Self::Candidates => ErrorKind::InvalidInput,
            Self::Full => ErrorKind::OutOfSockets,
            Self::Resolve(dns::Error::TimedOut) => ErrorKind::TimedOut,
            Self::Resolve(_) => ErrorKind::Unreachable,
            Self::Attempts(attempts) => {
                // A host without one of the families fails those attempts before they begin.
                let local = |kind: &ErrorKind| {
                    use ErrorKind::{AddressUnavailable, Unreachable, Unsupported};
                    matches!(kind, Unreachable | Unsupported | AddressUnavailable)
                };
                let kinds = attempts.iter().map(|(_, kind)| kind);
                kinds.min_by_key(local).unwrap_or(ErrorKind::Other)
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Host(error) => write!(f, "bad host: {error}"),
            Self::Candidates => f.write_str("connecting takes 1 to 6 ports, or 1 to 12 addresses"),
            Self::Full => f.write_str("too many connections are being made at once"),
            Self::Resolve(error) => write!(f, "cannot resolve the host: {error}"),
            Self::Attempts(attempts) => write!(f, "cannot connect: {attempts}"),
        }
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::new(error.kind().to_std(), error)
    }
}

/// What each attempt met, in the order in which they began.
#[derive(Clone, PartialEq, Eq)]
pub struct Attempts {
    /// IPv4 addresses are mapped, which keeps every `Result` that holds this small.
    peers: [([u8; 16], u16); 4],
    kinds: [Option<ErrorKind>; MAX_CANDIDATES],
    lookup: Option<dns::Error>,
}

impl Attempts {
    pub(super) fn new(
        attempts: impl Iterator<Item = (SocketAddr, ErrorKind)>,
        lookup: Option<dns::Error>,
    ) -> Self {
        let (mut peers, mut kinds) = ([([0; 16], 0); _], [None; _]);
        for ((index, slot), (peer, kind)) in kinds.iter_mut().enumerate().zip(attempts) {
            *slot = Some(kind);
            let address = match peer.ip() {
                IpAddr::V4(v4) => v4.to_ipv6_mapped(),
                IpAddr::V6(v6) => v6,
            };
            if let Some(slot) = peers.get_mut(index) {
                *slot = (address.octets(), peer.port());
            }
        }
        Self {
            peers,
            kinds,
            lookup,
        }
    }

    /// Where each attempt went, which is kept for the first four, and what it met.
    pub fn iter(&self) -> impl Iterator<Item = (Option<SocketAddr>, ErrorKind)> {
        let peer = |&(octets, port): &([u8; 16], u16)| {
            SocketAddr::new(Ipv6Addr::from(octets).to_canonical(), port)
        };
        let kinds = self.kinds.iter().flatten().enumerate();
        kinds.map(move |(index, &kind)| (self.peers.get(index).map(peer), kind))
    }

    /// Why one family had no attempt, unless the name just has no such address.
    pub fn lookup(&self) -> Option<dns::Error> {
        self.lookup
    }
}

impl fmt::Display for Attempts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (peer, kind)) in self.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "; " })?;
            match peer {
                Some(peer) => write!(f, "{peer}: {kind}")?,
                None => write!(f, "attempt {}: {kind}", index + 1)?,
            }
        }
        (self.lookup).map_or(Ok(()), |error| write!(f, "; the other family: {error}"))
    }
}

impl fmt::Debug for Attempts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        list.entries(self.iter()).entries(self.lookup).finish()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Attempts {
    fn format(&self, f: defmt::Formatter<'_>) {
        for (peer, kind) in self.iter() {
            defmt::write!(f, "{}: {}; ", peer, kind);
        }
        defmt::write!(f, "look-up: {}", self.lookup);
    }
}
