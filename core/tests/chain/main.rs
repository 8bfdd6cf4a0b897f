//! Pools, chains, queues and the wait list beneath them.

mod examples;
#[cfg(feature = "alloc")]
mod heap;
mod model;
mod notify;
mod pool;
mod tasks;
