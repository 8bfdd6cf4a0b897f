//! Network prefixes, and choosing the longest that matches.

mod either;
mod family;

use core::net::IpAddr;

pub use either::IpPrefix;
pub use family::{Ipv4Prefix, Ipv6Prefix};

/// The entry of `table` with the longest prefix that contains `addr`; of equals, the first.
///
/// It looks at each entry once, so the table needs no order and can stay in flash.
///
/// ```
/// use netloom::addr::{IpPrefix, longest_match, parse_ip};
///
/// let routes = [
///     (IpPrefix::parse("0.0.0.0/0")?, "uplink"),
///     (IpPrefix::parse("10.1.0.0/16")?, "lab"),
///     (IpPrefix::parse("10.0.0.0/8")?, "office"),
/// ];
/// let route = longest_match(&routes, parse_ip("10.1.2.3")?, |route| route.0);
/// assert_eq!(route, Some(&routes[1]));
/// # Ok::<(), netloom::addr::Error>(())
/// ```
pub fn longest_match<T, P: Into<IpPrefix>>(
    table: impl IntoIterator<Item = T>,
    addr: impl Into<IpAddr>,
    mut prefix_of: impl FnMut(&T) -> P,
) -> Option<T> {
    let addr = addr.into();
    let entries = table
        .into_iter()
        .map(|entry| (prefix_of(&entry).into(), entry));
    entries
        .filter(|(prefix, _): &(IpPrefix, T)| prefix.contains(addr))
        .min_by_key(|(prefix, _)| core::cmp::Reverse(prefix.prefix_len()))
        .map(|(_, entry)| entry)
}
