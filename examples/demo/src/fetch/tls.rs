//! Puts the chosen engine of TLS, and HTTP/2, on the connector of `fetch`.

use std::path::PathBuf;

use netloom::chain::HeapPool;
use netloom::http::client::{Connector, EmbeddedTlsConnector, RustlsConnector};
use netloom::tls::embedded::{self, BUFFER_LEN};
use netloom::tls::rustls::pem;
use netloom_std::{Os, block_on, http2, tls};

use super::fetch;
use crate::Failure;
use crate::credentials::Credentials;

#[derive(clap::Args)]
#[group(id = "tls")]
pub(super) struct Options {
    /// Trust the certificates in this file instead of the system's
    #[arg(long, value_name = "PEM")]
    cacert: Option<PathBuf>,

    /// Show this certificate, followed by its intermediates, to a server that asks
    #[arg(long, value_name = "PEM")]
    cert: Option<PathBuf>,

    /// The certificate's private key, unless it is in the same file
    #[arg(long, value_name = "PEM", requires = "cert")]
    key: Option<PathBuf>,

    /// Use the TLS that firmware has, with every algorithm, instead of rustls
    #[arg(long)]
    embedded_tls: bool,
}

pub(super) fn fetch_over(plain: impl Connector, all: &super::Options) -> Result<(), Failure> {
    let credentials = Credentials::load(&all.tls.cert, &all.tls.key)?;
    match all.tls.embedded_tls {
        true => with_embedded(plain, credentials, all),
        false => with_rustls(plain, credentials, all),
    }
}

fn with_rustls(
    plain: impl Connector,
    credentials: Option<Credentials>,
    all: &super::Options,
) -> Result<(), Failure> {
    let mut config = match &all.tls.cacert {
        Some(path) => tls::client_config_trusting(crate::read(path)?)
            .map_err(|error| format!("cannot use {}: {error}", path.display()))?,
        None => tls::client_config(),
    };
    config.alpn_protocols = tls::http_protocols(!all.http1);
    if let Some(credentials) = credentials {
        config.client_auth_cert_resolver = credentials.for_rustls();
    }
    finish(RustlsConnector::new(plain, config), all)
}

fn with_embedded(
    plain: impl Connector,
    credentials: Option<Credentials>,
    all: &super::Options,
) -> Result<(), Failure> {
    let roots = match &all.tls.cacert {
        Some(path) => pem::certificates(&crate::read(path)?)
            .map_err(|error| format!("cannot use {}: {error}", path.display()))?,
        None => rustls_native_certs::load_native_certs().certs,
    };
    let roots: Vec<_> = roots.iter().map(AsRef::as_ref).collect();
    let protocols = tls::http_protocols(!all.http1);
    let protocols: Vec<_> = protocols.iter().map(Vec::as_slice).collect();
    let mut config = embedded::Config::trusting(&roots)
        .allow_x25519()
        .allow_chacha20()
        .allow_p384()
        .allow_rsa()
        .alpn(&protocols);
    let chain = credentials
        .as_ref()
        .map(Credentials::chain)
        .unwrap_or_default();
    if let Some(credentials) = &credentials {
        config = config.identity(credentials.identity(&chain));
    }
    let records = HeapPool::new(BUFFER_LEN);
    finish(EmbeddedTlsConnector::new(plain, config, &records, Os), all)
}

fn finish(connector: impl Connector, all: &super::Options) -> Result<(), Failure> {
    let connector = match all.http2 {
        true => http2::Connector::forced(connector),
        false => http2::Connector::new(connector),
    };
    block_on(fetch(connector, all))
}
