//! RSA signatures with keys of 2,048 to 4,096 bits (RFC 8017).

mod key;
mod padding;
mod power;

use rustls_pki_types::AlgorithmIdentifier;
use rustls_pki_types::alg_id::{
    RSA_ENCRYPTION, RSA_PKCS1_SHA256, RSA_PKCS1_SHA384, RSA_PKCS1_SHA512, RSA_PSS_SHA256,
    RSA_PSS_SHA384, RSA_PSS_SHA512,
};

use super::algorithm::{Algorithm, algorithm};
use super::hash::{Hash, SHA256, SHA384, SHA512};
pub(super) use key::Key;

/// The id of a PKCS #1 signature without its NULL parameters, which RFC 4055, 5 has one accept.
macro_rules! bare {
    ($arc:literal) => {
        AlgorithmIdentifier::from_slice(&[0x06, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, $arc])
    };
}

/// PSS and PKCS #1 v1.5. The latter's schemes may sign certificates, but no handshake.
#[rustfmt::skip]
pub(crate) static RSA: &[Algorithm] = &[
    algorithm!(Some(0x0804), RSA_ENCRYPTION, RSA_PSS_SHA256, SHA256, pss),
    algorithm!(Some(0x0805), RSA_ENCRYPTION, RSA_PSS_SHA384, SHA384, pss),
    algorithm!(Some(0x0806), RSA_ENCRYPTION, RSA_PSS_SHA512, SHA512, pss),
    algorithm!(Some(0x0401), RSA_ENCRYPTION, RSA_PKCS1_SHA256, SHA256, pkcs1),
    algorithm!(Some(0x0501), RSA_ENCRYPTION, RSA_PKCS1_SHA384, SHA384, pkcs1),
    algorithm!(Some(0x0601), RSA_ENCRYPTION, RSA_PKCS1_SHA512, SHA512, pkcs1),
    algorithm!(None, RSA_ENCRYPTION, bare!(11), SHA256, pkcs1),
    algorithm!(None, RSA_ENCRYPTION, bare!(12), SHA384, pkcs1),
    algorithm!(None, RSA_ENCRYPTION, bare!(13), SHA512, pkcs1),
];

fn pss(key: &[u8], hash: Hash, digest: &[u8], signature: &[u8]) -> Option<()> {
    let key = Key::parse(key)?;
    padding::pss(key.recover(signature, &mut [0; _])?, key.bits, hash, digest)
}

fn pkcs1(key: &[u8], _: Hash, digest: &[u8], signature: &[u8]) -> Option<()> {
    padding::pkcs1(Key::parse(key)?.recover(signature, &mut [0; _])?, digest)
}
