//! Wipes what a secret operation leaves on the stack.

/// How deep the deepest of them goes on a Cortex-M3.
const DEPTH: usize = 3072;

/// Runs `operation`, and zeroes the stack that it used.
///
/// Dropping wipes only a value's last place, and the primitives keep temporaries, such as HMAC's
/// padded key, that they never wipe. This is a best effort: frames differ by target and profile.
pub(super) fn scrubbed<T>(operation: impl FnOnce() -> T) -> T {
    let result = below(operation);
    zeroize::zeroize_stack::<DEPTH>();
    result
}

/// Keeps the operation's variables out of the caller's frame, which is not wiped.
#[inline(never)]
fn below<T>(operation: impl FnOnce() -> T) -> T {
    operation()
}
