//! Support for the tests that cross crates.

#[cfg(doctest)]
mod docs;

pub mod faults;
#[cfg(target_os = "linux")]
pub mod namespace;
