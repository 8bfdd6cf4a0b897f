//! A private key on P-256, in memory.

use core::fmt;

use rustls_pki_types::alg_id::ECDSA_P256;
use zeroize::Zeroizing;

use super::files::{Item, Items};
use super::{Challenge, Signature, Signer};
use crate::tls::Error;
use crate::tls::embedded::crypto::der::{INTEGER, OCTET_STRING, SEQUENCE, element};
use crate::tls::embedded::crypto::{Secret, p256_public, p256_sign};

const OTHER_KIND: Error = Error::InvalidConfig("the private key is not on P-256");
/// The tag of a key's parameters in SEC 1.
const PARAMETERS: u8 = 0xa0;

/// A private key for ECDSA on P-256. It is zeroed on drop.
///
/// Other kinds of key take a [`Signer`] of your own.
pub struct PrivateKey {
    secret: Secret,
    public: [u8; 65],
}

impl PrivateKey {
    /// Reads PKCS#8 or SEC 1, in DER or PEM. A file in PEM may hold certificates too.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidConfig`] if it has no key, or one that is damaged, encrypted or of another kind.
    pub fn parse(file: &[u8]) -> Result<Self, Error> {
        const MISSING: &str = "the file has no private key in DER or PEM";
        let mut keys = Items::new(file, |block| block.label.ends_with(b"PRIVATE KEY"), MISSING);
        let item = keys.next().unwrap_or(Err(OTHER_KIND))?;
        if matches!(&item, Item::Pem(block) if block.is_encrypted()) {
            return Err(Error::InvalidConfig("the private key is encrypted"));
        }
        let mut scratch = Zeroizing::new([0; 256]);
        let der = item.der(&mut *scratch).map_err(|error| match error {
            Error::TooLarge => OTHER_KIND,
            other => other,
        })?;
        let scalar = scalar(der).ok_or(OTHER_KIND)?;
        // Some tools have left out leading zeros.
        let mut secret = Secret::default();
        let start = secret.len().checked_sub(scalar.len()).ok_or(OTHER_KIND)?;
        secret[start..].copy_from_slice(scalar);
        Self::from_bytes(&secret)
    }

    /// From the number itself, big-endian.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidConfig`] if it is zero, or not below the curve's order.
    pub fn from_bytes(secret: &[u8; 32]) -> Result<Self, Error> {
        let public = p256_public(secret).ok_or(OTHER_KIND)?;
        Ok(Self {
            secret: Secret::new(*secret),
            public,
        })
    }

    /// As an uncompressed point.
    pub(super) fn public_key(&self) -> [u8; 65] {
        self.public
    }
}

/// The number in a key of RFC 5915, which may be inside one of RFC 5958.
fn scalar(mut der: &[u8]) -> Option<&[u8]> {
    let mut key = element(&mut der, SEQUENCE)?;
    element(&mut key, INTEGER)?;
    if let Some(algorithm) = element(&mut key, SEQUENCE) {
        (algorithm == &*ECDSA_P256).then_some(())?;
        key = element(&mut element(&mut key, OCTET_STRING)?, SEQUENCE)?;
        element(&mut key, INTEGER)?;
    }
    let scalar = element(&mut key, OCTET_STRING)?;
    // The algorithm's identifier ends with the curve's.
    let is_p256 = element(&mut key, PARAMETERS).is_none_or(|curve| ECDSA_P256.ends_with(curve));
    is_p256.then_some(scalar)
}

impl Signer for PrivateKey {
    fn sign(&self, challenge: &Challenge) -> Result<Signature, Error> {
        let pair = p256_sign(&self.secret, &challenge.sha256());
        Ok(Signature::p256(&pair.ok_or(Error::CannotSign)?))
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateKey").finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for PrivateKey {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "PrivateKey");
    }
}
