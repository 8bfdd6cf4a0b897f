//! The groups for key exchange.

use p256::elliptic_curve::point::AffineCoordinates;

use super::lean::LeanP256;
use super::scrub::{DEEP, SHALLOW, scrubbed};
use super::{Secret, curve};
use crate::net::Entropy;

/// One draw in 2^32 is no P-256 key, so a sound source never fails this often.
const TRIES: usize = 4;

/// A public key, as a `KeyShareEntry` has it.
pub(crate) type Share = heapless::Vec<u8, 65>;

type Generate = fn(&mut dyn Entropy) -> Option<(Secret, Share)>;

/// A Diffie-Hellman group.
pub(crate) struct Group {
    /// The `NamedGroup` (RFC 8446, 4.2.7).
    pub(crate) id: u16,
    /// Makes a key pair, unless the entropy is plainly broken.
    pub(crate) generate: Generate,
    /// Gives the shared secret, unless the peer's share is invalid.
    pub(crate) agree: fn(&Secret, peer_share: &[u8]) -> Option<Secret>,
}

pub(crate) static SECP256R1: Group = Group {
    id: 0x0017,
    generate: |entropy| {
        (0..TRIES).find_map(|_| {
            let secret = draw(entropy)?;
            let share = Share::from_array(curve::p256_public(&secret)?);
            Some((secret, share))
        })
    },
    agree: |secret, share| {
        let point = curve::point::<LeanP256>(share)?;
        scrubbed::<DEEP, _>(|| Some(Secret::new(curve::multiply(&point, secret)?.x().into())))
    },
};

pub(crate) static X25519: Group = Group {
    id: 0x001d,
    generate: |entropy| {
        let secret = (0..TRIES).find_map(|_| draw(entropy))?;
        // The ladder again, since dalek's own way to a public key would link its Edwards curve.
        let share = x25519(&secret, &x25519_dalek::X25519_BASEPOINT_BYTES)?;
        Some((secret, Share::from_array(*share)))
    },
    agree: x25519,
};

/// Refuses all zeros and all ones, which are what a dead generator gives.
fn draw(entropy: &mut dyn Entropy) -> Option<Secret> {
    let mut secret = Secret::default();
    entropy.fill(&mut *secret);
    let (any, all) = secret
        .iter()
        .fold((0, 0xff), |(any, all), byte| (any | byte, all & byte));
    ((any != 0) & (all != 0xff)).then_some(secret)
}

/// A share of low order gives all zeros, which RFC 8446, 7.4.2 refuses.
fn x25519(secret: &Secret, share: &[u8]) -> Option<Secret> {
    let share: [u8; 32] = share.try_into().ok()?;
    scrubbed::<SHALLOW, _>(|| {
        let shared = x25519_dalek::StaticSecret::from(**secret).diffie_hellman(&share.into());
        shared
            .was_contributory()
            .then(|| Secret::new(shared.to_bytes()))
    })
}
