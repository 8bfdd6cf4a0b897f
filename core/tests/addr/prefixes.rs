//! Prefixes, against ipnet.

use ipnet::IpNet;
use netloom::addr::ErrorKind::*;
use netloom::addr::{IpPrefix, Ipv4Prefix, longest_match};

use crate::{fault, ip, random_ip};

fn random_pair(rng: &mut fastrand::Rng) -> (IpPrefix, IpNet) {
    let addr = random_ip(rng);
    let len = rng.u8(..=if addr.is_ipv4() { 32 } else { 128 });
    (
        IpPrefix::new(addr, len).unwrap(),
        IpNet::new(addr, len).unwrap(),
    )
}

fn theirs(prefix: IpPrefix) -> IpNet {
    prefix.to_string().parse().unwrap()
}

#[test]
fn values_and_relations_agree_with_ipnet() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..20_000 {
        let ((own, net), (other, other_net)) = (random_pair(&mut rng), random_pair(&mut rng));
        assert_eq!(net.to_string().parse(), Ok(own));
        assert_eq!(format!("{}/{}", net.addr(), net.netmask()).parse(), Ok(own));
        assert_eq!(IpPrefix::from_netmask(net.addr(), net.netmask()), Ok(own));
        assert_eq!(
            [
                own.network(),
                own.last_addr(),
                own.netmask(),
                own.hostmask()
            ],
            [
                net.network(),
                net.broadcast(),
                net.netmask(),
                net.hostmask()
            ]
        );
        assert_eq!(
            (theirs(own.trunc()), own.supernet().map(theirs)),
            (net.trunc(), net.supernet())
        );
        assert_eq!(own.contains(other.addr()), net.contains(&other_net.addr()));
        assert_eq!(other.is_subset_of(own), net.contains(&other_net));
        assert_eq!(
            own.overlaps(other),
            net.contains(&other_net) || other_net.contains(&net)
        );
        if let (IpPrefix::V4(a), IpPrefix::V4(b)) = (own, other) {
            assert_eq!(
                (a.overlaps(b), a.is_subset_of(b)),
                (own.overlaps(other), own.is_subset_of(other))
            );
            assert_eq!(a.supernet().map(IpPrefix::V4), own.supernet());
        }
    }
}

#[test]
fn iterators_agree_with_ipnet_from_both_ends() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..3_000 {
        let (own, net) = random_pair(&mut rng);
        // ipnet counts the subnet-router anycast address as a host.
        let anycast = usize::from(net.addr().is_ipv6() && net.prefix_len() < 127);
        assert!(
            own.hosts().take(9).eq(net.hosts().skip(anycast).take(9)),
            "{own}"
        );
        assert_eq!(own.hosts().next_back(), net.hosts().next_back());

        let len = net.max_prefix_len().min(net.prefix_len() + rng.u8(..6));
        let mut subnets = own.subnets(len).unwrap();
        let mut model = net.subnets(len).unwrap().collect::<Vec<_>>().into_iter();
        for _ in 0..8 {
            assert_eq!(subnets.size_hint(), model.size_hint());
            let n = rng.usize(..5);
            match rng.bool() {
                true => assert_eq!(subnets.nth(n).map(theirs), model.nth(n)),
                false => assert_eq!(subnets.nth_back(n).map(theirs), model.nth_back(n)),
            }
        }
    }
}

#[test]
fn the_shortest_and_longest_prefixes() {
    for (text, first, last, count, broadcast) in [
        (
            "0.0.0.0/0",
            "0.0.0.1",
            "255.255.255.254",
            (1 << 32) - 2,
            true,
        ),
        ("10.0.0.3/30", "10.0.0.1", "10.0.0.2", 2, true),
        (
            "255.255.255.255/31",
            "255.255.255.254",
            "255.255.255.255",
            2,
            false,
        ),
        ("0.0.0.0/32", "0.0.0.0", "0.0.0.0", 1, false),
        (
            "::/0",
            "::1",
            "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff",
            u128::MAX,
            false,
        ),
        ("::/126", "::1", "::3", 3, false),
        ("::/127", "::", "::1", 2, false),
        ("::/128", "::", "::", 1, false),
    ] {
        let prefix = IpPrefix::parse(text).unwrap();
        let hosts = prefix.hosts();
        assert_eq!(
            (hosts.clone().min(), hosts.clone().max()),
            (Some(ip(first)), Some(ip(last)))
        );
        assert_eq!(hosts.clone().nth_wide(count - 1), Some(ip(last)));
        assert_eq!(
            (hosts.remaining(), prefix.broadcast().is_some()),
            (Some(count), broadcast)
        );
    }
    let all = IpPrefix::parse("::/0").unwrap();
    assert_eq!(
        (all.addresses().remaining(), all.addresses().size_hint()),
        (None, (usize::MAX, None))
    );
    assert_eq!(all.addresses().nth_back_wide(u128::MAX), Some(ip("::")));
    assert!(all.subnets(0).unwrap().eq([all]));
}

#[test]
fn bad_prefixes_are_refused() {
    for (text, kind, position) in [
        ("10.0.0.0/33", PrefixLength, 9),
        ("::/129", PrefixLength, 3),
        ("10.0.0.0/08", LeadingZero, 9),
        ("10.0.0.0/255.0.255.0", Netmask, 9),
        ("10.0.0.0", ExpectedLength, 8),
        ("10/8", TooFewOctets, 2),
    ] {
        assert_eq!(fault(IpPrefix::parse(text)), (kind, position), "{text}");
    }
    let lan = IpPrefix::parse("10.0.0.0/24").unwrap();
    assert_eq!(
        [23, 33].map(|len| lan.subnets(len).unwrap_err().kind()),
        [SubnetLength, PrefixLength]
    );
}

#[test]
fn classes() {
    let len = |first| {
        Ipv4Prefix::classful([first, 0, 0, 0].into())
            .ok()
            .map(Ipv4Prefix::prefix_len)
    };
    assert_eq!(
        [127, 128, 191, 192, 223, 224].map(len),
        [Some(8), Some(16), Some(16), Some(24), Some(24), None]
    );
}

#[test]
fn the_longest_match_wins_and_then_the_first() {
    let table = ["10.0.0.0/8", "10.1.0.0/16", "10.1.9.9/16", "0.0.0.0/0"]
        .map(|text| IpPrefix::parse(text).unwrap());
    let index = |addr| longest_match(0..table.len(), ip(addr), |&index| table[index]);
    assert_eq!(
        ["10.1.0.1", "10.2.0.1", "11.0.0.1", "::1"].map(index),
        [Some(1), Some(0), Some(3), None]
    );
}
