//! URIs, against known values and fluent-uri.

mod building;
mod coding;
mod references;
mod urls;

/// Up to `most` of `pieces`, joined.
fn random_text(rng: &mut fastrand::Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(..=most))
        .map(|_| pieces[rng.usize(..pieces.len())])
        .collect()
}

#[track_caller]
fn fault<T: std::fmt::Debug>(
    result: Result<T, netloom::uri::Error>,
) -> (netloom::uri::ErrorKind, usize) {
    let error = result.unwrap_err();
    (error.kind(), error.position().unwrap())
}
