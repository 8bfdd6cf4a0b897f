//! What `net::Interface` promises to a responder.

use netloom::net::{Clock, Interface};
use netloom_smoltcp::sim::Sim;

use crate::support::*;

#[test]
fn a_change_counts_from_the_call_and_a_link_that_is_down_has_no_addresses() {
    let sim = Sim::new(1);
    let host = sim.host().config(ipv4_only(1)).add();
    let steps: [(&dyn Fn(), &[&str]); 3] = [
        (&|| host.configure(ipv4_only(9)).unwrap(), &["10.0.0.9/24"]),
        (&|| host.set_link_up(false), &[]),
        (&|| host.set_link_up(true), &["10.0.0.9/24"]),
    ];
    sim.advance(secs(10));
    for (change, expected) in steps {
        let changed = host.link_changed();
        change();
        sim.advance(secs(10));
        assert!(sim.block_on(host.timeout(ms(1), changed)).is_ok());
        let addresses = Vec::from_iter(host.link_addresses().map(|it| it.to_string()));
        assert_eq!(addresses, expected);
    }
}
