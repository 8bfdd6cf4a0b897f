//! Streams, checked under every way of cutting, stalling and cancelling them.

mod chunked;
mod mock;
mod reading;
mod writing;
