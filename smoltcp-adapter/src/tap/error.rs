//! Why a TAP device could not be opened or configured.

use core::fmt;
use std::io;
use std::string::String;

/// What a [`TapError`] calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TapErrorKind {
    /// The process needs `CAP_NET_ADMIN`, or a device that was made for its user.
    NoPrivilege,
    /// There is no `/dev/net/tun`, or no driver behind it.
    NoDriver,
    /// Another process has the device.
    Busy,
    /// The name is not a valid one, or belongs to an interface of another type.
    BadName,
    /// Anything else; see the error's source.
    Other,
}

/// A failure to open or configure a TAP device.
#[derive(Debug)]
pub struct TapError {
    kind: TapErrorKind,
    name: String,
    source: io::Error,
}

impl TapError {
    pub(super) fn opening(name: &str, source: io::Error) -> Self {
        let kind = match source.raw_os_error() {
            Some(libc::ENOENT | libc::ENODEV | libc::ENXIO) => TapErrorKind::NoDriver,
            Some(libc::EBUSY) => TapErrorKind::Busy,
            Some(libc::EINVAL) => TapErrorKind::BadName,
            _ => return Self::configuring(name, source),
        };
        Self {
            kind,
            name: name.into(),
            source,
        }
    }

    pub(super) fn configuring(name: &str, source: io::Error) -> Self {
        let kind = match source.kind() {
            io::ErrorKind::PermissionDenied => TapErrorKind::NoPrivilege,
            _ => TapErrorKind::Other,
        };
        Self {
            kind,
            name: name.into(),
            source,
        }
    }

    /// What went wrong.
    pub fn kind(&self) -> TapErrorKind {
        self.kind
    }
}

impl fmt::Display for TapError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        match self.kind {
            TapErrorKind::NoPrivilege => write!(f, "no privilege to set up TAP device {name:?}"),
            TapErrorKind::NoDriver => f.write_str("/dev/net/tun is missing or has no driver"),
            TapErrorKind::Busy => write!(f, "TAP device {name:?} is in use by another process"),
            TapErrorKind::BadName => write!(
                f,
                "{name:?} is another type of interface, or not a name of 1 to 15 plain characters"
            ),
            TapErrorKind::Other => write!(f, "TAP device {name:?}: {}", self.source),
        }
    }
}

impl core::error::Error for TapError {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        Some(&self.source)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for TapError {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{}: {}", self.name.as_str(), self.kind);
    }
}
