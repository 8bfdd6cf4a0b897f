//! `serve`: the application on the operating system's sockets.

use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use netloom::http::server::Folder;
use netloom::net::ErrorKind;
use netloom::tls::rustls::ServerConfig;
use netloom_app::App;
use netloom_std::http::Server;
use netloom_std::http2;
use netloom_std::tls::{self, ConfigError};

use crate::Failure;

#[derive(clap::Parser)]
pub(crate) struct Options {
    /// The address and port to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080", value_parser = address)]
    listen: SocketAddr,

    /// How many threads serve
    #[arg(long, value_name = "N", default_value = "1")]
    threads: NonZeroUsize,

    /// A folder to serve under /files
    #[arg(long, value_name = "PATH")]
    dir: Option<PathBuf>,

    /// Serve HTTPS with this certificate, followed by its intermediates
    #[arg(long, value_name = "PEM")]
    cert: Option<PathBuf>,

    /// The certificate's private key, unless it is in the same file
    #[arg(long, value_name = "PEM", requires = "cert")]
    key: Option<PathBuf>,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let first = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    first.ok_or("expected a host and a port, such as 127.0.0.1:8080 or [::]:8080".into())
}

fn identity(cert: &Path, key: &Path) -> Result<ServerConfig, Failure> {
    let config = tls::server_config(crate::read(cert)?, crate::read(key)?);
    let (cert, key) = (cert.display(), key.display());
    Ok(config.map_err(|error| match error {
        ConfigError::Certificates(error) => format!("cannot use {cert}: {error}"),
        ConfigError::Key(error) => format!("cannot use {key}: {error}"),
        other => format!("cannot use {cert} with {key}: {other}"),
    })?)
}

pub(crate) fn run(options: Options) -> Result<(), Failure> {
    let open = |dir: PathBuf| {
        Folder::new(&dir).map_err(|error| format!("cannot serve {}: {error}", dir.display()))
    };
    let app = App::with_files(options.dir.map(open).transpose()?);
    let tls = options.cert.as_deref();
    let tls = tls.map(|cert| identity(cert, options.key.as_deref().unwrap_or(cert)));
    let tls = tls.transpose()?;

    let server = Server::bind(options.listen).map_err(|error| {
        let advice = match error.kind() {
            ErrorKind::AddressInUse => "stop what uses it, or choose another port with --listen",
            ErrorKind::PermissionDenied => "choose a port above 1023 with --listen",
            _ => "choose another address with --listen",
        };
        format!("cannot listen on {}: {error}; {advice}", options.listen)
    })?;
    crate::stop_on_signal(server.control())?;
    let (server, scheme) = match tls {
        Some(config) => (server.tls(config), "https"),
        None => (server, "http"),
    };
    let served = server
        .http2(http2::Config::new())
        .on_listening(move |address| crate::announce(scheme, address))
        .run_threads(options.threads, app);
    Ok(served.map_err(|error| format!("cannot start {} threads: {error}", options.threads))?)
}
