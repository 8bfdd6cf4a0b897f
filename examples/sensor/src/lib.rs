//! A thermometer, as a product: set up from a phone, found by name, reporting and updated.
//!
//! It needs no `std` and no allocator. The hardware is behind [`Board`].

#![no_std]

mod readings;
mod report;
mod settings;
mod site;
#[cfg(feature = "wired")]
mod wired;

use core::future::pending;
use core::net::{Ipv4Addr, Ipv6Addr};
use core::time::Duration;

use embassy_futures::join::join3;
use embassy_futures::select::{Either, select};
use embedded_storage_async::nor_flash::NorFlash;
use netloom::addr::Ipv4Prefix;
use netloom::chain::Pool;
use netloom::dns::{CatchAll, Resolve};
use netloom::http::server::{Control, Server};
use netloom::net::{Clock, Entropy, Interface, Tcp, Udp};
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Identity, ServerConfig};
use netloom::update::Image;
use netloom::{dhcp, mdns};

pub use readings::Reading;
use readings::Readings;
pub use settings::Settings;
use site::Site;
#[cfg(feature = "wired")]
pub use wired::Wired;

/// Its address on a network of its own.
pub const ACCESS_POINT: Ipv4Addr = Ipv4Addr::new(192, 168, 4, 1);
/// How long it tries to join its owner's network, and how long it then offers its own.
const JOINING: Duration = Duration::from_secs(60);
const OFFERING: Duration = Duration::from_secs(600);

/// A network with 6 TCP and 4 UDP sockets, and with entropy that is good enough for keys.
pub trait Network: Tcp + Udp + Interface + Clock + Entropy + Copy {}

impl<N: Tcp + Udp + Interface + Clock + Entropy + Copy> Network for N {}

/// The hardware.
pub trait Board {
    /// The temperature, in tenths of a degree.
    fn measure(&self) -> i32;

    /// The settings that were last saved.
    fn settings(&self) -> Option<Settings>;

    /// Keeps the settings for good.
    async fn save(&self, settings: &Settings);

    /// Opens a network of its own, and takes this address in it.
    async fn open_access_point(&self, own: Ipv4Prefix);

    /// Joins the owner's network, and finishes once it has an address.
    async fn join(&self, settings: &Settings);

    /// Sets the network's wall clock.
    fn set_unix_time(&self, time: Duration);

    /// The flash that takes an update.
    fn spare_flash(&self) -> impl NorFlash;

    /// Marks what is in that flash for the bootloader, if its signature is good.
    async fn install(&self, image: Image) -> bool;
}

/// What each unit is given at the factory.
#[derive(Clone, Copy, Debug)]
pub struct Unit<'a> {
    /// Its name at the broker.
    pub serial: &'a str,
    /// The password of the user `admin`, as printed on its label.
    pub password: &'a str,
    /// The firmware's.
    pub version: &'a str,
    /// Its certificate, for browsers and for the broker.
    pub identity: Identity<'a>,
    /// The roots that a broker's chain may lead to.
    pub roots: &'a [&'a [u8]],
    /// The name of an SNTP server.
    pub time_server: &'a str,
}

/// Why the device cannot run: a fault of its [`Unit`], or too few sockets.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Error {
    Net(netloom::net::Error),
    Tls(netloom::tls::Error),
    Name(mdns::Error),
    Serial,
}

/// Runs the device until an update has been installed. The caller then restarts it.
pub async fn run(
    network: impl Network,
    resolver: impl Resolve,
    board: &impl Board,
    unit: &Unit<'_>,
) -> Result<(), Error> {
    let (records, requests, events) = (
        Pool::<BUFFER_LEN, 1>::new(),
        Pool::<2560, 5>::new(),
        Pool::<128, 5>::new(),
    );
    let config = ServerConfig::new(unit.identity)
        .allow_x25519()
        .allow_chacha20();
    let tls = Acceptor::new(config, &records, network, network).map_err(Error::Tls)?;
    let readings = Readings::new(events.source());
    let own = Ipv4Prefix::new(ACCESS_POINT, 24).expect("24 bits fit an address");

    // Each turn lasts until something is saved or installed.
    loop {
        let saved = board.settings();
        let is_home = match &saved {
            Some(settings) => network.timeout(JOINING, board.join(settings)).await.is_ok(),
            None => false,
        };
        if !is_home {
            board.open_access_point(own).await;
        }
        let settings = saved.clone().unwrap_or_default();
        let site = Site::new(board, unit, &settings, &readings, (!is_home).then_some(own));
        let control = Control::new();
        let server = Server::new(&site, network, &requests, &control);
        let (plain, secure) = (listen(network, 80)?, tls.listener(listen(network, 443)?));

        let services = [mdns::Service::new("_http._tcp", 80).txt(&["path=/"])];
        let responder = mdns::Responder::new(&settings.name, &services).map_err(Error::Name)?;
        let serving = join3(
            server.serve::<2>(plain),
            server.serve::<3>(secure),
            responder.run_until(network, control.stopping()),
        );
        let work = async {
            if is_home {
                return report::run(network, &resolver, board, unit, &settings, &readings).await;
            }
            // The owner's network may only have been down.
            let patience = if saved.is_some() {
                OFFERING
            } else {
                Duration::MAX
            };
            network
                .timeout(patience, offer(network, own))
                .await
                .unwrap_or(Ok(()))?;
            control.stop();
            pending().await
        };
        let sampling = readings.sample(network, board, &settings);
        match select(serving, select(work, sampling)).await {
            Either::First((.., named)) => named.map_err(Error::Name)?,
            Either::Second(Either::First(outcome)) => outcome?,
        }
        // The last response has to leave before the network changes.
        network.sleep(Duration::from_secs(2)).await;
        if site.is_updated() {
            return Ok(());
        }
    }
}

/// In both families, if the network has both.
fn listen<N: Tcp>(network: N, port: u16) -> Result<N::Listener, Error> {
    (network.listen((Ipv6Addr::UNSPECIFIED, port).into(), 8))
        .or_else(|_| network.listen((Ipv4Addr::UNSPECIFIED, port).into(), 8))
        .map_err(Error::Net)
}

/// Gives phones their addresses, and answers every name with its own.
async fn offer(network: impl Network, own: Ipv4Prefix) -> Result<(), Error> {
    let leases = dhcp::Server::<4>::new(own).expect("the subnet has room");
    let (Either::First(Err(error)) | Either::Second(Err(error))) =
        select(leases.run(network), CatchAll::new(own).run(network)).await;
    Err(Error::Net(error))
}
