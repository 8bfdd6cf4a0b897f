//! Waking any number of tasks, without an allocator.

#![allow(unsafe_code)]

mod notify;
pub(crate) mod wait_list;

pub use notify::{Notified, Notify};
