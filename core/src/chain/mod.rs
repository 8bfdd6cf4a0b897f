//! Block pools, message chains and byte queues.
//!
//! A [`Pool`] hands out fixed [`Block`]s. A [`Segment`] is a counted slice of a block, or
//! borrowed bytes. A [`Chain`] is a message made of segments, which can be cut, joined and
//! shared without copying a byte, and a [`Queue`] holds a stream of them. Code that only
//! reads a chain takes a [`ChainView`].
//!
//! ```
//! use netloom::chain::{Chain, Pool};
//!
//! static POOL: Pool<128, 4> = Pool::new();
//!
//! let mut message: Chain = Chain::new();
//! write!(message.writer(&POOL).with_headroom(8), "t={}", 21)?;
//! message.append("\r\n")?; // stays in flash
//! let len = message.len() as u16;
//! message.grow_front(2)?.copy_from_slice(&len.to_be_bytes());
//!
//! let kept = message.clone(); // shares the block
//! assert_eq!(message.split_to(2)?.cursor().read_u16_be()?, 6);
//! assert_eq!(message, "t=21\r\n");
//! assert_eq!((kept.len(), POOL.stats().in_use), (8, 1));
//! # Ok::<(), netloom::chain::Error>(())
//! ```
//!
//! An operation that fails leaves its value as it was. One that takes a pool may copy bytes;
//! the others never do, unless their name says so.

mod checksum;
mod copy;
mod cursor;
mod error;
#[cfg(feature = "winnow")]
mod input;
mod into_segments;
mod message;
mod pool;
mod queue;
mod read;
#[cfg(feature = "regex-automata")]
mod scan;
mod view;
mod writer;

pub use checksum::Checksum;
pub use cursor::Cursor;
pub use error::{Error, Rejected};
#[cfg(feature = "winnow")]
pub use input::{Input, InputBytes, LineColumn, Literal};
pub use into_segments::IntoSegments;
pub use message::Chain;
#[cfg(feature = "alloc")]
pub use pool::HeapPool;
pub use pool::{
    Alloc, Block, ChainView, Local, LocalPool, Mode, Pool, Segment, Shared, Source, Stats,
};
pub use queue::Queue;
pub use read::Gather;
#[cfg(feature = "regex-automata")]
pub use scan::Scanner;
pub use writer::Writer;
