//! Requests and time for a DHCP server: what it grants is in its range, and never two clients' at once.

#![cfg_attr(fuzzing, no_main)]

use std::collections::BTreeSet;

use netloom::__private::dhcp::{Header, Kind, Message, Writer, code};
use netloom::dhcp::Server;
use netloom::time::Instant;
use netloom_fuzz::{Input, secs};

/// Ends a request.
const NEXT: &[u8] = b"<next>";

/// The fuzzer's bytes as they are, or as the options after a sound header.
fn request(input: &mut Input<'_>) -> Vec<u8> {
    let kinds = [
        Kind::Discover,
        Kind::Request,
        Kind::Decline,
        Kind::Release,
        Kind::Inform,
    ];
    let Some(&kind) = kinds.get(usize::from(input.byte() % 6)) else {
        return input.until(NEXT).into();
    };
    let header = Header {
        kind,
        id: 1,
        seconds: 0,
        broadcast: false,
        client: input.array::<4>().into(),
        given: [0; 4].into(),
        mac: [2, 0, 0, 0, 0, input.byte()],
    };
    [
        &Writer::new(&mut [0; 300], &header).finish().unwrap()[..243],
        input.until(NEXT),
    ]
    .concat()
}

fn check(mut input: Input<'_>) {
    let own = ["10.0.0.1/30", "10.0.0.1/29", "10.0.0.1/8"];
    let own = input.pick(&own).parse().unwrap();
    let (server, mut now) = (Server::<3>::new(own).unwrap(), Instant::ZERO);
    while !input.is_empty() {
        now += secs(u64::from(input.byte()) * 4);
        let (request, mut buffer) = (request(&mut input), [0; 548]);
        let before: Vec<_> = server.bindings(now).collect();
        let reply = server.handle_request(now, &request, &mut buffer);
        let after: Vec<_> = server.bindings(now).collect();
        assert_eq!(
            BTreeSet::from_iter(after.iter().map(|it| it.address)).len(),
            after.len()
        );
        assert!(before.iter().filter(|it| !after.contains(it)).count() <= 1);
        for address in after.iter().map(|it| it.address) {
            assert!(
                own.contains(address)
                    && ![own.addr(), own.network(), own.last_addr()].contains(&address)
            );
        }

        let Some((len, to)) = reply else { continue };
        let (request, reply) = (
            Message::parse(&request).unwrap(),
            Message::parse(&buffer[..len]).unwrap(),
        );
        assert!(
            before
                .iter()
                .all(|old| after.iter().any(|it| it.address == old.address))
        );
        assert!(reply.option(code::CLIENT).eq(request.option(code::CLIENT)));
        let std::net::IpAddr::V4(to) = to.ip() else {
            panic!("{to}")
        };
        assert!(to.is_broadcast() || own.contains(to));
        if (request.header.kind, reply.header.kind) == (Kind::Request, Kind::Ack) {
            assert!(after.iter().any(|it| it.address == reply.header.given));
        }
    }
}

netloom_fuzz::target!(
    check,
    seeds: &[
        b"\x01\0\0\0\0\0\0a\x3d\x02id<next>\0\x01\0\0\0\0a\x32\x04\x0a\0\0\x02\x36\x04\x0a\0\0\x01<next>\x20\x01\x0a\0\0\x02a<next>\0\x03\x0a\0\0\x02a",
        b"\0\0\x01\0\0\0\0a\x32\x04\x0a\0\0\x02<next>\0\x02\0\0\0\0a\x32\x04\x0a\0\0\x02<next>\0\x04\x0a\0\0\x02b",
    ],
    words: &[NEXT, b"\x32\x04\x0a\0\0", b"\x36\x04\x0a\0\0\x01", b"\x34\x01\x03", b"\x3d\xff", b"\x63\x82\x53\x63"],
);
