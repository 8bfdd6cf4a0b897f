//! Answers, kept for their time to live.

use super::{Addresses, Error, Family};
use crate::addr::{DomainName, DomainNameBuf};
use crate::time::Instant;

/// A longer name is not kept.
const MAX_NAME_LEN: usize = 80;

#[derive(Debug)]
pub(crate) struct Entry {
    name: DomainNameBuf<MAX_NAME_LEN>,
    family: Family,
    answer: Result<Addresses, Error>,
    expires: Instant,
}

impl Entry {
    fn is_for(&self, name: DomainName<'_>, family: Family) -> bool {
        self.family == family && self.name == name
    }
}

pub(crate) fn get(
    entries: &[Option<Entry>],
    name: DomainName<'_>,
    family: Family,
    now: Instant,
) -> Option<Result<Addresses, Error>> {
    let mut live = entries.iter().flatten().filter(|it| now < it.expires);
    Some(live.find(|it| it.is_for(name, family))?.answer.clone())
}

/// Replaces an earlier answer to the same question, or else the one that expires first.
pub(crate) fn put(
    entries: &mut [Option<Entry>],
    name: DomainName<'_>,
    family: Family,
    answer: &Result<Addresses, Error>,
    expires: Instant,
) {
    let slot = entries.iter_mut().min_by_key(|slot| match slot {
        Some(entry) if entry.is_for(name, family) => None,
        Some(entry) => Some(entry.expires),
        None => Some(Instant::ZERO),
    });
    if let (Some(slot), Ok(name)) = (slot, DomainNameBuf::new(name)) {
        *slot = Some(Entry {
            name,
            family,
            answer: answer.clone(),
            expires,
        });
    }
}
