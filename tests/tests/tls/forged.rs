//! Servers that answer a hello with something other than a proper handshake.

use std::sync::{Arc, Mutex};

use netloom::tls::Error;
use netloom::tls::rustls::pem;
use netloom_std::tls::rustls::KeyLog;
use netloom_std::tls::rustls::crypto::ring::cipher_suite::TLS13_AES_128_GCM_SHA256;
use netloom_std::tls::rustls::{ServerConfig, crypto::CryptoProvider};
use netloom_tests::pki::Authority;
use ring::{aead, digest, hmac};

use crate::peer::*;

#[derive(Debug, Default)]
struct Secret(Mutex<Vec<u8>>);

impl KeyLog for Secret {
    fn log(&self, label: &str, _: &[u8], secret: &[u8]) {
        if label == "SERVER_HANDSHAKE_TRAFFIC_SECRET" {
            *self.0.lock().unwrap() = secret.to_vec();
        }
    }
}

impl Secret {
    /// RFC 8446 section 7.1, for at most one block.
    fn expand(&self, label: &str, len: u8) -> Vec<u8> {
        let info = [
            &[0, len, 6 + label.len() as u8],
            &b"tls13 "[..],
            label.as_bytes(),
            &[0, 1],
        ];
        mac(&self.0.lock().unwrap(), &info.concat())[..len.into()].to_vec()
    }

    fn cipher(&self) -> (aead::LessSafeKey, aead::Nonce) {
        let key = aead::UnboundKey::new(&aead::AES_128_GCM, &self.expand("key", 16)).unwrap();
        let nonce = aead::Nonce::try_assume_unique_for_key(&self.expand("iv", 12)).unwrap();
        (aead::LessSafeKey::new(key), nonce)
    }
}

fn mac(key: &[u8], data: &[u8]) -> Vec<u8> {
    (hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), data).as_ref()).to_vec()
}

/// Splits the first item off, whose header of `len` bytes ends with its length.
fn first(bytes: &[u8], len: usize) -> (&[u8], &[u8]) {
    bytes.split_at(len + usize::from(u16::from_be_bytes([bytes[len - 2], bytes[len - 1]])))
}

/// Connects to a server whose extensions, certificate and signature `edit` changes, and whose `Finished` is right for them.
fn connect_edited(client: Client, edit: impl Edit) -> Result<(), Error> {
    connect_forged(client, edit, false)
}

trait Edit: FnOnce([&[u8]; 3]) -> Vec<u8> + 'static {}
impl<F: FnOnce([&[u8]; 3]) -> Vec<u8> + 'static> Edit for F {}

fn connect_forged(client: Client, edit: impl Edit, repeat_certificate: bool) -> Result<(), Error> {
    let (root, secret) = (Authority::root(), Arc::new(Secret::default()));
    let identity = root.issue(&[NAME]);
    let provider = CryptoProvider {
        cipher_suites: vec![TLS13_AES_128_GCM_SHA256],
        ..netloom_std::tls::provider()
    };
    let key = pem::private_key(identity.key_pem().as_bytes()).unwrap();
    let builder = ServerConfig::builder_with_provider(provider.into());
    let builder = builder
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let mut config = builder
        .with_single_cert(vec![identity.der().to_vec().into()], key)
        .unwrap();
    config.key_log = secret.clone();

    let peer = Peer::new(config);
    peer.forgery.set(Some(Box::new(move |client_hello, answer| {
        let (hello, mut rest) = first(answer, 5);
        if rest[0] == 20 {
            rest = first(rest, 5).1;
        }
        let ((key, nonce), mut record) = (secret.cipher(), first(rest, 5).0.to_vec());
        let (header, body) = record.split_at_mut(5);
        let messages = key
            .open_in_place(nonce, aead::Aad::from(&*header), body)
            .unwrap();
        let (extensions, rest) = first(messages, 4);
        let (certificate, rest) = first(rest, 4);
        let mut flight = edit([extensions, certificate, first(rest, 4).0]);

        let transcript = [&client_hello[5..], &hello[5..], &flight].concat();
        let hash = digest::digest(&digest::SHA256, &transcript);
        flight.extend([20, 0, 0, 32]);
        flight.extend(mac(&secret.expand("finished", 32), hash.as_ref()));
        if repeat_certificate {
            flight.extend(certificate);
        }
        flight.push(22);
        header[3..].copy_from_slice(&(flight.len() as u16 + 16).to_be_bytes());
        let (key, nonce) = secret.cipher();
        (key.seal_in_place_append_tag(nonce, aead::Aad::from(&*header), &mut flight)).unwrap();
        [hello, header, &flight].concat()
    })));
    client.connect(&peer, &[root.identity()], NAME).map(drop)
}

#[test]
fn a_server_cannot_leave_out_its_proof() {
    for client in BOTH {
        assert_eq!(connect_edited(client, |all| all.concat()), Ok(()));
        let refused = Err(Error::Protocol);
        assert_eq!(connect_edited(client, |all| all[..1].concat()), refused);
        assert_eq!(connect_edited(client, |all| all[..2].concat()), refused);
        assert_eq!(connect_edited(client, |[a, _, c]| [a, c].concat()), refused);
        // `Finished` inside the stated length of the extensions, where a loose parser still finds it.
        let hidden = |[extensions, ..]: [&[u8]; 3]| {
            let mut message = extensions.to_vec();
            message[3] += 36;
            message
        };
        assert_eq!(connect_edited(client, hidden), refused);
        assert_eq!(connect_forged(client, hidden, true), refused);
    }
}

#[test]
fn no_damage_to_the_messages_panics_or_passes() {
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..24 {
        let (message, at, mask) = (random.usize(..3), random.usize(..14), random.u8(1..));
        let damage = move |all: [&[u8]; 3]| {
            let mut all = all.map(<[u8]>::to_vec);
            let len = all[message].len();
            all[message][at % len] ^= mask;
            all.concat()
        };
        assert!(
            connect_edited(Client::Embedded, damage).is_err(),
            "{message} {at} {mask}"
        );
    }
}

#[test]
fn an_answer_that_is_no_handshake_is_named() {
    let root = Authority::root();
    let answers: [(&[u8], _); 5] = [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", Error::NotTls),
        (b"SSH-2.0-OpenSSH\r\n", Error::NotTls),
        (b"", Error::Truncated),
        (&[21, 3, 3, 0, 2, 2, 70], Error::Alert(70)),
        (&[22, 3, 3, 0, 4, 2, 0xff, 0xff, 0xff], Error::TooLarge),
    ];
    for (answer, expected) in answers {
        for client in BOTH {
            let peer = Peer::new(root.issue(&[NAME]).server_config());
            peer.forgery.set(Some(Box::new(|_, _| answer.to_vec())));
            let connected = client.connect(&peer, &[root.identity()], NAME);
            assert_eq!(connected.err(), Some(expected), "{client:?}");
        }
    }
}
