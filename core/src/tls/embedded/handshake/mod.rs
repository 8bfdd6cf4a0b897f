//! What the handshakes of both roles are made of (RFC 8446 section 4).

mod authentication;
mod codec;
pub(super) mod extension;
mod messages;
mod schedule;

pub(super) use authentication::{check_certificate, check_proof, write_credentials};
pub(super) use codec::{Reader, Writer};
pub(super) use messages::{Message, Messages};
pub(super) use schedule::Schedule;

pub(super) const CLIENT_HELLO: u8 = 1;
pub(super) const SERVER_HELLO: u8 = 2;
pub(super) const NEW_SESSION_TICKET: u8 = 4;
pub(super) const ENCRYPTED_EXTENSIONS: u8 = 8;
pub(super) const CERTIFICATE: u8 = 11;
pub(super) const CERTIFICATE_REQUEST: u8 = 13;
pub(super) const CERTIFICATE_VERIFY: u8 = 15;
pub(super) const FINISHED: u8 = 20;
pub(super) const KEY_UPDATE: u8 = 24;
const MESSAGE_HASH: u8 = 254;

pub(super) const TLS_1_2: u16 = 0x0303;
pub(super) const TLS_1_3: u16 = 0x0304;
/// Section 4.2.9: the one mode of a pre-shared key here, which has a key exchange too.
pub(super) const PSK_DHE_KE: u8 = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Client,
    Server,
}

/// Section 4.1.3: the `random` that makes a ServerHello a HelloRetryRequest.
pub(super) fn retry_random() -> [u8; 32] {
    super::crypto::sha256(&[b"HelloRetryRequest"])
}
