//! What the fuzz targets share: their entry point, and ways to cut an input up.

#[path = "../../src/dns.rs"]
pub mod dns;
#[path = "../../src/flash.rs"]
pub mod flash;
#[path = "../../src/frames.rs"]
pub mod frames;
pub mod http;
#[path = "../../src/script.rs"]
mod script;
pub mod tls;
#[path = "../../src/tls13/mod.rs"]
pub mod tls13;

use std::fs;
use std::path::Path;

use netloom::io::Flow;
pub use script::{Script, ms, pattern, secs};

/// Makes a program of `check`, with inputs to start from and words for the fuzzer to insert.
///
/// Under cargo-fuzz it is a fuzzer. Otherwise it checks the files that it is given, or its seeds.
#[macro_export]
macro_rules! target {
    ($check:ident, seeds: $seeds:expr, words: $words:expr $(,)?) => {
        #[cfg(fuzzing)]
        libfuzzer_sys::fuzz_target!(
            init: $crate::sow(env!("CARGO_BIN_NAME"), $seeds, $words),
            |bytes: &[u8]| $check($crate::Input(bytes))
        );

        #[cfg(not(fuzzing))]
        fn main() {
            let _: &[&[u8]] = $words;
            $crate::replay($check, $seeds);
        }
    };
}

/// Writes a target's seeds into its corpus, and its dictionary beside that.
pub fn sow(target: &str, seeds: &[&[u8]], words: &[&[u8]]) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    let corpus = corpus.join(target);
    fs::create_dir_all(&corpus).unwrap();
    for (index, seed) in seeds.iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), seed).unwrap();
    }
    let line = |word: &&[u8]| {
        let escaped: String = word.iter().map(|byte| format!("\\x{byte:02x}")).collect();
        format!("\"{escaped}\"\n")
    };
    let dictionary: String = words.iter().map(line).collect();
    fs::write(corpus.with_extension("dict"), dictionary).unwrap();
}

/// Checks the files on the command line, or else the seeds.
pub fn replay(check: fn(Input<'_>), seeds: &[&[u8]]) {
    let files = std::env::args_os().skip(1);
    if files.len() == 0 {
        seeds.iter().for_each(|seed| check(Input(seed)));
    }
    files.for_each(|file| check(Input(&fs::read(file).unwrap())));
}

/// The fuzzer's bytes, taken from the front. Past their end, numbers are zero.
#[derive(Clone, Copy, Debug)]
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next `len` bytes, or as many as are left.
    pub fn take(&mut self, len: usize) -> &'a [u8] {
        self.0.split_off(..len.min(self.0.len())).unwrap()
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        let (mut array, bytes) = ([0; N], self.take(N));
        array[..bytes.len()].copy_from_slice(bytes);
        array
    }

    pub fn byte(&mut self) -> u8 {
        self.array::<1>()[0]
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[usize::from(self.byte()) % choices.len()]
    }

    /// The bytes up to `end`, which is skipped. Unlike a length, that survives an insertion.
    pub fn until(&mut self, end: &[u8]) -> &'a [u8] {
        let field = self.take(find(self.0, end).unwrap_or(usize::MAX));
        self.take(end.len());
        field
    }
}

pub fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|it| it == wanted)
}

/// A way to cut bytes into pieces.
#[derive(Clone, Copy, Debug)]
pub enum Cuts {
    None,
    /// The seed of the pieces' sizes. Its low bits bound them, from 1 to 128 bytes.
    Seeded(u8),
}

impl Cuts {
    pub fn sizes(self) -> impl FnMut() -> usize {
        let mut seeded = match self {
            Self::None => None,
            Self::Seeded(seed) => Some((fastrand::Rng::with_seed(seed.into()), 1 << (seed & 7))),
        };
        move || (seeded.as_mut()).map_or(1 << 16, |(random, most)| random.usize(1..=*most))
    }

    pub fn pieces(self, bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        let (mut rest, mut size) = (Input(bytes), self.sizes());
        std::iter::from_fn(move || (!rest.is_empty()).then(|| rest.take(size())))
    }

    /// A peer that sends `bytes` and closes. One that cuts them also pauses, and reads slowly.
    pub fn script(self, bytes: &[u8]) -> Script {
        let Self::Seeded(seed) = self else {
            return Script::new().send(bytes).close();
        };
        let pause = std::time::Duration::from_micros((seed >> 3 & 1).into());
        let script = Script::new().throttle(self.sizes()() * 8, pause);
        let send = |script: Script, piece| script.send(piece).wait(pause);
        self.pieces(bytes).fold(script, send).close()
    }

    /// Passes `bytes` through a flow with both sides cut. Returns its output, and how much it took.
    pub fn flow<F: Flow>(self, mut flow: F, bytes: &[u8]) -> (Vec<u8>, Result<usize, F::Error>) {
        let (mut output, mut size, mut taken) = (Vec::new(), self.sizes(), 0);
        let room = &mut [0; 1024];
        let mut run = || {
            while taken < bytes.len() {
                let piece = Input(&bytes[taken..]).take(size());
                let room = &mut room[..size().min(1024)];
                let step = flow.step(piece, room)?;
                assert!(step.consumed <= piece.len());
                output.extend(&room[..step.produced]);
                taken += step.consumed;
                if step.is_idle() {
                    break;
                }
            }
            loop {
                match flow.finish(&mut room[..size().min(1024)])? {
                    0 => return Ok(taken),
                    len => output.extend(&room[..len]),
                }
            }
        };
        let result = run();
        (output, result)
    }
}

/// Runs `observe` on an input whole and cut, which must make no difference.
#[track_caller]
pub fn however_cut<T: PartialEq + std::fmt::Debug>(seed: u8, observe: impl Fn(Cuts) -> T) -> T {
    let whole = observe(Cuts::None);
    assert_eq!(whole, observe(Cuts::Seeded(seed)), "whole, and cut");
    whole
}
