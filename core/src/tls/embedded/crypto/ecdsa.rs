//! ECDSA on P-256 and P-384.

use ecdsa::{EcdsaCurve, Signature, hazmat};
use p256::elliptic_curve::{CurveArithmetic, FieldBytes};
use rustls_pki_types::alg_id::{ECDSA_P256, ECDSA_P384, ECDSA_SHA256, ECDSA_SHA384};

use super::algorithm::{Algorithm, algorithm};
use super::hash::{Hash, SHA256, SHA384};
use super::lean::{LeanP256, LeanP384};
use super::scrub::{DEEP, scrubbed};
use super::{Sha256, curve, der};

/// P-256 with SHA-256.
#[rustfmt::skip]
pub(crate) static P256: &[Algorithm] = &[
    algorithm!(Some(0x0403), ECDSA_P256, ECDSA_SHA256, SHA256, verify::<LeanP256>),
];

/// The pairs that have P-384 or SHA-384.
#[rustfmt::skip]
pub(crate) static P384: &[Algorithm] = &[
    algorithm!(Some(0x0503), ECDSA_P384, ECDSA_SHA384, SHA384, verify::<LeanP384>),
    algorithm!(None, ECDSA_P384, ECDSA_SHA256, SHA256, verify::<LeanP384>),
    algorithm!(None, ECDSA_P256, ECDSA_SHA384, SHA384, verify::<LeanP256>),
];

fn verify<C>(key: &[u8], _: Hash, digest: &[u8], signature: &[u8]) -> Option<()>
where
    C: EcdsaCurve + CurveArithmetic,
{
    let (key, signature) = parse::<C>(key, signature)?;
    hazmat::verify_prehashed(&key, digest, &signature).ok()
}

/// Not inlined, so that its temporaries are off the stack while the signature is checked.
#[inline(never)]
fn parse<C>(key: &[u8], signature: &[u8]) -> Option<(C::ProjectivePoint, Signature<C>)>
where
    C: EcdsaCurve + CurveArithmetic,
{
    let [r, s] = der::integer_pair(signature)?;
    // This refuses zero, and all that is not below the order.
    let signature = Signature::from_scalars(widen::<C>(r)?, widen::<C>(s)?).ok()?;
    Some((curve::point::<C>(key)?.into(), signature))
}

fn widen<C: EcdsaCurve>(digits: &[u8]) -> Option<FieldBytes<C>> {
    let mut wide = FieldBytes::<C>::default();
    let start = wide.len().checked_sub(digits.len())?;
    wide[start..].copy_from_slice(digits);
    Some(wide)
}

/// Signs with a nonce by RFC 6979, and gives r then s, unless `secret` is no key.
pub(crate) fn p256_sign(secret: &[u8; 32], digest: &[u8; 32]) -> Option<[u8; 64]> {
    scrubbed::<DEEP, _>(|| {
        // `SigningKey` would first work out the public key, which takes as long as signing.
        let key = curve::private_key(secret)?;
        let (signature, _) = hazmat::sign_prehashed_rfc6979::<LeanP256, Sha256>(&key, digest, &[]);
        Some(signature.to_bytes().into())
    })
}
