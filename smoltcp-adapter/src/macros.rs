//! The one log macro, for defmt and log alike.

/// Logs a change of state. Arguments implement both `Display` and `defmt::Format`.
macro_rules! debug {
    ($text:literal $(, $argument:expr)*) => {{
        #[cfg(feature = "defmt")]
        ::defmt::debug!($text $(, $argument)*);
        #[cfg(feature = "log")]
        ::log::debug!($text $(, $argument)*);
        let _ = || { $(let _ = &$argument;)* };
    }};
}
