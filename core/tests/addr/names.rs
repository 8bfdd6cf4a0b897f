//! Domain names and reverse names.

use std::collections::HashSet;

use netloom::addr::ErrorKind::*;
use netloom::addr::{DomainName, DomainNameBuf, reverse_name};

use crate::{fault, ip, random_ip};

fn name(text: &str) -> DomainName<'_> {
    DomainName::parse(text).unwrap()
}

#[test]
fn limits_and_characters() {
    let longest = format!("{0}.{0}.{0}.{1}", "a".repeat(63), "b".repeat(61));
    assert!(format!("{longest}.").parse::<DomainNameBuf>().is_ok());
    assert_eq!(
        fault(DomainName::parse(&format!("{longest}b"))),
        (NameTooLong, 253)
    );
    assert_eq!(
        fault(DomainName::parse(&format!("a.{}", "a".repeat(64)))),
        (LabelTooLong, 2)
    );
    for (text, kind, position) in [
        ("", EmptyLabel, 0),
        ("a..", EmptyLabel, 2),
        ("a b", NameCharacter, 1),
        ("aü", NotAscii, 1),
    ] {
        assert_eq!(fault(DomainName::parse(text)), (kind, position));
    }
    for (text, kind, position) in [
        ("_a", NameCharacter, 0),
        ("a-.b", Hyphen, 1),
        ("a.", EmptyLabel, 2),
        ("a.0x7f", NumericName, 2),
        ("010.1", NumericName, 4),
    ] {
        assert!(DomainName::parse(text).is_ok());
        assert_eq!(fault(DomainName::parse_host(text)), (kind, position));
    }
}

#[test]
fn comparison_is_by_label_and_ignores_case() {
    assert_eq!(HashSet::from(["a.B", "A.b.", "ab"].map(name)).len(), 2);
    assert!(
        [
            ".",
            "example",
            "a.example",
            "yl.a.example",
            "Z.a.example",
            "a-b.example",
            "z.example"
        ]
        .map(name)
        .is_sorted_by(|a, b| a < b)
    );
    assert!(name("a.B.c").is_within(name("b.c.")) && name("c").is_within(DomainName::ROOT));
    assert!(!name("ab.c").is_within(name("b.c")) && !name("c").is_within(name("b.c")));
    let chain: Vec<_> = std::iter::successors(Some(name("a.b.")), DomainName::parent).collect();
    assert_eq!(chain, ["a.b", "b", "."].map(name));
}

#[test]
fn a_failed_push_changes_nothing() {
    let mut small: DomainNameBuf<5> = "ab.".parse().unwrap();
    assert_eq!(small.push_label(b"cde").unwrap_err().kind(), BufferTooSmall);
    assert!(small.push_label(b"").is_err() && small.push_label(b"\xff").is_err());
    small.push_label(b"cd").unwrap();
    assert_eq!(small.as_str(), "ab.cd");

    let mut large = DomainNameBuf::<300>::root();
    (0..127).for_each(|_| large.push_label(b"x").unwrap());
    assert_eq!(large.push_label(b"x").unwrap_err().kind(), NameTooLong);
    assert_eq!(large.as_str().len(), 253);
}

#[test]
fn reverse_names_go_both_ways() {
    let expected = "b.a.9.8.7.6.5.0.4.0.0.0.3.0.0.0.2.0.0.0.1.0.0.0.0.0.0.0.1.2.3.4.IP6.ARPA.";
    assert_eq!(reverse_name(ip("4321:0:1:2:3:4:567:89ab")), name(expected));
    let mut rng = fastrand::Rng::with_seed(2);
    for addr in (0..2_000).map(|_| random_ip(&mut rng)) {
        assert_eq!(name(reverse_name(addr).as_str()).reverse_addr(), Some(addr));
    }
    for text in [
        "2.0.192.in-addr.arpa",
        "1.1.2.0.192.in-addr.arpa",
        "01.2.0.192.in-addr.arpa",
        "256.2.0.192.in-addr.arpa",
        "1.2.0.192.ip6.arpa",
        "arpa",
    ] {
        assert_eq!(name(text).reverse_addr(), None, "{text}");
    }
}
