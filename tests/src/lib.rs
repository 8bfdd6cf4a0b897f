//! Support for the tests that cross crates.

#[cfg(doctest)]
mod docs;

pub mod broker;
#[cfg(target_os = "linux")]
pub mod daemon;
pub mod dns;
pub mod faults;
pub mod flash;
pub mod frames;
pub mod llhttp;
#[cfg(target_os = "linux")]
pub mod namespace;
pub mod pki;
pub mod script;
pub mod tls13;
