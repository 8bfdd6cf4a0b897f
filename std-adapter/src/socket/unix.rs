//! Names of Unix-domain sockets, and the files that they leave.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use netloom::net::{Error, ErrorKind};
use socket2::SockAddr;

use crate::error::translate;

/// The name of a Unix-domain socket. Paths and strings convert into it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnixAddr {
    /// A file, which the socket that binds it removes on drop.
    Path(PathBuf),
    /// A name in Linux's abstract namespace, without the leading NUL. It leaves no file.
    Abstract(Vec<u8>),
    /// No name, as of a socket that was never bound.
    Unnamed,
}

impl UnixAddr {
    pub(super) fn encode(&self) -> Result<SockAddr, Error> {
        let name = match self {
            Self::Path(path) => path.as_os_str().as_bytes(),
            Self::Abstract(_) if !cfg!(target_os = "linux") => Err(ErrorKind::Unsupported)?,
            Self::Abstract(name) => &[&[0], &name[..]].concat(),
            Self::Unnamed => &[],
        };
        // The kernel would cut a path short at a NUL, and invent a name for an empty one.
        if name.is_empty() || matches!(self, Self::Path(_)) && name.contains(&0) {
            return Err(ErrorKind::InvalidInput.into());
        }
        SockAddr::unix(OsStr::from_bytes(name)).map_err(translate)
    }

    pub(super) fn decode(address: &SockAddr) -> Self {
        match (address.as_pathname(), address.as_abstract_namespace()) {
            (Some(path), _) => Self::Path(path.into()),
            (_, Some(name)) => Self::Abstract(name.into()),
            _ => Self::Unnamed,
        }
    }
}

impl<P: AsRef<Path>> From<P> for UnixAddr {
    fn from(path: P) -> Self {
        Self::Path(path.as_ref().into())
    }
}

impl fmt::Display for UnixAddr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(f),
            Self::Abstract(name) => write!(f, "@{}", name.escape_ascii()),
            Self::Unnamed => f.write_str("(unnamed)"),
        }
    }
}

/// The file of a bound socket. Dropping this removes it, unless another has taken its place.
#[derive(Debug)]
pub(super) struct SocketFile {
    path: PathBuf,
    identity: (u64, u64),
}

impl SocketFile {
    pub(super) fn claim(path: &Path) -> Option<Self> {
        Some(Self {
            // The working directory may change before the drop.
            path: std::path::absolute(path).ok()?,
            identity: identity(path)?,
        })
    }

    pub(super) fn keep(&mut self) {
        self.path.clear();
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if identity(&self.path) == Some(self.identity) {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    let metadata = path.symlink_metadata().ok()?;
    Some((metadata.dev(), metadata.ino()))
}
