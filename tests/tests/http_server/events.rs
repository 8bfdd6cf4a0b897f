//! Server-sent events.

use embassy_futures::join::{join, join3};
use netloom::chain::Pool;
use netloom::http::server::sse::{Broadcast, Event, EventStream};
use netloom::http::server::{Request, Respond};
use netloom::net::Clock;
use netloom_app::App;

use crate::support::*;

struct Feed<'a, 'p>(&'a Broadcast<'p, 4>);
netloom::routes!(impl<'a, 'p> Feed<'a, 'p> as feed {
    GET "/news" => async || feed.0,
    GET "/one/{name}/{data}" => one,
});

async fn one(request: &Request<'_>, name: &str, data: &str) -> impl Respond {
    let stream = EventStream::new(async move |events| {
        let id = events.last_id().unwrap_or("none");
        events
            .send(Event::new(data).name(name).id(id).retry(secs(2)))
            .await?;
        request.sleep(ms(2500)).await;
        Ok(())
    });
    stream.heartbeat(secs(1))
}

fn subscriber(head: &str) -> Script {
    Script::new().send(request(head, ""))
}

fn stream_of(script: &Script) -> Reply {
    Reply::parse_all(&script.output()).remove(0)
}

#[test]
fn fields_lines_and_heartbeats_are_framed() {
    let pool = Pool::<64, 5>::new();
    let broadcast = Broadcast::new(pool.source());
    let play = |head| {
        Setup::new(SMALL)
            .play(Feed(&broadcast), &subscriber(head))
            .remove(0)
    };

    let reply = play("GET /one/tick/a%0D%0A%0Aid:%209%0Db%0A\nLast-Event-ID: 7");
    let data = "data: a\ndata: \ndata: id: 9\ndata: b\ndata: \n";
    assert_eq!(
        reply.text(),
        format!("event: tick\nid: 7\nretry: 2000\n{data}\n:\n:\n")
    );
    assert_eq!(
        (reply.header("content-type"), reply.whole),
        (Some("text/event-stream"), true)
    );

    let reply = play("GET /one/a%0Adata:%20forged/b");
    assert_eq!((reply.text(), reply.whole), ("", false));
}

#[test]
fn the_status_comes_at_once_then_each_second_until_the_client_leaves() {
    let script = subscriber("GET /events").wait(ms(2500)).close();
    let reply = Setup::new(SMALL).play(App::new(), &script).remove(0);
    let uptimes: Vec<_> = (reply.text().split_terminator("\n\n"))
        .map(|event| {
            serde_json::from_str::<serde_json::Value>(&event[6..]).unwrap()["uptime"].clone()
        })
        .collect();
    assert_eq!(
        (uptimes, script.elapsed()),
        (vec![0.into(), 1.into(), 2.into()], ms(2500))
    );
}

#[test]
fn a_stop_ends_the_stream_in_good_order() {
    let (setup, script) = (Setup::new(SMALL), subscriber("GET /events"));
    let stop = async {
        script.sleep(ms(1500)).await;
        setup.control.stop();
    };
    script
        .run(join(setup.serve(App::new(), &script), stop))
        .0
        .unwrap();
    assert_eq!(
        (stream_of(&script).whole, script.elapsed()),
        (true, ms(1500))
    );
}

#[test]
fn a_broadcast_resumes_after_the_last_id() {
    let pool = Pool::<64, 5>::new();
    let broadcast = Broadcast::new(pool.source());
    for number in 1..=6 {
        assert_eq!(
            broadcast.publish(Event::new(number * 10).id("ignored")),
            Ok(number)
        );
    }
    assert!(broadcast.publish(Event::new("x".repeat(32))).is_err());
    for (last, expected) in [
        ("4", 5..7),
        ("0", 3..7),
        ("6", 0..0),
        ("99", 0..0),
        ("junk", 0..0),
    ] {
        let script = subscriber(&format!("GET /news\nLast-Event-ID: {last}"))
            .wait(secs(1))
            .close();
        let expected: String = expected
            .map(|id| format!("id: {id}\ndata: {id}0\n\n"))
            .collect();
        assert_eq!(
            Setup::new(SMALL).play(Feed(&broadcast), &script)[0].text(),
            expected
        );
    }
    assert_eq!((pool.stats().in_use, pool.stats().failures), (4, 0));
}

#[test]
fn a_stalled_subscriber_holds_up_nobody_and_holds_no_block() {
    let pool = Pool::<1024, 5>::new();
    let broadcast = Broadcast::new(pool.source());
    let quick = subscriber("GET /news").wait(secs(2)).close();
    let stalled = subscriber("GET /news").throttle(200, std::time::Duration::MAX);
    let setup = Setup::new(SMALL);
    let data = "x".repeat(900);
    let publish = async {
        for _ in 0..100 {
            quick.sleep(ms(10)).await;
            broadcast.publish(Event::new(&data)).unwrap();
        }
    };
    let stuck = quick.timeout(secs(2), setup.serve(Feed(&broadcast), &stalled));
    quick
        .run(join3(setup.serve(Feed(&broadcast), &quick), stuck, publish))
        .0
        .unwrap();

    let expected: String = (1..=100)
        .map(|id| format!("id: {id}\ndata: {data}\n\n"))
        .collect();
    assert_eq!(stream_of(&quick).text(), expected);
    assert_eq!((pool.stats().high_water, pool.stats().failures), (5, 0));
}

#[test]
fn a_slow_subscriber_misses_events_but_never_gets_a_mixed_one() {
    let pool = Pool::<512, 5>::new();
    let broadcast = Broadcast::new(pool.source());
    let (setup, script) = (
        Setup::new(SMALL),
        subscriber("GET /news")
            .wait(secs(9))
            .close()
            .throttle(100, ms(20)),
    );
    let publish = async {
        for id in 1..=200 {
            script.sleep(ms(10)).await;
            broadcast
                .publish(Event::new(format!("{id:03}").repeat(100)))
                .unwrap();
        }
    };
    script
        .run(join(setup.serve(Feed(&broadcast), &script), publish))
        .0
        .unwrap();
    let reply = stream_of(&script);
    let ids: Vec<u32> = (reply.text().split_terminator("\n\n"))
        .map(|event| {
            let (id, data) = event[4..].split_once("\ndata: ").unwrap();
            assert_eq!(data, format!("{id:0>3}").repeat(100));
            id.parse().unwrap()
        })
        .collect();
    assert!(
        ids.is_sorted() && ids.len() < 100 && ids.last() == Some(&200),
        "{ids:?}"
    );
}
