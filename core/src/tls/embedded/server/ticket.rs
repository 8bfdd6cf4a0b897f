//! Tickets (RFC 8446 section 4.6.1). Each carries its own session, so the server stores none.

use zeroize::Zeroizing;

use crate::net::Entropy;
use crate::tls::embedded::crypto::{AES_128_GCM, Secret};
use crate::tls::embedded::handshake::{Reader, Writer};

const NONCE_LEN: usize = 12;
/// The key, the time, and the fingerprint behind its length.
const MAX_SESSION_LEN: usize = 32 + 4 + 1 + 32;

/// What a resumed connection takes over.
pub(super) struct Session {
    pub(super) key: Secret,
    /// The uptime in seconds at the full handshake that all this goes back to.
    pub(super) since: u32,
    pub(super) fingerprint: Option<[u8; 32]>,
}

/// It is drawn for each acceptor and never stored, so no ticket outlives a restart.
pub(super) struct TicketKey(Secret);

impl TicketKey {
    pub(super) fn new(entropy: &mut dyn Entropy) -> Self {
        let mut key = Secret::default();
        entropy.fill(&mut *key);
        Self(key)
    }

    pub(super) fn seal(&self, session: &Session, entropy: &mut dyn Entropy, out: &mut Writer<'_>) {
        let mut buf = Zeroizing::new([0; MAX_SESSION_LEN]);
        let mut plain = Writer::new(&mut *buf);
        plain.bytes(&*session.key);
        plain.bytes(&session.since.to_be_bytes());
        plain.vector(1, session.fingerprint.as_ref().map_or(&[], |it| it));
        let (mut nonce, content) = ([0; NONCE_LEN], plain.written().unwrap_or_default());
        entropy.fill(&mut nonce);
        let tag = (AES_128_GCM.seal)(&self.0, &nonce, &[], content);
        [&nonce[..], content, &tag]
            .into_iter()
            .for_each(|part| out.bytes(part));
    }

    /// `None` for a ticket that this key did not seal.
    pub(super) fn open(&self, ticket: &[u8]) -> Option<Session> {
        let (nonce, rest) = ticket.split_first_chunk()?;
        let (sealed, tag) = rest.split_last_chunk()?;
        let mut buf = Zeroizing::new([0; MAX_SESSION_LEN]);
        let content = buf.get_mut(..sealed.len())?;
        content.copy_from_slice(sealed);
        (AES_128_GCM.open)(&self.0, nonce, &[], content, tag).then_some(())?;
        let (key, rest) = content.split_first_chunk()?;
        let (since, rest) = rest.split_first_chunk()?;
        Some(Session {
            key: Secret::new(*key),
            since: u32::from_be_bytes(*since),
            fingerprint: Reader(rest).vector(1).ok()?.0.try_into().ok(),
        })
    }
}
