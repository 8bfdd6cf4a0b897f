//! `tap --setup`, against udhcpc, dhclient, dig and curl.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use netloom_tests::namespace::{in_namespace, ip};
use tempfile::TempDir;

use crate::support::{Process, curl, output};
use crate::tap::tap;

const SETTINGS: &str = "255.255.255.0 192.168.4.1 192.168.4.1 600";

/// The demo at 192.168.4.1, on a device where the kernel has no address yet.
fn access_point() -> Process {
    ip("tuntap add netloom0 mode tap");
    ip("link set netloom0 address 02:00:00:00:00:07 up");
    let mut demo = Process::start(&mut tap(&["--setup", "--address", "192.168.4.1/24"]));
    demo.url();
    demo
}

/// A client's script, in place of the system's, which would rewrite the machine's resolv.conf.
fn script(folder: &TempDir, body: &str) -> String {
    let (text, path) = (folder.path().join("text"), folder.path().join("script"));
    fs::write(&text, format!("#!/bin/sh\n{body}\nexit 0\n")).unwrap();
    // Another test's child could inherit a file that is open for writing here, and running it would fail.
    output(Command::new("cp").args([&text, &path]));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
    path.to_str().unwrap().into()
}

/// The address of the next event of this name, whose settings must be the demo's.
#[track_caller]
fn event(client: &mut Process, name: &str) -> String {
    let line = std::iter::repeat_with(|| client.line())
        .find(|it| it.starts_with(name))
        .unwrap();
    let (address, settings) = line[name.len() + 1..].split_once(' ').unwrap();
    assert_eq!(settings, SETTINGS);
    address.into()
}

fn text(command: &mut Command) -> String {
    String::from_utf8(output(command)).unwrap()
}

#[test]
#[ignore = "needs root, udhcpc, dig and curl"]
fn udhcpc_joins_renews_and_is_led_to_the_page() {
    in_namespace(|| {
        let (_demo, folder) = (access_point(), TempDir::new().unwrap());
        let script = script(
            &folder,
            "[ $1 = bound ] && ip address replace $ip/24 dev $interface\necho $1 $ip $subnet $router $dns $lease",
        );
        let mut client =
            Process::start(Command::new("udhcpc").args(["-f", "-i", "netloom0", "-s", &script]));
        let address = event(&mut client, "bound");
        let id = client.id().to_string();
        let signal = |name| output(Command::new("sh").args(["-c", "kill -$0 $1", name, &id]));
        signal("USR1");
        assert_eq!(event(&mut client, "renew"), address);

        let dig = |kind| {
            text(Command::new("dig").args([
                "-r",
                "@192.168.4.1",
                "+tries=10",
                "captive.apple.com",
                kind,
            ]))
        };
        assert!(dig("A").contains("IN\tA\t192.168.4.1"));
        assert!(dig("AAAA").contains("status: NOERROR") && dig("HTTPS").contains("ANSWER: 0,"));
        let mut check = curl();
        check.args([
            "--resolve",
            "phone.test:80:192.168.4.1",
            "--location",
            "http://phone.test/generate_204",
        ]);
        let page = text(check.args(["--write-out", "%{url_effective}"]));
        assert!(
            page.contains("<title>") && page.ends_with("http://192.168.4.1/"),
            "{page}"
        );
        assert_eq!(text(curl().arg("http://192.168.4.1/hello")), "hello");

        // Once it is released, another client can have it.
        signal("USR2");
        while !client.line().starts_with("deconfig") {}
        let other = [
            "-f",
            "-i",
            "netloom0",
            "-s",
            &script,
            "-x",
            "61:00beef",
            "-r",
            &address,
        ];
        assert_eq!(
            event(
                &mut Process::start(Command::new("udhcpc").args(other)),
                "bound"
            ),
            address
        );
    });
}

#[test]
#[ignore = "needs root and dhclient"]
fn dhclient_is_refused_its_address_from_home_and_keeps_the_new_one() {
    in_namespace(|| {
        let (_demo, folder) = (access_point(), TempDir::new().unwrap());
        let script = script(
            &folder,
            "echo $reason $new_ip_address $new_subnet_mask $new_routers $new_domain_name_servers $new_dhcp_lease_time",
        );
        let leases = folder.path().join("leases");
        let home = "interface \"netloom0\"; fixed-address 192.168.1.20; renew never; rebind never; expire never;";
        fs::write(&leases, format!("lease {{ {home} }}\n")).unwrap();
        let start = || {
            let command = "exec dhclient -d -cf /dev/null --no-pid -sf $0 -lf $1 netloom0 2>&1";
            Process::start(
                Command::new("sh")
                    .args(["-c", command, &script])
                    .arg(&leases),
            )
        };
        let mut client = start();
        while !client.line().starts_with("DHCPNAK from 192.168.4.1") {}
        let address = event(&mut client, "BOUND");
        while !client.line().starts_with("bound to") {}
        drop(client);
        assert_eq!(event(&mut start(), "REBOOT"), address);
    });
}

#[test]
#[ignore = "needs root"]
fn setup_needs_a_static_ipv4_subnet() {
    in_namespace(|| {
        for (arguments, status, cause) in [
            (&["--dhcp"][..], 2, "cannot be used with"),
            (&["--address", "fd69::2/64"], 1, "needs an IPv4 --address"),
            (&["--address", "10.0.0.1/31"], 1, "1 to 30 bits"),
        ] {
            let output = tap(&["--setup"]).args(arguments).output().unwrap();
            assert_eq!(output.status.code(), Some(status));
            assert!(
                String::from_utf8_lossy(&output.stderr).contains(cause),
                "{output:?}"
            );
        }
    });
}
