//! Options that take one of a few words, spelt alike on the command line and in JSON.

/// A word that names none of the choices of an option.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{given}` is not a {option}; use {expected}")]
pub struct UnknownChoice {
    pub(crate) given: String,
    pub(crate) option: &'static str,
    pub(crate) expected: String,
}

macro_rules! choice {
    ($(#[$doc:meta])* $name:ident, $option:literal, { $($(#[$meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$meta])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// The word for each choice.
            pub const NAMES: &[&str] = &[$($word),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $word,)+ })
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::UnknownChoice;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::UnknownChoice {
                        given: word.to_owned(),
                        option: $option,
                        expected: Self::NAMES.join(", "),
                    }),
                }
            }
        }
    };
}

pub(crate) use choice;
