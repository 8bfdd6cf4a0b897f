//! Points in time, and arithmetic on them that never wraps silently.

mod instant;

pub use instant::Instant;
