//! For each role and mode, every way to spoil one handshake message: each is refused, and no data passes.

use netloom_tests::pki::Kind;

use super::scene::*;

/// A message that is cut or missing may only leave the engine waiting, until the connection ends.
#[track_caller]
fn assert_refused(scene: &Scene, script: &[Cue], what: impl std::fmt::Debug) {
    let mut actor = scene.after(script);
    let outcome = Outcome::of(&mut actor);
    // Where the transcripts have parted, the peer cannot open the alert.
    let has_alerted = outcome.alert.is_some() || matches!(actor.records.last(), Some((0, _)));
    let Report { read, failure, .. } = &outcome.report;
    let is_refused = read.is_empty() && failure.is_some() && has_alerted;
    // Once the Finished has been taken, what follows it is all that can be refused.
    let is_late = script
        .iter()
        .rev()
        .skip(1)
        .any(|cue| cue.step == Step::Finished);
    assert!(
        is_refused && (is_late || outcome.said.is_empty() && outcome.report.negotiated.is_none()),
        "{:?}, {script:?}, {what:?}: {outcome:?}",
        scene.mode
    );
}

fn for_each_message(test: impl Fn(&Scene, Vec<Cue>, usize)) {
    for mode in Mode::ALL {
        let scene = Scene::new(mode);
        (0..mode.script().len()).for_each(|index| test(&scene, mode.script(), index));
        assert_eq!(scene.pool.stats().in_use, 0);
    }
}

#[test]
fn the_unspoiled_scripts_are_accepted() {
    for mode in Mode::ALL {
        let negotiated = Scene::new(mode).play(&mode.script()).accepted();
        let resumes = matches!(mode, Mode::ServerResuming | Mode::ServerResumingRetrying);
        assert_eq!(negotiated.is_resumed(), resumes, "{mode:?}");
    }
}

#[test]
fn a_message_that_is_lost() {
    for_each_message(|scene, mut script, index| {
        script[index].tamper(Vec::clear);
        // To a server, the second hello is then simply the first.
        if scene.mode.is_client() || script[index].step != Step::Retry || scene.key.is_some() {
            assert_refused(scene, &script, index);
        }
    });
}

#[test]
fn a_message_that_the_peer_leaves_out() {
    for_each_message(|scene, mut script, index| {
        // A handshake without one of these is another mode's.
        if !matches!(script.remove(index).step, Step::Retry | Step::Request) {
            assert_refused(scene, &script, index);
        }
    });
}

#[test]
fn a_whole_proof_that_the_peer_leaves_out() {
    for mode in [
        Mode::Client,
        Mode::ClientRetried,
        Mode::ClientWithCertificate,
        Mode::ServerAsking,
    ] {
        let mut script = mode.script();
        script.retain(|cue| !matches!(cue.step, Step::Certificate | Step::Verify));
        assert_eq!(Scene::new(mode).play(&script).refused().1, 10, "{mode:?}");
    }
}

#[test]
fn a_message_that_comes_twice() {
    for_each_message(|scene, mut script, index| {
        let mut again = script.clone();
        again.insert(index, script[index].clone());
        assert_refused(scene, &again, "said again");
        script[index].tamper(|bytes| bytes.extend(bytes.clone()));
        assert_refused(scene, &script, (index, "copied"));
    });
}

#[test]
fn a_message_in_any_other_place() {
    for_each_message(|scene, script, from| {
        for to in (0..script.len()).filter(|&to| to != from) {
            let mut moved = script.clone();
            let cue = moved.remove(from);
            moved.insert(to, cue);
            assert_refused(scene, &moved, (from, to));
        }
    });
}

#[test]
fn a_message_that_does_not_belong_to_the_mode() {
    for_each_message(|scene, script, index| {
        for step in [
            Step::Extensions,
            Step::Request,
            Step::Certificate,
            Step::Verify,
        ] {
            let mut more = script.clone();
            more.insert(index, step.into());
            let may_ask = scene.mode.is_client() && script[index].step == Step::Certificate;
            if !(step == Step::Request && may_ask) {
                assert_refused(scene, &more, index);
            }
        }
        // A ticket, the end of early data, a key update, a message's hash and an unknown one.
        for (kind, body) in [
            (4, &[0; 14][..]),
            (5, &[]),
            (24, &[0]),
            (254, &[0; 32]),
            (99, &[]),
        ] {
            let mut more = script.clone();
            more[index].edit(move |bytes| drop(bytes.splice(..0, message(kind, &[body]))));
            assert_eq!(
                scene.play(&more).refused().1,
                10,
                "{kind} before {:?}",
                script[index]
            );
        }
    });
}

#[test]
fn a_message_under_other_keys() {
    for_each_message(|scene, mut script, index| {
        let right = match script[index].step {
            Step::Retry | Step::Hello => Epoch::Clear,
            _ => Epoch::Handshake,
        };
        for epoch in [
            Epoch::Clear,
            Epoch::Handshake,
            Epoch::Application,
            Epoch::Reflected,
        ] {
            script[index].epoch = Some(epoch);
            if epoch != right {
                assert_refused(scene, &script, (index, epoch));
            }
        }
    });
}

#[test]
fn a_message_that_shares_its_record_across_a_change_of_keys() {
    for_each_message(|scene, mut script, index| {
        if matches!(
            script[index].step,
            Step::Retry | Step::Hello | Step::Finished
        ) {
            script[index].tamper(|bytes| bytes.push(24));
            assert_eq!(
                scene.play(&script).refused().1,
                10,
                "{:?} {index}",
                scene.mode
            );
        }
    });
}

#[test]
fn data_before_the_handshake_is_over() {
    for_each_message(|scene, script, index| {
        for epoch in [Epoch::Clear, Epoch::Handshake, Epoch::Application] {
            let mut actor = scene.after(&script[..index]);
            actor.record(epoch, DATA, b"early");
            script[index..].iter().for_each(|cue| actor.say(cue));
            let alert = Outcome::of(&mut actor).refused().1;
            assert!(
                matches!(alert, 10 | 20),
                "{:?} {index} {epoch:?}: {alert}",
                scene.mode
            );
        }
    });
}

/// Cuts the message at, and changes a bit of, each byte that `places` gives for its length.
fn spoil_bytes(scene: &Scene, script: &[Cue], index: usize, places: impl Fn(usize) -> Vec<usize>) {
    let (len, mut spoiled) = (std::rc::Rc::new(std::cell::Cell::new(0)), script.to_vec());
    let measured = len.clone();
    spoiled[index].tamper(move |bytes| measured.set(bytes.len()));
    scene.play(&spoiled).accepted();
    // The length of an ECDSA signature varies.
    let within = |at: usize, bytes: &[u8]| at.min(bytes.len() - 1);
    for at in places(len.get()) {
        spoiled[index].tamper(move |bytes| {
            let at = within(at, bytes);
            bytes[at] ^= 1 << (at % 8);
        });
        assert_refused(scene, &spoiled, (index, "changed", at));
        spoiled[index].tamper(move |bytes| bytes.truncate(within(at, bytes).max(1)));
        assert_refused(scene, &spoiled, (index, "cut", at));

        // The peer itself cuts it, and stands by that.
        let mut short = script.to_vec();
        short[index].edit(move |bytes| {
            bytes.truncate(within(at, bytes).max(4));
            mend_length(bytes);
        });
        assert_refused(scene, &short, (index, "shortened", at));
    }
}

#[test]
fn a_message_that_is_cut_or_has_a_bit_changed() {
    for_each_message(|scene, script, index| {
        spoil_bytes(scene, &script, index, |len| {
            let mut random = fastrand::Rng::with_seed(index as u64);
            vec![0, 3, 4, random.usize(..len), random.usize(..len), len - 1]
        });
    });
}

#[test]
#[ignore = "takes a minute"]
fn a_message_that_is_cut_or_has_a_bit_changed_at_every_byte() {
    for_each_message(|scene, script, index| {
        spoil_bytes(scene, &script, index, |len| (0..len).collect())
    });
}

#[test]
fn a_message_with_a_byte_too_many() {
    for_each_message(|scene, mut script, index| {
        script[index].edit(|bytes| {
            bytes.push(0);
            mend_length(bytes);
        });
        assert_eq!(
            scene.play(&script).refused().1,
            50,
            "{:?} {index}",
            scene.mode
        );
    });
}

#[test]
fn a_signature_that_the_peer_spoils_is_refused_for_each_kind_of_key() {
    for (mode, kind) in [Mode::Client, Mode::ServerAsking]
        .into_iter()
        .flat_map(|mode| Kind::ALL.map(|kind| (mode, kind)))
    {
        let scene = Scene::with_keys(mode, kind);
        scene.play(&mode.script()).accepted();
        let flip = |bytes: &mut Vec<u8>| *bytes.last_mut().unwrap() ^= 1;
        assert_eq!(
            scene.play_edited(Step::Verify, flip).refused().1,
            51,
            "{kind:?}"
        );
        assert_eq!(
            scene.play_edited(Step::Finished, flip).refused().1,
            51,
            "{kind:?}"
        );
        // The last byte of the certificate's own signature.
        let forge = |bytes: &mut Vec<u8>| *bytes.iter_mut().nth_back(2).unwrap() ^= 1;
        assert_eq!(
            scene.play_edited(Step::Certificate, forge).refused().1,
            48,
            "{kind:?}"
        );
    }
}

#[test]
fn it_does_not_matter_how_the_input_is_cut() {
    for mode in Mode::ALL {
        let scene = Scene::new(mode);
        for (step, record_len) in [
            (Some(1), 1 << 14),
            (Some(7), 50),
            (None, 1),
            (None, 2),
            (None, 3),
            (None, 5),
        ] {
            for held in [false, true] {
                let pipe = Pipe::default();
                pipe.step.set(step);
                let mut actor = scene.actor_on(&pipe);
                actor.record_len = record_len;
                for mut cue in mode.script() {
                    cue.held =
                        held && !matches!(cue.step, Step::Retry | Step::Hello | Step::Finished);
                    actor.say(&cue);
                }
                Outcome::of(&mut actor).accepted();
            }
        }
    }
}

#[test]
#[ignore = "takes a minute"]
fn a_flight_may_be_cut_into_records_at_every_byte() {
    for mode in [Mode::ClientWithCertificate, Mode::ServerAsking] {
        let scene = Scene::new(mode);
        for record_len in 1..600 {
            let mut actor = scene.actor();
            actor.record_len = record_len;
            for mut cue in mode.script() {
                cue.held = !matches!(cue.step, Step::Hello | Step::Finished);
                actor.say(&cue);
            }
            Outcome::of(&mut actor).accepted();
        }
    }
}
