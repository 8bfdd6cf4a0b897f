//! Cross-origin resource sharing, as the Fetch standard has it.

use core::time::Duration;

use crate::http::server::{Error, Middleware, Next, Request};
use crate::http::{Method, Status};

/// Lets pages from other origins call these routes, and answers their preflight requests.
///
/// Put it on the whole service and before any authentication: a preflight has
/// the method `OPTIONS` and carries no credentials.
///
/// ```
/// use netloom::http::server::middleware::Cors;
///
/// const CORS: Cors = Cors::origins(&["https://app.example"]).methods("GET, PUT").credentials();
/// ```
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Cors<'a> {
    /// `None` for every origin.
    origins: Option<&'a [&'a str]>,
    methods: Option<&'a str>,
    headers: Option<&'a str>,
    exposed: Option<&'a str>,
    max_age: Option<Duration>,
    credentials: bool,
}

impl<'a> Cors<'a> {
    /// Allows every origin, though never with cookies or other credentials.
    pub const fn any() -> Self {
        Self {
            origins: None,
            methods: None,
            headers: None,
            exposed: None,
            max_age: None,
            credentials: false,
        }
    }

    /// Allows these origins, each written like `https://app.example:8443`.
    pub const fn origins(origins: &'a [&'a str]) -> Self {
        let origins = Some(origins);
        Self {
            origins,
            ..Self::any()
        }
    }

    /// Allows only these methods, separated by commas, instead of whichever is asked for.
    #[must_use]
    pub const fn methods(mut self, methods: &'a str) -> Self {
        self.methods = Some(methods);
        self
    }

    /// Allows only these request headers, separated by commas, instead of whichever are asked for.
    #[must_use]
    pub const fn headers(mut self, names: &'a str) -> Self {
        self.headers = Some(names);
        self
    }

    /// Lets scripts read these response headers, separated by commas.
    #[must_use]
    pub const fn expose(mut self, names: &'a str) -> Self {
        self.exposed = Some(names);
        self
    }

    /// Lets browsers keep a preflight's answer for this long.
    #[must_use]
    pub const fn max_age(mut self, time: Duration) -> Self {
        self.max_age = Some(time);
        self
    }

    /// Lets the listed [`origins`](Self::origins) send cookies and other credentials.
    ///
    /// # Panics
    ///
    /// After [`any`](Self::any), where it would let every site act as the user.
    #[must_use]
    pub const fn credentials(mut self) -> Self {
        assert!(self.origins.is_some(), "credentials need a list of origins");
        self.credentials = true;
        self
    }

    /// Adds the response's fields, and returns whether the request was a preflight.
    fn apply(&self, request: &Request<'_>) -> Result<bool, Error> {
        let response = request.response();
        let add = |name, value: Option<&str>| {
            value.map_or(Ok(()), |value| response.add_header(name, value))
        };
        let origin = request.header("origin");
        let asked = request.header("access-control-request-method");
        let preflight = request.method() == Method::OPTIONS && origin.is_some() && asked.is_some();

        let allowed = match self.origins {
            None => Some("*"),
            Some(listed) => {
                response.add_header("Vary", "Origin")?;
                origin.filter(|origin| listed.iter().any(|one| one.eq_ignore_ascii_case(origin)))
            }
        };
        if allowed.is_none() {
            return match preflight {
                true => Err(Error::new(Status::FORBIDDEN, "this origin is not allowed")),
                false => Ok(false),
            };
        }
        add("Access-Control-Allow-Origin", allowed)?;
        add(
            "Access-Control-Allow-Credentials",
            self.credentials.then_some("true"),
        )?;
        if !preflight {
            return add("Access-Control-Expose-Headers", self.exposed).map(|()| false);
        }

        let headers = request.header("access-control-request-headers");
        add("Access-Control-Allow-Methods", self.methods.or(asked))?;
        add("Access-Control-Allow-Headers", self.headers.or(headers))?;
        if let Some(time) = self.max_age {
            response.add_header_fmt("Access-Control-Max-Age", time.as_secs())?;
        }
        response.set_status(Status::NO_CONTENT).map(|()| true)
    }
}

impl Middleware for Cors<'_> {
    async fn call(&self, request: &Request<'_>, next: impl Next) -> Result<(), Error> {
        match self.apply(request)? {
            true => Ok(()),
            false => next.run(request).await,
        }
    }
}
