//! Replies for an mDNS look-up and a search: both end in time, ask little, and report only what can be used.

#![cfg_attr(fuzzing, no_main)]

use std::collections::BTreeSet;

use netloom::__private::mdns::{Lookup, Search};
use netloom::dns::Family;
use netloom::time::Instant;
use netloom_fuzz::dns::Message;
use netloom_fuzz::{Input, ms, secs};

/// Ends a reply.
const NEXT: &[u8] = b"<next>";

fn check(mut input: Input<'_>) {
    let mut entropy = |bytes: &mut [u8]| bytes.fill(b'i');
    let mut lookup = Lookup::new("h.local".try_into().unwrap(), &mut entropy);
    let mut search = Search::<2, 16>::new("_a._tcp", &mut entropy).unwrap();
    let (mut now, peer) = (Instant::ZERO, "10.0.0.2:5353".parse().unwrap());
    let (mut out, mut queries, mut names) = ([0; 271], 0, BTreeSet::new());
    loop {
        while let Some(len) = lookup
            .poll_query(now, &mut out)
            .or_else(|| search.poll_query(now, &mut out))
        {
            assert_eq!(Message::parse(&out[..len]).questions.len(), 1);
            queries += 1;
            assert!(queries <= 3 * (2 + 1 + 2 * 4), "it floods");
        }
        while let Some(index) = search.poll_found(now) {
            let found = search.instance(index).unwrap();
            assert!(names.insert(found.name().to_ascii_lowercase()));
            assert!(
                !found
                    .name()
                    .chars()
                    .chain(found.host().chars())
                    .any(char::is_control)
            );
            assert!(
                found
                    .addresses()
                    .iter()
                    .all(|it| !it.is_multicast() && !it.is_loopback())
            );
            assert!(
                found
                    .txt()
                    .into_iter()
                    .flatten()
                    .all(|it| !it.0.is_empty() && !it.0.contains('='))
            );
        }
        if search.outcome(now).is_some() {
            break;
        }
        assert!(search.deadline() > now && now < Instant::ZERO + secs(3));
        if input.is_empty() {
            now = search.deadline();
        } else {
            now = search.deadline().min(now + ms(u64::from(input.byte()) * 4));
            let reply = input.until(NEXT);
            lookup.handle_reply(peer, reply);
            search.handle_reply(now, peer, reply);
        }
    }
    for family in [Family::Ipv4, Family::Ipv6] {
        let (answer, seconds) = lookup.answer(now, family).unwrap();
        assert!((1..=10).contains(&seconds));
        assert!(
            answer
                .unwrap_or_default()
                .iter()
                .all(|&it| Family::of(it) == family)
        );
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\0ii\x84\0\0\0\0\x01\0\0\0\x02\x02_a\x04_tcp\x05local\0\0\x0c\0\x01\0\0\0\x0a\0\x04\x01x\xc0\x0c\xc0\x25\0\x21\0\x01\0\0\0\x0a\0\x0a\0\0\0\0\0\x50\x01h\xc0\x14\xc0\x25\0\x10\0\x01\0\0\0\x0a\0\x04\x03k=v<next>\
          \x01ii\x84\0\0\0\0\x02\0\0\0\0\x01h\x05local\0\0\x01\0\x01\0\0\0\x0a\0\x04\x0a\0\0\x02\xc0\x0c\0\x2f\0\x01\0\0\0\x0a\0\x05\xc0\x0c\0\x01\x40",
    ],
    words: &[NEXT, b"\x01h\x05local\0", b"\x02_a\x04_tcp", b"\xc0\x0c", b"\0\x1c\0\x01", b"\0\x10"],
);
