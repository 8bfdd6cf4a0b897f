//! Block pools, message chains and byte queues.

mod error;
mod pool;

pub use error::{Error, Rejected};
#[cfg(feature = "alloc")]
pub use pool::HeapPool;
pub use pool::{Alloc, Block, Local, LocalPool, Mode, Pool, Segment, Shared, Source, Stats};
