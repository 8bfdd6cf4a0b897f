//! Gets each reading to the broker, and keeps the clock that its certificate is checked by.

use core::convert::Infallible;
use core::fmt::Write;
use core::future::pending;
use core::time::Duration;

use embassy_futures::select::{Either, select};
use minimq::{Buffers, ConfigBuilder, Publication, QoS, Session};
use netloom::addr::DomainName;
use netloom::chain::Pool;
use netloom::connect::Dialer;
use netloom::dns::{Family, Resolve};
use netloom::http::client::{self, Connector, EmbeddedTlsConnector};
use netloom::http::server::Json;
use netloom::mqtt::{Broker, Link};
use netloom::net::Backoff;
use netloom::tls::embedded::{BUFFER_LEN, Config};
use netloom::{mdns, mqtt, sntp, tls};

use crate::readings::Readings;
use crate::{Board, Error, Network, Settings, Unit};

/// It ends only by failing.
pub(crate) async fn run(
    mut network: impl Network,
    resolver: &impl Resolve,
    board: &impl Board,
    unit: &Unit<'_>,
    settings: &Settings,
    readings: &Readings<'_>,
) -> Result<(), Error> {
    readings.trouble.set(None);
    let Ok(broker) = Broker::parse(&settings.broker) else {
        return pending().await;
    };
    let trust = Config::trusting(unit.roots).identity(unit.identity);
    let trust = trust.allow_rsa().allow_x25519().allow_chacha20();
    let (dialer, records) = (
        Dialer::new(network, mdns::Resolver::new(network, resolver)),
        Pool::<BUFFER_LEN, 1>::new(),
    );
    let link = Link::new(
        EmbeddedTlsConnector::new(dialer, trust, &records, network),
        broker,
        Backoff::new(&mut network),
    );
    let Either::First(failed) = select(
        publish(link, unit.serial, readings),
        keep_time(network, resolver, board, unit),
    )
    .await;
    failed
}

async fn publish(
    mut link: Link<'_, impl Connector>,
    serial: &str,
    readings: &Readings<'_>,
) -> Result<(), Error> {
    let mut topic = heapless::String::<80>::new();
    write!(topic, "sensors/{serial}").map_err(|_| Error::Serial)?;
    let (rx, tx) = (&mut [0; 256], &mut [0; 512]);
    let config = ConfigBuilder::new(Buffers::new(rx, tx))
        .client_id(serial)
        .map_err(|_| Error::Serial)?;
    let mut session = Session::new(config.keepalive_interval(60).session_expiry_interval(3600));
    let mut in_flight = None;
    loop {
        let connected = link.connect(|stream| session.connect(stream)).await;
        readings.trouble.set(connected.as_ref().err().map(explain));
        let Ok(mut broker) = connected else { continue };
        while broker.is_connected() {
            match &in_flight {
                Some((operation, _)) if broker.is_pending(operation) => drop(broker.poll().await),
                Some((operation, reading)) => {
                    // If not, the broker has lost the session, and the reading is published again.
                    if broker.is_complete(operation) {
                        readings.mark_sent(*reading);
                    }
                    in_flight = None;
                }
                // minimq pings only while it is polled.
                None => {
                    let Either::First(reading) =
                        select(readings.oldest_unsent(), broker.poll()).await
                    else {
                        continue;
                    };
                    let mut json = heapless::String::<64>::new();
                    let _ = write!(json, "{}", Json(reading));
                    let message = Publication::text(&topic, &json).qos(QoS::AtLeastOnce);
                    let Ok(operation) = broker.publish(message).await else {
                        break;
                    };
                    in_flight = operation.map(|operation| (operation, reading));
                }
            }
        }
    }
}

fn explain<E>(error: &mqtt::Error<E>) -> &'static str {
    match error {
        mqtt::Error::Connect(client::Error::Tls(tls::Error::NoClock)) => {
            "No time server has answered yet."
        }
        mqtt::Error::Connect(client::Error::Tls(_)) => {
            "The broker's TLS or its certificate will not do."
        }
        mqtt::Error::Client(_) => "The broker refuses this device.",
        _ => "The broker cannot be reached.",
    }
}

async fn keep_time(
    mut network: impl Network,
    resolver: &impl Resolve,
    board: &impl Board,
    unit: &Unit<'_>,
) -> Infallible {
    let mut backoff = Backoff::new(&mut network);
    loop {
        let ask = async {
            let name = DomainName::parse(unit.time_server).ok()?;
            let server = *resolver.resolve(name, Family::Ipv4).await.ok()?.first()?;
            sntp::Client::new(network, (server, sntp::PORT).into())
                .query()
                .await
                .ok()
        };
        let wait = match ask.await {
            Some(sample) => {
                board.set_unix_time(sample.unix_time(network.now()));
                backoff.reset();
                Duration::from_secs(12 * 60 * 60)
            }
            None => backoff.next_wait(),
        };
        network.sleep(wait).await;
    }
}
