//! Names and services that are refused, at and past each limit.

use netloom::mdns::{Error, Responder, Service};

fn check(services: &[Service<'_>]) -> Result<(), Error> {
    Responder::new("sensor", services).map(drop)
}

const WEB: Service<'_> = Service::new("_http._tcp", 80);

#[test]
fn a_host_name_is_one_label() {
    assert!(Responder::new(&"a".repeat(63), &[]).is_ok());
    for name in [
        "",
        &"a".repeat(64),
        "sensor.local",
        "a b",
        "-a",
        "a_b",
        "é",
        "12",
    ] {
        assert_eq!(
            Responder::new(name, &[]).unwrap_err(),
            Error::HostName,
            "{name}"
        );
    }
}

#[test]
fn a_type_is_a_short_name_and_a_protocol() {
    for kind in ["_a._udp", "_http._TCP.local.", "_fifteen-letters._tcp"] {
        assert_eq!(check(&[Service::new(kind, 1)]), Ok(()), "{kind}");
    }
    for kind in [
        "",
        "http",
        "_http",
        "http._tcp",
        "_._tcp",
        "_a._sctp",
        "_a._tcp.com",
        "_a._tcp.local.x",
        "_sixteen--letters._tcp",
    ] {
        assert_eq!(
            check(&[Service::new(kind, 1)]),
            Err(Error::ServiceType),
            "{kind}"
        );
    }
}

#[test]
fn an_instances_name_is_any_text_that_fits() {
    for name in ["Küche 2.0 \\ <b>", &"€".repeat(21)] {
        assert_eq!(check(&[WEB.name(name)]), Ok(()));
    }
    for name in ["", &"a".repeat(64), "a\nb", "\u{9b}"] {
        assert_eq!(
            check(&[WEB.name(name)]),
            Err(Error::InstanceName),
            "{name:?}"
        );
    }
}

#[test]
fn txt_has_distinct_keys_and_limits() {
    let entry = |key: &str, len: usize| format!("{key}={}", "v".repeat(len - 2));
    assert_eq!(
        check(&[WEB.txt(&["bare", "empty=", "a b=ü=\0", &entry("k", 255)])]),
        Ok(())
    );
    for txt in [
        &[""][..],
        &["=v"],
        &["ü=v"],
        &["a=1", "A"],
        &[&entry("k", 256)],
    ] {
        assert_eq!(check(&[WEB.txt(txt)]), Err(Error::TxtEntry), "{txt:?}");
    }
    let [a, b, c] = ["a", "b", "c"].map(|it| entry(it, 249));
    assert_eq!(check(&[WEB.txt(&[&a, &b, &c, &entry("d", 249)])]), Ok(()));
    assert_eq!(
        check(&[WEB.txt(&[&a, &b, &c, &entry("d", 250)])]),
        Err(Error::TxtTooLong)
    );
}

#[test]
fn there_are_up_to_eight_distinct_services() {
    let services = ["a", "b", "c", "d", "e", "f", "g", "h", "i"].map(|it| WEB.name(it));
    assert_eq!(check(&services[..8]), Ok(()));
    assert_eq!(check(&services), Err(Error::TooManyServices));
    assert_eq!(
        check(&[WEB, WEB.name("SENSOR")]),
        Err(Error::DuplicateService)
    );
}
