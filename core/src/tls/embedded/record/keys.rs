//! The keys that protect one direction, and their renewal.

use zeroize::Zeroizing;

use super::TAG_LEN;
use crate::tls::embedded::crypto::{Cipher, Secret, hmac};

/// RFC 8446 section 7.1, for a secret of which the first `len` bytes are used.
pub(crate) fn expand_label(secret: &Secret, label: &[u8], context: &[u8], len: usize) -> Secret {
    const PREFIX: &[u8] = b"tls13 ";
    let head = [0, len as u8, (PREFIX.len() + label.len()) as u8];
    // RFC 5869 section 2.3: the first block is all that is ever needed.
    let info = [&head, PREFIX, label, &[context.len() as u8], context, &[1]];
    hmac(&**secret, &info)
}

/// Holds no cipher's state, which is many times the size of its key.
pub(crate) struct Keys {
    cipher: &'static Cipher,
    secret: Secret,
    key: Secret,
    vector: Zeroizing<[u8; 12]>,
    pub(super) sequence: u64,
}

impl Keys {
    /// Section 7.3.
    pub(crate) fn new(cipher: &'static Cipher, secret: Secret) -> Self {
        let mut vector = Zeroizing::new([0; 12]);
        vector.copy_from_slice(&expand_label(&secret, b"iv", &[], 12)[..12]);
        Self {
            cipher,
            key: expand_label(&secret, b"key", &[], cipher.key_len),
            vector,
            secret,
            sequence: 0,
        }
    }

    pub(crate) fn secret(&self) -> &Secret {
        &self.secret
    }

    /// Goes on with the same cipher under another traffic secret.
    pub(crate) fn change(&mut self, secret: Secret) {
        *self = Self::new(self.cipher, secret);
    }

    /// Section 7.2.
    pub(crate) fn update(&mut self) {
        self.change(expand_label(&self.secret, b"traffic upd", &[], 32));
    }

    /// Section 5.3.
    fn nonce(&self) -> Zeroizing<[u8; 12]> {
        let mut nonce = self.vector.clone();
        let sequence = self.sequence.to_be_bytes();
        (nonce[4..].iter_mut().zip(sequence)).for_each(|(byte, mask)| *byte ^= mask);
        nonce
    }

    pub(super) fn seal(&mut self, header: &[u8], content: &mut [u8]) -> [u8; TAG_LEN] {
        let tag = (self.cipher.seal)(&self.key, &self.nonce(), header, content);
        self.sequence += 1;
        tag
    }

    /// Decrypts in place. A record that is not authentic takes no number.
    pub(super) fn open<'a>(&mut self, header: &[u8], body: &'a mut [u8]) -> Option<&'a [u8]> {
        let (content, tag) = body.split_last_chunk_mut::<TAG_LEN>()?;
        (self.cipher.open)(&self.key, &self.nonce(), header, content, tag).then(|| {
            self.sequence += 1;
            &*content
        })
    }
}
