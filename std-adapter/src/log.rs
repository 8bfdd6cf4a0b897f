//! Private logging macros, which reach `log` if that feature is on.

macro_rules! log_at {
    ($level:ident, $($tokens:tt)*) => {{
        #[cfg(feature = "log")]
        ::log::$level!($($tokens)*);
        #[cfg(not(feature = "log"))]
        let _ = || drop(format!($($tokens)*));
    }};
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
