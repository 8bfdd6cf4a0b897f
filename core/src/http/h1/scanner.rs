//! Finds the end of a head as its bytes arrive, and checks each of them once.

use super::Fault;
use crate::http::syntax::{is_text, is_token};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// Before the request line, where empty lines are skipped: RFC 9112 section 2.2.
    Start,
    StartLf,
    Method,
    /// In the rest of the first line.
    FirstLine,
    Lf,
    LineStart,
    Name,
    Value,
    FinalLf,
}

/// Resumes where it stopped, so a head costs the same however it is cut up.
#[derive(Clone, Debug)]
pub(crate) struct Scanner {
    position: usize,
    state: State,
    fields_left: u16,
    is_response: bool,
}

impl Scanner {
    pub(crate) const fn for_request(max_fields: u16) -> Self {
        Self {
            position: 0,
            state: State::Start,
            fields_left: max_fields,
            is_response: false,
        }
    }

    #[cfg(feature = "client")]
    pub(crate) const fn for_response() -> Self {
        let is_response = true;
        Self {
            is_response,
            ..Self::for_request(u16::MAX)
        }
    }

    /// Whether anything but empty lines has come.
    pub(crate) fn has_begun(&self) -> bool {
        !matches!(self.state, State::Start | State::StartLf)
    }

    /// Whether all that has come can be forgotten.
    pub(crate) fn is_between_lines(&self) -> bool {
        self.state == State::Start
    }

    pub(crate) fn is_in_first_line(&self) -> bool {
        matches!(self.state, State::Method | State::FirstLine)
    }

    /// Given all the input so far, returns the length of the head once it is whole.
    pub(crate) fn advance(&mut self, input: &[u8]) -> Result<Option<usize>, Fault> {
        use State::*;
        loop {
            let rest = input.get(self.position..).unwrap_or_default();
            let run = match self.state {
                Method | Name => rest.iter().position(|&byte| !is_token(byte)),
                FirstLine | Value => rest.iter().position(|&byte| !is_text(byte)),
                _ => Some(0),
            };
            self.position += run.unwrap_or(rest.len());
            let Some(&byte) = input.get(self.position) else {
                return Ok(None);
            };
            self.position += 1;
            self.state = match (self.state, byte) {
                (Start, b'\r') => StartLf,
                (StartLf, b'\n') => Start,
                (Method, b' ') => FirstLine,
                (FirstLine | Value, b'\r') => Lf,
                (Lf, b'\n') => LineStart,
                (LineStart, b'\r') => FinalLf,
                (FinalLf, b'\n') => return Ok(Some(self.position)),
                (Name, b':') => Value,
                (Start, b'H') if self.is_response => FirstLine,
                // A client has to take a folded field: RFC 9112 section 5.2.
                (LineStart, b' ' | b'\t') if self.is_response && self.fields_left < u16::MAX => {
                    Value
                }
                (Start, _) if is_token(byte) && !self.is_response => Method,
                (LineStart, _) if is_token(byte) => {
                    let left = self.fields_left.checked_sub(1);
                    self.fields_left = left.ok_or(Fault::TooManyFields)?;
                    Name
                }
                // Servers that disagree on what ends a line can be made to disagree on more.
                (StartLf | Lf | FinalLf, _) | (Start | FirstLine | LineStart | Value, b'\n') => {
                    return Err(Fault::LineEnd);
                }
                (Start | Method | FirstLine, _) => return Err(Fault::StartLine),
                (LineStart | Name | Value, _) => return Err(Fault::Field),
            };
        }
    }
}
