//! Enums that users choose from by name, and that can list their variants for a help text.

pub(crate) trait Choice: Copy + serde::Serialize + 'static {
    const ALL: &[Self];

    /// The variant's documentation, as one line.
    fn about(self) -> &'static str;
}

macro_rules! choices {
    ($($(#[doc = $doc:literal])* $name:ident { $($(#[doc = $about:literal])* $variant:ident,)* })*) => {$(
        $(#[doc = $doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name {
            $($(#[doc = $about])* $variant,)*
        }

        impl $crate::choice::Choice for $name {
            const ALL: &[Self] = &[$(Self::$variant),*];

            fn about(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!($($about),*).trim_start(),)*
                }
            }
        }
    )*};
}
pub(crate) use choices;
