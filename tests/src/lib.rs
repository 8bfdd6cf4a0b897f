//! Support for the tests that cross crates.

#[cfg(doctest)]
mod docs;

pub mod dns;
pub mod faults;
pub mod frames;
pub mod llhttp;
#[cfg(target_os = "linux")]
pub mod namespace;
pub mod pki;
pub mod script;
pub mod tls13;
