//! Node names, and their order: integers numerically, then all other names bytewise.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use super::NodeId;

/// Starts the stored name of each source of a two-mode graph, so that user 2 is not item 2. No text holds it.
pub const SOURCE_MARK: char = '\0';

/// The name under which a source of a two-mode graph is stored, and found.
///
/// ```
/// use fairtop::{Direction, Graph, source_name};
///
/// let graph = Graph::from_edges([(source_name("2").as_str(), "2")], Direction::Directed)?;
/// assert_eq!((graph.node_count(), graph.edge_count()), (2, 1));
/// assert_eq!(graph.name(graph.find_source("2").unwrap()), "2");
/// # Ok::<(), fairtop::Fault>(())
/// ```
pub fn source_name(name: &str) -> String {
    format!("{SOURCE_MARK}{name}")
}

/// The names of all nodes, in node order.
#[derive(Debug, Clone)]
pub(super) enum Names {
    /// The names are `0..n`.
    Range(usize),
    Numbers(Vec<u64>),
    Text(Strings),
}

impl Names {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Range(len) => *len,
            Self::Numbers(numbers) => numbers.len(),
            Self::Text(strings) => strings.len(),
        }
    }

    pub(super) fn get(&self, node: NodeId) -> Cow<'_, str> {
        match self.stored(node) {
            Cow::Borrowed(name) => name.trim_start_matches(SOURCE_MARK).into(),
            number => number,
        }
    }

    pub(super) fn stored(&self, node: NodeId) -> Cow<'_, str> {
        match self {
            Self::Range(_) => node.index().to_string().into(),
            Self::Numbers(numbers) => numbers[node.index()].to_string().into(),
            Self::Text(strings) => strings.get(node.index()).into(),
        }
    }

    pub(super) fn find(&self, name: &str) -> Option<NodeId> {
        let Self::Text(strings) = self else {
            return self.find_number(plain_number(name)?);
        };
        let at = strings.count_before(name);
        (at < strings.len() && strings.get(at) == name).then(|| NodeId::at(at))
    }

    /// The sources of a two-mode graph, which their mark keeps together in node order.
    pub(super) fn sources(&self) -> Range<usize> {
        match self {
            Self::Text(strings) => strings.count_before(&source_name(""))..strings.count_before("\u{1}"),
            Self::Range(_) | Self::Numbers(_) => 0..0,
        }
    }

    pub(super) fn find_number(&self, number: u64) -> Option<NodeId> {
        match self {
            Self::Range(len) => (number < *len as u64).then_some(NodeId(number as u32)),
            Self::Numbers(numbers) => numbers.binary_search(&number).ok().map(NodeId::at),
            Self::Text(_) => self.find(&number.to_string()),
        }
    }
}

/// Many strings in one allocation.
#[derive(Debug, Clone, Default)]
pub(super) struct Strings {
    text: String,
    ends: Vec<usize>,
}

impl Strings {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(super) fn push(&mut self, string: &str) {
        self.text.push_str(string);
        self.ends.push(self.text.len());
    }

    /// How many of the strings, which are in node order, come before `name`.
    fn count_before(&self, name: &str) -> usize {
        let mut low = 0;
        let mut high = self.len();
        while low < high {
            let middle = (low + high) / 2;
            if name_order(self.get(middle), name) == Ordering::Less {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    pub(super) fn get(&self, index: usize) -> &str {
        &self.text[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

/// Whether `digits` is a natural number in its one plain spelling: `7`, but not `007` or `+7`.
fn is_natural(digits: &str) -> bool {
    match digits.as_bytes() {
        [b'0'] => true,
        [b'1'..=b'9', rest @ ..] => rest.iter().all(u8::is_ascii_digit),
        _ => false,
    }
}

/// The value of a natural number in its plain spelling, if it fits in 64 bits.
#[inline]
pub(super) fn plain_number(name: &str) -> Option<u64> {
    const ONES: u64 = 0x0101_0101_0101_0101;
    if !matches!(name.as_bytes(), [b'0'] | [b'1'..=b'9', ..]) {
        return None;
    }
    let (eights, rest) = name.as_bytes().as_chunks::<8>();
    let mut number = 0u64;
    for eight in eights {
        // Eight digits at once: check them, then join neighbours into pairs, fours and the whole.
        let digits = u64::from_le_bytes(*eight) ^ (0x30 * ONES);
        if (digits | digits.wrapping_add(6 * ONES)) & (0xf0 * ONES) != 0 {
            return None;
        }
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        number = number.checked_mul(100_000_000)?.checked_add(fours.wrapping_mul(10_000 << 32 | 1) >> 32)?;
    }
    for &byte in rest {
        number = number.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())?;
    }
    Some(number)
}

/// The kinds of names, in their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NameClass {
    Negative,
    Natural,
    Word,
}

/// A key that sorts like the names, as far as it tells them apart.
pub(super) fn order_prefix(name: &str) -> (NameClass, u64, u64) {
    let word = |text: &str, start: usize| {
        let mut bytes = [0; 8];
        for (slot, byte) in bytes.iter_mut().zip(text.bytes().skip(start)) {
            *slot = byte;
        }
        u64::from_be_bytes(bytes)
    };
    match name.strip_prefix('-') {
        Some(digits) if digits != "0" && is_natural(digits) => {
            (NameClass::Negative, !(digits.len() as u64), !word(digits, 0))
        }
        _ if is_natural(name) => (NameClass::Natural, name.len() as u64, word(name, 0)),
        _ => (NameClass::Word, word(name, 0), word(name, 8)),
    }
}

/// The order of nodes and of groups: integers of any length numerically, then other names bytewise.
///
/// ```
/// let mut names = ["b", "10", "007", "9", "-3"];
/// names.sort_by(|a, b| fairtop::name_order(a, b));
/// assert_eq!(names, ["-3", "9", "10", "007", "b"]);
/// ```
pub fn name_order(a: &str, b: &str) -> Ordering {
    let prefix = order_prefix(a);
    prefix.cmp(&order_prefix(b)).then_with(|| if prefix.0 == NameClass::Negative { b.cmp(a) } else { a.cmp(b) })
}
