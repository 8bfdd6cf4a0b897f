//! Reads the names and records of a DNS message: RFC 1035 section 4.1.

use crate::addr::DomainName;

pub(crate) const HEADER_LEN: usize = 12;
pub(crate) const CLASS_IN: u16 = 1;
pub(crate) const CNAME: u16 = 5;
const SOA: u16 = 6;

/// The bits of a header's second word.
pub(crate) mod flag {
    pub(crate) const RESPONSE: u16 = 0x8000;
    pub(crate) const OPCODE: u16 = 0x7800;
    pub(crate) const AUTHORITATIVE: u16 = 0x0400;
    pub(crate) const TRUNCATED: u16 = 0x0200;
    pub(crate) const RECURSION_DESIRED: u16 = 0x0100;
    pub(crate) const RECURSION_AVAILABLE: u16 = 0x0080;
    pub(crate) const RCODE: u16 = 0x000f;
}

/// A name as it is sent, without compression.
///
/// It is not text, since an alias may hold any byte: RFC 2317's have a `/`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Name(heapless::Vec<u8, 255>);

impl Name {
    pub(crate) fn new(name: DomainName<'_>) -> Self {
        Self::from_labels(name.labels())
    }

    /// The labels have 1 to 63 bytes each, and are few enough for a name.
    pub(crate) fn from_labels<'a>(labels: impl IntoIterator<Item = &'a str>) -> Self {
        let mut wire = Self::default();
        for label in labels.into_iter().chain([""]) {
            let pushed = wire.push(label.as_bytes());
            debug_assert!(pushed.is_some(), "the name fits");
        }
        wire
    }

    fn push(&mut self, label: &[u8]) -> Option<()> {
        self.0.push(label.len() as u8).ok()?;
        self.0.extend_from_slice(label).ok()
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn labels(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = self.as_bytes();
        core::iter::from_fn(move || {
            let (&len, after) = rest.split_first().filter(|(len, _)| **len > 0)?;
            let label;
            (label, rest) = after.split_at_checked(len.into())?;
            Some(label)
        })
    }

    /// No length octet is a letter, so the bytes compare as a whole.
    pub(crate) fn is(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

/// A place in a message. Whatever is malformed or cut off is `None`.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    message: &'a [u8],
    position: usize,
}

pub(crate) struct Record<'a> {
    pub(crate) owner: Name,
    /// Zero for a class other than the Internet's.
    pub(crate) kind: u16,
    pub(crate) ttl: u32,
    /// Its message ends where the data does.
    pub(crate) data: Reader<'a>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(message: &'a [u8]) -> Self {
        Self {
            message,
            position: 0,
        }
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.message.get(self.position..).unwrap_or_default()
    }

    pub(crate) fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        let bytes = self.rest().get(..len)?;
        self.position += len;
        Some(bytes)
    }

    pub(crate) fn u16(&mut self) -> Option<u16> {
        Some(u16::from_be_bytes(self.take(2)?.try_into().ok()?))
    }

    /// RFC 2181 section 8: a time with its top bit set counts as zero.
    pub(crate) fn ttl(&mut self) -> Option<u32> {
        let seconds = i32::from_be_bytes(self.take(4)?.try_into().ok()?);
        Some(seconds.try_into().unwrap_or(0))
    }

    pub(crate) fn name(&mut self) -> Option<Name> {
        let (mut name, mut at) = (Name::default(), *self);
        // A pointer has to lead before all that has been read, so none can loop.
        let (mut floor, mut end) = (self.position, None);
        loop {
            match *at.take(1)?.first()? {
                len @ 0..=63 => {
                    name.push(at.take(len.into())?)?;
                    if len == 0 {
                        self.position = end.unwrap_or(at.position);
                        return Some(name);
                    }
                }
                high @ 0xc0.. => {
                    let target = u16::from_be_bytes([high & 0x3f, *at.take(1)?.first()?]).into();
                    if !(HEADER_LEN..floor).contains(&target) {
                        return None;
                    }
                    end.get_or_insert(at.position);
                    (at.position, floor) = (target, target);
                }
                _ => return None,
            }
        }
    }

    pub(crate) fn record(&mut self) -> Option<Record<'a>> {
        self.record_with_class_in(u16::MAX)
    }

    /// Reads a record whose class is in these bits of its field. Multicast DNS has a flag in the top one.
    pub(crate) fn record_with_class_in(&mut self, bits: u16) -> Option<Record<'a>> {
        let owner = self.name()?;
        let (kind, class, ttl, len) = (self.u16()?, self.u16()?, self.ttl()?, self.u16()?);
        let position = self.position;
        self.take(len.into())?;
        let message = self.message.get(..self.position)?;
        Some(Record {
            owner,
            kind: if class & bits == CLASS_IN { kind } else { 0 },
            ttl,
            data: Self { message, position },
        })
    }
}

/// How long the zone's SOA record lets an absence be remembered: RFC 2308 section 5.
pub(crate) fn negative_ttl(mut authorities: Reader<'_>, count: u16) -> Option<u32> {
    let mut records = (0..count).map_while(|_| authorities.record());
    let mut soa = records.find(|record| record.kind == SOA)?;
    soa.data.name()?;
    soa.data.name()?;
    soa.data.take(16)?;
    Some(soa.data.ttl()?.min(soa.ttl))
}
