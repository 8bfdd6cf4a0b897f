//! Matches a request against methods and path patterns.

use super::request::Edit;
use super::{Error, Request};
use crate::http::{Method, Status};
use crate::uri;

pub(super) const NOT_FOUND: Error = Error::new(Status::NOT_FOUND, "no such route");

/// A set of methods: a bit for each that has a constant, and one for all others.
#[derive(Clone, Copy, Debug)]
pub struct Methods(u16);

#[allow(missing_docs)]
impl Methods {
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
}

/// Methods and a pattern, checked when the program is compiled.
#[derive(Debug)]
pub struct Route {
    pattern: &'static str,
    methods: u16,
    params: u8,
    /// How much of the pattern comes before any parameter.
    literal: u8,
    is_prefix: bool,
}

impl Route {
    /// A route for whole paths.
    pub const fn new(methods: &[Methods], pattern: &'static str) -> Self {
        let mut route = Self {
            pattern,
            methods: 0,
            params: count_params(pattern.as_bytes(), true),
            literal: literal_len(pattern.as_bytes()),
            is_prefix: false,
        };
        let mut index = 0;
        while index < methods.len() {
            route.methods |= methods[index].0;
            index += 1;
        }
        route
    }

    /// A route for every path at or under `pattern`.
    pub const fn prefix(pattern: &'static str) -> Self {
        Self {
            params: count_params(pattern.as_bytes(), false),
            pattern: match pattern.as_bytes() {
                [before @ .., b'/'] => pattern.split_at(before.len()).0,
                _ => pattern,
            },
            methods: Methods::ANY.0,
            literal: 0,
            is_prefix: true,
        }
    }

    /// How many segments it captures.
    pub const fn params(&self) -> usize {
        self.params as usize
    }
}

const fn literal_len(pattern: &[u8]) -> u8 {
    let mut len = 0;
    while len < u8::MAX && (len as usize) < pattern.len() && pattern[len as usize] != b'{' {
        len += 1;
    }
    len
}

const fn count_params(mut pattern: &[u8], allow_rest: bool) -> u8 {
    assert!(
        matches!(pattern, [b'/', ..]),
        "a route's pattern must start with `/`"
    );
    let (mut count, mut previous, mut open) = (0, 0, false);
    let mut is_rest = false;
    while let [byte, after @ ..] = pattern {
        match *byte {
            b'{' if previous == b'/' => (open, count) = (true, count + 1),
            b'*' if previous == b'{' => is_rest = true,
            b'}' if open && matches!(after, [] | [b'/', ..]) => open = false,
            b'/' if is_rest => panic!("`{{*rest}}` must be the last segment of a pattern"),
            b'/' if !open => {}
            b'{' | b'}' | b'/' => panic!("a `{{parameter}}` must be a whole segment of a pattern"),
            b'?' => panic!("a pattern matches the path only; read the query in the handler"),
            _ => {}
        }
        (previous, pattern) = (*byte, after);
    }
    assert!(!open, "a pattern has a `{{` without its `}}`");
    assert!(
        allow_rest || !is_rest,
        "`NEST` takes the rest of the path without `{{*rest}}`"
    );
    count
}

/// Splits `/first/and/so/on` into `first` and `/and/so/on`.
pub(super) fn first_segment(path: &str) -> Option<(&str, &str)> {
    let path = path.strip_prefix('/')?;
    let end = path.bytes().position(|byte| byte == b'/');
    path.split_at_checked(end.unwrap_or(path.len()))
}

/// A walk along a pattern and a path together.
#[derive(Clone, Copy, Debug, Default)]
pub struct Params<'r> {
    pattern: &'static str,
    path: &'r str,
}

impl<'r> Params<'r> {
    /// The next segment of each. `{*rest}` takes all that is left of the path.
    fn step(&mut self) -> Option<(&'static str, &'r str)> {
        let (wanted, pattern) = first_segment(self.pattern)?;
        let (found, path) = match wanted.starts_with("{*") {
            true => (self.path.strip_prefix('/')?, ""),
            false => first_segment(self.path)?,
        };
        *self = Self { pattern, path };
        Some((wanted, found))
    }

    /// The next captured segment, still encoded.
    pub(super) fn next_captured(&mut self) -> &'r str {
        while let Some((wanted, found)) = self.step() {
            if wanted.starts_with('{') {
                return found;
            }
        }
        ""
    }

    pub(super) fn pattern(self) -> &'static str {
        self.pattern
    }

    /// What the pattern leaves of the path.
    pub(super) fn rest(mut self) -> &'r str {
        while self.step().is_some() {}
        self.path
    }
}

/// What the routes tried so far have shown.
#[derive(Debug)]
pub struct Search<'r> {
    request: &'r Request<'r>,
    method: u16,
    /// The methods of the routes that matched but for the method.
    allowed: u16,
    mistyped: bool,
    /// Whether the path has a `%`, and so may match a pattern that it differs from.
    escaped: bool,
}

impl<'r> Search<'r> {
    /// Starts a search for `request`.
    pub fn new(request: &'r Request<'r>) -> Self {
        let known = Method::KNOWN
            .iter()
            .position(|known| *known == request.method());
        Self {
            request,
            method: 1 << known.unwrap_or(Method::KNOWN.len()),
            allowed: 0,
            mistyped: false,
            escaped: request.route_path.bytes().any(|byte| byte == b'%'),
        }
    }

    /// The parameters, if the path has the route's shape.
    pub fn path(&self, route: &Route) -> Option<Params<'r>> {
        let path = match self.request.route_path {
            // A nested service's root is its prefix, with or without a slash.
            "" if !route.is_prefix && !self.request.path().is_empty() => "/",
            path => path,
        };
        let pattern = route.pattern;
        let params = Params { pattern, path };
        if !self.escaped {
            let literal = pattern.as_bytes().get(..route.literal.into())?;
            path.as_bytes().starts_with(literal).then_some(())?;
            if literal.len() == pattern.len() && !route.is_prefix {
                return (path.len() == literal.len()).then_some(params);
            }
        }
        let mut walk = params;
        while !walk.pattern.is_empty() {
            let (wanted, found) = walk.step()?;
            let matches = match wanted.as_bytes() {
                [b'{', b'*', ..] => true,
                [b'{', ..] => !found.is_empty(),
                exact => uri::decode(found).eq(exact.iter().copied()),
            };
            matches.then_some(())?;
        }
        (walk.path.is_empty() || route.is_prefix && walk.path.starts_with('/')).then_some(params)
    }

    /// Whether a route of the right shape takes the request, given whether its parameters parse.
    pub fn admits(&mut self, route: &Route, typed: bool) -> bool {
        self.mistyped |= !typed;
        if typed {
            self.allowed |= route.methods;
        }
        typed && route.methods & self.method != 0
    }

    /// With no route left: fails with 405, or returns the 404 that a fallback would replace.
    pub fn conclude(self) -> Result<Error, Error> {
        if self.allowed == 0 {
            let mistyped = "a path segment is not of the type that its route takes";
            return Ok(match self.mistyped {
                true => Error::new(Status::NOT_FOUND, mistyped),
                false => NOT_FOUND,
            });
        }
        self.request.exchange.append_with("Allow", &mut |put| {
            let mut separator: &[u8] = b"";
            for (index, method) in Method::KNOWN.iter().enumerate() {
                if self.allowed >> index & 1 == 1 {
                    put(core::mem::replace(&mut separator, b", "));
                    put(method.as_str().as_bytes());
                }
            }
            Ok(())
        })?;
        Err(Status::METHOD_NOT_ALLOWED.into())
    }
}

impl<'r> Request<'r> {
    /// The segment that `{name}` captured in the prefix of a nested service, decoded.
    pub fn prefix_param(&self, name: &str) -> Result<Option<&'r str>, Error> {
        for layer in self.layers() {
            let (Edit::Prefix(pattern), Some(outer)) = (layer.edit, layer.parent) else {
                continue;
            };
            let path = outer.route_path;
            let mut walk = Params { pattern, path };
            while let Some((wanted, found)) = walk.step() {
                if wanted
                    .strip_prefix('{')
                    .and_then(|rest| rest.strip_suffix('}'))
                    == Some(name)
                {
                    return self.decode(found, false).map(Some);
                }
            }
        }
        Ok(None)
    }
}
