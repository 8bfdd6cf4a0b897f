//! The demo on a bad office network made of Linux's own parts, visited from beyond its router.

use std::process::Command;

use netloom_tests::namespace::{in_namespace, ip};

use crate::support::{Process, curl, output};
use crate::tap::tap;

/// The TAP device that the demo is to use.
pub(crate) const DEVICE: &str = "netloom0";
/// The first address that is leased belongs to another host, so the demo ends up with this one.
pub(crate) const LEASED: &str = "10.8.0.51";

/// The calling namespace is the router and the switch.
pub(crate) struct Office {
    visitor: Host,
    _others: (Host, [Process; 2]),
}

/// A network namespace with one cable, `eth`, whose other end is in the caller's.
struct Host(Process);

impl Host {
    fn new(port: &str) -> Self {
        let mut process = Process::start(Command::new("unshare").args([
            "--net",
            "sh",
            "-c",
            "echo; exec sleep 600",
        ]));
        process.line();
        ip(&format!(
            "link add name {port} type veth peer name eth netns {}",
            process.id()
        ));
        ip(&format!("link set {port} up"));
        let host = Self(process);
        host.run("ip link set eth up");
        host
    }

    fn command(&self) -> Command {
        let mut command = Command::new("nsenter");
        command.args(["--net", "--target", &self.0.id().to_string()]);
        command
    }

    fn run(&self, script: &str) {
        output(self.command().args(["sh", "-ec", script]));
    }
}

fn run(script: &str) -> String {
    String::from_utf8(output(Command::new("sh").args(["-ec", script]))).unwrap()
}

pub(crate) fn dnsmasq(command: &mut Command, options: &[&str]) -> Process {
    command.args([
        "dnsmasq",
        "--no-daemon",
        "--conf-file=/dev/null",
        "--port=0",
        "--leasefile-ro",
        "--no-ping",
    ]);
    Process::start(command.args(options))
}

impl Office {
    /// A snooping switch that loses frames, a second DHCP server that refuses everyone, a host on a
    /// leased address, a unique local prefix, and a hop of 1,400 bytes on the way out.
    pub(crate) fn new(igmp: u8, mld: u8) -> Self {
        run("echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad
            echo 1 >/proc/sys/net/ipv4/ip_forward
            echo 1 >/proc/sys/net/ipv6/conf/all/forwarding");
        let [stranger, visitor] = ["stranger", "wan"].map(Host::new);
        run(&format!(
            "ip link add br0 address 02:00:00:00:00:01 type bridge mcast_querier 1 \
                mcast_igmp_version {igmp} mcast_mld_version {mld} \
                mcast_startup_query_interval 100 mcast_query_response_interval 100
            ip tuntap add {DEVICE} mode tap
            for port in {DEVICE} stranger; do ip link set $port master br0 up; done
            for address in 10.8.0.1/24 fd08::1/64 2001:db8:8::1/64; do ip address add $address dev br0; done
            ip link set br0 up
            ip address add 10.9.0.1/24 dev wan
            ip address add 2001:db8:9::1/64 dev wan
            ip route add 10.9.0.2 dev wan mtu lock 1400
            ip route add 2001:db8:9::2 dev wan mtu lock 1400
            nft 'add table inet path
                add chain inet path forward {{ type filter hook forward priority 0; }}
                add rule inet path forward numgen inc mod 47 == 46 drop
                add chain inet path output {{ type filter hook output priority 0; }}'"
        ));
        stranger.run("ip address add 10.8.0.50/24 dev eth; ip address add 192.168.84.1/24 dev eth");
        visitor.run(
            "ip address add 10.9.0.2/24 dev eth; ip address add 2001:db8:9::2/64 dev eth nodad
            ip route add default via 10.9.0.1; ip route add default via 2001:db8:9::1",
        );
        let ranges = [
            "--dhcp-range=10.8.0.50,10.8.0.51",
            "--dhcp-range=fd08::,ra-only",
            "--dhcp-range=2001:db8:8::,ra-only",
        ];
        let servers = [
            dnsmasq(
                Command::new("env").arg("--"),
                &[&ranges[..], &["--interface=br0", "--dhcp-sequential-ip"]].concat(),
            ),
            dnsmasq(
                &mut stranger.command(),
                &["--dhcp-range=192.168.84.0,static", "--dhcp-authoritative"],
            ),
        ];
        Self {
            visitor,
            _others: (stranger, servers),
        }
    }

    /// Downloads from each URL: with ICMP filtered, with it passed, and after the router's MAC address has changed.
    pub(crate) fn visit(&self, urls: &[String]) {
        let expected: Vec<_> = (0..300_000).map(|it| (it % 251) as u8).collect();
        for change in [
            "nft 'add rule inet path output icmp type destination-unreachable drop
                add rule inet path output icmpv6 type packet-too-big drop'",
            "nft flush chain inet path output",
            "ip link set br0 address 02:00:00:00:00:02",
        ] {
            run(change);
            for url in urls {
                let curl = curl();
                let mut command = self.visitor.command();
                command.arg(curl.get_program()).args(curl.get_args());
                assert!(
                    output(command.arg(format!("{url}/bytes/300000"))) == expected,
                    "{url} after {change}"
                );
            }
        }
    }
}

fn serves_both_families(igmp: u8, mld: u8) {
    in_namespace(|| {
        let office = Office::new(igmp, mld);
        let mut demo = Process::start(&mut tap(&["--dhcp"]));
        let mut urls = [(); 3].map(|()| demo.url());
        urls.sort();
        assert_eq!(urls[0], format!("http://{LEASED}:80"));
        assert!(
            urls[1].starts_with("http://[2001:db8:8:") && urls[2].starts_with("http://[fd08:"),
            "{urls:?}"
        );
        office.visit(&urls[..2]);
        let groups = run("bridge mdb show");
        assert!(
            groups.contains(&format!("port {DEVICE} grp ff02::1:ff")),
            "{groups}"
        );
    });
}

#[test]
#[ignore = "needs root, dnsmasq, nftables and curl"]
fn tap_serves_behind_the_older_queriers() {
    serves_both_families(2, 1);
}

#[test]
#[ignore = "needs root, dnsmasq, nftables and curl"]
fn tap_serves_behind_the_newer_queriers() {
    serves_both_families(3, 2);
}
