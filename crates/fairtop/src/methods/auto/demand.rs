//! Who must end above each list's cutoff, and who below.
//!
//! Once the final cutoff of a list is fixed at some level, the problem is one of covering: some nodes must
//! rise to that level, and some must fall to it. The cheapest choice of them is found greedily.

use super::candidate_edits::PriceCurve;
use crate::graph::GroupId;
use crate::ranking::{TIE, span_of};
use crate::target::Quota;

/// A node counts as on its side of a level if it misses it by at most this share. Two nodes that both do so still tie,
/// and a tie goes the target's way.
pub(super) const TIE_ALLOWANCE: f64 = TIE / 4.0;
/// How many steps there are between the lowest level that makes sense and the highest. With 4, deezer had 4% more edits
/// under PageRank.
pub(super) const LEVEL_STEPS: usize = 12;
/// What a node cannot move costs this many edits for the whole of the level, so that such demands come last.
const OUT_OF_REACH: f64 = 1e9;

/// What it costs to move one contender up, and down.
#[derive(Debug, Clone, Default)]
pub(super) struct Prices {
    pub(super) rise: PriceCurve,
    pub(super) fall: PriceCurve,
}

/// Where the levels are put.
#[derive(Clone, Copy)]
pub(super) enum Levels<'a> {
    /// This share of the way from where no node needs to rise to where none needs to fall.
    Between(f64),
    /// At this score, for one list.
    At(f64),
    /// Where they are in another demand.
    Of(&'a Demand),
}

/// The contenders as they stand. Nodes go by their places in these lists.
pub(super) struct Contest<'a> {
    pub(super) quotas: &'a [Quota],
    pub(super) groups: &'a [GroupId],
    pub(super) scores: &'a [f64],
    /// The eligible nodes, best first.
    pub(super) order: &'a [usize],
    pub(super) prices: &'a [Prices],
    /// Each node's price is multiplied by this. It is infinite where the node has turned out to be stuck.
    pub(super) reluctance: &'a [f64],
    /// A member must end at this times the level.
    pub(super) margin_factor: f64,
    /// The cost of the cheapest edit.
    pub(super) unit_cost: f64,
    /// Whether the graph has no further eligible node.
    pub(super) has_every_node: bool,
}

/// The side of a level on which a node must end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    Above,
    Below,
    Either,
}

/// For each list, a level and the side of it on which each node must end.
#[derive(Debug, Clone, Default)]
pub(super) struct Demand {
    pub(super) lists: Vec<(f64, Vec<Placement>)>,
    /// A member must end at this times its level.
    pub(super) margin_factor: f64,
    /// The estimated cost of all rises, and of all falls.
    rises: f64,
    falls: f64,
}

impl Demand {
    /// The scores that a member must reach and that a rival must stay under, for a list at this `level`.
    #[inline]
    pub(super) fn thresholds(&self, level: f64) -> [f64; 2] {
        [level * self.margin_factor * (1.0 - TIE_ALLOWANCE), level * (1.0 + TIE_ALLOWANCE)]
    }

    /// For each list in which it has a side: how far a node of this `score` is on the wrong one, and 1 if it must end
    /// above the level or -1 if below.
    #[inline]
    pub(super) fn gaps(&self, node: usize, score: f64) -> impl Iterator<Item = (f64, f32)> {
        self.lists.iter().filter_map(move |(level, sides)| match sides[node] {
            Placement::Above => Some((self.thresholds(*level)[0] - score, 1.0)),
            Placement::Below => Some((score - self.thresholds(*level)[1], -1.0)),
            Placement::Either => None,
        })
    }

    /// Becomes `other`, without allocating.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.lists.resize_with(other.lists.len(), Default::default);
        for (own, (level, sides)) in self.lists.iter_mut().zip(&other.lists) {
            own.0 = *level;
            own.1.clone_from(sides);
        }
        self.margin_factor = other.margin_factor;
    }

    /// The level of the longest list.
    pub(super) fn lowest_level(&self) -> f64 {
        self.lists.last().map_or(0.0, |(level, _)| *level)
    }

    /// The estimated cost of meeting it. Where links are moved, one edit serves a rise and a fall.
    pub(super) fn price(&self, moves_links: bool) -> f64 {
        if moves_links { self.rises.max(self.falls) } else { self.rises + self.falls }
    }
}

impl Contest<'_> {
    /// The demand at these `levels` for which the least has to move. `None` if the contenders cannot fill a list.
    pub(super) fn demand(&self, levels: Levels<'_>) -> Option<Demand> {
        let mut demand = Demand { margin_factor: self.margin_factor, ..Demand::default() };
        // The members of a shorter list are in all longer ones.
        let mut is_member = vec![false; self.scores.len()];
        let mut ceiling = f64::INFINITY;
        for (list, quota) in self.quotas.iter().enumerate() {
            let level = match levels {
                Levels::At(level) => level,
                Levels::Of(other) => other.lists[list].0,
                Levels::Between(share) => {
                    let (members, others): (Vec<usize>, Vec<usize>) =
                        self.order.iter().partition(|&&node| is_member[node]);
                    let members = members
                        .iter()
                        .map(|&node| (self.scores[node].max(ceiling * self.margin_factor), self.groups[node]));
                    let (lowest, highest) = span_of(
                        quota,
                        members.chain(others.iter().map(|&node| (self.scores[node], self.groups[node]))),
                    );
                    (1.0 - share) * lowest / self.margin_factor + share * highest
                }
            };
            ceiling = ceiling.min(level);
            self.add_list(&mut demand, quota, ceiling, &mut is_member)?;
        }
        Some(demand)
    }

    /// The cheapest demand among those at all `levels`.
    pub(super) fn cheapest_demand<'l>(
        &self,
        levels: impl IntoIterator<Item = Levels<'l>>,
        moves_links: bool,
    ) -> Option<Demand> {
        let demands = levels.into_iter().filter_map(|levels| self.demand(levels));
        demands.min_by(|a, b| a.price(moves_links).total_cmp(&b.price(moves_links)))
    }

    /// For one list whose members are the best that fit: the level at which their whole edits cost least.
    ///
    /// As the level goes up, rises get dearer and falls cheaper, each in steps. So only the steps of the falls are tried.
    pub(super) fn best_level(&self, moves_links: bool) -> f64 {
        let quota = &self.quotas[0];
        let mut seating = quota.seating();
        let beyond = OUT_OF_REACH * self.unit_cost;
        let mut demand = Demand::default();
        // Each with its level, and what it adds to the rises and to the falls. A tie goes the target's way.
        let mut steps = vec![(0.0, 0.0, 0.0)];
        for &node in self.order {
            let score = self.scores[node];
            let Prices { rise, fall } = &self.prices[node];
            let is_member = seating.seat(self.groups[node]);
            if is_member && quota.must_hold(self.groups[node]) {
                steps.extend(rise.steps(beyond).map(|(amount, cost)| {
                    ((score + amount) / self.margin_factor * (1.0 + TIE_ALLOWANCE / 2.0), cost, 0.0)
                }));
            } else if !is_member && quota.must_stay_out(self.groups[node]) {
                for (amount, cost) in fall.steps(beyond) {
                    demand.falls += cost;
                    steps.push(((score - amount).max(0.0), 0.0, -cost));
                }
            }
        }
        steps.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.2.total_cmp(&b.2)));
        let mut best = (f64::INFINITY, 0.0);
        for (level, rise, fall) in steps {
            demand.rises += rise;
            demand.falls += fall;
            if demand.price(moves_links) <= best.0 {
                best = (demand.price(moves_links), level);
            }
        }
        best.1
    }

    fn add_list(&self, demand: &mut Demand, quota: &Quota, level: f64, is_member: &mut [bool]) -> Option<()> {
        let by_group = |matters: fn(&Quota, GroupId) -> bool| -> Vec<bool> {
            quota.groups().map(|group| matters(quota, group)).collect()
        };
        let mut must_hold = by_group(Quota::must_hold);
        let must_stay_out = by_group(Quota::must_stay_out);
        let prices = |node: usize| {
            let group = self.groups[node].index();
            let rise = if must_hold[group] { level * self.margin_factor - self.scores[node] } else { 0.0 };
            let fall = if must_stay_out[group] { self.scores[node] - level } else { 0.0 };
            (
                self.price(node, &self.prices[node].rise, rise, level),
                self.price(node, &self.prices[node].fall, fall, level),
            )
        };
        let prices: Vec<(f64, f64)> = self.order.iter().map(|&node| prices(node)).collect();
        let net_price = |(&node, (rise, fall)): (&usize, &(f64, f64))| {
            (if is_member[node] { f64::MIN } else { rise - fall }, self.groups[node], node)
        };
        let members = quota.seating().cheapest(self.order.iter().zip(&prices).map(net_price))?;
        let was_member = is_member.to_vec();
        is_member.fill(false);
        for (_, _, node) in members {
            is_member[node] = true;
        }
        // Where a list leaves out the nodes of one group alone, that group's members have no rival to lead.
        let mut outsiders = self.order.iter().filter(|&&node| !is_member[node]).map(|&node| self.groups[node]);
        if let Some(group) = outsiders.next()
            && self.has_every_node
            && outsiders.all(|other| other == group)
        {
            must_hold[group.index()] = false;
        }
        let mut sides = vec![Placement::Either; self.scores.len()];
        for (&node, (rise, fall)) in self.order.iter().zip(prices) {
            let group = self.groups[node].index();
            if is_member[node] && must_hold[group] {
                sides[node] = Placement::Above;
                demand.rises += if was_member[node] { 0.0 } else { rise };
            } else if !is_member[node] && must_stay_out[group] {
                sides[node] = Placement::Below;
                demand.falls += fall;
            }
        }
        demand.lists.push((level, sides));
        Some(())
    }

    fn price(&self, node: usize, curve: &PriceCurve, gap: f64, level: f64) -> f64 {
        if gap <= TIE_ALLOWANCE * level {
            return 0.0;
        }
        let reluctance = self.reluctance[node];
        let (cost, left) = if reluctance.is_finite() { curve.price(gap) } else { (0.0, gap) };
        let share_left = left / level.max(gap);
        cost * reluctance.min(f64::MAX) + OUT_OF_REACH * self.unit_cost * share_left.sqrt()
    }
}
