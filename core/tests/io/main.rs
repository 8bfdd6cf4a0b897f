//! Streams, checked under every way of cutting, stalling and cancelling them.

mod chunked;
mod flows;
mod mock;
mod reading;
mod unicode;
mod writing;
