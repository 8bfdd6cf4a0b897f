//! The command line: exits with 0 when done, 1 after a failure and 2 after wrong usage.

mod addr;
mod browse;
mod credentials;
mod fetch;
#[cfg(target_os = "linux")]
mod neighborhood;
mod report;
mod serve;
#[cfg(target_os = "linux")]
mod tap;
mod time;
mod uri;

use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Parser, Subcommand};
use netloom::http::server::Control;

/// What a command fails with: one line that names the cause.
type Failure = Box<dyn std::error::Error>;

/// Shows netloom at work. With no command, it serves.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the application on the operating system's sockets
    Serve(serve::Options),
    /// Run the application on smoltcp, behind a TAP device
    #[cfg(target_os = "linux")]
    Tap(tap::Options),
    /// Fetch a URL, following redirects, and write the body to standard output
    Fetch(fetch::Options),
    /// List the instances of a service that multicast DNS finds
    Browse(browse::Options),
    /// Describe an address or a prefix
    Addr(addr::Options),
    /// Show a time in UTC, TAI and Unix time
    Time(time::Options),
    /// Take a URI apart, after resolving it against a base if there is one
    Uri(uri::Options),
}

fn main() -> ExitCode {
    let default = || Command::Serve(serve::Options::parse_from(["serve"]));
    let result = match Arguments::parse().command.unwrap_or_else(default) {
        Command::Serve(options) => serve::run(options),
        #[cfg(target_os = "linux")]
        Command::Tap(options) => tap::run(options),
        Command::Fetch(options) => fetch::run(options),
        Command::Browse(options) => browse::run(options),
        Command::Addr(options) => addr::run(options),
        Command::Time(options) => time::run(options),
        Command::Uri(options) => uri::run(options),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            eprintln!("netloom-demo: {failure}");
            ExitCode::FAILURE
        }
    }
}

/// Stops the server at Ctrl-C or SIGTERM. A second one ends the process at once.
fn stop_on_signal(control: Arc<Control>) -> Result<(), Failure> {
    let stop = move || match control.is_stopping() {
        false => control.stop(),
        true => {
            eprintln!("netloom-demo: stopped with requests in flight");
            std::process::exit(1)
        }
    };
    Ok(ctrlc::set_handler(stop)?)
}

/// Says where a server is. Nobody need be reading, so a closed pipe is no failure.
fn announce(scheme: &str, address: std::net::SocketAddr) {
    let _ = writeln!(std::io::stdout(), "listening on {scheme}://{address}");
}

fn read(path: &std::path::Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))
}
