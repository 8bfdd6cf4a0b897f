//! Firmware updates, into a flash that enforces NOR's rules.

mod boot;
mod cuts;
#[cfg(target_os = "linux")]
mod nginx;
mod servers;
mod support;
mod writing;
