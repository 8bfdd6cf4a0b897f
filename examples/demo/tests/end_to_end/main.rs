//! The application on OS sockets, behind a TAP device and as firmware in QEMU, against real clients.

#![cfg(target_os = "linux")]

mod browser;
mod checks;
mod dashboard;
mod discovery;
mod embedded_tls;
mod endurance;
mod examples;
mod fetch;
mod firmware;
mod firmware_tls;
mod names;
mod office;
mod peers;
mod proxy;
mod sensor;
mod serve;
mod setup;
mod support;
mod tap;
mod tls;
