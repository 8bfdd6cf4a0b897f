//! Events in any order into Happy Eyeballs: every race ends in time, with nothing left under way.

#![cfg_attr(fuzzing, no_main)]

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use netloom::connect::{Action, Config, Event, HappyEyeballs, RequestId};
use netloom::dns::{self, Family};
use netloom::net::ErrorKind;
use netloom::time::Instant;
use netloom_fuzz::{Input, ms, secs};

/// What a caller that does as it is told has under way for a request.
#[derive(Debug, Default)]
struct Work {
    expires: Option<Instant>,
    lookups: Vec<Family>,
    attempts: Vec<SocketAddr>,
    winner: Option<SocketAddr>,
}

fn remove<T: PartialEq>(list: &mut Vec<T>, item: T) -> bool {
    let index = list.iter().position(|it| *it == item);
    index.map(|index| list.remove(index)).is_some()
}

fn address(byte: u8) -> IpAddr {
    match byte & 1 {
        0 => [192, 0, 2, byte & 30].into(),
        _ => [0x2001, 0xdb8, 0, 0, 0, 0, 0, (byte & 30).into()].into(),
    }
}

struct Caller {
    machine: HappyEyeballs<3>,
    requests: BTreeMap<RequestId, Work>,
    now: Instant,
}

impl Caller {
    fn obey(&mut self) {
        let mut actions = 0;
        while let Some((id, action)) = self.machine.poll(self.now) {
            actions += 1;
            assert!(actions < 500, "it spins");
            let work = self.requests.get_mut(&id).unwrap();
            match action {
                Action::Resolve(family) => work.lookups.push(family),
                Action::CancelResolve(family) => assert!(remove(&mut work.lookups, family)),
                Action::Connect(peer) => {
                    assert!(work.winner.is_none() && !work.attempts.contains(&peer));
                    work.attempts.push(peer);
                }
                Action::Cancel(peer) => assert!(remove(&mut work.attempts, peer)),
                Action::Done(outcome) => {
                    assert!(
                        work.lookups.is_empty() && work.attempts.is_empty(),
                        "{work:?}"
                    );
                    assert_eq!(outcome.ok(), work.winner);
                    self.requests.remove(&id);
                }
            }
        }
        assert!(self.requests.values().all(|work| work.winner.is_none()));
        let first_to_expire = self.requests.values().filter_map(|work| work.expires).min();
        let deadline = self.machine.deadline();
        assert_eq!(deadline.is_some(), first_to_expire.is_some());
        assert!(deadline <= first_to_expire && deadline.is_none_or(|it| it > self.now));
    }

    fn step(&mut self, input: &mut Input<'_>) {
        let (
            Self {
                machine,
                requests,
                now,
            },
            [operation, which],
        ) = (self, input.array());
        let count = usize::from(operation >> 3);
        let request = requests.iter_mut().nth(usize::from(which & 3));
        let begun = match (operation & 7, request) {
            (0, _) => machine.connect(*now, &[80, 81, 80][..count % 4]),
            (1, _) => {
                let peers = input.take(count).iter().map(|&it| (address(it), 80).into());
                machine.connect_addrs(*now, &peers.collect::<Vec<_>>())
            }
            (2, Some((&id, work))) => {
                let family = input.pick(&[Family::Ipv4, Family::Ipv6]);
                let found: Vec<_> = input.take(count).iter().copied().map(address).collect();
                let answer = if count == 0 {
                    Err(dns::Error::NoRecord)
                } else {
                    Ok(&found[..])
                };
                remove(&mut work.lookups, family);
                return machine.handle(*now, id, Event::Resolved(family, answer));
            }
            (kind @ 3..=5, Some((&id, work))) => {
                // Or one that is not under way, which must change nothing.
                let peer = work
                    .attempts
                    .get(count)
                    .copied()
                    .unwrap_or((address(which >> 2), 80).into());
                if remove(&mut work.attempts, peer) && kind == 3 {
                    work.winner = Some(peer);
                }
                let event = match kind {
                    3 => Event::Connected(peer),
                    4 => Event::Failed(peer, ErrorKind::Refused),
                    _ => Event::Failed(peer, ErrorKind::OutOfSockets),
                };
                return machine.handle(*now, id, event);
            }
            (6, Some((&id, _))) => return machine.cancel(id),
            _ => return *now += ms(u64::from(which) * count as u64),
        };
        if let Ok(id) = begun {
            let work = Work {
                expires: Some(*now + secs(30)),
                ..Work::default()
            };
            assert!(requests.insert(id, work).is_none());
        }
    }
}

fn check(mut input: Input<'_>) {
    let config = Config::new();
    let config = input.pick(&[config, config.only(Family::Ipv4), config.turn(ms(300))]);
    let mut caller = Caller {
        machine: HappyEyeballs::new(config),
        requests: BTreeMap::new(),
        now: Instant::ZERO,
    };
    while !input.is_empty() {
        caller.step(&mut input);
        caller.obey();
    }
    while let Some(deadline) = caller.machine.deadline() {
        caller.now = deadline;
        caller.obey();
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[b"\x00\x10\x00\x12\x00\x00\x02\x04\x0f\xff\x12\x00\x01\x01\x03\x05\x00\x0f\xff\x03\x00", b"\x02\x29\x00\x01\x02\x03\x04\x05"],
    words: &[b"\x0f\xff", b"\x05\x00", b"\x04\x00"],
);
