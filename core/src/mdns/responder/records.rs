//! The records that a host can have, and sets of them.

use core::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use super::names::{Claim, SERVICES};
use crate::dns::Family;
use crate::dns::wire::kind;

/// One of the host's records. The numbers are the indices of services.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Own {
    /// All of a family. They are sent together, since each would flush the others from a cache.
    Addresses(Family),
    /// Says which types a name has, and so denies the others.
    Denial(Claim),
    /// Points from the directory of types to this one.
    Listing(usize),
    /// Points from the type to the instance.
    Pointer(usize),
    Server(usize),
    Text(usize),
}

impl Own {
    pub(super) const COUNT: usize = 3 + 5 * SERVICES;

    pub(super) fn index(self) -> usize {
        match self {
            Self::Addresses(Family::Ipv4) => 0,
            Self::Addresses(Family::Ipv6) => 1,
            Self::Denial(Claim::Host) => 2,
            Self::Listing(service) => 3 + 5 * service,
            Self::Pointer(service) => 4 + 5 * service,
            Self::Server(service) => 5 + 5 * service,
            Self::Text(service) => 6 + 5 * service,
            Self::Denial(Claim::Instance(service)) => 7 + 5 * service,
        }
    }

    fn from_index(index: usize) -> Self {
        match index {
            0 => Self::Addresses(Family::Ipv4),
            1 => Self::Addresses(Family::Ipv6),
            2 => Self::Denial(Claim::Host),
            _ => match ((index - 3) / 5, (index - 3) % 5) {
                (service, 0) => Self::Listing(service),
                (service, 1) => Self::Pointer(service),
                (service, 2) => Self::Server(service),
                (service, 3) => Self::Text(service),
                (service, _) => Self::Denial(Claim::Instance(service)),
            },
        }
    }

    pub(super) fn kind(self) -> u16 {
        match self {
            Self::Addresses(Family::Ipv4) => kind::A,
            Self::Addresses(Family::Ipv6) => kind::AAAA,
            Self::Denial(_) => kind::NSEC,
            Self::Listing(_) | Self::Pointer(_) => kind::PTR,
            Self::Server(_) => kind::SRV,
            Self::Text(_) => kind::TXT,
        }
    }

    /// The name that it is under, unless other hosts share that.
    pub(super) fn claim(self) -> Option<Claim> {
        match self {
            Self::Addresses(_) => Some(Claim::Host),
            Self::Denial(claim) => Some(claim),
            Self::Server(service) | Self::Text(service) => Some(Claim::Instance(service)),
            Self::Listing(_) | Self::Pointer(_) => None,
        }
    }

    /// In seconds: RFC 6762 section 10.
    pub(super) fn ttl(self) -> u32 {
        match self {
            Self::Addresses(_) | Self::Denial(_) | Self::Server(_) => 120,
            Self::Listing(_) | Self::Pointer(_) | Self::Text(_) => 4500,
        }
    }
}

/// A set of records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Set(u64);

impl Set {
    pub(super) const EMPTY: Self = Self(0);

    /// All that a host with this many services can have.
    pub(super) fn possible(services: usize) -> Self {
        Self((1 << Own::Listing(services).index()) - 1)
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(super) fn has(self, record: Own) -> bool {
        !(self & record.into()).is_empty()
    }

    /// Those that pass `test`.
    pub(super) fn only(self, test: &dyn Fn(Own) -> bool) -> Self {
        let kept = self.filter(|&it| test(it));
        kept.fold(Self::EMPTY, |set, it| set | it.into())
    }
}

impl Iterator for Set {
    type Item = Own;

    fn next(&mut self) -> Option<Own> {
        let index = self.0.trailing_zeros();
        self.0 &= self.0.checked_sub(1)?;
        Some(Own::from_index(index as usize))
    }
}

impl From<Own> for Set {
    fn from(record: Own) -> Self {
        Self(1 << record.index())
    }
}

impl BitOr for Set {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Set {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Set {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOrAssign for Set {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl SubAssign for Set {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
