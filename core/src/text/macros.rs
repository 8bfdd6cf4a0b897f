//! Macros for error types, and for the traits of a value that has a text form.

/// `?` for a `const fn`.
macro_rules! tri {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}

/// Defines a module's `Error` and `ErrorKind`. Each kind is documented by its message.
macro_rules! error_with_position {
    ($(#[$doc:meta])* kinds { $($kind:ident => $message:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub struct Error {
            kind: ErrorKind,
            position: Option<usize>,
        }

        /// The reason for an [`Error`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum ErrorKind {
            $(#[doc = concat!("\"", $message, "\"")] $kind,)*
        }

        impl Error {
            /// The reason.
            pub const fn kind(&self) -> ErrorKind {
                self.kind
            }

            /// Where the fault is, in bytes from the start, if the input was text.
            pub const fn position(&self) -> Option<usize> {
                self.position
            }
        }

        impl ErrorKind {
            /// The reason in words.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$kind => $message,)*
                }
            }

            pub(crate) const fn error(self) -> Error {
                Error { kind: self, position: None }
            }

            pub(crate) const fn at(self, position: usize) -> Error {
                Error { kind: self, position: Some(position) }
            }
        }

        impl core::fmt::Display for Error {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.write_str(self.kind.as_str())?;
                match self.position {
                    Some(position) => write!(f, " (at byte {position})"),
                    None => Ok(()),
                }
            }
        }

        impl core::error::Error for Error {}
    };
}

/// Implements `FromStr` through the type's `parse`, and serde through its text.
macro_rules! text_form {
    ($type:ty, $expected:literal) => {
        text_form!($type, $expected, <$type>::parse);
    };
    ($type:ty, $expected:literal, $deserialize:expr) => {
        impl core::str::FromStr for $type {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                Self::parse(text)
            }
        }

        serialize_as_text!($type);

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_str($crate::text::visitor::Visitor($expected, $deserialize))
            }
        }
    };
}

macro_rules! serialize_as_text {
    ($type:ty) => {
        #[cfg(feature = "serde")]
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.collect_str(self)
            }
        }
    };
}

/// The same for a type that borrows its text, and has `parse` and `as_str`. With them come
/// `Display`, `Debug` and `defmt::Format`, of which the last two show the pieces that `shown` makes.
macro_rules! borrowed_text_form {
    ($type:ident $(, shown = $shown:path)?) => {
        print_as_str!([] $type<'_> $(, $shown)?);
        borrowed_text_form!(@conversions $type);
    };
    (@conversions $type:ident) => {
        impl<'a> TryFrom<&'a str> for $type<'a> {
            type Error = Error;

            fn try_from(text: &'a str) -> Result<Self, Error> {
                Self::parse(text)
            }
        }

        serialize_as_text!($type<'_>);

        #[cfg(feature = "serde")]
        impl<'de: 'a, 'a> serde::Deserialize<'de> for $type<'a> {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                Self::parse(<&str>::deserialize(from)?).map_err(serde::de::Error::custom)
            }
        }
    };
}

/// The same for a type that owns up to `N` bytes of text, and has `FromStr` and `as_str`.
macro_rules! owned_text_form {
    ($type:ident, $expected:literal $(, shown = $shown:path)?) => {
        print_as_str!([const N: usize] $type<N> $(, $shown)?);

        #[cfg(feature = "serde")]
        impl<const N: usize> serde::Serialize for $type<N> {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.serialize_str(self.as_str())
            }
        }

        #[cfg(feature = "serde")]
        impl<'de, const N: usize> serde::Deserialize<'de> for $type<N> {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_str($crate::text::visitor::Visitor($expected, str::parse))
            }
        }
    };
}

macro_rules! print_as_str {
    ([$($generics:tt)*] $type:ty) => {
        print_as_str!([$($generics)*] $type, core::iter::once);
    };
    ([$($generics:tt)*] $type:ty, $shown:path) => {
        impl<$($generics)*> core::fmt::Display for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl<$($generics)*> core::fmt::Debug for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                // Validated text has nothing to escape, which saves `str`'s Unicode tables.
                let pieces = ["\""].into_iter().chain($shown(self.as_str()));
                pieces.chain(["\""]).try_for_each(|piece| f.write_str(piece))
            }
        }

        #[cfg(feature = "defmt")]
        impl<$($generics)*> defmt::Format for $type {
            fn format(&self, f: defmt::Formatter<'_>) {
                for piece in $shown(self.as_str()) {
                    defmt::write!(f, "{=str}", piece);
                }
            }
        }
    };
}

/// Makes `Debug` print what `Display` does, as `core::net` does for its addresses.
macro_rules! debug_as_display {
    ($type:ty) => {
        impl core::fmt::Debug for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(self, f)
            }
        }
    };
}

/// Defines an enum of plain variants that have names, for `as_str` and `Display`.
macro_rules! named_enum {
    ($(#[$meta:meta])* $type:ident { $($(#[$doc:meta])* $variant:ident => $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $type {
            $($(#[$doc])* $variant,)*
        }

        impl $type {
            /// The name, as `Display` prints it.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// Reads the name, in either case.
            pub const fn parse(text: &str) -> Result<Self, Error> {
                $(if text.as_bytes().eq_ignore_ascii_case($name.as_bytes()) {
                    return Ok(Self::$variant);
                })*
                Err(ErrorKind::UnknownName.at(0))
            }
        }

        impl core::fmt::Display for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.as_str())
            }
        }

        text_form!($type, "a name");
    };
}
