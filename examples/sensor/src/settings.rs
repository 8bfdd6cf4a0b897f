//! What the owner chooses.

use heapless::String;
use netloom::addr::DomainName;
use netloom::http::Status;
use netloom::http::server::Error;
use netloom::mqtt::Broker;
use serde::{Deserialize, Serialize};

/// What the owner chooses.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Settings {
    /// The device is this name with `.local`.
    pub name: String<32>,
    /// The Wi-Fi network's name.
    pub network: String<32>,
    /// Its passphrase.
    pub passphrase: String<63>,
    /// An `mqtt` or `mqtts` URL, or nothing.
    pub broker: String<96>,
    /// The seconds between readings.
    pub interval: u16,
    /// Above this many tenths of a degree, a reading is an alarm.
    pub threshold: i32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            name: String::try_from("sensor").unwrap_or_default(),
            network: String::new(),
            passphrase: String::new(),
            broker: String::new(),
            interval: 5,
            threshold: 300,
        }
    }
}

impl Settings {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let fault = if self.name.contains('.') || DomainName::parse_host(&self.name).is_err() {
            "The name has letters, digits and inner hyphens."
        } else if self.network.is_empty() {
            "The network needs a name."
        } else if !self.broker.is_empty() && Broker::parse(&self.broker).is_err() {
            "The broker is like mqtts://hub.example."
        } else if self.interval == 0 {
            "The interval is at least a second."
        } else {
            return Ok(());
        };
        Err(Error::new(Status::UNPROCESSABLE_CONTENT, fault))
    }
}
