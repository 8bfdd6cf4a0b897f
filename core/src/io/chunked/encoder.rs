//! The state machine that frames a body as chunks.

use core::convert::Infallible;

use crate::io::{Flow, Step, copy_prefix};

/// The most framing that one chunk can need: its size in hexadecimal, and two line ends.
pub(super) const MAX_FRAMING: usize = 2 * size_of::<usize>() + 4;

/// A [`Flow`] that makes a chunk at each step, and the last chunk on `finish`.
///
/// A chunk holds only bytes that were consumed, so the body can be finished at any point.
/// Where chunks end depends on the input and the room given; what they decode to does not.
///
/// ```
/// use netloom::io::{ChunkedEncoder, Flow};
///
/// let mut encoder = ChunkedEncoder::new();
/// let mut output = [0; 32];
/// let mut len = encoder.step(b"hello", &mut output)?.produced;
/// len += encoder.finish(&mut output[len..])?;
/// assert_eq!(&output[..len], b"5\r\nhello\r\n0\r\n\r\n");
/// # Ok::<(), core::convert::Infallible>(())
/// ```
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ChunkedEncoder {
    /// Its last `pending` bytes are output for which there was no room.
    held: [u8; 6],
    pub(super) pending: u8,
    pub(super) finished: bool,
}

impl ChunkedEncoder {
    /// An encoder at the start of a body.
    pub const fn new() -> Self {
        Self {
            held: [0; 6],
            pending: 0,
            finished: false,
        }
    }

    fn release(&mut self, output: &mut [u8]) -> usize {
        let start = self.held.len() - usize::from(self.pending);
        let count = copy_prefix(self.held.get(start..).unwrap_or_default(), output);
        self.pending -= count as u8;
        count
    }
}

fn hex_digits(number: usize) -> usize {
    number.checked_ilog2().unwrap_or(0) as usize / 4 + 1
}

/// Writes `payload` as a chunk, for which there is room, and returns its length.
fn write_chunk(payload: &[u8], output: &mut [u8]) -> usize {
    let mut len = hex_digits(payload.len());
    for (byte, place) in output.iter_mut().zip((0..len).rev()) {
        *byte = crate::text::hex_digit((payload.len() >> (4 * place)) as u8);
    }
    for part in [b"\r\n", payload, b"\r\n"] {
        len += copy_prefix(part, output.get_mut(len..).unwrap_or_default());
    }
    len
}

impl Flow for ChunkedEncoder {
    type Error = Infallible;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Infallible> {
        let released = self.release(output);
        let room = output.get_mut(released..).unwrap_or_default();
        let framing = hex_digits(input.len().min(room.len())) + 4;
        let fits = input.len().min(room.len().saturating_sub(framing));
        let (consumed, produced) = match input {
            _ if self.finished => (0, 0),
            _ if fits > 0 => (fits, write_chunk(&input[..fits], room)),
            // Even the smallest chunk does not fit, yet a step must make progress.
            &[byte, ..] if released == 0 && !room.is_empty() => {
                self.pending = write_chunk(&[byte], &mut self.held) as u8;
                (1, self.release(room))
            }
            _ => (0, 0),
        };
        Ok(Step {
            consumed,
            produced: released + produced,
        })
    }

    fn finish(&mut self, output: &mut [u8]) -> Result<usize, Infallible> {
        if self.pending == 0 && !self.finished {
            (self.held, self.pending, self.finished) = (*b" 0\r\n\r\n", 5, true);
        }
        Ok(self.release(output))
    }
}
