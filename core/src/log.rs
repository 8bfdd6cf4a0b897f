//! Private logging macros that reach `log`, `defmt`, both or neither.
//!
//! Write plain `{}` and `{:?}` placeholders, which both back ends understand. Log no header,
//! body, query or URL: any of them may hold a credential.

#![allow(
    unused_macros,
    reason = "which levels are used depends on the features"
)]

macro_rules! log_at {
    ($level:ident, $format:literal $(, $argument:expr)* $(,)?) => {{
        #[cfg(feature = "log")]
        ::log::$level!($format $(, $argument)*);
        #[cfg(feature = "defmt")]
        ::defmt::$level!($format $(, $argument)*);
        #[cfg(not(any(feature = "log", feature = "defmt")))]
        let _ = ($(&$argument,)*);
    }};
}

macro_rules! trace {
    ($($tokens:tt)*) => { log_at!(trace, $($tokens)*) };
}

macro_rules! debug {
    ($($tokens:tt)*) => { log_at!(debug, $($tokens)*) };
}

macro_rules! info {
    ($($tokens:tt)*) => { log_at!(info, $($tokens)*) };
}

macro_rules! warning {
    ($($tokens:tt)*) => { log_at!(warn, $($tokens)*) };
}
