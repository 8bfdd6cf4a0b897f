//! Decides whether the server is who it should be.

use core::time::Duration;

use embedded_tls::{
    CertificateEntryRef, CertificateRef, CertificateVerifyRef, SignatureScheme, TlsError,
    TlsVerifier,
};
use rustls_pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use sha2::{Digest, Sha256};
use webpki::{EndEntityCert, KeyUsage, RawPublicKeyEntity, anchor_from_trusted_cert};

use super::config::{Config, Trust};
use super::courier::Suite;
use super::ecdsa;
use crate::tls::{Error, pki};
use crate::uri::Host;

/// The most certificates that are looked at: as many as webpki follows.
const MAX_CHAIN: usize = 8;
/// A `SubjectPublicKeyInfo` of P-384 has 120 bytes.
const MAX_KEY_LEN: usize = 128;

pub(super) struct Verifier<'a> {
    config: &'a Config<'a>,
    name: ServerName<'a>,
    now: UnixTime,
    progress: Progress,
}

enum Progress {
    New,
    /// This key is trusted, and must sign this hash of the transcript.
    Trusted(heapless::Vec<u8, MAX_KEY_LEN>, [u8; 32]),
    Proven,
    Failed(Error),
}

impl<'a> Verifier<'a> {
    pub(super) fn new(
        config: &'a Config<'a>,
        host: Host<'a>,
        now: Option<Duration>,
    ) -> Result<Self, Error> {
        let now = match config.trust {
            Trust::Anchors(_) if !config.ignore_dates => now.ok_or(Error::NoClock)?,
            _ => Duration::ZERO,
        };
        Ok(Self {
            config,
            name: pki::server_name(host)?,
            now: UnixTime::since_unix_epoch(now),
            progress: Progress::New,
        })
    }

    pub(super) fn failure(&self) -> Option<Error> {
        match self.progress {
            Progress::Failed(error) => Some(error),
            _ => None,
        }
    }

    /// embedded-tls also ends a handshake in which the server never showed a certificate.
    pub(super) fn is_proven(&self) -> bool {
        matches!(self.progress, Progress::Proven)
    }

    fn check_chain(&self, transcript: &Sha256, sent: &CertificateRef) -> Result<Progress, Error> {
        let mut chain = heapless::Vec::<_, MAX_CHAIN>::new();
        for entry in &sent.entries {
            if let CertificateEntryRef::X509(der) = entry {
                let _ = chain.push(CertificateDer::from(*der));
            }
        }
        let (own, issuers) = chain.split_first().ok_or(Error::NoCertificate)?;

        // Only for its key: without an allocator, webpki shows that in no other way.
        let parts = anchor_from_trusted_cert(own).map_err(|it| pki::cause(&it))?;
        let content = &*parts.subject_public_key_info;
        let mut key = heapless::Vec::from([0x30, content.len() as u8]);
        (key.extend_from_slice(content)).map_err(|_| Error::Incompatible)?;

        match self.config.trust {
            Trust::Keys(keys) if keys.contains(&&key[..]) => {}
            Trust::Keys(_) => return Err(Error::WrongKey),
            Trust::Anchors(anchors) => {
                let leaf = EndEntityCert::try_from(own).map_err(|it| pki::cause(&it))?;
                match self.find_path(&leaf, issuers, anchors) {
                    // A self-signed certificate that is itself trusted. Its dates are checked first.
                    Err(Error::CaAsEndEntity) if anchors.contains(&&**own) => {}
                    found => found?,
                }
                (leaf.verify_is_valid_for_subject_name(&self.name))
                    .map_err(|it| pki::cause(&it))?;
            }
        }
        Ok(Progress::Trusted(key, transcript.clone().finalize().into()))
    }

    /// Tries one anchor at a time, so that their number takes no memory. Signatures are
    /// checked only once a path reaches its anchor, so the others cost little.
    fn find_path(
        &self,
        leaf: &EndEntityCert<'_>,
        issuers: &[CertificateDer<'_>],
        anchors: &[&[u8]],
    ) -> Result<(), Error> {
        use webpki::Error::*;

        let mut cause = Error::UnknownIssuer;
        for &der in anchors {
            let der = CertificateDer::from(der);
            let anchor = [anchor_from_trusted_cert(&der)
                .map_err(|_| Error::InvalidConfig("a trust anchor is not a certificate in DER"))?];
            let (algorithms, mut now) = (self.config.algorithms, self.now);
            loop {
                let usage = KeyUsage::server_auth();
                match leaf.verify_for_usage(algorithms, &anchor, issuers, now, usage, None, None) {
                    Ok(_) => return Ok(()),
                    // Each turn moves on to the start of another certificate, so they are few.
                    Err(CertNotValidYet { not_before, .. })
                        if self.config.ignore_dates && not_before > now =>
                    {
                        now = not_before;
                    }
                    // An issuer of the right name whose key did not sign is not the issuer.
                    Err(UnknownIssuer | InvalidSignatureForPublicKey) => break,
                    // Without P-384, a key of another kind may well be the issuer's.
                    Err(UnsupportedSignatureAlgorithmForPublicKeyContext(_))
                        if algorithms.len() == ecdsa::ALL.len() =>
                    {
                        break;
                    }
                    Err(error) => {
                        cause = pki::cause(&error);
                        break;
                    }
                }
            }
        }
        Err(cause)
    }

    /// RFC 8446 section 4.4.3.
    fn check_signature(&self, proof: &CertificateVerifyRef) -> Result<Progress, Error> {
        const CONTEXT: &[u8; 34] = b"TLS 1.3, server CertificateVerify\0";

        let Progress::Trusted(key, transcript) = &self.progress else {
            return Err(Error::Protocol);
        };
        let algorithm = match proof.signature_scheme {
            SignatureScheme::EcdsaSecp256r1Sha256 => self.config.algorithms.first(),
            SignatureScheme::EcdsaSecp384r1Sha384 => self.config.algorithms.get(1),
            _ => None,
        };
        let algorithm = *algorithm.ok_or(Error::Incompatible)?;
        let mut message = [b' '; 130];
        message[64..98].copy_from_slice(CONTEXT);
        message[98..].copy_from_slice(transcript);
        RawPublicKeyEntity::try_from(&SubjectPublicKeyInfoDer::from(&key[..]))
            .and_then(|key| key.verify_signature(algorithm, &message, proof.signature))
            .map_err(|it| pki::cause(&it))?;
        Ok(Progress::Proven)
    }

    fn note(&mut self, checked: Result<Progress, Error>) -> Result<(), TlsError> {
        self.progress = checked.unwrap_or_else(Progress::Failed);
        (self.failure()).map_or(Ok(()), |_| Err(TlsError::InvalidCertificate))
    }
}

impl TlsVerifier<Suite> for Verifier<'_> {
    /// The host is known already, and may be an address, which this is never told.
    fn set_hostname_verification(&mut self, _: &str) -> Result<(), TlsError> {
        Ok(())
    }

    fn verify_certificate(&mut self, hash: &Sha256, chain: CertificateRef) -> Result<(), TlsError> {
        self.note(self.check_chain(hash, &chain))
    }

    fn verify_signature(&mut self, proof: CertificateVerifyRef) -> Result<(), TlsError> {
        self.note(self.check_signature(&proof))
    }
}
