//! Vectors, the key schedule and protected records.

use ring::{aead, digest, hmac};

/// `bytes` behind a length of `width` bytes.
pub fn sized(width: usize, bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes()[4 - width..], bytes].concat()
}

/// A handshake message.
pub fn message(kind: u8, parts: &[&[u8]]) -> Vec<u8> {
    [&[kind], &sized(3, &parts.concat())[..]].concat()
}

/// Takes a vector off the front, if all of it is there.
pub(super) fn take_vector<'a>(width: usize, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (len, rest) = bytes.split_at_checked(width)?;
    let len = len
        .iter()
        .fold(0, |len, &byte| len << 8 | usize::from(byte));
    let (vector, rest) = rest.split_at_checked(len)?;
    *bytes = rest;
    Some(vector)
}

pub(super) fn hash(data: &[u8]) -> Vec<u8> {
    digest::digest(&digest::SHA256, data).as_ref().to_vec()
}

pub(super) fn mac(key: &[u8], data: &[u8]) -> Vec<u8> {
    (hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), data).as_ref()).to_vec()
}

/// RFC 8446 section 7.1, for at most one block.
pub(super) fn expand(secret: &[u8], label: &str, context: &[u8], len: u8) -> Vec<u8> {
    let label = sized(1, format!("tls13 {label}").as_bytes());
    mac(
        secret,
        &[&[0, len], &label[..], &sized(1, context), &[1]].concat(),
    )[..len.into()]
        .to_vec()
}

pub(super) fn derive(secret: &[u8], label: &str, transcript: &[u8]) -> Vec<u8> {
    expand(secret, label, &hash(transcript), 32)
}

pub(super) fn verify_data(secret: &[u8], transcript: &[u8]) -> Vec<u8> {
    mac(&expand(secret, "finished", &[], 32), &hash(transcript))
}

/// One direction under AES-128-GCM.
#[derive(Clone, Debug, Default)]
pub(super) struct Keys {
    pub(super) secret: Vec<u8>,
    sequence: u128,
}

impl Keys {
    pub(super) fn new(secret: Vec<u8>) -> Self {
        Self {
            secret,
            sequence: 0,
        }
    }

    pub(super) fn update(&mut self) {
        *self = Self::new(expand(&self.secret, "traffic upd", &[], 32));
    }

    fn cipher(&self) -> (aead::LessSafeKey, aead::Nonce) {
        let key = aead::UnboundKey::new(&aead::AES_128_GCM, &expand(&self.secret, "key", &[], 16));
        let (vector, sequence) = (
            expand(&self.secret, "iv", &[], 12),
            self.sequence.to_be_bytes(),
        );
        let nonce = std::array::from_fn(|at| vector[at] ^ sequence[4 + at]);
        (
            aead::LessSafeKey::new(key.unwrap()),
            aead::Nonce::assume_unique_for_key(nonce),
        )
    }

    /// `padded` ends in its kind and any padding.
    pub(super) fn seal(&mut self, padded: &[u8]) -> Vec<u8> {
        let [high, low] = (padded.len() as u16 + 16).to_be_bytes();
        let (header, mut body, (key, nonce)) =
            ([23, 3, 3, high, low], padded.to_vec(), self.cipher());
        (key.seal_in_place_append_tag(nonce, aead::Aad::from(header), &mut body)).unwrap();
        self.sequence += 1;
        [&header[..], &body].concat()
    }

    pub(super) fn open(&mut self, record: &[u8]) -> Option<(u8, Vec<u8>)> {
        let ((key, nonce), mut body) = (self.cipher(), record[5..].to_vec());
        let opened = key.open_in_place(nonce, aead::Aad::from(&record[..5]), &mut body);
        let (kind, content) = opened.ok()?.split_last()?;
        self.sequence += 1;
        Some((*kind, content.to_vec()))
    }
}
