//! The firmware, in QEMU.

use std::path::{Path, PathBuf};
use std::process::Command;

use netloom_tests::namespace::in_namespace;

use crate::checks;
use crate::support::{Process, Served, curl, output};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../firmware")
}

/// Builds it, outside any namespace since cargo may need the network.
fn elf(name: &str) -> PathBuf {
    let mut build = Command::new(folder().join("../../.ci/cross-cargo"));
    build.args(["thumbv7m-none-eabi", "build", "--release", "--bin", name]);
    build.args((name == "minimal").then_some("--no-default-features"));
    output(
        build
            .current_dir(folder())
            .env_remove("CARGO_TARGET_DIR")
            .env_remove("RUSTFLAGS"),
    );
    folder()
        .join("target/thumbv7m-none-eabi/release")
        .join(name)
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
        let log = served.process.line();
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
    assert!(with_firmware(checks::idle_ticks) <= 2);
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
    for name in ["demo", "minimal"] {
        let symbols =
            String::from_utf8(output(Command::new("nm").arg("-C").arg(elf(name)))).unwrap();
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
            assert!(!symbols.contains(allocator), "{name} has {allocator}");
        }
    }
}
