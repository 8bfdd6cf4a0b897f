//! The DHCP server with netloom's own client.

use std::collections::BTreeSet;

use netloom::net::Clock;
use netloom_smoltcp::Config;
use netloom_smoltcp::sim::{Link, Sim};

use crate::leases::{first_offer, server};
use crate::support::{ipv4_only, secs};

#[test]
fn our_clients_hold_their_leases_for_hours_on_a_lossy_link() {
    for seed in 0..5 {
        let sim = Sim::new(seed);
        let access_point = sim.host().config(ipv4_only(1)).add();
        let phones = [(); 5].map(|()| sim.host().config(Config::new().dhcp()).add());
        sim.set_link(Link::new().loss(0.05).duplication(0.1));
        let server = server::<4>();
        let addresses = || phones.map(|it| it.lease().map(|it| it.address().addr()));
        sim.block_on_with(server.run(access_point), async {
            access_point.sleep(secs(120)).await;
            let first = addresses();
            assert_eq!(
                BTreeSet::from(first).len(),
                5,
                "seed {seed}: four addresses, and none"
            );
            access_point.sleep(secs(3 * 3600)).await;
            assert_eq!(addresses(), first, "seed {seed}");

            phones[first.iter().position(Option::is_some).unwrap()].set_link_up(false);
            let waiting = phones[first.iter().position(Option::is_none).unwrap()];
            access_point
                .timeout(secs(900), waiting.ipv4_configured())
                .await
                .unwrap();
        });
    }
}

#[test]
fn our_client_declines_a_squatters_address_and_gets_another() {
    let sim = Sim::new(1);
    let (access_point, squatter) = (sim.add_host(), sim.add_host());
    let phone = sim.host().config(Config::new().dhcp()).add();
    let taken = first_offer(3);
    squatter
        .configure(Config::new().address(taken, 24))
        .unwrap();
    phone.set_link_up(false);
    sim.advance(secs(20));
    phone.set_link_up(true);
    let server = server::<1>();
    sim.block_on_with(server.run(access_point), phone.sleep(secs(60)));
    assert_eq!(phone.stats().address_conflicts, 1);
    assert_ne!(phone.ipv4(), taken);
}
