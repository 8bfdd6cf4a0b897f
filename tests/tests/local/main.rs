//! What a device does on its own link, in the simulator: multicast DNS, and an access point's services.

mod answers;
mod claims;
mod finding;
mod interface;
mod joining;
mod leases;
mod portal;
mod settings;
mod support;
