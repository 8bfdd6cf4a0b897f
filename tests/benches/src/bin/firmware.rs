//! The flash and RAM of the two-route, four-connection firmware on each stack.
//!
//! It needs what `.ci/install-firmware-tools` installs. Arguments pick tables: `sizes`, `routes`, `features`.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use netloom_benches::load::connect;
use netloom_benches::process::Server;
use netloom_benches::rivals::{TARGET, build, cargo, path};
use netloom_benches::table::wanted;

const RAM_START: usize = 0x2000_0000;
const PAINT: u8 = 0xa5;

fn main() {
    if wanted("sizes") {
        cargo(
            "examples/firmware",
            true,
            &["--release", "--bin", "minimal", "--no-default-features"],
        );
        println!("| bytes | flash | data + bss | peak stack | RAM |\n|---|--:|--:|--:|--:|");
        for (name, elf) in [
            (
                "netloom",
                path(&format!(
                    "examples/firmware/target/{TARGET}/release/minimal"
                )),
            ),
            ("picoserve + embassy-net", build("picoserve", true)),
            ("edge-http + embassy-net", build("edge-http", true)),
            ("bare smoltcp", build("bare", true)),
        ] {
            let (statics, stack) = (size(&elf, &[".data", ".bss"]), peak_stack(&elf));
            println!(
                "| {name} | {} | {statics} | {stack} | {} |",
                flash(&elf),
                statics + stack
            );
        }
    }
    if wanted("routes") {
        let [ours, theirs] = ["ours", "picoserve"].map(|name| growth(name, "more-routes") / 16);
        println!(
            "\nEach further route: {ours} bytes of flash for netloom, {theirs} for picoserve."
        );
    }
    if wanted("features") {
        println!("\n| feature | bytes of flash |\n|---|--:|");
        for feature in [
            "congestion-control",
            "icmp",
            "medium-ip",
            "wall-clock",
            "udp",
            "multicast",
            "dhcp",
            "ipv6",
            "slaac",
        ] {
            println!(
                "| `netloom-smoltcp/{feature}` | {} |",
                growth("ours", &format!("netloom-smoltcp/{feature}"))
            );
        }
        for feature in ["asset", "events", "form", "json", "multipart", "websocket"] {
            println!(
                "| a route with {feature} | {} |",
                growth("ours", &format!("with-{feature}"))
            );
        }
    }
}

/// The flash that `extra` adds to a contender.
fn growth(name: &str, extra: &str) -> isize {
    flash(&build(&format!("{name},{extra}"), true)) as isize - flash(&build(name, true)) as isize
}

fn flash(elf: &Path) -> usize {
    size(elf, &[".text", ".rodata"])
}

fn size(elf: &Path, sections: &[&str]) -> usize {
    let table = String::from_utf8(
        Command::new("size")
            .arg("-A")
            .arg(elf)
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    let rows = table
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    let chosen = rows.filter(|row| row.first().is_some_and(|name| sections.contains(name)));
    chosen.map(|row| row[1].parse::<usize>().unwrap()).sum()
}

/// Paints the RAM, serves four clients at once with heads of nearly 2 KiB, and looks for paint.
fn peak_stack(elf: &Path) -> usize {
    let folder = env::temp_dir().join(format!("netloom-bench-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    let [paint, dump, monitor] =
        ["paint", "dump", "monitor"].map(|name| folder.join(name).display().to_string());
    // The board has 4 MiB. Painting starts above any static data.
    let (start, len) = (RAM_START + 0xc000, 0x40000);
    fs::write(&paint, vec![PAINT; len]).unwrap();
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let mut boot = Command::new(path("examples/firmware/boot"));
    boot.arg(elf).env("PORT", port.to_string());
    boot.args([
        "-device",
        &format!("loader,file={paint},addr={start},force-raw=on"),
    ]);
    let server = Server::spawn(
        "qemu",
        boot.args(["-monitor", &format!("unix:{monitor},server=on,wait=off")]),
    );
    thread::sleep(Duration::from_secs(2));

    let mut streams = [(); 4].map(|()| connect(server.address));
    for target in ["/", "/add/19/23"] {
        for stream in &mut streams {
            let request = format!(
                "GET {target} HTTP/1.1\r\nHost: a\r\nCookie: {}\r\n\r\n",
                "c".repeat(1900)
            );
            stream.write_all(request.as_bytes()).unwrap();
        }
        thread::sleep(Duration::from_secs(1));
        for stream in &mut streams {
            let mut response = [0; 4096];
            let len = stream.read(&mut response).unwrap();
            assert!(
                response[..len].starts_with(b"HTTP/1.1 200"),
                "{}",
                response[..len].escape_ascii()
            );
        }
    }

    let mut monitor = UnixStream::connect(monitor).unwrap();
    writeln!(monitor, "pmemsave {start} {len} \"{dump}\"\nquit").unwrap();
    let _ = monitor.read_to_end(&mut Vec::new());
    let ram = fs::read(dump).unwrap();
    fs::remove_dir_all(folder).unwrap();
    let used = |byte: &u8| *byte != PAINT;
    ram.iter().rposition(used).unwrap() + 1 - ram.iter().position(used).unwrap()
}
