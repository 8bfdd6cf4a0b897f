//! rustls's own checks of a server, against roots that are read late and may be the server's own.

use std::sync::LazyLock;

use netloom::tls::Error::CaAsEndEntity;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// Reading them takes many milliseconds, which a program that meets no `https` is spared.
static SYSTEM: LazyLock<Roots> =
    LazyLock::new(|| Roots::new(rustls_native_certs::load_native_certs().certs));

#[derive(Debug)]
pub(super) struct Roots {
    store: RootCertStore,
    certificates: Vec<CertificateDer<'static>>,
}

impl Roots {
    /// Bundles hold old certificates that cannot be parsed, which are left out.
    pub(super) fn new(certificates: Vec<CertificateDer<'static>>) -> Self {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(certificates.iter().cloned());
        Self {
            store,
            certificates,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.store.is_empty()
    }
}

#[derive(Debug)]
pub(super) struct Verifier {
    /// `None` for the system's.
    roots: Option<Roots>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub(super) fn new(roots: Option<Roots>, algorithms: WebPkiSupportedAlgorithms) -> Self {
        Self { roots, algorithms }
    }

    /// Whether a chain has failed at an issuer of the right name, whose key did not sign.
    fn is_namesake(&self, error: &CertificateError) -> bool {
        match error {
            CertificateError::BadSignature => true,
            // A key of a kind that cannot be checked at all may be the right one.
            CertificateError::UnsupportedSignatureAlgorithmForPublicKeyContext {
                public_key_algorithm_id: kind,
                ..
            } => (self.algorithms.all.iter()).any(|it| it.public_key_alg_id().as_ref() == kind),
            _ => false,
        }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let roots = self.roots.as_ref().unwrap_or_else(|| &SYSTEM);
        let (parsed, algorithms) = (ParsedCertificate::try_from(own)?, self.algorithms.all);
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &roots.store,
            issuers,
            now,
            algorithms,
        ) {
            // As `openssl req -x509` makes them. Its dates have been checked first.
            Err(error) if CaAsEndEntity == (&error).into() && roots.certificates.contains(own) => {}
            Err(Error::InvalidCertificate(error)) if self.is_namesake(&error) => {
                return Err(CertificateError::UnknownIssuer.into());
            }
            checked => checked?,
        }
        verify_server_name(&parsed, name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
