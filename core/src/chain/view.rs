//! Reading, comparing and printing the bytes of a chain.

#![forbid(unsafe_code)]

use core::fmt;
use core::hash::{Hash, Hasher};

use super::error::check_room;
use super::{Chain, ChainView, Checksum, Cursor, Error};

impl ChainView {
    /// The number of bytes. It takes one step for each segment.
    #[inline]
    pub fn len(&self) -> usize {
        self.segments()
            .fold(0, |len, segment| len.saturating_add(segment.len()))
    }

    /// Whether there are no bytes.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.split_first().is_none()
    }

    /// The bytes, one by one.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = u8> + Clone {
        self.segments().flatten().copied()
    }

    /// The byte at `position`.
    pub fn get(&self, position: usize) -> Option<u8> {
        let mut cursor = self.cursor();
        cursor.skip(position).ok()?;
        cursor.peek()
    }

    /// All the bytes as one slice, if there is at most one segment.
    pub fn as_contiguous(&self) -> Option<&[u8]> {
        match self.split_first() {
            Some((first, rest)) => rest.is_empty().then_some(first),
            None => Some(&[]),
        }
    }

    /// A cursor at the first byte.
    #[inline]
    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self)
    }

    /// Whether the bytes begin with `prefix`.
    pub fn starts_with(&self, prefix: &[u8]) -> bool {
        self.cursor().starts_with(prefix)
    }

    /// Where `pattern` first occurs; see [`Cursor::find`].
    pub fn find(&self, pattern: &[u8]) -> Option<usize> {
        self.cursor().find(pattern)
    }

    /// The Internet checksum of the bytes; see [`Checksum`].
    pub fn checksum(&self) -> u16 {
        Checksum::new().add_chain(self).finish()
    }

    /// Copies all the bytes to the front of `buffer`, and returns that part of it.
    ///
    /// ```
    /// let mut chain = netloom::chain::Chain::<2>::from("net");
    /// chain.append("loom")?;
    /// assert_eq!(chain.copy_to(&mut [0; 16])?, b"netloom");
    /// assert!(chain.copy_to(&mut [0; 6]).is_err());
    /// # Ok::<(), netloom::chain::Error>(())
    /// ```
    pub fn copy_to<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b mut [u8], Error> {
        let len = self.len();
        check_room(len, buffer.len())?;
        let contents = &mut buffer[..len];
        self.cursor().read_slice(contents)?;
        Ok(contents)
    }

    /// Copies all the bytes to a new vector.
    #[cfg(feature = "alloc")]
    pub fn to_vec(&self) -> alloc::vec::Vec<u8> {
        let mut contents = alloc::vec::Vec::with_capacity(self.len());
        for segment in self.segments() {
            contents.extend_from_slice(segment);
        }
        contents
    }
}

impl PartialEq for ChainView {
    fn eq(&self, other: &Self) -> bool {
        let mut cursor = self.cursor();
        let mut matches = |part| cursor.starts_with(part) && cursor.skip(part.len()).is_ok();
        self.len() == other.len() && other.segments().all(&mut matches)
    }
}

impl Eq for ChainView {}

impl<T: AsRef<[u8]> + ?Sized> PartialEq<T> for ChainView {
    fn eq(&self, other: &T) -> bool {
        self.len() == other.as_ref().len() && self.starts_with(other.as_ref())
    }
}

impl Hash for ChainView {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // A hasher may depend on how its input is cut, so the cuts must not be the segments'.
        let mut cursor = self.cursor();
        state.write_usize(cursor.remaining());
        while let Ok(piece) = cursor.read_array::<32>() {
            state.write(&piece);
        }
        while let Ok(byte) = cursor.read_u8() {
            state.write_u8(byte);
        }
    }
}

/// Prints `segments` as a list of byte strings.
pub(super) fn debug_segments<'a>(
    segments: impl Iterator<Item = &'a [u8]>,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    let segments = segments.map(super::Segment::<super::Local>::from);
    f.debug_list().entries(segments).finish()
}

impl fmt::Debug for ChainView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        debug_segments(self.segments(), f)
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for ChainView {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "[");
        for segment in self.segments() {
            defmt::write!(f, " {=[u8]:a}", segment);
        }
        defmt::write!(f, " ]");
    }
}

impl<const N: usize, const K: usize, M, L> PartialEq<Chain<'_, K, L>> for Chain<'_, N, M> {
    fn eq(&self, other: &Chain<'_, K, L>) -> bool {
        **self == **other
    }
}

impl<const N: usize, M> Eq for Chain<'_, N, M> {}

impl<const N: usize, M, T: AsRef<[u8]> + ?Sized> PartialEq<T> for Chain<'_, N, M> {
    fn eq(&self, other: &T) -> bool {
        **self == *other
    }
}

impl<const N: usize, M> Hash for Chain<'_, N, M> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl<const N: usize, M> fmt::Debug for Chain<'_, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(feature = "defmt")]
impl<const N: usize, M> defmt::Format for Chain<'_, N, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        (**self).format(f);
    }
}
