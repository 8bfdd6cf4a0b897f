//! The HTTP client, ready-made for a host.

use netloom::chain::{HeapPool, Shared};
use netloom::http::client::{Client, Connector};

use crate::Os;

static BLOCKS: HeapPool<Shared> = HeapPool::shared(128 * 1024).with_spare(8);

/// A client on OS sockets and the system's resolver, with blocks of 128 KiB and up to 8 idle connections.
///
/// With feature `tls` it has `https`, verified by the system's roots, and with `http2` as well it offers HTTP/2.
///
/// ```no_run
/// use netloom_std::{Os, http};
///
/// let client = http::client();
/// let mut response = client.get("http://localhost:8080/hello").send_blocking(Os)?;
/// println!("{}", response.text()?);
///
/// # netloom_std::block_on(async {
/// let mut response = client.get("http://localhost:8080/hello").send().await?;
/// println!("{}", response.text().await?);
/// # Ok::<(), netloom::http::client::Error>(()) })?;
/// # Ok::<(), netloom::http::client::Error>(())
/// ```
pub fn client() -> Client<'static, impl Connector, 8> {
    let connector = Os.dialer();
    #[cfg(feature = "tls")]
    let connector = {
        let mut config = crate::tls::client_config();
        if cfg!(feature = "http2") {
            config.alpn_protocols = crate::tls::http_protocols(true);
        }
        netloom::tls::rustls::Connector::new(connector, config)
    };
    #[cfg(all(feature = "http2", feature = "tls"))]
    let connector = crate::http2::Connector::new(connector);
    client_with(connector)
}

/// As [`client`], with another way to connect.
pub fn client_with<C: Connector>(connector: C) -> Client<'static, C, 8> {
    Client::new(connector, &BLOCKS).keep_idle()
}
