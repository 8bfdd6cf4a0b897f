//! Checks each binding against ring, and what its tests share.

mod ecdsa;
mod groups;
mod rsa;
mod symmetric;

use std::vec::Vec;

use fastrand::Rng;
use num_bigint::BigUint;

use super::Algorithm;

const MESSAGE: &[u8] = b"what is signed";

fn random<const N: usize>(rng: &mut Rng) -> [u8; N] {
    core::array::from_fn(|_| rng.u8(..))
}

fn hex(digits: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// Big-endian, in exactly `len` bytes.
fn fixed(number: &BigUint, len: usize) -> Vec<u8> {
    let digits = number.to_bytes_be();
    [std::vec![0; len - digits.len()], digits].concat()
}

/// A DER element.
fn element(tag: u8, content: &[u8]) -> Vec<u8> {
    match (content.len() as u16).to_be_bytes() {
        [0, len @ 0..=0x7f] => [&[tag, len], content].concat(),
        [0, len] => [&[tag, 0x81, len], content].concat(),
        [high, low] => [&[tag, 0x82, high, low], content].concat(),
    }
}

fn integer(number: &BigUint) -> Vec<u8> {
    element(0x02, &fixed(number, number.bits() as usize / 8 + 1))
}

fn pair(first: &BigUint, second: &BigUint) -> Vec<u8> {
    element(0x30, &[integer(first), integer(second)].concat())
}

/// Encodings of a pair that a lax reader would take for it, or stumble over.
fn loose_pairs(first: &BigUint, second: &BigUint) -> Vec<Vec<u8>> {
    let (whole, a, b) = (pair(first, second), integer(first), integer(second));
    let content = [&a[..], &b].concat();
    let sequence = |parts: &[&[u8]]| element(0x30, &parts.concat());
    let padded = |n: &BigUint| element(0x02, &fixed(n, n.bits() as usize / 8 + 2));
    let digits = fixed(second, second.bits() as usize / 8 + 1);
    let [high, low] = (content.len() as u16).to_be_bytes();
    let mut all = std::vec![
        [&whole[..], &[0]].concat(),
        sequence(&[&a, &b, &[0]]),
        sequence(&[&a, &b, &b]),
        sequence(&[&a]),
        sequence(&[&a, &[0x02, 0]]),
        sequence(&[&padded(first), &b]),
        sequence(&[&a, &padded(second)]),
        sequence(&[&a, &element(0x03, &digits)]),
        sequence(&[&a, &[0x02, 0x81, digits.len() as u8], &digits]),
        sequence(&[&a, &[0x02, 0x82, 0, digits.len() as u8], &digits]),
        element(0x31, &content),
        [&[0x30, 0x83, 0, high, low], &content[..]].concat(),
        [&[0x30, 0x80], &content[..], &[0, 0]].concat(),
    ];
    if first.bits().is_multiple_of(8) {
        // Without its leading zero it is negative.
        all.push(sequence(&[&element(0x02, &first.to_bytes_be()), &b]));
    }
    all.extend((0..whole.len()).map(|len| whole[..len].to_vec()));
    all
}

fn accepts(algorithm: &Algorithm, key: &[u8], message: &[u8], signature: &[u8]) -> bool {
    algorithm
        .algorithm
        .verify_signature(key, message, signature)
        .is_ok()
}
