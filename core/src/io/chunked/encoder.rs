//! The state machine that frames a body as chunks.

use super::ChunkedError;
use crate::io::{Flow, Step, copy_prefix};

/// A [`Flow`] that makes one chunk of each piece of input, and the last chunk on `finish`.
///
/// Its chunks follow the cuts in its input, so only the decoded output is independent of them.
///
/// ```
/// use netloom::io::{ChunkedEncoder, Flow};
///
/// let mut encoder = ChunkedEncoder::new();
/// let mut output = [0; 32];
/// let mut len = encoder.step(b"hello", &mut output)?.produced;
/// len += encoder.finish(&mut output[len..])?;
/// assert_eq!(&output[..len], b"5\r\nhello\r\n0\r\n\r\n");
/// # Ok::<(), netloom::io::ChunkedError>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ChunkedEncoder {
    /// Digits of the size still to be written.
    digits: u8,
    /// Framing to be written after them.
    text: &'static [u8],
    /// Payload to be written after that.
    owed: usize,
    finished: bool,
}

impl ChunkedEncoder {
    /// An encoder at the start of a body.
    pub const fn new() -> Self {
        Self {
            digits: 0,
            text: &[],
            owed: 0,
            finished: false,
        }
    }

    /// Writes pending framing. If room is left afterwards, none is pending.
    fn write_framing(&mut self, output: &mut [u8]) -> usize {
        let mut produced = 0;
        for byte in output {
            if let Some(place) = self.digits.checked_sub(1) {
                self.digits = place;
                *byte = b"0123456789abcdef"[self.owed >> (4 * place) & 0xf];
            } else if let Some(&next) = self.text.split_off_first() {
                *byte = next;
            } else {
                break;
            }
            produced += 1;
        }
        produced
    }
}

impl Flow for ChunkedEncoder {
    type Error = ChunkedError;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, ChunkedError> {
        let mut step = Step::default();
        loop {
            step.produced +=
                self.write_framing(output.get_mut(step.produced..).unwrap_or_default());
            let rest = input.get(step.consumed..).unwrap_or_default();
            let room = output.get_mut(step.produced..).unwrap_or_default();
            if rest.is_empty() || room.is_empty() || self.finished {
                return Ok(step);
            }
            if self.owed == 0 {
                self.owed = rest.len();
                self.digits = (rest.len().ilog2() / 4 + 1) as u8;
            } else {
                let count = copy_prefix(&rest[..rest.len().min(self.owed)], room);
                self.owed -= count;
                step.consumed += count;
                step.produced += count;
                if self.owed > 0 {
                    continue;
                }
            }
            self.text = b"\r\n";
        }
    }

    /// Fails with [`ChunkedError::Truncated`] if input was offered but never consumed.
    fn finish(&mut self, output: &mut [u8]) -> Result<usize, ChunkedError> {
        if self.owed > 0 {
            return Err(ChunkedError::Truncated);
        }
        let produced = self.write_framing(output);
        if self.finished || !self.text.is_empty() {
            return Ok(produced);
        }
        self.finished = true;
        self.text = b"0\r\n\r\n";
        Ok(produced + self.write_framing(output.get_mut(produced..).unwrap_or_default()))
    }
}
