//! The messages Certificate and CertificateVerify (RFC 8446 sections 4.4.2 and 4.4.3), each way.

use core::ops::Range;

use rustls_pki_types::CertificateDer;

use super::{CERTIFICATE, CERTIFICATE_VERIFY, Message, Schedule, Side, Writer};
use crate::tls::embedded::crypto::sha256;
use crate::tls::embedded::pki::{Challenge, Identity, Peer, Trust};
use crate::tls::embedded::refusal::{Alert, Refusal};
use crate::tls::{Error, Negotiated};

/// The most certificates that are looked at: as many as webpki follows.
const MAX_CHAIN: usize = 8;

/// Checks the peer's chain. Returns the place of its own certificate in the buffer, if it has one.
pub(crate) fn check_certificate(
    message: Message<'_>,
    schedule: &mut Schedule,
    trust: &Trust<'_>,
    peer: &Peer<'_>,
    negotiated: &mut Negotiated,
) -> Result<Option<Range<usize>>, Refusal> {
    let mut body = message.body;
    let (context, mut entries) = (body.vector(1)?, body.vector(3)?);
    body.end()?;
    Alert::IllegalParameter.unless(context.is_empty())?;
    let mut chain = heapless::Vec::<_, MAX_CHAIN>::new();
    while !entries.is_empty() {
        let _ = chain.push(CertificateDer::from(entries.filled(3)?.0));
        // This side asks for none.
        Alert::UnsupportedExtension.unless(entries.vector(2)?.is_empty())?;
    }
    schedule.note(message.bytes);
    let Some((own, issuers)) = chain.split_first() else {
        return Ok(None);
    };
    trust.check_chain(peer, own, issuers, message.spare)?;
    negotiated.peer_fingerprint = Some(sha256(&[own]));
    // After the lengths of the context, the list and the entry.
    let start = message.position + 1 + 3 + 3;
    Ok(Some(start..start + own.len()))
}

/// Checks that `signer` holds the key of the certificate that was kept.
pub(crate) fn check_proof(
    message: &Message<'_>,
    schedule: &mut Schedule,
    trust: &Trust<'_>,
    signer: Side,
) -> Result<(), Refusal> {
    let mut body = message.body;
    let (scheme, signature) = (body.u16()?, body.vector(2)?);
    body.end()?;
    let challenge = Challenge::new(signer, &schedule.hash());
    trust.check_signature(message.kept, scheme, &challenge, signature.0)?;
    schedule.note(message.bytes);
    Ok(())
}

/// Writes the chain and signs for it, or writes an empty chain.
pub(crate) fn write_credentials(
    out: &mut Writer<'_>,
    schedule: &mut Schedule,
    identity: Option<&Identity<'_>>,
    side: Side,
) -> Result<(), Error> {
    schedule.write(out, CERTIFICATE, |out| {
        out.vector(1, &[]);
        out.nested(3, |out| identity.map_or(Ok(()), |it| it.write_chain(out)))
    })?;
    if let Some(Identity { signer, .. }) = identity {
        let signature = signer.sign(&Challenge::new(side, &schedule.hash()))?;
        schedule.write(out, CERTIFICATE_VERIFY, |out| {
            out.u16(signer.scheme());
            out.vector(2, signature.as_bytes());
        });
    }
    Ok(())
}
