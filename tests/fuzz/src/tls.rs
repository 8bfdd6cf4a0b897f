//! Has the fuzzer direct a peer of TLS that holds the keys.

use std::sync::LazyLock;

use netloom::tls::rustls::pem;
use ring::rand::SystemRandom;
use ring::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair};

use crate::Input;
use crate::tls13::{Actor, Cue, Epoch, Report, Step};

/// A certificate for `device.test`, with its private and its public key. Both sides use it.
pub const DEVICE: &[&[u8]] = &[include_bytes!("../../keys/device.pem")];
/// Ends the bytes of a direction.
pub const NEXT: &[u8] = b"<next>";
/// Extensions and messages.
pub const WORDS: &[&[u8]] = &[
    NEXT,
    b"\0\0\0\x06\0\x04\0\0\x01a",
    b"\0\x01\0\x01\x01",
    b"\0\x10\0\x05\0\x03\x02h1",
    b"\0\x1c\0\x02\0\x40",
    b"\0\x29\0\x02\0\0",
    b"\0\x2a\0\0",
    b"\0\x2c\0\x03\0\x01a",
    b"\x18\0\0\x01\x01",
    b"\x04\0\0\x0e\0\0\0\0\0\0\0\0\0\0\x01a\0\0",
];

static KEY: LazyLock<EcdsaKeyPair> = LazyLock::new(|| {
    let der = pem::private_key(DEVICE[0]).unwrap();
    EcdsaKeyPair::from_pkcs8(
        &ECDSA_P256_SHA256_ASN1_SIGNING,
        der.secret_der(),
        &SystemRandom::new(),
    )
    .unwrap()
});

/// Gives `actor` the certificate. An impostor's signatures are for something else.
pub fn equip(actor: &mut Actor<'_>, is_impostor: bool) {
    actor.chain = vec![pem::certificates(DEVICE[0]).unwrap()[0].to_vec()];
    actor.sign = Box::new(move |content| {
        let signature = KEY.sign(&SystemRandom::new(), &content[usize::from(is_impostor)..]);
        (0x0403, signature.unwrap().as_ref().to_vec())
    });
}

/// Follows directions to the end, and checks that only what was sealed as data has been read.
///
/// The letters `rheqcvf` each say a message, and the rest change the next one or send a record.
pub fn direct(actor: &mut Actor<'_>, mut input: Input<'_>) -> Report {
    use Step::*;
    const EPOCHS: [Epoch; 4] = [
        Epoch::Application,
        Epoch::Handshake,
        Epoch::Clear,
        Epoch::Reflected,
    ];
    let steps = [
        Retry,
        Hello,
        Extensions,
        Request,
        Certificate,
        Verify,
        Finished,
    ];
    let (mut cue, mut data, mut is_closed) = (Cue::from(Hello), Vec::new(), false);
    while !input.is_empty() {
        match input.byte() {
            letter if let Some(index) = b"rheqcvf".iter().position(|&it| it == letter) => {
                cue.step = steps[index];
                actor.say(&std::mem::replace(&mut cue, Hello.into()));
            }
            b'x' => {
                let (kind, body) = (
                    u16::from_be_bytes(input.array()),
                    input.until(NEXT).to_vec(),
                );
                cue.extensions(move |all| match all.iter().position(|it| it.0 == kind) {
                    Some(own) if body == b"none" => drop(all.remove(own)),
                    Some(own) => all[own].1 = body.clone(),
                    None => all.insert(0, (kind, body.clone())),
                });
            }
            letter @ (b's' | b't') => {
                let (at, len) = (
                    usize::from(u16::from_be_bytes(input.array())),
                    usize::from(input.byte()),
                );
                let new = input.until(NEXT).to_vec();
                let splice = move |bytes: &mut Vec<u8>| {
                    let at = at % bytes.len().max(1);
                    bytes.splice(at..bytes.len().min(at + len), new.clone());
                };
                if letter == b's' {
                    cue.edit(splice)
                } else {
                    cue.tamper(splice)
                }
            }
            b'j' => cue.held = true,
            b'k' => cue.epoch = Some(input.pick(&EPOCHS)),
            b'l' => actor.record_len = 1 + usize::from(input.byte()),
            b'u' => actor.update_keys(),
            b'w' => actor.send(input.until(NEXT)),
            _ => {
                let (epoch, kind, content) = (input.pick(&EPOCHS), input.byte(), input.until(NEXT));
                let whole = [content, &[kind]].concat();
                let len = whole
                    .iter()
                    .rposition(|&byte| byte != 0)
                    .map_or(0, |last| last + 1);
                match (epoch, &whole[..len]) {
                    (Epoch::Application, [bytes @ .., 23]) if !is_closed => data.extend(bytes),
                    (Epoch::Application, [_, 0, 21]) => is_closed = true,
                    _ => {}
                }
                actor.record(epoch, kind, content);
            }
        }
    }
    let report = actor.hang_up();
    assert!(data.starts_with(&report.read), "it reads what was not sent");
    assert!(
        report.failure.is_some() || is_closed && report.read == data,
        "a cut stream passes for whole"
    );
    assert!(
        report.negotiated.is_some() || actor.heard(23).is_empty(),
        "it writes too soon"
    );
    report
}

/// The directions for data, new keys, more data and the end.
pub const TALK: &[u8] =
    b".\0\x17hello<next>.\0\x16\x18\0\0\x01\x01<next>u.\0\0padded\x17\0<next>.\0\x15\x01\0";
