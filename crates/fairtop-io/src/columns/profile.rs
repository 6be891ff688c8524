//! What the sampled values of a column look like, and whether two columns hold the same kind of id.

use foldhash::{HashMap, HashSet};

use super::{Evidence, Kind};
use crate::spelling::is_missing;

/// In fewer rows than this, values differ or rise by chance.
const FEWEST_ROWS: usize = 6;
/// Ratings and small counts stay below this.
const LARGEST_COUNT: f64 = 10.0;
const MOST_CATEGORIES: usize = 32;
/// Text with more words than this, on average, is prose and names no node.
const MOST_WORDS: usize = 6;
/// From this [likeness](Profile::likeness) on, two columns hold the same kind of id.
pub(super) const ALIKE: f64 = 0.5;

pub(super) struct Profile<'a> {
    values: Vec<&'a str>,
    distinct: HashSet<&'a str>,
    /// The values in order, if the column holds whole numbers.
    numbers: Vec<f64>,
}

impl<'a> Profile<'a> {
    pub(super) fn of(evidence: &'a Evidence, column: usize) -> Self {
        let values: Vec<&str> = evidence.values(column).filter(|value| !is_missing(value)).collect();
        let numbers = match evidence.kind(column) {
            Kind::Integer => values.iter().filter_map(|value| value.parse().ok()).collect(),
            _ => Vec::new(),
        };
        Self { distinct: values.iter().copied().collect(), values, numbers }
    }

    pub(super) fn is_integer(&self) -> bool {
        !self.numbers.is_empty()
    }

    /// Whether no value repeats, in enough rows for that to mean something.
    pub(super) fn is_unique(&self) -> bool {
        self.values.len() >= FEWEST_ROWS && self.distinct.len() == self.values.len()
    }

    /// Whether the rows are in the order of this column, as they often are of a key, a time or the source.
    pub(super) fn is_sorted(&self) -> bool {
        let is_natural_order = || self.values.is_sorted_by_key(|value| (value.len(), *value));
        self.values.len() >= FEWEST_ROWS
            && if self.is_integer() { self.numbers.is_sorted() } else { is_natural_order() }
    }

    /// Whether the values rise from row to row.
    pub(super) fn is_rising(&self) -> bool {
        self.is_unique() && self.is_sorted()
    }

    /// Whether the values count the rows, as `9001, 9002` or `e1, e2` do.
    pub(super) fn is_serial(&self) -> bool {
        let number = |value: &str| value.trim_start_matches(|c: char| !c.is_ascii_digit()).parse::<u64>().ok();
        let follows =
            |pair: &[&str]| number(pair[0]).is_some_and(|previous| number(pair[1]) == previous.checked_add(1));
        self.values.len() >= FEWEST_ROWS && self.values.windows(2).all(follows)
    }

    /// Whether the column holds small whole numbers, as one of ratings does.
    pub(super) fn is_count(&self) -> bool {
        self.is_integer() && self.numbers.iter().all(|number| number.abs() <= LARGEST_COUNT)
    }

    /// Whether the column has as few values as one of relations or of years. A sorted one may have more further down.
    pub(super) fn has_few_values(&self) -> bool {
        let is_few = self.distinct.len() <= MOST_CATEGORIES && 4 * self.distinct.len() <= 3 * self.values.len();
        is_few && (!self.is_sorted() || self.distinct.len() == 1)
    }

    pub(super) fn is_prose(&self) -> bool {
        self.values.iter().map(|value| value.split(' ').count()).sum::<usize>() > MOST_WORDS * self.values.len()
    }

    /// The share of its values that are among the `names`.
    pub(super) fn share_among(&self, names: &HashSet<String>) -> f64 {
        self.distinct.iter().filter(|value| names.contains(**value)).count() as f64 / self.distinct.len().max(1) as f64
    }

    /// The share of the values of the less varied column that the other one has too.
    pub(super) fn overlap(&self, other: &Self) -> f64 {
        let shared = self.distinct.intersection(&other.distinct).count();
        shared as f64 / self.distinct.len().min(other.distinct.len()).max(1) as f64
    }

    fn range(&self) -> (f64, f64) {
        self.numbers.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)))
    }

    /// From 0 to 1, how much two columns look like draws from one set of ids. In a large graph, two samples share no
    /// value, so numbers go by their ranges, and text by its spelling.
    pub(super) fn likeness(&self, other: &Self) -> f64 {
        if self.is_integer() && other.is_integer() {
            let ((low, high), (other_low, other_high)) = (self.range(), other.range());
            let shared = high.min(other_high) - low.max(other_low) + 1.0;
            return shared.max(0.0) / (high.max(other_high) - low.min(other_low) + 1.0);
        }
        let overlap = self.overlap(other);
        if overlap > 0.0 && !self.is_integer() && !other.is_integer() {
            return (ALIKE + 0.1 + overlap).min(1.0);
        }
        let could_share = !self.has_few_values() && !other.has_few_values();
        if could_share && self.spelling().is_some_and(|own| other.spelling() == Some(own)) { ALIKE } else { 0.0 }
    }

    /// Whether this column could hold ids of the same set as `other`, though the sample shows only its lowest ones.
    pub(super) fn is_start_of(&self, other: &Self) -> bool {
        let ((low, high), (other_low, other_high)) = (self.range(), other.range());
        let slack = (other_high - other_low) / 2.0;
        self.is_sorted()
            && other.is_integer()
            && self.is_integer()
            && low >= other_low - slack
            && high <= other_high + slack
    }

    /// The spelling that most values have: their common prefix of letters, and the classes of character that occur.
    fn spelling(&self) -> Option<(&str, Vec<char>)> {
        let first = *self.values.first()?;
        let common = |prefix: &'a str, value: &&str| {
            let shared = prefix.chars().zip(value.chars()).take_while(|(own, other)| own == other && !own.is_numeric());
            &prefix[..shared.map(|(own, _)| own.len_utf8()).sum()]
        };
        let mut counts: HashMap<Vec<char>, usize> = HashMap::default();
        for value in &self.values {
            let class = |c: char| {
                if c.is_alphabetic() {
                    'a'
                } else if c.is_numeric() {
                    '0'
                } else {
                    c
                }
            };
            let mut classes: Vec<char> = value.chars().map(class).collect();
            classes.sort_unstable();
            classes.dedup();
            *counts.entry(classes).or_default() += 1;
        }
        let (classes, _) = counts.into_iter().find(|&(_, count)| 2 * count > self.values.len())?;
        Some((self.values.iter().fold(first, common), classes))
    }
}

impl Evidence {
    /// Whether the `ends` are nodes, and the `others` something that each of them has, such as a name or a town. It takes
    /// rows that repeat a node to show that, unless the two pairs of columns only spell the same nodes differently.
    pub(super) fn determines(&self, ends: [usize; 2], others: [usize; 2]) -> bool {
        let pairs = || (0..2).flat_map(|end| self.values(ends[end]).zip(self.values(others[end])));
        let [nodes, values, both] = [
            pairs().map(|(node, _)| (node, "")).collect::<HashSet<_>>().len(),
            pairs().map(|(_, value)| ("", value)).collect::<HashSet<_>>().len(),
            pairs().collect::<HashSet<_>>().len(),
        ];
        both == nodes && (values == nodes || pairs().count() >= nodes + FEWEST_ROWS / 2)
    }
}
