//! What the server chooses, the alert that each wrong hello gets, and its tickets.

use netloom::tls::Error;
use netloom_tests::pki::{Authority, Kind};
use netloom_tests::script::secs;
use rcgen::{ExtendedKeyUsagePurpose, date_time_ymd};
use ring::digest;

use super::scene::*;

fn name(text: &[u8]) -> Vec<u8> {
    sized(2, &[&[0], &sized(2, text)[..]].concat())
}

fn kinds(actor: &Actor<'_>) -> Vec<u8> {
    actor.messages.iter().map(|it| it[0]).collect()
}

#[test]
fn each_wrong_hello_has_its_alert() {
    let scene = Scene::new(Mode::Server);
    for (kind, alert) in [(43, 70), (10, 109), (51, 109), (13, 109)] {
        assert_eq!(
            scene.play_without(Step::Hello, kind).refused().1,
            alert,
            "{kind}"
        );
    }
    let off_curve = sized(2, &[&[0, 0x17, 0, 65, 4][..], &[1; 64]].concat());
    for (kind, body, alert) in [
        (43, &[4, 3, 3, 3, 2][..], 70),
        (43, &[3, 3, 4, 3], 50),
        (13, &[0, 2, 8, 4], 40),
        (13, &[0, 0], 50),
        (10, &[0, 2, 0, 0x18], 47),
        (51, &off_curve, 47),
        (51, &[0, 4, 0, 0x17, 0, 0], 50),
        (28, &[0, 63], 47),
        (1, &[5], 47),
        (0, &name(b"<script>"), 47),
        (0, &name(b"a\0b"), 47),
        (0, &name(b""), 50),
        (16, &[0, 1, 0], 50),
        (45, &[0], 50),
    ] {
        assert_eq!(
            scene.play_with(Step::Hello, kind, body).refused().1,
            alert,
            "{kind} {body:?}"
        );
    }
    // SSL 3.0, AES-256 alone, and compression.
    for (at, value, alert) in [(5, 0, 70), (74, 2, 40), (76, 1, 47)] {
        assert_eq!(
            scene
                .play_edited(Step::Hello, move |bytes| bytes[at] = value)
                .refused()
                .1,
            alert,
            "{at}"
        );
    }
    let twice = scene.mode.script_with(Step::Hello, |cue| {
        cue.extensions(|all| all.push(all[0].clone()))
    });
    assert_eq!(scene.play(&twice).refused().1, 47);
    let no_group = Scene::new(Mode::ServerRetrying).play_with(Step::Retry, 10, &[0, 2, 0, 0x18]);
    assert_eq!(no_group.refused(), (Error::Incompatible, 40));
}

#[test]
fn what_is_not_tls_is_named() {
    let scene = Scene::new(Mode::Server);
    for start in [&b"GET / HTTP/1.1\r\n"[..], b"\x80\x2e\x01\0\x02", b"\0"] {
        let mut actor = scene.actor();
        actor.send(start);
        assert_eq!(Outcome::of(&mut actor).refused(), (Error::NotTls, 10));
    }
}

#[test]
fn a_browsers_hello_over_several_records_is_taken() {
    let mut scene = Scene::new(Mode::Server);
    scene.server = scene.server.alpn(&[b"http/1.1"]);
    scene.restart();
    let script = scene.mode.script_with(Step::Hello, |cue| {
        cue.extensions(|all| {
            // GREASE, and X25519MLKEM768.
            let more = [
                &[0x0a, 0x0a, 0, 1, 0, 0x11, 0xec][..],
                &sized(2, &[7; 1216]),
            ]
            .concat();
            all[3].1 = sized(2, &[&more, &all[3].1[2..]].concat());
            all[1].1 = sized(2, &[0x0a, 0x0a, 0x11, 0xec, 0, 0x1d, 0, 0x17]);
            all[0].1 = sized(1, &[0x0a, 0x0a, 3, 4, 3, 3]);
            all.extend([
                (0, name(b"Device.test.")),
                (16, b"\0\x0c\x02h2\x08http/1.1".into()),
            ]);
            all.extend([(0xfe0d, vec![1; 250]), (21, vec![0; 100]), (0x1a1a, vec![])]);
        });
    });
    let mut actor = scene.actor();
    actor.record_len = 700;
    script.iter().for_each(|cue| actor.say(cue));
    let negotiated = Outcome::of(&mut actor).accepted();
    assert_eq!(
        (negotiated.alpn(), negotiated.server_name()),
        (Some(&b"http/1.1"[..]), Some("Device.test"))
    );
    assert_eq!(
        scene.play_with(Step::Hello, 16, b"\0\x03\x02h2").refused(),
        (Error::Incompatible, 120)
    );
}

#[test]
fn lists_may_be_as_long_as_the_buffer() {
    let scene = Scene::new(Mode::Server);
    scene
        .play_with(Step::Hello, 10, &long_list(8000, &[0, 0x17]))
        .accepted();
    scene
        .play_with(Step::Hello, 13, &long_list(8000, &[4, 3]))
        .accepted();
    let many = |cue: &mut Cue| {
        cue.extensions(|all| all.extend((0..4000).map(|index| (1000 + index, vec![]))))
    };
    scene
        .play(&scene.mode.script_with(Step::Hello, many))
        .accepted();
    let suites = |bytes: &mut Vec<u8>| {
        bytes.splice(71..75, long_list(8000, &[0x13, 1]));
        mend_length(bytes);
    };
    scene.play_edited(Step::Hello, suites).accepted();
    assert_eq!(
        scene.play_with(Step::Hello, 21, &[0; 16_640]).refused(),
        (Error::TooLarge, 80)
    );
}

#[test]
fn a_second_hello_must_do_as_it_was_asked() {
    let mut scene = Scene::new(Mode::ServerRetrying);
    scene.server = scene.server.allow_chacha20();
    scene.restart();
    assert_eq!(scene.play_with(Step::Hello, 51, &[0, 0]).refused().1, 47);
    assert_eq!(scene.play_with(Step::Hello, 42, &[]).refused().1, 47);
    assert_eq!(
        scene
            .play_edited(Step::Hello, |bytes| bytes[74] = 3)
            .refused()
            .1,
        47
    );
}

#[test]
fn one_change_cipher_spec_follows_its_first_hello_if_the_client_has_a_session_id() {
    for mode in [Mode::Server, Mode::ServerRetrying] {
        let scene = Scene::new(mode);
        let actor = scene.after(&mode.script());
        assert_eq!((actor.records[1].0, actor.heard(20)), (20, vec![1]));
    }
    let scene = Scene::new(Mode::Server);
    let without_id = |bytes: &mut Vec<u8>| {
        bytes.splice(38..71, [0]);
        mend_length(bytes);
    };
    let mut actor = scene.after(
        &scene
            .mode
            .script_with(Step::Hello, |cue| cue.edit(without_id)),
    );
    assert_eq!(actor.heard(20), []);
    Outcome::of(&mut actor).accepted();
}

#[test]
fn early_data_is_passed_over_up_to_a_limit() {
    for mode in [Mode::Server, Mode::ServerRetrying] {
        let (scene, mut script) = (Scene::new(mode), mode.script());
        with_extension(42, &[])(&mut script[0]);
        for (len, works) in [(20 * 1024, true), (20 * 1024 + 1, false)] {
            let mut actor = scene.after(&script[..1]);
            actor.record(Epoch::Clear, DATA, &[1; 10_000]);
            actor.record(Epoch::Clear, DATA, &vec![2; len - 10_010]);
            script[1..].iter().for_each(|cue| actor.say(cue));
            let report = Outcome::of(&mut actor).report;
            assert_eq!(
                (report.failure.is_none(), report.read == b"data"),
                (works, works),
                "{mode:?}"
            );
        }
        let mut actor = scene.after(&script);
        actor.record(Epoch::Clear, DATA, &[1; 100]);
        assert_eq!(Outcome::of(&mut actor).alert, Some(20));
    }
}

#[test]
fn the_name_chooses_the_identity() {
    let (mut scene, other) = (
        Scene::new(Mode::Server),
        Authority::p256_root().issue(&["other.test"]),
    );
    scene.server = scene
        .server
        .named_identities(leak([("other.test", embedded_identity(&other))]));
    scene.restart();
    for (asked, is_other) in [(&b"OTHER.test"[..], true), (b"third.test", false)] {
        let actor = scene.after(
            &scene
                .mode
                .script_with(Step::Hello, with_extension(0, &name(asked))),
        );
        assert_eq!(actor.messages[2][11..].starts_with(other.der()), is_other);
    }
}

#[test]
fn a_clients_certificate_is_judged_as_a_servers_is() {
    for kind in Kind::ALL {
        let mut scene = Scene::with_keys(Mode::ServerAsking, kind);
        let fingerprint = digest::digest(&digest::SHA256, scene.peer.der());
        let negotiated = scene.play(&scene.mode.script()).accepted();
        assert_eq!(negotiated.peer_fingerprint().unwrap(), fingerprint.as_ref());

        let root = &scene.root;
        let for_servers = |it: &mut rcgen::CertificateParams| {
            it.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth]
        };
        for (peer, expected) in [
            (
                root.issue_with(&[], |it| it.not_after = date_time_ymd(2002, 1, 1)),
                (Error::Expired, 45),
            ),
            (
                root.issue_with(&[], for_servers),
                (Error::BadCertificate, 42),
            ),
            (root.sign(&[], |_| {}).issue(&[]), (Error::NotCa, 42)),
            (
                Authority::root_of(kind).issue(&[]),
                (Error::UnknownIssuer, 48),
            ),
        ] {
            scene.peer = peer;
            assert_eq!(
                scene.play(&scene.mode.script()).refused(),
                expected,
                "{kind:?}"
            );
        }
    }
}

#[test]
fn a_client_may_go_without_a_certificate_only_if_it_is_optional() {
    let mut scene = Scene::new(Mode::ServerAsking);
    let mut script = scene.mode.script_with(Step::Certificate, |cue| {
        cue.edit(|bytes| *bytes = message(11, &[&[0; 4]]))
    });
    let verify = script.remove(2);
    assert_eq!(scene.play(&script).refused(), (Error::NoCertificate, 116));

    scene.server = scene
        .server
        .request_client_certificate(anchors(&scene.root));
    scene.restart();
    assert_eq!(scene.play(&script).accepted().peer_fingerprint(), None);
    script.insert(2, verify);
    assert_eq!(scene.play(&script).refused().1, 10);
    scene.peer = Authority::p256_root().issue(&[]);
    assert_eq!(scene.play(&scene.mode.script()).refused().1, 48);
}

#[test]
fn a_ticket_keeps_the_clients_identity_and_spares_both_certificates() {
    let mut scene = Scene::new(Mode::ServerAsking);
    let mut actor = scene.after(&scene.mode.script());
    let first = Outcome::of(&mut actor).accepted();
    let [a, b] = &actor.tickets.clone()[..] else {
        panic!("{:?}", actor.tickets)
    };
    assert!(a.identity != b.identity && a.secret != b.secret);
    drop(actor);

    scene.key = Some(a.clone());
    let mut actor = scene.after(&Mode::ServerResuming.script());
    assert_eq!(kinds(&actor), [2, 8, 20, 4, 4]);
    let second = Outcome::of(&mut actor).accepted();
    assert!(second.is_resumed() && second.peer_fingerprint().is_some());
    assert_eq!(second.peer_fingerprint(), first.peer_fingerprint());
}

#[test]
fn resuming_does_not_lengthen_a_sessions_life() {
    let mut scene = Scene::new(Mode::ServerResuming);
    assert_eq!(scene.key.as_ref().unwrap().lifetime, 86_400);
    scene.uptime.0.set(secs(86_399));
    let renewed = scene.after(&scene.mode.script()).tickets.pop().unwrap();
    assert_eq!(renewed.lifetime, 1);
    scene.key = Some(renewed);
    assert!(scene.play(&scene.mode.script()).accepted().is_resumed());
    scene.uptime.0.set(secs(86_400));
    assert!(!scene.play(&scene.mode.script()).accepted().is_resumed());
}

#[test]
fn a_ticket_that_is_not_this_servers_leads_to_a_full_handshake() {
    let mut scene = Scene::new(Mode::ServerResuming);
    let ticket = scene.key.clone().unwrap();
    for at in 0..ticket.identity.len() {
        scene.key = Some(ticket.clone());
        let identity = &mut scene.key.as_mut().unwrap().identity;
        match at % 8 {
            0 => identity[at] ^= 1,
            1 => identity.truncate(at),
            2 => identity.resize(at * 100, 0),
            _ => continue,
        }
        assert!(!scene.play(&scene.mode.script()).accepted().is_resumed());
    }
    scene.key = Some(ticket);
    scene.restart();
    assert!(!scene.play(&scene.mode.script()).accepted().is_resumed());
}

#[test]
fn four_tickets_of_a_hello_are_tried() {
    let scene = Scene::new(Mode::ServerResuming);
    for (others, resumes) in [(3, true), (4, false)] {
        let ticket = sized(2, &scene.key.as_ref().unwrap().identity);
        let identities = [b"\0\x01x\0\0\0\0".repeat(others), ticket, vec![0; 4]].concat();
        let binders = sized(1, &[1; 32]).repeat(others + 1);
        let outcome = scene.play_with(
            Step::Hello,
            41,
            &[sized(2, &identities), sized(2, &binders)].concat(),
        );
        // The binder is wrong, which shows whether it was looked at.
        assert_eq!(outcome.alert, resumes.then_some(51));
    }
}

#[test]
fn a_ticket_is_offered_properly_and_with_its_key() {
    let mut scene = Scene::new(Mode::ServerResuming);
    assert_eq!(scene.play_without(Step::Hello, 45).refused().1, 109);
    let not_last = scene.mode.script_with(Step::Hello, |cue| {
        cue.extensions(|all| all.push((21, vec![])))
    });
    assert_eq!(scene.play(&not_last).refused().1, 47);
    let uneven = [
        sized(2, &b"\0\x01x\0\0\0\0".repeat(2)),
        sized(2, &sized(1, &[1; 32])),
    ]
    .concat();
    assert_eq!(scene.play_with(Step::Hello, 41, &uneven).refused().1, 47);

    // Without a key exchange there is no resumption, and no ticket.
    let mut actor = scene.after(
        &scene
            .mode
            .script_with(Step::Hello, with_extension(45, &[1, 0])),
    );
    assert_eq!(kinds(&actor), [2, 8, 11, 15, 20]);
    Outcome::of(&mut actor).accepted();
    drop(actor);

    scene.key.as_mut().unwrap().secret[0] ^= 1;
    assert_eq!(scene.play(&scene.mode.script()).refused().1, 51);
}

#[test]
fn the_lifetime_is_at_most_a_week_and_zero_means_no_tickets() {
    let mut scene = Scene::new(Mode::Server);
    for (set, stated) in [(0, None), (60, Some(60)), (u64::MAX, Some(604_800))] {
        scene.server = scene.server.ticket_lifetime(secs(set));
        scene.restart();
        assert_eq!(
            scene
                .after(&scene.mode.script())
                .tickets
                .pop()
                .map(|it| it.lifetime),
            stated
        );
    }
}

#[test]
fn a_clients_chain_may_have_three_intermediates() {
    let mut scene = Scene::new(Mode::ServerAsking);
    let third = scene.root.intermediate().intermediate().intermediate();
    scene.peer = third.issue(&[]);
    scene.play(&scene.mode.script()).accepted();
    scene.peer = third.intermediate().issue(&[]);
    assert_eq!(
        scene.play(&scene.mode.script()).refused(),
        (Error::UnknownIssuer, 48)
    );
}
