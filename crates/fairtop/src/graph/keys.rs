//! From the provisional keys of names to nodes in their final order.

use rayon::prelude::*;

use super::NodeId;
use super::interner::{DIRECT, Interned, Key};
use super::names::{NameClass, Names, Strings, name_order, order_prefix};
use crate::memory;

/// Puts the `interned` names and the `small` integers in node order.
pub(super) fn arrange(interned: Interned, small: NumberSet) -> (Names, KeyMap) {
    let Interned { mut numbers, texts, text_keys } = interned;
    let mut map = KeyMap::of_numbers(small);
    let small_count = map.numbers.len();
    if numbers.is_empty() && text_keys.is_empty() {
        map.identity = map.numbers.iter().last().is_none_or(|last| last as usize + 1 == small_count);
        if map.identity {
            return (Names::Range(small_count), map);
        }
    }
    numbers.par_sort_unstable();
    let mut sorted: Vec<_> =
        memory::collected_in_parallel((0..texts.len()).into_par_iter().map(|at| (order_prefix(texts.get(at)), at)));
    sorted.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| name_order(texts.get(a.1), texts.get(b.1))));

    // Of the texts, only negative integers come before the numbers.
    let negative = sorted.partition_point(|(prefix, _)| prefix.0 == NameClass::Negative);
    for rank in &mut map.ranks {
        *rank += negative as u32;
    }
    map.interned = memory::filled(NodeId(0), numbers.len() + texts.len());
    for (place, &(_, key)) in numbers.iter().enumerate() {
        map.interned[key as usize] = NodeId::at(negative + small_count + place);
    }
    for (place, &(_, at)) in sorted.iter().enumerate() {
        let skipped = if place < negative { 0 } else { small_count + numbers.len() };
        map.interned[text_keys[at] as usize] = NodeId::at(place + skipped);
    }

    let numbers: Vec<u64> =
        memory::collected(map.numbers.iter().map(u64::from).chain(numbers.iter().map(|entry| entry.0)));
    if sorted.is_empty() {
        return (Names::Numbers(numbers), map);
    }
    let mut names = Strings::default();
    for &(_, at) in &sorted[..negative] {
        names.push(texts.get(at));
    }
    for number in numbers {
        names.push(&number.to_string());
    }
    for &(_, at) in &sorted[negative..] {
        names.push(texts.get(at));
    }
    (Names::Text(names), map)
}

/// A set of small integers, a bit each.
#[derive(Debug, Clone, Default)]
pub(super) struct NumberSet(Vec<u64>);

impl NumberSet {
    #[inline]
    pub(super) fn insert(&mut self, number: u32) {
        let word = number as usize / 64;
        if word >= self.0.len() {
            self.0.resize(word + 1, 0);
        }
        self.0[word] |= 1 << (number % 64);
    }

    pub(super) fn union(mut self, other: Self) -> Self {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        for (word, more) in self.0.iter_mut().zip(other.0) {
            *word |= more;
        }
        self
    }

    /// The smallest number that is not in the set.
    pub(super) fn first_gap(&self) -> u32 {
        let full = self.0.iter().take_while(|&&word| word == u64::MAX).count();
        full as u32 * 64 + self.0.get(full).map_or(0, |word| word.trailing_ones())
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn iter(&self) -> impl Iterator<Item = u32> {
        self.0.iter().zip(0u32..).flat_map(|(&word, at)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| at * 64 + rest.trailing_zeros())
        })
    }
}

/// Turns the [`Key`]s of a finished builder into nodes.
#[derive(Debug)]
pub struct KeyMap {
    pub(super) identity: bool,
    numbers: NumberSet,
    /// The node of the first number in each word of `numbers`.
    ranks: Vec<u32>,
    interned: Vec<NodeId>,
}

impl KeyMap {
    fn of_numbers(numbers: NumberSet) -> Self {
        let ranks = numbers.0.iter().scan(0, |rank, word| Some(std::mem::replace(rank, *rank + word.count_ones())));
        Self { identity: false, ranks: ranks.collect(), numbers, interned: Vec::new() }
    }

    /// The node of a key that was added to the builder, as a node or in an edge.
    #[inline]
    pub fn node(&self, key: Key) -> NodeId {
        match key.number() {
            Some(number) if self.identity => NodeId(number),
            Some(number) => {
                let word = number as usize / 64;
                NodeId(self.ranks[word] + (self.numbers.0[word] & ((1 << (number % 64)) - 1)).count_ones())
            }
            None => self.interned[(key.0 - DIRECT) as usize],
        }
    }
}
