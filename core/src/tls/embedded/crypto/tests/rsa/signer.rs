//! Makes RSA keys of any length, and signs any block with them, well padded or not.
//!
//! A modulus is a product of many small primes. That is worthless as a key, but a verifier cannot
//! tell, and it makes keys and signatures quick in a debug build.

use std::vec::Vec;

use fastrand::Rng;
use num_bigint::BigUint;
use ring::digest::{Algorithm, SHA256, SHA384, digest};

use super::super::{MESSAGE, element, fixed, pair};

pub(super) struct Signer {
    pub(super) modulus: BigUint,
    pub(super) exponent: BigUint,
    /// Each prime, its private exponent, and the inverse of the product of those before it.
    primes: Vec<[BigUint; 3]>,
}

impl Signer {
    pub(super) fn new(bits: u64, exponent: u64) -> Self {
        Self::with_factor(bits, exponent, None)
    }

    /// `factor` is the first prime.
    pub(super) fn with_factor(bits: u64, exponent: u64, mut factor: Option<u64>) -> Self {
        let mut rng = Rng::with_seed(bits);
        let mut this = Self {
            modulus: 1u8.into(),
            exponent: exponent.into(),
            primes: Vec::new(),
        };
        while this.modulus.bits() < bits {
            let left = bits - this.modulus.bits();
            let size = if left < 32 { left } else { 20 };
            let prime = factor
                .take()
                .unwrap_or_else(|| rng.u64(1 << (size - 1)..2 << size));
            if (2..=prime.isqrt()).any(|divisor| prime.is_multiple_of(divisor)) {
                continue;
            }
            let product = &this.modulus * prime;
            // With its second bit set, it is above many a block whose first bit is wrongly set.
            let fits = left >= 32 || (product.bits() == bits && product.bit(bits - 2));
            let private = this.exponent.modinv(&(prime - 1).into());
            let inverse = (&this.modulus % prime).modinv(&prime.into());
            if let (true, Some(private), Some(inverse)) = (fits, private, inverse) {
                this.primes
                    .push([prime.into(), private + (prime - 1), inverse]);
                this.modulus = product;
            }
        }
        this
    }

    pub(super) fn len(&self) -> usize {
        self.modulus.bits().div_ceil(8) as usize
    }

    pub(super) fn public(&self) -> Vec<u8> {
        pair(&self.modulus, &self.exponent)
    }

    /// RSASP1 (RFC 8017, 5.2.1), unless the block is not below the modulus.
    pub(super) fn try_sign(&self, block: &[u8]) -> Option<Vec<u8>> {
        let block = Some(BigUint::from_bytes_be(block)).filter(|block| *block < self.modulus)?;
        let (mut root, mut product) = (BigUint::ZERO, BigUint::from(1u8));
        for [prime, private, inverse] in &self.primes {
            let wanted = (&block % prime).modpow(private, prime);
            root += (wanted + prime - &root % prime) * inverse % prime * &product;
            product *= prime;
        }
        Some(fixed(&root, self.len()))
    }

    pub(super) fn sign(&self, block: &[u8]) -> Vec<u8> {
        self.try_sign(block).unwrap()
    }

    /// EMSA-PKCS1-v1_5 (9.2), around whatever stands for the `DigestInfo`.
    pub(super) fn pkcs1(&self, info: &[u8]) -> Vec<u8> {
        [
            &[0, 1],
            &std::vec![0xff; self.len() - info.len() - 3][..],
            &[0],
            info,
        ]
        .concat()
    }

    /// EMSA-PSS-ENCODE (9.1.1), as long as the modulus. `spoil` sees DB before it is masked.
    pub(super) fn pss(
        &self,
        hash: &'static Algorithm,
        salt: &[u8],
        spoil: impl Fn(&mut [u8]),
    ) -> Vec<u8> {
        let bits = self.modulus.bits() - 1;
        let seed = digest(
            hash,
            &[&[0; 8], digest(hash, MESSAGE).as_ref(), salt].concat(),
        );
        let zeros = bits.div_ceil(8) as usize - salt.len() - hash.output_len() - 2;
        let mut block = [&std::vec![0; zeros][..], &[1], salt].concat();
        spoil(&mut block);
        let mask = (0u32..).flat_map(|count| {
            digest(hash, &[seed.as_ref(), &count.to_be_bytes()].concat())
                .as_ref()
                .to_vec()
        });
        block
            .iter_mut()
            .zip(mask)
            .for_each(|(byte, mask)| *byte ^= mask);
        let whole = BigUint::from_bytes_be(&[&block[..], seed.as_ref(), &[0xbc]].concat());
        fixed(&(whole % (BigUint::from(1u8) << bits)), self.len())
    }
}

/// The `DigestInfo` of [`MESSAGE`].
pub(super) fn digest_info(hash: &'static Algorithm) -> Vec<u8> {
    let arc = [&SHA256, &SHA384]
        .iter()
        .position(|known| *known == hash)
        .unwrap_or(2);
    odd_digest_info(hash, arc as u8 + 1, &[0x05, 0])
}

/// The same, with any last arc of the hash's id, and any parameters.
pub(super) fn odd_digest_info(hash: &'static Algorithm, arc: u8, parameters: &[u8]) -> Vec<u8> {
    let id = element(0x06, &[0x60, 0x86, 0x48, 1, 0x65, 3, 4, 2, arc]);
    let algorithm = element(0x30, &[&id[..], parameters].concat());
    element(
        0x30,
        &[algorithm, element(0x04, digest(hash, MESSAGE).as_ref())].concat(),
    )
}
