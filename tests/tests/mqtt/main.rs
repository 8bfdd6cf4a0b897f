//! minimq over a `Link`, in virtual time.

mod device;
mod link;
mod reports;
mod timers;

netloom_smoltcp::sim_time_driver!();
