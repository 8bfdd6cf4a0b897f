//! Request methods.

use core::fmt;

use super::syntax::is_name;

/// A request method. Methods are case-sensitive, and any token is one.
///
/// ```
/// use netloom::http::Method;
///
/// assert_eq!(Method::new("GET"), Some(Method::GET));
/// assert_eq!(Method::new("PROPFIND").map(Method::as_str), Some("PROPFIND"));
/// assert_eq!(Method::new("GET /"), None);
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Method<'a>(pub(super) &'a str);

macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        impl Method<'static> {
            $($(#[$doc])* pub const $name: Self = Self(stringify!($name));)*

            /// The methods that have a constant.
            pub(super) const KNOWN: [Self; 9] = [$(Self::$name),*];
        }
    };
}

methods! {
    /// Asks for a representation.
    GET,
    /// Asks for the head that `GET` would give.
    HEAD,
    /// Has the resource process the body.
    POST,
    /// Replaces the resource with the body.
    PUT,
    /// Removes the resource.
    DELETE,
    /// Changes part of the resource.
    PATCH,
    /// Asks what the resource or the server supports.
    OPTIONS,
    /// Asks a proxy for a tunnel.
    CONNECT,
    /// Asks for the request back.
    TRACE,
}

impl<'a> Method<'a> {
    /// The method of this name, or `None` if the name is not a token.
    pub fn new(name: &'a str) -> Option<Self> {
        is_name(name.as_bytes()).then_some(Self(name))
    }

    /// Whether sending it twice does no more than sending it once: RFC 9110 section 9.2.2.
    pub fn is_idempotent(self) -> bool {
        [
            Method::GET,
            Method::HEAD,
            Method::PUT,
            Method::DELETE,
            Method::OPTIONS,
            Method::TRACE,
        ]
        .contains(&self)
    }

    /// Its name.
    pub const fn as_str(self) -> &'a str {
        self.0
    }
}

/// A set of methods: a bit for each that has a constant, and one for all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Methods(pub(super) u16);

#[allow(missing_docs)]
impl Methods {
    /// It brings `HEAD` with it.
    pub const GET: Self = Self(0b11);
    pub const HEAD: Self = Self(1 << 1);
    pub const POST: Self = Self(1 << 2);
    pub const PUT: Self = Self(1 << 3);
    pub const DELETE: Self = Self(1 << 4);
    pub const PATCH: Self = Self(1 << 5);
    pub const OPTIONS: Self = Self(1 << 6);
    pub const CONNECT: Self = Self(1 << 7);
    pub const TRACE: Self = Self(1 << 8);
    pub const ANY: Self = Self(u16::MAX);

    /// The set that holds `method` alone.
    pub(super) fn of(method: Method<'_>) -> Self {
        let mut bit = 1;
        for known in &Method::KNOWN {
            if *known == method {
                break;
            }
            bit <<= 1;
        }
        Self(bit)
    }
}

impl fmt::Display for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl fmt::Debug for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}
