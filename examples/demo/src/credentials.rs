//! The files of `--cert` and `--key`, for either engine of TLS.

use std::path::PathBuf;
use std::sync::Arc;

use netloom::tls::Error;
use netloom::tls::embedded::{Challenge, Identity, PrivateKey, Signature, Signer};
use netloom::tls::rustls::pem;
use netloom_std::tls::rustls::sign::{self, CertifiedKey, SingleCertAndKey};
use netloom_std::tls::rustls::{self, InconsistentKeys, SignatureScheme};
use netloom_std::tls::{ConfigError, provider};

use crate::Failure;

pub(crate) struct Credentials {
    certified: CertifiedKey,
    signer: Box<dyn Signer>,
}

impl Credentials {
    /// Without a file of its own, the key is in the certificate's.
    pub(crate) fn load(
        cert: &Option<PathBuf>,
        key: &Option<PathBuf>,
    ) -> Result<Option<Self>, Failure> {
        let Some(cert) = cert else { return Ok(None) };
        let key = key.as_ref().unwrap_or(cert);
        let (chain, secret) = (crate::read(cert)?, crate::read(key)?);
        let (cert, key) = (cert.display(), key.display());
        let chain =
            pem::certificates(&chain).map_err(|error| format!("cannot use {cert}: {error}"))?;
        let secret =
            pem::private_key(&secret).map_err(|error| format!("cannot use {key}: {error}"))?;

        let unusable = || format!("cannot use {key}: {}", ConfigError::BadKey);
        let own = PrivateKey::parse(secret.secret_der());
        let loaded = provider().key_provider.load_private_key(secret);
        let certified = CertifiedKey::new(chain, loaded.map_err(|_| unusable())?);
        // Other faults are the peer's to judge: OpenSSL takes certificates that rustls cannot read.
        if certified.keys_match()
            == Err(rustls::Error::InconsistentKeys(
                InconsistentKeys::KeyMismatch,
            ))
        {
            return Err(
                format!("cannot use {cert} with {key}: {}", ConfigError::KeyMismatch).into(),
            );
        }
        let signer: Box<dyn Signer> = match own {
            Ok(own) => Box::new(own),
            Err(_) => Box::new(Ring(
                certified
                    .key
                    .choose_scheme(&Ring::SCHEMES)
                    .ok_or_else(unusable)?,
            )),
        };
        Ok(Some(Self { certified, signer }))
    }

    pub(crate) fn for_rustls(self) -> Arc<SingleCertAndKey> {
        Arc::new(self.certified.into())
    }

    pub(crate) fn chain(&self) -> Vec<&[u8]> {
        self.certified.cert.iter().map(AsRef::as_ref).collect()
    }

    /// `chain` is [its own](Self::chain).
    pub(crate) fn identity<'a>(&'a self, chain: &'a [&'a [u8]]) -> Identity<'a> {
        Identity::with_signer(chain, &*self.signer)
    }
}

/// A key that is not on P-256, with ring in the place of a secure element.
struct Ring(Box<dyn sign::Signer>);

impl Ring {
    const SCHEMES: [SignatureScheme; 3] = [
        SignatureScheme::RSA_PSS_SHA256,
        SignatureScheme::ECDSA_NISTP384_SHA384,
        SignatureScheme::ED25519,
    ];
}

impl Signer for Ring {
    fn sign(&self, challenge: &Challenge) -> Result<Signature, Error> {
        Signature::new(
            &self
                .0
                .sign(challenge.as_bytes())
                .map_err(|_| Error::CannotSign)?,
        )
    }

    fn scheme(&self) -> u16 {
        self.0.scheme().into()
    }
}
