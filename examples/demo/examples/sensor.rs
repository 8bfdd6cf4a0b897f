//! The whole life of the sensor in the simulator, under faults: first boot, set-up, a day of reports, an update.

use std::error::Error;
use std::time::Duration;

use embassy_futures::join::join;
use embassy_futures::select::select;
use netloom::chain::HeapPool;
use netloom::connect::Dialer;
use netloom::http::Status;
use netloom::http::client::{Client, Connector, EmbeddedTlsConnector};
use netloom::mdns;
use netloom::net::{Clock, Tcp};
use netloom::tls::embedded::{Acceptor, BUFFER_LEN, Config, Identity, PrivateKey, ServerConfig};
use netloom_sensor::{Board, Reading, Settings, Unit, Wired};
use netloom_smoltcp::sim::{Host, Link, Router, RouterConfig, Sim};
use netloom_tests::broker::StandIn;
use netloom_tests::flash::Flash;
use netloom_tests::pki::{self, Authority};
use netloom_tests::script::{ms, pattern, secs};

netloom_smoltcp::sim_time_driver!();

type Outcome = Result<(), Box<dyn Error>>;

const HOUR: Duration = secs(3600);
const PASSWORD: &str = "from the label";

fn identity(issued: &pki::Identity) -> Result<Identity<'_>, netloom::tls::Error> {
    let key = Box::new(PrivateKey::parse(issued.key_pem().as_bytes())?);
    Identity::new(issued.chain().leak(), Box::leak(key))
}

/// What the story can reach.
struct World<'w, 's> {
    sim: &'s Sim<'s>,
    router: Router<'s>,
    device: Host<'s>,
    hub: Host<'s>,
    broker: &'w StandIn,
    board: &'w Wired<'s, Flash>,
    flash: Flash,
}

fn main() -> Outcome {
    let seed = std::env::args().nth(1).map_or(Ok(1), |text| text.parse())?;
    let sim = Sim::new(seed);
    sim.set_time_limit(48 * HOUR);
    sim.set_link(Link::new().delay(ms(10)).loss(0.05).reordering(0.02));
    let leased = || sim.host().config(netloom_smoltcp::Config::new().dhcp());
    let (device, phone) = (
        leased()
            .tcp_sockets(6)
            .udp_sockets(4)
            .buffers(2048, 2048)
            .add(),
        leased().add(),
    );
    let hub = sim.host().remote().add();
    let router = sim.add_router(RouterConfig::new());
    router.change(|it| {
        it.name("hub.example", hub.ipv4())
            .name("time.example", router.ipv4())
    });
    router.set_powered(false);

    let maker = Authority::p256_root();
    let roots = &[maker.identity().der()];
    let [own, hubs] =
        [&["192.168.4.1", "attic.local"][..], &["hub.example"]].map(|names| maker.issue(names));
    let (flash, broker) = (Flash::new(256 << 10), StandIn::new());
    let board = Wired::new(device.stack(), flash.clone());
    let unit = |version| Unit {
        serial: "unit-7",
        password: PASSWORD,
        version,
        identity: identity(&own).unwrap(),
        roots,
        time_server: "time.example",
    };
    let firmware = async {
        for version in ["1.0", "1.1"] {
            let unit = unit(version);
            Box::pin(netloom_sensor::run(
                device,
                device.resolver(),
                &board,
                &unit,
            ))
            .await
            .unwrap();
        }
    };

    let [hubs_records, records, requests] = [BUFFER_LEN, BUFFER_LEN, 4096].map(HeapPool::new);
    let config = ServerConfig::new(identity(&hubs)?).require_client_certificate(roots);
    let tls = Acceptor::new(config.danger_ignore_dates(), &hubs_records, hub, hub)?;
    let brokering = async {
        // It restarts every five hours, and forgets its sessions.
        loop {
            let listener = tls.listener(hub.listen(hub.at(8883), 4).unwrap());
            select(broker.serve(listener), hub.sleep(5 * HOUR)).await;
            broker.forget_sessions();
            hub.sleep(secs(90)).await;
        }
    };

    let dialer = Dialer::new(phone, mdns::Resolver::new(phone, phone.resolver()));
    let trust = Config::trusting(roots).danger_ignore_dates();
    let client = Client::new(
        EmbeddedTlsConnector::new(dialer, trust, &records, phone),
        &requests,
    );
    let world = World {
        sim: &sim,
        router,
        device,
        hub,
        broker: &broker,
        board: &board,
        flash,
    };
    sim.block_on_with(join(firmware, brokering), async {
        world.set_up(phone, &client).await?;
        world.watch(phone, &client).await?;
        world.report_for_a_day(&client).await?;
        world.lose_the_router(phone, &client).await?;
        world.update(&client).await
    })
}

impl World<'_, '_> {
    async fn set_up(&self, phone: Host<'_>, client: &Client<'_, impl Connector>) -> Outcome {
        assert_eq!(phone.ipv4_configured().await.octets()[..3], [192, 168, 4]);
        let check = client
            .get("http://captive.apple.com/hotspot-detect.html")
            .send()
            .await?;
        assert_eq!(check.success()?.url(), "http://192.168.4.1/");
        let page = client.get("http://192.168.4.1/settings").send().await?;
        assert_eq!(
            (page.status(), page.url()),
            (Status::UNAUTHORIZED, "https://192.168.4.1/settings")
        );
        drop(page);

        let mut settings = Settings {
            name: "attic".try_into()?,
            network: "home".try_into()?,
            passphrase: "open sesame".try_into()?,
            broker: "mqtts://hub.example".try_into()?,
            interval: 0,
            threshold: 250,
        };
        for (interval, password, status) in [
            (60, "a guess", 401),
            (0, PASSWORD, 422),
            (60, PASSWORD, 204),
        ] {
            settings.interval = interval;
            assert_eq!(self.board.settings(), None);
            let save = client
                .put("https://192.168.4.1/settings.json")
                .json(&settings);
            assert_eq!(
                save.basic_auth("admin", password)
                    .send()
                    .await?
                    .status()
                    .code(),
                status
            );
        }
        assert_eq!(self.board.settings(), Some(settings));

        self.router.set_powered(true);
        self.rejoin(phone).await;
        let get = client
            .get("https://attic.local/settings.json")
            .basic_auth("admin", PASSWORD);
        assert!(
            !get.send()
                .await?
                .success()?
                .text()
                .await?
                .contains("sesame")
        );
        println!("it is attic.local at {}", self.sim.now());
        Ok(())
    }

    /// Has the phone join whichever network there is.
    async fn rejoin(&self, phone: Host<'_>) {
        phone.configure(netloom_smoltcp::Config::new()).unwrap();
        phone.sleep(secs(10)).await;
        phone
            .configure(netloom_smoltcp::Config::new().dhcp())
            .unwrap();
        phone.ipv4_configured().await;
        phone.sleep(secs(50)).await;
    }

    async fn watch(&self, phone: Host<'_>, client: &Client<'_, impl Connector>) -> Outcome {
        let (mut buffer, request) = ([0; 256], client.get("http://attic.local/events"));
        let events = request
            .configure(|it| it.progress_timeout(HOUR))
            .send()
            .await?;
        let mut events = events.events(&mut buffer)?;
        let first: Reading = events.next_json().await?.ok_or("the events ended")?;
        self.sim.partition(self.device, phone);
        phone.sleep(secs(70)).await;
        self.sim.heal();
        let next: Reading = events.next_json().await?.ok_or("the events ended")?;
        assert_eq!(next.number, first.number + 1);
        println!("the events go on at {}", self.sim.now());
        Ok(())
    }

    async fn report_for_a_day(&self, client: &Client<'_, impl Connector>) -> Outcome {
        self.hub.set_link_up(false);
        self.hub.sleep(secs(600)).await;
        let mut about = client.get("http://attic.local/about").send().await?;
        assert!(
            about
                .text()
                .await?
                .contains("The broker cannot be reached.")
        );
        drop(about);
        self.hub.set_link_up(true);
        for hour in 0..24 {
            let outage = secs(150 * (hour % 8));
            match hour % 3 {
                0 => self.device.set_link_up(false),
                1 => self.hub.set_link_up(false),
                _ => self.router.set_powered(false),
            }
            self.hub.sleep(outage).await;
            [self.device, self.hub]
                .iter()
                .for_each(|host| host.set_link_up(true));
            self.router.set_powered(true);
            self.hub.sleep(HOUR - outage).await;
        }
        let mut numbers = Vec::new();
        for message in self.broker.messages() {
            assert_eq!(message.topic, "sensors/unit-7");
            numbers.push(serde_json::from_slice::<Reading>(&message.payload)?.number);
        }
        numbers.dedup();
        assert!(numbers.len() > 24 * 60 && numbers.iter().copied().eq(1..=numbers.len() as u32));
        println!(
            "{} readings have come over {} connections, and none is missing",
            numbers.len(),
            self.broker.connects()
        );
        Ok(())
    }

    /// It starts afresh while its owner's network is down, offers its own for a time, and comes back.
    async fn lose_the_router(
        &self,
        phone: Host<'_>,
        client: &Client<'_, impl Connector>,
    ) -> Outcome {
        let settings = self.board.settings().ok_or("the settings are lost")?;
        let unchanged = Settings {
            passphrase: Default::default(),
            ..settings.clone()
        };
        let save = client
            .put("https://attic.local/settings.json")
            .json(&unchanged);
        save.basic_auth("admin", PASSWORD).send().await?.success()?;
        self.router.set_powered(false);
        phone.sleep(secs(120)).await;
        assert_eq!(
            self.device.ipv4_configured().await,
            netloom_sensor::ACCESS_POINT
        );
        self.router.set_powered(true);
        phone.sleep(secs(660)).await;
        assert_eq!(self.board.settings(), Some(settings));
        Ok(())
    }

    async fn update(&self, client: &Client<'_, impl Connector>) -> Outcome {
        let image = pattern(200_000);
        let digest = ring::digest::digest(&ring::digest::SHA256, &image);
        let hash: String = digest
            .as_ref()
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let upload = async |body: &[u8]| {
            let request = client
                .put("https://attic.local/firmware")
                .header("SHA-256", &hash);
            Ok::<_, Box<dyn Error>>(
                request
                    .basic_auth("admin", PASSWORD)
                    .body(body)
                    .send()
                    .await?
                    .status(),
            )
        };

        assert!(self.hub.timeout(secs(1), upload(&image)).await.is_err());
        self.hub.sleep(secs(60)).await;
        assert_eq!(upload(&image[..5000]).await?, Status::UNPROCESSABLE_CONTENT);
        assert_eq!(self.board.installed.get(), None);
        assert_eq!(upload(&image).await?, Status::NO_CONTENT);
        assert!(self.flash.holds(&image) && self.board.installed.get().is_some());

        self.hub.sleep(secs(90)).await;
        let mut about = client.get("http://attic.local/about").send().await?;
        assert!(about.text().await?.contains(r#""version":"1.1""#));
        println!("it runs version 1.1 at {}", self.sim.now());
        Ok(())
    }
}
