//! The engine without an allocator, in both roles.

mod client;
mod files;
mod mutations;
mod records;
mod scene;
mod server;
mod serving;
mod with_rustls;
