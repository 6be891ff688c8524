//! The ways in which a result can remember an option. Each row of the table ends with one of them.

use std::path::PathBuf;

use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Remembered;
use super::value::{NumberOrText, Value};

/// How an option of the type `T` goes into a result, and comes back from it.
pub(crate) trait Remembering<T> {
    /// What the result holds.
    type Stored;
    const HOW: Remembered;

    fn store(_given: &T) -> Option<Self::Stored> {
        None
    }

    fn recall(_stored: &Self::Stored) -> Option<T> {
        None
    }
}

/// The option decides nothing that a later run must repeat.
pub(crate) enum Forgotten {}
/// The option decides the ranking, the target or the limits.
pub(crate) enum Decision {}
/// Like [`Decision`], for text like `80%` that a result holds as a number.
pub(crate) enum Number {}
/// The option says where a table holds the graph.
pub(crate) enum TableLayout {}
/// The option names a list. Only the reader of the list can give its [`Fingerprint`].
pub(crate) enum Fingerprinted {}

/// A value as the request holds it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Verbatim<T>(pub(crate) T);

/// The size of a list and a digest, which depend on neither the order of its rows nor their format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Fingerprint {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) size: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) digest: Option<String>,
    /// Its columns of numbers: `cost`, `weight` and `acceptance`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) columns: Vec<String>,
}

/// In the place of an option that is not remembered.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Nothing;

impl<T> Remembering<T> for Forgotten {
    type Stored = Nothing;
    const HOW: Remembered = Remembered::No;
}

impl<T: Value> Remembering<T> for Decision {
    type Stored = Verbatim<T>;
    const HOW: Remembered = Remembered::Value;

    fn store(given: &T) -> Option<Verbatim<T>> {
        given.is_given().then(|| Verbatim(given.clone()))
    }

    fn recall(stored: &Verbatim<T>) -> Option<T> {
        stored.0.is_given().then(|| stored.0.clone())
    }
}

impl<T: Value> Remembering<T> for TableLayout {
    type Stored = Verbatim<T>;
    const HOW: Remembered = Remembered::Layout;

    fn store(given: &T) -> Option<Verbatim<T>> {
        Decision::store(given)
    }

    fn recall(stored: &Verbatim<T>) -> Option<T> {
        Decision::recall(stored)
    }
}

impl Remembering<Option<String>> for Number {
    type Stored = NumberOrText;
    const HOW: Remembered = Remembered::Value;

    fn store(given: &Option<String>) -> Option<NumberOrText> {
        let text = given.as_ref()?;
        Some(fairtop::parse_share(text).map_or_else(|| NumberOrText::Text(text.clone()), NumberOrText::Number))
    }

    fn recall(stored: &NumberOrText) -> Option<Option<String>> {
        Some(Some(match stored {
            NumberOrText::Number(number) => format!("{number:?}"),
            NumberOrText::Text(text) => text.clone(),
        }))
    }
}

impl Remembering<Option<PathBuf>> for Fingerprinted {
    type Stored = Fingerprint;
    const HOW: Remembered = Remembered::Fingerprint;
}

impl<T: Value> Serialize for Verbatim<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.write(serializer)
    }
}

impl<'de, T: Value> Deserialize<'de> for Verbatim<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::read(deserializer).map(Self)
    }
}

impl<'de> Deserialize<'de> for Nothing {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        IgnoredAny::deserialize(deserializer).map(|_| Self)
    }
}

/// What a result can hold of an option. Only a list has a fingerprint.
pub(crate) trait Slot: Sized {
    fn fingerprint(&self) -> Option<&Fingerprint> {
        None
    }

    fn of_fingerprint(_fingerprint: &Fingerprint) -> Option<Self> {
        None
    }
}

impl Slot for Nothing {}
impl Slot for NumberOrText {}
impl<T> Slot for Verbatim<T> {}

impl Slot for Fingerprint {
    fn fingerprint(&self) -> Option<&Fingerprint> {
        Some(self)
    }

    fn of_fingerprint(fingerprint: &Fingerprint) -> Option<Self> {
        Some(fingerprint.clone())
    }
}
