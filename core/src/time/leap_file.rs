//! Reading the `leap-seconds.list` of the IERS and NIST.

use core::{fmt, iter};

use super::leap::FIRST_OFFSET;
use super::{DateTime, ErrorKind, Leap, LeapSeconds, SECS_PER_DAY};

/// Seconds from 1900, where NTP counts from, to 1970.
const NTP_TO_UNIX: i64 = 2_208_988_800;

/// Why a `leap-seconds.list` was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LeapFileError {
    kind: ErrorKind,
    line: usize,
}

impl LeapFileError {
    /// The reason.
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line, counting from 1. It is the last if something is missing.
    pub const fn line(&self) -> usize {
        self.line
    }
}

impl fmt::Display for LeapFileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.kind.as_str())
    }
}

impl core::error::Error for LeapFileError {}

impl<'a> LeapSeconds<'a> {
    /// Reads a `leap-seconds.list` into `storage`, which needs a place for each leap second.
    ///
    /// It takes any line ending, a UTF-8 or UTF-16 byte-order mark, blank lines, and tabs or spaces.
    /// The `#h` hash is checked.
    ///
    /// A published file, which has a `#$` line, must have a hash, so that a download that was cut
    /// short is not taken for a table with fewer leap seconds.
    ///
    /// ```
    /// use netloom::time::{Leap, LeapSeconds};
    ///
    /// let file = "#@ 2303683200\n2272060800 10\n2287785600 11 # 1 Jul 1972\n";
    /// let mut storage = [Leap::default(); 64];
    /// let table = LeapSeconds::parse(file.as_bytes(), &mut storage)?;
    /// assert_eq!(table.leaps(), &LeapSeconds::BUILT_IN.leaps()[..1]);
    /// # Ok::<(), netloom::time::LeapFileError>(())
    /// ```
    pub fn parse(file: &[u8], storage: &'a mut [Leap]) -> Result<Self, LeapFileError> {
        let mut parser = Parser {
            storage,
            ..Parser::default()
        };
        let mut characters = ascii(file).peekable();
        let mut line = 0;
        loop {
            line += 1;
            let text = squeezed(iter::from_fn(|| {
                characters.next_if(|byte| !b"\r\n".contains(byte))
            }));
            parser
                .line(text.trim_ascii())
                .map_err(|kind| LeapFileError { kind, line })?;
            if characters.next() == Some(b'\r') {
                characters.next_if_eq(&b'\n');
            }
            if characters.peek().is_none() {
                return parser.finish().map_err(|kind| LeapFileError { kind, line });
            }
        }
    }
}

/// The characters after any byte-order mark. Those outside ASCII are only good for comments.
fn ascii(file: &[u8]) -> impl Iterator<Item = u8> {
    let (units, width, big_endian) = match file {
        [0xff, 0xfe, rest @ ..] => (rest, 2, false),
        [0xfe, 0xff, rest @ ..] => (rest, 2, true),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => (rest, 1, false),
    };
    units
        .chunks(width)
        .map(move |unit| match (unit, big_endian) {
            (&[byte], _) | (&[byte, 0], false) | (&[0, byte], true) => byte,
            _ => 0xff,
        })
}

/// The start of a line, with each run of blanks cut to one. Data that is valid always fits.
fn squeezed(line: impl Iterator<Item = u8>) -> heapless::Vec<u8, 64> {
    let mut text = heapless::Vec::<u8, 64>::new();
    for byte in line {
        if !(byte.is_ascii_whitespace() && text.last().is_none_or(u8::is_ascii_whitespace)) {
            let _ = text.push(byte);
        }
    }
    text
}

#[derive(Default)]
struct Parser<'a> {
    storage: &'a mut [Leap],
    len: usize,
    last_row: Option<Leap>,
    expires: Option<i64>,
    /// Over the digits of the two time stamps and the rows.
    hash: sha1_smol::Sha1,
    stated_hash: Option<[u8; 20]>,
    published: bool,
}

impl<'a> Parser<'a> {
    fn line(&mut self, line: &[u8]) -> Result<(), ErrorKind> {
        match line {
            [b'#', b'$', stamp @ ..] => {
                self.published = true;
                words(stamp).for_each(|word| self.hash.update(word));
            }
            [b'#', b'@', stamp @ ..] => match (self.numbers(stamp), self.expires) {
                (Some([ntp]), None) => self.expires = Some(ntp - NTP_TO_UNIX),
                _ => return Err(ErrorKind::NoExpiry),
            },
            [b'#', b'h', b' ' | b'\t', hash @ ..] => {
                self.stated_hash = Some(digest(hash).ok_or(ErrorKind::Hash)?)
            }
            [] | [b'#', ..] => {}
            row => {
                let [ntp, offset] = self.numbers(row).ok_or(ErrorKind::LeapRow)?;
                self.row(ntp - NTP_TO_UNIX, offset)?;
            }
        }
        Ok(())
    }

    /// Reads exactly `N` numbers. At 12 digits each, nothing that is done with them overflows.
    fn numbers<const N: usize>(&mut self, text: &[u8]) -> Option<[i64; N]> {
        let (mut numbers, mut words) = ([0; N], words(text));
        for number in &mut numbers {
            let word = words.next().filter(|word| word.len() <= 12)?;
            self.hash.update(word);
            *number = str::from_utf8(word).ok()?.parse().ok()?;
        }
        words.next().is_none().then_some(numbers)
    }

    fn row(&mut self, unix: i64, offset: i64) -> Result<(), ErrorKind> {
        let date = DateTime::from_unix(unix, 0)
            .map_err(|error| error.kind())?
            .date();
        let in_order = self.last_row.is_none_or(|last| last.unix_time() < unix);
        if !in_order || unix % SECS_PER_DAY != 0 || date.day() != 1 {
            return Err(ErrorKind::LeapDay);
        }
        let row = Leap {
            unix_day: date.unix_days() as i32,
            offset: offset as i32,
        };
        match self.last_row.replace(row) {
            // The first row only states where the offset starts.
            None if offset == FIRST_OFFSET.into() => {}
            Some(last) if offset.abs_diff(last.offset.into()) == 1 => {
                *self.storage.get_mut(self.len).ok_or(ErrorKind::TableFull)? = row;
                self.len += 1;
            }
            _ => return Err(ErrorKind::LeapStep),
        }
        Ok(())
    }

    fn finish(self) -> Result<LeapSeconds<'a>, ErrorKind> {
        self.last_row.ok_or(ErrorKind::NoRows)?;
        let expires = self.expires.ok_or(ErrorKind::NoExpiry)?;
        if self.stated_hash.map_or(self.published, |stated| {
            stated != self.hash.digest().bytes()
        }) {
            return Err(ErrorKind::Hash);
        }
        Ok(LeapSeconds {
            leaps: &self.storage[..self.len],
            expires,
        })
    }
}

/// The words before any comment.
fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let data = text.split(|&byte| byte == b'#').next().unwrap_or_default();
    data.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

/// Reads five hexadecimal words. Some editions leave out their leading zeros.
fn digest(text: &[u8]) -> Option<[u8; 20]> {
    let (mut digest, mut words) = ([0; 20], words(text));
    for chunk in digest.as_chunks_mut().0 {
        *chunk = u32::from_str_radix(str::from_utf8(words.next()?).ok()?, 16)
            .ok()?
            .to_be_bytes();
    }
    Some(digest)
}
