//! Decides whether the peer is who it should be.

use core::time::Duration;

use rustls_pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use webpki::{EndEntityCert, KeyUsage, anchor_from_trusted_cert};

use super::Challenge;
use super::files::Items;
use crate::tls::Error;
use crate::tls::embedded::crypto::der::{BIT_STRING, SEQUENCE, element};
use crate::tls::embedded::crypto::{self, Algorithm};
use crate::tls::embedded::handshake::{Writer, extension};
use crate::tls::embedded::refusal::{Alert, Refusal};
use crate::tls::pki::cause;

/// Room for every algorithm that there is.
const MAX_ALGORITHMS: usize = 16;

/// Anyone can be a client, and issuers of one name multiply the paths to try, while all else waits.
const MAX_CLIENT_ISSUERS: usize = 3;

/// What is expected of the peer.
pub(crate) struct Peer<'a> {
    /// A server's. A client has none.
    pub(crate) name: Option<ServerName<'a>>,
    /// The wall clock.
    pub(crate) date: Option<Duration>,
}

/// The peer's chain, with room to decode a file in.
struct Shown<'a> {
    peer: &'a Peer<'a>,
    own: &'a CertificateDer<'a>,
    issuers: &'a [CertificateDer<'a>],
    scratch: &'a mut [u8],
}

/// A way to trust. It has its code by pointers, so that a program links only the one that it chooses.
struct Method {
    has_dates: bool,
    check: fn(&Trust<'_>, Shown<'_>) -> Result<(), Error>,
    public_key: for<'a> fn(&'a CertificateDer<'a>) -> Result<PublicKey<'a>, Error>,
}

/// The content of a `SubjectPublicKeyInfo`.
type PublicKey<'a> = rustls_pki_types::Der<'a>;

static ANCHORS: Method = Method {
    has_dates: true,
    check: check_anchored,
    public_key,
};
static PINS: Method = Method {
    has_dates: false,
    check: check_pinned,
    public_key,
};

#[derive(Clone, Copy)]
pub(crate) struct Trust<'a> {
    method: Option<&'static Method>,
    files: &'a [&'a [u8]],
    p256: &'static [Algorithm],
    pub(crate) p384: &'static [Algorithm],
    pub(crate) rsa: &'static [Algorithm],
    pub(crate) ignore_dates: bool,
}

impl<'a> Trust<'a> {
    pub(crate) const NOBODY: Self = Self {
        method: None,
        files: &[],
        p256: &[],
        p384: &[],
        rsa: &[],
        ignore_dates: false,
    };

    pub(crate) const fn anchors(self, files: &'a [&'a [u8]]) -> Self {
        Self {
            method: Some(&ANCHORS),
            files,
            p256: crypto::P256,
            ..self
        }
    }

    pub(crate) const fn pins(self, files: &'a [&'a [u8]]) -> Self {
        Self {
            method: Some(&PINS),
            files,
            p256: crypto::P256,
            ..self
        }
    }

    pub(crate) fn takes_certificates(&self) -> bool {
        self.method.is_some()
    }

    pub(crate) fn needs_clock(&self) -> bool {
        self.method.is_some_and(|it| it.has_dates) && !self.ignore_dates
    }

    /// How many files there are of anchors, and of keys.
    pub(crate) fn counts(&self) -> (usize, usize) {
        match self.method.is_some_and(|it| it.has_dates) {
            true => (self.files.len(), 0),
            false => (0, self.files.len()),
        }
    }

    fn algorithms(&self) -> impl Iterator<Item = &'static Algorithm> {
        [self.p256, self.p384, self.rsa].into_iter().flatten()
    }

    /// Section 4.2.3: offers what it can check.
    pub(crate) fn write_schemes(&self, out: &mut Writer<'_>) {
        out.extension(extension::SIGNATURE_ALGORITHMS, |out| {
            out.nested(2, |out| {
                for scheme in self.algorithms().filter_map(|it| it.scheme) {
                    out.u16(scheme);
                }
            });
        });
    }

    pub(crate) fn check_chain(
        &self,
        peer: &Peer<'_>,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        scratch: &mut [u8],
    ) -> Result<(), Error> {
        let method = self.method.ok_or(Error::UnknownIssuer)?;
        let issuers = match peer.name {
            Some(_) => issuers,
            None => issuers.get(..MAX_CLIENT_ISSUERS).unwrap_or(issuers),
        };
        (method.check)(
            self,
            Shown {
                peer,
                own,
                issuers,
                scratch,
            },
        )
    }

    /// Section 4.4.3.
    pub(crate) fn check_signature(
        &self,
        certificate: &[u8],
        scheme: u16,
        challenge: &Challenge,
        signature: &[u8],
    ) -> Result<(), Refusal> {
        // PKCS#1 v1.5 is offered for certificates alone.
        let is_pkcs1 = matches!(scheme, 0x0401 | 0x0501 | 0x0601);
        let offered = self
            .algorithms()
            .find(|it| it.scheme == Some(scheme) && !is_pkcs1);
        let (method, offered) = self.method.zip(offered).ok_or(Alert::IllegalParameter)?;

        let certificate = CertificateDer::from(certificate);
        let info = (method.public_key)(&certificate)?;
        let info = &mut &*info;
        let (Some(kind), Some([0, key @ ..])) =
            (element(info, SEQUENCE), element(info, BIT_STRING))
        else {
            return Err(Error::BadCertificate.into());
        };
        Alert::IllegalParameter.unless(kind == &*offered.algorithm.public_key_alg_id())?;
        let verified = (offered.algorithm).verify_signature(key, challenge.as_bytes(), signature);
        Ok(verified.map_err(|_| Error::BadSignature)?)
    }
}

/// Without an allocator, webpki shows a certificate's key in no other way.
fn public_key<'a>(certificate: &'a CertificateDer<'a>) -> Result<PublicKey<'a>, Error> {
    let parts = anchor_from_trusted_cert(certificate).map_err(|it| cause(&it))?;
    Ok(parts.subject_public_key_info)
}

fn check_pinned(trust: &Trust<'_>, shown: Shown<'_>) -> Result<(), Error> {
    const MISSING: &str = "a file has no public key in DER or PEM";
    let (key, mut error) = (public_key(shown.own)?, Error::WrongKey);
    for file in trust.files {
        for item in Items::new(file, |block| block.label == b"PUBLIC KEY", MISSING) {
            match item.and_then(|item| item.der(shown.scratch)) {
                Ok(pin) if element(&mut { pin }, SEQUENCE) == Some(&key) => return Ok(()),
                Ok(_) => {}
                Err(unreadable) => error = unreadable,
            }
        }
    }
    Err(error)
}

/// Tries one anchor at a time, so that their number takes no memory. Signatures are
/// checked only once a path reaches its anchor, so the others cost little.
fn check_anchored(trust: &Trust<'_>, shown: Shown<'_>) -> Result<(), Error> {
    let Shown {
        peer,
        own,
        issuers,
        scratch,
    } = shown;
    let leaf = EndEntityCert::try_from(own).map_err(|it| cause(&it))?;
    let mut error = Error::UnknownIssuer;
    for file in trust.files {
        for item in Items::certificates(file) {
            let anchor = item.and_then(|item| item.der(scratch));
            match anchor.and_then(|anchor| find_path(trust, peer, &leaf, issuers, anchor)) {
                Ok(()) => {}
                // A self-signed certificate that is itself trusted. Its dates are checked first.
                Err(Error::CaAsEndEntity) if anchor == Ok(own) => {}
                Err(Error::UnknownIssuer) => continue,
                Err(other) => {
                    error = other;
                    continue;
                }
            }
            let named = peer
                .name
                .as_ref()
                .map(|name| leaf.verify_is_valid_for_subject_name(name));
            return named.unwrap_or(Ok(())).map_err(|it| cause(&it));
        }
    }
    Err(error)
}

fn find_path(
    trust: &Trust<'_>,
    peer: &Peer<'_>,
    leaf: &EndEntityCert<'_>,
    issuers: &[CertificateDer<'_>],
    anchor: &[u8],
) -> Result<(), Error> {
    use webpki::Error::*;

    let anchor = CertificateDer::from(anchor);
    let anchor = [anchor_from_trusted_cert(&anchor)
        .map_err(|_| Error::InvalidConfig("a trust anchor is not a certificate"))?];
    let mut algorithms =
        heapless::Vec::<&dyn SignatureVerificationAlgorithm, MAX_ALGORITHMS>::new();
    for it in trust.algorithms() {
        let _ = algorithms.push(it.algorithm);
    }
    let mut now = UnixTime::since_unix_epoch(match trust.ignore_dates {
        true => Duration::ZERO,
        false => peer.date.ok_or(Error::NoClock)?,
    });
    let usage = match peer.name {
        Some(_) => KeyUsage::server_auth(),
        None => KeyUsage::client_auth(),
    };
    loop {
        match leaf.verify_for_usage(&algorithms, &anchor, issuers, now, usage, None, None) {
            Ok(_) => return Ok(()),
            // Each turn moves on to the start of another certificate, so they are few.
            Err(CertNotValidYet { not_before, .. }) if trust.ignore_dates && not_before > now => {
                now = not_before;
            }
            // An issuer of the right name whose key did not sign is not the issuer.
            Err(InvalidSignatureForPublicKey) => return Err(Error::UnknownIssuer),
            // Without P-384, a key of another kind may well be the issuer's.
            Err(UnsupportedSignatureAlgorithmForPublicKeyContext(_)) if !trust.p384.is_empty() => {
                return Err(Error::UnknownIssuer);
            }
            Err(error) => return Err(cause(&error)),
        }
    }
}
