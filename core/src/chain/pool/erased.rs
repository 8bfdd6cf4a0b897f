//! A list of segments with its lifetime, capacity and marker erased.

use core::ptr;

use super::Segment;
use super::segment::Raw;

/// The bytes of a [`Chain`](crate::chain::Chain), for reading: what `[T]` is to `Vec<T>`.
///
/// Every chain dereferences to it, whatever its capacity or marker.
///
/// ```
/// use netloom::chain::{Chain, ChainView, Shared};
///
/// fn is_get(request: &ChainView) -> bool {
///     request.starts_with(b"GET ")
/// }
///
/// assert!(is_get(&Chain::<1>::from("GET /")));
/// assert!(!is_get(&Chain::<8, Shared>::new()));
/// ```
#[repr(transparent)]
pub struct ChainView([Raw]);

// SAFETY: a view gives only the bytes, which cannot change while it is borrowed. It never
// touches a count.
unsafe impl Sync for ChainView {}

impl ChainView {
    #[inline]
    pub(in crate::chain) fn new<'a, M>(segments: &'a [Segment<'_, M>]) -> &'a Self {
        // SAFETY: `Segment` is transparent over `Raw`, and `Self` over `[Raw]`.
        unsafe { &*(ptr::from_ref(segments) as *const Self) }
    }

    /// The bytes of the first segment, and the other segments.
    #[inline]
    pub(in crate::chain) fn split_first(&self) -> Option<(&[u8], &Self)> {
        let (first, rest) = self.0.split_first()?;
        // SAFETY: `Self` is transparent over `[Raw]`.
        let rest = unsafe { &*(ptr::from_ref(rest) as *const Self) };
        Some((first.bytes(), rest))
    }

    /// The bytes of each segment, none of which is empty.
    #[inline]
    pub fn segments(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator + Clone {
        // Going by index keeps `Raw`, which is not `Sync`, out of the iterator.
        (0..self.0.len()).map(move |index| self.0.get(index).map_or(&[][..], Raw::bytes))
    }
}
