//! A TLS client that has the keys and says anything: the server without an allocator takes no impostor, reads only what was sealed, and keeps no block.

#![cfg_attr(fuzzing, no_main)]

use netloom::chain::HeapPool;
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Identity, PrivateKey, ServerConfig};
use netloom_fuzz::tls::{DEVICE, TALK, WORDS, direct, equip};
use netloom_fuzz::tls13::{Actor, Pipe, Report, Role};
use netloom_fuzz::{Input, Script};

/// Each begins with its options.
const SOUND: [&[u8]; 5] = [
    b"\0hf",
    b"\x01rhjcjvf",
    b"\x05hf",
    b"\x1ax\0\x1c\0\x40<next>hcvf",
    b"\0x\0\x2a<next>h.\x02\x17early<next>f",
];

fn seeds() -> [Vec<u8>; 5] {
    SOUND.map(|start| [start, TALK].concat())
}

fn check(mut input: Input<'_>) {
    static KEY: std::sync::LazyLock<PrivateKey> =
        std::sync::LazyLock::new(|| PrivateKey::parse(DEVICE[0]).unwrap());
    let (is_sound, options) = (seeds().iter().any(|seed| seed == input.0), input.byte());
    let [requires, requests, resumes, is_small, trickles, is_impostor] =
        std::array::from_fn(|bit| options >> bit & 1 == 1);
    let config = ServerConfig::new(Identity::with_signer(DEVICE, &*KEY));
    let config = match (requires, requests) {
        (true, _) => config.require_client_certificate(DEVICE),
        (_, true) => config.request_client_certificate(DEVICE),
        _ => config,
    };
    let config = config
        .danger_ignore_dates()
        .allow_p384()
        .allow_rsa()
        .alpn(&[b"h1"]);
    let pool = HeapPool::new(if is_small { 4096 } else { BUFFER_LEN });
    let acceptor = Acceptor::new(config, &pool, Script::new(), |bytes: &mut [u8]| {
        bytes.fill(7)
    })
    .unwrap();
    let pipes = [(); 2].map(|()| Pipe::default());
    let connect = |index: usize, is_impostor| {
        let mut actor = Actor::new(
            Role::Client,
            &pipes[index],
            Report::of(Ok(acceptor.accept(&pipes[index]))),
        );
        equip(&mut actor, is_impostor);
        actor
    };

    let mut actor = connect(0, is_impostor);
    pipes[0].step.set(trickles.then_some(3));
    if resumes {
        let mut earlier = connect(1, false);
        direct(
            &mut earlier,
            Input(if requires || requests { b"hcvf" } else { b"hf" }),
        );
        let mut ticket = earlier.tickets.pop().unwrap();
        ticket.secret[0] ^= u8::from(is_impostor);
        actor.key = Some(ticket);
    }
    let report = direct(&mut actor, input);
    if let Some(negotiated) = &report.negotiated {
        let is_known = negotiated.peer_fingerprint().is_some();
        assert!(
            !is_impostor || !is_known && !negotiated.is_resumed(),
            "an impostor passes"
        );
        assert!(is_known || !requires, "a stranger passes");
    }
    assert!(!is_sound || report.failure.is_none(), "{report:?}");
    assert_eq!(pool.stats().in_use, 0);
}

netloom_fuzz::target!(check, seeds: &seeds().each_ref().map(Vec::as_slice), words: WORDS);
