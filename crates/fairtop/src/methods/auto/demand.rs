//! Who must end above each list's cutoff, and who below.
//!
//! Once the final cutoff of a list is fixed at some level, the problem is one of covering: some nodes must
//! rise to that level, and some must fall to it. The cheapest choice of them is found greedily.

use indexmap::IndexSet;

use super::leads::PriceCurve;
use super::risers::Risers;
use crate::bound::Bar;
use crate::graph::{GroupId, NodeId};
use crate::problem::Problem;
use crate::ranking::{Standing, TIE, View, span, span_of};
use crate::target::Quota;

pub(super) type OrderedNodes = IndexSet<NodeId, foldhash::fast::RandomState>;

/// On graphs up to this size, every eligible node is a contender.
const SMALL: usize = 256;
/// How far the contenders go below the lowest cutoff, overall and in each group that may need seats.
const SPARE_LEADERS: usize = 64;
const SPARE_RISERS: usize = 24;
/// What a node cannot move costs this many edits for the whole of the level, so that such demands come last.
const OUT_OF_REACH: f64 = 1e9;

/// The nodes that may end on either side of a cutoff.
pub(super) struct Contenders {
    pub(super) nodes: OrderedNodes,
    /// The scores between which the cutoffs may end up.
    pub(super) lowest: f64,
    pub(super) highest: f64,
}

impl Contenders {
    /// The leaders and each needy group's next nodes. Where links may go, also the rivals that the lowest cutoff
    /// would pass, up to `most` leaders.
    pub(super) fn of(problem: &Problem<'_>, quotas: &[Quota], view: &View<'_>, most: usize) -> Self {
        let groups = problem.groups;
        let k = problem.k();
        let spans = quotas.iter().map(|quota| span(view, quota));
        let (lowest, highest) =
            spans.fold((f64::MAX, 0.0), |(lowest, highest), (low, high)| (low.min(lowest), high.max(highest)));
        let lead = (1.0 - problem.quota().margin()).powi(-2);
        let mut contenders = Self { nodes: OrderedNodes::default(), lowest: lowest / lead, highest: highest * lead };

        let mut depth = if problem.graph().node_count() <= SMALL { SMALL } else { k + k / 4 };
        if !problem.rules.only_adds() {
            depth = depth.max(view.ranked().take(most).take_while(|entry| entry.0 > contenders.lowest).count());
        }
        contenders.nodes.extend(view.ranked().take(depth + SPARE_LEADERS).map(|(_, node)| node));
        for quota in quotas {
            let counts = Standing::counted(view, quota).counts;
            let lacking = quota.seats_to_win(&counts);
            for group in groups.ids().filter(|&group| quota.must_hold(group)) {
                let count = counts[group.index()];
                let wanted = count + 2 * lacking.min(quota.seats(group).max.saturating_sub(count)) + SPARE_RISERS;
                contenders.nodes.extend(view.ranked_in(group).take(wanted).map(|(_, node)| node));
            }
        }
        contenders
    }
}

/// The nodes that are cheapest to lift, which under limits may be far down the ranking.
pub(super) fn cheapest_risers(problem: &Problem<'_>, view: &View<'_>) -> Vec<NodeId> {
    if !problem.rules.makes_links() || problem.rules.limits().is_empty() {
        return Vec::new();
    }
    let of_list =
        |quota| Risers::of(problem, view, &Bar::of(view, quota)).all().map(|riser| riser.entry.1).collect::<Vec<_>>();
    problem.quotas.iter().flat_map(of_list).collect()
}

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
    /// Best first.
    pub(super) order: &'a [usize],
    pub(super) prices: &'a [Prices],
    /// Each node's price is multiplied by this. It is infinite where the node has turned out to be stuck.
    pub(super) reluctance: &'a [f64],
    /// A member must end at this times the level.
    pub(super) lead: f64,
    /// That of a usual edit.
    pub(super) unit_cost: f64,
}

/// The side of a level on which a node must end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    Above,
    Below,
    Either,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Demand {
    /// For each list, its level and each node's side.
    pub(super) lists: Vec<(f64, Vec<Placement>)>,
    pub(super) lead: f64,
    /// The estimated cost of all rises, and of all falls.
    rises: f64,
    falls: f64,
}

impl Demand {
    /// How far a node of this `score` must still rise, or with a negative sign fall.
    pub(super) fn lack(&self, node: usize, score: f64) -> f64 {
        let mut rise: f64 = 0.0;
        let mut fall: f64 = 0.0;
        for (level, sides) in &self.lists {
            // A tie goes the target's way.
            match sides[node] {
                Placement::Above => rise = rise.max(level * self.lead * (1.0 - TIE / 4.0) - score),
                Placement::Below => fall = fall.max(score - level * (1.0 + TIE / 4.0)),
                Placement::Either => {}
            }
        }
        rise - fall
    }

    /// The same, with members to end at least at `lead` times the level.
    pub(super) fn leading_by(self, lead: f64) -> Self {
        Self { lead: self.lead.max(lead), ..self }
    }

    /// That of the longest list.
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
        let mut demand = Demand { lead: self.lead, ..Demand::default() };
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
                    let members =
                        members.iter().map(|&node| (self.scores[node].max(ceiling * self.lead), self.groups[node]));
                    let (lowest, highest) = span_of(
                        quota,
                        members.chain(others.iter().map(|&node| (self.scores[node], self.groups[node]))),
                    );
                    (1.0 - share) * lowest / self.lead + share * highest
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
                steps.extend(
                    rise.steps(beyond)
                        .map(|(amount, cost)| ((score + amount) / self.lead * (1.0 + TIE / 8.0), cost, 0.0)),
                );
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
            let rise = if must_hold[group] { level * self.lead - self.scores[node] } else { 0.0 };
            let fall = if must_stay_out[group] { self.scores[node] - level } else { 0.0 };
            (
                self.price(node, &self.prices[node].rise, rise, level),
                self.price(node, &self.prices[node].fall, fall, level),
            )
        };
        let prices: Vec<(f64, f64)> = (0..self.scores.len()).map(prices).collect();
        let net_price = |node: usize| if is_member[node] { f64::MIN } else { prices[node].0 - prices[node].1 };
        let members =
            quota.seating().cheapest(self.order.iter().map(|&node| (net_price(node), self.groups[node], node)))?;
        let was_member = is_member.to_vec();
        is_member.fill(false);
        for (_, _, node) in members {
            is_member[node] = true;
        }
        // Where a list leaves out a few nodes of one group alone, that group's members have no rival to lead.
        let has_every_node = self.scores.len() < quota.k() + SPARE_LEADERS;
        let mut outsiders = (0..self.scores.len()).filter(|&node| !is_member[node]).map(|node| self.groups[node]);
        if let Some(group) = outsiders.next()
            && has_every_node
            && outsiders.all(|other| other == group)
        {
            must_hold[group.index()] = false;
        }
        let mut sides = vec![Placement::Either; self.scores.len()];
        for (node, side) in sides.iter_mut().enumerate() {
            let group = self.groups[node].index();
            if is_member[node] && must_hold[group] {
                *side = Placement::Above;
                demand.rises += if was_member[node] { 0.0 } else { prices[node].0 };
            } else if !is_member[node] && must_stay_out[group] {
                *side = Placement::Below;
                demand.falls += prices[node].1;
            }
        }
        demand.lists.push((level, sides));
        Some(())
    }

    fn price(&self, node: usize, curve: &PriceCurve, gap: f64, level: f64) -> f64 {
        if gap <= TIE / 4.0 * level {
            return 0.0;
        }
        let reluctance = self.reluctance[node];
        let (cost, left) = if reluctance.is_finite() { curve.price(gap) } else { (0.0, gap) };
        let share_left = left / level.max(gap);
        cost * reluctance.min(f64::MAX) + OUT_OF_REACH * self.unit_cost * share_left.sqrt()
    }
}
