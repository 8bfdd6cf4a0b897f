//! What any resolver does, and the names that need none.

use core::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use core::ops::Deref;

use super::Error;
use crate::addr::{DomainName, DomainNameBuf, parse_ipv4};

/// A version of IP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Family {
    /// IPv4, whose records are `A`.
    Ipv4,
    /// IPv6, whose records are `AAAA`.
    Ipv6,
}

impl Family {
    /// The family of `address`.
    pub const fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(_) => Self::Ipv4,
            IpAddr::V6(_) => Self::Ipv6,
        }
    }
}

/// Some of a name's addresses. Collecting keeps the first eight that differ.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Addresses(heapless::Vec<IpAddr, 8>);

impl Addresses {
    /// These, or [`Error::NoRecord`] if there are none.
    pub fn non_empty(self) -> Result<Self, Error> {
        match self.is_empty() {
            true => Err(Error::NoRecord),
            false => Ok(self),
        }
    }
}

impl Deref for Addresses {
    type Target = [IpAddr];

    fn deref(&self) -> &[IpAddr] {
        &self.0
    }
}

impl Extend<IpAddr> for Addresses {
    fn extend<I: IntoIterator<Item = IpAddr>>(&mut self, addresses: I) {
        for address in addresses {
            if !self.contains(&address) && self.0.push(address).is_err() {
                break;
            }
        }
    }
}

impl FromIterator<IpAddr> for Addresses {
    fn from_iter<I: IntoIterator<Item = IpAddr>>(addresses: I) -> Self {
        let mut collected = Self::default();
        collected.extend(addresses);
        collected
    }
}

/// Finds the addresses of a name.
///
/// It is asked for one family at a time, and for both at once, so that
/// connecting can begin with whichever answer comes first.
///
/// An array of names and addresses is a resolver. This one tries another first:
///
/// ```
/// use netloom::addr::DomainName;
/// use netloom::dns::{Addresses, Error, Family, Resolve};
///
/// struct Either<A, B>(A, B);
///
/// impl<A: Resolve, B: Resolve> Resolve for Either<A, B> {
///     async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
///         match self.0.resolve(name, family).await {
///             Err(Error::NoSuchName) => self.1.resolve(name, family).await,
///             answer => answer,
///         }
///     }
/// }
///
/// let resolver = Either([("a.test", [10, 0, 0, 1].into())], [("b.test", [10, 0, 0, 2].into())]);
/// let found = embassy_futures::block_on(resolver.resolve(DomainName::parse("B.test")?, Family::Ipv4))?;
/// assert_eq!(found[0].to_string(), "10.0.0.2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Resolve {
    /// At least one address of `family`, best first. Dropping the future abandons the look-up.
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error>;

    /// The name of `address`. A resolver that cannot tell says [`Error::NoRecord`].
    async fn name_of(&self, address: IpAddr) -> Result<DomainNameBuf, Error> {
        let _ = address;
        Err(Error::NoRecord)
    }
}

impl<R: Resolve + ?Sized> Resolve for &R {
    fn resolve(
        &self,
        name: DomainName<'_>,
        family: Family,
    ) -> impl Future<Output = Result<Addresses, Error>> {
        R::resolve(self, name, family)
    }

    fn name_of(&self, address: IpAddr) -> impl Future<Output = Result<DomainNameBuf, Error>> {
        R::name_of(self, address)
    }
}

impl Resolve for [(&str, IpAddr)] {
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
        let listed = (self.iter())
            .filter(|(text, _)| DomainName::parse(text) == Ok(name))
            .map(|&(_, address)| address);
        listed.clone().next().ok_or(Error::NoSuchName)?;
        Addresses::from_iter(listed.filter(|&address| Family::of(address) == family)).non_empty()
    }

    async fn name_of(&self, address: IpAddr) -> Result<DomainNameBuf, Error> {
        let mut names = self.iter().filter(|entry| entry.1 == address);
        (names.find_map(|entry| entry.0.parse().ok())).ok_or(Error::NoSuchName)
    }
}

impl<const N: usize> Resolve for [(&str, IpAddr); N] {
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, Error> {
        self.as_slice().resolve(name, family).await
    }

    async fn name_of(&self, address: IpAddr) -> Result<DomainNameBuf, Error> {
        self.as_slice().name_of(address).await
    }
}

/// The answer for a name that must not be sent to a server, or `None` for any other.
///
/// An IPv4 literal is itself, and `localhost` with the names under it is loopback. No name exists
/// under `invalid` (RFC 6761) or `onion` (RFC 7686), nor one whose last label is a number.
pub fn answer_locally(name: DomainName<'_>, family: Family) -> Option<Result<Addresses, Error>> {
    let top = name.labels().next_back()?;
    let under = |domain: &str| top.eq_ignore_ascii_case(domain);
    let address: IpAddr = match (parse_ipv4(name.without_dot()), family) {
        (Ok(literal), Family::Ipv4) => literal.into(),
        (Ok(_), Family::Ipv6) => return Some(Err(Error::NoRecord)),
        (_, Family::Ipv4) if under("localhost") => Ipv4Addr::LOCALHOST.into(),
        (_, Family::Ipv6) if under("localhost") => Ipv6Addr::LOCALHOST.into(),
        _ if under("invalid") || under("onion") || name.ends_in_number() => {
            return Some(Err(Error::NoSuchName));
        }
        _ => return None,
    };
    Some(Ok(Addresses::from_iter([address])))
}
