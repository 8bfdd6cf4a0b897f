//! A sensor with a settings page, tested in the simulator: a lossy link, a partition and virtual time.

mod app;

use std::error::Error;
use std::time::Duration;

use netloom::chain::Pool;
use netloom::http::client::Client;
use netloom::net::Clock;
use netloom_smoltcp::sim::{Link, Sim};

use app::Reading;

fn main() -> Result<(), Box<dyn Error>> {
    let sim = Sim::new(1);
    sim.set_link(Link::new().delay(Duration::from_millis(20)).loss(0.05));
    let (device, laptop) = (sim.add_host(), sim.add_host());
    let pool = Pool::<4096, 2>::new();
    let client = Client::new(laptop.dialer(), &pool);

    sim.block_on_with(app::run(device, || 42), async {
        let mut buffer = [0; 256];
        let events = client.get("http://10.0.0.1/events").send().await?;
        let mut events = events.events(&mut buffer)?;
        let mut next = async || -> Result<Reading, Box<dyn Error>> {
            Ok(events.next_json().await?.ok_or("the events ended")?)
        };
        assert!(!next().await?.alarm);

        let form = [("name", "<attic>"), ("interval", "5"), ("threshold", "40")];
        let save = client.post("http://10.0.0.1/settings").form(&form);
        let mut page = save.basic_auth("admin", "secret").send().await?.success()?;
        assert!(page.text().await?.contains("&lt;attic&gt;"));
        while !next().await?.alarm {}
        println!("the alarm is on at {}", sim.now());

        sim.partition(device, laptop);
        assert!(
            laptop
                .timeout(Duration::from_secs(12), next())
                .await
                .is_err()
        );
        sim.heal();
        assert_eq!(next().await?.value, 42);
        println!("the events go on at {}", sim.now());
        Ok(())
    })
}
