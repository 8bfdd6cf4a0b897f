//! What the scenarios need of the world around an adapter.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use netloom::io::BlockOn;
use netloom::net::{Clock, Tcp, Udp};

/// The adapter under test, a peer that it can reach, and a way to run both.
pub trait Fixture: BlockOn {
    /// The adapter under test. It needs two sockets each for TCP and UDP, and a backlog of 16.
    type Subject: Tcp + Udp + Clock;
    /// What it talks to. It needs 16 TCP sockets and 2 for UDP.
    type Peer: Tcp + Udp;

    /// The adapter under test.
    fn subject(&self) -> &Self::Subject;

    /// What it talks to.
    fn peer(&self) -> &Self::Peer;

    /// The subject's address and the peer's, which may be the same.
    fn ipv4(&self) -> [Ipv4Addr; 2];

    /// How many sockets the subject holds. Each scenario must leave it as it was.
    fn sockets_in_use(&self) -> usize;

    /// How long a scenario may take by the subject's clock before it counts as hung.
    fn patience(&self) -> Duration {
        Duration::from_secs(60)
    }
}

/// Both sides have IPv6 as well.
pub trait DualStack: Fixture {
    /// The subject's address and the peer's.
    fn ipv6(&self) -> [Ipv6Addr; 2];
}

/// The two sides are different hosts on a link that carries broadcast and multicast.
pub trait SharedLink: DualStack {
    /// The link's broadcast address.
    fn broadcast(&self) -> Ipv4Addr;
}

/// Packets between the two sides can be lost at will.
pub trait Faults: Fixture {
    /// While this is on, every IP packet between them is lost.
    fn set_silent(&self, silent: bool);

    /// Of a connection that is begun while this is on, only the first SYN ever arrives.
    fn set_abandoning(&self, abandoning: bool);
}

/// The subject's only link can be taken down, and it has no default route.
pub trait Cable: Faults {
    /// Brings the link up or takes it down, in a way that the subject can tell.
    fn set_link_up(&self, up: bool);
}

/// The subject can be brought to the end of its sockets.
pub trait SocketLimit: Fixture {
    /// From now on the subject can open only the returned number of TCP sockets, at most 8.
    fn limit_sockets(&self) -> usize;
}
