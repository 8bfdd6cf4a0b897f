//! Why a URI was refused or could not be written.

error_with_position! {
    /// Why a URI was refused or could not be written.
    kinds {
        Character => "the character is not allowed here: percent-encode it",
        Escape => "`%` must be followed by two hexadecimal digits",
        Scheme => "a scheme is a letter followed by letters, digits, `+`, `-` or `.`",
        NoScheme => "the URI has no scheme, such as `http://`",
        IpLiteral => "the brackets do not hold an IPv6 address",
        Port => "a port has only digits",
        PortRange => "the port is above 65535",
        UnknownName => "the scheme is not http, https, ws, wss or file",
        NoHost => "the URL has no host",
        Host => "the host is not an IP address or a domain name",
        HostNotAscii => "the host is not ASCII: give its `xn--` form",
        AmbiguousHost => "the host is an ambiguous IPv4 address: write four decimal numbers up to 255 without leading zeros",
        FileUrl => "a file URL has an absolute path, and no user or port",
        Origin => "an origin has only a scheme, a host and a port",
        DotSegment => "a path segment of `.` or `..` cannot be written as text",
        AmbiguousPath => "the path would be read as a scheme or an authority",
        Order => "the parts of the URI were given out of order",
        NotUtf8 => "the text is not UTF-8",
        BufferTooSmall => "the buffer is too small",
    }
}

impl Error {
    /// The error in a text that has `by` more bytes in front.
    pub(super) const fn shifted(self, by: usize) -> Self {
        match self.position {
            Some(position) => self.kind.at(position + by),
            None => self,
        }
    }
}
