//! Deserializes a value from its text, without an allocator.

use core::fmt;

/// What is expected, in words, and the parser for it.
pub(crate) struct Visitor<T, E>(pub(crate) &'static str, pub(crate) fn(&str) -> Result<T, E>);

impl<T, E: fmt::Display> serde::de::Visitor<'_> for Visitor<T, E> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }

    fn visit_str<F: serde::de::Error>(self, text: &str) -> Result<T, F> {
        self.1(text).map_err(F::custom)
    }
}
