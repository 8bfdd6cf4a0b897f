//! Winning a name and keeping it: probes, conflicts, goodbyes, and changes of link and address.

use std::collections::BTreeSet;

use embassy_futures::join::join;
use netloom::__private::mdns::Machine;
use netloom::dns::{Family, Resolve};
use netloom::mdns::{Browser, Error, PORT, Resolver, Responder, Service};
use netloom::net::{Clock, ErrorKind};
use netloom::time::Instant;
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Link, Querier, RouterConfig, Sim};
use netloom_tests::dns::*;

use crate::support::*;

fn probes<'a>(heard: &'a [Heard], name: &str) -> Vec<&'a Heard> {
    let asks = |it: &&Heard| it.message.questions.iter().any(|it| it.0 == name);
    heard.iter().filter(asks).collect()
}

fn answers(heard: &[Heard]) -> Vec<&Record> {
    heard.iter().flat_map(|it| &it.message.answers).collect()
}

/// Waits for the first probe of a round.
async fn host_probe(peer: &mut Peer<'_>) -> Heard {
    loop {
        let heard = peer.next().await;
        if heard.message.authorities.iter().any(|it| it.kind == A) {
            return heard;
        }
    }
}

#[test]
fn three_probes_and_three_announcements_are_followed_by_silence() {
    for seed in 0..10 {
        starting(seed, WEB, async |mut it| {
            let heard = it.peer.listen(secs(3600)).await;
            let start = heard[0].after;
            let times = |heard: Vec<&Heard>| {
                Vec::from_iter(heard.iter().map(|it| (it.after - start).as_millis()))
            };
            assert!(start <= ms(252));
            assert_eq!(times(probes(&heard, HOST)), [0, 250, 500]);
            assert_eq!(times(probes(&heard, INSTANCE)), [0, 250, 500]);
            assert_eq!(times(heard[6..].iter().collect()), [750, 1750, 3750]);

            assert_eq!(heard[0].message.questions, [(HOST.into(), ANY, FLAGGED)]);
            assert_eq!(
                heard[0].message.authorities[0],
                Record::address(HOST, "10.0.0.1").plain(120)
            );
            for record in web_records()
                .iter()
                .chain([&Record::pointer(DIRECTORY, TYPE)])
            {
                assert!(heard[8].message.answers.contains(record));
            }
            assert_eq!(name_of(it.responder), HOST);
        });
    }
}

#[test]
fn a_name_is_not_used_before_it_is_won() {
    starting(1, WEB, async |mut it| {
        host_probe(&mut it.peer).await;
        it.peer.send(&Message::query(HOST, A, IN)).await;
        assert!(answers(&it.peer.listen(ms(700)).await).is_empty());
        assert_eq!(it.responder.name(), None);
        assert_eq!(it.responder.next_name().await.as_str(), HOST);
    });
}

#[test]
fn only_the_name_that_is_taken_changes() {
    let renamed = Record::server("sensor (2)._http._tcp.local", HOST, 80);
    for (theirs, host, server) in [
        (
            Record::address(HOST, "10.0.0.2"),
            "sensor-2.local",
            Record::server(INSTANCE, "sensor-2.local", 80),
        ),
        (
            Record::new("SENSOR.local", 13, b"\0\0"),
            "sensor-2.local",
            Record::server(INSTANCE, "sensor-2.local", 80),
        ),
        (Record::server(INSTANCE, "other.local", 80), HOST, renamed),
    ] {
        starting(1, WEB, async |mut it| {
            host_probe(&mut it.peer).await;
            let heard = it.peer.ask(&Message::response([theirs])).await;
            assert!(answers(&heard).contains(&&server));
            assert_eq!(name_of(it.responder), host);
        });
    }
}

#[test]
fn a_response_counts_only_for_a_name_that_has_been_probed_for() {
    starting(1, WEB, async |mut it| {
        host_probe(&mut it.peer).await;
        let early = Record::address("sensor-2.local", "10.0.0.2");
        for theirs in [
            Record::address(HOST, "10.0.0.2"),
            early,
            Record::server(INSTANCE, HOST, 81),
        ] {
            it.peer.send(&Message::response([theirs])).await;
        }
        let server = Record::server("sensor (2)._http._tcp.local", "sensor-2.local", 80);
        assert!(answers(&it.peer.listen(secs(2)).await).contains(&&server));
    });
}

#[test]
fn a_long_name_makes_room_for_its_number_between_characters() {
    let name = "€".repeat(21);
    starting(
        1,
        &[Service::new("_http._tcp", 80).name(&name)],
        async |mut it| {
            host_probe(&mut it.peer).await;
            let theirs = Record::server(&format!("{name}.{TYPE}"), "other.local", 80);
            let heard = it.peer.ask(&Message::response([theirs])).await;
            let renamed = Record::pointer(TYPE, &format!("{} (2).{TYPE}", "€".repeat(19)));
            assert!(answers(&heard).contains(&&renamed));
        },
    );
}

#[test]
fn a_service_is_not_renamed_to_its_sibling() {
    starting(1, &[WEB[0], WEB[0].name("sensor (2)")], async |mut it| {
        host_probe(&mut it.peer).await;
        let heard = it
            .peer
            .ask(&Message::response([Record::server(
                INSTANCE,
                "other.local",
                80,
            )]))
            .await;
        assert!(answers(&heard).contains(&&Record::pointer(TYPE, &format!("sensor (3).{TYPE}"))));
    });
}

#[test]
fn the_earlier_of_two_probes_waits_a_second() {
    let ours = ["10.0.0.1", "fd00::1", "fe80::ff:fe00:1"];
    for (theirs, waits) in [
        (&["10.0.0.2"][..], true),
        (&["10.0.0.200"], true),
        (&["10.0.0.0", "ffff::"], false),
        (&["fd00::2", "10.0.0.1"], true),
        (&ours[..2], false),
        (&[ours[2], ours[0], ours[1]], false),
        (&[ours[0], ours[1], ours[2], "fe90::"], true),
    ] {
        starting(1, &[], async |mut it| {
            let first = host_probe(&mut it.peer).await.message.authorities;
            assert_eq!(first, ours.map(|it| Record::address(HOST, it).plain(120)));
            let records = Vec::from_iter(theirs.iter().map(|it| Record::address(HOST, it)));
            it.peer.send(&Message::probe(&records)).await;
            assert_eq!(
                host_probe(&mut it.peer).await.after >= secs(1),
                waits,
                "{theirs:?}"
            );
            assert_eq!(it.responder.next_name().await.as_str(), HOST);
        });
    }
}

#[test]
fn a_won_name_is_probed_for_again_and_kept_unless_it_is_defended() {
    for (is_defended, name) in [(false, HOST), (true, "sensor-2.local")] {
        established(async |mut it| {
            let theirs = Message::response([Record::address(HOST, "10.0.0.2")]);
            it.peer.send(&theirs).await;
            assert_eq!(host_probe(&mut it.peer).await.message.questions[0].0, HOST);
            assert_eq!(it.responder.name(), None);
            if is_defended {
                it.peer.send(&theirs).await;
            }
            assert_eq!(it.responder.next_name().await.as_str(), name);
        });
    }
}

#[test]
fn a_won_service_is_not_given_up_unprobed_because_the_host_was_disputed_first() {
    established(async |mut it| {
        for theirs in [
            Record::address(HOST, "10.0.0.2"),
            Record::server(INSTANCE, HOST, 81),
        ] {
            it.peer.send(&Message::response([theirs])).await;
        }
        assert!(answers(&it.peer.listen(secs(2)).await).contains(&&web_records()[1]));
    });
}

#[test]
fn a_goodbye_or_a_response_from_another_port_is_no_conflict() {
    established(async |mut it| {
        let theirs = Record::address(HOST, "10.0.0.2");
        Peer::at(it.peer.host, 0)
            .send(&Message::response([theirs.clone()]))
            .await;
        assert!(
            it.peer
                .ask(&Message::response([theirs.plain(0)]))
                .await
                .is_empty()
        );
    });
}

/// A reflector sends everything back, late. Responders are known to rename themselves over that.
#[test]
fn echoes_are_no_conflict_even_across_a_change_of_address() {
    starting(1, WEB, async |mut it| {
        for step in 0..40 {
            let heard = it.peer.listen(ms(300)).await;
            if step == 6 {
                it.device.configure(ipv4_only(1)).unwrap();
            }
            it.device.sleep(ms(260)).await;
            for echo in heard {
                it.peer.send(&echo.message).await;
            }
        }
        assert_eq!(name_of(it.responder), HOST);
        assert_eq!(
            one(it.peer.ask(&Message::query(TYPE, PTR, IN)).await)
                .message
                .answers,
            web_records()[..1]
        );
    });
}

#[test]
fn the_fifteenth_restart_in_a_row_waits_five_seconds() {
    starting(1, &[], async |mut it| {
        for restart in 1..=17 {
            let probe = host_probe(&mut it.peer).await;
            assert_eq!(probe.after >= secs(5), restart >= 15, "restart {restart}");
            let theirs = Record::address(&probe.message.questions[0].0, "10.0.0.2");
            it.peer.send(&Message::response([theirs])).await;
        }
        it.peer.listen(secs(20)).await;
        it.peer
            .send(&Message::response([Record::address(
                &name_of(it.responder),
                "10.0.0.2",
            )]))
            .await;
        assert!(host_probe(&mut it.peer).await.after < secs(1));
    });
}

fn twenty_devices(seed: u64, link: Link) {
    let sim = Sim::new(seed);
    let hosts = Vec::from_iter((0..20).map(|_| sim.add_host()));
    let laptop = sim.add_host();
    let responders = Vec::from_iter((0..20).map(|_| Responder::new("sensor", WEB).unwrap()));
    sim.set_link(link);
    let running = all(responders
        .iter()
        .zip(&hosts)
        .map(|(it, &host)| respond(it, host)));
    sim.block_on_with(running, async {
        laptop.sleep(secs(30)).await;
        let names = BTreeSet::from_iter(responders.iter().filter_map(Responder::name));
        assert_eq!(names.len(), 20, "seed {seed}: {names:?}");
        assert!(names.iter().any(|it| it.as_str() == HOST), "seed {seed}");

        sim.set_link(Link::new());
        let mut browser = Browser::new(laptop, "_http._tcp").unwrap().room::<20, 16>();
        let mut found = BTreeSet::new();
        while let Some(instance) = browser.next().await.unwrap() {
            let owner = responders
                .iter()
                .position(|it| name_of(it) == instance.host())
                .unwrap();
            assert_eq!(instance.addresses()[0], hosts[owner].ipv4(), "seed {seed}");
            found.insert(owner);
        }
        assert_eq!(found.len(), 20, "seed {seed}");
    });
}

#[test]
fn twenty_devices_that_start_at_once_with_one_name_end_with_twenty() {
    (0..4).for_each(|seed| twenty_devices(seed, Link::new()));
}

#[test]
fn twenty_devices_do_so_on_a_bad_link_too() {
    let link = Link::new()
        .delay(ms(20))
        .loss(0.25)
        .duplication(0.1)
        .reordering(0.2);
    (0..4).for_each(|seed| twenty_devices(seed, link));
}

#[test]
fn stopping_says_goodbye_and_the_next_run_keeps_the_name() {
    let sim = Sim::new(1);
    let (device, mut peer) = (sim.add_host(), Peer::member(sim.add_host()));
    let responder = Responder::new("sensor", WEB).unwrap();
    let run = |time| responder.run_until(device, device.sleep(time));

    // Nothing has been announced, so there is nothing to withdraw.
    let (_, heard) = sim.block_on(join(run(ms(500)), peer.listen(secs(2))));
    assert!(answers(&heard).is_empty());

    let (outcome, heard) = sim.block_on(join(run(secs(10)), peer.listen(secs(12))));
    let goodbye = &heard.last().unwrap().message.answers;
    assert_eq!((outcome, device.stats().udp_sockets), (Ok(()), 0));
    assert_eq!(goodbye[0], Record::address(HOST, "10.0.0.1").plain(0));
    assert_eq!(goodbye[3..], web_records().map(|it| it.plain(0)));

    sim.block_on_with(run(secs(10)), async {
        host_probe(&mut peer).await;
        peer.ask(&Message::response([Record::address(HOST, "10.0.0.2")]))
            .await;
    });
    let probe = sim.block_on_with(run(secs(10)), host_probe(&mut peer));
    assert_eq!(probe.message.questions[0].0, "sensor-2.local");
}

#[test]
fn a_name_that_was_taken_while_the_cable_was_out_is_given_up() {
    established(async |it| {
        it.device.set_link_up(false);
        let rival = Responder::new("sensor", WEB).unwrap();
        let test = async {
            rival.next_name().await;
            assert_eq!(it.responder.name(), None);
            it.device.set_link_up(true);
            assert_eq!(it.responder.next_name().await.as_str(), "sensor-2.local");
            assert_eq!(name_of(&rival), HOST);
        };
        rival.run_until(it.sim.add_host(), test).await.unwrap();
    });
}

#[test]
fn two_halves_of_a_link_settle_a_name_when_it_is_next_asked_for() {
    established(async |mut it| {
        let (host, rival) = (it.sim.add_host(), Responder::new("sensor", WEB).unwrap());
        it.sim.partition(it.device, host);
        let test = async {
            it.peer.listen(secs(10)).await;
            assert_eq!([name_of(it.responder), name_of(&rival)], [HOST, HOST]);
            it.sim.heal();
            it.peer.send(&Message::query(HOST, A, IN)).await;
            it.peer.listen(secs(10)).await;
            let names = BTreeSet::from([name_of(it.responder), name_of(&rival)]);
            assert!(names.iter().eq(["sensor-2.local", HOST]), "{names:?}");
        };
        rival.run_until(host, test).await.unwrap();
    });
}

#[test]
fn a_new_address_is_announced_and_the_old_ones_are_withdrawn() {
    established(async |mut it| {
        it.device.configure(ipv4_only(9)).unwrap();
        let heard = it.peer.listen(secs(20)).await;
        let [new, old, gone] =
            ["10.0.0.9", "10.0.0.1", "fd00::1"].map(|it| Record::address(HOST, it));
        assert_eq!(probes(&heard, HOST).len(), 3);
        for record in [new, old.clone().plain(0), gone.plain(0)] {
            assert!(answers(&heard).contains(&&record), "{record:?}");
        }
        assert!(!answers(&heard).contains(&&old));
    });
}

#[test]
fn it_waits_for_dhcp_and_is_found_behind_a_snooping_switch_an_hour_later() {
    let sim = Sim::new(1);
    let device = sim.host().config(Config::new().dhcp().slaac()).add();
    let laptop = sim.add_host();
    let querier = Querier::V2;
    sim.add_router(
        RouterConfig::new()
            .dhcp_delay(secs(3))
            .lease_time(secs(600))
            .snooping(querier),
    );
    let responder = Responder::new("sensor", WEB).unwrap();
    let resolver = Resolver::new(laptop, []);
    sim.block_on_with(respond(&responder, device), async {
        let address = device.ipv4_configured().await;
        laptop.sleep(secs(20)).await;
        // Renewals and advertisements change nothing, and cause no traffic.
        assert!(Peer::member(laptop).listen(secs(3600)).await.is_empty());
        let found = resolver
            .resolve(HOST.try_into().unwrap(), Family::Ipv4)
            .await;
        assert_eq!(found.unwrap()[..], [address]);
    });
}

#[test]
fn eight_addresses_are_advertised() {
    let mut entropy = |bytes: &mut [u8]| bytes.fill(0);
    for count in [8, 9] {
        let mut machine = Machine::new("sensor", &[]).unwrap();
        let mut addresses = (1..=count).map(|it| format!("fd00::{it}/64").parse().unwrap());
        machine.handle_link(Instant::ZERO, &mut addresses, &mut entropy);
        let mut out = [0; 1232];
        let len = machine.poll_multicast(Instant::ZERO, &mut out).unwrap();
        assert_eq!(Message::parse(&out[..len]).authorities.len(), 8);
    }
}

#[test]
fn a_socket_that_cannot_be_had_is_an_error() {
    let sim = Sim::new(1);
    let (bare, busy) = (sim.host().udp_sockets(0).add(), sim.add_host());
    let _other = Peer::at(busy, PORT);
    let responder = Responder::new("sensor", &[]).unwrap();
    for (host, kind) in [
        (bare, ErrorKind::OutOfSockets),
        (busy, ErrorKind::AddressInUse),
    ] {
        assert_eq!(
            sim.block_on(responder.run(host)),
            Err(Error::Net(kind.into()))
        );
    }
}
