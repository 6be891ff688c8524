//! The types that an option can have: how each is parsed from a flag, and how it is spelt in JSON without loss.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, value_parser};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The type of an option's field. Its default stands for an option that was not given.
pub(crate) trait Value: Clone + Default + PartialEq {
    /// Gives a flag the parser of this type.
    fn parsed_by(flag: Arg) -> Arg;

    /// The value of the flag `id`, or the default where the command does not have that flag.
    fn from_flag(matches: &ArgMatches, id: &str) -> Self;

    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;

    fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// The value as a number, for the check of its range.
    fn number(&self) -> Option<f64> {
        None
    }

    fn path(&self) -> Option<&Path> {
        None
    }
}

/// One value on a command line.
pub(crate) trait Scalar: Clone + PartialEq + Send + Sync + 'static {
    type Json: Serialize + DeserializeOwned;

    fn parser() -> clap::builder::ValueParser;

    fn to_json(&self) -> Self::Json;

    fn from_json(json: Self::Json) -> Result<Self, String>;

    fn number(&self) -> Option<f64> {
        None
    }

    fn path(&self) -> Option<&Path> {
        None
    }
}

macro_rules! plain_scalar {
    ($type:ty, $number:expr) => {
        impl Scalar for $type {
            type Json = Self;

            fn parser() -> clap::builder::ValueParser {
                value_parser!($type).into()
            }

            fn to_json(&self) -> Self {
                self.clone()
            }

            fn from_json(json: Self) -> Result<Self, String> {
                Ok(json)
            }

            fn number(&self) -> Option<f64> {
                $number(self)
            }
        }
    };
}

plain_scalar!(usize, |&whole| Some(whole as f64));
plain_scalar!(u64, |&whole| Some(whole as f64));
plain_scalar!(String, fairtop::parse_share);

/// JSON has no infinity, so that is the text `inf`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum NumberOrText {
    Number(f64),
    Text(String),
}

impl Scalar for f64 {
    type Json = NumberOrText;

    fn parser() -> clap::builder::ValueParser {
        value_parser!(f64).into()
    }

    fn to_json(&self) -> NumberOrText {
        if self.is_finite() { NumberOrText::Number(*self) } else { NumberOrText::Text(self.to_string()) }
    }

    fn from_json(json: NumberOrText) -> Result<Self, String> {
        match json {
            NumberOrText::Number(number) => Ok(number),
            NumberOrText::Text(text) => text.parse().map_err(|_| format!("{text:?} is not a number")),
        }
    }

    fn number(&self) -> Option<f64> {
        Some(*self)
    }
}

/// JSON has only Unicode, so a file name in another encoding is a list of its bytes.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum TextOrBytes {
    Text(String),
    Bytes(Vec<u8>),
}

impl Scalar for PathBuf {
    type Json = TextOrBytes;

    fn parser() -> clap::builder::ValueParser {
        value_parser!(PathBuf)
    }

    fn to_json(&self) -> TextOrBytes {
        let bytes = || TextOrBytes::Bytes(self.as_os_str().as_encoded_bytes().to_vec());
        self.to_str().map_or_else(bytes, |text| TextOrBytes::Text(text.to_owned()))
    }

    fn from_json(json: TextOrBytes) -> Result<Self, String> {
        match json {
            TextOrBytes::Text(text) => Ok(text.into()),
            #[cfg(unix)]
            TextOrBytes::Bytes(bytes) => {
                Ok(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into())
            }
            #[cfg(not(unix))]
            TextOrBytes::Bytes(bytes) => String::from_utf8(bytes).map(Into::into).map_err(|error| error.to_string()),
        }
    }

    fn path(&self) -> Option<&Path> {
        Some(self)
    }
}

/// A setting of a sweep with its values. On a command line it is one text, like `k=10,20`.
impl Scalar for Vec<String> {
    type Json = Self;

    fn parser() -> clap::builder::ValueParser {
        clap::builder::TypedValueParser::map(clap::builder::StringValueParser::new(), |text| vec![text]).into()
    }

    fn to_json(&self) -> Self {
        self.clone()
    }

    fn from_json(json: Self) -> Result<Self, String> {
        Ok(json)
    }
}

/// Every value of the flag `id`.
fn values_of<T: Scalar>(matches: &ArgMatches, id: &str) -> Vec<T> {
    if matches.ids().any(|given| given == id) {
        matches.get_many(id).into_iter().flatten().cloned().collect()
    } else {
        Vec::new()
    }
}

impl Value for bool {
    fn parsed_by(flag: Arg) -> Arg {
        flag.action(ArgAction::SetTrue)
    }

    fn from_flag(matches: &ArgMatches, id: &str) -> Self {
        matches.ids().any(|given| given == id) && matches.get_flag(id)
    }

    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize(serializer)
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}

impl<T: Scalar> Value for Option<T> {
    fn parsed_by(flag: Arg) -> Arg {
        flag.action(ArgAction::Set).value_parser(T::parser())
    }

    fn from_flag(matches: &ArgMatches, id: &str) -> Self {
        values_of(matches, id).pop()
    }

    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_ref().map(T::to_json).serialize(serializer)
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Option::deserialize(deserializer)?.map(T::from_json).transpose().map_err(D::Error::custom)
    }

    fn number(&self) -> Option<f64> {
        self.as_ref()?.number()
    }

    fn path(&self) -> Option<&Path> {
        self.as_ref()?.path()
    }
}

impl<T: Scalar> Value for Vec<T> {
    fn parsed_by(flag: Arg) -> Arg {
        flag.action(ArgAction::Append).value_parser(T::parser())
    }

    fn from_flag(matches: &ArgMatches, id: &str) -> Self {
        values_of(matches, id)
    }

    fn write<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().map(T::to_json))
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = Vec::deserialize(deserializer)?.into_iter().map(T::from_json);
        items.collect::<Result<_, _>>().map_err(D::Error::custom)
    }
}
