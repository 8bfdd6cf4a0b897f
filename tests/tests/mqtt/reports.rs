//! Readings reach the broker through restarts, pulled cables and TLS.

use embassy_futures::join::join;
use embassy_futures::select::select;
use minimq::{ConnectEvent, TopicFilter};
use netloom::chain::HeapPool;
use netloom::http::client::{self, EmbeddedTlsConnector};
use netloom::mqtt::{Broker, Error, Link};
use netloom::net::{Backoff, Clock, Tcp};
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Config, Identity, PrivateKey, ServerConfig};
use netloom_smoltcp::sim::{self, Host, RouterConfig, Sim};
use netloom_tests::broker::StandIn;
use netloom_tests::pki::Authority;
use netloom_tests::script::{ms, secs};

use crate::device::{Device, session};

/// A device, and `broker.test` beyond its router.
fn hosts<'s>(sim: &'s Sim<'s>) -> (Host<'s>, Host<'s>) {
    let device = sim.host().config(netloom_smoltcp::Config::new().dhcp());
    let (device, cloud) = (device.tcp_sockets(1).add(), sim.host().remote().add());
    sim.add_router(RouterConfig::new().name("broker.test", cloud.ipv4()));
    (device, cloud)
}

fn link<C: client::Connector>(
    connector: C,
    url: &'static str,
    mut host: Host<'_>,
) -> Link<'static, C> {
    Link::new(
        connector,
        Broker::parse(url).unwrap(),
        Backoff::new(&mut host),
    )
}

#[test]
fn no_reading_is_lost_to_restarts_pulled_cables_or_a_bad_link() {
    for seed in 0..12 {
        let sim = Sim::new(seed);
        sim.set_link(sim::Link::new().delay(ms(30)).loss(0.05));
        let ((host, cloud), broker, device) = (hosts(&sim), StandIn::new(), Device::default());
        let mut random = fastrand::Rng::with_seed(seed);
        let serve = || broker.serve(cloud.listen(cloud.at(1883), 4).unwrap());
        let reporting = device.report(link(host.dialer(), "mqtt://broker.test", host));
        sim.block_on_with(reporting, async {
            for fault in 0..8 {
                let before = device.delivered.get();
                device.taken.update(|count| count + 20);
                select(serve(), async {
                    device.until(|it| it.delivered.get() > before).await;
                    cloud.sleep(ms(random.u64(..500))).await;
                    if fault % 4 >= 2 {
                        host.set_link_up(fault % 4 == 2);
                        sim.lose_if(|_| true);
                        cloud.sleep(secs(random.u64(1..200))).await;
                        host.set_link_up(true);
                        sim.heal();
                        device.catch_up().await;
                    }
                })
                .await;
                if fault % 4 == 1 {
                    broker.forget_sessions();
                }
                cloud.sleep(secs(random.u64(..20))).await;
            }
            select(serve(), device.catch_up()).await;
        });
        let mut readings: Vec<_> = broker.messages().into_iter().map(|it| it.payload).collect();
        readings.dedup();
        let expected: Vec<_> = (0..160).map(|it| it.to_string().into_bytes()).collect();
        assert_eq!(readings, expected, "seed {seed}");
        assert!(device.connections.get() >= 8);
    }
}

#[test]
fn a_subscription_outlasts_a_quiet_hour_and_a_new_connection() {
    let sim = Sim::new(1);
    let ((host, cloud), broker) = (hosts(&sim), StandIn::new());
    let mut link = link(host.dialer(), "mqtt://broker.test", host);
    let memory = &mut [0; 1024];
    let mut session = session(memory);
    sim.block_on_with(
        broker.serve(cloud.listen(cloud.at(1883), 4).unwrap()),
        async {
            host.ipv4_configured().await;
            for event in [ConnectEvent::Connected, ConnectEvent::Reconnected] {
                let mut connection = link.connect(|it| session.connect(it)).await.unwrap();
                assert_eq!(connection.connect_event(), event);
                if event == ConnectEvent::Connected {
                    connection
                        .subscribe(&[TopicFilter::new("orders")], &[])
                        .await
                        .unwrap();
                }
                assert!(host.timeout(secs(3600), connection.recv()).await.is_err());
                broker.publish("orders", &[7; 200]);
                assert_eq!(connection.recv().await.unwrap().payload(), [7; 200]);
            }
        },
    );
    assert_eq!(broker.connects(), 2);
}

#[test]
fn a_client_certificate_is_shown_and_its_refusal_is_named() {
    let root = Authority::p256_root();
    let holders = [root.issue(&["broker.test"]), root.issue(&["sensor"])];
    let chains = holders.each_ref().map(|it| it.chain());
    let keys = holders
        .each_ref()
        .map(|it| PrivateKey::parse(it.key_pem().as_bytes()).unwrap());
    let [theirs, ours] = [0, 1].map(|it| Identity::new(&chains[it], &keys[it]).unwrap());
    let anchors = [root.identity().der()];
    let anonymous = Config::trusting(&anchors);

    for (config, is_known) in [(anonymous.identity(ours), true), (anonymous, false)] {
        let sim = Sim::new(1);
        let ((host, cloud), broker, device) = (hosts(&sim), StandIn::new(), Device::default());
        for host in [host, cloud] {
            host.set_unix_time(secs(1_800_000_000));
        }
        let records = HeapPool::new(BUFFER_LEN);
        let demand = ServerConfig::new(theirs).require_client_certificate(&anchors);
        let acceptor = Acceptor::new(demand, &records, cloud, cloud).unwrap();
        let serving = broker.serve(acceptor.listener(cloud.listen(cloud.at(8883), 4).unwrap()));
        let connector = EmbeddedTlsConnector::new(host.dialer(), config, &records, host);
        sim.block_on(host.ipv4_configured());
        device.taken.set(3);
        sim.block_on_with(
            join(
                serving,
                device.report(link(connector, "mqtts://broker.test", host)),
            ),
            device.until(|it| it.delivered.get() == 3 || !it.failures.borrow().is_empty()),
        );
        let required = client::Error::Tls(netloom::tls::Error::Alert(116));
        let refusal = (!is_known).then_some(Error::Client(minimq::Error::Transport(required)));
        assert_eq!(device.failures.take().pop(), refusal);
        assert_eq!(broker.messages().len(), if is_known { 3 } else { 0 });
    }
}
