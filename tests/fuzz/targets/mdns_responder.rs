//! Messages, time and addresses for an mDNS responder: it sends sound messages, never floods, and ends with a name.

#![cfg_attr(fuzzing, no_main)]

use netloom::__private::mdns::Machine;
use netloom::mdns::Service;
use netloom::time::Instant;
use netloom_fuzz::dns::{A, AAAA, Message, Record};
use netloom_fuzz::{Input, ms};

/// Ends a message.
const NEXT: &[u8] = b"<next>";
const ADDRESSES: [&str; 4] = ["10.0.0.1/24", "10.0.0.9/24", "fe80::1/64", "fd00::1/64"];
const PEERS: [&str; 4] = [
    "10.0.0.2:5353",
    "[fe80::2]:5353",
    "10.0.0.2:4000",
    "192.0.2.1:5353",
];
const SERVICES: [Service<'_>; 3] = [
    Service::new("_a._tcp", 80),
    Service::new("_a._tcp", 81).name("h (2)").txt(&["k=v"]),
    Service::new("_b._udp", 82).name("€€€€€€€€€€€€€€€€€€€€€"),
];

/// Sends what is due, and returns it. `recent` has the records of the last quarter second.
fn drain(
    machine: &mut Machine<'_>,
    now: Instant,
    recent: &mut Vec<(Instant, Record)>,
) -> Vec<Message> {
    let (mut out, mut sent) = ([0; 1232], Vec::new());
    while let Some(len) = machine.poll_multicast(now, &mut out) {
        let message = Message::parse(&out[..len]);
        recent.retain(|it| now < it.0 + ms(250));
        for record in message
            .answers
            .iter()
            .chain(&message.additions)
            .filter(|it| it.ttl > 0)
        {
            assert!(recent.iter().all(|it| it.1 != *record), "{record:?} again");
            recent.push((now, record.clone()));
        }
        sent.push(message);
        assert!(sent.len() <= 6, "it floods");
    }
    assert!(machine.deadline() > now);
    sent
}

fn check(mut input: Input<'_>) {
    let mut random = fastrand::Rng::with_seed(input.byte().into());
    let mut entropy = |bytes: &mut [u8]| random.fill(bytes);
    let mut machine = Machine::new("h", &SERVICES).unwrap();
    let (mut now, mut recent, mut out) = (Instant::ZERO, Vec::new(), [0; 1232]);
    let addresses = |bits: u8| {
        (0..4)
            .filter(move |it| bits >> it & 1 == 1)
            .map(|it| ADDRESSES[it].parse().unwrap())
    };
    machine.handle_link(now, &mut addresses(5), &mut entropy);
    while !input.is_empty() {
        drain(&mut machine, now, &mut recent);
        match input.byte() % 8 {
            0 if machine.deadline() != Instant::MAX => now = machine.deadline(),
            0 | 1 => now += ms(u64::from(input.byte()).pow(2)),
            2 | 3 => machine.handle_link(now, &mut addresses(input.byte()), &mut entropy),
            choice => {
                let peer = PEERS[usize::from(choice) - 4].parse().unwrap();
                if let Some(len) =
                    machine.handle(now, peer, input.until(NEXT), &mut entropy, &mut out)
                {
                    assert!(choice != 7 && Message::parse(&out[..len]).is_response());
                }
            }
        }
    }
    machine.handle_link(now, &mut addresses(5), &mut entropy);
    for _ in 0..100 {
        drain(&mut machine, now, &mut recent);
        if machine.deadline() == Instant::MAX {
            machine.leave();
            let goodbye = &drain(&mut machine, now, &mut recent)[0].answers;
            return assert_eq!([goodbye[0].kind, goodbye[1].kind], [A, AAAA]);
        }
        now = machine.deadline();
    }
    panic!("it never settles");
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"s\0\x04\0\0\x84\0\0\0\0\x02\0\0\0\0\x01h\x05local\0\0\x01\x80\x01\0\0\0\x78\0\x04\x0a\0\0\x02\x01h\x02_a\x04_tcp\xc0\x0e\0\x21\x80\x01\0\0\0\x78\0\x08\0\0\0\0\0\x51\xc0\x0c<next>\0\0",
        b"s\0\x05\0\0\0\0\0\x01\0\0\0\x01\0\0\x01h\x05local\0\0\xff\x80\x01\xc0\x0c\0\x01\0\x01\0\0\0\x78\0\x04\x0a\0\0\x02<next>\x02\x03\0\0",
        b"s\0\0\0\0\0\0\0\0\x01\x40\x04\0\0\x02\0\0\x01\0\x01\0\0\0\0\x02_a\x04_tcp\x05local\0\0\x0c\0\x01\xc0\x0c\0\x0c\0\x01\0\0\x11\x94\0\x04\x01h\xc0\x0c<next>\0\x06id\0\0\0\x01\0\0\0\0\0\0\x01h\x05local\0\0\x10\0\x01",
    ],
    words: &[NEXT, b"\x01h\x05local\0", b"\x03h-2", b"\x05h (2)", b"\x02_b\x04_udp", b"\x09_services\x07_dns-sd\x04_udp", b"\xc0\x0c", b"\0\x2f", b"\0\x1c", b"\x80\x01"],
);
