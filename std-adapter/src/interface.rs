//! The host's network interfaces.
//!
//! ```
//! use netloom_std::interface;
//!
//! for interface in interface::list()? {
//!     assert_eq!(interface::index_of(interface.name())?, interface.index());
//!     println!("{}: {:?}", interface.name(), interface.addresses());
//! }
//! # Ok::<(), netloom::net::Error>(())
//! ```

use std::net::IpAddr;

use netloom::addr::{IpPrefix, MacAddr};
use netloom::net::{Error, ErrorKind};
use nix::ifaddrs::getifaddrs;
use nix::net::if_::{InterfaceFlags, if_nameindex, if_nametoindex};
use nix::sys::socket::SockaddrStorage;

use crate::error::translate;

/// A network interface, as it was when [`list`] was called.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    name: String,
    index: u32,
    flags: InterfaceFlags,
    mac: Option<MacAddr>,
    addresses: Vec<IpPrefix>,
}

impl Interface {
    /// Its name, such as `eth0`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its index, which is also the zone of its link-local addresses.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// Its IP addresses, each with the length of its prefix.
    pub fn addresses(&self) -> &[IpPrefix] {
        &self.addresses
    }

    /// Its hardware address, if it has one.
    pub fn mac(&self) -> Option<MacAddr> {
        self.mac
    }

    /// Whether it is switched on.
    pub fn is_up(&self) -> bool {
        self.flags.contains(InterfaceFlags::IFF_UP)
    }

    /// Whether it leads back to this host.
    pub fn is_loopback(&self) -> bool {
        self.flags.contains(InterfaceFlags::IFF_LOOPBACK)
    }

    /// Whether it carries multicast.
    pub fn is_multicast(&self) -> bool {
        self.flags.contains(InterfaceFlags::IFF_MULTICAST)
    }
}

/// Every interface, with or without addresses, in order of index.
pub fn list() -> Result<Vec<Interface>, Error> {
    let mut interfaces: Vec<Interface> = (if_nameindex().map_err(translate)?.iter())
        .map(|entry| Interface {
            name: entry.name().to_string_lossy().into_owned(),
            index: entry.index(),
            flags: InterfaceFlags::empty(),
            mac: None,
            addresses: Vec::new(),
        })
        .collect();
    interfaces.sort_by_key(Interface::index);

    for entry in getifaddrs().map_err(translate)? {
        // Linux labels an interface's further addresses `eth0:1`.
        let name = entry.interface_name.split(':').next();
        let Some(interface) = interfaces
            .iter_mut()
            .find(|known| Some(known.name()) == name)
        else {
            continue;
        };
        interface.flags = entry.flags;
        let link = entry
            .address
            .as_ref()
            .and_then(SockaddrStorage::as_link_addr);
        if let Some(link) = link {
            interface.mac = link.addr().filter(|mac| *mac != [0; 6]).map(MacAddr::new);
        }
        let length = match entry.netmask.and_then(ip_of) {
            Some(IpAddr::V4(mask)) => mask.to_bits().leading_ones(),
            Some(IpAddr::V6(mask)) => mask.to_bits().leading_ones(),
            None => continue,
        };
        let address = entry.address.and_then(ip_of);
        interface
            .addresses
            .extend(address.and_then(|address| IpPrefix::new(address, length as u8).ok()));
    }
    Ok(interfaces)
}

/// The index of the interface called `name`, or [`ErrorKind::AddressUnavailable`].
pub fn index_of(name: &str) -> Result<u32, Error> {
    if_nametoindex(name).map_err(translate)
}

/// The name of the interface with this index, or [`ErrorKind::AddressUnavailable`].
pub fn name_of(index: u32) -> Result<String, Error> {
    let interfaces = if_nameindex().map_err(translate)?;
    let entry = interfaces.iter().find(|entry| entry.index() == index);
    let entry = entry.ok_or(ErrorKind::AddressUnavailable)?;
    Ok(entry.name().to_string_lossy().into_owned())
}

fn ip_of(address: SockaddrStorage) -> Option<IpAddr> {
    let v4 = address.as_sockaddr_in().map(|address| address.ip().into());
    v4.or(address.as_sockaddr_in6().map(|address| address.ip().into()))
}
