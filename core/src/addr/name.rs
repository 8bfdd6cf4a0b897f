//! Validated domain names, borrowed and owned.

use core::cmp::Ordering;
use core::hash::{Hash, Hasher};
use core::str::FromStr;

use super::{Error, ErrorKind};
use crate::text::Reader;

/// Without the final dot. With length octets that makes the 255 of RFC 1035.
const MAX_LEN: usize = 253;
const MAX_LABEL_LEN: usize = 63;

/// A domain name that fits in a DNS message: labels of letters, digits, `-` and `_`.
///
/// Comparison and hashing ignore case and a final dot. The order is that of RFC 4034, section
/// 6.1, which keeps a domain and the names under it together.
///
/// ```
/// use netloom::addr::DomainName;
///
/// let name = DomainName::parse("WWW.Example.com.")?;
/// assert_eq!(name, DomainName::parse("www.example.com")?);
/// assert!(name.labels().eq(["WWW", "Example", "com"]));
/// assert!(name.is_within(DomainName::parse("example.com")?));
/// # Ok::<(), netloom::addr::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct DomainName<'a>(&'a str);

impl<'a> DomainName<'a> {
    /// `.`, the name with no labels.
    pub const ROOT: Self = Self(".");
    /// `localhost`.
    pub const LOCALHOST: Self = Self("localhost");

    /// Checks a name, which may end in a dot. `_http._tcp.local.` is one.
    pub const fn parse(text: &'a str) -> Result<Self, Error> {
        match text.as_bytes() {
            b"." => {}
            [labels @ .., b'.'] | labels => tri!(check(labels, false)),
        }
        Ok(Self(text))
    }

    /// Checks a host name (RFC 1123): it has no `_`, no `-` at either end of a label, no final dot
    /// and no number as its last label.
    pub const fn parse_host(text: &'a str) -> Result<Self, Error> {
        tri!(check(text.as_bytes(), true));
        match numeric_end(text.as_bytes()) {
            Some(position) => Err(ErrorKind::NumericName.at(position)),
            None => Ok(Self(text)),
        }
    }

    /// The name as it was given.
    pub const fn as_str(&self) -> &'a str {
        self.0
    }

    /// The name without a final dot, as TLS and certificates have it. The root's is empty.
    pub const fn without_dot(&self) -> &'a str {
        match self
            .0
            .split_at_checked(self.0.len() - self.is_absolute() as usize)
        {
            Some((labels, _)) => labels,
            None => self.0,
        }
    }

    /// Whether it ends in a dot, so that no search list applies.
    pub const fn is_absolute(&self) -> bool {
        matches!(self.0.as_bytes(), [.., b'.'])
    }

    /// Whether it has no labels.
    pub const fn is_root(&self) -> bool {
        self.without_dot().is_empty()
    }

    /// Whether the last label is a decimal or `0x` number. A system resolver reads such a name,
    /// `010.1` for one, as an IPv4 address.
    pub(crate) const fn ends_in_number(&self) -> bool {
        numeric_end(self.without_dot().as_bytes()).is_some()
    }

    /// The labels, leftmost first. Each has 1 to 63 bytes.
    pub fn labels(&self) -> impl DoubleEndedIterator<Item = &'a str> + Clone + use<'a> {
        self.0.split('.').filter(|label| !label.is_empty())
    }

    /// The name without its first label. The root has no parent.
    pub fn parent(&self) -> Option<Self> {
        match self.0.split_once('.') {
            Some(("", _)) => None,
            Some((_, "")) | None => Some(Self::ROOT),
            Some((_, rest)) => Some(Self(rest)),
        }
    }

    /// Whether it is `domain` or a name under it.
    pub fn is_within(&self, domain: DomainName<'_>) -> bool {
        let mut own = self.labels().rev();
        (domain.labels().rev()).all(|label| {
            own.next()
                .is_some_and(|own| own.eq_ignore_ascii_case(label))
        })
    }

    /// The labels from the right, in lower case, each ended by a zero.
    fn sort_key(&self) -> impl Iterator<Item = u8> + use<'a> {
        let bytes = self
            .labels()
            .rev()
            .flat_map(|label| label.bytes().chain([0]));
        bytes.map(|byte| byte.to_ascii_lowercase())
    }
}

const fn check(text: &[u8], host: bool) -> Result<(), Error> {
    if text.len() > MAX_LEN {
        return Err(ErrorKind::NameTooLong.at(MAX_LEN));
    }
    let (mut position, mut start) = (0, 0);
    while position <= text.len() {
        let byte = if position < text.len() {
            text[position]
        } else {
            b'.'
        };
        let ends_label = position + 1 >= text.len() || text[position + 1] == b'.';
        match byte {
            b'.' if position == start => return Err(ErrorKind::EmptyLabel.at(position)),
            b'.' => start = position + 1,
            _ if position - start == MAX_LABEL_LEN => return Err(ErrorKind::LabelTooLong.at(start)),
            b'-' if host && (position == start || ends_label) => {
                return Err(ErrorKind::Hyphen.at(position));
            }
            b'-' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => {}
            b'_' if !host => {}
            0x80.. => return Err(ErrorKind::NotAscii.at(position)),
            _ => return Err(ErrorKind::NameCharacter.at(position)),
        }
        position += 1;
    }
    Ok(())
}

/// Where the last label starts, if it is a number.
const fn numeric_end(text: &[u8]) -> Option<usize> {
    let mut start = text.len();
    while start > 0 && text[start - 1] != b'.' {
        start -= 1;
    }
    let mut reader = Reader::new(text);
    reader.skip(start);
    let hexadecimal = reader.eat(b'0') && (reader.eat(b'x') || reader.eat(b'X'));
    reader.number(if hexadecimal { 16 } else { 10 });
    match reader.is_done() && start < text.len() {
        true => Some(start),
        false => None,
    }
}

impl PartialEq<DomainName<'_>> for DomainName<'_> {
    fn eq(&self, other: &DomainName<'_>) -> bool {
        self.without_dot().eq_ignore_ascii_case(other.without_dot())
    }
}

impl Eq for DomainName<'_> {}

impl Ord for DomainName<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(other.sort_key())
    }
}

impl PartialOrd for DomainName<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for DomainName<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.sort_key()
            .chain([0xff])
            .for_each(|byte| state.write_u8(byte));
    }
}

borrowed_text_form!(DomainName);

/// A [`DomainName`] that owns its text, in `N` bytes. The default holds any name.
///
/// ```
/// use netloom::addr::{DomainName, DomainNameBuf};
///
/// let mut name = DomainNameBuf::<32>::root();
/// name.push_label(b"printer")?;
/// name.push_name(DomainName::parse("lab.example")?)?;
/// assert_eq!(name.as_str(), "printer.lab.example");
/// assert!(name.push_label(b"a.b").is_err());
/// # Ok::<(), netloom::addr::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct DomainNameBuf<const N: usize = 254>(
    /// Empty for the root.
    heapless::String<N>,
);

impl<const N: usize> DomainNameBuf<N> {
    /// The name with no labels.
    pub const fn root() -> Self {
        Self(heapless::String::new())
    }

    /// Copies `name`, unless it is longer than `N`.
    pub fn new(name: DomainName<'_>) -> Result<Self, Error> {
        let text = if name.is_root() { "" } else { name.0 };
        (text.try_into().map(Self)).map_err(|_| ErrorKind::BufferTooSmall.error())
    }

    /// Borrows the name.
    pub fn as_name(&self) -> DomainName<'_> {
        match self.0.as_str() {
            "" => DomainName::ROOT,
            text => DomainName(text),
        }
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        self.as_name().0
    }

    /// Adds one label on the right, as read from a DNS message. An error changes nothing.
    pub fn push_label(&mut self, label: &[u8]) -> Result<(), Error> {
        if let Some(position) = label.iter().position(|&byte| byte == b'.') {
            return Err(ErrorKind::NameCharacter.at(position));
        }
        check(label, false)?;
        self.append(label)
    }

    /// Adds the labels of `suffix` on the right. An error changes nothing.
    pub fn push_name(&mut self, suffix: DomainName<'_>) -> Result<(), Error> {
        match suffix.is_root() {
            true => Ok(()),
            false => self.append(suffix.0.as_bytes()),
        }
    }

    /// `labels` has been checked.
    fn append(&mut self, labels: &[u8]) -> Result<(), Error> {
        let dot = (!self.as_name().is_absolute()).then_some(&b'.');
        let len = self.0.len() + usize::from(dot.is_some()) + labels.len();
        if len - usize::from(labels.ends_with(b".")) > MAX_LEN {
            return Err(ErrorKind::NameTooLong.error());
        }
        let full = ErrorKind::BufferTooSmall.error();
        if len > N {
            return Err(full);
        }
        // The mask shows the compiler that no UTF-8 encoder is needed.
        (dot.into_iter().chain(labels))
            .try_for_each(|byte| self.0.push(char::from(byte & 0x7f)).map_err(|_| full))
    }
}

impl<const N: usize> FromStr for DomainNameBuf<N> {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::new(DomainName::parse(text)?)
    }
}

impl<'a, const N: usize> From<&'a DomainNameBuf<N>> for DomainName<'a> {
    fn from(name: &'a DomainNameBuf<N>) -> Self {
        name.as_name()
    }
}

impl<const N: usize, const M: usize> PartialEq<DomainNameBuf<M>> for DomainNameBuf<N> {
    fn eq(&self, other: &DomainNameBuf<M>) -> bool {
        self.as_name() == other.as_name()
    }
}

impl<const N: usize> PartialEq<DomainName<'_>> for DomainNameBuf<N> {
    fn eq(&self, other: &DomainName<'_>) -> bool {
        self.as_name() == *other
    }
}

impl<const N: usize> Eq for DomainNameBuf<N> {}

impl<const N: usize> Ord for DomainNameBuf<N> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_name().cmp(&other.as_name())
    }
}

impl<const N: usize> PartialOrd for DomainNameBuf<N> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<const N: usize> Hash for DomainNameBuf<N> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_name().hash(state);
    }
}

owned_text_form!(DomainNameBuf, "a domain name");
