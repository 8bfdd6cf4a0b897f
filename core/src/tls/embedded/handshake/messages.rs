//! Joins the peer's records into handshake messages, at the front of the buffer.

use core::ops::Range;

use super::Reader;
use crate::tls::Error;
use crate::tls::embedded::refusal::{Alert, Refusal};

pub(crate) struct Message<'a> {
    pub(crate) kind: u8,
    pub(crate) body: Reader<'a>,
    /// With its header, as the transcript has it.
    pub(crate) bytes: &'a [u8],
    /// Where the body starts in the buffer.
    pub(crate) position: usize,
    /// What was [kept](Messages::keep) of the message before.
    pub(crate) kept: &'a [u8],
    /// The part of the buffer that holds nothing.
    pub(crate) spare: &'a mut [u8],
    is_last: bool,
}

impl Message<'_> {
    /// Section 5.1: a message that comes before a change of keys has to end its record.
    pub(crate) fn check_last(&self) -> Result<(), Alert> {
        Alert::UnexpectedMessage.unless(self.is_last)
    }
}

/// The buffer holds what is kept, then what is unread, then the record that is arriving.
#[derive(Default)]
pub(crate) struct Messages {
    kept: usize,
    unread: Range<usize>,
}

impl Messages {
    /// Where the next record goes.
    pub(crate) fn end(&self) -> usize {
        self.unread.end
    }

    pub(crate) fn is_in_message(&self) -> bool {
        !self.unread.is_empty()
    }

    pub(crate) fn extend(&mut self, count: usize) {
        self.unread.end += count;
    }

    pub(crate) fn unread<'a>(&self, buf: &'a [u8]) -> &'a [u8] {
        buf.get(self.unread.clone()).unwrap_or_default()
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.unread.start += count;
    }

    /// Takes the next message, if all of it has come.
    pub(crate) fn next<'a>(&mut self, buf: &'a mut [u8]) -> Result<Option<Message<'a>>, Refusal> {
        let capacity = buf.len() - self.kept;
        let (used, spare) = buf.split_at_mut_checked(self.end()).unwrap_or_default();
        let unread = self.unread(used);
        let mut header = Reader(unread);
        let (Ok(kind), Ok(len)) = (header.number(1), header.number(3)) else {
            return Ok(None);
        };
        if 4 + len > capacity {
            return Err(Error::TooLarge.into());
        }
        let (Some(bytes), Ok(body)) = (unread.get(..4 + len), header.take(len)) else {
            return Ok(None);
        };
        let position = self.unread.start + 4;
        self.consume(bytes.len());
        Ok(Some(Message {
            kind: kind as u8,
            body: Reader(body),
            bytes,
            position,
            kept: used
                .get(..core::mem::take(&mut self.kept))
                .unwrap_or_default(),
            spare,
            is_last: self.unread.is_empty(),
        }))
    }

    /// Keeps this place of the last message for the next one.
    pub(crate) fn keep(&mut self, buf: &mut [u8], place: Range<usize>) {
        self.kept = place.len();
        buf.copy_within(place, 0);
    }

    /// Makes the most room for the next record.
    pub(crate) fn compact(&mut self, buf: &mut [u8]) {
        if self.unread.start != self.kept {
            buf.copy_within(self.unread.clone(), self.kept);
            self.unread = self.kept..self.kept + self.unread.len();
        }
    }
}
