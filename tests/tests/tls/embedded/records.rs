//! Records and what follows the handshake, in both roles.

use netloom::tls::Error;
use netloom_tests::script::pattern;

use super::scene::*;

const BOTH: [Mode; 2] = [Mode::ClientWithKey, Mode::Server];

/// What the engine makes of these records after a handshake: its error and its alert.
fn after_handshake(mode: Mode, records: &[(u8, &[u8])]) -> Option<(Error, Option<u8>)> {
    let scene = Scene::new(mode);
    let mut actor = scene.after(&mode.script());
    for (kind, content) in records {
        actor.record(Epoch::Application, *kind, content);
    }
    let outcome = Outcome::of(&mut actor);
    assert_eq!(
        outcome.report.failure.is_none(),
        outcome.report.read.ends_with(b"data")
    );
    Some((outcome.report.failure?, outcome.alert))
}

#[test]
fn a_record_out_of_place_is_answered_with_its_alert() {
    for mode in BOTH {
        for (records, alert) in [
            (&[(22, &[24, 0][..]), (DATA, b"x")][..], 10),
            (&[(0, b"")], 10),
            (&[(22, b"")], 10),
            (&[(21, b"")], 10),
            (&[(20, &[1])], 10),
            (&[(24, &[1, 0, 0])], 10),
            (&[(21, &[2, 40, 2, 40])], 50),
            (&[(21, &[2])], 50),
            // Renegotiation, and a request for a certificate.
            (&[(22, &[0, 0, 0, 0])], 10),
            (&[(22, &[1, 0, 0, 0])], 10),
            (&[(22, &[13, 0, 0, 0])], 10),
            (&[(22, &[24, 0, 0, 1, 2])], 47),
            (&[(22, &[24, 0, 0, 2, 0, 0])], 50),
            (&[(22, &[24, 0, 0, 1, 0, 24])], 10),
            // An update that the next record does not follow.
            (&[(22, &[24, 0, 0, 1, 0])], 20),
        ] {
            assert_eq!(
                after_handshake(mode, records),
                Some((Error::Protocol, Some(alert))),
                "{records:?}"
            );
        }
        for level in [1, 2] {
            assert_eq!(
                after_handshake(mode, &[(21, &[level, 80])]),
                Some((Error::Alert(80), None))
            );
        }
        assert_eq!(after_handshake(mode, &[(DATA, b""), (21, &[1, 90])]), None);
    }
}

#[test]
fn only_a_client_passes_over_tickets_however_they_are_cut() {
    let tickets = message(4, &[&[1; 20_000]]).repeat(2);
    let records: Vec<_> = [&tickets[..1], &tickets[1..3]]
        .into_iter()
        .chain(tickets[3..].chunks(9000))
        .map(|it| (22, it))
        .collect();
    assert_eq!(after_handshake(Mode::ClientWithKey, &records), None);
    assert_eq!(
        after_handshake(Mode::Server, &records),
        Some((Error::Protocol, Some(10)))
    );
}

#[test]
fn padding_counts_towards_the_size_of_a_record() {
    let padded = |len: usize| [&[b'x', DATA][..], &vec![0; len - 2]].concat();
    for mode in BOTH {
        assert_eq!(after_handshake(mode, &[(0, &padded(1 << 14))]), None);
        assert_eq!(
            after_handshake(mode, &[(0, &padded((1 << 14) + 1))]),
            Some((Error::Protocol, Some(22)))
        );
    }
}

#[test]
fn nothing_unprotected_is_believed_after_the_handshake() {
    for mode in BOTH {
        let scene = Scene::new(mode);
        for (kind, content) in [
            (20, &[1][..]),
            (21, &[1, 0]),
            (21, &[2, 40]),
            (22, &[24, 0, 0, 1, 0]),
        ] {
            let mut actor = scene.after(&mode.script());
            actor.record(Epoch::Clear, kind, content);
            let outcome = Outcome::of(&mut actor);
            assert_eq!(
                (outcome.report.failure, outcome.alert),
                (Some(Error::Protocol), Some(10))
            );
        }
    }
}

#[test]
fn a_handshake_takes_a_few_records_for_middleboxes_and_a_plain_alert() {
    for mode in BOTH {
        let (scene, script) = (Scene::new(mode), mode.script());
        let with = |count, kind, content: &[u8]| {
            let mut actor = scene.after(&script[..1]);
            (0..count).for_each(|_| actor.record(Epoch::Clear, kind, content));
            script[1..].iter().for_each(|cue| actor.say(cue));
            Outcome::of(&mut actor)
        };
        with(8, 20, &[1]).accepted();
        assert_eq!(with(9, 20, &[1]).refused().1, 10);
        assert_eq!(with(1, 20, &[2]).refused().1, 10);
        assert_eq!(with(1, 20, &[1, 1]).refused().1, 10);
        for code in [0, 48] {
            let outcome = with(1, 21, &[2, code]);
            assert_eq!(
                (outcome.report.failure, outcome.alert),
                (Some(Error::Alert(code)), None)
            );
        }
    }
    let scene = Scene::new(Mode::Server);
    let mut actor = scene.actor();
    actor.record(Epoch::Clear, 20, &[1]);
    assert_eq!(Outcome::of(&mut actor).refused().1, 10);
}

#[test]
fn requests_for_new_keys_get_one_answer_before_the_next_data() {
    for mode in BOTH {
        let scene = Scene::new(mode);
        for (asks, answers) in [(0, 0), (1, 1)] {
            let mut actor = scene.after(&mode.script());
            actor.records.clear();
            for _ in 0..100 {
                actor.record(Epoch::Application, 22, &[24, 0]);
                actor.record(Epoch::Application, 22, &[0, 1, asks]);
                actor.update_keys();
            }
            let mut expected = vec![(22, vec![24, 0, 0, 1, 0]); answers];
            expected.extend([(DATA, GREETING.into()), (21, vec![1, 0])]);
            assert_eq!(Outcome::of(&mut actor).report.read, b"data");
            assert_eq!(actor.records, expected);
        }
    }
}

#[test]
fn the_peers_limit_holds_for_the_handshake_too() {
    let largest = |actor: &Actor<'_>| actor.records[1..].iter().map(|it| it.1.len()).max();
    for (mode, step) in [
        (Mode::ClientWithCertificate, Step::Extensions),
        (Mode::Server, Step::Hello),
    ] {
        let scene = Scene::new(mode);
        let mut actor = scene.after(&mode.script_with(step, with_extension(28, &[0, 64])));
        assert_eq!(largest(&actor), Some(63));
        Outcome::of(&mut actor).accepted();
        scene.play_with(step, 28, &[0xff, 0xff]).accepted();
    }
    let scene = Scene::new(Mode::Server);
    let actor = scene.after(&scene.mode.script_with(Step::Hello, with_extension(1, &[1])));
    assert!(largest(&actor) <= Some(512) && actor.heard(22).len() > 700);
    assert_eq!(actor.extensions_of(8), [(1, vec![1])]);
    let both = |cue: &mut Cue| cue.extensions(|all| all.extend([(1, vec![1]), (28, vec![4, 0])]));
    assert_eq!(
        scene
            .after(&scene.mode.script_with(Step::Hello, both))
            .extensions_of(8),
        [(28, vec![0x40, 1])]
    );
}

#[test]
fn a_small_buffer_states_its_limit_and_holds_the_peer_to_it() {
    for (mode, step, ours) in [
        (Mode::Client, Step::Extensions, 1),
        (Mode::Server, Step::Hello, 8),
    ] {
        let mut scene = Scene::new(mode);
        scene.buffer_len = 4096;
        scene.restart();
        for (len, alert) in [(512, None), (513, Some(22))] {
            let mut actor = scene.after(&mode.script_with(step, with_extension(28, &[0x40, 1])));
            assert!(actor.extensions_of(ours).contains(&(28, vec![2, 1])));
            actor.record(Epoch::Application, DATA, &pattern(len));
            assert_eq!(Outcome::of(&mut actor).alert, alert);
        }
    }
    let mut scene = Scene::new(Mode::Client);
    scene.buffer_len = 4096;
    scene.play_with(Step::Extensions, 1, &[1]).accepted();
    assert_eq!(scene.play_with(Step::Extensions, 1, &[2]).refused().1, 47);
    let both = |cue: &mut Cue| cue.extensions(|all| all.extend([(1, vec![1]), (28, vec![4, 0])]));
    assert_eq!(
        scene
            .play(&scene.mode.script_with(Step::Extensions, both))
            .refused()
            .1,
        47
    );
}

#[test]
fn the_server_holds_a_block_only_within_a_record() {
    let scene = Scene::new(Mode::ServerAsking);
    let (in_use, mut actor) = (|| scene.pool.stats().in_use, scene.actor());
    assert_eq!(in_use(), 0);
    actor.say(&Step::Hello.into());
    assert_eq!(in_use(), 0);
    actor.say(&Step::Certificate.into());
    assert_eq!(in_use(), 1, "it keeps the certificate");
    actor.say(&Step::Verify.into());
    assert_eq!(in_use(), 0);
}
