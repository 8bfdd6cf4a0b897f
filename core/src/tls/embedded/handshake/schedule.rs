//! The transcript, and the secrets that are drawn from it (RFC 8446 sections 4.4.1 and 7.1).

use subtle::ConstantTimeEq;

use super::{FINISHED, MESSAGE_HASH, Message, Side, Writer};
use crate::tls::embedded::crypto::{Secret, Sha256, hmac, sha256};
use crate::tls::embedded::record::{Keys, expand_label};
use crate::tls::embedded::refusal::Alert;

const ZEROS: [u8; 32] = [0; 32];

pub(crate) struct Schedule {
    transcript: Sha256,
    /// The early, the handshake and the master secret in turn.
    secret: Secret,
}

impl Schedule {
    pub(crate) fn new() -> Self {
        Self {
            transcript: Sha256::default(),
            secret: hmac(&ZEROS, &[&ZEROS]),
        }
    }

    pub(crate) fn use_key(&mut self, pre_shared: &[u8]) {
        self.secret = hmac(&ZEROS, &[pre_shared]);
    }

    pub(crate) fn note(&mut self, message: &[u8]) {
        self.transcript.update(message);
    }

    pub(crate) fn hash(&self) -> [u8; 32] {
        self.transcript.digest()
    }

    /// Writes a message, and notes it.
    pub(crate) fn write<'a, R>(
        &mut self,
        out: &mut Writer<'a>,
        kind: u8,
        body: impl FnOnce(&mut Writer<'a>) -> R,
    ) -> R {
        let start = out.len();
        out.u8(kind);
        let outcome = out.nested(3, body);
        self.note_from(out, start);
        outcome
    }

    /// A flight that does not fit is never sent, so the transcript does not matter then.
    fn note_from(&mut self, out: &mut Writer<'_>, start: usize) {
        self.note(
            out.written()
                .unwrap_or_default()
                .get(start..)
                .unwrap_or_default(),
        );
    }

    /// Replaces the first ClientHello by its hash, before a HelloRetryRequest.
    pub(crate) fn retry(&mut self) {
        let hash = core::mem::take(&mut self.transcript).digest();
        self.note(&[MESSAGE_HASH, 0, 0, 32]);
        self.note(&hash);
    }

    pub(crate) fn derive(&self, label: &[u8]) -> Secret {
        expand_label(&self.secret, label, &self.hash(), 32)
    }

    fn derive_blank(&self, label: &[u8]) -> Secret {
        expand_label(&self.secret, label, &sha256(&[]), 32)
    }

    fn advance(&mut self, input: &[u8]) {
        self.secret = hmac(&*self.derive_blank(b"derived"), &[input]);
    }

    /// The traffic secrets of the handshake for `side` and its peer, once the ServerHello is noted.
    pub(crate) fn handshake_secrets(&mut self, side: Side, shared: &Secret) -> [Secret; 2] {
        self.advance(&**shared);
        self.derive_pair(side, [b"c hs traffic", b"s hs traffic"])
    }

    /// The same for the application, once the server's Finished is noted.
    pub(crate) fn application_secrets(&mut self, side: Side) -> [Secret; 2] {
        self.advance(&ZEROS);
        self.derive_pair(side, [b"c ap traffic", b"s ap traffic"])
    }

    fn derive_pair(&self, side: Side, [client, server]: [&[u8]; 2]) -> [Secret; 2] {
        match side {
            Side::Client => [self.derive(client), self.derive(server)],
            Side::Server => [self.derive(server), self.derive(client)],
        }
    }

    /// Section 4.2.11.2: proves the pre-shared key, over a hello up to its binders.
    pub(crate) fn binder(&self, label: &[u8], truncated_hello: &[u8]) -> Secret {
        let mut transcript = self.transcript.clone();
        transcript.update(truncated_hello);
        verify_data(&self.derive_blank(label), &transcript)
    }

    pub(crate) fn write_finished(&mut self, out: &mut Writer<'_>, own: &Keys) {
        let data = verify_data(own.secret(), &self.transcript);
        self.write(out, FINISHED, |out| out.bytes(&*data));
    }

    /// Checks the peer's Finished, and notes it.
    pub(crate) fn check_finished(
        &mut self,
        message: &Message<'_>,
        peer: &Keys,
    ) -> Result<(), Alert> {
        let expected = verify_data(peer.secret(), &self.transcript);
        Alert::DecodeError.unless(message.body.0.len() == expected.len())?;
        Alert::DecryptError.unless(expected[..].ct_eq(message.body.0).into())?;
        self.note(message.bytes);
        message.check_last()
    }
}

/// Section 4.4.4.
fn verify_data(base: &Secret, transcript: &Sha256) -> Secret {
    hmac(
        &*expand_label(base, b"finished", &[], 32),
        &[&transcript.digest()],
    )
}
