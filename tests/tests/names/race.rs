//! The Happy Eyeballs state machine, fed by hand.

use std::collections::HashSet;
use std::iter;
use std::net::SocketAddr;

use netloom::connect::{Action, Config, Error, Event, HappyEyeballs, RequestId};
use netloom::dns::{self, Family, Family::*};
use netloom::net::ErrorKind;
use netloom::time::Instant;

use crate::support::*;

struct Race(HappyEyeballs<1>, RequestId, Instant);

impl Race {
    fn named(ports: &[u16]) -> Self {
        let mut machine = HappyEyeballs::new(Config::new());
        let id = machine.connect(Instant::ZERO, ports).unwrap();
        let mut race = Self(machine, id, Instant::ZERO);
        assert_eq!(
            race.actions(),
            [Action::Resolve(Ipv6), Action::Resolve(Ipv4)]
        );
        race
    }

    fn actions(&mut self) -> Vec<Action> {
        iter::from_fn(|| Some(self.0.poll(self.2)?.1)).collect()
    }

    fn on(&mut self, event: Event<'_>) -> Vec<Action> {
        self.0.handle(self.2, self.1, event);
        self.actions()
    }

    fn answer(&mut self, family: Family, addresses: &[&str]) -> Vec<Action> {
        let addresses: Vec<_> = addresses.iter().map(|it| ip(it)).collect();
        self.on(Event::Resolved(family, Ok(&addresses)))
    }

    fn fail(&mut self, peer: &str, kind: ErrorKind) -> Vec<Action> {
        self.on(Event::Failed(at(peer), kind))
    }

    /// The next deadline, in milliseconds, and what is done then.
    fn wait(&mut self) -> (u64, Vec<Action>) {
        self.2 = self.0.deadline().unwrap();
        (self.2.as_millis(), self.actions())
    }
}

fn connect(peer: &str) -> Action {
    Action::Connect(at(peer))
}

fn cancel(peer: &str) -> Action {
    Action::Cancel(at(peer))
}

#[test]
fn families_alternate_and_the_losers_are_cancelled() {
    let mut race = Race::named(&[80]);
    assert_eq!(race.answer(Ipv4, &["1.0.0.1", "1.0.0.2"]), []);
    assert_eq!(race.answer(Ipv6, &["1::1", "1::2"]), [connect("[1::1]:80")]);
    assert_eq!(race.wait(), (250, vec![connect("1.0.0.1:80")]));
    assert_eq!(race.wait(), (500, vec![connect("[1::2]:80")]));
    assert_eq!(
        race.fail("[1::2]:80", ErrorKind::Refused),
        [connect("1.0.0.2:80")]
    );
    let done = Action::Done(Ok(at("1.0.0.1:80")));
    let won = race.on(Event::Connected(at("1.0.0.1:80")));
    assert_eq!(won, [cancel("[1::1]:80"), cancel("1.0.0.2:80"), done]);
    assert_eq!(race.0.deadline(), None);
}

#[test]
fn ipv4_waits_50_ms_and_a_late_answer_joins() {
    let mut race = Race::named(&[80]);
    race.answer(Ipv4, &["1.0.0.1", "1.0.0.2"]);
    assert_eq!(race.wait(), (50, vec![connect("1.0.0.1:80")]));
    assert_eq!(race.answer(Ipv6, &["1::1"]), []);
    assert_eq!(race.wait(), (300, vec![connect("[1::1]:80")]));

    let mut race = Race::named(&[80]);
    race.answer(Ipv4, &["1.0.0.1"]);
    assert_eq!(
        race.on(Event::Resolved(Ipv6, Err(dns::Error::NoRecord))),
        [connect("1.0.0.1:80")]
    );
}

#[test]
fn a_failure_says_what_each_attempt_met() {
    let mut race = Race::named(&[443, 80, 8080]);
    assert_eq!(
        race.answer(Ipv6, &["1::1", "1::2"]),
        [connect("[1::1]:443")]
    );
    for peer in [
        "[1::1]:443",
        "[1::2]:443",
        "[1::1]:80",
        "[1::2]:80",
        "[1::1]:8080",
    ] {
        assert_eq!(race.fail(peer, ErrorKind::Refused).len(), 1);
    }
    let (time, actions) = race.wait();
    let [_, Action::CancelResolve(Ipv4), Action::Done(Err(error))] = &actions[..] else {
        panic!("{actions:?}");
    };
    assert_eq!((time, error.kind()), (30_000, ErrorKind::Refused));
    assert_eq!(
        error.to_string().replace("connection refused", "no"),
        "cannot connect: [1::1]:443: no; [1::2]:443: no; [1::1]:80: no; [1::2]:80: no; \
         attempt 5: no; attempt 6: timed out; the other family: no name server answered"
    );
    assert!(size_of::<netloom::http::client::Error>() <= 96);
}

#[test]
fn a_name_without_addresses_gives_the_more_telling_error() {
    let mut race = Race::named(&[80]);
    race.on(Event::Resolved(Ipv4, Err(dns::Error::NoRecord)));
    let done = race.on(Event::Resolved(Ipv6, Err(dns::Error::ServerFailure)));
    assert_eq!(
        done,
        [Action::Done(Err(Error::Resolve(dns::Error::ServerFailure)))]
    );
}

#[test]
fn one_socket_goes_round_with_longer_turns() {
    let mut race = Race::named(&[80]);
    race.answer(Ipv6, &["1::1"]);
    race.answer(Ipv4, &["1.0.0.1"]);
    race.wait();
    assert_eq!(race.fail("1.0.0.1:80", ErrorKind::OutOfSockets), []);
    assert_eq!(
        race.wait(),
        (2000, vec![cancel("[1::1]:80"), connect("1.0.0.1:80")])
    );
    assert_eq!(
        race.wait(),
        (4000, vec![cancel("1.0.0.1:80"), connect("[1::1]:80")])
    );
    assert_eq!(
        race.wait(),
        (8000, vec![cancel("[1::1]:80"), connect("1.0.0.1:80")])
    );
}

#[test]
fn requests_are_separate_and_bounded() {
    let (mut machine, now) = (
        HappyEyeballs::<2>::new(Config::new().only(Ipv4)),
        Instant::ZERO,
    );
    let peer = at("1.0.0.1:80");
    for refused in [machine.connect(now, &[]), machine.connect(now, &[1; 7])] {
        assert_eq!(refused, Err(Error::Candidates));
    }
    for peers in [&[][..], &[peer; 13]] {
        assert_eq!(machine.connect_addrs(now, peers), Err(Error::Candidates));
    }
    let first = machine.connect_addrs(now, &[peer; 12]).unwrap();
    let second = machine.connect(now, &[80; 6]).unwrap();
    assert_eq!(machine.connect(now, &[80]), Err(Error::Full));
    assert_eq!(machine.poll(now), Some((first, Action::Connect(peer))));
    assert_eq!(machine.poll(now), Some((second, Action::Resolve(Ipv4))));

    machine.cancel(first);
    assert_eq!(machine.poll(now), Some((first, Action::Cancel(peer))));
    assert!(matches!(machine.poll(now), Some((id, Action::Done(Err(_)))) if id == first));
    let third = machine.connect_addrs(now, &[peer]).unwrap();
    assert_eq!(machine.poll(now), Some((third, Action::Connect(peer))));
    machine.handle(now, first, Event::Connected(peer));
    assert_eq!(machine.poll(now), None);
}

#[test]
fn any_order_of_events_ends_with_nothing_under_way() {
    let peers = [
        "[1::1]:80",
        "[1::2]:80",
        "[1::3]:80",
        "1.0.0.1:80",
        "1.0.0.2:80",
        "1.0.0.3:80",
    ]
    .map(at);
    for seed in 0..500 {
        let (mut rng, mut race) = (fastrand::Rng::with_seed(seed), Race::named(&[80]));
        let mut flying = HashSet::<SocketAddr>::new();
        while let Some(deadline) = race.0.deadline() {
            assert!(deadline > race.2 && flying.len() <= 4, "seed {seed}");
            let peer = peers[rng.usize(..6)];
            let actions = match rng.u8(..12) {
                0..3 => race.wait().1,
                3..6 => race.on(Event::Resolved(
                    Family::of(peer.ip()),
                    Ok(&peers.map(|it| it.ip())),
                )),
                roll => {
                    flying.remove(&peer);
                    race.on(match roll {
                        6 => Event::Connected(peer),
                        7 | 8 => Event::Failed(peer, ErrorKind::OutOfSockets),
                        _ => Event::Failed(peer, ErrorKind::Refused),
                    })
                }
            };
            for action in actions {
                match action {
                    Action::Connect(peer) => assert!(flying.insert(peer), "seed {seed}"),
                    Action::Cancel(peer) => assert!(flying.remove(&peer), "seed {seed}"),
                    _ => {}
                }
            }
        }
        assert!(flying.is_empty(), "seed {seed}");
    }
}

#[test]
fn six_addresses_of_a_family_are_tried_four_at_a_time_for_thirty_seconds() {
    let mut race = Race::named(&[80]);
    race.on(Event::Resolved(Ipv6, Err(dns::Error::NoRecord)));
    let found = Vec::from_iter((1..=7).map(|it| [1, 0, 0, it].into()));
    let mut actions = race.on(Event::Resolved(Ipv4, Ok(&found)));
    let (mut tried, mut flying, mut most) = (HashSet::new(), 0, 0);
    loop {
        for action in actions {
            match action {
                Action::Connect(peer) => (_, flying) = (tried.insert(peer), flying + 1),
                Action::Cancel(_) => flying -= 1,
                _ => return assert_eq!((tried.len(), most, race.2.as_millis()), (6, 4, 30_000)),
            }
            most = most.max(flying);
        }
        actions = race.wait().1;
    }
}
