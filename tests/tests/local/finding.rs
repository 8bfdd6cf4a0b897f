//! Resolving `.local` names, and browsing.

use std::cell::Cell;
use std::net::{IpAddr, Ipv6Addr};

use embassy_futures::join::join;
use netloom::connect::Dialer;
use netloom::dns::{self, Family, Resolve};
use netloom::mdns::{Browser, Error, Resolver, Service};
use netloom::net::{Clock, ErrorKind, Tcp, TcpStream, UdpSocket};
use netloom_smoltcp::sim::{Frame, Host, Link, Sim};
use netloom_tests::dns::*;

use crate::support::*;

async fn resolve(
    resolver: &impl Resolve,
    name: &str,
    family: Family,
) -> Result<Vec<String>, dns::Error> {
    let found = resolver.resolve(name.try_into().unwrap(), family).await?;
    Ok(found.iter().map(IpAddr::to_string).collect())
}

/// Answers each one-shot query with what `reply` makes of it, under its id plus the reply's own.
async fn scripted(host: Host<'_>, mut reply: impl FnMut(&str, u16) -> Vec<Message>) {
    let mut peer = Peer::member(host);
    loop {
        let Heard {
            from,
            message: query,
            ..
        } = peer.next().await;
        let [(name, kind, IN)] = &query.questions[..] else {
            panic!("{query:?}")
        };
        assert!(query.answers.is_empty() && from.port() != 5353);
        for mut message in reply(name, *kind) {
            message.id = message.id.wrapping_add(query.id);
            peer.socket.send_to(&message.bytes(), from).await.unwrap();
        }
    }
}

/// Answers with just the records that are asked for.
fn terse(records: Vec<Record>) -> impl FnMut(&str, u16) -> Vec<Message> {
    move |name, kind| {
        let asked = records
            .iter()
            .filter(|it| it.name == name && it.kind == kind);
        asked.map(|it| Message::response([it.clone()])).collect()
    }
}

#[test]
fn a_dialer_with_one_socket_connects_by_a_local_name_in_either_family() {
    for is_ipv6_lost in [false, true] {
        established(async |it| {
            let laptop = it.sim.host().udp_sockets(1).add();
            let _listener = it
                .device
                .listen((Ipv6Addr::UNSPECIFIED, 80).into(), 4)
                .unwrap();
            it.sim
                .lose_if(move |frame: &Frame| frame.is_ipv6() == is_ipv6_lost);
            laptop.sleep(secs(5)).await;
            let dialer = Dialer::new(laptop, Resolver::new(laptop, laptop.resolver()));
            let stream = dialer.connect("Sensor.LOCAL.", 80).await.unwrap();
            assert_eq!(stream.peer_addr().unwrap().is_ipv4(), is_ipv6_lost);
            assert_eq!(laptop.stats().udp_sockets, 0);
        });
    }
}

#[test]
fn a_host_that_responds_can_also_resolve() {
    established(async |it| {
        let other = netloom::mdns::Responder::new("other", &[]).unwrap();
        let resolver = Resolver::new(it.device, []);
        let found = other.run_until(
            it.sim.add_host(),
            resolve(&resolver, "other.local", Family::Ipv4),
        );
        assert_eq!(found.await.unwrap().unwrap(), ["10.0.0.3"]);
    });
}

#[test]
fn a_denial_ends_a_look_up_at_once() {
    established(async |it| {
        it.device.configure(ipv4_only(1)).unwrap();
        it.device.sleep(secs(10)).await;
        let (resolver, start) = (Resolver::new(it.peer.host, []), it.sim.now());
        assert_eq!(
            resolve(&resolver, HOST, Family::Ipv6).await,
            Err(dns::Error::NoRecord)
        );
        assert!(it.sim.now() - start < ms(20));
    });
}

/// python-zeroconf's `NSEC` lists the types that a host lacks, and so seems to deny those that it has.
#[test]
fn a_denial_counts_only_for_the_type_that_was_asked_for() {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let responding = scripted(device, |name, kind| {
        let answer = match kind {
            A => Record::denial(HOST, &[0x40]),
            _ => Record::address(HOST, "fd00::1"),
        };
        vec![Message {
            questions: vec![(name.into(), kind, IN)],
            ..Message::response([answer])
        }]
    });
    let resolver = Resolver::new(laptop, []);
    let found = sim.block_on_with(responding, resolve(&resolver, HOST, Family::Ipv6));
    assert_eq!(found.unwrap(), ["fd00::1"]);
}

#[test]
fn a_host_that_denies_nothing_does_not_hold_up_its_other_family() {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let resolver = Resolver::new(laptop, []);
    let timed = async |family| (resolve(&resolver, HOST, family).await, sim.now().as_secs());
    let responding = scripted(device, terse(vec![Record::address(HOST, "10.0.0.1")]));
    let (ipv6, ipv4) =
        sim.block_on_with(responding, join(timed(Family::Ipv6), timed(Family::Ipv4)));
    assert_eq!(ipv4, (Ok(vec!["10.0.0.1".into()]), 0));
    assert_eq!(ipv6, (Err(dns::Error::NoRecord), 3));
}

#[test]
fn silence_is_no_such_name_after_three_rounds_and_other_names_stay_off_the_link() {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let known = ["a.test", "a.local", "files.corp.local"].map(|it| (it, [192, 0, 2, 1].into()));
    let (resolver, asked) = (Resolver::new(laptop, known), Cell::new(0));
    let counting = scripted(device, |_, _| {
        asked.update(|it| it + 1);
        vec![]
    });
    sim.block_on_with(counting, async {
        assert!(resolve(&resolver, "a.test", Family::Ipv4).await.is_ok());
        let both = [Family::Ipv4, Family::Ipv6].map(|it| resolve(&resolver, "a.local", it));
        let [ipv4, ipv6] = both;
        assert_eq!(
            join(ipv4, ipv6).await,
            (Err(dns::Error::NoSuchName), Err(dns::Error::NoSuchName))
        );
        assert_eq!((sim.now().as_millis(), asked.get()), (3000, 6));
        assert!(
            resolve(&resolver, "files.corp.local", Family::Ipv4)
                .await
                .is_ok()
        );
    });
}

#[test]
fn a_host_that_was_silent_is_asked_again_at_once() {
    established(async |it| {
        let resolver = Resolver::new(it.peer.host, []);
        it.sim.partition(it.device, it.peer.host);
        assert_eq!(
            resolve(&resolver, HOST, Family::Ipv4).await,
            Err(dns::Error::NoSuchName)
        );
        it.sim.heal();
        assert_eq!(
            resolve(&resolver, HOST, Family::Ipv4).await.unwrap(),
            ["10.0.0.1"]
        );
    });
}

#[test]
fn an_answer_is_kept_for_ten_seconds_at_most() {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let (resolver, mut count) = (Resolver::new(laptop, []), 0);
    let moving = scripted(device, |_, kind| {
        count += u8::from(kind == A);
        vec![Message::response([Record::new(
            HOST,
            A,
            &[10, 0, 1, count],
        )])]
    });
    sim.block_on_with(moving, async {
        for (wait, address) in [(0, "10.0.1.1"), (9_999, "10.0.1.1"), (1, "10.0.1.2")] {
            laptop.sleep(ms(wait)).await;
            assert_eq!(
                resolve(&resolver, HOST, Family::Ipv4).await.unwrap(),
                [address]
            );
        }
    });
}

#[test]
fn false_and_useless_answers_are_passed_over_and_eight_addresses_are_kept() {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let address = |text: &str| Record::address(HOST, text);
    let responding = scripted(device, |_, _| {
        let useless = ["::1", "::", "ff02::1", "::ffff:10.0.0.1"].map(address);
        let many = (1..=8).map(|it| address(&format!("fd00::{it}")));
        vec![
            Message {
                id: 1,
                ..Message::response([address("fd00::bad")])
            },
            Message {
                flags: RESPONSE | 3,
                ..Message::response([address("fd00::bad")])
            },
            Message::response([
                address("fd00::bad").plain(0),
                Record::address("other.local", "fd00::bad"),
            ]),
            Message::response(
                [
                    &useless[..],
                    &[
                        Record::new(HOST, AAAA, &[1; 15]),
                        Record::new(HOST, NSEC, &[0xc0]),
                    ],
                ]
                .concat(),
            ),
            Message::response(Vec::from_iter([address("fe80::1")].into_iter().chain(many))),
        ]
    });
    let resolver = Resolver::new(laptop, []);
    let found = sim
        .block_on_with(responding, resolve(&resolver, HOST, Family::Ipv6))
        .unwrap();
    assert_eq!(
        (found.len(), &*found[0], &*found[7]),
        (8, "fd00::1", "fe80::1")
    );
}

#[test]
fn names_are_found_on_a_lossy_link() {
    for seed in 0..20 {
        starting(seed, WEB, async |it| {
            it.responder.next_name().await;
            it.sim.set_link(Link::new().loss(0.15));
            let found = resolve(&Resolver::new(it.peer.host, []), HOST, Family::Ipv4).await;
            assert_eq!(found.unwrap(), ["10.0.0.1"], "seed {seed}");
        });
    }
}

#[test]
fn without_a_link_the_error_says_so() {
    let sim = Sim::new(1);
    let laptop = sim.add_host();
    laptop.set_link_up(false);
    let unreachable = ErrorKind::Unreachable.into();
    let found = sim.block_on(resolve(&Resolver::new(laptop, []), HOST, Family::Ipv4));
    assert_eq!(found, Err(dns::Error::Net(unreachable)));
    let mut browser = Browser::new(laptop, "_http._tcp").unwrap();
    assert_eq!(
        sim.block_on(browser.next()).unwrap_err(),
        Error::Net(unreachable)
    );
}

#[test]
fn browsing_gives_each_instance_once_with_its_text_as_it_was() {
    let name = "Küche 2.0 \\ (oben)";
    let service = Service::new("_http._tcp", 8080)
        .name(name)
        .txt(&["Note=a=ü", "bare", "empty="]);
    starting(1, &[service, Service::new("_ipp._tcp", 631)], async |it| {
        it.responder.next_name().await;
        let start = it.sim.now();
        let mut browser = Browser::new(it.peer.host, "_HTTP._tcp.local.").unwrap();
        let found = browser.next().await.unwrap().unwrap();
        assert!(it.sim.now() - start < ms(300));
        assert_eq!(
            (found.name(), found.host(), found.port()),
            (name, HOST, 8080)
        );
        assert_eq!(
            found.addresses()[..2],
            [IpAddr::from(it.device.ipv4()), it.device.ipv6().into()]
        );
        let txt = found.txt().unwrap();
        assert_eq!(
            ["note", "bare", "other"].map(|it| txt.get(it)),
            [Some("a=ü"), Some(""), None]
        );
        assert!(txt.skip(1).eq([("bare", None), ("empty", Some(&[][..]))]));
        assert!(browser.next().await.unwrap().is_none());
        assert_eq!(it.sim.now() - start, secs(3));
    });
}

/// What a browser with the default room makes of a host that gives only what it is asked for.
fn browse(records: Vec<Record>) -> (Vec<String>, Result<(), Error>) {
    let sim = Sim::new(1);
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let (mut browser, mut found) = (Browser::new(laptop, "_http._tcp").unwrap(), Vec::new());
    let outcome = sim.block_on_with(scripted(device, terse(records)), async {
        while let Some(it) = browser.next().await? {
            let keys = it.txt().map(|txt| Vec::from_iter(txt.map(|it| it.0)));
            found.push(format!("{} {:?} {keys:?}", it.name(), it.addresses()));
        }
        Ok(())
    });
    (found, outcome)
}

fn instance(name: &str, host: &str, txt: &[u8]) -> Vec<Record> {
    let name = &format!("{name}.{TYPE}");
    vec![
        Record::pointer(TYPE, name),
        Record::server(name, host, 80),
        Record::new(name, TXT, txt),
        Record::address(host, "10.0.0.1"),
    ]
}

#[test]
fn what_a_reply_leaves_out_is_asked_for() {
    let whole = instance("a", "Büro.local", b"\0\x02=v\x01k\x09cut");
    assert_eq!(
        browse(whole.clone()),
        (vec![r#"a [10.0.0.1] Ok(["k"])"#.into()], Ok(()))
    );
    assert_eq!(browse(whole[..2].into()).0, ["a [] Ok([])"]);
    assert_eq!(browse(whole[..1].into()), (vec![], Ok(())));
}

#[test]
fn only_the_first_entry_with_a_key_is_given() {
    let (found, _) = browse(instance(
        "x",
        "x.local",
        b"\x03a=1\x01b\x03A=2\x03b=3\x02ab",
    ));
    assert_eq!(found, [r#"x [10.0.0.1] Ok(["a", "b", "ab"])"#]);
}

#[test]
fn instances_that_cannot_be_shown_are_passed_over() {
    let host = |len: usize| format!("{}.{}.local", "a".repeat(63), "b".repeat(len - 70));
    assert_eq!(browse(instance("a", &host(96), b"")).0.len(), 1);
    for (name, host) in [
        ("a", &*host(97)),
        ("\x1b[2J", HOST),
        ("a", "\n.local"),
        ("a", ""),
        ("a.b", HOST),
    ] {
        assert_eq!(
            browse(instance(name, host, b"")),
            (vec![], Ok(())),
            "{name:?} at {host:?}"
        );
    }
}

#[test]
fn too_little_room_is_an_error_that_loses_nothing_else() {
    for (len, is_kept) in [(256, true), (257, false)] {
        let keys = if is_kept { "Ok([])" } else { "Err(TxtTooLong)" };
        assert_eq!(
            browse(instance("a", HOST, &vec![0; len])).0,
            [format!("a [10.0.0.1] {keys}")]
        );
    }
    for (count, expected) in [(4, Ok(())), (5, Err(Error::TooManyInstances))] {
        let (found, outcome) = browse(
            (0..count)
                .flat_map(|it| instance(&it.to_string(), HOST, b""))
                .collect(),
        );
        assert_eq!((found.len(), outcome), (4, expected));
    }
}
