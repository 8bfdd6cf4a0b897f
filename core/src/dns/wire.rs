//! Whole messages, as those who answer read and write them: RFC 1035 section 4.1.

use core::iter::from_fn;

pub(crate) use super::message::flag;
use super::message::{HEADER_LEN, Name, Reader, Record};

/// The types of records.
pub(crate) mod kind {
    pub(crate) const A: u16 = 1;
    pub(crate) const PTR: u16 = 12;
    pub(crate) const TXT: u16 = 16;
    pub(crate) const AAAA: u16 = 28;
    pub(crate) const SRV: u16 = 33;
    pub(crate) const NSEC: u16 = 47;
    /// In a question: every type. The same number is every class.
    pub(crate) const ANY: u16 = 255;
}

/// In multicast DNS the top bit of a class is a flag: "reply by unicast" in a question, and "flush
/// the cache" in a record (RFC 6762 sections 18.12 and 18.13).
pub(crate) const CLASS_FLAG: u16 = 0x8000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Question,
    Answer,
    Authority,
    Additional,
}

pub(crate) struct Question {
    pub(crate) name: Name,
    pub(crate) kind: u16,
    pub(crate) class: u16,
}

/// A received message. It counts as ending where it is first malformed.
#[derive(Clone, Copy)]
pub(crate) struct Message<'a> {
    pub(crate) id: u16,
    pub(crate) flags: u16,
    counts: [u16; 4],
    body: Reader<'a>,
}

impl<'a> Message<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut body = Reader::new(bytes);
        Some(Self {
            id: body.u16()?,
            flags: body.u16()?,
            counts: [body.u16()?, body.u16()?, body.u16()?, body.u16()?],
            body,
        })
    }

    pub(crate) fn has(&self, flag: u16) -> bool {
        self.flags & flag != 0
    }

    /// How many entries the header claims.
    pub(crate) fn count(&self, section: Section) -> usize {
        self.counts[section as usize].into()
    }

    pub(crate) fn questions(&self) -> impl Iterator<Item = Question> + use<'a> {
        let mut reader = self.body;
        from_fn(move || question(&mut reader)).take(self.count(Section::Question))
    }

    /// The records of all three sections, as multicast DNS reads them.
    pub(crate) fn records(&self) -> impl Iterator<Item = (Section, Record<'a>)> + use<'a> {
        let (mut reader, mut left) = (self.body, self.counts);
        from_fn(move || {
            while left[0] > 0 {
                question(&mut reader)?;
                left[0] -= 1;
            }
            let sections = [Section::Answer, Section::Authority, Section::Additional];
            let section = sections.into_iter().find(|&it| left[it as usize] > 0)?;
            left[section as usize] -= 1;
            Some((section, reader.record_with_class_in(!CLASS_FLAG)?))
        })
    }
}

fn question(reader: &mut Reader<'_>) -> Option<Question> {
    Some(Question {
        name: reader.name()?,
        kind: reader.u16()?,
        class: reader.u16()?,
    })
}

/// Writes a message, section by section. What does not fit is `None`.
pub(crate) struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
    header: [u16; 6],
    /// Where the first labels are, for later names to point at.
    labels: heapless::Vec<u16, 24>,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(buffer: &'a mut [u8], id: u16, flags: u16) -> Self {
        Self {
            buffer,
            len: HEADER_LEN,
            header: [id, flags, 0, 0, 0, 0],
            labels: heapless::Vec::new(),
        }
    }

    pub(crate) fn set_flag(&mut self, flag: u16) {
        self.header[1] |= flag;
    }

    /// Keeps what `write` adds only if all of it fits, within `limit` bytes.
    pub(crate) fn whole(
        &mut self,
        limit: usize,
        write: impl FnOnce(&mut Self) -> Option<()>,
    ) -> bool {
        let (len, header, labels) = (self.len, self.header, self.labels.len());
        let fits = write(self).is_some() && self.len <= limit;
        if !fits {
            (self.len, self.header) = (len, header);
            self.labels.truncate(labels);
        }
        fits
    }

    pub(crate) fn question(&mut self, name: &Name, kind: u16, class: u16) -> Option<()> {
        self.begin(Section::Question, name, [kind, class])
    }

    /// `data` writes the record's data.
    pub(crate) fn record(
        &mut self,
        section: Section,
        owner: &Name,
        kind_and_class: [u16; 2],
        ttl: u32,
        data: &dyn Fn(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.begin(section, owner, kind_and_class)?;
        self.put(&ttl.to_be_bytes())?;
        self.put(&[0, 0])?;
        let start = self.len;
        data(self)?;
        let len = (self.len - start) as u16;
        *self.buffer.get_mut(..start)?.last_chunk_mut()? = len.to_be_bytes();
        Some(())
    }

    fn begin(&mut self, section: Section, name: &Name, fields: [u16; 2]) -> Option<()> {
        self.name(name)?;
        self.header[2 + section as usize] += 1;
        self.put(fields.map(u16::to_be_bytes).as_flattened())
    }

    /// Writes a name, and points at an earlier one for as much of its end as they share.
    pub(crate) fn name(&mut self, name: &Name) -> Option<()> {
        let (mut rest, earlier) = (name.as_bytes(), self.labels.len());
        while let Some(&len @ 1..) = rest.first() {
            let mut places = self.labels.iter().take(earlier);
            if let Some(place) = places.find(|&&it| self.spells(it, rest)) {
                return self.put(&(0xc000 | place).to_be_bytes());
            }
            if self.len < 0x4000 {
                let _ = self.labels.push(self.len as u16);
            }
            self.put(rest.split_off(..=usize::from(len))?)?;
        }
        self.put(&[0])
    }

    fn spells(&self, place: u16, name: &[u8]) -> bool {
        let mut reader = Reader::new(self.buffer);
        let found = reader.take(place.into()).and_then(|_| reader.name());
        found.is_some_and(|it| it.as_bytes() == name)
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) -> Option<()> {
        let room = self.buffer.get_mut(self.len..)?.get_mut(..bytes.len())?;
        room.copy_from_slice(bytes);
        self.len += bytes.len();
        Some(())
    }

    /// The message's length.
    pub(crate) fn finish(self) -> Option<usize> {
        let header = self.buffer.first_chunk_mut::<HEADER_LEN>()?;
        header.copy_from_slice(self.header.map(u16::to_be_bytes).as_flattened());
        Some(self.len)
    }
}
