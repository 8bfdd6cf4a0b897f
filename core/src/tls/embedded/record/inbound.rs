//! Gathers the peer's records one at a time, and opens them.

use super::{ALERT, CHANGE_CIPHER_SPEC, DATA, HANDSHAKE, HEADER_LEN, Keys, MAX_CONTENT, MAX_LEN};
use crate::tls::Error;
use crate::tls::embedded::refusal::{Alert, Refusal};

const CLOSE_NOTIFY: u8 = 0;
const USER_CANCELED: u8 = 90;
/// How many records a handshake may have that carry nothing.
const MAX_IDLE_RECORDS: u8 = 8;
/// How much early data is passed over, with its records' overhead. Servers commonly allow 16 KiB.
const MAX_EARLY_DATA: u16 = 20 * 1024;

/// What a whole record has left at the front of the buffer.
pub(crate) enum Content {
    /// This many bytes of handshake messages.
    Handshake(usize),
    /// This many bytes for the application.
    Data(usize),
    /// An authentic `close_notify`.
    End,
    /// Nothing.
    Idle,
}

/// How far the connection is, which decides the records that it takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    /// No ClientHello has passed.
    New,
    Handshaking,
    /// The peer's Finished has been checked.
    Open,
}

/// It never reads past a record.
pub(crate) struct Inbound {
    pub(crate) phase: Phase,
    pub(crate) keys: Option<Keys>,
    /// The most content that the peer has agreed to put in a record.
    pub(crate) limit: usize,
    header: [u8; HEADER_LEN],
    /// How much of the record has come, with its header.
    got: usize,
    has_heard: bool,
    idle_records: u8,
    /// How much more early data may come.
    early_data: u16,
}

impl Inbound {
    pub(crate) const fn new() -> Self {
        Self {
            phase: Phase::New,
            keys: None,
            limit: MAX_CONTENT,
            header: [0; HEADER_LEN],
            got: 0,
            has_heard: false,
            idle_records: 0,
            early_data: 0,
        }
    }

    /// Section 4.2.10: drops what cannot be opened, until a record comes that can.
    pub(crate) fn pass_over_early_data(&mut self) {
        self.early_data = MAX_EARLY_DATA;
    }

    /// How many bytes of an unfinished record are in the buffer.
    pub(crate) fn buffered(&self) -> usize {
        self.got.saturating_sub(HEADER_LEN)
    }

    fn len(&self) -> u16 {
        u16::from_be_bytes([self.header[3], self.header[4]])
    }

    /// Where the next bytes go. `buf` must be the same until the record is whole.
    pub(crate) fn room<'a>(&'a mut self, buf: &'a mut [u8]) -> &'a mut [u8] {
        match self.got.checked_sub(HEADER_LEN) {
            None => self.header.get_mut(self.got..),
            Some(got) => buf.get_mut(got..self.len().into()),
        }
        .unwrap_or_default()
    }

    pub(crate) fn received(
        &mut self,
        count: usize,
        buf: &mut [u8],
    ) -> Result<Option<Content>, Refusal> {
        self.got += count;
        let (outer, len) = (self.header[0], usize::from(self.len()));
        if !self.has_heard && !(CHANGE_CIPHER_SPEC..=HANDSHAKE).contains(&outer) {
            return Err(Error::NotTls.into());
        } else if self.got < HEADER_LEN {
            return Ok(None);
        }
        Alert::UnexpectedMessage.unless((CHANGE_CIPHER_SPEC..=DATA).contains(&outer))?;
        Alert::RecordOverflow.unless(len <= if outer == DATA { MAX_LEN } else { MAX_CONTENT })?;
        let body = buf.get_mut(..len);
        let body = body.ok_or(Refusal::Both(Error::TooLarge, Alert::RecordOverflow))?;
        if self.got < HEADER_LEN + len {
            return Ok(None);
        }
        (self.got, self.has_heard) = (0, true);

        let is_handshaking = self.phase == Phase::Handshaking;
        let (kind, content) = match (outer, &mut self.keys) {
            (CHANGE_CIPHER_SPEC, _) if is_handshaking && body == [1] => return self.idle(),
            (DATA, None) => return self.early(Alert::UnexpectedMessage),
            (DATA, Some(keys)) => match keys.open(&self.header, body) {
                Some(padded) => unpad(padded, self.limit)?,
                None => return self.early(Alert::BadRecordMac),
            },
            (_, None) => (outer, &*body),
            // A peer that gives up may not have come to use its keys.
            (ALERT, Some(keys)) if is_handshaking && keys.sequence == 0 => (outer, &*body),
            _ => return Err(Alert::UnexpectedMessage.into()),
        };
        self.early_data = 0;

        let is_open = self.phase == Phase::Open;
        Ok(Some(match (kind, content) {
            (DATA, _) if is_open => Content::Data(content.len()),
            (HANDSHAKE, [_, ..]) => Content::Handshake(content.len()),
            (ALERT, [_, CLOSE_NOTIFY]) if is_open => Content::End,
            // Section 6.1: `close_notify` follows it.
            (ALERT, [_, USER_CANCELED]) if is_open => Content::Idle,
            (ALERT, [_, code]) => return Err(Error::Alert(*code).into()),
            (ALERT, [_, ..]) => return Err(Alert::DecodeError.into()),
            _ => return Err(Alert::UnexpectedMessage.into()),
        }))
    }

    fn idle(&mut self) -> Result<Option<Content>, Refusal> {
        self.idle_records += 1;
        Alert::UnexpectedMessage.unless(self.idle_records <= MAX_IDLE_RECORDS)?;
        Ok(Some(Content::Idle))
    }

    /// Counts the record as early data, or refuses it with `alert`.
    fn early(&mut self, alert: Alert) -> Result<Option<Content>, Refusal> {
        let len = HEADER_LEN as u16 + self.len();
        self.early_data = self.early_data.checked_sub(len).ok_or(alert)?;
        Ok(Some(Content::Idle))
    }
}

/// Section 5.4: returns the kind and the content. Padding counts towards the limit.
fn unpad(mut padded: &[u8], limit: usize) -> Result<(u8, &[u8]), Alert> {
    Alert::RecordOverflow.unless(padded.len() <= limit + 1)?;
    loop {
        match padded.split_last().ok_or(Alert::UnexpectedMessage)? {
            (0, rest) => padded = rest,
            (&kind, content) => return Ok((kind, content)),
        }
    }
}
