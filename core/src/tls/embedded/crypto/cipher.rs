//! The ciphers that protect records.

use aes_gcm::{AeadInPlace, Aes128Gcm, KeyInit as _};
use chacha20poly1305::{AeadInOut, ChaCha20Poly1305, KeyInit as _};

use super::scrub::{SHALLOW, scrubbed};

type Seal = fn(key: &[u8; 32], nonce: &[u8; 12], aad: &[u8], data: &mut [u8]) -> [u8; 16];
type Open =
    fn(key: &[u8; 32], nonce: &[u8; 12], aad: &[u8], data: &mut [u8], tag: &[u8; 16]) -> bool;

/// The AEAD of a cipher suite whose hash is SHA-256.
pub(crate) struct Cipher {
    /// The suite's code point (RFC 8446, B.4).
    pub(crate) id: u16,
    /// How many of a key's first bytes are used.
    pub(crate) key_len: usize,
    /// Encrypts in place, and gives the tag.
    pub(crate) seal: Seal,
    /// Decrypts in place, if the tag is right.
    pub(crate) open: Open,
}

pub(crate) static AES_128_GCM: Cipher = Cipher {
    id: 0x1301,
    key_len: 16,
    seal: |key, nonce, aad, data| {
        let tag =
            scrubbed::<SHALLOW, _>(|| aes(key).encrypt_in_place_detached(nonce.into(), aad, data));
        tag.map_or_else(|_| blank(data), Into::into)
    },
    open: |key, nonce, aad, data, tag| {
        scrubbed::<SHALLOW, _>(|| {
            aes(key).decrypt_in_place_detached(nonce.into(), aad, data, tag.into())
        })
        .is_ok()
    },
};

pub(crate) static CHACHA20_POLY1305: Cipher = Cipher {
    id: 0x1303,
    key_len: 32,
    seal: |key, nonce, aad, data| {
        let tag = scrubbed::<SHALLOW, _>(|| {
            chacha(key).encrypt_inout_detached(nonce.into(), aad, data.into())
        });
        tag.map_or_else(|_| blank(data), Into::into)
    },
    open: |key, nonce, aad, data, tag| {
        let (nonce, tag) = (nonce.into(), tag.into());
        scrubbed::<SHALLOW, _>(|| chacha(key).decrypt_inout_detached(nonce, aad, data.into(), tag))
            .is_ok()
    },
};

fn aes(key: &[u8; 32]) -> Aes128Gcm {
    Aes128Gcm::new(key[..16].into())
}

fn chacha(key: &[u8; 32]) -> ChaCha20Poly1305 {
    ChaCha20Poly1305::new(key.into())
}

/// Sealing fails only past 64 GiB. Even then, no plaintext may be left to be sent.
fn blank(data: &mut [u8]) -> [u8; 16] {
    data.fill(0);
    [0; 16]
}
