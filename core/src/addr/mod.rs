//! IP and MAC addresses, prefixes, endpoints and domain names, on top of [`core::net`].
//!
//! Nothing here allocates, and the parsers are `const`.
//!
//! ```
//! use netloom::addr::{self, IpPrefix, Ipv4Multicast, Scope};
//!
//! let lan: IpPrefix = "192.168.1.0/24".parse()?;
//! let host = addr::parse_ip("192.168.1.7")?;
//! assert!(lan.contains(host) && !addr::is_global(host));
//! assert_eq!(Scope::of(host), Scope::Organization);
//! assert_eq!(Ipv4Multicast::MDNS.mac().to_string(), "01:00:5e:00:00:fb");
//! # Ok::<(), addr::Error>(())
//! ```

mod category;
mod endpoint;
mod error;
mod ext;
mod mac;
mod multicast;
mod name;
pub(crate) mod parse;
mod prefix;
mod range;
mod reverse;
mod scope;
mod unicast;

pub use category::{
    Category, IpMulticast, IpUnicast, Ipv4Broadcast, Ipv4Experimental, Ipv4Multicast, Ipv4Unicast,
    Ipv4Unspecified, Ipv6Multicast, Ipv6Unicast, Ipv6Unspecified,
};
pub use endpoint::{Endpoint, Zone};
pub use error::{Error, ErrorKind};
pub use ext::{AddrExt, Octets, Words};
pub use mac::MacAddr;
pub use multicast::{MulticastFlags, MulticastRealm};
pub use name::{DomainName, DomainNameBuf};
pub use parse::{parse_ip, parse_ipv4, parse_ipv6};
pub use prefix::{IpPrefix, Ipv4Prefix, Ipv6Prefix, longest_match};
pub use range::PrefixIter;
pub use reverse::{ReverseName, reverse_name};
pub use scope::{Scope, is_global, is_private};
pub use unicast::{UnicastFormat, UnicastRealm};
