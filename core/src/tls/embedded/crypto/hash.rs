//! SHA-2 and HMAC.

use hmac::digest::block_api::BlockSizeUser;
use hmac::digest::consts::{U32, U64};
use hmac::digest::{self, FixedOutput, HashMarker, OutputSizeUser, Update};
use hmac::{KeyInit, SimpleHmac};
use sha2::Digest;

use super::Secret;
use super::scrub::{SHALLOW, scrubbed};

/// A running SHA-256, whose state is overwritten when it is dropped.
///
/// It also carries sha2's hash over to the newer traits that hmac and ecdsa ask for.
#[derive(Clone, Default)]
pub(crate) struct Sha256(sha2::Sha256);

impl Sha256 {
    pub(crate) fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// The hash of all that it has taken so far.
    pub(crate) fn digest(&self) -> [u8; 32] {
        self.clone().finalize_fixed().into()
    }
}

impl Drop for Sha256 {
    fn drop(&mut self) {
        self.0 = sha2::Sha256::new();
        zeroize::optimization_barrier(&self.0);
    }
}

impl HashMarker for Sha256 {}

impl BlockSizeUser for Sha256 {
    type BlockSize = U64;
}

impl OutputSizeUser for Sha256 {
    type OutputSize = U32;
}

impl Update for Sha256 {
    fn update(&mut self, bytes: &[u8]) {
        self.update(bytes);
    }
}

impl FixedOutput for Sha256 {
    fn finalize_into(mut self, output: &mut digest::Output<Self>) {
        self.0.finalize_into_reset((&mut output.0).into());
    }
}

/// The SHA-256 of `parts`, joined.
pub(crate) fn sha256(parts: &[&[u8]]) -> [u8; 32] {
    let mut hash = Sha256::default();
    parts.iter().for_each(|part| hash.update(part));
    hash.digest()
}

/// The HMAC-SHA-256 of `parts`, joined.
pub(crate) fn hmac(key: &[u8], parts: &[&[u8]]) -> Secret {
    let mut output = Secret::default();
    scrubbed::<SHALLOW, _>(|| {
        // HMAC takes a key of any length.
        if let Ok(mut mac) = SimpleHmac::<Sha256>::new_from_slice(key) {
            parts.iter().for_each(|part| mac.update(part));
            mac.finalize_into((&mut *output).into());
        }
    });
    output
}

/// A hash of any length up to SHA-512's.
pub(super) type Output = heapless::Vec<u8, 64>;

/// Hashes public parts, joined, for a signature.
pub(super) type Hash = fn(&[&[u8]]) -> Output;

pub(super) const SHA256: Hash = |parts| Output::from_array(sha256(parts));
pub(super) const SHA384: Hash =
    |parts| Output::from_array::<48>(absorb::<sha2::Sha384>(parts).finalize().into());
pub(super) const SHA512: Hash =
    |parts| Output::from_array::<64>(absorb::<sha2::Sha512>(parts).finalize().into());

fn absorb<D: Digest>(parts: &[&[u8]]) -> D {
    let mut hash = D::new();
    parts.iter().for_each(|part| hash.update(part));
    hash
}
