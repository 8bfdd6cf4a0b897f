//! Compares each library's features and public items with its snapshot, or with `--write` renews that.

use std::collections::{BTreeSet, HashSet};
use std::error::Error;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs};

use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The core is first, since the others name its modules.
const LIBRARIES: [&str; 3] = ["netloom", "netloom-smoltcp", "netloom-std"];
/// What is no promise of ours: a trait that is lacking or hidden, and those that only the compiler uses.
const UNPROMISED: [&str; 7] = [
    "!core::",
    "::Multiplex for",
    "::Freeze for",
    "::UnsafeUnpin for",
    "::Unpin for",
    "UnwindSafe for",
    "::StructuralPartialEq for",
];

fn main() -> Result<ExitCode> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let writes = env::args().any(|argument| argument == "--write");
    cargo(
        Command::new(env!("CARGO"))
            .args(["doc", "--workspace", "--no-deps", "--all-features", "--lib"])
            .env("RUSTDOC", here.join("rustdoc"))
            .env("RUSTDOCFLAGS", "-Zunstable-options --output-format json"),
    )?;
    let metadata = ["metadata", "--no-deps", "--format-version=1"];
    let metadata = serde_json::from_slice(&cargo(Command::new(env!("CARGO")).args(metadata))?)?;

    let (mut differs, mut modules) = (false, HashSet::new());
    for library in LIBRARIES {
        let items = items(&metadata, library)?;
        let public = items
            .iter()
            .filter_map(|line| line.strip_prefix("pub mod "));
        modules.extend(public.map(str::to_owned));
        let mut now = features(&metadata, library)?;
        now.extend(
            items
                .iter()
                .map(|line| without_private_parts(line, &modules)),
        );
        let path = here.join(library).with_extension("txt");
        if writes {
            fs::write(path, now.join("\n") + "\n")?;
            continue;
        }
        let snapshot = fs::read_to_string(path)?;
        let before: BTreeSet<_> = snapshot.lines().collect();
        let now: BTreeSet<_> = now.iter().map(String::as_str).collect();
        (before.difference(&now)).for_each(|line| println!("{library}: gone: {line}"));
        (now.difference(&before)).for_each(|line| println!("{library}: new: {line}"));
        differs |= before != now;
    }
    if differs {
        println!(
            "What is gone breaks programs. To take in what is new: cargo run -p netloom-api -- --write"
        );
    }
    Ok(u8::from(differs).into())
}

fn cargo(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.arg("--locked").stderr(Stdio::inherit()).output()?;
    match output.status.success() {
        true => Ok(output.stdout),
        false => Err(format!("{command:?} failed").into()),
    }
}

/// Each feature, and each other one of ours that it turns on.
fn features(metadata: &Value, library: &str) -> Result<Vec<String>> {
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|package| package["name"] == library);
    let features = package.and_then(|package| package["features"].as_object());
    let mut lines = Vec::new();
    for (name, implied) in features.ok_or("cargo lists no features")? {
        lines.push(format!("feature {name}"));
        let implied = implied.as_array().into_iter().flatten();
        for other in implied.filter_map(Value::as_str) {
            if other.starts_with("netloom/") || !other.contains([':', '/']) {
                lines.push(format!("feature {name} implies {other}"));
            }
        }
    }
    Ok(lines)
}

fn items(metadata: &Value, library: &str) -> Result<Vec<String>> {
    let target = metadata["target_directory"].as_str().unwrap_or_default();
    let json = format!("{target}/doc/{}.json", library.replace('-', "_"));
    let api = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true);
    let api = api.build()?;

    // The functions of a trait's implementation follow from the trait.
    let is_implementation = |line: &str| line.starts_with("impl") && line.contains(" for ");
    let implementations: HashSet<_> = (api.items())
        .filter(|item| is_implementation(&item.to_string()))
        .map(|item| Some(item.id()))
        .collect();
    let lines = api.items().filter_map(|item| {
        let line = item.to_string();
        let follows = implementations.contains(&item.parent_id()) && !line.starts_with("pub type");
        let is_promised = !UNPROMISED.iter().any(|it| line.contains(it));
        (!follows && is_promised).then_some(line)
    });
    Ok(lines.collect())
}

/// Leaves out what can change unseen: our private modules in paths, and the fields in defmt's bounds.
fn without_private_parts(line: &str, modules: &HashSet<String>) -> String {
    let line = match line.split_once(" where ") {
        Some((head, _)) if head.contains("::Format for") => head,
        _ => line,
    };
    let words = line.split_inclusive(|it: char| !it.is_alphanumeric() && !"_:".contains(it));
    let shorten = |word: &str| {
        let name = word
            .find(char::is_uppercase)
            .filter(|_| word.starts_with("netloom"))?;
        let mut module = word[..name].strip_suffix("::")?;
        while !modules.contains(module) {
            module = module.rsplit_once("::")?.0;
        }
        Some(format!("{module}::{}", &word[name..]))
    };
    words
        .map(|word| shorten(word).unwrap_or(word.into()))
        .collect()
}
