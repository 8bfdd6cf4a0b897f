//! Flows that look at one byte at a time.

use core::convert::Infallible;

use super::{Flow, Step, opaque};

/// Folds ASCII letters to one case. Other bytes pass, so UTF-8 stays valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum AsciiCase {
    /// `a` to `z`.
    Lower,
    /// `A` to `Z`.
    Upper,
}

impl Flow for AsciiCase {
    type Error = Infallible;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Infallible> {
        let count = crate::io::copy_prefix(input, output);
        match self {
            Self::Lower => output[..count].make_ascii_lowercase(),
            Self::Upper => output[..count].make_ascii_uppercase(),
        }
        Ok(Step {
            consumed: count,
            produced: count,
        })
    }

    fn finish(&mut self, _: &mut [u8]) -> Result<usize, Infallible> {
        Ok(0)
    }
}

/// Replaces each byte with what a function returns, and drops it if that is `None`.
///
/// ```
/// use netloom::io::{Flow, MapBytes};
///
/// let unix_lines = MapBytes(|byte| (byte != b'\r').then_some(byte));
/// assert!(unix_lines.iter(*b"a\r\n").flatten().eq(*b"a\n"));
/// ```
#[derive(Clone, Copy)]
pub struct MapBytes<F: FnMut(u8) -> Option<u8>>(pub F);

opaque!([F: FnMut(u8) -> Option<u8>] MapBytes<F>);

impl<F: FnMut(u8) -> Option<u8>> Flow for MapBytes<F> {
    type Error = Infallible;

    fn step(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Infallible> {
        let mut step = Step::default();
        while let (Some(&byte), Some(place)) =
            (input.get(step.consumed), output.get_mut(step.produced))
        {
            step.consumed += 1;
            if let Some(mapped) = (self.0)(byte) {
                *place = mapped;
                step.produced += 1;
            }
        }
        Ok(step)
    }

    fn finish(&mut self, _: &mut [u8]) -> Result<usize, Infallible> {
        Ok(0)
    }
}
