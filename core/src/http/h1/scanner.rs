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
}

impl Scanner {
    pub(crate) const fn for_request(max_fields: u16) -> Self {
        Self {
            position: 0,
            state: State::Start,
            fields_left: max_fields,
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
                (Start, _) if is_token(byte) => Method,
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
