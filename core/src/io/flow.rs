//! The trait for incremental byte transformers.

/// Turns one stream of bytes into another, a piece at a time, without doing I/O.
///
/// What the output means does not depend on how the input is cut or how much room is given.
///
/// ```
/// use netloom::io::{ChunkedDecoder, Flow};
///
/// let mut decoder = ChunkedDecoder::new();
/// let mut output = [0; 16];
/// let step = decoder.step(b"5\r\nhello\r\n0\r\n\r\nGET /", &mut output)?;
/// assert_eq!((step.consumed, &output[..step.produced]), (15, &b"hello"[..]));
/// assert_eq!(decoder.finish(&mut output)?, 0);
/// # Ok::<(), netloom::io::ChunkedError>(())
/// ```
pub trait Flow {
    /// Why the input cannot be transformed.
    type Error;

    /// Takes bytes from the front of `input` and puts bytes at the front of `output`.
    ///
    /// What is not consumed must be offered again. If neither slice is empty, a step
    /// consumes or produces something, unless the flow has met the end of its own data.
    /// With empty `input` it produces what it has held back for lack of room.
    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Self::Error>;

    /// Ends the input, and returns how many more bytes it put in `output`.
    ///
    /// Call it, with room for at least one byte, until it returns zero.
    fn finish(&mut self, output: &mut [u8]) -> Result<usize, Self::Error>;
}

/// What one [`Flow::step`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Step {
    /// How many bytes of input it took.
    pub consumed: usize,
    /// How many bytes of output it made.
    pub produced: usize,
}

impl<F: Flow + ?Sized> Flow for &mut F {
    type Error = F::Error;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, F::Error> {
        F::step(self, input, output)
    }

    fn finish(&mut self, output: &mut [u8]) -> Result<usize, F::Error> {
        F::finish(self, output)
    }
}
