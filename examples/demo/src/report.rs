//! The `key: value` lines that `addr`, `time` and `uri` print.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use crate::Failure;

/// Collects the lines, so that a command that fails prints none.
#[derive(Default)]
pub(crate) struct Report(String);

impl Report {
    /// Adds a line. Control characters are escaped, so that decoded text cannot start another.
    pub(crate) fn line(&mut self, text: impl Display) {
        for character in text.to_string().chars() {
            match character.is_control() {
                true => self.0.extend(character.escape_default()),
                false => self.0.push(character),
            }
        }
        self.0.push('\n');
    }

    pub(crate) fn field(&mut self, key: &str, value: impl Display) {
        self.line(format_args!("{key}: {value}"));
    }

    pub(crate) fn optional(&mut self, key: &str, value: Option<impl Display>) {
        if let Some(value) = value {
            self.field(key, value);
        }
    }

    pub(crate) fn print(self) -> Result<(), Failure> {
        match std::io::stdout().write_all(self.0.as_bytes()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// The failure for text that cannot be read.
pub(crate) fn refused(text: &str, reason: impl Display) -> Failure {
    format!("{text:?}: {reason}").into()
}
