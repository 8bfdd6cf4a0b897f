//! Both implementations of TLS, and HTTP/2.

mod certificates;
mod embedded;
mod forged;
mod host;
mod http2_client;
mod http2_liveness;
mod http2_server;
mod peer;
mod pem;
mod records;
mod simulated;
