//! The HTTP client, against scripts, the simulator and other implementations.

mod limits;
mod llhttp;
mod redirects;
mod requests;
mod responses;
mod reuse;
mod streams;
mod support;
