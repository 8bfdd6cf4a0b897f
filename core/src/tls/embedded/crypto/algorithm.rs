//! Signature algorithms in the form that webpki takes.

use core::fmt;

use rustls_pki_types::{AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm};

use super::hash::Hash;

/// A kind of key with a kind of signature.
pub(crate) struct Algorithm {
    /// The `SignatureScheme` (RFC 8446, 4.2.3), or `None` for a pair that only certificates use.
    pub(crate) scheme: Option<u16>,
    pub(crate) algorithm: &'static dyn SignatureVerificationAlgorithm,
}

/// Takes the hash function too, since PSS makes its mask with it.
type Verify = fn(key: &[u8], Hash, digest: &[u8], signature: &[u8]) -> Option<()>;

/// One type serves every algorithm, so that they share a table of methods.
pub(super) struct Verifier {
    pub(super) key_id: AlgorithmIdentifier,
    pub(super) signature_id: AlgorithmIdentifier,
    pub(super) hash: Hash,
    pub(super) verify: Verify,
}

impl SignatureVerificationAlgorithm for Verifier {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        let digest = (self.hash)(&[message]);
        (self.verify)(key, self.hash, &digest, signature).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.key_id
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.signature_id
    }
}

/// It is in the trait object's table, so a derived one would link `core::fmt`.
impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Verifier")
    }
}

/// Makes an [`Algorithm`] of a scheme, the ids of key and signature, a hash and a check.
macro_rules! algorithm {
    ($scheme:expr, $key_id:expr, $signature_id:expr, $hash:expr, $verify:expr) => {
        $crate::tls::embedded::crypto::Algorithm {
            scheme: $scheme,
            algorithm: &$crate::tls::embedded::crypto::algorithm::Verifier {
                key_id: $key_id,
                signature_id: $signature_id,
                hash: $hash,
                verify: $verify,
            },
        }
    };
}
pub(super) use algorithm;
