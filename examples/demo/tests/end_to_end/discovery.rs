//! `tap --name` and `browse`, against each other, Avahi, python-zeroconf and dig.

use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use netloom::dns::{Family, Resolve};
use netloom::mdns::Resolver;
use netloom_std::Os;
use netloom_tests::namespace::{in_namespace, ip};
use tempfile::TempDir;

use crate::support::{Process, output};
use crate::tap::tap;

const DEMO: &str = env!("CARGO_BIN_EXE_netloom-demo");
const BOTH_FAMILIES: [&str; 4] = ["--address", "192.168.69.2/24", "--address", "fd69::2/64"];

fn demo(name: &str) -> Process {
    let mut demo = Process::start(tap(&["--name", name]).args(BOTH_FAMILIES));
    demo.url();
    demo
}

/// A device for the demo, so that others can be on the link first.
fn make_device() {
    ip("tuntap add netloom0 mode tap");
    ip("address add 192.168.69.1/24 dev netloom0");
    ip("address add fd69::1/64 dev netloom0 nodad");
    ip("link set netloom0 up");
}

/// What `command` prints, once that has `wanted` in it. Names take a while to be won.
#[track_caller]
fn eventually(command: &mut Command, wanted: &str) -> String {
    let mut printed = String::new();
    for _ in 0..60 {
        printed = String::from_utf8(command.output().unwrap().stdout).unwrap();
        if printed.contains(wanted) {
            return printed;
        }
        thread::sleep(Duration::from_millis(500));
    }
    panic!("{command:?} never printed {wanted:?}, but {printed:?}");
}

fn line_with(process: &mut Process, wanted: &str) -> String {
    std::iter::repeat_with(|| process.line())
        .find(|it| it.contains(wanted))
        .unwrap()
}

fn browse(service: &str) -> Command {
    let mut command = Command::new(DEMO);
    command.args(["browse", service]);
    command
}

/// Avahi with a bus, a `/run` and processes of its own.
struct Avahi {
    _daemon: Process,
    folder: TempDir,
}

impl Avahi {
    fn start(host_name: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let config = format!(
            "[server]\nhost-name={host_name}\nallow-interfaces=netloom0\n[wide-area]\nenable-wide-area=no\n"
        );
        fs::write(folder.path().join("config"), config).unwrap();
        let script = "mount -t tmpfs none /run
            export DBUS_SYSTEM_BUS_ADDRESS=unix:path=$0/bus
            dbus-daemon --session --fork --address=$DBUS_SYSTEM_BUS_ADDRESS
            exec avahi-daemon --file=$0/config --no-drop-root --no-chroot --no-rlimits 2>&1";
        let mut command = Command::new("unshare");
        command.args(["--mount", "--pid", "--kill-child", "sh", "-ec", script]);
        let mut daemon = Process::start(command.arg(folder.path()));
        line_with(&mut daemon, "Server startup complete");
        Self {
            _daemon: daemon,
            folder,
        }
    }

    fn tool(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        let bus = format!("unix:path={}/bus", self.folder.path().display());
        command.env("DBUS_SYSTEM_BUS_ADDRESS", bus).args(arguments);
        command
    }
}

/// Debian's own interpreter is the one that has its packages.
fn zeroconf(script: &str) -> Process {
    let preamble =
        "import socket, time\nfrom zeroconf import *\nzc = Zeroconf(interfaces=['192.168.69.1'])\n";
    let script = format!("{preamble}{script}\ntime.sleep(600)");
    Process::start(Command::new("/usr/bin/python3").args(["-uc", &script]))
}

#[test]
fn a_wrong_type_of_service_is_wrong_usage() {
    let output = browse("http").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("like _http._tcp"));
}

#[test]
#[ignore = "needs root"]
fn browse_finds_the_demo_and_says_when_there_is_no_link() {
    in_namespace(|| {
        let alone = browse("_http._tcp").output().unwrap();
        assert_eq!(alone.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&alone.stderr).contains("no interface"));

        let mut demo = Process::start(&mut tap(&[]));
        demo.url();
        let found = eventually(Command::new(DEMO).arg("browse"), "netloom");
        assert_eq!(found, "netloom\tnetloom.local:80\t192.168.69.2\tpath=/\n");
        assert!(output(&mut browse("_ipp._tcp")).is_empty());
    });
}

#[test]
#[ignore = "needs root and dig"]
fn dig_takes_the_answers_to_one_shot_queries() {
    in_namespace(|| {
        let _demo = demo("lamp");
        for (name, kind, answer) in [
            ("lamp.local", "A", "192.168.69.2"),
            ("lamp.local", "AAAA", "fd69::2"),
            ("lamp.local", "HTTPS", "lamp.local. A AAAA"),
            ("lamp._http._tcp.local", "SRV", "0 0 80 lamp.local."),
            (
                "lamp._http._tcp.local",
                "MX",
                "lamp._http._tcp.local. TXT SRV",
            ),
        ] {
            let arguments = ["-r", "@192.168.69.2", "-p", "5353", "+time=1", name, kind];
            let printed = eventually(Command::new("dig").args(arguments), answer);
            assert!(
                printed.contains("status: NOERROR") && !printed.contains("malformed"),
                "{printed}"
            );
        }
    });
}

#[test]
#[ignore = "needs root and Avahi"]
fn avahi_finds_the_demo_in_both_families_and_sees_it_go() {
    in_namespace(|| {
        make_device();
        let (avahi, demo) = (Avahi::start("laptop"), demo("lamp"));
        eventually(
            &mut avahi.tool("avahi-resolve", &["-4", "-n", "lamp.local"]),
            "192.168.69.2",
        );
        eventually(
            &mut avahi.tool("avahi-resolve", &["-6", "-n", "lamp.local"]),
            "lamp.local\tf",
        );
        let listing = &mut avahi.tool(
            "avahi-browse",
            &[
                "--all",
                "--parsable",
                "--no-db-lookup",
                "--resolve",
                "--terminate",
            ],
        );
        eventually(
            listing,
            "IPv4;lamp;_http._tcp;local;lamp.local;192.168.69.2;80;\"path=/\"",
        );
        eventually(listing, "IPv6;lamp;_http._tcp;local;lamp.local;");

        let mut watch =
            Process::start(&mut avahi.tool("avahi-browse", &["--parsable", "_http._tcp"]));
        line_with(&mut watch, "+;netloom0;IPv4;lamp;");
        demo.interrupt();
        line_with(&mut watch, "-;netloom0;IPv4;lamp;");
    });
}

#[test]
#[ignore = "needs root and Avahi"]
fn whoever_has_a_name_first_keeps_it_against_avahi() {
    in_namespace(|| {
        make_device();
        let (avahi, mut demo) = (Avahi::start("lamp"), demo("lamp"));
        eventually(
            &mut avahi.tool("avahi-resolve", &["-4", "-n", "lamp-2.local"]),
            "192.168.69.2",
        );
        demo.interrupt();
        assert_eq!(
            demo.finish().1,
            "another host is lamp.local, so this one is lamp-2.local\n"
        );
    });
    in_namespace(|| {
        let _demo = demo("lamp");
        eventually(&mut browse("_http._tcp"), "fd69::2");
        let avahi = Avahi::start("lamp");
        eventually(
            &mut avahi.tool("avahi-resolve", &["-4", "-n", "lamp-2.local"]),
            "192.168.69.1",
        );
        let _service =
            Process::start(&mut avahi.tool("avahi-publish", &["-s", "lamp", "_http._tcp", "81"]));
        let found = eventually(&mut browse("_http._tcp"), "lamp #2\tlamp-2.local:81\t");
        assert!(
            found.starts_with("lamp\tlamp.local:80\t192.168.69.2 "),
            "{found}"
        );
    });
}

#[test]
#[ignore = "needs root and Avahi"]
fn avahis_host_and_services_are_found() {
    in_namespace(|| {
        let (_carrier, avahi) = (demo("lamp"), Avahi::start("laptop"));
        let service = [
            "-s",
            "Büro 2.0",
            "_ipp._tcp",
            "631",
            "note=ü\x1b[2J",
            "bare",
        ];
        let _service = Process::start(&mut avahi.tool("avahi-publish", &service));
        let found = eventually(
            &mut browse("_ipp._tcp"),
            "Büro 2.0\tlaptop.local:631\t192.168.69.1",
        );
        assert!(found.ends_with("\tnote=ü\\u{1b}[2J\tbare\n"), "{found}");

        ip("route add 224.0.0.0/4 dev netloom0");
        let resolver = Resolver::new(Os, []);
        let look_up = |_| {
            netloom_std::block_on(
                resolver.resolve("laptop.local".try_into().unwrap(), Family::Ipv4),
            )
            .ok()
        };
        assert_eq!(
            (0..10).find_map(look_up).unwrap()[0].to_string(),
            "192.168.69.1"
        );
    });
}

#[test]
#[ignore = "needs root and python3-zeroconf"]
fn zeroconf_finds_the_demo_and_sees_it_go() {
    in_namespace(|| {
        let demo = demo("lamp");
        let mut python = zeroconf(
            "def changed(zeroconf, service_type, name, state_change):
    if state_change is ServiceStateChange.Added:
        info = zeroconf.get_service_info(service_type, name, 30000)
        print(name, info.server, info.port, info.parsed_addresses(IPVersion.V4Only), info.properties)
    print(state_change.name, name)
ServiceBrowser(zc, '_http._tcp.local.', handlers=[changed])",
        );
        assert!(
            python.line().starts_with(
                "lamp._http._tcp.local. lamp.local. 80 ['192.168.69.2'] {b'path': b'/'}"
            )
        );
        demo.interrupt();
        line_with(&mut python, "Removed lamp._http._tcp.local.");
    });
}

#[test]
#[ignore = "needs root and python3-zeroconf"]
fn zeroconfs_service_is_found_and_keeps_its_name() {
    in_namespace(|| {
        make_device();
        let mut python = zeroconf(
            "zc.register_service(ServiceInfo('_http._tcp.local.', 'lamp._http._tcp.local.', 81, server='python.local.',
    addresses=[socket.inet_aton('192.168.69.1')], properties={'k': 'v'}))
print('registered')",
        );
        assert_eq!(python.line(), "registered");
        let _demo = demo("lamp");
        let found = eventually(
            &mut browse("_http._tcp"),
            "k=v\nlamp (2)\tlamp.local:80\t192.168.69.2",
        );
        assert!(
            found.starts_with("lamp\tpython.local:81\t192.168.69.1\t"),
            "{found}"
        );
    });
}
