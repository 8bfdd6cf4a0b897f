//! `tap`: the application on smoltcp, as a host of its own behind a TAP device.

use std::cell::RefCell;
use std::fs::File;
use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use embassy_futures::join::join;
use embassy_futures::select::{Either, select};
use netloom::addr::DomainName;
use netloom::chain::HeapPool;
use netloom::http::server::{Control, Server};
use netloom::net::{Clock, Tcp};
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, ServerConfig};
use netloom_app::App;
use netloom_smoltcp::tap::{OsEntropy, Tap, TapBoard, TapError, TapErrorKind};
use netloom_smoltcp::{Capture, Config, Device, Listeners, Memory, Stack, UdpSockets};

use crate::Failure;
use crate::credentials::Credentials;
use crate::neighborhood::{self, Setup};

/// As few as firmware has.
const SOCKETS: usize = 4;
const BACKLOG: usize = 64;
const BUFFER: usize = 63 * 1024;
const DEFAULT_ADDRESS: Cidr = Cidr(IpAddr::V4(Ipv4Addr::new(192, 168, 69, 2)), 24);

#[derive(clap::Parser)]
pub(crate) struct Options {
    /// The TAP device; if there is none of this name, a temporary one is made
    #[arg(long, value_name = "NAME", default_value = "netloom0")]
    device: String,

    /// An address for the application; may be repeated [default without --dhcp: 192.168.69.2/24]
    #[arg(long, value_name = "CIDR", value_parser = cidr)]
    address: Vec<Cidr>,

    /// Get an IPv4 address by DHCP, and IPv6 ones from routers
    #[arg(long)]
    dhcp: bool,

    /// The host name: NAME.local, and the one to give the DHCP server
    #[arg(long, default_value = "netloom", value_parser = host_name)]
    name: String,

    /// Serve HTTPS at port 443 too, with this certificate, followed by its intermediates
    #[arg(long, value_name = "PEM")]
    cert: Option<PathBuf>,

    /// The certificate's private key, unless it is in the same file
    #[arg(long, value_name = "PEM", requires = "cert")]
    key: Option<PathBuf>,

    /// Be an access point on the IPv4 subnet: DHCP, DNS for every name, and a redirect to /
    #[arg(long, conflicts_with = "dhcp")]
    setup: bool,

    /// Record every frame in this file, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

#[derive(Clone, Copy)]
struct Cidr(IpAddr, u8);

fn cidr(text: &str) -> Result<Cidr, &'static str> {
    let parts = text.split_once('/');
    parts
        .and_then(|(address, bits)| Some(Cidr(address.parse().ok()?, bits.parse().ok()?)))
        .filter(|cidr| (1..cidr.width()).contains(&cidr.1))
        .filter(|cidr| !cidr.0.is_multicast() && !cidr.0.is_unspecified())
        .ok_or("expected a host's address and a prefix that leaves room for the kernel's, such as 192.168.69.2/24")
}

fn host_name(text: &str) -> Result<String, &'static str> {
    match DomainName::parse_host(text) {
        Ok(_) if !text.contains('.') => Ok(text.into()),
        _ => Err("expected 1 to 63 letters, digits and inner hyphens"),
    }
}

impl Cidr {
    fn width(self) -> u8 {
        if self.0.is_ipv4() { 32 } else { 128 }
    }

    /// The first other host of the network, for the kernel's end of the cable.
    fn neighbor(self) -> IpAddr {
        let own = match self.0 {
            IpAddr::V4(v4) => v4.to_bits().into(),
            IpAddr::V6(v6) => v6.to_bits(),
        };
        let host_bits = self.width() - self.1;
        let first = own >> host_bits << host_bits | 1;
        let other = match host_bits {
            1 => own ^ 1,
            _ => first + u128::from(first == own),
        };
        match self.0 {
            IpAddr::V4(_) => Ipv4Addr::from_bits(other as u32).into(),
            IpAddr::V6(_) => Ipv6Addr::from_bits(other).into(),
        }
    }
}

pub(crate) fn run(mut options: Options) -> Result<(), Failure> {
    if options.address.is_empty() && !options.dhcp {
        options.address.push(DEFAULT_ADDRESS);
    }
    let credentials = Credentials::load(&options.cert, &options.key)?;
    let (tap, config) = plug_in(&options).map_err(|error| advise(&error, &options))?;
    let board = tap.board();
    let Some(path) = &options.pcap else {
        return serve(tap, &board, config, credentials, &options);
    };

    let failed = |error| format!("cannot write {}: {error}", path.display());
    let mut file = File::create(path).map_err(failed)?;
    let written = RefCell::new(Ok(()));
    // Unbuffered, so that the file can be read while it grows.
    let capture = Capture::new(tap, |bytes| {
        if written.borrow().is_ok() {
            *written.borrow_mut() = file.write_all(bytes);
        }
    });
    written.replace(Ok(())).map_err(failed)?;
    serve(capture, &board, config, credentials, &options)?;
    Ok(written.into_inner().map_err(failed)?)
}

fn plug_in(options: &Options) -> Result<(Tap, Config), TapError> {
    let tap = Tap::open(&options.device)?;
    let mut config = if options.dhcp {
        Config::new().dhcp().host_name(&options.name).slaac()
    } else {
        Config::new()
    };
    for (index, &cidr @ Cidr(address, bits)) in options.address.iter().enumerate() {
        config = config.address(address, bits);
        let network_is_new = options.address[..index]
            .iter()
            .all(|it| it.neighbor() != cidr.neighbor());
        if tap.is_temporary() && network_is_new {
            tap.add_kernel_address(cidr.neighbor(), bits)?;
            config = config.gateway(cidr.neighbor());
        }
    }
    Ok((tap, config))
}

fn advise(error: &TapError, options: &Options) -> String {
    let name = &options.device;
    let advice = match error.kind() {
        TapErrorKind::NoPrivilege if File::open("/dev/net/tun").is_err() => {
            format!(
                "run as root, or first: sudo chmod 666 /dev/net/tun && {}",
                setup(options)
            )
        }
        TapErrorKind::NoPrivilege => format!("run as root, or first: {}", setup(options)),
        TapErrorKind::NoDriver => "run: sudo modprobe tun, or give the container the device".into(),
        TapErrorKind::Busy => format!("stop what uses {name}, or choose another with --device"),
        TapErrorKind::BadName => "choose another with --device".into(),
        _ => return error.to_string(),
    };
    format!("{error}; {advice}")
}

/// The commands that make a device which needs no privilege to use.
fn setup(options: &Options) -> String {
    let name = &options.device;
    let mut commands = format!("sudo ip tuntap add {name} mode tap user $USER");
    for cidr in &options.address {
        commands += &format!(
            " && sudo ip address add {}/{} dev {name}",
            cidr.neighbor(),
            cidr.1
        );
    }
    commands + &format!(" && sudo ip link set {name} up")
}

fn serve(
    device: impl Device,
    board: &TapBoard,
    config: Config,
    credentials: Option<Credentials>,
    options: &Options,
) -> Result<(), Failure> {
    let subnets = options.address.iter().map(|it| (it.0, it.1, it.neighbor()));
    let setup = options.setup.then(|| Setup::new(subnets)).transpose()?;
    let mut memory = Box::new(Memory::<
        SOCKETS,
        BUFFER,
        BUFFER,
        UdpSockets<3, 8192>,
        Listeners<2, BACKLOG>,
    >::new());
    let mut entropy = OsEntropy;
    let (stack, runner) = Stack::new(&mut memory, device, board, &mut entropy, config)?;
    stack.set_unix_time(SystemTime::UNIX_EPOCH.elapsed()?);
    let listener = stack.listen((Ipv6Addr::UNSPECIFIED, 80).into(), BACKLOG)?;
    let records = HeapPool::new(BUFFER_LEN).with_limit(SOCKETS);
    let chain = credentials
        .as_ref()
        .map(Credentials::chain)
        .unwrap_or_default();
    let acceptor = credentials.as_ref().map(|it| {
        let config = ServerConfig::new(it.identity(&chain));
        Acceptor::new(
            config.allow_x25519().allow_chacha20(),
            &records,
            stack,
            OsEntropy,
        )
    });
    let acceptor = acceptor.transpose()?;
    let secure = match &acceptor {
        Some(it) => Some(it.listener(stack.listen((Ipv6Addr::UNSPECIFIED, 443).into(), BACKLOG)?)),
        None => None,
    };
    let control = Arc::new(Control::new());
    crate::stop_on_signal(control.clone())?;

    let pool = HeapPool::new(32 * 1024);
    let server = Server::new(
        neighborhood::site(App::new(), &setup),
        stack,
        &pool,
        &control,
    );
    let serving = async {
        let https = async {
            if let Some(listener) = secure {
                server.serve::<SOCKETS>(listener).await;
            }
        };
        join(server.serve::<SOCKETS>(listener), https).await;
        // The last responses are still in the sockets' buffers.
        let _ = stack.timeout(Duration::from_secs(2), stack.drained()).await;
    };
    let watching = select(announce(stack, options), stack.link_down());
    let helping = neighborhood::run(stack, &options.name, &setup, &control);
    if let Either::First(((), helped)) = runner.block_on(select(join(serving, helping), watching)) {
        helped?;
    }
    match stack.is_link_up() {
        true => Ok(()),
        false => Err(format!("{} has been deleted", options.device).into()),
    }
}

/// Says where the server is, as each address comes. It never ends.
async fn announce(stack: Stack<'_>, options: &Options) {
    if options.dhcp {
        eprintln!(
            "waiting for a DHCP server or an IPv6 router on {}",
            options.device
        );
    }
    // A URL cannot name a link-local address without the client's own interface.
    let has_url =
        |address: &IpAddr| !matches!(address, IpAddr::V6(v6) if v6.is_unicast_link_local());
    let (mut said, mut has_warned) = (Vec::new(), false);
    loop {
        if stack.stats().address_conflicts > 0 && !std::mem::replace(&mut has_warned, true) {
            eprintln!(
                "another host on {} has an address that was given to this one",
                options.device
            );
        }
        let addresses: Vec<_> = stack
            .addresses()
            .map(|prefix| prefix.addr())
            .filter(has_url)
            .collect();
        for &address in addresses.iter().filter(|address| !said.contains(*address)) {
            crate::announce("http", (address, 80).into());
            if options.cert.is_some() {
                crate::announce("https", (address, 443).into());
            }
        }
        said = addresses;
        stack.reconfigured().await;
    }
}
