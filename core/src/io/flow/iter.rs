//! A flow over an iterator of bytes.

use core::iter::FusedIterator;
use core::slice;

use super::{Flow, opaque};

/// What [`Flow::iter`] makes. It takes a byte only when the flow has nothing more to give.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct FlowIter<F, I> {
    flow: F,
    bytes: I,
    offered: Option<u8>,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Running,
    Finishing,
    Done,
}

opaque!([F, I] FlowIter<F, I>);

impl<F: Flow, I: Iterator<Item = u8>> FlowIter<F, I> {
    pub(super) const fn new(flow: F, bytes: I) -> Self {
        Self {
            flow,
            bytes,
            offered: None,
            stage: Stage::Running,
        }
    }

    /// The input that the flow has not taken.
    pub fn into_rest(self) -> impl Iterator<Item = u8> {
        self.offered.into_iter().chain(self.bytes)
    }

    fn advance(&mut self) -> Result<Option<u8>, F::Error> {
        let mut byte = 0;
        while self.stage == Stage::Running {
            let step = self
                .flow
                .step(self.offered.as_slice(), slice::from_mut(&mut byte))?;
            if step.consumed > 0 {
                self.offered = None;
            }
            if step.produced > 0 {
                return Ok(Some(byte));
            }
            if step.is_idle() {
                let refused = self.offered.is_some();
                self.offered = self.offered.or_else(|| self.bytes.next());
                if refused || self.offered.is_none() {
                    self.stage = Stage::Finishing;
                }
            }
        }
        let more =
            self.stage == Stage::Finishing && self.flow.finish(slice::from_mut(&mut byte))? > 0;
        Ok(more.then_some(byte))
    }
}

impl<F: Flow, I: Iterator<Item = u8>> Iterator for FlowIter<F, I> {
    type Item = Result<u8, F::Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.advance().transpose();
        if !matches!(item, Some(Ok(_))) {
            self.stage = Stage::Done;
        }
        item
    }
}

impl<F: Flow, I: Iterator<Item = u8>> FusedIterator for FlowIter<F, I> {}
