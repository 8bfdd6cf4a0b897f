//! Signing and checking on the NIST curves.

use std::vec::Vec;

use ecdsa::EcdsaCurve;
use ecdsa::hazmat::sign_prehashed_rfc6979;
use fastrand::Rng;
use num_bigint::BigUint;
use p256::NistP256;
use p256::elliptic_curve::ops::{MulByGeneratorVartime, Reduce};
use p256::elliptic_curve::point::AffineCoordinates;
use p256::elliptic_curve::{
    CurveArithmetic, CurveGroup, FieldBytes, Group, NonZeroScalar, PrimeField,
};
use p384::NistP384;
use ring::digest::{self, SHA256, SHA384};
use ring::signature::{self as theirs, UnparsedPublicKey};
use rustls_pki_types::alg_id::{ECDSA_P256, ECDSA_P384, ECDSA_SHA256, ECDSA_SHA384};

use super::super::lean::{LeanP256, LeanP384};
use super::super::{Algorithm, P256, P384, Sha256, p256_public, p256_sign, sha256};
use super::{MESSAGE, accepts, fixed, hex, loose_pairs, pair, random};

/// A signature of [`MESSAGE`], which ring accepts.
struct Case {
    algorithm: &'static Algorithm,
    key: Vec<u8>,
    r: BigUint,
    s: BigUint,
    order: BigUint,
}

impl Case {
    fn new<C: EcdsaCurve + CurveArithmetic>(
        rng: &mut Rng,
        algorithm: &'static Algorithm,
        hash: &'static digest::Algorithm,
        peer: &'static theirs::EcdsaVerificationAlgorithm,
    ) -> Self {
        let secret =
            NonZeroScalar::<C>::from_repr(FieldBytes::<C>::from_fn(|_| rng.u8(..))).unwrap();
        let point = C::ProjectivePoint::mul_by_generator(&secret).to_affine();
        let key = [&[4], &point.x()[..], &point.y()].concat();
        let digest = digest::digest(hash, MESSAGE);
        let (signature, _) = sign_prehashed_rfc6979::<C, Sha256>(&secret, digest.as_ref(), &[]);
        let (r, s) = signature.split_bytes();
        let (r, s) = (BigUint::from_bytes_be(&r), BigUint::from_bytes_be(&s));
        UnparsedPublicKey::new(peer, &key)
            .verify(MESSAGE, &pair(&r, &s))
            .unwrap();
        Self {
            algorithm,
            key,
            r,
            s,
            order: order::<C>(),
        }
    }

    fn all(seed: u64) -> [Self; 4] {
        let rng = &mut Rng::with_seed(seed);
        [
            Self::new::<NistP256>(rng, &P256[0], &SHA256, &theirs::ECDSA_P256_SHA256_ASN1),
            Self::new::<NistP384>(rng, &P384[0], &SHA384, &theirs::ECDSA_P384_SHA384_ASN1),
            Self::new::<NistP384>(rng, &P384[1], &SHA256, &theirs::ECDSA_P384_SHA256_ASN1),
            Self::new::<NistP256>(rng, &P384[2], &SHA384, &theirs::ECDSA_P256_SHA384_ASN1),
        ]
    }

    fn accepts(&self, signature: &[u8]) -> bool {
        accepts(self.algorithm, &self.key, MESSAGE, signature)
    }
}

fn order<C: CurveArithmetic>() -> BigUint {
    BigUint::parse_bytes(C::Scalar::MODULUS.as_bytes(), 16).unwrap()
}

#[test]
fn the_tables_name_their_algorithms() {
    let names = |a: &Algorithm| {
        (
            a.scheme,
            a.algorithm.public_key_alg_id(),
            a.algorithm.signature_alg_id(),
        )
    };
    assert!(
        P256.iter()
            .map(names)
            .eq([(Some(0x0403), ECDSA_P256, ECDSA_SHA256)])
    );
    assert!(P384.iter().map(names).eq([
        (Some(0x0503), ECDSA_P384, ECDSA_SHA384),
        (None, ECDSA_P384, ECDSA_SHA256),
        (None, ECDSA_P256, ECDSA_SHA384),
    ]));
}

#[test]
fn a_signature_holds_with_either_s_for_its_message_alone() {
    for case in Case::all(1) {
        let Case { r, s, order, .. } = &case;
        assert!(case.accepts(&pair(r, s)));
        assert!(case.accepts(&pair(r, &(order - s))));
        assert!(!case.accepts(&pair(&(r + 1u8), s)));
        assert!(!case.accepts(&pair(r, &(s + 1u8))));
        assert!(!accepts(case.algorithm, &case.key, b"another", &pair(r, s)));
    }
}

#[test]
fn r_or_s_out_of_range_is_refused() {
    for case in Case::all(2) {
        let Case { r, s, order, .. } = &case;
        let full = (BigUint::from(1u8) << order.bits()) - 1u8;
        for bad in [
            &BigUint::ZERO,
            order,
            &(order + 1u8),
            &full,
            &(r + order),
            &(s + order),
        ] {
            for signature in [pair(bad, s), pair(r, bad), pair(bad, bad)] {
                assert!(!case.accepts(&signature));
            }
        }
    }
}

#[test]
fn loose_der_is_refused() {
    for case in Case::all(3) {
        for signature in loose_pairs(&case.r, &case.s) {
            assert!(!case.accepts(&signature), "{signature:02x?}");
        }
    }
}

#[test]
fn a_bad_key_is_refused() {
    for Case {
        algorithm,
        key,
        r,
        s,
        ..
    } in Case::all(4)
    {
        let refused = |key: &[u8]| !accepts(algorithm, key, MESSAGE, &pair(&r, &s));
        assert!((0..key.len()).all(|len| refused(&key[..len])));
        assert!(refused(&[&key[..], &[0]].concat()));
        assert!(refused(&[0]));
        assert!(refused(&[&[4], &[0; 96][..key.len() - 1]].concat()));
        for form in [2, 3] {
            assert!(refused(&[&[form], &key[1..=key.len() / 2]].concat()));
        }
        for at in 0..key.len() {
            let mut key = key.clone();
            key[at] ^= 2;
            assert!(refused(&key));
        }
    }
}

#[test]
fn signatures_with_a_short_r_or_s_hold() {
    // These are the first counts for which r, and s, begin with a zero byte.
    let secret = [7; 32];
    let key = p256_public(&secret).unwrap();
    for (count, zero_at) in [(97, 0), (454, 32)] {
        let message = u32::to_be_bytes(count);
        let signature = p256_sign(&secret, &sha256(&[&message])).unwrap();
        assert_eq!(signature[zero_at], 0);
        let [r, s] = [&signature[..32], &signature[32..]].map(BigUint::from_bytes_be);
        assert!(accepts(&P256[0], &key, &message, &pair(&r, &s)));
    }
}

#[test]
fn the_lean_curves_multiply_as_the_stock_ones_do() {
    fn combine<C: CurveArithmetic>(a: &[u8], b: &[u8]) -> Vec<u8>
    where
        C::Scalar: Reduce<FieldBytes<C>>,
    {
        let [a, b] = [a, b].map(|it| C::Scalar::reduce(&FieldBytes::<C>::try_from(it).unwrap()));
        let point = C::ProjectivePoint::generator().double() * b;
        let sum = C::ProjectivePoint::mul_by_generator_and_mul_add_vartime(&a, &(a * b), &point);
        [&sum.to_affine().x()[..], &sum.to_affine().y()].concat()
    }

    type Combine = fn(&[u8], &[u8]) -> Vec<u8>;
    let curves: [(_, _, Combine, Combine); 2] = [
        (
            32,
            order::<NistP256>(),
            combine::<LeanP256>,
            combine::<NistP256>,
        ),
        (
            48,
            order::<NistP384>(),
            combine::<LeanP384>,
            combine::<NistP384>,
        ),
    ];
    let mut rng = Rng::with_seed(5);
    for (len, order, lean, stock) in curves {
        let mut scalars = [BigUint::ZERO, &order - 1u8, order]
            .map(|it| fixed(&it, len))
            .to_vec();
        // The last window may carry, whichever bit it starts at.
        scalars.extend(
            (1..16u8)
                .step_by(2)
                .map(|top| fixed(&(BigUint::from(top) << (8 * len - 4)), len)),
        );
        scalars.extend([std::vec![0xff; len], random::<48>(&mut rng)[..len].to_vec()]);
        for a in &scalars {
            let b = &random::<48>(&mut rng)[..len];
            assert_eq!(lean(a, b), stock(a, b));
        }
    }
}

#[test]
fn signing_gives_the_values_of_rfc_6979() {
    // From A.2.5.
    let secret = hex("c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721");
    let signature = p256_sign(&secret.try_into().unwrap(), &sha256(&[b"sample"])).unwrap();
    let r = hex("efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716");
    let s = hex("f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8");
    assert_eq!(signature[..], [r, s].concat());
}

#[test]
fn ring_accepts_what_is_signed() {
    let mut rng = Rng::with_seed(6);
    for _ in 0..4 {
        let secret = random(&mut rng);
        let signature = p256_sign(&secret, &sha256(&[MESSAGE])).unwrap();
        let key = UnparsedPublicKey::new(
            &theirs::ECDSA_P256_SHA256_FIXED,
            p256_public(&secret).unwrap(),
        );
        key.verify(MESSAGE, &signature).unwrap();
    }
}

#[test]
fn a_private_key_lies_between_zero_and_the_order() {
    let order = order::<NistP256>();
    for (number, valid) in [
        (BigUint::ZERO, false),
        (1u8.into(), true),
        (&order - 1u8, true),
        (order, false),
    ] {
        let secret = fixed(&number, 32).try_into().unwrap();
        assert_eq!(p256_public(&secret).is_some(), valid);
        assert_eq!(p256_sign(&secret, &[0xff; 32]).is_some(), valid);
    }
}
