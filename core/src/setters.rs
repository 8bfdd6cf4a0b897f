//! The builder methods of configurations.

/// Builder methods that each set the field of their name.
macro_rules! setters {
    ($($(#[$doc:meta])* $field:ident($argument:ident: $type:ty) = $value:expr;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub const fn $field(mut self, $argument: $type) -> Self {
            self.$field = $value;
            self
        }
    )*};
}
