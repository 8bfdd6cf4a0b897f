//! RustCrypto's ECDSA in the form that webpki takes.

use core::fmt;

use p256::ecdsa::signature::hazmat::PrehashVerifier;
use rustls_pki_types::{
    AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id,
};
use sha2::{Digest, Sha256, Sha384};

pub(super) type Algorithms = &'static [&'static dyn SignatureVerificationAlgorithm];

macro_rules! ecdsa {
    ($curve:ident $key_id:ident, $hash:ident $signature_id:ident) => {
        &Ecdsa {
            key_id: alg_id::$key_id,
            signature_id: alg_id::$signature_id,
            verify: |key, message, signature| {
                let key = $curve::ecdsa::VerifyingKey::from_sec1_bytes(key).ok()?;
                let signature = $curve::ecdsa::Signature::from_der(signature).ok()?;
                key.verify_prehash(&$hash::digest(message), &signature).ok()
            },
        }
    };
}

/// The first two are the ones that may sign a handshake, in the order of their code points.
pub(super) const ALL: Algorithms = &[
    P256_ONLY[0],
    ecdsa!(p384 ECDSA_P384, Sha384 ECDSA_SHA384),
    ecdsa!(p256 ECDSA_P256, Sha384 ECDSA_SHA384),
    ecdsa!(p384 ECDSA_P384, Sha256 ECDSA_SHA256),
];
pub(super) const P256_ONLY: Algorithms = &[ecdsa!(p256 ECDSA_P256, Sha256 ECDSA_SHA256)];

/// Takes a key, a message and a signature.
type Verify = fn(&[u8], &[u8], &[u8]) -> Option<()>;

struct Ecdsa {
    key_id: AlgorithmIdentifier,
    signature_id: AlgorithmIdentifier,
    verify: Verify,
}

impl SignatureVerificationAlgorithm for Ecdsa {
    fn verify_signature(
        &self,
        key: &[u8],
        message: &[u8],
        signature: &[u8],
    ) -> Result<(), InvalidSignature> {
        (self.verify)(key, message, signature).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.key_id
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.signature_id
    }
}

/// It is in the trait object's table, so a derived one would be linked.
impl fmt::Debug for Ecdsa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ecdsa")
    }
}
