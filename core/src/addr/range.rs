//! The iterator over the addresses, hosts or subnets of a prefix.

use core::iter::FusedIterator;

/// Addresses or subnets in order, from either end. `nth`, `nth_back`, `last`, `min` and `max`
/// take constant time.
#[derive(Clone, Debug)]
pub struct PrefixIter<T> {
    /// The first and last item that are left, as addresses shifted right by `shift`.
    bounds: Option<(u128, u128)>,
    shift: u8,
    /// Makes an item from an address and `shift`.
    make: fn(u128, u8) -> T,
}

impl<T> PrefixIter<T> {
    /// Steps by `2^shift` from `first` for as long as it does not pass `last`.
    pub(super) const fn new(first: u128, last: u128, shift: u8, make: fn(u128, u8) -> T) -> Self {
        let bounds = Some((
            first.unbounded_shr(shift as u32),
            last.unbounded_shr(shift as u32),
        ));
        Self {
            bounds,
            shift,
            make,
        }
    }

    /// The same items, made another way.
    pub(super) const fn making<U>(self, make: fn(u128, u8) -> U) -> PrefixIter<U> {
        PrefixIter {
            bounds: self.bounds,
            shift: self.shift,
            make,
        }
    }

    /// How many are left. That is `None` only for all 2^128 addresses of `::/0`.
    pub const fn remaining(&self) -> Option<u128> {
        match self.bounds {
            Some((first, last)) => (last - first).checked_add(1),
            None => Some(0),
        }
    }

    /// `nth`, for distances that do not fit in a `usize`.
    pub fn nth_wide(&mut self, n: u128) -> Option<T> {
        let (first, last) = self.bounds.take()?;
        let index = first.checked_add(n).filter(|&index| index <= last)?;
        self.bounds = (index < last).then(|| (index + 1, last));
        Some(self.item(index))
    }

    /// `nth_back`, for distances that do not fit in a `usize`.
    pub fn nth_back_wide(&mut self, n: u128) -> Option<T> {
        let (first, last) = self.bounds.take()?;
        let index = last.checked_sub(n).filter(|&index| index >= first)?;
        self.bounds = (index > first).then(|| (first, index - 1));
        Some(self.item(index))
    }

    fn item(&self, index: u128) -> T {
        (self.make)(index.unbounded_shl(self.shift.into()), self.shift)
    }
}

impl<T> Iterator for PrefixIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.nth_wide(0)
    }

    fn nth(&mut self, n: usize) -> Option<T> {
        self.nth_wide(n as u128)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let exact = self.remaining().and_then(|count| count.try_into().ok());
        (exact.unwrap_or(usize::MAX), exact)
    }

    /// Stops at `usize::MAX`. [`PrefixIter::remaining`] does not.
    fn count(self) -> usize {
        self.size_hint().0
    }

    fn last(mut self) -> Option<T> {
        self.next_back()
    }

    fn min(mut self) -> Option<T> {
        self.next()
    }

    fn max(mut self) -> Option<T> {
        self.next_back()
    }
}

impl<T> DoubleEndedIterator for PrefixIter<T> {
    fn next_back(&mut self) -> Option<T> {
        self.nth_back_wide(0)
    }

    fn nth_back(&mut self, n: usize) -> Option<T> {
        self.nth_back_wide(n as u128)
    }
}

impl<T> FusedIterator for PrefixIter<T> {}

#[cfg(feature = "defmt")]
impl<T> defmt::Format for PrefixIter<T> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "PrefixIter {{ remaining: {} }}", self.remaining())
    }
}
