//! The flow from one encoding to another.

use heapless::Vec;

use super::{Decoded, Encoding, Error};
use crate::io::{Flow, Step};

/// Converts text between encodings. From an encoding to itself, it validates.
///
/// It is strict unless it is made [`replacing`](Self::replacing): it gives all the text before
/// a fault, and then fails.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Transcoder {
    from: Encoding,
    to: Encoding,
    detecting: bool,
    replacing: bool,
    /// How much input has been decoded.
    offset: u64,
    /// Input that is consumed, but not yet decoded.
    held: Vec<u8, 4, u8>,
    /// Output that has found no room yet.
    pending: Vec<u8, 4, u8>,
}

impl Transcoder {
    /// For text that is known to be in `from`. A leading U+FEFF is text like any other.
    pub const fn new(from: Encoding, to: Encoding) -> Self {
        Self {
            from,
            to,
            detecting: false,
            replacing: false,
            offset: 0,
            held: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Takes the encoding from a byte order mark, which it drops. Text with none is in `fallback`.
    ///
    /// `FF FE 00 00` is taken as UTF-32LE, not as UTF-16LE that begins with U+0000.
    pub const fn detect(fallback: Encoding, to: Encoding) -> Self {
        let mut transcoder = Self::new(fallback, to);
        transcoder.detecting = true;
        transcoder
    }

    /// Puts U+FFFD for each fault, by the rule of the WHATWG and of `String::from_utf8_lossy`.
    #[must_use]
    pub const fn replacing(mut self) -> Self {
        self.replacing = true;
        self
    }

    /// Begins the output with a byte order mark. Call it before the first step.
    #[must_use]
    pub fn with_bom(mut self) -> Self {
        self.put('\u{feff}');
        self
    }

    /// The input's encoding, once it is known.
    pub const fn encoding(&self) -> Option<Encoding> {
        if self.detecting {
            None
        } else {
            Some(self.from)
        }
    }

    fn put(&mut self, character: char) {
        self.pending = self
            .to
            .encode(character, &mut [0; 4])
            .iter()
            .copied()
            .collect();
    }

    fn run(&mut self, mut input: &[u8], mut output: &mut [u8], last: bool) -> Result<Step, Error> {
        let (offered, room) = (input.len(), output.len());
        let result = self.convert(&mut input, &mut output, last);
        let step = Step {
            consumed: offered - input.len(),
            produced: room - output.len(),
        };
        // A fault is not passed, so the next call meets it again.
        if step.is_idle() {
            result.map(|()| step)
        } else {
            Ok(step)
        }
    }

    /// Goes on until the input or the room runs out, and moves both slices on.
    fn convert(
        &mut self,
        input: &mut &[u8],
        output: &mut &mut [u8],
        last: bool,
    ) -> Result<(), Error> {
        loop {
            let released = append(output, &self.pending);
            self.pending.drain(..released);
            self.copy_utf8(input, output);
            if output.is_empty() {
                return Ok(());
            }

            let window: Vec<u8, 4, u8> = self.held.iter().chain(*input).copied().take(4).collect();
            let may_grow =
                |it: &Encoding| it.bom().len() > window.len() && it.bom().starts_with(&window);
            let (character, len) = match self.from.decode(&window) {
                _ if self.detecting && (last || !Encoding::ALL.iter().any(may_grow)) => {
                    let marked = Encoding::from_bom(&window);
                    (self.from, self.detecting) = (marked.unwrap_or(self.from), false);
                    self.pass(input, marked.map_or(0, |it| it.bom().len()));
                    continue;
                }
                decoded
                    if self.detecting
                        || decoded == Decoded::Incomplete && (!last || window.is_empty()) =>
                {
                    (self.held, *input) = (window, &[]);
                    return Ok(());
                }
                Decoded::Char(character, len) => (character, len),
                decoded if !self.replacing => {
                    return Err(Error {
                        encoding: self.from,
                        offset: self.offset,
                        truncated: decoded == Decoded::Incomplete,
                    });
                }
                Decoded::Invalid(len) => (char::REPLACEMENT_CHARACTER, len),
                Decoded::Incomplete => (char::REPLACEMENT_CHARACTER, window.len()),
            };
            self.pass(input, len);
            self.put(character);
        }
    }

    /// From UTF-8 to UTF-8, copies a whole run of valid text at once.
    fn copy_utf8(&mut self, input: &mut &[u8], output: &mut &mut [u8]) {
        if self.encoding() == Some(Encoding::Utf8)
            && self.to == Encoding::Utf8
            && self.held.is_empty()
        {
            let run = &input[..input.len().min(output.len())];
            let valid = str::from_utf8(run).map_or_else(|error| error.valid_up_to(), str::len);
            self.pass(input, append(output, &run[..valid]));
        }
    }

    /// Moves past `len` bytes: first those held, then those of `input`.
    fn pass(&mut self, input: &mut &[u8], len: usize) {
        let held = len.min(self.held.len());
        self.held.drain(..held);
        *input = &input[len - held..];
        self.offset += len as u64;
    }
}

/// Copies what fits of `bytes` to `output`, moves that on, and returns the count.
fn append(output: &mut &mut [u8], bytes: &[u8]) -> usize {
    let count = bytes.len().min(output.len());
    if let Some(room) = output.split_off_mut(..count) {
        room.copy_from_slice(&bytes[..count]);
    }
    count
}

impl Flow for Transcoder {
    type Error = Error;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Error> {
        self.run(input, output, false)
    }

    fn finish(&mut self, output: &mut [u8]) -> Result<usize, Error> {
        Ok(self.run(&[], output, true)?.produced)
    }
}
