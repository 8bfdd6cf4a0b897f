//! Checks the two encodings of a hash in an RSA signature (RFC 8017, 9).

use crate::tls::embedded::crypto::hash::Hash;

/// EMSA-PKCS1-v1_5 (9.2). Each byte is compared with the only encoding there is: none is parsed.
pub(super) fn pkcs1(message: &[u8], digest: &[u8]) -> Option<()> {
    let (len, arc) = match digest.len() {
        32 => (32, 1),
        48 => (48, 2),
        64 => (64, 3),
        _ => return None,
    };
    #[rustfmt::skip]
    let separator_and_digest_info = [
        0x00,
        0x30, 17 + len,
        0x30, 13, 0x06, 9, 0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04, 0x02, arc, 0x05, 0,
        0x04, len,
    ];
    let run = message
        .strip_prefix(&[0x00, 0x01])?
        .strip_suffix(digest)?
        .strip_suffix(&separator_and_digest_info)?;
    // The shortest key leaves far more than the eight bytes that the run must have.
    run.iter().all(|&byte| byte == 0xff).then_some(())
}

/// EMSA-PSS-VERIFY (9.1.2), with MGF1 and a salt as long as the hash (RFC 8446, 4.2.3).
///
/// `message` is as long as the modulus, which has `key_bits`.
pub(super) fn pss(message: &mut [u8], key_bits: usize, hash: Hash, digest: &[u8]) -> Option<()> {
    // The encoding has a bit less than the modulus, which may make it a byte shorter.
    let (message, used) = match ((key_bits - 1) % 8, message) {
        (0, [0, rest @ ..]) => (rest, 0xff),
        (0, _) => return None,
        (bits, message) => (message, 0xff >> (8 - bits)),
    };
    let [message @ .., 0xbc] = message else {
        return None;
    };
    let (block, seed) = message.split_at_mut(message.len().checked_sub(digest.len())?);
    if *block.first()? > used {
        return None;
    }
    for (chunk, counter) in block.chunks_mut(digest.len()).zip(0u32..) {
        let mask = hash(&[seed, &counter.to_be_bytes()]);
        chunk
            .iter_mut()
            .zip(&mask)
            .for_each(|(byte, mask)| *byte ^= mask);
    }
    *block.first_mut()? &= used;
    let (padding, salt) = block.split_at(block.len().checked_sub(digest.len())?);
    let zeros = padding.strip_suffix(&[0x01])?;
    (zeros.iter().all(|&byte| byte == 0) && *hash(&[&[0; 8], digest, salt]) == *seed).then_some(())
}
