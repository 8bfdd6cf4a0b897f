//! Joining and leaving multicast groups.

use std::io;

use netloom::addr::IpMulticast;
use netloom::net::{Error, ErrorKind};
use nix::libc;
use socket2::{Domain, InterfaceIndexOrAddress};

use super::{Datagram, IpFamily, Socket, State};
use crate::error::translate;

impl<F: IpFamily, S: State> Socket<F, Datagram, S> {
    /// Joins `group` on the interface with this index. Zero leaves the choice to the routing table.
    pub fn join_multicast_on(
        &self,
        group: impl Into<IpMulticast>,
        interface: u32,
    ) -> Result<(), Error> {
        self.set_membership(group.into(), interface, true)
    }

    /// Leaves a group that was joined on this interface.
    pub fn leave_multicast_on(
        &self,
        group: impl Into<IpMulticast>,
        interface: u32,
    ) -> Result<(), Error> {
        self.set_membership(group.into(), interface, false)
    }

    fn set_membership(
        &self,
        group: IpMulticast,
        interface: u32,
        member: bool,
    ) -> Result<(), Error> {
        let (raw, index) = (self.raw(), InterfaceIndexOrAddress::Index(interface));
        match group {
            IpMulticast::V4(group) if member => raw.join_multicast_v4_n(&group.into(), &index),
            IpMulticast::V4(group) => raw.leave_multicast_v4_n(&group.into(), &index),
            IpMulticast::V6(_) if self.handle.domain() == Domain::IPV4 => {
                return Err(ErrorKind::InvalidInput.into());
            }
            IpMulticast::V6(group) if member => raw.join_multicast_v6(&group.into(), interface),
            IpMulticast::V6(group) => raw.leave_multicast_v6(&group.into(), interface),
        }
        .map_err(membership_error)
    }
}

/// Here `ENODEV` means that no interface has a route to the group.
fn membership_error(error: io::Error) -> Error {
    match error.raw_os_error() {
        Some(code @ libc::ENODEV) => Error::from_os(ErrorKind::Unreachable, code),
        Some(code @ (libc::ENOBUFS | libc::ENOMEM)) => {
            Error::from_os(ErrorKind::OutOfSockets, code)
        }
        _ => translate(error),
    }
}
