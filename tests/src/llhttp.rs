//! Reads the test cases of the llhttp parser, which are Markdown, from `NETLOOM_VECTORS`.

use std::path::Path;

/// An input, and what llhttp made of it.
#[derive(Debug)]
pub struct Case {
    /// The file's name and the case's heading.
    pub name: String,
    /// The bytes on the wire.
    pub input: Vec<u8>,
    /// The length of each complete message's body.
    pub bodies: Vec<usize>,
    /// How much body it found in a message after those.
    pub unfinished: usize,
    /// Whether llhttp refused what came after those.
    pub refused: bool,
}

/// The strict cases of `kind`, which is `request` or `response`.
fn cases(kind: &str) -> Vec<Case> {
    let vectors = std::env::var("NETLOOM_VECTORS").expect("NETLOOM_VECTORS names no folder");
    let folder = Path::new(&vectors).join("llhttp").join(kind);
    let mut files: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();

    let mut cases = Vec::new();
    for file in files {
        let text = std::fs::read_to_string(&file).unwrap();
        for (start, _) in text.match_indices("<!-- meta=") {
            let (before, rest) = text.split_at(start);
            if !rest
                .lines()
                .next()
                .unwrap()
                .contains(&format!("\"{kind}\""))
            {
                continue;
            }
            let block = |language| {
                rest.split_once(language)
                    .unwrap()
                    .1
                    .split_once("\n```")
                    .unwrap()
                    .0
            };
            let heading = before
                .lines()
                .rfind(|line| line.starts_with('#'))
                .unwrap_or_default();
            let stem = file.file_stem().unwrap().display();
            let (bodies, unfinished, refused) = outcome(block("```log\n"));
            cases.push(Case {
                name: format!("{stem}: {}", heading.trim_start_matches(['#', ' '])),
                input: unescape(block("```http\n")),
                bodies,
                unfinished,
                refused,
            });
        }
    }
    cases
}

fn outcome(log: &str) -> (Vec<usize>, usize, bool) {
    let (mut bodies, mut len) = (Vec::new(), 0);
    for line in log.lines() {
        if line.contains(" span[body]=") {
            len += line.split(' ').nth(1).unwrap()["len=".len()..]
                .parse::<usize>()
                .unwrap();
        } else if line.ends_with("message complete") {
            bodies.push(std::mem::take(&mut len));
        }
    }
    // Code 22 is llhttp pausing at an upgrade.
    (
        bodies,
        len,
        log.contains("error code=") && !log.contains("error code=22"),
    )
}

fn unescape(text: &str) -> Vec<u8> {
    let text = text.replace("\\\n", "").replace('\n', "\r\n");
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let Some(&first) = rest.first() {
        let number = |start: usize, radix: u32, most: usize| {
            let digits = rest[start..]
                .iter()
                .take(most)
                .map_while(|&digit| char::from(digit).to_digit(radix));
            digits.fold((0, start), |(value, len), digit| {
                (value * radix as u8 + digit as u8, len + 1)
            })
        };
        let (byte, len) = match rest {
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'f', ..] => (0x0c, 2),
            [b'\\', b'x', ..] => number(2, 16, 2),
            [b'\\', b'0'..=b'7', ..] => number(1, 8, 3),
            _ => (first, 1),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
    bytes
}

/// Holds us to llhttp on more than `least` cases of `kind`, but for the `known` differences and their reasons.
///
/// `differs` gives our outcome where it is not llhttp's.
pub fn compare<Known: PartialEq<Ours>, Ours: std::fmt::Debug>(
    kind: &str,
    least: usize,
    known: &[(&str, Known, &str)],
    differs: impl Fn(&Case) -> Option<Ours>,
) {
    let cases = cases(kind);
    let differing: Vec<_> = (cases.iter())
        .filter_map(|case| Some((case, differs(case)?)))
        .collect();
    let wrong: Vec<_> = (differing.iter())
        .filter(|(case, ours)| !known.iter().any(|it| it.0 == case.name && it.1 == *ours))
        .map(|(case, ours)| {
            let (input, bodies, refused) = (case.input.escape_ascii(), &case.bodies, case.refused);
            format!(
                "{}\n  {input}\n  {ours:?}, not {bodies:?} {refused}",
                case.name
            )
        })
        .collect();
    println!(
        "llhttp {kind}s: {} cases, {} of them listed as differing",
        cases.len(),
        differing.len()
    );
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert_eq!(differing.len(), known.len());
    assert!(cases.len() > least);
}
