//! Which of two hosts that probe for one name goes first: RFC 6762 section 8.2.

use crate::dns::message::Name;
use crate::dns::wire::{Message, Section, kind};

/// A proposed record, as it is compared: by type, then by its data without compression.
struct Proposal<'a> {
    kind: u16,
    data: &'a [u8],
    /// The name that ends the data, if it has one.
    target: Name,
}

impl Proposal<'_> {
    fn key(&self) -> (u16, &[u8], &[u8]) {
        (self.kind, self.data, self.target.as_bytes())
    }
}

/// Whether `ours` loses. An equal probe is an echo, and one for other names has no records here.
///
/// The sorted lists are compared pair by pair, and the one that is first to be earlier or to end loses.
pub(super) fn loses(name: &Name, ours: &Message<'_>, theirs: &Message<'_>) -> bool {
    let mut last = None;
    loop {
        match [ours, theirs].map(|probe| next(probe, name, last.as_ref())) {
            [Some(own), Some(other)] if own.key() == other.key() => last = Some(own),
            [own, other] => {
                return own.as_ref().map(Proposal::key) < other.as_ref().map(Proposal::key);
            }
        }
    }
}

/// The earliest proposal after `last`. There is no room to sort them in.
fn next<'a>(probe: &Message<'a>, name: &Name, last: Option<&Proposal<'_>>) -> Option<Proposal<'a>> {
    let proposals = probe.records().filter_map(|(section, mut record)| {
        if section != Section::Authority || record.kind == 0 || !record.owner.is(name) {
            return None;
        }
        let (data, target) = match record.kind {
            kind::SRV => (record.data.take(6)?, record.data.name()?),
            _ => (record.data.rest(), Name::default()),
        };
        let kind = record.kind;
        Some(Proposal { kind, data, target })
    });
    (proposals.filter(|it| Some(it.key()) > last.map(Proposal::key)))
        .min_by(|a, b| a.key().cmp(&b.key()))
}
