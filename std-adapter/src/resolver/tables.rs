//! The names of services and protocols.
//!
//! The files are read directly, since `getservbyname` and its kin are not safe among threads.

use std::{fs, io};

use netloom::net::Error;

use super::threads::THREADS;
use crate::error::translate;

/// An entry of `/etc/services`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Service {
    /// The official name, such as `http`.
    pub name: String,
    /// Other names.
    pub aliases: Vec<String>,
    /// The port.
    pub port: u16,
    /// The protocol's name, such as `tcp`.
    pub protocol: String,
}

impl Service {
    /// The service with this name or alias, for a protocol such as `tcp`.
    pub async fn by_name(name: &str, protocol: &str) -> Result<Option<Self>, Error> {
        Self::find(|it| it.protocol == protocol && is_called(name, &it.name, &it.aliases)).await
    }

    /// The service at this port.
    pub async fn by_port(port: u16, protocol: &str) -> Result<Option<Self>, Error> {
        Self::find(|it| it.protocol == protocol && it.port == port).await
    }

    async fn find(wanted: impl FnMut(&Self) -> bool) -> Result<Option<Self>, Error> {
        let table = read("/etc/services").await?;
        Ok(table.lines().filter_map(Self::parse).find(wanted))
    }

    fn parse(line: &str) -> Option<Self> {
        let (name, value, aliases) = columns(line)?;
        let (port, protocol) = value.split_once('/')?;
        Some(Self {
            name,
            aliases,
            port: port.parse().ok()?,
            protocol: protocol.to_owned(),
        })
    }
}

/// An entry of `/etc/protocols`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Protocol {
    /// The official name, such as `tcp`.
    pub name: String,
    /// Other names.
    pub aliases: Vec<String>,
    /// The number. Linux has some above 255, which never appear in a packet.
    pub number: u16,
}

impl Protocol {
    /// The protocol with this name or alias.
    pub async fn by_name(name: &str) -> Result<Option<Self>, Error> {
        Self::find(|it| is_called(name, &it.name, &it.aliases)).await
    }

    /// The protocol with this number.
    pub async fn by_number(number: u16) -> Result<Option<Self>, Error> {
        Self::find(|it| it.number == number).await
    }

    async fn find(wanted: impl FnMut(&Self) -> bool) -> Result<Option<Self>, Error> {
        let table = read("/etc/protocols").await?;
        Ok(table.lines().filter_map(Self::parse).find(wanted))
    }

    fn parse(line: &str) -> Option<Self> {
        let (name, number, aliases) = columns(line)?;
        Some(Self {
            name,
            aliases,
            number: number.parse().ok()?,
        })
    }
}

/// A system without the file knows no names.
async fn read(path: &'static str) -> Result<String, Error> {
    match THREADS.run(move || fs::read(path)).await? {
        Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).into_owned()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(String::new()),
        Err(error) => Err(translate(error)),
    }
}

/// A name, a value, and any aliases.
fn columns(line: &str) -> Option<(String, &str, Vec<String>)> {
    let mut words = line.split('#').next()?.split_whitespace();
    let (name, value) = (words.next()?.to_owned(), words.next()?);
    Some((name, value, words.map(str::to_owned).collect()))
}

fn is_called(wanted: &str, name: &str, aliases: &[String]) -> bool {
    name == wanted || aliases.iter().any(|alias| alias == wanted)
}
