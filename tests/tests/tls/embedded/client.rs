//! What the client offers, and the alert that each wrong answer gets.

use netloom::tls::Error;
use netloom::tls::embedded::{Challenge, Config, Identity, Signature, Signer};
use netloom_std::tls::rustls::SignatureScheme;
use netloom_tests::pki::{Authority, Kind};
use rcgen::date_time_ymd;

use super::scene::*;

fn offered(config: Config<'static>, kind: u16) -> Option<Vec<u8>> {
    let mut scene = Scene::new(Mode::Client);
    scene.client = config;
    let all = scene.actor().extensions_of(1);
    all.into_iter().find(|it| it.0 == kind).map(|it| it.1)
}

#[test]
fn it_offers_only_what_it_can_check() {
    let plain = Config::trusting(&[]);
    assert_eq!(offered(plain, 13).unwrap(), [0, 2, 4, 3]);
    assert_eq!(offered(plain.allow_p384(), 13).unwrap(), [0, 4, 4, 3, 5, 3]);
    let with_rsa = offered(plain.allow_rsa(), 13).unwrap();
    let has = |scheme: [u8; 2]| with_rsa[2..].as_chunks().0.contains(&scheme);
    assert!(has([8, 4]) && has([4, 1]) && has([5, 1]) && !has([5, 3]) && !has([2, 1]));
    assert_eq!(offered(plain, 10).unwrap(), [0, 2, 0, 0x17]);
    assert_eq!(
        offered(plain.allow_x25519(), 10).unwrap(),
        [0, 4, 0, 0x1d, 0, 0x17]
    );
    assert!(offered(Config::pre_shared_key(b"a", SHARED_KEY), 13).is_some());
    assert_eq!(offered(plain, 43).unwrap(), [2, 3, 4]);
    assert_eq!(offered(plain, 28).unwrap(), [0x40, 1]);
    assert_eq!(
        [1, 16, 41, 42, 45, 49].map(|kind| offered(plain, kind)),
        [const { None }; 6]
    );
}

#[test]
fn a_second_hello_differs_only_in_its_share_and_the_cookie() {
    let scene = Scene::new(Mode::ClientRetried);
    let mut actor = scene.actor();
    let first = actor.extensions_of(1);
    actor.say(&Step::Retry.into());
    let mut second = actor.extensions_of(1);
    assert_eq!(second.pop().unwrap(), (44, sized(2, b"cookie")));
    let changed = first.iter().zip(&second).filter(|(a, b)| a != b);
    assert_eq!(changed.map(|it| it.0.0).collect::<Vec<_>>(), [51]);
    assert_eq!(actor.messages[0][4..75], actor.messages[1][4..75]);
}

#[test]
fn a_retry_may_ask_for_a_large_cookie_alone() {
    let (scene, mut script) = (Scene::new(Mode::Client), Mode::ClientRetried.script());
    script[0].extensions(|all| *all = vec![(43, vec![3, 4]), (44, sized(2, &[5; 5000]))]);
    let mut actor = scene.after(&script);
    assert!(actor.extensions_of(1).contains(&(44, sized(2, &[5; 5000]))));
    Outcome::of(&mut actor).accepted();
}

#[test]
fn one_change_cipher_spec_comes_before_its_second_flight() {
    for (mode, kinds) in [
        (Mode::Client, &[22, 20, 22, 23][..]),
        (Mode::ClientRetried, &[22, 20, 22, 22, 23]),
    ] {
        let scene = Scene::new(mode);
        let actor = scene.after(&mode.script());
        assert_eq!(
            actor.records.iter().map(|it| it.0).collect::<Vec<_>>(),
            kinds
        );
    }
}

#[test]
fn a_hello_that_does_not_agree_with_the_offer_is_refused() {
    let scene = Scene::new(Mode::Client);
    assert_eq!(
        scene.play_without(Step::Hello, 43).refused(),
        (Error::Incompatible, 70)
    );
    assert_eq!(scene.play_without(Step::Hello, 51).refused().1, 109);
    let off_curve = [&[0, 0x17, 0, 65, 4][..], &[1; 64]].concat();
    let x25519 = [&[0, 0x1d, 0, 32][..], &[9; 32]].concat();
    for (kind, body, alert) in [
        (43, &[3, 3][..], 47),
        (43, &[3, 4, 0], 50),
        (51, &off_curve, 47),
        (51, &x25519, 47),
        (51, &[0, 0x17, 0, 1, 0], 47),
        (41, &[0, 0], 110),
        (0x1234, &[], 110),
        // In the wrong message.
        (28, &[4, 0], 47),
        (44, &[0, 1, 0], 47),
    ] {
        assert_eq!(
            scene.play_with(Step::Hello, kind, body).refused(),
            (Error::Protocol, alert),
            "{kind}"
        );
    }
    // The session id, the suite and the compression.
    for (at, value) in [(39, 0), (72, 2), (72, 3), (73, 1)] {
        let change =
            move |bytes: &mut Vec<u8>| bytes[at] = if at == 39 { !bytes[at] } else { value };
        assert_eq!(
            scene.play_edited(Step::Hello, change).refused().1,
            47,
            "{at}"
        );
    }
    let twice = scene.mode.script_with(Step::Hello, |cue| {
        cue.extensions(|all| all.push(all[0].clone()))
    });
    assert_eq!(scene.play(&twice).refused().1, 47);
}

#[test]
fn a_server_of_tls_1_2_is_told_so_even_if_its_record_goes_on() {
    let scene = Scene::new(Mode::Client);
    let mut actor = scene.actor();
    let hello = message(2, &[&[3, 3], &[9; 32], b"\0\xc0\x2b\0"]);
    actor.record(Epoch::Clear, 22, &[hello, message(11, &[&[0; 3]])].concat());
    assert_eq!(Outcome::of(&mut actor).refused(), (Error::Incompatible, 70));
}

#[test]
fn a_hello_with_the_mark_of_a_downgrade_is_an_attack() {
    let scene = Scene::new(Mode::Client);
    let mut actor = scene.actor();
    let hello = message(2, &[&[3, 3], &[9; 24], b"DOWNGRD\x01\0\xc0\x2b\0"]);
    actor.record(Epoch::Clear, 22, &hello);
    assert_eq!(Outcome::of(&mut actor).refused(), (Error::Protocol, 47));
}

#[test]
fn a_retry_must_change_something_that_was_offered_and_then_stand() {
    let mut scene = Scene::new(Mode::ClientRetried);
    for group in [0x1d, 0x18] {
        assert_eq!(
            scene.play_with(Step::Retry, 51, &[0, group]).refused().1,
            47
        );
    }
    assert_eq!(scene.play_with(Step::Retry, 44, &[0, 0]).refused().1, 50);
    let idle = scene.mode.script_with(Step::Retry, |cue| {
        cue.extensions(|all| all.retain(|it| it.0 == 43))
    });
    assert_eq!(scene.play(&idle).refused().1, 47);
    scene.client = scene.client.allow_chacha20();
    assert_eq!(
        scene
            .play_edited(Step::Retry, |bytes| bytes[72] = 3)
            .refused()
            .1,
        47
    );
}

#[test]
fn extensions_may_only_answer_what_was_offered() {
    let mut scene = Scene::new(Mode::Client);
    for (kind, body, alert) in [
        (16, &b"\0\x03\x02h2"[..], 110),
        (1, &[1], 110),
        (42, &[], 110),
        (0x1234, &[], 110),
        (0, &[0, 0], 50),
        (28, &[0, 63], 47),
        (51, &[0, 0x17], 47),
        (43, &[3, 4], 47),
    ] {
        assert_eq!(
            scene.play_with(Step::Extensions, kind, body).refused().1,
            alert,
            "{kind}"
        );
    }
    assert_eq!(scene.play_with(Step::Certificate, 5, &[]).refused().1, 110);

    scene.client = scene.client.alpn(&[b"h1", b"h3"]);
    let chosen = scene
        .play_with(Step::Extensions, 16, b"\0\x03\x02h3")
        .accepted();
    assert_eq!(chosen.alpn(), Some(&b"h3"[..]));
    assert_eq!(
        scene
            .play_with(Step::Extensions, 16, b"\0\x03\x02h2")
            .refused()
            .1,
        47
    );
    assert_eq!(
        scene
            .play_with(Step::Extensions, 16, b"\0\x06\x02h1\x02h3")
            .refused()
            .1,
        50
    );
}

#[test]
fn groups_and_algorithms_that_it_does_not_know_are_passed_over() {
    let scene = Scene::new(Mode::ClientWithCertificate);
    scene
        .play_with(Step::Extensions, 10, &long_list(3000, &[]))
        .accepted();
    let mut actor = scene.after(
        &scene
            .mode
            .script_with(Step::Request, with_extension(13, &long_list(3000, &[4, 3]))),
    );
    assert_eq!(
        actor.messages.iter().map(|it| it[0]).collect::<Vec<_>>(),
        [1, 11, 15, 20]
    );
    Outcome::of(&mut actor).accepted();
}

#[test]
fn a_request_may_name_more_authorities_than_the_buffer_holds() {
    let mut scene = Scene::new(Mode::ClientWithCertificate);
    let script = scene
        .mode
        .script_with(Step::Request, with_extension(47, &vec![0; 60_000]));
    scene.play(&script).accepted();
    scene.buffer_len = 4096;
    let mut actor = scene.actor();
    actor.record_len = 512;
    script.iter().for_each(|cue| actor.say(cue));
    Outcome::of(&mut actor).accepted();
}

#[test]
fn a_long_request_in_the_certificates_record_leaves_room_to_decode_a_root() {
    let mut scene = Scene::new(Mode::ClientWithCertificate);
    let root = leak(scene.root.identity().chain_pem());
    scene.client = Config::trusting(leak([root.as_bytes()]));
    for len in (15_000..16_400).step_by(100) {
        let mut script = (scene.mode).script_with(Step::Request, with_extension(47, &vec![0; len]));
        script[1..5].iter_mut().for_each(|cue| cue.held = true);
        scene.play(&script).accepted();
    }
}

#[test]
fn a_request_that_it_cannot_meet_gets_an_empty_chain() {
    let script = Mode::ClientWithCertificate.script();
    let only_rsa =
        Mode::ClientWithCertificate.script_with(Step::Request, with_extension(13, &[0, 2, 8, 4]));
    for (mode, script) in [
        (Mode::Client, script),
        (Mode::ClientWithCertificate, only_rsa),
    ] {
        let scene = Scene::new(mode);
        let mut actor = scene.after(&script);
        assert_eq!(
            (&actor.messages[1][..], actor.messages[2][0]),
            (&[11, 0, 0, 4, 0, 0, 0, 0][..], 20)
        );
        Outcome::of(&mut actor).accepted();
    }
}

#[test]
fn a_malformed_request_is_refused() {
    let scene = Scene::new(Mode::ClientWithCertificate);
    assert_eq!(scene.play_without(Step::Request, 13).refused().1, 109);
    assert_eq!(
        scene
            .play_with(Step::Request, 13, &[0, 3, 4, 3, 0])
            .refused()
            .1,
        50
    );
    assert_eq!(scene.play_with(Step::Request, 43, &[3, 4]).refused().1, 47);
    let with_context = |bytes: &mut Vec<u8>| {
        bytes.splice(4..5, [1, 7]);
        mend_length(bytes);
    };
    assert_eq!(
        scene.play_edited(Step::Request, with_context).refused().1,
        47
    );
    assert_eq!(
        scene
            .play_edited(Step::Certificate, with_context)
            .refused()
            .1,
        47
    );
}

#[test]
fn each_fault_of_a_certificate_has_its_alert() {
    let mut scene = Scene::new(Mode::Client);
    let empty = |bytes: &mut Vec<u8>| *bytes = message(11, &[&[0; 4]]);
    assert_eq!(
        scene.play_edited(Step::Certificate, empty).refused(),
        (Error::NoCertificate, 50)
    );
    let expired = scene
        .root
        .issue_with(&[NAME], |it| it.not_after = date_time_ymd(2002, 1, 1));
    for (peer, expected) in [
        (expired, (Error::Expired, 45)),
        (scene.root.issue(&["other.test"]), (Error::WrongName, 42)),
        (
            Authority::p256_root().issue(&[NAME]),
            (Error::UnknownIssuer, 48),
        ),
    ] {
        scene.peer = peer;
        assert_eq!(scene.play(&scene.mode.script()).refused(), expected);
    }
}

#[test]
fn a_handshake_is_signed_only_by_a_scheme_that_fits() {
    let scene = Scene::with_keys(Mode::Client, Kind::Rsa);
    for (scheme, works) in [
        (0x0804, true),
        (0x0805, true),
        (0x0401, false),
        (0x0501, false),
    ] {
        let (mut actor, peer) = (scene.actor(), &scene.peer);
        actor.sign = Box::new(move |content| sign(peer, &[SignatureScheme::from(scheme)], content));
        scene.mode.script().iter().for_each(|cue| actor.say(cue));
        match (Outcome::of(&mut actor), works) {
            (outcome, true) => drop(outcome.accepted()),
            (outcome, false) => assert_eq!(outcome.refused().1, 47),
        }
    }
    // Another key's, and one that was not offered.
    for scheme in [[4, 3], [8, 7]] {
        let relabel = move |bytes: &mut Vec<u8>| bytes[4..6].copy_from_slice(&scheme);
        assert_eq!(scene.play_edited(Step::Verify, relabel).refused().1, 47);
    }
}

#[test]
fn a_shared_key_is_not_given_up_for_a_certificate_or_its_exchange() {
    let mut scene = Scene::new(Mode::ClientWithKey);
    assert_eq!(scene.play_with(Step::Hello, 41, &[0, 1]).refused().1, 47);
    assert_eq!(scene.play_without(Step::Hello, 51).refused().1, 47);
    scene.key.as_mut().unwrap().secret[0] ^= 1;
    assert!(scene.play(&scene.mode.script()).report.negotiated.is_none());
    scene.key = None;
    assert_eq!(
        scene.play(&Mode::Client.script()).report.failure,
        Some(Error::UnknownKey)
    );

    for config in [
        Config::pre_shared_key(b"", SHARED_KEY),
        Config::pre_shared_key(b"a", b"fifteen bytes.."),
    ] {
        scene.client = config;
        assert!(matches!(
            scene.actor().hang_up().failure,
            Some(Error::InvalidConfig(_))
        ));
    }
}

#[test]
fn a_signer_that_fails_ends_the_handshake_with_its_error() {
    struct Broken;
    impl Signer for Broken {
        fn sign(&self, _: &Challenge) -> Result<Signature, Error> {
            Err(Error::CannotSign)
        }
    }
    let mut scene = Scene::new(Mode::ClientWithCertificate);
    let identity = Identity::with_signer(anchors(&scene.root), &Broken);
    scene.client = scene.client.identity(identity);
    assert_eq!(
        scene.play(&scene.mode.script()).refused(),
        (Error::CannotSign, 80)
    );

    let mut scene = Scene::new(Mode::Server);
    scene.server = netloom::tls::embedded::ServerConfig::new(identity);
    scene.restart();
    assert_eq!(
        scene.play(&scene.mode.script()).refused(),
        (Error::CannotSign, 80)
    );
}
