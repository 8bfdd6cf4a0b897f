//! `browse`: the instances of a service, on every link that this host is on.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::thread;

use netloom::io::BlockOn;
use netloom::mdns::{self, Browser, Instance};
use netloom::net::{Clock, Entropy, Error, ErrorKind, Udp};
use netloom::time::Instant;
use netloom_std::Os;
use netloom_std::interface::{self, Interface};
use netloom_std::socket::{Datagram, Ipv4, Ipv6, Socket, UdpSocket};

use crate::Failure;

const INSTANCES: usize = 256;
/// As much as a message can bring.
const TXT: usize = 1472;
/// The browser's future holds its table, and an unoptimised build copies that several times.
const STACK: usize = 32 << 20;

#[derive(clap::Parser)]
pub(crate) struct Options {
    /// The type of service
    #[arg(default_value = "_http._tcp", value_parser = service_type)]
    service: String,
}

fn service_type(text: &str) -> Result<String, mdns::Error> {
    match Browser::new(Os, text) {
        Err(error @ mdns::Error::ServiceType) => Err(error),
        _ => Ok(text.into()),
    }
}

/// The system's network, with multicast going out by one interface in one family.
#[derive(Clone, Copy)]
enum Link {
    Ipv4(Ipv4Addr),
    Ipv6 { index: u32 },
}

impl Link {
    fn all_of(interface: &Interface) -> impl Iterator<Item = Self> + use<> {
        let addresses = || interface.addresses().iter().map(|it| it.addr());
        let ipv4 = addresses().find_map(|address| match address {
            IpAddr::V4(own) => Some(Self::Ipv4(own)),
            IpAddr::V6(_) => None,
        });
        let index = interface.index();
        let ipv6 = addresses()
            .any(|it| it.is_ipv6())
            .then_some(Self::Ipv6 { index });
        ipv4.into_iter().chain(ipv6)
    }
}

impl Udp for Link {
    type Socket = UdpSocket;

    fn bind(&self, local: SocketAddr) -> Result<UdpSocket, Error> {
        match (*self, local) {
            (Self::Ipv4(own), SocketAddr::V4(local)) => {
                let socket = Socket::<Ipv4, Datagram>::new()?;
                socket.set_multicast_interface(own)?;
                Ok(socket.bind(local)?.into())
            }
            (Self::Ipv6 { index }, SocketAddr::V6(local)) => {
                let socket = Socket::<Ipv6, Datagram>::new()?;
                socket.set_only_v6(true)?;
                socket.set_multicast_interface(index)?;
                Ok(socket.bind(local)?.into())
            }
            _ => Err(ErrorKind::Unsupported.into()),
        }
    }
}

impl Clock for Link {
    fn now(&self) -> Instant {
        Os.now()
    }

    fn sleep_until(&self, deadline: Instant) -> impl Future<Output = ()> {
        Os.sleep_until(deadline)
    }
}

impl Entropy for Link {
    fn fill(&mut self, bytes: &mut [u8]) {
        Os.fill(bytes);
    }
}

/// An instance without its addresses, which may differ from link to link.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Found {
    name: String,
    place: String,
    txt: Vec<String>,
}

impl Found {
    fn new(instance: Instance<'_>) -> Result<Self, mdns::Error> {
        let txt = instance.txt()?.map(|entry| match entry {
            (key, Some(value)) => format!("{key}={}", printable(value)),
            (key, None) => key.into(),
        });
        Ok(Self {
            name: instance.name().into(),
            place: format!("{}:{}", instance.host(), instance.port()),
            txt: txt.collect(),
        })
    }
}

/// Text as it is, and anything that could steer a terminal as an escape.
fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character.is_control() {
                true => text.extend(character.escape_default()),
                false => text.push(character),
            }
        }
        text += &chunk.invalid().escape_ascii().to_string();
    }
    text
}

async fn browse(
    link: Link,
    service: &str,
    all: &mut Vec<(Found, Vec<IpAddr>)>,
) -> Result<(), mdns::Error> {
    let mut browser = Browser::new(link, service)?.room::<INSTANCES, TXT>();
    while let Some(instance) = browser.next().await? {
        all.push((Found::new(instance)?, instance.addresses().into()));
    }
    Ok(())
}

pub(crate) fn run(options: Options) -> Result<(), Failure> {
    let interfaces = interface::list()?;
    let links = (interfaces
        .iter()
        .filter(|it| it.is_up() && it.is_multicast()))
    .flat_map(Link::all_of);
    let search = |link| {
        let service = options.service.clone();
        thread::Builder::new().stack_size(STACK).spawn(move || {
            let mut found = Vec::new();
            let outcome = Os.block_on(browse(link, &service, &mut found));
            (found, outcome)
        })
    };

    let (mut all, mut outcomes) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for thread in links.map(search).collect::<Result<Vec<_>, _>>()? {
        let (found, outcome) = thread.join().map_err(|_| "a search has panicked")?;
        for (instance, addresses) in found {
            all.entry(instance).or_default().extend(addresses);
        }
        outcomes.push(outcome);
    }
    match print(all) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
        _ => {}
    }
    // An interface that cannot send is a failure only if none can.
    let worst = outcomes.into_iter().max_by_key(|outcome| match outcome {
        Err(mdns::Error::Net(_)) => 0,
        Ok(()) => 1,
        Err(_) => 2,
    });
    Ok(worst.ok_or("no interface is up with an address and multicast")??)
}

/// A line for each instance, with tabs between its name, its host and port, its addresses and each TXT entry.
fn print(all: BTreeMap<Found, Vec<IpAddr>>) -> io::Result<()> {
    for (Found { name, place, txt }, mut addresses) in all {
        addresses.sort();
        addresses.dedup();
        let addresses: Vec<_> = addresses.iter().map(IpAddr::to_string).collect();
        let fields = [vec![name, place, addresses.join(" ")], txt].concat();
        writeln!(io::stdout(), "{}", fields.join("\t"))?;
    }
    Ok(())
}
