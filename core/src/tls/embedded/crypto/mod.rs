//! Published primitives, in the shapes that TLS 1.3 needs.
//!
//! Each algorithm hangs from a static of its own, so it is linked only where it is named.

mod algorithm;
mod cipher;
mod curve;
pub(crate) mod der;
mod ecdsa;
mod group;
mod hash;
mod lean;
mod rsa;
mod scrub;
#[cfg(test)]
mod tests;

pub(crate) use algorithm::Algorithm;
pub(crate) use cipher::{AES_128_GCM, CHACHA20_POLY1305, Cipher};
pub(crate) use curve::p256_public;
pub(crate) use ecdsa::{P256, P384, p256_sign};
pub(crate) use group::{Group, SECP256R1, Share, X25519};
pub(crate) use hash::{Sha256, hmac, sha256};
pub(crate) use rsa::RSA;

/// A key, which is zeroed when it is dropped.
pub(crate) type Secret = zeroize::Zeroizing<[u8; 32]>;
