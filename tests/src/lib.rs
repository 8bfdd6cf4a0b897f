//! Support for the tests that cross crates.

#[cfg(doctest)]
mod docs;
