//! A service that has been found, and its TXT record.

use core::fmt;
use core::iter::from_fn;
use core::net::IpAddr;

use crate::mdns::Error;
use crate::mdns::service::is_key;

/// An instance of a service, as a [`Browser`](super::Browser) found it.
///
/// Its names are UTF-8 with no control character, and otherwise whatever its host chose.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instance<'a> {
    pub(super) name: &'a str,
    pub(super) host: &'a str,
    pub(super) port: u16,
    pub(super) addresses: &'a [IpAddr],
    /// `None` if there was no room for it.
    pub(super) txt: Option<&'a [u8]>,
}

impl<'a> Instance<'a> {
    /// Its name for people, such as `Printer, 2nd floor`.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The name of its host, such as `printer.local`.
    pub fn host(&self) -> &'a str {
        self.host
    }

    /// Its port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Up to eight of its host's addresses, link-local ones last. There are none if the host gave none.
    pub fn addresses(&self) -> &'a [IpAddr] {
        self.addresses
    }

    /// Its TXT record, or [`Error::TxtTooLong`] if the browser had too little room for that.
    pub fn txt(&self) -> Result<Txt<'a>, Error> {
        let all = self.txt.ok_or(Error::TxtTooLong)?;
        Ok(Txt { all, rest: all })
    }
}

/// The entries of a TXT record (RFC 6763 section 6): each a key, and a value unless the key is bare.
///
/// A value is any bytes. An entry is passed over unless its key is printable ASCII, and new to the record.
#[derive(Clone)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Txt<'a> {
    all: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Txt<'a> {
    /// The value of the first entry with this key, in either case, if it is UTF-8. A bare key's is empty.
    pub fn get(&self, key: &str) -> Option<&'a str> {
        str::from_utf8(find(self.all, key)?.unwrap_or_default()).ok()
    }
}

impl<'a> Iterator for Txt<'a> {
    type Item = (&'a str, Option<&'a [u8]>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let earlier = self.all.get(..self.all.len() - self.rest.len())?;
            let entry = take_entry(&mut self.rest)?;
            if find(earlier, entry.0).is_none() {
                return Some(entry);
            }
        }
    }
}

/// The value of the first entry with this key.
fn find<'a>(mut entries: &'a [u8], key: &str) -> Option<Option<&'a [u8]>> {
    let entry = from_fn(|| take_entry(&mut entries)).find(|it| it.0.eq_ignore_ascii_case(key));
    entry.map(|it| it.1)
}

fn take_entry<'a>(entries: &mut &'a [u8]) -> Option<(&'a str, Option<&'a [u8]>)> {
    loop {
        let (&len, rest) = entries.split_first()?;
        let entry;
        (entry, *entries) = rest.split_at_checked(len.into())?;
        let mut parts = entry.splitn(2, |&it| it == b'=');
        if let Some(key) = parts.next().filter(|it| is_key(it)) {
            return Some((str::from_utf8(key).ok()?, parts.next()));
        }
    }
}

impl fmt::Debug for Txt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.clone()).finish()
    }
}
