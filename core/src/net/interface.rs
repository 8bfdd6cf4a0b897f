//! A host's place on its link.

use crate::addr::IpPrefix;

/// A network that is on one link, and knows its addresses there.
///
/// It is for protocols that tell others of those addresses, as multicast DNS does.
pub trait Interface {
    /// The addresses at which neighbours reach this host, each with the length of its subnet's
    /// prefix. There are none while the link is down.
    fn link_addresses(&self) -> impl Iterator<Item = IpPrefix>;

    /// Finishes when those may differ from what they were at this call. It may finish for nothing.
    fn link_changed(&self) -> impl Future<Output = ()>;
}

impl<I: Interface + ?Sized> Interface for &I {
    fn link_addresses(&self) -> impl Iterator<Item = IpPrefix> {
        I::link_addresses(self)
    }

    fn link_changed(&self) -> impl Future<Output = ()> {
        I::link_changed(self)
    }
}
