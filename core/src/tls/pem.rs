//! Finds and decodes the blocks of a PEM file (RFC 7468), without an allocator.

const DASHES: &[u8] = b"-----";

pub(super) struct Block<'a> {
    pub(super) label: &'a [u8],
    body: &'a [u8],
    pub(super) line: usize,
}

impl Block<'_> {
    pub(super) fn is_certificate(&self) -> bool {
        matches!(self.label, b"CERTIFICATE" | b"X509 CERTIFICATE")
    }

    pub(super) fn is_encrypted(&self) -> bool {
        // OpenSSL's older way is a `Proc-Type` header.
        self.label == b"ENCRYPTED PRIVATE KEY" || find(self.body, b",ENCRYPTED").is_some()
    }

    /// Its bytes, with `None` for a character that is not base64.
    pub(super) fn bytes(&self) -> impl Iterator<Item = Option<u8>> {
        let (mut bits, mut count) = (0u16, 0);
        self.body.iter().filter_map(move |&digit| {
            let value = match digit {
                b'A'..=b'Z' => digit - b'A',
                b'a'..=b'z' => digit - b'a' + 26,
                b'0'..=b'9' => digit - b'0' + 52,
                b'+' => 62,
                b'/' => 63,
                b'=' | b' ' | b'\t'..=b'\r' => return None,
                _ => return Some(None),
            };
            (bits, count) = (bits << 6 | u16::from(value), count + 6);
            (count >= 8).then(|| {
                count -= 8;
                Some((bits >> count) as u8)
            })
        })
    }
}

/// Whether it is one SEQUENCE of the length that it states. A lost line leaves good base64.
pub(super) fn is_whole(der: &[u8]) -> bool {
    match der {
        [0x30, len @ ..=0x7f, rest @ ..] | [0x30, 0x81, len, rest @ ..] => {
            rest.len() == usize::from(*len)
        }
        [0x30, 0x82, high, low, rest @ ..] => {
            rest.len() == usize::from(u16::from_be_bytes([*high, *low]))
        }
        _ => false,
    }
}

/// The blocks of a text. An error is the line of a boundary that lacks its other end.
pub(super) struct Blocks<'a> {
    text: &'a [u8],
    line: usize,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(text: &'a [u8]) -> Self {
        Self { text, line: 1 }
    }

    /// Moves past the next boundary. Returns whether it begins a block, and the text before it as a body.
    fn boundary(&mut self) -> Option<Result<(bool, Block<'a>), usize>> {
        let text = core::mem::take(&mut self.text);
        let (body, begins, rest) = (0..text.len()).find_map(|at| {
            let (body, rest) = text.split_at_checked(at)?;
            let rest = rest.strip_prefix(DASHES)?;
            let begun = rest.strip_prefix(b"BEGIN ");
            Some((body, begun.is_some(), begun.or(rest.strip_prefix(b"END "))?))
        })?;
        self.line += body.iter().filter(|&&byte| byte == b'\n').count();
        let line = self.line;
        let Some((label, rest)) = find(rest, DASHES).and_then(|at| rest.split_at_checked(at))
        else {
            return Some(Err(line));
        };
        self.text = rest.get(DASHES.len()..)?;
        Some(Ok((begins, Block { label, body, line })))
    }
}

impl<'a> Iterator for Blocks<'a> {
    type Item = Result<Block<'a>, usize>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(
            self.boundary()?
                .and_then(|(begins, Block { label, line, .. })| {
                    match begins.then(|| self.boundary()).flatten().transpose()? {
                        Some((false, end)) if end.label == label => Ok(Block { line, ..end }),
                        _ => Err(line),
                    }
                }),
        )
    }
}

fn find(text: &[u8], needle: &[u8]) -> Option<usize> {
    text.windows(needle.len()).position(|part| part == needle)
}
