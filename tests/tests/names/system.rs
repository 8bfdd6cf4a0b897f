//! The system's resolver, with only what it can answer without a look-up.

use netloom::dns::{Error, Family};
use netloom_std::block_on;
use netloom_std::resolver::{Hints, NameFlags, SocketType, addr_info, name_info};

use crate::support::*;

#[test]
fn hints_narrow_the_results_and_failures_differ() {
    let hints = Hints::new()
        .numeric_host()
        .socket_type(SocketType::Datagram);
    let first = |host, service, hints| Ok(block_on(addr_info(host, service, hints))?.remove(0));
    let found = first(Some("::1"), Some("53"), hints).unwrap();
    assert_eq!(
        (found.address, found.socket_type, found.protocol),
        (at("[::1]:53"), SocketType::Datagram, 17)
    );
    let listening = first(None, Some("80"), hints.family(Family::Ipv4).passive());
    assert_eq!(listening.unwrap().address, at("0.0.0.0:80"));

    assert_eq!(
        first(Some("a.invalid"), None, hints),
        Err(Error::NoSuchName)
    );
    for service in ["no-such-service", "65616"] {
        assert_eq!(
            first(Some("::1"), Some(service), hints),
            Err(Error::NoSuchService)
        );
    }
    for host in [None, Some("::1\0")] {
        assert!(matches!(first(host, None, hints), Err(Error::Net(_))));
    }
}

#[test]
fn an_address_is_named_by_its_numbers() {
    let flags = NameFlags::new().numeric_host().numeric_service();
    let names = block_on(name_info(at("[2001:db8::1]:80"), flags)).unwrap();
    assert_eq!((&*names.host, &*names.service), ("2001:db8::1", "80"));
}
