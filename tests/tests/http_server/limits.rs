//! Each limit and deadline, at its value and past it.

use std::time::Duration;

use embassy_futures::join::join;
use netloom::chain::LocalPool;
use netloom::http::server::{Body, Config, Control, Error, Request, Server};
use netloom::net::{Clock, ErrorKind};
use netloom_app::App;

use crate::support::*;

struct Sink;
netloom::routes!(impl Sink {
    POST "/slowly" => async |request: &Request<'_>, mut body: Body<'_>| {
        while body.next().await?.is_some() {
            request.sleep(secs(20)).await;
        }
        Ok::<_, Error>("done")
    },
    _ => async |mut body: Body<'_>| body.read_to_vec().await.map(|body| body.len()),
});

fn status(setup: &Setup, input: impl AsRef<[u8]>) -> u16 {
    setup.play(Sink, &Script::new().send(input).close())[0].status
}

#[test]
fn the_head_may_be_as_large_as_the_limit() {
    let setups = [
        (Setup::new(SMALL), 2048),
        (Setup::new(LARGE), 16 * 1024),
        (Setup::with(LARGE, Config::new().max_head(100)), 100),
    ];
    for (setup, limit) in setups {
        let padded = |start: &str, len: usize| {
            let bare = request(start, "").len();
            request(&format!("{start}{}", "c".repeat(len - bare)), "")
        };
        assert_eq!(status(&setup, padded("GET /\nCookie: a=", limit)), 200);
        assert_eq!(status(&setup, padded("GET /\nCookie: a=", limit + 1)), 431);
        assert_eq!(status(&setup, padded("GET /", limit + 100)), 414);
        assert_eq!(status(&setup, "\r\n".repeat(limit)), 431);
    }
}

#[test]
fn the_number_of_fields_is_limited() {
    let with = |count: usize| request(&format!("GET /{}", "\nA: b".repeat(count - 1)), "");
    assert_eq!(status(&Setup::new(SMALL), with(100)), 200);
    assert_eq!(status(&Setup::new(SMALL), with(101)), 431);
    assert_eq!(
        status(&Setup::with(SMALL, Config::new().max_headers(3)), with(4)),
        431
    );
}

#[test]
fn the_body_is_limited_in_either_framing_and_refused_before_it_comes() {
    let setup = Setup::with(SMALL, Config::new().max_body(5000));
    for (len, expected) in [(5000, 200), (5001, 413)] {
        assert_eq!(status(&setup, request("POST /", pattern(len))), expected);
        let head = "POST /\nTransfer-Encoding: chunked";
        assert_eq!(
            status(&setup, request(head, chunked(&pattern(len), 77))),
            expected
        );
    }
    for input in [
        request("POST /\nContent-Length: 5001\nExpect: 100-continue", ""),
        request("POST /\nTransfer-Encoding: chunked", "ffffffffffffffff\r\n"),
    ] {
        let script = Script::new().send(input);
        assert_eq!(setup.play(Sink, &script)[0].status, 413);
        assert_eq!(script.writes()[0].0, Duration::ZERO);
    }
    assert_eq!(
        ask(&App::new(), "PUT /upload\nContent-Length: 1073741825").status,
        413
    );
}

#[test]
fn the_whole_head_has_one_deadline_however_it_trickles() {
    let trickle = |script: Script, _| script.send("A: b\r\n").wait(secs(1));
    for script in [
        Script::new(),
        (0..60).fold(Script::new().send("GET / HTTP/1.1\r\n"), trickle),
    ] {
        let reply = Setup::new(SMALL).play(Sink, &script).remove(0);
        assert_eq!(
            (reply.brief(), script.elapsed()),
            ((408, "the head came too slowly"), secs(10))
        );
    }

    let script = Script::new()
        .send(request("GET /", ""))
        .wait(secs(30))
        .send("GET");
    assert_eq!(Setup::new(SMALL).play(Sink, &script)[1].status, 408);
    assert_eq!(script.elapsed(), secs(40));
}

#[test]
fn a_body_must_make_progress() {
    let drip = |size: usize| {
        let head = Script::new().send(request(
            &format!("POST /\nContent-Length: {}", size * 50),
            "",
        ));
        (0..50)
            .fold(head, |script, _| script.wait(secs(3)).send(vec![0; size]))
            .close()
    };
    assert_eq!(
        Setup::new(SMALL).play(Sink, &drip(400))[0].brief(),
        (200, "20000")
    );
    let script = drip(300);
    assert_eq!(
        Setup::new(SMALL).play(Sink, &script)[0].brief(),
        (408, "the body came too slowly")
    );
    assert_eq!(script.elapsed(), secs(10));
}

#[test]
fn a_slow_handler_is_not_held_against_its_client() {
    let script = Script::new()
        .send(request("POST /slowly\nContent-Length: 2", ""))
        .send("a");
    let script = script.wait(secs(25)).send("b").close();
    assert_eq!(
        Setup::new(SMALL).play(Sink, &script)[0].brief(),
        (200, "done")
    );
}

#[test]
fn a_client_that_reads_too_slowly_is_cut_off() {
    let download = |bytes, period| {
        Script::new()
            .send(request("GET /bytes/9000", ""))
            .close()
            .throttle(bytes, period)
    };
    assert_eq!(
        Setup::new(SMALL).play(App::new(), &download(50, secs(1)))[0].body,
        pattern(9000)
    );
    for script in [download(20, secs(1)), download(500, Duration::MAX)] {
        let error = script
            .run(Setup::new(SMALL).serve(App::new(), &script))
            .unwrap_err();
        assert_eq!(error.net_error().unwrap().kind(), ErrorKind::TimedOut);
        assert!((secs(30)..=secs(31)).contains(&script.elapsed()));
    }
}

#[test]
fn an_idle_connection_holds_no_block_and_is_closed_in_time() {
    let (pool, control) = (LocalPool::<SMALL, 1>::new(), Control::new());
    let script = Script::new()
        .send(request("GET /", ""))
        .wait(secs(59))
        .send(request("GET /", ""));
    let server = Server::new(Sink, &script, &pool, &control);
    let look = async {
        netloom::net::Clock::sleep(&script, secs(5)).await;
        (
            pool.stats().in_use,
            control.connections(),
            control.requests(),
        )
    };
    let (result, seen) = script.run(embassy_futures::join::join(
        server.serve_connection(&script, None),
        look,
    ));
    assert_eq!((result, seen), (Ok(()), (0, 1, 1)));
    assert_eq!(
        (Reply::parse_all(&script.output()).len(), script.elapsed()),
        (2, secs(119))
    );
}

#[test]
fn empty_lines_do_not_keep_a_connection_from_being_idle() {
    let script = (0..99).fold(Script::new().send(request("GET /", "")), |script, _| {
        script.wait(secs(7)).send("\r\n")
    });
    assert_eq!(
        (
            Setup::new(SMALL).play(Sink, &script).len(),
            script.elapsed()
        ),
        (1, secs(60))
    );
}

#[test]
fn a_starved_pool_or_a_tiny_block_ends_the_connection() {
    let (pool, control) = (LocalPool::<SMALL, 1>::new(), Control::new());
    let _taken = pool.try_alloc().unwrap();
    let script = Script::new().send(request("GET /", ""));
    let result =
        script.run(Server::new(Sink, &script, &pool, &control).serve_connection(&script, None));
    assert_eq!(
        (result.unwrap_err().reason(), script.elapsed()),
        ("the pool had no free block", secs(10))
    );

    for block in [1, 16, 100, 400, 512] {
        let script = Script::new().send(request("GET /", "")).close();
        let _ = script.run(Setup::new(block).serve(Sink, &script));
        assert!(
            Reply::parse_all(&script.output())
                .iter()
                .all(|reply| reply.status == 431)
        );
    }
}

#[test]
fn a_stop_closes_an_idle_connection_however_long_its_grace() {
    for input in [request("GET /", ""), vec![]] {
        let config = Config::new().idle_grace(secs(50)).silent_grace(secs(50));
        let (setup, script) = (
            Setup::with(SMALL, config),
            Script::new().send_cut(input, 99),
        );
        let stop = async {
            script.sleep(secs(1)).await;
            setup.control.stop();
        };
        script
            .run(join(setup.serve(Sink, &script), stop))
            .0
            .unwrap();
        assert_eq!(script.elapsed(), secs(1));
    }
}
