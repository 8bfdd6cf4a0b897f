//! A link's URLs, deadlines and waits.

use std::cell::RefCell;
use std::convert::Infallible;
use std::future::pending;
use std::time::Duration;

use minimq::{PeerError, ReasonCode};
use netloom::http::client::{self, Connector, Timeout, connect_with};
use netloom::io::Write;
use netloom::mqtt::{Broker, BrokerError, Error, Link};
use netloom::net::{Backoff, Clock, ErrorKind, Tcp};
use netloom_smoltcp::sim::Sim;
use netloom_tests::broker::StandIn;
use netloom_tests::script::{Script, ms, secs};

use crate::device::session;

fn link<C: Connector>(connector: C, url: &str) -> Link<'_, C> {
    let backoff = Backoff::new(&mut |seed: &mut [u8]| seed.fill(7));
    Link::new(connector, Broker::parse(url).unwrap(), backoff)
}

fn to(script: &Script) -> Link<'static, impl Connector> {
    link(
        connect_with(script, async move |_| Ok(script)),
        "mqtt://test",
    )
}

async fn accept<S>(stream: S) -> Result<S, Infallible> {
    Ok(stream)
}

#[test]
fn a_url_names_a_host_and_a_port_and_nothing_else() {
    let read = |url| Broker::parse(url).map(|it| it.to_string());
    assert_eq!(read("mqtt://hub").unwrap(), "mqtt://hub:1883");
    assert_eq!(read("MQTTS://10.0.0.1/").unwrap(), "mqtts://10.0.0.1:8883");
    assert_eq!(
        read("mqtts://[fd00::1]:443").unwrap(),
        "mqtts://[fd00::1]:443"
    );
    for url in ["", "hub", "hub:1883", "tcp://hub"] {
        assert_eq!(read(url), Err(BrokerError::Scheme), "{url}");
    }
    for url in [
        "mqtt://ann:secret@hub",
        "mqtt://hub/topic",
        "mqtt://hub?id=1",
        "mqtt://hub#a",
    ] {
        assert_eq!(read(url), Err(BrokerError::ExtraPart), "{url}");
    }
    for url in [
        "mqtt://",
        "mqtt:hub",
        "mqtt://hub:65536",
        "mqtt://a b",
        "mqtt://1.2.3",
    ] {
        assert!(matches!(read(url), Err(BrokerError::Url(_))), "{url}");
    }
}

#[test]
fn mqtts_never_goes_in_clear_text() {
    let script = Script::new();
    let mut link = link(connect_with(&script, async |_| Ok(&script)), "mqtts://test");
    let error = script.run(link.connect(accept)).unwrap_err();
    assert_eq!(error, Error::Connect(client::Error::NoTls));
}

#[test]
fn a_try_has_thirty_seconds() {
    let _sim = Sim::new(1);
    let memory = &mut [0; 1024];
    let mut session = session(memory);
    for (delay, failure) in [(29_999, None), (30_001, Some(Error::Unanswered))] {
        let script = Script::new()
            .send([0x20, 3])
            .wait(ms(delay))
            .send([0, 0, 0]);
        let mut link = to(&script);
        assert_eq!(
            script.run(link.connect(|it| session.connect(it))).err(),
            failure
        );
    }

    let script = Script::new();
    let silent = connect_with::<&Script>(&script, async |_| pending().await);
    let error = script
        .run(link(silent, "mqtt://test").timeout(secs(5)).connect(accept))
        .unwrap_err();
    assert_eq!(
        error,
        Error::Connect(client::Error::TimedOut(Timeout::Connect))
    );
    assert_eq!(script.elapsed(), secs(5));
}

#[test]
fn a_stuck_write_fails_however_often_it_is_dropped() {
    let late = Err(client::Error::TimedOut(Timeout::Progress));
    for (pause, outcome) in [(30_000, Ok(1)), (30_001, late)] {
        let script = Script::new().throttle(1, ms(pause));
        script.run(async {
            let mut link = to(&script);
            let mut stream = link.connect(accept).await.unwrap();
            stream.write_all(b"a").await.unwrap();
            loop {
                if let Ok(written) = script.timeout(secs(7), stream.write(b"b")).await {
                    break assert_eq!(written, outcome);
                }
            }
        });
        assert_eq!(script.elapsed(), secs(30));
    }
}

#[test]
fn waits_start_afresh_only_after_a_minute_of_connection() {
    let script = Script::new();
    let mut link = to(&script);
    let mut wait_and_stay = |time: Duration| {
        let start = script.elapsed();
        script.run(link.connect(accept)).unwrap();
        let wait = script.elapsed() - start;
        script.run(script.sleep(time));
        wait
    };
    assert_eq!(wait_and_stay(secs(0)), secs(0));
    for (bound, stay) in [(1, 0), (2, 0), (4, 59_999), (8, 60_000), (1, 0)] {
        assert!((secs(bound) / 2..=secs(bound)).contains(&wait_and_stay(ms(stay))));
    }
}

#[test]
fn a_dropped_call_neither_skips_nor_prolongs_its_wait() {
    let tries = |patience| {
        let (script, times) = (Script::new(), RefCell::new(Vec::new()));
        let refusing = connect_with::<&Script>(&script, async |_| {
            times.borrow_mut().push(script.elapsed());
            Err(ErrorKind::Refused.into())
        });
        let mut link = link(refusing, "mqtt://test");
        while times.borrow().len() < 10 {
            let _ = script.run(script.timeout(patience, link.connect(accept)));
        }
        times.take()
    };
    assert_eq!(tries(ms(300)), tries(secs(100)));
}

#[test]
fn a_refusal_keeps_its_reason() {
    let sim = Sim::new(1);
    let (cloud, host, broker) = (sim.add_host(), sim.add_host(), StandIn::new());
    broker.refuse(Some(0x87));
    let (mut link, memory) = (link(host.dialer(), "mqtt://10.0.0.1"), &mut [0; 1024]);
    let mut session = session(memory);
    let serving = broker.serve(cloud.listen(cloud.at(1883), 4).unwrap());
    let failure = sim
        .block_on_with(serving, link.connect(|it| session.connect(it)))
        .err();
    let refusal = minimq::Error::Peer(PeerError::Rejected(ReasonCode::NotAuthorized));
    assert_eq!(failure, Some(Error::Client(refusal)));
}
