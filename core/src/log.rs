//! The logging macro of all three crates, which reaches `log`, `defmt`, both or neither.
//!
//! Write plain `{}` and `{:?}` placeholders, which both back ends understand. Log no header,
//! body, query or URL: any of them may hold a credential.

/// Logs at a level, through the back ends that the calling crate has as features.
#[doc(hidden)]
#[macro_export]
macro_rules! __log {
    ($level:ident, $format:literal $(, $argument:expr)* $(,)?) => {{
        #[cfg(feature = "log")]
        ::log::$level!($format $(, $argument)*);
        #[cfg(feature = "defmt")]
        ::defmt::$level!($format $(, $argument)*);
        let _ = || { $(let _ = &$argument;)* };
    }};
}
