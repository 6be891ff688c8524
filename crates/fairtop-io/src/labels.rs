//! From the labels that people wrote to groups.

use fairtop::{Fault, Groups, PlainError, UNLABELLED};
use indexmap::IndexMap;

use crate::spelling::{folded, is_missing, quoted};

/// Joins the labels of several columns into the name of an intersectional group.
const JOINT: &str = "/";

/// `1` for `1.0`.
fn without_zeros(label: &str) -> Option<&str> {
    let (whole, fraction) = label.split_once('.')?;
    (whole.parse::<i64>().is_ok() && fraction.bytes().all(|digit| digit == b'0')).then_some(whole)
}

/// Whether `value` is the name of this group, or of one of its parts.
pub fn repeats_label(group: &str, value: &str) -> bool {
    let value = value.trim();
    let is_same = |part: &str| part == value || without_zeros(value) == Some(part);
    is_same(group) || group.split(JOINT).any(is_same) || (group == UNLABELLED && is_missing(value))
}

/// Whether there are at least `fewest` groups, and each has one node.
pub(crate) fn are_names(groups: &Groups, fewest: usize) -> bool {
    let labelled = groups.ids().filter(|&group| groups.name(group) != UNLABELLED);
    labelled.clone().count() >= fewest && labelled.into_iter().all(|group| groups.size(group) == 1)
}

/// Distinct labels, cleaned and named.
///
/// Spaces are trimmed, and a label that is empty, `NA` or `null` in any column means unlabelled.
/// `1.0` joins `1` where both occur. Labels that differ only in case stay apart, and are noted.
///
/// ```
/// let labels = fairtop_io::Labels::new(&[vec![" 1"], vec!["1.0"], vec!["NA"]])?;
/// let groups = labels.groups([Some(0), Some(1), Some(2)])?;
/// assert_eq!((groups.count(), groups.unlabelled()), (2, 1));
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone)]
pub struct Labels {
    names: Vec<String>,
    /// For each label as given, its place in `names`.
    codes: Vec<Option<u32>>,
    notes: Vec<String>,
}

impl Labels {
    /// Cleans labels, each of which has a part for every label column.
    pub fn new(labels: &[Vec<impl AsRef<str>>]) -> Result<Self, PlainError> {
        Self::cleaned(labels, is_missing)
    }

    /// Like [`new`](Self::new), for values that have their own way to be missing: only an empty
    /// one means unlabelled, and `NA` is a group.
    pub fn typed(labels: &[Vec<impl AsRef<str>>]) -> Result<Self, PlainError> {
        Self::cleaned(labels, |label| label.is_empty() || label == UNLABELLED)
    }

    fn cleaned(labels: &[Vec<impl AsRef<str>>], is_missing: fn(&str) -> bool) -> Result<Self, PlainError> {
        let mut labels: Vec<Vec<&str>> =
            labels.iter().map(|parts| parts.iter().map(|part| part.as_ref().trim()).collect()).collect();
        let mut notes = Vec::new();
        for column in 0..labels.iter().map(Vec::len).min().unwrap_or(0) {
            let mut distinct: Vec<&str> =
                labels.iter().map(|parts| parts[column]).filter(|label| !is_missing(label)).collect();
            distinct.sort_unstable();
            distinct.dedup();
            let mut spellings: IndexMap<&str, &str> = IndexMap::new();
            let mut cases: IndexMap<String, &str> = IndexMap::new();
            for &label in &distinct {
                let first = *spellings.entry(without_zeros(label).unwrap_or(label)).or_insert(label);
                let alike = *cases.entry(folded(label)).or_insert(label);
                if first != label {
                    notes.push(format!(
                        "the labels {} and {} are read as one group, {0}",
                        quoted(first),
                        quoted(label)
                    ));
                } else if alike != label {
                    notes.push(format!(
                        "the labels {} and {} differ only in case or spelling, and are kept as two groups",
                        quoted(alike),
                        quoted(label)
                    ));
                }
            }
            for label in labels.iter_mut().map(|parts| &mut parts[column]) {
                *label = spellings.get(without_zeros(label).unwrap_or(label)).unwrap_or(label);
            }
        }
        notes.truncate(10);

        let mut names = IndexMap::<String, &[&str]>::new();
        let mut codes = Vec::new();
        for parts in &labels {
            if parts.is_empty() || parts.iter().any(|part| is_missing(part)) {
                codes.push(None);
                continue;
            }
            let entry = names.entry(parts.join(JOINT));
            codes.push(Some(entry.index() as u32));
            let first = *entry.or_insert(parts);
            if first != parts {
                return Err(Fault::graph(format!(
                    "the labels {first:?} and {parts:?} would make one group; take the {JOINT} out of them"
                ))
                .into());
            }
        }
        Ok(Self { names: names.into_keys().collect(), codes, notes })
    }

    /// The groups, from each node's position among the labels that were given.
    pub fn groups(&self, nodes: impl IntoIterator<Item = Option<u32>>) -> Result<Groups, PlainError> {
        Groups::from_codes(&self.names, nodes.into_iter().map(|label| self.code(label?)))
    }

    /// What the user should know about the labels.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn code(&self, label: u32) -> Option<u32> {
        self.codes.get(label as usize).copied().unwrap_or(Some(u32::MAX))
    }

    /// The name of the group of the label at this position.
    pub fn name(&self, label: u32) -> &str {
        self.code(label).map_or(UNLABELLED, |code| &self.names[code as usize])
    }
}
