//! Ready-made rustls configurations for a host, with ring's algorithms.
//!
//! ```no_run
//! use netloom_std::{http::Server, tls};
//!
//! struct App;
//! netloom::routes!(impl App { GET "/" => async || "hello" });
//!
//! let config = tls::server_config(std::fs::read("cert.pem")?, std::fs::read("key.pem")?)?;
//! Server::bind("127.0.0.1:8443")?.tls(config).run(App);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! For anything more, such as client certificates, build one with [`rustls`] itself.

mod verifier;

use std::fmt;
use std::sync::Arc;

use netloom::tls::rustls::pem;
#[doc(no_inline)]
pub use rustls;
use rustls::crypto::CryptoProvider;
use rustls::{ClientConfig, ConfigBuilder, ConfigSide, ServerConfig, WantsVerifier, WantsVersions};

use verifier::{Roots, Verifier};

/// Why a configuration cannot be made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConfigError {
    /// The certificates' file is unusable.
    Certificates(pem::Error),
    /// The key's file is unusable.
    Key(pem::Error),
    /// A certificate is malformed, or is of a version before X.509 v3.
    BadCertificate,
    /// The key is malformed, or is of a kind that cannot be used.
    BadKey,
    /// The key does not belong to the first certificate.
    KeyMismatch,
}

/// The algorithms that these configurations use, for making others. They have no post-quantum key exchange.
#[allow(
    deprecated,
    reason = "for lack of that; the alternative is a far larger build"
)]
pub fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// A server with a chain, its own certificate first, and a key. Both are PEM, and may be one file.
pub fn server_config(
    chain: impl AsRef<[u8]>,
    key: impl AsRef<[u8]>,
) -> Result<ServerConfig, ConfigError> {
    let chain = pem::certificates(chain.as_ref()).map_err(ConfigError::Certificates)?;
    let key = pem::private_key(key.as_ref()).map_err(ConfigError::Key)?;
    let builder = with_versions(ServerConfig::builder_with_provider(provider().into()));
    let config = builder.with_no_client_auth().with_single_cert(chain, key);
    config.map_err(|error| match error {
        rustls::Error::InconsistentKeys(_) => ConfigError::KeyMismatch,
        rustls::Error::InvalidCertificate(_) => ConfigError::BadCertificate,
        _ => ConfigError::BadKey,
    })
}

/// A client that trusts the system's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
///
/// They are read once, when they are first needed.
pub fn client_config() -> ClientConfig {
    client_with(None)
}

/// A client that trusts only the certificates in this PEM file.
///
/// A server's self-signed certificate may be one of them, even if it is marked as a CA's.
pub fn client_config_trusting(roots: impl AsRef<[u8]>) -> Result<ClientConfig, ConfigError> {
    let roots = Roots::new(pem::certificates(roots.as_ref()).map_err(ConfigError::Certificates)?);
    match roots.is_empty() {
        true => Err(ConfigError::BadCertificate),
        false => Ok(client_with(Some(roots))),
    }
}

/// What a configuration's `alpn_protocols` should be for HTTP/1.1, and for HTTP/2 before it if `http2`.
pub fn http_protocols(http2: bool) -> Vec<Vec<u8>> {
    let names = http2.then_some("h2").into_iter().chain(["http/1.1"]);
    names.map(Vec::from).collect()
}

fn client_with(roots: Option<Roots>) -> ClientConfig {
    let provider = provider();
    let verifier = Verifier::new(roots, provider.signature_verification_algorithms);
    with_versions(ClientConfig::builder_with_provider(provider.into()))
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth()
}

fn with_versions<S: ConfigSide>(
    builder: ConfigBuilder<S, WantsVersions>,
) -> ConfigBuilder<S, WantsVerifier> {
    match builder.with_safe_default_protocol_versions() {
        Ok(builder) => builder,
        Err(_) => unreachable!("ring has cipher suites for each default version"),
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Certificates(error) | Self::Key(error) => return error.fmt(f),
            Self::BadCertificate => "a certificate is malformed, or older than X.509 v3",
            Self::BadKey => "the key is not RSA of 2,048 to 4,096 bits, P-256, P-384 or Ed25519",
            Self::KeyMismatch => "the key does not belong to the first certificate",
        })
    }
}

impl std::error::Error for ConfigError {}
