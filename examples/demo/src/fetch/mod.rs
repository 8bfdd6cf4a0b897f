//! `fetch`: the HTTP client.

mod tls;

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::net::SocketAddr;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use embedded_io_async::SeekFrom;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use netloom::addr::{DomainName, Endpoint};
use netloom::connect::Dialer;
use netloom::dns::{self, Addresses, Family, Resolve, Stub};
use netloom::http::client::{
    Config, Connector, Decoded, Error, Payload, Proxies, ProxyConnector, Request, Response,
};
use netloom::http::{Header, Method, Version};
use netloom_std::resolver::System;
use netloom_std::{Descriptor, Os, http};

use crate::Failure;

/// The furthest that deflate refers back.
const WINDOW: usize = 32 * 1024;

#[derive(clap::Parser)]
pub(crate) struct Options {
    /// What to fetch; without a scheme, http
    url: String,

    /// The method: by default GET, or POST with -d
    #[arg(short = 'X', long = "request", value_name = "METHOD", value_parser = method)]
    method: Option<String>,

    /// A header field, as 'Name: value'
    #[arg(short = 'H', long = "header", value_name = "HEADER", value_parser = header)]
    headers: Vec<(String, String)>,

    /// The body: this text, or that file; @- is standard input
    #[arg(short, long, value_name = "DATA|@FILE", allow_hyphen_values = true)]
    data: Option<String>,

    /// Write to this file instead of standard output, which is -
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Write the status line and the header fields before the body
    #[arg(short, long)]
    include: bool,

    /// Ask for gzip or deflate, and undo it
    #[arg(long)]
    compressed: bool,

    /// Use this HTTP proxy, or none if it is empty; by default those of http_proxy, https_proxy and all_proxy
    #[arg(short = 'x', long, value_name = "URL")]
    proxy: Option<String>,

    #[command(flatten)]
    tls: tls::Options,

    /// Use only HTTP/1.1; by default https offers both versions
    #[arg(long = "http1.1", conflicts_with = "http2")]
    http1: bool,

    /// Use only HTTP/2, by prior knowledge for http
    #[arg(long)]
    http2: bool,

    /// Ask this DNS server instead of the system's resolver
    #[arg(long, value_name = "ADDR:PORT", value_parser = dns_server)]
    dns: Option<SocketAddr>,

    /// Give up after this many seconds in all
    #[arg(long, value_name = "S", value_parser = seconds)]
    max_time: Option<Duration>,
}

fn method(text: &str) -> Result<String, &'static str> {
    let checked = Method::new(text).map(|_| text.to_owned());
    checked.ok_or("expected one word, such as PUT")
}

fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("expected 'Name: value'")?;
    Ok((name.to_owned(), value.trim().to_owned()))
}

fn dns_server(text: &str) -> Result<SocketAddr, netloom::addr::Error> {
    Endpoint::parse(text)?.socket_addr(53)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text
        .parse()
        .ok()
        .and_then(|it| Duration::try_from_secs_f64(it).ok());
    time.filter(|it| !it.is_zero())
        .ok_or("expected a number of seconds above zero")
}

pub(crate) fn run(mut options: Options) -> Result<(), Failure> {
    options.output.take_if(|path| path.as_os_str() == "-");
    let resolver = Resolver(options.dns.map(|server| Stub::new(Os, [server])));
    let proxies = match &options.proxy {
        Some(proxy) => Proxies::all(proxy.clone()).except_from_env(),
        None => Proxies::from_env(),
    };
    let connector = ProxyConnector::new(Dialer::new(Os, resolver), proxies);
    tls::fetch_over(connector, &options)
}

async fn fetch(connector: impl Connector, options: &Options) -> Result<(), Failure> {
    let config = Config::new().timeout(options.max_time.unwrap_or(Duration::MAX));
    let client = http::client_with(connector).config(config);

    // Further on, `://` may belong to another URL in the path or the query.
    let start = options.url.split_once("://");
    let url = match start.is_some_and(|(start, _)| !start.contains(['/', '?', '#'])) {
        true => options.url.clone(),
        false => format!("http://{}", options.url),
    };
    let usual = if options.data.is_some() {
        Method::POST
    } else {
        Method::GET
    };
    let method = options.method.as_deref().and_then(Method::new);
    let headers: Vec<_> = options
        .headers
        .iter()
        .map(|(name, value)| (&**name, &**value))
        .collect();
    let mut request = client
        .request(method.unwrap_or(usual), &url)
        .headers(&headers);
    if options.compressed {
        request = request.compressed();
    }

    let bar = progress_bar(options);
    let Some(data) = &options.data else {
        return transfer(request, options, &bar).await;
    };
    let Some(path) = data.strip_prefix('@') else {
        if !headers
            .iter()
            .any(|(name, _)| name.eq_ignore_ascii_case("content-type"))
        {
            request = request.header("Content-Type", "application/x-www-form-urlencoded");
        }
        return transfer(request.body(data), options, &bar).await;
    };

    let unreadable = |error: io::Error| format!("cannot read {path}: {error}");
    let file = File::open(if path == "-" { "/dev/stdin" } else { path }).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        Err(unreadable(io::ErrorKind::IsADirectory.into()).into())
    } else if (options.output.as_deref()).is_some_and(|output| is_same_file(output, &metadata)) {
        Err(format!("cannot write {path} while sending it; choose another file with -o").into())
    } else if !knows_length(&file, &metadata) {
        transfer(request.stream(Descriptor::new(file)?), options, &bar).await
    } else {
        begin(&bar, "sending", Some(metadata.len()));
        transfer(
            request.seekable(Upload(file, &bar), metadata.len()),
            options,
            &bar,
        )
        .await
    }
}

fn is_same_file(path: &Path, file: &Metadata) -> bool {
    let is_same = |other: Metadata| (other.dev(), other.ino()) == (file.dev(), file.ino());
    file.is_file() && path.metadata().is_ok_and(is_same)
}

/// Pipes and devices do not, and the files under `/proc` claim to be empty when they are not.
fn knows_length(file: &File, metadata: &Metadata) -> bool {
    metadata.is_file() && (metadata.len() > 0 || matches!(file.read_at(&mut [0], 0), Ok(0)))
}

/// Sends the request and writes out the response, whatever its status.
async fn transfer(
    request: Request<'_, impl Connector, impl Payload>,
    options: &Options,
    bar: &ProgressBar,
) -> Result<(), Failure> {
    let response = request.send().await?;
    let head = options.include.then(|| head(&response));
    let coding = response.header("content-encoding").map(str::to_owned);
    let length = response.content_length();
    let explain = |error| match (error, &coding) {
        (Error::Encoded, Some(coding)) => Failure::from(format!(
            "the body is coded as {coding:?}; --compressed undoes gzip and deflate, \
             and -H 'Accept-Encoding: *' without it saves any coding as it is"
        )),
        (error, _) => error.into(),
    };
    let mut body = match options.compressed {
        true => Body::Decoded(
            Box::new(
                response
                    .decoded(vec![0; WINDOW], u64::MAX)
                    .map_err(explain)?,
            ),
            vec![0; WINDOW],
        ),
        false => Body::AsSent(Box::new(response)),
    };

    let unwritable = |error: io::Error| match &options.output {
        Some(path) => format!("cannot write {}: {error}", path.display()),
        None => format!("cannot write to standard output: {error}"),
    };
    // Not before now, so that a request that fails leaves an old file as it was.
    let mut output: Box<dyn Write> = match &options.output {
        Some(path) => Box::new(File::create(path).map_err(unwritable)?),
        None => Box::new(io::stdout().lock()),
    };
    let mut write = |bytes: &[u8]| {
        let written = output.write_all(bytes).and_then(|()| output.flush());
        written.map_err(unwritable)
    };
    if let Some(head) = head {
        write(&head)?;
    }
    begin(
        bar,
        "receiving",
        length.filter(|_| !options.compressed || coding.is_none()),
    );
    let mut received = 0;
    while let Some(piece) = body.next().await.map_err(explain)? {
        write(piece)?;
        received += piece.len() as u64;
        bar.set_position(received);
    }
    bar.finish_with_message("received");
    Ok(())
}

/// A response's body, or its content and a buffer to read that through.
enum Body<'a, C: Connector, B> {
    AsSent(Box<Response<'a, C, B>>),
    Decoded(Box<Decoded<'a, C, B, Vec<u8>>>, Vec<u8>),
}

impl<C: Connector, B: Payload> Body<'_, C, B> {
    async fn next(&mut self) -> Result<Option<&[u8]>, Error> {
        match self {
            Self::AsSent(response) => response.next().await,
            Self::Decoded(content, buf) => {
                let len = embedded_io_async::Read::read(&mut **content, buf).await?;
                Ok((len > 0).then_some(&buf[..len]))
            }
        }
    }
}

fn head(response: &Response<'_, impl Connector, impl Payload>) -> Vec<u8> {
    let (version, code) = (response.version(), response.status().code());
    let mut head = format!("{version} {code} {}\r\n", response.reason()).into_bytes();
    // HTTP/2 has no such field: it only stands for a length that is not known.
    let was_sent = |field: &Header<'_>| version != Version::Http2 || !field.is("transfer-encoding");
    for field in response.headers().filter(was_sent) {
        head.extend([field.name().as_bytes(), b": ", field.as_bytes(), b"\r\n"].concat());
    }
    head.extend(b"\r\n");
    head
}

/// A bar on standard error if that is a terminal, unless the body would run through it.
fn progress_bar(options: &Options) -> ProgressBar {
    if !io::stderr().is_terminal() || options.output.is_none() && io::stdout().is_terminal() {
        return ProgressBar::hidden();
    }
    let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
    begin(&bar, "waiting", None);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}

fn begin(bar: &ProgressBar, doing: &'static str, length: Option<u64>) {
    let template = match length {
        Some(_) => {
            "{msg:9} [{wide_bar:.cyan}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left"
        }
        None => "{msg:9} {bytes}, {bytes_per_sec}, {elapsed} {spinner:.cyan}",
    };
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style.progress_chars("=> "));
    }
    match length {
        Some(length) => bar.set_length(length),
        None => bar.unset_length(),
    }
    bar.reset();
    bar.set_message(doing);
}

/// The server of `--dns`, or else the system's resolver.
struct Resolver(Option<Stub<Os, [SocketAddr; 1]>>);

impl Resolve for Resolver {
    async fn resolve(&self, name: DomainName<'_>, family: Family) -> Result<Addresses, dns::Error> {
        match &self.0 {
            Some(stub) => stub.resolve(name, family).await,
            None => System.resolve(name, family).await,
        }
    }
}

/// A file as a request's body, which moves the bar as it is read.
struct Upload<'a>(File, &'a ProgressBar);

impl embedded_io_async::ErrorType for Upload<'_> {
    type Error = io::Error;
}

impl embedded_io_async::Read for Upload<'_> {
    async fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0.read(buf).inspect(|&count| self.1.inc(count as u64))
    }
}

impl embedded_io_async::Seek for Upload<'_> {
    async fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0
            .seek(to.into())
            .inspect(|&at| self.1.set_position(at))
    }
}
