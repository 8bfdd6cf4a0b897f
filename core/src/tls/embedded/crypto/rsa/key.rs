//! An RSA public key, and the bounds that it must keep.

use core::ops::RangeInclusive;

use super::power::power;
use crate::tls::embedded::crypto::der;

const BITS: RangeInclusive<usize> = 2048..=4096;
/// The upper bound limits the work that a peer can ask for, and is the one that ring has.
const EXPONENTS: RangeInclusive<u64> = 3..=(1 << 33) - 1;

/// As long as the longest modulus.
pub(super) type Block = [u8; *BITS.end() / 8];

pub(crate) struct Key<'a> {
    /// Big-endian, with no leading zero.
    modulus: &'a [u8],
    exponent: u64,
    /// The length of the modulus.
    pub(super) bits: usize,
}

impl<'a> Key<'a> {
    /// Reads an `RSAPublicKey` (RFC 8017, A.1.1), if it is within the bounds.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let [modulus @ [first, .., last], exponent] = der::integer_pair(bytes)? else {
            return None;
        };
        let bits = 8 * modulus.len() - first.leading_zeros() as usize;
        let exponent = exponent.iter().try_fold(0u64, |high, &low| {
            Some(high.checked_mul(256)? | u64::from(low))
        })?;
        let odd = last % 2 == 1 && exponent % 2 == 1;
        (odd && BITS.contains(&bits) && EXPONENTS.contains(&exponent)).then_some(Self {
            modulus,
            exponent,
            bits,
        })
    }

    /// RSAVP1 (RFC 8017, 5.2.2). The message is as long as the modulus, and lies in `block`.
    pub(super) fn recover<'b>(
        &self,
        signature: &[u8],
        block: &'b mut Block,
    ) -> Option<&'b mut [u8]> {
        // At equal lengths, bytes compare as their numbers do.
        if signature.len() != self.modulus.len() || signature >= self.modulus {
            return None;
        }
        let message = block.get_mut(..signature.len())?;
        power(signature, self.exponent, self.modulus, message)?;
        Some(message)
    }
}
