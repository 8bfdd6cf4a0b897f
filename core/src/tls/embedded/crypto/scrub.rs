//! Wipes what a secret operation leaves on the stack.

/// More stack than HMAC, the ciphers and X25519 take on a Cortex-M3.
pub(super) const SHALLOW: usize = 2048;
/// More than P-256 takes.
pub(super) const DEEP: usize = 4096;

/// Runs `operation`, and zeroes the `DEPTH` bytes of stack where it ran.
///
/// Dropping wipes only a value's last place, and the primitives keep temporaries, such as HMAC's
/// padded key, that they never wipe. This is a best effort: frames differ by target and profile.
pub(super) fn scrubbed<const DEPTH: usize, T>(operation: impl FnOnce() -> T) -> T {
    let result = below(operation);
    zeroize::zeroize_stack::<DEPTH>();
    result
}

/// Keeps the operation's variables out of the caller's frame, which is not wiped.
#[inline(never)]
fn below<T>(operation: impl FnOnce() -> T) -> T {
    operation()
}
