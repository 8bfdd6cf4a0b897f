//! The log macros, for defmt and log alike. Arguments implement both `Display` and `defmt::Format`.

macro_rules! log_at {
    ($level:ident, $text:literal $(, $argument:expr)*) => {{
        #[cfg(feature = "defmt")]
        ::defmt::$level!($text $(, $argument)*);
        #[cfg(feature = "log")]
        ::log::$level!($text $(, $argument)*);
        let _ = || { $(let _ = &$argument;)* };
    }};
}

/// What befalls one connection.
macro_rules! debug {
    ($($tokens:tt)*) => { log_at!(debug, $($tokens)*) };
}

/// A change in the whole interface.
macro_rules! info {
    ($($tokens:tt)*) => { log_at!(info, $($tokens)*) };
}
