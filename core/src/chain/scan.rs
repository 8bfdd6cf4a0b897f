//! Running a regex-automata DFA across segments.

#![forbid(unsafe_code)]

use regex_automata::dfa::{Automaton, StartError};
use regex_automata::util::primitives::StateID;
use regex_automata::util::start;
use regex_automata::{Anchored, HalfMatch, MatchError};

use super::ChainView;

/// A DFA's search through bytes that come in pieces. It keeps none of them.
///
/// It finds where the leftmost match ends, and which pattern matched. Unlike regex-automata's
/// own search, it may report an empty match inside a UTF-8 character.
#[derive(Clone, Debug)]
pub struct Scanner<A> {
    dfa: A,
    state: StateID,
    offset: usize,
    found: Option<HalfMatch>,
}

impl<A: Automaton> Scanner<A> {
    /// A search from the start of a text. It fails if the DFA was built without this way of anchoring.
    pub fn new(dfa: A, anchored: Anchored) -> Result<Self, MatchError> {
        Self::resume(dfa, anchored, 0, None)
    }

    /// A search from `offset` in a text, where the byte before is `previous`, as `^` and `\b` must know.
    pub fn resume(
        dfa: A,
        anchored: Anchored,
        offset: usize,
        previous: Option<u8>,
    ) -> Result<Self, MatchError> {
        let config = start::Config::new()
            .anchored(anchored)
            .look_behind(previous);
        let state = dfa.start_state(&config).map_err(|error| match error {
            StartError::Quit { byte } => MatchError::quit(byte, offset.saturating_sub(1)),
            _ => MatchError::unsupported_anchored(anchored),
        })?;
        Ok(Self {
            dfa,
            state,
            offset,
            found: None,
        })
    }

    /// Scans the next piece, and says whether the result is settled, so that no more need be fed.
    ///
    /// It fails at a byte that the DFA was built to quit on.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<bool, MatchError> {
        for &byte in bytes {
            let next = self.dfa.next_state(self.state, byte);
            if self.dfa.is_special_state(next) {
                if self.dfa.is_quit_state(next) {
                    return Err(MatchError::quit(byte, self.offset));
                }
                if self.dfa.is_dead_state(next) {
                    self.state = next;
                    break;
                }
                self.note(next);
            }
            self.state = next;
            self.offset = self.offset.saturating_add(1);
        }
        Ok(self.dfa.is_dead_state(self.state))
    }

    /// Ends the text, and gives the match.
    pub fn finish(mut self) -> Option<HalfMatch> {
        self.note(self.dfa.next_eoi_state(self.state));
        self.found
    }

    /// These DFAs enter a match state one byte after the match has ended.
    fn note(&mut self, state: StateID) {
        if self.dfa.is_match_state(state) {
            self.found = Some(HalfMatch::new(
                self.dfa.match_pattern(state, 0),
                self.offset,
            ));
        }
    }
}

#[cfg(feature = "defmt")]
impl<A> defmt::Format for Scanner<A> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Scanner at {}", self.offset);
    }
}

impl ChainView {
    /// The end of the leftmost match of `dfa` at or after `from`; see [`Scanner`].
    ///
    /// Anchored, and with a pattern for each kind of token, it is a lexer.
    pub fn scan(
        &self,
        dfa: impl Automaton,
        anchored: Anchored,
        from: usize,
    ) -> Result<Option<HalfMatch>, MatchError> {
        let mut cursor = self.cursor();
        if cursor.skip(from).is_err() {
            return Ok(None);
        }
        let previous = from.checked_sub(1).and_then(|before| self.get(before));
        let mut scanner = Scanner::resume(dfa, anchored, from, previous)?;
        for segment in cursor.segments() {
            if scanner.feed(segment)? {
                break;
            }
        }
        Ok(scanner.finish())
    }
}
