//! What a responder answers, when, and to whom.

use std::net::Ipv6Addr;

use netloom::addr::Ipv6Multicast;
use netloom::mdns::{PORT, Responder, Service};
use netloom::net::{Clock, Udp, UdpSocket};
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::Sim;
use netloom_tests::dns::*;

use crate::support::*;

fn has(records: &[Record], kind: u16) -> bool {
    records.iter().any(|it| it.kind == kind)
}

#[test]
fn an_address_is_given_at_once_with_the_other_family_and_without_the_question() {
    established(async |mut it| {
        let heard = one(it.peer.ask(&Message::query("SENSOR.Local", A, IN)).await);
        let Message {
            id,
            flags,
            questions,
            answers,
            additions,
            ..
        } = heard.message;
        assert!(heard.after < ms(10));
        assert_eq!(
            (id, flags, questions.len(), heard.from.port()),
            (0, RESPONSE, 0, PORT)
        );
        assert_eq!(answers, [Record::address(HOST, "10.0.0.1")]);
        assert!(additions.contains(&Record::address(HOST, "fd00::1")));
        assert!(additions.iter().all(|it| it.kind == AAAA));
    });
}

#[test]
fn both_families_carry_each_answer_with_the_highest_hop_limit() {
    established(async |mut it| {
        it.sim.record();
        it.peer.ask(&Message::query(HOST, A, IN)).await;
        let frames = it.sim.frames();
        let own = frames.iter().filter(|it| it.bytes()[11] == 1);
        let limits = own.map(|it| {
            (
                it.is_ipv6(),
                it.ip_packet().unwrap()[if it.is_ipv6() { 7 } else { 8 }],
            )
        });
        assert_eq!(Vec::from_iter(limits), [(false, 255), (true, 255)]);
    });
}

#[test]
fn a_pointer_waits_a_little_and_brings_all_that_is_needed_to_connect() {
    for seed in 0..20 {
        starting(seed, WEB, async |mut it| {
            it.peer.listen(secs(6)).await;
            let heard = one(it.peer.ask(&Message::query(TYPE, PTR, IN)).await);
            let [pointer, server, text] = web_records();
            assert!((ms(20)..ms(125)).contains(&heard.after), "seed {seed}");
            assert_eq!(heard.message.answers, [pointer]);
            for record in [
                server,
                text,
                Record::address(HOST, "10.0.0.1"),
                Record::address(HOST, "fd00::1"),
            ] {
                assert!(heard.message.additions.contains(&record));
            }
        });
    }
}

#[test]
fn the_directory_lists_each_type_once_and_an_empty_txt_is_one_empty_string() {
    let web = Service::new("_http._tcp", 80);
    starting(
        1,
        &[web, web.name("other"), Service::new("_coap._udp", 5683)],
        async |mut it| {
            it.peer.listen(secs(6)).await;
            let types = one(it.peer.ask(&Message::query(DIRECTORY, PTR, IN)).await)
                .message
                .answers;
            assert_eq!(
                types,
                [TYPE, "_coap._udp.local"].map(|it| Record::pointer(DIRECTORY, it))
            );
            let text = one(it.peer.ask(&Message::query(INSTANCE, TXT, IN)).await)
                .message
                .answers;
            assert_eq!(text, [Record::new(INSTANCE, TXT, &[0])]);
        },
    );
}

#[test]
fn a_missing_type_is_denied_only_under_a_name_of_its_own() {
    established(async |mut it| {
        for (name, kind, bitmap) in [
            (HOST, 65, &[0x40, 0, 0, 8][..]),
            (INSTANCE, A, &[0, 0, 0x80, 0, 0x40]),
        ] {
            let heard = one(it.peer.ask(&Message::query(name, kind, IN)).await);
            assert_eq!(heard.message.answers, [Record::denial(name, bitmap)]);
        }
        for (name, kind, class) in [(TYPE, A, IN), ("other.local", A, IN), (HOST, A, 3)] {
            assert!(
                it.peer
                    .ask(&Message::query(name, kind, class))
                    .await
                    .is_empty()
            );
        }
        let all = one(it.peer.ask(&Message::query(INSTANCE, ANY, ANY)).await);
        assert_eq!(all.message.answers, web_records()[1..]);
    });
}

#[test]
fn a_host_without_ipv6_says_so() {
    established(async |mut it| {
        it.device.configure(ipv4_only(1)).unwrap();
        it.peer.listen(secs(10)).await;
        let denial = [Record::denial(HOST, &[0x40])];
        assert_eq!(
            one(it.peer.ask(&Message::query(HOST, AAAA, IN)).await)
                .message
                .answers,
            denial
        );
        assert_eq!(
            one(it.peer.ask(&Message::query(HOST, A, IN)).await)
                .message
                .additions,
            denial
        );
    });
}

#[test]
fn a_known_answer_is_withheld_while_it_has_half_its_time() {
    established(async |mut it| {
        let [pointer, ..] = web_records();
        let other = Record::pointer(TYPE, "other._http._tcp.local");
        for (known, count) in [
            (pointer.clone().plain(2250), 0),
            (pointer.plain(2249), 1),
            (other, 1),
        ] {
            let query = Message::query(TYPE, PTR, IN).knowing([known]);
            assert_eq!(it.peer.ask(&query).await.len(), count);
        }
    });
}

#[test]
fn a_familys_addresses_are_withheld_or_sent_together() {
    established(async |mut it| {
        it.device
            .configure(ipv4_only(1).address([10, 0, 0, 9], 24))
            .unwrap();
        it.peer.listen(secs(20)).await;
        let both = ["10.0.0.1", "10.0.0.9"].map(|it| Record::address(HOST, it));
        let query = Message::query(HOST, A, IN);
        assert_eq!(
            one(it.peer.ask(&query.clone().knowing(&both[..1])).await)
                .message
                .answers,
            both
        );
        assert!(it.peer.ask(&query.knowing(both)).await.is_empty());
    });
}

#[test]
fn known_answers_may_follow_in_another_message_of_the_same_querier() {
    established(async |mut it| {
        let first = Message {
            flags: TRUNCATED,
            ..Message::query(TYPE, PTR, IN)
        };
        let rest = Message::default().knowing(&web_records()[..1]);
        assert!((ms(400)..ms(505)).contains(&one(it.peer.ask(&first).await).after));

        it.peer.send(&first).await;
        assert!(it.peer.ask(&rest).await.is_empty());

        let mut other = Peer::at(it.sim.add_host(), PORT);
        it.peer.send(&first).await;
        other.send(&rest).await;
        let heard = it.peer.listen(secs(2)).await;
        assert_eq!(
            heard.iter().filter(|it| it.message.is_response()).count(),
            1
        );
    });
}

#[test]
fn known_answers_may_follow_in_both_families_by_turns() {
    established(async |mut it| {
        let first = Message {
            flags: TRUNCATED,
            ..Message::query(TYPE, PTR, IN)
        };
        let rest = Message::default().knowing(&web_records()[..1]);
        let mut ipv6 = it
            .sim
            .add_host()
            .bind((Ipv6Addr::UNSPECIFIED, PORT).into())
            .unwrap();
        let group = (Ipv6Addr::from(Ipv6Multicast::MDNS), PORT).into();
        it.device.sleep(secs(5)).await;
        for (ipv6_messages, count) in [(&[&first, &rest][..], 0), (&[&first], 1)] {
            let mut heard = Vec::new();
            for (index, message) in [&first, &rest].into_iter().enumerate() {
                it.peer.send(message).await;
                if let Some(message) = ipv6_messages.get(index) {
                    ipv6.send_to(&message.bytes(), group).await.unwrap();
                }
                heard.extend(it.peer.listen(ms(10)).await);
            }
            heard.extend(it.peer.listen(secs(2)).await);
            assert_eq!(heard.len(), count);
        }
    });
}

#[test]
fn a_defence_does_not_wait_for_known_answers() {
    established(async |mut it| {
        let probe = Message {
            flags: TRUNCATED,
            ..Message::probe(&[Record::address(HOST, "10.0.0.2")])
        };
        assert!(one(it.peer.ask(&probe).await).after < ms(10));
    });
}

#[test]
fn a_shared_answer_that_another_host_gives_first_is_withheld() {
    established(async |mut it| {
        let listing = Record::pointer(DIRECTORY, TYPE);
        for (flags, ttl, count) in [(0, 4500, 0), (TRUNCATED, 4500, 0), (0, 4499, 1)] {
            let query = Message::query(DIRECTORY, PTR, IN);
            it.peer.send(&Message { flags, ..query }).await;
            let theirs = Message::response([listing.clone().plain(ttl)]);
            assert_eq!(it.peer.ask(&theirs).await.len(), count);
        }
    });
}

#[test]
fn a_flood_gets_a_record_once_a_second_and_probes_four_times() {
    let probe = Message::probe(&[Record::address(HOST, "10.0.0.2")]);
    for (query, gap, least) in [
        (Message::query(HOST, A, IN), ms(1000), 5),
        (probe, ms(250), 20),
    ] {
        established(async |mut it| {
            let mut times = Vec::new();
            for step in 0..500 {
                it.peer.send(&query).await;
                let heard = it.peer.listen(ms(10)).await;
                times.extend(heard.iter().map(|it| ms(10 * step) + it.after));
            }
            assert!(times.len() >= least, "{times:?}");
            assert!(times.windows(2).all(|it| it[1] - it[0] >= gap), "{times:?}");
        });
    }
}

#[test]
fn a_wish_for_unicast_is_granted_while_the_link_has_heard_the_record_lately() {
    established(async |mut it| {
        let mut asker = Peer::at(it.sim.add_host(), PORT);
        let query = Message::query(HOST, A, FLAGGED);
        for (wait, is_direct) in [(0, true), (30, false), (0, true)] {
            it.peer.listen(secs(wait)).await;
            assert_eq!(asker.ask(&query).await.len(), usize::from(is_direct));
            let heard = it.peer.listen(ms(1)).await;
            assert_eq!(heard.iter().any(|it| it.message.is_response()), !is_direct);
        }
    });
}

/// Android and `dig` ask so, and take only what a name server would send.
#[test]
fn a_one_shot_query_gets_its_id_and_question_back_with_short_lived_plain_records() {
    established(async |it| {
        let mut asker = Peer::at(it.peer.host, 0);
        let query = Message {
            id: 0x1234,
            flags: 0x0100,
            additions: vec![Record {
                class: 1232,
                ..Record::new("", OPT, &[])
            }],
            ..Message::query("SeNsOr.local", A, IN)
        };
        let by_group = one(asker.ask(&query).await).message;
        asker
            .socket
            .send_to(&query.bytes(), it.device.at(PORT))
            .await
            .unwrap();
        assert_eq!(asker.next().await.message, by_group);
        assert_eq!((by_group.id, by_group.flags), (0x1234, RESPONSE | 0x0100));
        assert_eq!(by_group.questions, query.questions);
        assert_eq!(
            by_group.answers,
            [Record::address(HOST, "10.0.0.1").plain(10)]
        );
        assert!(
            by_group
                .additions
                .iter()
                .all(|it| (it.class, it.ttl) == (IN, 10))
        );
    });
}

#[test]
fn sixty_four_replies_a_second_go_by_unicast() {
    established(async |it| {
        let mut asker = Peer::at(it.peer.host, 0);
        for _ in 0..2 {
            let mut count = 0;
            for _ in 0..65 {
                asker.send(&Message::query(HOST, A, IN)).await;
                count += asker.listen(ms(10)).await.len();
            }
            assert_eq!(count, 64);
            it.device.sleep(ms(400)).await;
        }
    });
}

#[test]
fn a_host_of_another_subnet_gets_no_unicast_and_causes_no_conflict() {
    established(async |mut it| {
        // With a way to the stranger, a reply would arrive.
        let stranger = it
            .sim
            .host()
            .config(
                Config::new()
                    .address([10, 0, 0, 3], 24)
                    .address([192, 0, 2, 3], 24),
            )
            .add();
        it.device
            .configure(ipv4_only(1).gateway([10, 0, 0, 3]))
            .unwrap();
        it.peer.listen(secs(15)).await;
        let to = it.device.at(PORT);
        for (port, message, multicasts) in [
            (0, Message::query(HOST, A, IN), 0),
            (PORT, Message::query(HOST, A, FLAGGED), 1),
            (
                PORT,
                Message::response([Record::address(HOST, "192.0.2.3")]),
                0,
            ),
        ] {
            let socket = stranger.bind(([192, 0, 2, 3], port).into()).unwrap();
            let mut far = Peer {
                host: stranger,
                socket,
            };
            far.socket.send_to(&message.bytes(), to).await.unwrap();
            assert!(far.listen(secs(2)).await.is_empty());
            assert_eq!(it.peer.listen(ms(1)).await.len(), multicasts);
        }
    });
}

#[test]
fn other_opcodes_and_errors_are_ignored_and_so_is_every_cut_of_a_query() {
    established(async |mut it| {
        let query = Message::query(HOST, A, IN);
        for flags in [0x2800, 0x0003] {
            assert!(
                it.peer
                    .ask(&Message {
                        flags,
                        ..query.clone()
                    })
                    .await
                    .is_empty()
            );
        }
        let bytes = query.bytes();
        for len in 0..=bytes.len() {
            it.peer
                .socket
                .send_to(&bytes[..len], it.device.at(PORT))
                .await
                .unwrap();
            assert_eq!(
                it.peer.listen(ms(10)).await.len(),
                usize::from(len == bytes.len())
            );
        }
    });
}

#[test]
fn a_query_that_fills_a_frame_is_read_to_its_end() {
    established(async |mut it| {
        let known = |len| {
            [
                Record::new("x.local", TXT, &vec![0; len]),
                web_records()[0].clone(),
            ]
        };
        let query = |len| Message::query(TYPE, PTR, IN).knowing(known(len));
        let full = query(1472 - query(0).bytes().len());
        assert!(it.peer.ask(&full).await.is_empty());
        assert_eq!(
            it.peer
                .ask(&full.clone().knowing(&full.answers[..1]))
                .await
                .len(),
            1
        );
    });
}

#[test]
fn anothers_goodbye_for_a_shared_record_is_made_good() {
    established(async |mut it| {
        let listing = Record::pointer(DIRECTORY, TYPE);
        assert!(
            it.peer
                .ask(&Message::response([listing.clone()]))
                .await
                .is_empty()
        );
        let heard = one(it
            .peer
            .ask(&Message::response([listing.clone().plain(0)]))
            .await);
        assert!(heard.after < secs(1));
        assert_eq!(heard.message.answers, [listing]);
    });
}

#[test]
fn the_largest_host_fits_in_small_messages() {
    let entries = ["a", "b", "c", "d"].map(|it| format!("{it}={}", "v".repeat(247)));
    let (txt, host) = (entries.each_ref().map(String::as_str), "h".repeat(63));
    let names: Vec<_> = (0..8).map(|it| it.to_string().repeat(63)).collect();
    let service = Service::new("_fifteen-letters._tcp", 1).txt(&txt);
    let services: Vec<_> = names.iter().map(|it| service.name(it)).collect();

    let sim = Sim::new(1);
    let device = sim.host().buffers(1500, 1500).add();
    let mut peer = Peer::member(sim.host().buffers(16384, 1500).add());
    let responder = Responder::new(&host, &services).unwrap();
    let heard = sim.block_on_with(respond(&responder, device), async {
        let heard = peer.listen(secs(10)).await;
        let mut asker = Peer::at(peer.host, 0);
        for (count, flags) in [(1, RESPONSE), (2, RESPONSE | TRUNCATED)] {
            let question = |name| (format!("{name}._fifteen-letters._tcp.local"), TXT, IN);
            let questions = names[..count].iter().map(question).collect();
            let reply = one(asker
                .ask(&Message {
                    questions,
                    ..Message::default()
                })
                .await)
            .message;
            assert_eq!((reply.flags, reply.answers.len()), (flags, 1));
        }
        heard
    });
    assert!(heard.iter().all(|it| it.len <= 1232));
    let probed = heard.iter().filter(|it| has(&it.message.authorities, TXT));
    let announced = heard.iter().filter(|it| has(&it.message.answers, TXT));
    assert_eq!((probed.count(), announced.count()), (3 * 8, 3 * 8));
}
