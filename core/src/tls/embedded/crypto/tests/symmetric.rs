//! Hashes, HMAC and ciphers.

use fastrand::Rng;
use ring::{aead, digest};

use super::super::hash::{SHA256, SHA384, SHA512};
use super::super::{AES_128_GCM, CHACHA20_POLY1305, Cipher, Sha256, hmac, sha256};
use super::random;

static CIPHERS: [(&Cipher, u16, &aead::Algorithm); 2] = [
    (&AES_128_GCM, 0x1301, &aead::AES_128_GCM),
    (&CHACHA20_POLY1305, 0x1303, &aead::CHACHA20_POLY1305),
];

#[test]
fn hashes_match_ring_at_each_length() {
    let mut rng = Rng::with_seed(1);
    let bytes = random::<300>(&mut rng);
    for len in 0..bytes.len() {
        let (front, back) = bytes[..len].split_at(rng.usize(..=len));
        let theirs = |algorithm| digest::digest(algorithm, &bytes[..len]);
        assert_eq!(sha256(&[front, back]), theirs(&digest::SHA256).as_ref());
        assert_eq!(SHA256(&[front, back]), theirs(&digest::SHA256).as_ref());
        assert_eq!(SHA384(&[front, back]), theirs(&digest::SHA384).as_ref());
        assert_eq!(SHA512(&[front, back]), theirs(&digest::SHA512).as_ref());
    }
}

#[test]
fn a_running_hash_goes_on_after_a_digest() {
    let bytes = random::<200>(&mut Rng::with_seed(2));
    let mut hash = Sha256::default();
    for len in 0..bytes.len() {
        assert_eq!(hash.digest(), sha256(&[&bytes[..len]]));
        hash.update(&bytes[len..=len]);
    }
}

#[test]
fn hmac_matches_ring_at_each_key_length() {
    let mut rng = Rng::with_seed(3);
    for len in 0..=130 {
        let (key, text) = (random::<130>(&mut rng), random::<130>(&mut rng));
        let (key, text) = (&key[..len], &text[..rng.usize(..=130)]);
        let (front, back) = text.split_at(rng.usize(..=text.len()));
        let theirs = ring::hmac::sign(&ring::hmac::Key::new(ring::hmac::HMAC_SHA256, key), text);
        assert_eq!(*hmac(key, &[front, back]), theirs.as_ref());
    }
}

#[test]
fn ciphers_match_ring() {
    let mut rng = Rng::with_seed(4);
    let text = random::<16_385>(&mut rng);
    for (cipher, id, algorithm) in CIPHERS {
        assert_eq!((cipher.id, cipher.key_len), (id, algorithm.key_len()));
        for len in (0..140).chain([text.len()]) {
            let (key, nonce) = (random(&mut rng), random(&mut rng));
            let aad = &random::<20>(&mut rng)[..len % 21];
            let (mut ours, mut theirs) = (text[..len].to_vec(), text[..len].to_vec());
            let tag = (cipher.seal)(&key, &nonce, aad, &mut ours);

            let their_key = aead::UnboundKey::new(algorithm, &key[..cipher.key_len]).unwrap();
            let their_nonce = aead::Nonce::assume_unique_for_key(nonce);
            let their_tag = aead::LessSafeKey::new(their_key)
                .seal_in_place_separate_tag(their_nonce, aead::Aad::from(aad), &mut theirs)
                .unwrap();
            assert_eq!((&ours, &tag[..]), (&theirs, their_tag.as_ref()));

            assert!((cipher.open)(&key, &nonce, aad, &mut ours, &tag));
            assert_eq!(ours, text[..len]);
        }
    }
}

#[test]
fn a_changed_bit_is_refused_and_nothing_is_decrypted() {
    let mut rng = Rng::with_seed(5);
    for (cipher, ..) in CIPHERS {
        let (key, nonce, aad) = (random(&mut rng), random(&mut rng), random::<5>(&mut rng));
        let mut data = random::<20>(&mut rng);
        let tag = (cipher.seal)(&key, &nonce, &aad, &mut data);
        for bit in 0..8 * (12 + 5 + 20 + 16) {
            let (mut nonce, mut aad, mut data, mut tag) = (nonce, aad, data, tag);
            let mut bytes = nonce
                .iter_mut()
                .chain(&mut aad)
                .chain(&mut data)
                .chain(&mut tag);
            *bytes.nth(bit / 8).unwrap() ^= 1 << (bit % 8);
            let before = data;
            assert!(!(cipher.open)(&key, &nonce, &aad, &mut data, &tag));
            assert_eq!(data, before);
        }
    }
}
