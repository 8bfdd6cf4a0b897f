//! A TLS server that has the keys and says anything: the client without an allocator reads only what was sealed.

#![cfg_attr(fuzzing, no_main)]

use std::future::poll_fn;
use std::sync::LazyLock;

use aes_gcm::{AeadInPlace, Aes128Gcm, KeyInit};
use hmac::{Hmac, Mac};
use netloom::net::Transport;
use netloom::tls::embedded;
use netloom::uri::Host;
use netloom_fuzz::{Cuts, Input, Script, find};
use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};
use sha2::{Digest, Sha256};

/// Ends a field or a record.
const NEXT: &[u8] = b"<next>";
const KEY_SHARE: &[u8] = b"\0\x17\0\x41";

/// The number one, so that the shared secret is the client's public key.
static KEY: LazyLock<SigningKey> =
    LazyLock::new(|| SigningKey::from_slice(&[&[0; 31][..], &[1]].concat()).unwrap());
static POINT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    KEY.verifying_key()
        .to_encoded_point(false)
        .as_bytes()
        .to_vec()
});
static PINNED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let start = b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\0";
    [start, &POINT[..]].concat()
});
/// It is always the same, since the client's entropy is.
static CLIENT_HELLO: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let script = Script::new().close();
    assert!(client(&script).is_none());
    script.output()[5..].to_vec()
});

/// What the client read and whether it ended in good order, or `None` if the handshake failed.
fn client(script: &Script) -> Option<(Vec<u8>, bool)> {
    let (keys, host) = ([&PINNED[..]], Host::parse("a.test").unwrap());
    let config = embedded::Config::pinning(&keys).alpn(&[b"h1"]);
    let entropy = |bytes: &mut [u8]| bytes.fill(7);
    script.run(async {
        let connect = embedded::connect(script, &config, host, vec![0; 4096], script, entropy);
        let (stream, mut all, mut buf) = (connect.await.ok()?, Vec::new(), [0; 100]);
        loop {
            match poll_fn(|cx| stream.poll_read(cx, &mut buf)).await {
                Ok(len @ 1..) => all.extend(&buf[..len]),
                end => return Some((all, end.is_ok())),
            }
        }
    })
}

fn mac(key: &[u8], data: &[u8]) -> Vec<u8> {
    let mac = <Hmac<Sha256> as Mac>::new_from_slice(key).unwrap();
    mac.chain_update(data).finalize().into_bytes().to_vec()
}

/// RFC 8446 section 7.1, for at most one block.
fn expand(secret: &[u8], label: &str, context: &[u8], len: u8) -> Vec<u8> {
    let label = sized(1, format!("tls13 {label}").as_bytes());
    mac(
        secret,
        &[&[0, len], &label[..], &sized(1, context), &[1]].concat(),
    )[..len.into()]
        .to_vec()
}

fn next_stage(secret: &[u8], material: &[u8]) -> Vec<u8> {
    mac(
        &expand(secret, "derived", &Sha256::digest([]), 32),
        material,
    )
}

/// `bytes` behind a length of `width` bytes.
fn sized(width: usize, bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes()[4 - width..], bytes].concat()
}

fn message(kind: u8, parts: &[&[u8]]) -> Vec<u8> {
    [&[kind], &sized(3, &parts.concat())[..]].concat()
}

/// Seals each record's content, which ends in its kind and any padding.
fn sealer(secret: &[u8]) -> impl FnMut(&[u8]) -> Vec<u8> + use<> {
    let cipher = Aes128Gcm::new_from_slice(&expand(secret, "key", &[], 16)).unwrap();
    let (vector, mut sequence) = (expand(secret, "iv", &[], 12), 0u128);
    move |content| {
        let nonce: [u8; 12] = std::array::from_fn(|at| vector[at] ^ sequence.to_be_bytes()[4 + at]);
        sequence += 1;
        let [high, low] = (content.len() as u16 + 16).to_be_bytes();
        let (header, mut body) = ([23, 3, 3, high, low], content.to_vec());
        let tag = cipher.encrypt_in_place_detached(&nonce.into(), &header, &mut body);
        [&header[..], &body, &tag.unwrap()].concat()
    }
}

/// Completes a handshake around `hello` and `flight`. Returns it, and the secret for what follows.
fn handshake(hello: &[u8], flight: &[u8], records: Cuts, forged: bool) -> (Vec<u8>, Vec<u8>) {
    let share = find(&CLIENT_HELLO, KEY_SHARE).unwrap() + KEY_SHARE.len() + 1;
    let stage = next_stage(&mac(&[], &[0; 32]), &CLIENT_HELLO[share..][..32]);
    let hash = |flight: &[u8]| Sha256::digest([&CLIENT_HELLO, hello, flight].concat());
    let secret = expand(&stage, "s hs traffic", &hash(&[]), 32);

    let covered = hash(if forged { &[] } else { flight });
    let signature: Signature = KEY.sign(
        &[
            &[b' '; 64][..],
            b"TLS 1.3, server CertificateVerify\0",
            &covered,
        ]
        .concat(),
    );
    let mut flight = [
        flight,
        &message(15, &[&[4, 3], &sized(2, signature.to_der().as_bytes())]),
    ]
    .concat();
    flight.extend(message(
        20,
        &[&mac(&expand(&secret, "finished", &[], 32), &hash(&flight))],
    ));

    let (mut wire, mut seal) = (
        [&[22, 3, 3], &sized(2, hello)[..]].concat(),
        sealer(&secret),
    );
    wire.extend(
        records
            .pieces(&flight)
            .flat_map(|piece| seal(&[piece, &[22]].concat())),
    );
    (
        wire,
        expand(
            &next_stage(&stage, &[0; 32]),
            "s ap traffic",
            &hash(&flight),
            32,
        ),
    )
}

fn hello() -> Vec<u8> {
    let extensions = [b"\0\x2b\0\x02\x03\x04\0\x33\0\x45", KEY_SHARE, &POINT].concat();
    message(
        2,
        &[&[3, 3], &[9; 32], b"\0\x13\x01\0", &sized(2, &extensions)],
    )
}

/// The extensions, and the least certificate that holds the pinned key.
fn flight() -> Vec<u8> {
    let sequence = |parts: &[&[u8]]| [&[0x30], &sized(1, &parts.concat())[..]].concat();
    let signed = sequence(&[
        b"\xa0\x03\x02\x01\x02\x02\x01\x01\x30\0\x30\0\x30\0\x30\0",
        &PINNED,
    ]);
    let entry = [
        sized(3, &sequence(&[&signed, b"\x30\0\x03\x01\0"])),
        vec![0, 0],
    ]
    .concat();
    [
        message(8, &[b"\0\x09\0\x10\0\x05\0\x03\x02h1"]),
        message(11, &[&[0], &sized(3, &entry)]),
    ]
    .concat()
}

fn check(mut input: Input<'_>) {
    let [reads, records, forged] = input.array();
    let (first, second, forged) = (input.until(NEXT), input.until(NEXT), forged == b'!');
    let (mut wire, secret) = handshake(first, second, Cuts::Seeded(records), forged);

    // What may be read, and whether all of it must be. `closed` is known after the first record that ends it.
    let (mut seal, mut data, mut plain, mut closed) = (sealer(&secret), Vec::new(), true, None);
    while !input.is_empty() {
        let (sealed, content) = (input.byte() != b'!', input.until(NEXT));
        wire.extend(if sealed {
            seal(content)
        } else {
            content.to_vec()
        });
        let len = content
            .iter()
            .rposition(|&byte| byte != 0)
            .map_or(0, |last| last + 1);
        match (sealed, &content[..len]) {
            _ if closed.is_some() || !sealed && content.is_empty() => {}
            (true, [bytes @ .., 23]) if content.len() < 3000 => data.extend(bytes),
            (true, [bytes @ .., 23]) => {
                data.extend(bytes);
                plain = false;
            }
            (true, [.., 22] | [_, 90, 21]) => plain = false,
            (_, content) => closed = Some(sealed && matches!(content, [_, 0, 21])),
        }
    }

    match client(&Cuts::Seeded(reads).script(&wire)) {
        None => assert!(
            forged || first != hello() || second != flight(),
            "a sound handshake fails"
        ),
        Some((read, ended)) => {
            assert!(
                !forged && find(second, &POINT).is_some(),
                "an impostor passes"
            );
            assert!(data.starts_with(&read) && (!ended || closed == Some(true) && read == data));
            assert!(!plain || (read, ended) == (data, closed == Some(true)));
        }
    }
}

fn seed(records: &[&[u8]]) -> Vec<u8> {
    let start = [&[7, 7, 0], &hello()[..]].concat();
    [&[&start[..], &flight()], records].concat().join(NEXT)
}

netloom_fuzz::target!(
    check,
    seeds: &[
        &seed(&[b" hello\x17", b" padded\x17\0\0", b" \x01\0\x15"]),
        &seed(&[b" \x04\0\0\x16", b" \x02ab\x16", b" data\x17", b"!\x15\x03\x03\0\x02\x01\0"]),
    ],
    words: &[NEXT, b"\x0d\0\0\x0b\0\0\x08\0\x0d\0\x04\0\x02\x04\x03", b"\x18\0\0\x01\0\x16", b"\0\x2c\0\x03\0\x01a", b"\0\x29\0\x02\0\0"],
);
