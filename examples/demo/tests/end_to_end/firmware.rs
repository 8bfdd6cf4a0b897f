//! The firmware, in QEMU.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, UNIX_EPOCH};

use netloom_tests::namespace::in_namespace;
use netloom_tests::script::pattern;

use crate::examples::converse;
use crate::office::{self, Office};
use crate::support::{Process, Served, curl, output};
use crate::{checks, peers};

pub(crate) fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../firmware")
}

/// One cargo at a time, so that no test's deadline runs while it waits for another's build.
fn cargo_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Builds it, outside any namespace since cargo may need the network.
pub(crate) fn elf(name: &str) -> PathBuf {
    elf_with(name, &[])
}

/// The same with Debian's compiler and more features. It is a copy, which no other build replaces.
pub(crate) fn elf_with(name: &str, more: &[&str]) -> PathBuf {
    let _turn = cargo_turn();
    let features: Vec<_> = [name]
        .iter()
        .chain(more)
        .filter(|&&it| it != "minimal")
        .copied()
        .collect();
    let mut build = Command::new(folder().join("../../.ci/cross-cargo"));
    build.args(["thumbv7m-none-eabi", "build", "--release", "--bin", name]);
    build.args(["--no-default-features", "--features", &features.join(",")]);
    output(
        build
            .current_dir(folder())
            .env_remove("CARGO_TARGET_DIR")
            .env_remove("RUSTFLAGS"),
    );
    let built = folder().join("target/thumbv7m-none-eabi/release");
    let copy = built.join(format!("{name}+{}", more.join("+")));
    // By way of another name, since a test may be reading the last copy.
    std::fs::copy(built.join(name), built.join("copy")).unwrap();
    std::fs::rename(built.join("copy"), &copy).unwrap();
    copy
}

/// Its bytes of flash, and of statics in RAM.
pub(crate) fn sizes(elf: &Path) -> (usize, usize) {
    let table = String::from_utf8(output(Command::new("size").arg("-A").arg(elf))).unwrap();
    let size = |section| {
        let row = table.lines().find_map(|line| line.strip_prefix(section));
        let size = row.unwrap().split_whitespace().next();
        size.unwrap().parse::<usize>().unwrap()
    };
    (
        size(".text") + size(".rodata"),
        size(".data") + size(".bss"),
    )
}

/// The next line that the program logged, as against the library beneath it.
pub(crate) fn own_line(firmware: &mut Process) -> String {
    let library = [
        "the link is up",
        "leased",
        "got the time from",
        "gave no reply",
    ];
    std::iter::repeat_with(|| firmware.line())
        .find(|line| !library.iter().any(|words| line.contains(words)))
        .unwrap()
}

fn with_firmware<R: Send>(check: impl FnOnce(&Served) -> R + Send) -> R {
    let elf = elf("demo");
    in_namespace(|| {
        let mut served = Served::start(|pcap| {
            let mut boot = Command::new(folder().join("boot"));
            let dump = format!("filter-dump,id=dump,netdev=net,file={pcap}");
            boot.arg(elf).args(["-object", &dump]).env_remove("PORT");
            boot
        });
        let log = own_line(&mut served.process);
        assert!(log.ends_with("serving at port 80 with 4 sockets"), "{log}");
        check(&served)
    })
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn every_route_answers() {
    with_firmware(checks::every_route);
}

#[test]
#[ignore = "needs root, dnsmasq, nftables, curl and .ci/install-firmware-tools"]
fn it_serves_on_a_bad_office_network() {
    let elf = elf("demo");
    in_namespace(|| {
        let office = Office::new(3, 2);
        let mut boot = Command::new(folder().join("boot"));
        let mut firmware = Process::start(boot.arg(elf).env("TAP", office::DEVICE));
        let log = own_line(&mut firmware);
        assert!(log.ends_with("another host has 10.8.0.50"), "{log}");
        let log = own_line(&mut firmware);
        assert!(log.ends_with("serving at port 80 with 4 sockets"), "{log}");
        office.visit(&[format!("http://{}", office::LEASED)]);
    });
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn a_mebibyte_is_echoed() {
    with_firmware(|served| checks::echo(served, 1 << 20));
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn twelve_clients_share_four_sockets() {
    with_firmware(checks::twelve_clients);
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn each_response_is_one_segment() {
    with_firmware(checks::no_delayed_ack);
}

#[test]
#[ignore = "needs root and .ci/install-firmware-tools"]
fn idle_takes_no_cpu() {
    // QEMU's own loop wakes now and then. Firmware that spun would take all 200.
    with_firmware(|served| checks::idles_within(served, 2));
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn a_malformed_request_gets_400_and_a_close() {
    with_firmware(checks::malformed_request);
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn one_command_builds_and_boots_the_minimal_firmware() {
    elf("minimal");
    let _turn = cargo_turn();
    in_namespace(|| {
        let mut run = Command::new(folder().join("run"));
        run.arg("minimal")
            .env("PORT", "8099")
            .env_remove("CARGO_TARGET_DIR")
            .env_remove("RUSTFLAGS");
        let mut process = Process::start(&mut run);
        let sum = output(
            curl()
                .args(["--retry", "20", "--retry-connrefused"])
                .arg(process.url() + "/add/40/2"),
        );
        assert_eq!(sum, b"42");

        let (status, errors) = Process::start(&mut run).finish();
        assert!(
            !status.success() && errors.contains("port 8099 is in use"),
            "{errors}"
        );
    });
}

#[test]
#[ignore = "needs nm and .ci/install-firmware-tools"]
fn no_allocator_is_linked() {
    let programs = [
        "demo",
        "embassy",
        "fetch",
        "https",
        "https-server",
        "minimal",
        "sensor",
    ]
    .map(elf);
    for elf in programs.into_iter().chain([crate::firmware_tls::fullest()]) {
        let symbols = String::from_utf8(output(Command::new("nm").arg("-C").arg(&elf))).unwrap();
        assert!(
            symbols.contains("netloom_smoltcp::"),
            "it has been stripped"
        );
        for allocator in [
            "__rust_alloc",
            "__rg_alloc",
            "malloc",
            " alloc::",
            "<alloc::",
        ] {
            assert!(!symbols.contains(allocator), "{elf:?} has {allocator}");
        }
    }
}

#[test]
#[ignore = "needs root, dnsmasq, chrony, nginx and .ci/install-firmware-tools"]
fn the_firmware_sets_its_clock_and_downloads_through_a_redirect() {
    let elf = elf("fetch");
    in_namespace(|| {
        let image = pattern(300_000);
        // QEMU leads 10.0.2.2 to this namespace's loopback.
        let _dns = peers::dnsmasq(&[
            "--host-record=updates.test,time.test,mirror.test,10.0.2.2",
            "--cname=files.test,mirror.test",
        ]);
        let (_time, _web) = (
            peers::chrony(&["allow", "local stratum 3"]),
            peers::nginx(&image),
        );
        let unix_time = || UNIX_EPOCH.elapsed().unwrap().as_secs();
        let started = unix_time();

        let mut boot = Command::new(folder().join("boot"));
        let mut firmware = Process::start(boot.arg(elf).env("RESTRICT", "off").env_remove("PORT"));
        firmware.url();
        let log = own_line(&mut firmware);
        let (_, time) = log.split_once("Unix time ").expect(&log);
        assert!(
            (started - 1..=unix_time() + 1).contains(&time.parse().unwrap()),
            "{log}"
        );

        let hash = fnv(&image);
        let log = own_line(&mut firmware);
        let expected = format!("http://files.test/image: 300000 bytes, FNV-1a {hash:08x}");
        assert!(log.ends_with(&expected), "{log}");
    });
}

pub(crate) fn fnv(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0x811c_9dc5, |hash, &byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    })
}

#[test]
#[ignore = "needs .ci/install-firmware-tools"]
fn the_minimal_firmware_stays_within_its_budget() {
    let (flash, statics) = sizes(&elf("minimal"));
    println!("minimal: {flash} bytes of flash, {statics} of data and bss");
    // docs/performance.md states these.
    assert!(flash <= 60 * 1024, "{flash} bytes of flash");
    assert!(statics <= 20 * 1024, "{statics} bytes of data and bss");
}

#[test]
#[ignore = "needs root, curl and .ci/install-firmware-tools"]
fn on_embassy_it_serves_sleeps_and_takes_chains_from_an_interrupt() {
    let elf = elf("embassy");
    in_namespace(|| {
        let mut served = Served::start(|pcap| {
            let mut boot = Command::new(folder().join("boot"));
            let dump = format!("filter-dump,id=dump,netdev=net,file={pcap}");
            boot.arg(elf).args(["-object", &dump]).env_remove("PORT");
            boot.env("FORWARD", "7000");
            boot.env("SERIAL", format!("unix:{pcap}.uart,server=on,wait=off"));
            boot
        });
        let wait_for =
            |process: &mut Process, words: &str| while !process.line().ends_with(words) {};
        wait_for(&mut served.process, "serving at ports 80 and 7000");
        checks::every_route(&served);
        checks::echo(&served, 1 << 18);
        checks::twelve_clients(&served);
        checks::idles_within(&served, 2);

        let mut uart = UnixStream::connect(served.file("pcap.uart")).unwrap();
        let mut events = Process::start(
            curl()
                .args(["-N", "-i"])
                .arg(format!("{}/console", served.url)),
        );
        wait_for(&mut events, "200 OK");
        // More than the pool holds, so blocks must come back. The one that is too long is dropped whole.
        for count in 0..20 {
            let line = format!("line {count} is long enough to take two of the blocks");
            write!(uart, "{}\n{line}\r", "x".repeat(200)).unwrap();
            let event = std::iter::repeat_with(|| events.line()).find(|it| it.starts_with("data:"));
            assert_eq!(event.unwrap(), format!("data: {line}"));
        }
        // embassy-time ends a line that has no end.
        let started = Instant::now();
        uart.write_all(b"no end").unwrap();
        wait_for(&mut events, "data: no end");
        assert!(started.elapsed() >= Duration::from_millis(900));

        let reply = converse("tcp://127.0.0.1:7000", b"add 19 23\necho hi\n", 5);
        assert_eq!(reply, b"42\nhi\n");
    });
}
