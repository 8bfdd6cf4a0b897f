//! A URI reference and its components.

use core::str::FromStr;

use super::grammar::{Layout, Span};
use super::{Decode, Error, ErrorKind, Pairs, decode, pairs};
use crate::chain::ChainView;
use crate::text::Reader;

/// A URI or a relative reference, checked against RFC 3986 and borrowed from its text.
///
/// Components are returned as they are written, still percent-encoded. Comparison is by text:
/// [`normalize`](Self::normalize) both sides to compare by meaning. `Debug` and defmt show a
/// password as `***`.
///
/// ```
/// let uri = netloom::uri::Uri::parse("ldap://[2001:db8::7]:389/c=GB?objectClass#top")?;
/// assert_eq!((uri.scheme(), uri.host()), (Some("ldap"), Some("[2001:db8::7]")));
/// assert_eq!((uri.port_number()?, uri.path()), (Some(389), "/c=GB"));
/// assert_eq!((uri.query(), uri.fragment()), (Some("objectClass"), Some("top")));
/// # Ok::<(), netloom::uri::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Uri<'a> {
    text: &'a str,
    pub(super) layout: Layout,
}

impl<'a> Uri<'a> {
    /// Checks a reference, which may be relative. It repairs nothing: see
    /// [`parse_lenient`](Self::parse_lenient).
    pub const fn parse(text: &'a str) -> Result<Self, Error> {
        let layout = Layout::of(text.as_bytes());
        tri!(layout.check(text.as_bytes()));
        Ok(Self { text, layout })
    }

    /// Checks a URI proper: a reference that has a scheme.
    pub const fn parse_with_scheme(text: &'a str) -> Result<Self, Error> {
        match tri!(Self::parse(text)) {
            uri if uri.is_relative() => Err(ErrorKind::NoScheme.at(0)),
            uri => Ok(uri),
        }
    }

    /// Checks a reference that is given as bytes.
    pub const fn from_bytes(text: &'a [u8]) -> Result<Self, Error> {
        match str::from_utf8(text) {
            Ok(text) => Self::parse(text),
            Err(error) => Err(ErrorKind::NotUtf8.at(error.valid_up_to())),
        }
    }

    /// Checks a reference in a chain. It is copied to `buffer` only if it spans segments.
    pub fn from_chain(chain: &'a ChainView, buffer: &'a mut [u8]) -> Result<Self, Error> {
        Self::from_bytes(match chain.as_contiguous() {
            Some(text) => text,
            None => chain
                .copy_to(buffer)
                .map_err(|_| ErrorKind::BufferTooSmall.error())?,
        })
    }

    /// The whole text.
    pub const fn as_str(&self) -> &'a str {
        self.text
    }

    pub(super) const fn slice(&self, (start, end): Span) -> &'a str {
        if let Some((front, _)) = self.text.split_at_checked(end)
            && let Some((_, middle)) = front.split_at_checked(start)
        {
            return middle;
        }
        ""
    }

    const fn optional(&self, span: Option<Span>) -> Option<&'a str> {
        match span {
            Some(span) => Some(self.slice(span)),
            None => None,
        }
    }

    /// Whether it has no scheme, and so needs a base.
    pub const fn is_relative(&self) -> bool {
        self.layout.scheme().is_none()
    }

    /// The scheme, in the case that it was written in.
    pub const fn scheme(&self) -> Option<&'a str> {
        self.optional(self.layout.scheme())
    }

    /// All that is between `//` and the path.
    pub const fn authority(&self) -> Option<&'a str> {
        self.optional(self.layout.authority())
    }

    /// The part of the authority before `@`.
    pub const fn userinfo(&self) -> Option<&'a str> {
        self.optional(self.layout.userinfo())
    }

    /// The host, with the brackets of an IP literal. An authority always has one, perhaps empty.
    pub const fn host(&self) -> Option<&'a str> {
        match self.layout.authority() {
            Some(_) => Some(self.slice(self.layout.host())),
            None => None,
        }
    }

    /// The digits after the host's colon. The grammar allows any number of them, or none.
    pub const fn port(&self) -> Option<&'a str> {
        self.optional(self.layout.port())
    }

    /// The port's value, if it has digits. One above 65535 is an error.
    pub const fn port_number(&self) -> Result<Option<u16>, Error> {
        let Some(span) = self.layout.port() else {
            return Ok(None);
        };
        match Reader::new(self.slice(span).as_bytes()).number(10) {
            (_, 0) => Ok(None),
            (Some(port @ ..=0xffff), _) => Ok(Some(port as u16)),
            _ => Err(ErrorKind::PortRange.at(span.0)),
        }
    }

    /// The path, which may be empty.
    pub const fn path(&self) -> &'a str {
        self.slice(self.layout.path())
    }

    /// The path's segments, decoded. An empty path has none, and `/` has one that is empty.
    ///
    /// A decoded segment may hold `/` or be `..`: check before using it as a file's name.
    pub fn segments(&self) -> impl DoubleEndedIterator<Item = Decode<'a>> + Clone + use<'a> {
        let path = self.path().as_bytes();
        let mut segments = path.split(|&byte| byte == b'/');
        if let [] | [b'/', ..] = path {
            segments.next();
        }
        segments.map(decode)
    }

    /// What is between `?` and the fragment.
    pub const fn query(&self) -> Option<&'a str> {
        self.optional(self.layout.query())
    }

    /// The query's names and values, decoded.
    pub fn query_pairs(&self) -> Pairs<'a> {
        pairs(self.query().unwrap_or_default())
    }

    /// What follows `#`.
    pub const fn fragment(&self) -> Option<&'a str> {
        self.optional(self.layout.fragment())
    }

    /// The same reference up to its `#`.
    #[must_use]
    pub const fn without_fragment(&self) -> Self {
        let text = self.slice((0, self.layout.before_fragment()));
        Self {
            text,
            layout: Layout::of(text.as_bytes()),
        }
    }
}

borrowed_text_form!(Uri, shown = super::userinfo::masked);

/// A [`Uri`] that owns its text, in `N` bytes.
///
/// ```
/// use netloom::uri::{UriBuf, Url};
///
/// let stored: UriBuf<64> = "http://192.0.2.1/firmware.bin".parse()?;
/// assert_eq!(Url::new(stored.as_uri())?.port(), Some(80));
/// # Ok::<(), netloom::uri::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UriBuf<const N: usize>(heapless::String<N>);

impl<const N: usize> UriBuf<N> {
    /// Copies `uri`, unless it is longer than `N`.
    pub fn new(uri: Uri<'_>) -> Result<Self, Error> {
        let text = heapless::String::try_from(uri.text);
        Ok(Self(text.or(Err(ErrorKind::BufferTooSmall.error()))?))
    }

    /// Borrows it, and finds its components again.
    pub fn as_uri(&self) -> Uri<'_> {
        Uri {
            text: &self.0,
            layout: Layout::of(self.0.as_bytes()),
        }
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl<const N: usize> FromStr for UriBuf<N> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(Uri::parse(text)?)
    }
}

owned_text_form!(UriBuf, "a URI reference", shown = super::userinfo::masked);
