//! Building a URI from plain text, one component after another.

use core::fmt::{self, Write};

use super::grammar::scheme_len;
use super::output::Output;
use super::{EncodeSet, Error, ErrorKind, Host, Uri};

/// Writes a URI into a buffer, and encodes each piece so that it stays inside its component.
///
/// Give the components in their order. The first fault is kept, and [`finish`](Self::finish) returns it.
///
/// ```
/// use netloom::uri::Builder;
///
/// let mut buffer = [0; 80];
/// let uri = Builder::new(&mut buffer)
///     .scheme("https")
///     .host("example.com")
///     .path("/rooms")
///     .segment("a/b")
///     .query_pair("q", "1&2 ?")
///     .finish()?;
/// assert_eq!(uri.as_str(), "https://example.com/rooms/a%2Fb?q=1%262+%3F");
/// # Ok::<(), netloom::uri::Error>(())
/// ```
#[must_use]
pub struct Builder<'b> {
    out: Output<'b>,
    /// The last component that was written.
    stage: Stage,
    has_scheme: bool,
    has_authority: bool,
    /// Where the path starts, once there is one.
    path_start: usize,
    /// Whether the path ends in what `segment` wrote, which must stay a segment even if empty.
    after_segment: bool,
    error: Option<Error>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Start,
    Scheme,
    User,
    Host,
    Port,
    Path,
    Query,
    Fragment,
}

impl<'b> Builder<'b> {
    /// Starts with the empty reference.
    pub const fn new(buffer: &'b mut [u8]) -> Self {
        Self {
            out: Output::new(buffer),
            stage: Stage::Start,
            has_scheme: false,
            has_authority: false,
            path_start: 0,
            after_segment: false,
            error: None,
        }
    }

    /// Starts with `base` but for its fragment, to add segments or pairs to it.
    pub fn extending(base: &Uri<'_>, buffer: &'b mut [u8]) -> Self {
        let mut builder = Self::new(buffer);
        builder
            .out
            .extend(base.without_fragment().as_str().as_bytes());
        builder.stage = if base.query().is_some() {
            Stage::Query
        } else {
            Stage::Path
        };
        builder.has_scheme = base.scheme().is_some();
        builder.has_authority = base.authority().is_some();
        builder.path_start = base.layout.path().0;
        builder
    }

    fn require(&mut self, condition: bool, otherwise: ErrorKind) {
        if !condition {
            self.error.get_or_insert(otherwise.error());
        }
    }

    /// Moves on to `stage`. Only the path and the query come in several pieces.
    fn enter(&mut self, stage: Stage) {
        let repeats = matches!(stage, Stage::Path | Stage::Query);
        self.require(
            self.stage < stage || self.stage == stage && repeats,
            ErrorKind::Order,
        );
        self.require(
            self.stage != Stage::User || stage == Stage::Host,
            ErrorKind::NoHost,
        );
        if matches!(stage, Stage::User | Stage::Host) && !self.has_authority {
            self.has_authority = true;
            self.out.extend(b"//");
        }
        if self.stage < Stage::Path {
            self.path_start = self.out.len();
        }
        self.stage = stage;
    }

    fn append(mut self, delimiter: &str, text: &[u8], set: &EncodeSet) -> Self {
        self.out.extend(delimiter.as_bytes());
        self.out.encode(text, set);
        self
    }

    /// Sets the scheme.
    pub fn scheme(mut self, scheme: &str) -> Self {
        self.enter(Stage::Scheme);
        self.require(
            !scheme.is_empty() && scheme_len(scheme.as_bytes()) == scheme.len(),
            ErrorKind::Scheme,
        );
        self.has_scheme = true;
        self.out.extend(scheme.as_bytes());
        self.out.push(b':');
        self
    }

    /// Sets the user's name and password. A host must follow.
    pub fn user(mut self, name: &str, password: Option<&str>) -> Self {
        self.enter(Stage::User);
        self.out.encode(name.as_bytes(), &EncodeSet::USER);
        if let Some(password) = password {
            self = self.append(":", password.as_bytes(), &EncodeSet::USERINFO);
        }
        self.out.push(b'@');
        self
    }

    /// Sets the host to a name, an IPv4 address or, as for files, nothing. For IPv6 see [`ip`](Self::ip).
    pub fn host(mut self, name: &str) -> Self {
        self.enter(Stage::Host);
        self.append("", name.as_bytes(), &EncodeSet::HOST)
    }

    /// Sets the host to an address.
    pub fn ip(mut self, addr: impl Into<core::net::IpAddr>) -> Self {
        self.enter(Stage::Host);
        self.print(format_args!("{}", Host::Ip(addr.into())))
    }

    /// Sets the port, after a host.
    pub fn port(mut self, port: u16) -> Self {
        self.require(self.has_authority, ErrorKind::NoHost);
        self.enter(Stage::Port);
        self.print(format_args!(":{port}"))
    }

    fn print(mut self, text: fmt::Arguments<'_>) -> Self {
        let printed = self.out.write_fmt(text);
        self.require(printed.is_ok(), ErrorKind::BufferTooSmall);
        self
    }

    /// Adds to the path, with a `/` between if neither side has one. Slashes and dots keep their
    /// meaning, so give text from users to [`segment`](Self::segment).
    pub fn path(mut self, path: &str) -> Self {
        self.enter(Stage::Path);
        let stands_alone = !self.has_authority && self.out.len() == self.path_start;
        let (slash, path) = match path.strip_prefix('/') {
            None if stands_alone || path.is_empty() => ("", path),
            rest => (self.slash(), rest.unwrap_or(path)),
        };
        self.append(slash, path.as_bytes(), &EncodeSet::PATH)
    }

    /// Adds `/` and one segment. No encoding can make `.` or `..` plain text, so they are refused.
    pub fn segment(mut self, segment: impl AsRef<[u8]>) -> Self {
        self.enter(Stage::Path);
        self.require(
            !matches!(segment.as_ref(), b"." | b".."),
            ErrorKind::DotSegment,
        );
        let slash = self.slash();
        self.after_segment = true;
        self.append(slash, segment.as_ref(), &EncodeSet::SEGMENT)
    }

    /// `/`, unless the path ends in one that is free to use.
    fn slash(&mut self) -> &'static str {
        let after_segment = core::mem::take(&mut self.after_segment);
        if !after_segment && self.out.since(self.path_start).ends_with(b"/") {
            ""
        } else {
            "/"
        }
    }

    fn query_delimiter(&mut self) -> &'static str {
        let first = self.stage != Stage::Query;
        self.enter(Stage::Query);
        if first { "?" } else { "&" }
    }

    /// Adds to the query text in which `&`, `=` and `+` keep their meaning.
    pub fn query(mut self, query: &str) -> Self {
        let delimiter = self.query_delimiter();
        self.append(delimiter, query.as_bytes(), &EncodeSet::QUERY)
    }

    /// Adds a name and a value to the query, encoded as a form is.
    pub fn query_pair(mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        let delimiter = self.query_delimiter();
        self.append(delimiter, name.as_ref(), &EncodeSet::FORM)
            .append("=", value.as_ref(), &EncodeSet::FORM)
    }

    /// Sets the fragment.
    pub fn fragment(mut self, fragment: &str) -> Self {
        self.enter(Stage::Fragment);
        self.append("#", fragment.as_bytes(), &EncodeSet::FRAGMENT)
    }

    /// The URI, or the first fault.
    pub fn finish(mut self) -> Result<Uri<'b>, Error> {
        self.require(self.stage != Stage::User, ErrorKind::NoHost);
        self.error.map_or(Ok(()), Err)?;
        let uri = self.out.finish()?;
        match (uri.scheme().is_some(), uri.authority().is_some())
            == (self.has_scheme, self.has_authority)
        {
            true => Ok(uri),
            false => Err(ErrorKind::AmbiguousPath.error()),
        }
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("len", &self.out.len())
            .field("error", &self.error)
            .finish_non_exhaustive()
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Builder<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(
            f,
            "Builder {{ len: {}, error: {}, .. }}",
            self.out.len(),
            self.error
        )
    }
}
