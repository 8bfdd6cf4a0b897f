//! Categories, realms, formats, scopes and the fields of groups.

use netloom::addr::*;

use crate::ip;

#[test]
fn each_address_narrows_to_its_own_category_only() {
    use Category::*;
    for (text, category) in [
        ("0.0.0.0", Unspecified),
        ("0.0.0.1", Unicast),
        ("223.255.255.255", Unicast),
        ("224.0.0.0", Multicast),
        ("239.255.255.255", Multicast),
        ("240.0.0.0", Experimental),
        ("255.255.255.254", Experimental),
        ("255.255.255.255", Broadcast),
        ("::", Unspecified),
        ("feff::", Unicast),
        ("ff00::", Multicast),
    ] {
        assert_eq!(Category::of(ip(text)), category);
        let narrowed = [
            Ipv4Unspecified::parse(text).is_ok() || Ipv6Unspecified::parse(text).is_ok(),
            IpUnicast::parse(text).is_ok(),
            IpMulticast::parse(text).is_ok(),
            Ipv4Experimental::parse(text).is_ok(),
            Ipv4Broadcast::parse(text).is_ok(),
        ];
        let expected =
            [Unspecified, Unicast, Multicast, Experimental, Broadcast].map(|own| own == category);
        assert_eq!(narrowed, expected, "{text}");
    }
}

#[test]
fn scopes() {
    use Scope::*;
    for (scope, addresses) in [
        (
            Point,
            "0.0.0.0 :: 192.0.2.1 240.0.0.1 2001:db8::1 3fff:fff:: 100::1 ::1.2.3.4 ff00::1",
        ),
        (Interface, "127.9.9.9 ::1 ff01::1 ::ffff:127.0.0.1"),
        (
            Link,
            "169.254.0.1 224.0.0.251 255.255.255.255 febf::1 ff12::1",
        ),
        (Realm, "239.255.255.250 ff03::1"),
        (Admin, "239.1.1.1 ff04::1"),
        (Site, "fec0::1 ff05::2"),
        (
            Organization,
            "10.0.0.1 172.31.255.255 100.64.0.1 fd00::1 239.192.0.1 ff08::1 ::ffff:192.168.0.1",
        ),
        (
            Global,
            "172.32.0.0 100.128.0.0 224.0.1.1 2001:200:: 3fff:1000:: ff0e::1 ::ffff:8.8.8.8",
        ),
    ] {
        for addr in addresses.split(' ').map(ip) {
            assert_eq!(Scope::of(addr), scope, "{addr}");
            assert_eq!(is_global(addr), scope == Global);
            assert_eq!(is_private(addr), Point < scope && scope < Global);
        }
        let group = Ipv6Multicast::from_parts(MulticastFlags::NONE, scope.field(), 1).unwrap();
        assert_eq!(group.scope(), scope);
        assert_eq!(scope.to_string().parse(), Ok(scope));
    }
}

#[test]
fn realms_and_formats() {
    let realm = |text| Ipv4Unicast::parse(text).unwrap().realm().as_str();
    assert_eq!(
        ["127.0.0.2", "169.254.1.1", "172.16.0.0", "172.15.255.255"].map(realm),
        ["loopback", "link", "private", "global"]
    );
    assert_eq!(Ipv4Multicast::BASE.realm(), MulticastRealm::Link);
    assert_eq!(
        Ipv4Multicast::parse("224.0.1.0").unwrap().realm(),
        MulticastRealm::Global
    );
    let format = |text| Ipv6Unicast::parse(text).unwrap().format().as_str();
    assert_eq!(
        [
            "::1",
            "::2",
            "::ffff:0:1",
            "fe80::",
            "fec0::",
            "fc00::",
            "2000::",
            "4000::"
        ]
        .map(format),
        [
            "loopback",
            "v4-compatible",
            "v4-mapped",
            "link-local",
            "site-local",
            "unique-local",
            "global",
            "reserved"
        ]
    );
}

#[test]
fn ipv4_goes_into_ipv6_and_back() {
    let v4 = Ipv4Unicast::parse("192.0.2.1").unwrap();
    let (mapped, compatible) = (v4.to_v4_mapped(), v4.to_v4_compatible().unwrap());
    assert_eq!(
        (mapped.mapped_v4(), mapped.compatible_v4()),
        (Some(v4.addr()), None)
    );
    assert_eq!(
        (compatible.mapped_v4(), compatible.compatible_v4()),
        (None, Some(v4.addr()))
    );
    assert_eq!(Ipv6Unicast::LOCALHOST.compatible_v4(), None);
    assert_eq!(
        Ipv4Unicast::parse("0.0.0.1").unwrap().to_v4_compatible(),
        None
    );
}

#[test]
fn groups_come_apart_and_go_together() {
    let group = Ipv6Multicast::parse("ff3e:30:2001:db8::8000:1").unwrap();
    assert_eq!(
        group.flags(),
        MulticastFlags::TRANSIENT | MulticastFlags::PREFIX
    );
    assert!(!group.flags().contains(MulticastFlags::RENDEZVOUS));
    assert_eq!(
        Ipv6Multicast::from_parts(group.flags(), group.scope_field(), group.group_id()),
        Ok(group)
    );
    assert!(Ipv6Multicast::from_parts(MulticastFlags::NONE, 16, 0).is_err());
    assert!(Ipv6Multicast::from_parts(MulticastFlags::NONE, 2, 1 << 112).is_err());
    assert!(MulticastFlags::from_bits(16).is_err());

    assert_eq!(group.mac().to_string(), "33:33:80:00:00:01");
    assert_eq!(
        IpMulticast::parse("239.255.1.2").unwrap().mac().to_string(),
        "01:00:5e:7f:01:02"
    );
    let solicited = Ipv6Multicast::solicited_node("4037::1:800:200e:8c6c".parse().unwrap());
    assert_eq!(solicited.to_string(), "ff02::1:ff0e:8c6c");
    use Ipv6Multicast as G;
    let known = [
        G::INTERFACE_NODES,
        G::LINK_NODES,
        G::INTERFACE_ROUTERS,
        G::LINK_ROUTERS,
        G::SITE_ROUTERS,
    ];
    assert_eq!(
        format!("{known:?}"),
        "[ff01::1, ff02::1, ff01::2, ff02::2, ff05::2]"
    );
}
