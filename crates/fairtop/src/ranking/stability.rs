//! How much a ranking moved.

use foldhash::HashMap;
use serde::Serialize;

use super::{Entry, TIE};
use crate::memory;

/// The agreement between the rankings before and after.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stability {
    /// The share of the top k that is still there.
    pub overlap: f64,
    /// Kendall's tau-b over the nodes that are in both top k.
    pub kendall_tau: f64,
    /// Spearman's correlation over all nodes, with tied nodes at their mean rank.
    pub spearman: f64,
}

impl Stability {
    pub(crate) fn between(tops: [&[Entry]; 2], scores: [&[f64]; 2]) -> Self {
        let (overlap, kendall_tau) = kendall_tau(tops[0], tops[1]);
        let spearman = spearman(scores[0], scores[1]);
        Self { overlap, kendall_tau, spearman }
    }
}

/// The overlap of two ranked lists, and tau-b on their common nodes.
pub(crate) fn kendall_tau(before: &[Entry], after: &[Entry]) -> (f64, f64) {
    let levels = |list: &[Entry]| -> Vec<usize> {
        let mut first = 0;
        let level = |at: usize| {
            first = if (list[first].0 - list[at].0).abs() > TIE * list[first].0 { at } else { first };
            first
        };
        (0..list.len()).map(level).collect()
    };
    let later: HashMap<_, _> = after.iter().map(|entry| entry.1).zip(levels(after)).collect();
    let mut pairs: Vec<(usize, usize)> =
        before.iter().zip(levels(before)).filter_map(|(entry, level)| Some((level, *later.get(&entry.1)?))).collect();
    let overlap = pairs.len() as f64 / before.len() as f64;

    // Knight's method: sort by one ranking, and count inversions of the other in a Fenwick tree.
    let choose_two = |count: usize| (count * count.saturating_sub(1) / 2) as f64;
    pairs.sort_unstable();
    let tied_before: f64 = pairs.chunk_by(|a, b| a.0 == b.0).map(|run| choose_two(run.len())).sum();
    let tied_both: f64 = pairs.chunk_by(|a, b| a == b).map(|run| choose_two(run.len())).sum();
    let mut tree = vec![0; after.len() + 1];
    let mut discordant = 0.0;
    for (seen, &(_, level)) in pairs.iter().enumerate() {
        let below =
            std::iter::successors(Some(level + 1), |&at| Some(at & at.wrapping_sub(1))).take_while(|&at| at > 0);
        discordant += (seen - below.map(|at| tree[at]).sum::<usize>()) as f64;
        let above = std::iter::successors(Some(level + 1), |&at| Some(at + (at & at.wrapping_neg())));
        for at in above.take_while(|&at| at <= after.len()) {
            tree[at] += 1;
        }
    }
    pairs.sort_unstable_by_key(|pair| pair.1);
    let tied_after: f64 = pairs.chunk_by(|a, b| a.1 == b.1).map(|run| choose_two(run.len())).sum();
    let all = choose_two(pairs.len());
    let untied = all - tied_before - tied_after + tied_both;
    (overlap, correlation(untied - 2.0 * discordant, all - tied_before, all - tied_after))
}

/// Rankings without any order agree with each other, and with no other.
fn correlation(covariance: f64, first: f64, second: f64) -> f64 {
    match (first > 0.0, second > 0.0) {
        (true, true) => (covariance / (first * second).sqrt()).clamp(-1.0, 1.0),
        (false, false) => 1.0,
        _ => 0.0,
    }
}

/// Spearman's correlation between two scores of each node, none of them negative. Ties get their mean rank.
pub fn spearman(before: &[f64], after: &[f64]) -> f64 {
    if before == after {
        return 1.0;
    }
    let (before, after) = rayon::join(|| centred_ranks(before), || centred_ranks(after));
    let sum = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum();
    correlation(sum(&before, &after), sum(&before, &before), sum(&after, &after))
}

fn centred_ranks(scores: &[f64]) -> Vec<f32> {
    // Positive floats order like their bits. The leading bits of a score and its node's index share
    // one word, which sorts twice as fast as a pair.
    let bits = || scores.iter().map(|score| score.abs().to_bits());
    let lowest = bits().min().unwrap_or(0);
    let highest = bits().max().unwrap_or(0);
    let index_bits = usize::BITS - scores.len().leading_zeros();
    let dropped = index_bits.saturating_sub((highest - lowest).leading_zeros());
    let mut words: Vec<u64> =
        memory::collected(bits().zip(0..).map(|(bits, at)| (bits - lowest) >> dropped << index_bits | at));
    words.sort_unstable();

    let score = |word: u64| f64::from_bits(((word >> index_bits) << dropped) + lowest);
    let mut ranks = memory::zeroed(scores.len());
    let mut start = 0;
    while start < words.len() {
        let limit = score(words[start]) * (1.0 + TIE);
        let end = start + 1 + words[start + 1..].iter().take_while(|&&word| score(word) <= limit).count();
        let rank = ((start + end) as f64 - words.len() as f64) as f32;
        for word in words[start..end].iter() {
            ranks[(word & ((1 << index_bits) - 1)) as usize] = rank;
        }
        start = end;
    }
    ranks
}
