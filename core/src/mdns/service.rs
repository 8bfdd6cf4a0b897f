//! What a host advertises, and the rules for its names: RFC 6763 sections 4, 6 and 7.

use super::{Error, LOCAL, Label};
use crate::addr::DomainName;
use crate::dns::message::Name;

/// With the longest names, a probe for the service still fits in one message.
const LONGEST_TXT: usize = 1000;
/// Fifteen characters after the underscore.
const LONGEST_TYPE: usize = 16;

/// A service to advertise. [`Responder::new`](super::Responder::new) checks it.
///
/// ```
/// use netloom::mdns::Service;
///
/// const WEB: Service = Service::new("_http._tcp", 80).name("Küche, 2nd floor").txt(&["path=/"]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Service<'a> {
    kind: &'a str,
    pub(super) port: u16,
    pub(super) name: Option<&'a str>,
    pub(super) txt: &'a [&'a str],
}

impl<'a> Service<'a> {
    /// A service of a type such as `_http._tcp`, at a port of this host.
    pub const fn new(service_type: &'a str, port: u16) -> Self {
        Self {
            kind: service_type,
            port,
            name: None,
            txt: &[],
        }
    }

    setters! {
        /// Names the instance for people, in up to 63 bytes of any text. The default is the host's name.
        name(name: &'a str) = Some(name);
        /// Sets the entries of its TXT record: each `key=value`, or a bare `key`.
        txt(entries: &'a [&'a str]) = entries;
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.kind()?.0[0].len() > LONGEST_TYPE {
            return Err(Error::ServiceType);
        }
        if self.name.is_some_and(|it| label(it.as_bytes()).is_none()) {
            return Err(Error::InstanceName);
        }
        let key = |entry: &&'a str| {
            entry
                .as_bytes()
                .split(|&it| it == b'=')
                .next()
                .unwrap_or_default()
        };
        let mut len = 0;
        for (index, entry) in self.txt.iter().enumerate() {
            let mut earlier = self.txt.iter().take(index).map(key);
            let is_repeated = earlier.any(|it| it.eq_ignore_ascii_case(key(entry)));
            if entry.len() > 255 || !is_key(key(entry)) || is_repeated {
                return Err(Error::TxtEntry);
            }
            len += 1 + entry.len();
            if len > LONGEST_TXT {
                return Err(Error::TxtTooLong);
            }
        }
        Ok(())
    }

    pub(super) fn kind(&self) -> Result<Kind<'a>, Error> {
        Kind::parse(self.kind)
    }

    /// The data of its TXT record, which is one empty string if there are no entries.
    pub(super) fn txt_data(&self) -> impl Iterator<Item = u8> {
        let entries = if self.txt.is_empty() { &[""] } else { self.txt };
        (entries.iter()).flat_map(|it| [it.len() as u8].into_iter().chain(it.bytes()))
    }
}

/// The two labels of a service's type.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kind<'a>([&'a str; 2]);

impl<'a> Kind<'a> {
    /// Under this name, each type on the link has a pointer (RFC 6763 section 9).
    pub(super) const DIRECTORY: [&'static str; 4] = ["_services", "_dns-sd", "_udp", LOCAL];

    /// It may end in `.local`. Types in use break the rules on length and characters, so those are not checked.
    pub(super) fn parse(text: &'a str) -> Result<Self, Error> {
        let mut labels = (DomainName::parse(text).map_err(|_| Error::ServiceType)?).labels();
        let [name, protocol, domain, more] = [(); 4].map(|()| labels.next().unwrap_or_default());
        let is_valid = matches!(name.as_bytes(), [b'_', _, ..])
            && (protocol.eq_ignore_ascii_case("_tcp") || protocol.eq_ignore_ascii_case("_udp"))
            && (domain.is_empty() || domain.eq_ignore_ascii_case(LOCAL))
            && more.is_empty();
        (is_valid.then_some(Self([name, protocol]))).ok_or(Error::ServiceType)
    }

    /// The name of an instance of this type, or with `None` of the type itself.
    pub(super) fn name(self, instance: Option<&str>) -> Name {
        Name::from_labels(instance.into_iter().chain([self.0[0], self.0[1], LOCAL]))
    }
}

/// A label that can be shown to people: UTF-8 with no control character.
pub(super) fn label(bytes: &[u8]) -> Option<Label> {
    let text = str::from_utf8(bytes).ok()?;
    let is_shown = !text.is_empty() && !text.chars().any(char::is_control);
    text.try_into().ok().filter(|_| is_shown)
}

pub(super) fn is_key(key: &[u8]) -> bool {
    !key.is_empty() && key.iter().all(|it| (b' '..=b'~').contains(it))
}
