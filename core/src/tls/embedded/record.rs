//! The record layer of TLS 1.3 (RFC 8446 section 5), without I/O.

use aes_gcm::{AeadInPlace, Aes128Gcm, KeyInit};

use crate::tls::Error;

pub(super) const CHANGE_CIPHER_SPEC: u8 = 20;
pub(super) const ALERT: u8 = 21;
pub(super) const HANDSHAKE: u8 = 22;
pub(super) const DATA: u8 = 23;

pub(super) const HEADER_LEN: usize = 5;
const TAG_LEN: usize = 16;
/// What follows the content: its kind and the tag.
pub(super) const TRAILER_LEN: usize = 1 + TAG_LEN;
pub(super) const MAX_CONTENT: usize = 1 << 14;
/// The most that follows a header.
pub(super) const MAX_LEN: usize = MAX_CONTENT + 256;
/// Section 5.5: how many records one key of AES-GCM may protect.
const MAX_RECORDS: u64 = 1 << 24;

/// Section 6: the alerts that this layer gives up with.
pub(super) const UNEXPECTED_MESSAGE: u8 = 10;
const BAD_RECORD_MAC: u8 = 20;
const RECORD_OVERFLOW: u8 = 22;
const DECODE_ERROR: u8 = 50;

/// Why a record is refused, and the alert that the peer is owed for it.
pub(super) struct Refusal(pub(super) Error, pub(super) Option<u8>);

impl Refusal {
    pub(super) const fn protocol(alert: u8) -> Self {
        Self(Error::Protocol, Some(alert))
    }
}

/// The size of record to ask for (RFC 6066 section 4), if `room` cannot take every one.
///
/// It must also fit behind the start of a certificate message, and it binds both sides.
pub(super) fn fragment_limit(room: usize) -> usize {
    match room {
        MAX_LEN.. => MAX_CONTENT,
        8192.. => 2048,
        _ => 512,
    }
}

/// A key, then an initialisation vector.
pub(super) type KeyBytes = [u8; 16 + 12];

pub(super) fn header(kind: u8, len: usize) -> [u8; HEADER_LEN] {
    let [high, low] = (len as u16).to_be_bytes();
    [kind, 3, 3, high, low]
}

/// Protects one direction.
pub(super) struct Keys {
    bytes: KeyBytes,
    sequence: u64,
}

impl Keys {
    pub(super) fn new(bytes: KeyBytes) -> Self {
        Self { bytes, sequence: 0 }
    }

    #[cfg(test)]
    pub(super) fn after(self, sequence: u64) -> Self {
        Self { sequence, ..self }
    }

    /// The cipher is made anew for each record, since it is many times the size of its key.
    fn next(&mut self) -> (Aes128Gcm, [u8; 12]) {
        let mut nonce = [0; 12];
        nonce[4..].copy_from_slice(&self.sequence.to_be_bytes());
        self.sequence += 1;
        let (key, vector) = self.bytes.split_at(16);
        (nonce.iter_mut().zip(vector)).for_each(|(byte, mask)| *byte ^= mask);
        (Aes128Gcm::new(key.into()), nonce)
    }

    /// Makes a record of the `len` bytes at `buf[HEADER_LEN..]`, and returns its length.
    pub(super) fn seal(&mut self, kind: u8, buf: &mut [u8], len: usize) -> Result<usize, Error> {
        if self.sequence >= MAX_RECORDS && kind != ALERT {
            return Err(Error::Incompatible);
        }
        let record = (buf.get_mut(..HEADER_LEN + len + TRAILER_LEN)).ok_or(Error::TooLarge)?;
        let (head, rest) = record.split_at_mut(HEADER_LEN);
        head.copy_from_slice(&header(DATA, rest.len()));
        let (content, tag) = rest.split_at_mut(len + 1);
        content[len] = kind;
        let (cipher, nonce) = self.next();
        let sealed = cipher.encrypt_in_place_detached(&nonce.into(), head, content);
        tag.copy_from_slice(&sealed.map_err(|_| Error::TooLarge)?);
        Ok(record.len())
    }

    /// Decrypts in place, and returns the kind and the length of the content.
    fn open(&mut self, header: &[u8], body: &mut [u8]) -> Result<(u8, usize), Refusal> {
        let forged = || Refusal::protocol(BAD_RECORD_MAC);
        let (content, tag) = (body.split_last_chunk_mut::<TAG_LEN>()).ok_or_else(forged)?;
        let (cipher, nonce) = self.next();
        let opened =
            cipher.decrypt_in_place_detached(&nonce.into(), header, content, &(*tag).into());
        opened.map_err(|_| forged())?;
        // Section 5.4: padding counts towards the limit.
        if content.len() > MAX_CONTENT + 1 {
            return Err(Refusal::protocol(RECORD_OVERFLOW));
        }
        let len = content.iter().rposition(|&byte| byte != 0);
        let len = len.ok_or(Refusal::protocol(UNEXPECTED_MESSAGE))?;
        Ok((content[len], len))
    }
}

/// What a whole record has left at the front of the buffer.
pub(super) enum Content {
    /// This many bytes of handshake messages.
    Handshake(usize),
    /// This many bytes for the application.
    Data(usize),
    /// An authentic `close_notify`.
    End,
    /// The record that TLS 1.3 sends to please middleboxes.
    ChangeCipherSpec,
}

/// Gathers one record at a time, and never reads past it.
#[derive(Default)]
pub(super) struct Reader {
    header: [u8; HEADER_LEN],
    /// How much of the record has come, with its header.
    got: usize,
    /// `None` until the server's hello has come.
    pub(super) keys: Option<Keys>,
}

impl Reader {
    fn len(&self) -> usize {
        u16::from_be_bytes([self.header[3], self.header[4]]).into()
    }

    /// Where the next bytes go. `buf` must be the same until the record is whole.
    pub(super) fn room<'a>(&'a mut self, buf: &'a mut [u8]) -> &'a mut [u8] {
        match self.got.checked_sub(HEADER_LEN) {
            None => &mut self.header[self.got..],
            Some(got) => buf.get_mut(got..self.len()).unwrap_or_default(),
        }
    }

    pub(super) fn received(
        &mut self,
        count: usize,
        buf: &mut [u8],
    ) -> Result<Option<Content>, Refusal> {
        self.got += count;
        let (outer, len) = (self.header[0], self.len());
        if self.keys.is_none() && !matches!(outer, ALERT | HANDSHAKE) {
            return Err(Refusal(Error::NotTls, None));
        } else if self.got < HEADER_LEN {
            return Ok(None);
        } else if len > if outer == DATA { MAX_LEN } else { MAX_CONTENT } {
            return Err(Refusal::protocol(RECORD_OVERFLOW));
        }
        let body = (buf.get_mut(..len)).ok_or(Refusal(Error::TooLarge, Some(RECORD_OVERFLOW)))?;
        if self.got < HEADER_LEN + len {
            return Ok(None);
        }
        self.got = 0;

        let (kind, len) = match (&mut self.keys, outer) {
            (Some(keys), DATA) => keys.open(&self.header, body)?,
            (Some(_), CHANGE_CIPHER_SPEC) if body == [1] => {
                return Ok(Some(Content::ChangeCipherSpec));
            }
            (Some(_), _) => return Err(Refusal::protocol(UNEXPECTED_MESSAGE)),
            (None, _) => (outer, len),
        };
        Ok(Some(match (kind, &body[..len]) {
            (DATA, _) => Content::Data(len),
            (HANDSHAKE, [_, ..]) => Content::Handshake(len),
            (ALERT, [_, 0]) if outer == DATA => Content::End,
            // Section 6.1: `user_canceled` is followed by `close_notify`.
            (ALERT, [_, 90]) if outer == DATA => Content::Data(0),
            (ALERT, [_, code]) => return Err(Refusal(Error::Alert(*code), None)),
            (ALERT, [_, ..]) => return Err(Refusal::protocol(DECODE_ERROR)),
            _ => return Err(Refusal::protocol(UNEXPECTED_MESSAGE)),
        }))
    }
}
