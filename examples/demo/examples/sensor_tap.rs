//! The sensor behind the TAP device `netloom0`, which takes root: `sensor_tap CERT KEY [ROOTS]`, all in PEM.
//!
//! It starts at http://192.168.4.1, with the password `label`. Once it is set up, it looks for a DHCP server on the device.

#[path = "../../../tests/src/real_time.rs"]
mod real_time;

#[cfg(target_os = "linux")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use netloom::tls::embedded::{Identity, PrivateKey};
    use netloom_sensor::{Unit, Wired};
    use netloom_smoltcp::tap::{OsEntropy, Tap};
    use netloom_smoltcp::{Config, Listeners, Memory, Stack, UdpSockets};
    use netloom_tests::flash::Flash;

    let files = std::env::args()
        .skip(1)
        .map(std::fs::read)
        .collect::<Result<Vec<_>, _>>()?;
    let files: Vec<_> = files.iter().map(Vec::as_slice).collect();
    let [chain, key, roots @ ..] = &files[..] else {
        return Err("usage: sensor_tap CERT KEY [ROOTS]".into());
    };
    let key = PrivateKey::parse(key)?;
    let unit = Unit {
        serial: "unit-1",
        password: "label",
        version: env!("CARGO_PKG_VERSION"),
        identity: Identity::new(std::slice::from_ref(chain), &key)?,
        roots,
        time_server: "time.test",
    };

    let tap = Tap::open("netloom0")?;
    if tap.is_temporary() {
        tap.add_kernel_address([192, 168, 4, 254].into(), 24)?;
    }
    let (host, mut entropy) = (tap.board(), OsEntropy);
    let mut memory = Box::new(Memory::<6, 4096, 4096, UdpSockets<4>, Listeners<2, 16>>::new());
    let (stack, runner) = Stack::new(&mut memory, tap, &host, &mut entropy, Config::new())?;
    let board = Wired::new(stack, Flash::<1, 4, 4096>::new(1 << 20));
    println!("listening on http://{}", netloom_sensor::ACCESS_POINT);
    loop {
        let run = Box::pin(netloom_sensor::run(stack, stack.resolver(), &board, &unit));
        runner.block_on(run).map_err(|error| format!("{error:?}"))?;
        println!(
            "installed {} bytes",
            board.installed.get().map_or(0, |it| it.length)
        );
    }
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("TAP is Linux's");
}
