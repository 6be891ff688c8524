//! The seats that a group would hold if the labels were dealt at random.
//!
//! They are hypergeometric. Where labels are dealt within strata, each stratum keeps the seats that it has, and the
//! group's seats are a sum of independent hypergeometric counts, whose distribution is their convolution.

use std::ops::RangeInclusive;

use serde::Serialize;

use crate::graph::{GroupId, Groups, NodeId, UNLABELLED};

/// The chance that lies beyond each end of the range of chance.
const TAIL: f64 = 0.025;
/// The chance of calling any gap a finding where all are chance.
const SIGNIFICANCE: f64 = 0.05;
/// Absorbs the rounding of a sum of chances that is exactly [`TAIL`].
const ROUNDING: f64 = 1e-12;

/// What chance gives one group, against the seats that it has.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Expectation {
    /// The mean number of seats.
    pub expected: f64,
    /// The 2.5% quantile.
    pub low: usize,
    /// The 97.5% quantile.
    pub high: usize,
    /// Twice the smaller tail, at most 1. Below about 1e-300 it is 0.
    pub p_value: f64,
    /// Whether the gap survives Holm's correction over the labelled groups, at 5%.
    pub finding: bool,
}

/// Whether a group's seats are more or fewer than chance would give.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chance {
    /// With the labels dealt among all eligible nodes.
    #[serde(flatten)]
    pub plain: Expectation,
    /// The group's seats for each of its nodes, over the highest such rate of a labelled group, if one has a seat.
    pub impact_ratio: Option<f64>,
    /// With the labels dealt within each [stratum](Groups::with_strata).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controlled: Option<Expectation>,
}

impl Chance {
    /// The seats in a top `k` that chance gives in 95% of cases, to a group of `size` among `population` nodes.
    ///
    /// ```
    /// assert_eq!(fairtop::Chance::range(160, 80, 20), 6..=14);
    /// ```
    pub fn range(population: usize, size: usize, k: usize) -> RangeInclusive<usize> {
        let seats = Distribution::hypergeometric(Urn { population, size: size.min(population), k: k.min(population) });
        seats.quantile(TAIL)..=seats.quantile(1.0 - TAIL)
    }

    /// For each group, where these nodes hold the seats.
    pub(crate) fn of_groups(groups: &Groups, members: &[NodeId]) -> Vec<Self> {
        let mut seats = vec![0; groups.count()];
        for &member in members {
            seats[groups.of(member).index()] += 1;
        }
        let is_labelled = |group: &GroupId| groups.name(*group) != UNLABELLED;
        let tested = |urns: Vec<Vec<Urn>>| {
            let mut all: Vec<Expectation> =
                urns.iter().zip(&seats).map(|(urns, &seats)| expectation(urns, seats)).collect();
            let labelled = groups.ids().filter(is_labelled).count();
            mark_findings(&mut all[..labelled], groups.count());
            all
        };
        let whole = |group| vec![Urn { population: groups.population(), size: groups.size(group), k: members.len() }];
        let plain = tested(groups.ids().map(whole).collect());
        let controlled = urns_by_stratum(groups, members).map(tested);
        let rate = |group: GroupId| seats[group.index()] as f64 / groups.size(group) as f64;
        let highest = groups.ids().filter(is_labelled).map(rate).fold(0.0, f64::max);
        let of_group = |group: GroupId| Self {
            plain: plain[group.index()],
            impact_ratio: (highest > 0.0).then(|| rate(group) / highest),
            controlled: controlled.as_ref().map(|all| all[group.index()]),
        };
        groups.ids().map(of_group).collect()
    }
}

/// Each group's mean seats within the strata, where these nodes hold the seats, if the groups have strata.
pub(crate) fn controlled_means(groups: &Groups, members: &[NodeId]) -> Option<Vec<f64>> {
    Some(urns_by_stratum(groups, members)?.iter().map(|urns| urns.iter().map(Urn::mean).sum()).collect())
}

/// Holm's step-down test. Where there are only two groups, one's gap is the other's, and they are one test.
fn mark_findings(labelled: &mut [Expectation], all_groups: usize) {
    let mut order: Vec<&mut Expectation> = labelled.iter_mut().collect();
    order.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
    for (tests_left, found) in (1..=order.len()).rev().zip(order) {
        let tests_left = if all_groups == 2 { 1 } else { tests_left };
        found.finding = found.p_value * tests_left as f64 <= SIGNIFICANCE;
        if !found.finding {
            break;
        }
    }
}

/// `k` seats are drawn from `population` nodes, of which `size` are in the group.
#[derive(Debug, Clone, Copy)]
struct Urn {
    population: usize,
    size: usize,
    k: usize,
}

impl Urn {
    fn mean(&self) -> f64 {
        self.k as f64 * self.size as f64 / self.population as f64
    }
}

/// For each group, an urn for each stratum that has both a seat and a node of the group.
fn urns_by_stratum(groups: &Groups, members: &[NodeId]) -> Option<Vec<Vec<Urn>>> {
    let strata = groups.strata()?;
    let count = strata.iter().max().map_or(0, |&last| last as usize + 1);
    let (mut seats, mut populations) = (vec![0; count], vec![0; count]);
    for member in members {
        seats[strata[member.index()] as usize] += 1;
    }
    let mut sizes = std::collections::BTreeMap::new();
    for (node, &stratum) in strata.iter().enumerate().map(|(at, stratum)| (NodeId::at(at), stratum)) {
        if groups.is_eligible(node) && seats[stratum as usize] > 0 {
            populations[stratum as usize] += 1;
            *sizes.entry((groups.of(node), stratum as usize)).or_insert(0) += 1;
        }
    }
    let mut urns = vec![Vec::new(); groups.count()];
    for ((group, stratum), size) in sizes {
        urns[group.index()].push(Urn { population: populations[stratum], size, k: seats[stratum] });
    }
    Some(urns)
}

fn expectation(urns: &[Urn], seats: usize) -> Expectation {
    let certain = Distribution { first: 0, chances: vec![1.0] };
    let sum = urns.iter().fold(certain, |sum, &urn| sum.convolved(&Distribution::hypergeometric(urn)));
    Expectation {
        expected: urns.iter().map(Urn::mean).sum::<f64>() + 0.0,
        low: sum.quantile(TAIL),
        high: sum.quantile(1.0 - TAIL),
        p_value: sum.p_value(seats),
        finding: false,
    }
}

/// The chances of the counts from `first` on. Those at either end that a float cannot hold are left out.
struct Distribution {
    first: usize,
    chances: Vec<f64>,
}

impl Distribution {
    /// It walks outward from the mode by the ratio of neighbouring chances. Unlike differences of log-factorials,
    /// that loses no digits where the population is in the billions.
    fn hypergeometric(Urn { population, size, k }: Urn) -> Self {
        let (least, most) = ((k + size).saturating_sub(population), k.min(size));
        let mode = ((k + 1) as u128 * (size + 1) as u128 / (population + 2) as u128) as usize;
        let ratio =
            |x: usize| (size - x) as f64 * (k - x) as f64 / ((x + 1) as f64 * (population + x + 1 - size - k) as f64);
        let outward = |factors: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            let products = factors.scan(1.0, |product: &mut f64, factor| {
                *product *= factor;
                Some(*product)
            });
            products.take_while(|&product| product >= f64::MIN_POSITIVE).collect()
        };
        let below = outward(&mut (least..mode).rev().map(|x| 1.0 / ratio(x)));
        let above = outward(&mut (mode..most).map(ratio));
        let weights = || below.iter().rev().chain([&1.0]).chain(&above);
        let total: f64 = weights().sum();
        Self { first: mode - below.len(), chances: weights().map(|weight| weight / total).collect() }
    }

    fn convolved(&self, other: &Self) -> Self {
        let mut chances = vec![0.0; self.chances.len() + other.chances.len() - 1];
        for (shift, own) in self.chances.iter().enumerate() {
            chances[shift..].iter_mut().zip(&other.chances).for_each(|(sum, chance)| *sum += own * chance);
        }
        let is_held = |chance: &f64| *chance >= f64::MIN_POSITIVE;
        let start = chances.iter().position(is_held).unwrap_or(0);
        chances.truncate(chances.iter().rposition(is_held).map_or(0, |last| last + 1));
        Self { first: self.first + other.first + start, chances: chances.split_off(start) }
    }

    /// The least count at or below which this `share` of the chance lies.
    fn quantile(&self, share: f64) -> usize {
        let mut below = 0.0;
        let reaches = |chance: &f64| {
            below += chance;
            below >= share - ROUNDING
        };
        self.first + self.chances.iter().position(reaches).unwrap_or(self.chances.len() - 1)
    }

    fn p_value(&self, count: usize) -> f64 {
        let Some(at) = count.checked_sub(self.first).filter(|&at| at < self.chances.len()) else { return 0.0 };
        let tails = [self.chances[..=at].iter().sum::<f64>(), self.chances[at..].iter().rev().sum()];
        (2.0 * tails[0].min(tails[1])).min(1.0)
    }
}
