//! The engine without an allocator, in both roles.

mod client;
mod files;
mod mutations;
#[cfg(target_os = "linux")]
mod outside;
mod records;
mod scene;
mod server;
mod serving;
mod with_rustls;
