//! A TLS server that has the keys and says anything: the client without an allocator takes no impostor, and reads only what was sealed.

#![cfg_attr(fuzzing, no_main)]

use netloom::tls::embedded::{self, BUFFER_LEN, Config, Identity, PrivateKey};
use netloom::uri::Host;
use netloom_fuzz::tls::{DEVICE, TALK, WORDS, direct, equip};
use netloom_fuzz::tls13::{Actor, Key, Pipe, Report, Role};
use netloom_fuzz::{Input, Script};

const SHARED: &[u8] = &[5; 16];
/// Each begins with its options.
const SOUND: [&[u8]; 4] = [
    b"\0hecvf",
    b"\x0drhjejqjcjvf",
    b"\x02hef",
    b"\x31hex\0\x2f\0\0<next>qcvf",
];

fn seeds() -> [Vec<u8>; 4] {
    SOUND.map(|start| [start, TALK].concat())
}

fn check(mut input: Input<'_>) {
    static KEY: std::sync::LazyLock<PrivateKey> =
        std::sync::LazyLock::new(|| PrivateKey::parse(DEVICE[0]).unwrap());
    let (is_sound, options) = (seeds().iter().any(|seed| seed == input.0), input.byte());
    let [
        is_pinned,
        has_key,
        retries,
        has_identity,
        is_small,
        trickles,
        is_impostor,
    ] = std::array::from_fn(|bit| options >> bit & 1 == 1);
    let mut config = match (has_key, is_pinned) {
        (true, _) => Config::pre_shared_key(b"unit", SHARED),
        (_, true) => Config::pinning(DEVICE),
        _ => Config::trusting(DEVICE).danger_ignore_dates(),
    };
    config = config.allow_p384().allow_rsa().alpn(&[b"h1"]);
    if retries {
        config = config.allow_x25519();
    }
    if has_identity {
        config = config.identity(Identity::with_signer(DEVICE, &*KEY));
    }

    let (pipe, clock, host) = (
        Pipe::default(),
        Script::new(),
        Host::parse("device.test").unwrap(),
    );
    pipe.step.set(trickles.then_some(3));
    let buffer = vec![0; if is_small { 4096 } else { BUFFER_LEN }];
    let connect = embedded::connect(
        &pipe,
        &config,
        host,
        buffer,
        &clock,
        |bytes: &mut [u8]| bytes.fill(7),
    );
    let mut actor = Actor::new(Role::Server, &pipe, async {
        Report::of(connect.await).await
    });
    equip(&mut actor, is_impostor);
    actor.key = has_key.then(|| Key {
        secret: SHARED[usize::from(is_impostor)..].into(),
        ..Key::default()
    });

    let report = direct(&mut actor, input);
    assert!(
        !is_impostor || report.negotiated.is_none(),
        "an impostor passes"
    );
    assert!(!is_sound || report.failure.is_none(), "{report:?}");
}

netloom_fuzz::target!(check, seeds: &seeds().each_ref().map(Vec::as_slice), words: WORDS);
