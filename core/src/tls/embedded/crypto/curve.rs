//! Points and private keys of the NIST curves, to and from bytes.

use p256::elliptic_curve::point::AffineCoordinates;
use p256::elliptic_curve::{CurveArithmetic, FieldBytes};
use zeroize::Zeroizing;

use super::lean::LeanP256;
use super::scrub::{DEEP, scrubbed};

type AffinePoint = primeorder::AffinePoint<LeanP256>;
type ProjectivePoint = primeorder::ProjectivePoint<LeanP256>;
type NonZeroScalar = p256::elliptic_curve::NonZeroScalar<LeanP256>;

/// The first byte of the only form that TLS 1.3 has (RFC 8446, 4.2.8.2).
const UNCOMPRESSED: u8 = 4;

/// Reads a point and checks that it is on the curve, which the identity's coordinates are not.
///
/// The crates' own parser would link a square root, for compressed points.
pub(super) fn point<C: CurveArithmetic>(bytes: &[u8]) -> Option<C::AffinePoint> {
    let coordinates = bytes.strip_prefix(&[UNCOMPRESSED])?;
    let (x, y) = coordinates.split_at_checked(size_of::<FieldBytes<C>>())?;
    C::AffinePoint::from_coordinates(x.try_into().ok()?, y.try_into().ok()?).into_option()
}

/// Reads a P-256 private key, unless it is zero or not below the group's order.
pub(super) fn private_key(secret: &[u8; 32]) -> Option<Zeroizing<NonZeroScalar>> {
    NonZeroScalar::from_repr((*secret).into())
        .into_option()
        .map(Zeroizing::new)
}

/// Multiplies in constant time. The order is prime, so only the identity gives the identity.
pub(super) fn multiply(point: &AffinePoint, secret: &[u8; 32]) -> Option<Zeroizing<AffinePoint>> {
    let product = ProjectivePoint::from(point).mul(&*private_key(secret)?);
    Some(Zeroizing::new(product.to_affine()))
}

/// The uncompressed public key, unless `secret` is zero or not below the group's order.
pub(crate) fn p256_public(secret: &[u8; 32]) -> Option<[u8; 65]> {
    let point = scrubbed::<DEEP, _>(|| multiply(&AffinePoint::GENERATOR, secret))?;
    let mut public = [UNCOMPRESSED; 65];
    public[1..33].copy_from_slice(&point.x());
    public[33..].copy_from_slice(&point.y());
    Some(public)
}
