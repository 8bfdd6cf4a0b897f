//! Checking RSA signatures.

mod signer;

use std::vec::Vec;

use num_bigint::BigUint;
use ring::digest::{self, SHA256, SHA384, SHA512};
use ring::signature::{self as theirs, RsaParameters, UnparsedPublicKey};
use rustls_pki_types::alg_id;

use super::super::RSA;
use super::super::rsa::Key;
use super::{MESSAGE, accepts, element, fixed, loose_pairs, pair};
use signer::{Signer, digest_info, odd_digest_info};

const F4: u64 = 65_537;
/// Places in [`RSA`], where each is followed by its forms with longer hashes.
const PSS: usize = 0;
const PKCS1: usize = 3;
static HASHES: [&digest::Algorithm; 3] = [&SHA256, &SHA384, &SHA512];
static RING: [&RsaParameters; 9] = [
    &theirs::RSA_PSS_2048_8192_SHA256,
    &theirs::RSA_PSS_2048_8192_SHA384,
    &theirs::RSA_PSS_2048_8192_SHA512,
    &theirs::RSA_PKCS1_2048_8192_SHA256,
    &theirs::RSA_PKCS1_2048_8192_SHA384,
    &theirs::RSA_PKCS1_2048_8192_SHA512,
    &theirs::RSA_PKCS1_2048_8192_SHA256,
    &theirs::RSA_PKCS1_2048_8192_SHA384,
    &theirs::RSA_PKCS1_2048_8192_SHA512,
];

/// Whether the algorithm at `index` accepts a signature, on which ring must agree.
#[track_caller]
fn verdict(index: usize, key: &[u8], signature: &[u8]) -> bool {
    let ours = accepts(&RSA[index], key, MESSAGE, signature);
    let theirs = UnparsedPublicKey::new(RING[index], key).verify(MESSAGE, signature);
    assert_eq!(ours, theirs.is_ok(), "ring differs on algorithm {index}");
    ours
}

#[track_caller]
fn holds(index: usize, signer: &Signer, block: &[u8]) -> bool {
    verdict(index, &signer.public(), &signer.sign(block))
}

/// A well-padded block for the algorithm at `index`.
fn block(index: usize, signer: &Signer, salt: u8) -> Vec<u8> {
    let hash = HASHES[index % 3];
    if index < PKCS1 {
        signer.pss(hash, &[salt; 64][..hash.output_len()], |_| {})
    } else {
        signer.pkcs1(&digest_info(hash))
    }
}

#[test]
fn the_table_names_its_algorithms() {
    let schemes = [0x0804, 0x0805, 0x0806, 0x0401, 0x0501, 0x0601].map(Some);
    assert!(
        RSA.iter()
            .map(|a| a.scheme)
            .eq(schemes.into_iter().chain([None; 3]))
    );
    assert!(
        RSA.iter()
            .all(|a| a.algorithm.public_key_alg_id() == alg_id::RSA_ENCRYPTION)
    );
    let pss = [
        alg_id::RSA_PSS_SHA256,
        alg_id::RSA_PSS_SHA384,
        alg_id::RSA_PSS_SHA512,
    ];
    let pkcs1 = [
        alg_id::RSA_PKCS1_SHA256,
        alg_id::RSA_PKCS1_SHA384,
        alg_id::RSA_PKCS1_SHA512,
    ];
    let id = |index: usize| RSA[index].algorithm.signature_alg_id();
    for hash in 0..3 {
        assert_eq!((id(PSS + hash), id(PKCS1 + hash)), (pss[hash], pkcs1[hash]));
        assert_eq!([&id(6 + hash)[..], &[0x05, 0]].concat(), pkcs1[hash][..]);
    }
}

#[test]
fn each_algorithm_accepts_its_own_signatures_alone() {
    let signer = Signer::new(2048, F4);
    for made in 0..6 {
        let signature = signer.sign(&block(made, &signer, 1));
        for (index, algorithm) in RSA.iter().enumerate() {
            let same = index == made || (made >= PKCS1 && index == made + 3);
            assert_eq!(verdict(index, &signer.public(), &signature), same);
            assert!(!accepts(
                algorithm,
                &signer.public(),
                b"another",
                &signature
            ));
        }
    }
}

#[test]
fn keys_of_any_length_within_the_bounds_work() {
    for bits in (2048..=2057).chain([2080, 2113, 3001, 3072, 4089, 4095, 4096]) {
        let signer = Signer::new(bits, F4);
        for index in [PSS, PKCS1].map(|first| first + bits as usize % 3) {
            assert!(holds(index, &signer, &block(index, &signer, 2)), "{bits}");
        }
    }
}

#[test]
fn keys_out_of_bounds_are_refused_though_the_signature_is_right() {
    let keys = [1024, 2047, 4097, 4160].map(|bits| Signer::new(bits, F4));
    let even = Signer::with_factor(2048, F4, Some(2));
    for signer in keys.iter().chain([&even]) {
        for index in [PSS, PKCS1] {
            let signature = signer.sign(&block(index, signer, 3));
            assert!(!accepts(&RSA[index], &signer.public(), MESSAGE, &signature));
        }
    }
}

#[test]
fn exponents_are_bounded() {
    let limit = 1 << 33;
    for exponent in [1, 3, 17, 0xa5a5_a5a7, limit - 1, limit + 1, u64::MAX] {
        let signer = Signer::new(2048, exponent);
        let valid = (3..limit).contains(&exponent);
        assert_eq!(holds(PKCS1, &signer, &block(PKCS1, &signer, 0)), valid);
    }
    let signer = Signer::new(2048, F4);
    let signature = signer.sign(&block(PKCS1, &signer, 0));
    let wrapping = (1 << 64) + u128::from(F4);
    for exponent in [0, 2, 65_536, wrapping] {
        let key = pair(&signer.modulus, &exponent.into());
        assert!(Key::parse(&key).is_none());
        assert!(!verdict(PKCS1, &key, &signature));
    }
}

#[test]
fn a_key_in_loose_der_is_refused() {
    let signer = Signer::new(2048, F4);
    let signature = signer.sign(&block(PKCS1, &signer, 0));
    for key in loose_pairs(&signer.modulus, &signer.exponent) {
        assert!(!verdict(PKCS1, &key, &signature), "{key:02x?}");
    }
}

#[test]
fn a_signature_is_below_the_modulus_and_as_long() {
    // This length leaves room to add the modulus, and makes many signatures begin with a zero.
    let signer = Signer::new(2049, F4);
    let (key, modulus) = (signer.public(), &signer.modulus);
    let mut signatures = (0..).map(|salt| signer.sign(&block(PSS, &signer, salt)));
    let good = signatures.find(|signature| signature[0] == 0).unwrap();
    assert!(verdict(PSS, &key, &good));
    let numbers = [
        BigUint::from_bytes_be(&good) + modulus,
        modulus.clone(),
        modulus - 1u8,
        1u8.into(),
        BigUint::ZERO,
    ];
    let lengths = [
        good[1..].to_vec(),
        [&[0], &good[..]].concat(),
        [&good[..], &[0]].concat(),
        Vec::new(),
        std::vec![0; 600],
    ];
    for bad in numbers
        .iter()
        .map(|n| fixed(n, signer.len()))
        .chain(lengths)
    {
        assert!(!verdict(PSS, &key, &bad));
        assert!(!verdict(PKCS1, &key, &bad));
    }
}

#[test]
fn a_changed_bit_anywhere_in_a_block_is_refused() {
    let signer = Signer::new(2048, 3);
    for index in [PSS, PKCS1] {
        // Each byte at the ends and around the separators, and some of the long runs between.
        let near = |at: &usize| matches!(at, 0..4 | 188..226 | 252..) || at.is_multiple_of(16);
        for at in (0..signer.len()).filter(near) {
            let mut block = block(index, &signer, 4);
            block[at] ^= 1 << (at % 8);
            assert!(!holds(index, &signer, &block), "{at}");
        }
    }
}

#[test]
fn malformed_pkcs1_padding_is_refused() {
    let signer = Signer::new(2048, 3);
    for (index, (hash, arc)) in (PKCS1..).zip(HASHES.into_iter().zip(1..)) {
        let info = digest_info(hash);
        let good = signer.pkcs1(&info);
        let separator = good.len() - info.len() - 1;
        let with = |at: usize, byte| [&good[..at], &[byte], &good[at + 1..]].concat();
        let then_garbage = |run: usize| {
            let mut block = [&good[..2 + run], &[0], &info[..]].concat();
            block.resize(good.len(), 0x5a);
            block
        };
        let odd = |arc, parameters: &[u8]| signer.pkcs1(&odd_digest_info(hash, arc, parameters));
        assert!(holds(index, &signer, &odd(arc, &[0x05, 0])));
        for (fault, block) in [
            ("first byte", with(0, 1)),
            ("block type 0", with(1, 0)),
            ("block type 2", with(1, 2)),
            ("a zero in the run", with(10, 0)),
            ("no separator", with(separator, 0xff)),
            ("two separators", with(separator - 1, 0)),
            ("no run, then garbage", then_garbage(0)),
            ("a short run, then garbage", then_garbage(8)),
            (
                "a byte after the hash",
                signer.pkcs1(&[&info[..], &[0]].concat()),
            ),
            (
                "garbage in the DigestInfo",
                signer.pkcs1(&element(0x30, &[&info[2..], &[0x05, 0]].concat())),
            ),
            (
                "a long length",
                signer.pkcs1(&[&[0x30, 0x81], &info[1..]].concat()),
            ),
            ("a bare hash", signer.pkcs1(&info[19..])),
            ("no parameters", odd(arc, &[])),
            ("junk parameters", odd(arc, &element(0x04, &[0x5a; 20]))),
            ("junk in the NULL", odd(arc, &element(0x05, &[0x5a; 20]))),
            ("another hash's id", odd(arc % 3 + 1, &[0x05, 0])),
        ] {
            assert!(!holds(index, &signer, &block), "{fault}");
        }
    }
}

#[test]
fn malformed_pss_padding_is_refused() {
    // The encoding leaves one bit unused, a whole byte, and seven bits.
    for (index, bits) in (PSS..).zip([2048, 2049, 2050]) {
        let (signer, hash) = (Signer::new(bits, 3), HASHES[index]);
        let len = hash.output_len();
        let salted = |len| signer.pss(hash, &[5; 65][..len], |_| {});
        let from_end =
            |back: usize, byte| signer.pss(hash, &[5; 64][..len], |db| db[db.len() - back] = byte);
        let trailer = |byte| [&salted(len)[..signer.len() - 1], &[byte]].concat();
        assert!(holds(index, &signer, &from_end(len + 1, 1)));
        for (fault, block) in [
            ("trailer 0xcc", trailer(0xcc)),
            ("trailer 0", trailer(0)),
            ("no salt", salted(0)),
            ("a short salt", salted(len - 1)),
            ("a long salt", salted(len + 1)),
            ("another salt", from_end(1, 6)),
            ("no separator", from_end(len + 1, 0)),
            ("another separator", from_end(len + 1, 2)),
            ("two separators", from_end(len + 2, 1)),
            (
                "a bit in the first byte",
                signer.pss(hash, &[5; 64][..len], |db| db[0] = 1),
            ),
        ] {
            assert!(!holds(index, &signer, &block), "{fault} at {bits}");
        }

        let top_bit_set = (0..).find_map(|salt| {
            let mut block = block(index, &signer, salt);
            block[0] |= 1 << ((bits - 1) % 8);
            signer.try_sign(&block)
        });
        assert!(!verdict(index, &signer.public(), &top_bit_set.unwrap()));
    }
}
