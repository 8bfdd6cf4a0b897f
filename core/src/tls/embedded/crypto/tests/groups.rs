//! Key exchange.

use fastrand::Rng;
use num_bigint::BigUint;
use ring::agreement::{self, EphemeralPrivateKey, UnparsedPublicKey};

use super::super::{Group, SECP256R1, Secret, Share, X25519};
use super::{fixed, hex};

const P256_PRIME: &str = "ffffffff00000001000000000000000000000000ffffffffffffffffffffffff";

fn generate(group: &Group, seed: u64) -> (Secret, Share) {
    let mut rng = Rng::with_seed(seed);
    (group.generate)(&mut |bytes: &mut [u8]| rng.fill(bytes)).unwrap()
}

#[test]
#[allow(deprecated, reason = "ring has no other way to a seeded key")]
fn both_groups_agree_with_ring() {
    for (group, id, algorithm) in [
        (&SECP256R1, 0x17, &agreement::ECDH_P256),
        (&X25519, 0x1d, &agreement::X25519),
    ] {
        assert_eq!(group.id, id);
        for byte in 1..5 {
            let (secret, share) = generate(group, byte.into());
            let random = ring::test::rand::FixedByteRandom { byte };
            let theirs = EphemeralPrivateKey::generate(algorithm, &random).unwrap();
            let ours = (group.agree)(&secret, theirs.compute_public_key().unwrap().as_ref());
            let share = UnparsedPublicKey::new(algorithm, share);
            let expected = agreement::agree_ephemeral(theirs, &share, <[u8]>::to_vec).unwrap();
            assert_eq!(ours.unwrap()[..], expected);
        }
    }
}

#[test]
fn stuck_entropy_gives_no_key() {
    for group in [&SECP256R1, &X25519] {
        for stuck in [0, 0xff] {
            assert!((group.generate)(&mut |bytes: &mut [u8]| bytes.fill(stuck)).is_none());
        }
    }
}

#[test]
fn a_draw_above_the_order_is_drawn_again() {
    let mut above = [0xff; 32];
    above[31] = 0;
    let mut draws = [above, [7; 32]].into_iter();
    let mut entropy = |bytes: &mut [u8]| bytes.copy_from_slice(&draws.next().unwrap());
    assert_eq!(*(SECP256R1.generate)(&mut entropy).unwrap().0, [7; 32]);
}

#[test]
fn a_share_of_the_wrong_length_is_refused() {
    for group in [&SECP256R1, &X25519] {
        let (secret, share) = generate(group, 1);
        let longer = [&share[..], &[0; 70]].concat();
        for len in (0..longer.len()).filter(|&len| len != share.len()) {
            assert!((group.agree)(&secret, &longer[..len]).is_none(), "{len}");
        }
    }
}

#[test]
fn p256_refuses_all_but_uncompressed_points_on_the_curve() {
    let (secret, share) = generate(&SECP256R1, 2);
    let refused = |share: &[u8]| (SECP256R1.agree)(&secret, share).is_none();
    for form in [0, 2, 3, 5, 6, 7] {
        assert!(refused(&[&[form], &share[1..]].concat()));
        assert!(refused(&[&[form], &share[1..33]].concat()));
    }
    for at in 1..share.len() {
        let mut share = share.clone();
        share[at] ^= 1;
        assert!(refused(&share));
    }
    assert!(refused(&[0]));
    assert!(refused(&[&[4][..], &[0; 64]].concat()));
}

#[test]
fn p256_refuses_a_coordinate_that_is_not_reduced() {
    let (secret, _) = generate(&SECP256R1, 3);
    let prime = BigUint::from_bytes_be(&hex(P256_PRIME));
    // Where x is zero, y is the root of the curve's b.
    let b = hex("5ac635d8aa3a93e7b3ebbd55769886bc651d06b0cc53b0f63bce3c3e27d2604b");
    let y = fixed(
        &BigUint::from_bytes_be(&b).modpow(&((&prime + 1u8) / 4u8), &prime),
        32,
    );
    let agree = |x: &[u8]| (SECP256R1.agree)(&secret, &[&[4], x, &y].concat());
    assert!(agree(&[0; 32]).is_some());
    assert!(agree(&hex(P256_PRIME)).is_none());
}

#[test]
fn x25519_refuses_points_of_low_order() {
    let (secret, _) = generate(&X25519, 4);
    for point in [
        "0000000000000000000000000000000000000000000000000000000000000000",
        "0100000000000000000000000000000000000000000000000000000000000000",
        "e0eb7a7c3b41b8ae1656e3faf19fc46ada098deb9c32b1fd866205165f49b800",
        "5f9c95bca3508c24b1d0b1559c83ef5b04445cc4581c8e86d8224eddd09f1157",
        "ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "edffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
        "eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f",
    ] {
        for ignored_bit in [0, 0x80] {
            let mut share = hex(point);
            share[31] |= ignored_bit;
            assert!((X25519.agree)(&secret, &share).is_none(), "{point}");
        }
    }
}
