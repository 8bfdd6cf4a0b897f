//! The names and values of a query or an `application/x-www-form-urlencoded` body.

use core::fmt;
use core::iter::FusedIterator;

use super::{Decode, EncodeSet, decode_form, encode};

/// Splits a query, without its `?`, or a form's body into names and values.
///
/// As in the WHATWG URL standard, empty pairs are skipped and a name without `=` has an empty value.
///
/// ```
/// let query = netloom::uri::pairs("q=fish+%26+chips&&page=2&raw");
/// assert_eq!(query.get("q").unwrap().to_string(), "fish & chips");
/// assert_eq!(query.count(), 3);
/// ```
pub fn pairs(text: &(impl AsRef<[u8]> + ?Sized)) -> Pairs<'_> {
    Pairs(text.as_ref())
}

/// The iterator of [`pairs`].
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Pairs<'a>(&'a [u8]);

impl<'a> Pairs<'a> {
    /// The first value of this name.
    pub fn get(&self, name: &str) -> Option<Decode<'a>> {
        self.clone().find(|pair| pair.0 == name).map(|pair| pair.1)
    }
}

fn cut(bytes: &[u8], separator: u8) -> (&[u8], &[u8]) {
    let mut halves = bytes.splitn(2, |&byte| byte == separator);
    let mut half = || halves.next().unwrap_or_default();
    (half(), half())
}

impl<'a> Iterator for Pairs<'a> {
    type Item = (Decode<'a>, Decode<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.0.iter().position(|&byte| byte != b'&')?;
        let pair;
        (pair, self.0) = cut(self.0.get(start..)?, b'&');
        let (name, value) = cut(pair, b'=');
        Some((decode_form(name), decode_form(value)))
    }
}

impl FusedIterator for Pairs<'_> {}

/// Joins names and values into a query or a form's body.
///
/// ```
/// let form = netloom::uri::encode_pairs(&[("q", "fish & chips"), ("page", "2")]);
/// assert_eq!(form.to_string(), "q=fish+%26+chips&page=2");
/// assert_eq!(form.bytes().count(), 23);
/// ```
pub const fn encode_pairs<N: AsRef<[u8]>, V: AsRef<[u8]>>(
    pairs: &[(N, V)],
) -> EncodePairs<'_, N, V> {
    EncodePairs(pairs)
}

/// The result of [`encode_pairs`].
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct EncodePairs<'a, N, V>(&'a [(N, V)]);

impl<'a, N: AsRef<[u8]>, V: AsRef<[u8]>> EncodePairs<'a, N, V> {
    /// The encoded bytes, without `core::fmt`.
    pub fn bytes(&self) -> impl Iterator<Item = u8> + Clone + use<'a, N, V> {
        let field = |separator, text: &'a [u8]| {
            core::iter::once(separator).chain(encode(text, EncodeSet::FORM))
        };
        let pair = move |(name, value): &'a (N, V)| {
            field(b'&', name.as_ref()).chain(field(b'=', value.as_ref()))
        };
        self.0.iter().flat_map(pair).skip(1)
    }
}

impl<N: AsRef<[u8]>, V: AsRef<[u8]>> fmt::Display for EncodePairs<'_, N, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes()
            .try_for_each(|byte| fmt::Write::write_char(f, byte.into()))
    }
}
