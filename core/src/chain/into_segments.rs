//! What can be added to a chain or queue without copying.

#![forbid(unsafe_code)]

use super::{Chain, Local, Segment, Shared};

/// Borrowed bytes or text, a [`Segment`] or a [`Chain`] of any capacity.
///
/// A [`Shared`] segment or chain also goes where a [`Local`] one would.
pub trait IntoSegments<'p, M>: sealed::Sealed<'p, M> {}

impl<'p, M, T: sealed::Sealed<'p, M>> IntoSegments<'p, M> for T {}

pub(super) mod sealed {
    pub trait Sealed<'p, M> {
        /// How many segments there are, not counting empty ones.
        fn places(&self) -> usize;

        /// Gives each segment that is not empty to `take`.
        fn each_segment(self, take: impl FnMut(super::Segment<'p, M>));
    }
}

macro_rules! one_segment {
    ($([$($generics:tt)*] $mode:ty: $type:ty),*) => {$(
        impl<'p, $($generics)*> sealed::Sealed<'p, $mode> for $type {
            #[inline]
            fn places(&self) -> usize {
                usize::from(!self.is_empty())
            }

            #[inline]
            fn each_segment(self, mut take: impl FnMut(Segment<'p, $mode>)) {
                if !self.is_empty() {
                    take(self.into());
                }
            }
        }
    )*};
}

one_segment! {
    [M] M: Segment<'p, M>,
    [] Local: Segment<'p, Shared>,
    [M] M: &'p [u8],
    [M, const LEN: usize] M: &'p [u8; LEN],
    [M] M: &'p str
}

macro_rules! many_segments {
    ($([$($generics:tt)*] $from:ty => $to:ty),*) => {$(
        impl<'p, const N: usize, $($generics)*> sealed::Sealed<'p, $to> for Chain<'p, N, $from> {
            #[inline]
            fn places(&self) -> usize {
                self.as_segments().len()
            }

            #[inline]
            fn each_segment(self, take: impl FnMut(Segment<'p, $to>)) {
                self.into_segments().map(Segment::from).for_each(take);
            }
        }
    )*};
}

many_segments!([M] M => M, [] Shared => Local);
