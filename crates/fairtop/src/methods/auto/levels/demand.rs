//! Who must end above each list's level, and who below.

use super::design::Design;
use super::model::Model;
use crate::target::Quota;

/// In place of an infinite price, so that prices can be subtracted.
const PROHIBITIVE: f64 = 1e150;

/// How far from a level the mean of a node must be, in its own standard deviations.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cushion {
    pub(super) above: f64,
    pub(super) below: f64,
    /// Further nodes that are lifted, to stand in for those that fail.
    pub(super) stand_ins: usize,
}

/// What a fill has learnt about the nodes, or is told to assume.
pub(super) struct Mobility {
    /// Each node's price is multiplied by these. They are infinite where it cannot move that way.
    pub(super) rising: Vec<f64>,
    pub(super) falling: Vec<f64>,
}

impl Mobility {
    pub(super) fn of(model: &Model<'_>) -> Self {
        let factor = |curve: &super::leads::PriceCurve| if curve.is_empty() { f64::INFINITY } else { 1.0 };
        Self {
            rising: model.rise_prices.iter().map(factor).collect(),
            falling: model.fall_prices.iter().map(factor).collect(),
        }
    }
}

/// The interval in which each watched score must end.
pub(super) struct Demand {
    pub(super) low: Vec<f64>,
    pub(super) high: Vec<f64>,
    cushion: Cushion,
}

/// For each list, the level that lies this `fraction` of the way from where no node needs to rise to
/// where none needs to fall.
pub(super) fn levels_at(model: &Model<'_>, design: &Design<'_>, fraction: f64) -> Vec<f64> {
    let level = |quota| {
        let (lowest, highest) = span(model, design, quota);
        lowest + fraction * (highest - lowest)
    };
    model.problem.quotas.iter().map(level).collect()
}

/// For each list, the level that is nearest to where its cutoff is.
pub(super) fn present_levels(model: &Model<'_>, design: &Design<'_>) -> Vec<f64> {
    let score = |place: usize| design.order.get(place).map_or(0.0, |&node| design.mean[node]);
    let level = |quota: &Quota| {
        let (lowest, highest) = span(model, design, quota);
        ((score(quota.k() - 1) + score(quota.k())) / 2.0).clamp(lowest.min(highest), highest.max(lowest))
    };
    model.problem.quotas.iter().map(level).collect()
}

/// The scores of the last node that the best fitting list takes, and of the first that it leaves out.
fn span(model: &Model<'_>, design: &Design<'_>, quota: &Quota) -> (f64, f64) {
    let mut seating = quota.seating();
    let (seated, left_out): (Vec<usize>, Vec<usize>) =
        design.order.iter().partition(|&&node| seating.seat(model.group(node)));
    let score = |node: Option<&usize>| node.map_or(0.0, |&node| design.mean[node]);
    (score(seated.last()), score(left_out.first()))
}

/// One list, with what its level must be.
struct List<'a> {
    model: &'a Model<'a>,
    quota: &'a Quota,
    /// For each node, the least and the most that it may be counted on to score.
    sure: &'a [f64],
    possible: &'a [f64],
    mobility: &'a Mobility,
    /// The members of the shorter lists.
    is_member: &'a [bool],
    /// By group.
    must_hold: Vec<bool>,
    must_stay_out: Vec<bool>,
    /// A member must end at this times the level.
    lead: f64,
}

impl List<'_> {
    fn holds(&self, node: usize) -> bool {
        self.must_hold[self.model.group(node).index()]
    }

    fn stays_out(&self, node: usize) -> bool {
        self.must_stay_out[self.model.group(node).index()]
    }

    /// The level nearest to `wanted` that the nodes which cannot move allow.
    fn feasible_level(&self, wanted: f64) -> Option<f64> {
        let by = |key: &dyn Fn(usize) -> f64| {
            let mut nodes: Vec<(f64, usize)> = (0..self.sure.len())
                .map(|node| (if self.is_member[node] { f64::INFINITY } else { key(node) }, node))
                .collect();
            nodes.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            nodes
        };
        let is_stuck_up = |node: usize| self.stays_out(node) && self.mobility.falling[node].is_infinite();
        let mut seating = self.quota.seating();
        let stuck_up = by(&|node| if is_stuck_up(node) { self.possible[node] } else { 0.0 });
        let floor =
            stuck_up.into_iter().find(|&(_, node)| !seating.seat(self.model.group(node))).map_or(0.0, |first| first.0);

        let is_stuck_down = |node: usize| self.holds(node) && self.mobility.rising[node].is_infinite();
        let mut seating = self.quota.seating();
        let mut stuck_down = by(&|node| if is_stuck_down(node) { self.sure[node] / self.lead } else { f64::MAX });
        stuck_down.retain(|&(_, node)| seating.seat(self.model.group(node)));
        let ceiling = stuck_down.last()?.0;
        (seating.open() == 0 && floor <= ceiling && floor.is_finite()).then(|| wanted.clamp(floor, ceiling))
    }

    fn rise_price(&self, node: usize, level: f64) -> f64 {
        let gap = level * self.lead - self.sure[node];
        let is_free = !self.holds(node) || gap <= 1e-12 * level;
        if is_free {
            0.0
        } else {
            (self.model.rise_prices[node].price(gap) * self.mobility.rising[node]).min(PROHIBITIVE)
        }
    }

    fn fall_price(&self, node: usize, level: f64) -> f64 {
        let gap = self.possible[node] - level;
        let is_free = !self.stays_out(node) || gap <= 0.0;
        if is_free {
            0.0
        } else {
            (self.model.fall_prices[node].price(gap) * self.mobility.falling[node]).min(PROHIBITIVE)
        }
    }

    /// The members for which the least has to move, then the stand-ins.
    fn members(&self, order: &[usize], level: f64, stand_ins: usize) -> Option<Vec<usize>> {
        let price = |node: usize| match self.is_member[node] {
            true => f64::MIN,
            false => self.rise_price(node, level) - self.fall_price(node, level),
        };
        let chosen =
            self.quota.seating().cheapest(order.iter().map(|&node| (price(node), self.model.group(node), node)))?;
        let mut members: Vec<usize> = chosen.into_iter().map(|(_, _, node)| node).collect();
        if stand_ins > 0 {
            let may_stand_in = |node: &usize| self.holds(*node) && !self.stays_out(*node) && !members.contains(node);
            let mut others: Vec<usize> = order.iter().copied().filter(may_stand_in).collect();
            others.sort_by(|&a, &b| price(a).total_cmp(&price(b)));
            members.extend(others.into_iter().take(stand_ins).filter(|&node| price(node) < PROHIBITIVE));
        }
        Some(members)
    }
}

impl Demand {
    /// The cheapest demand near the `wanted` levels, which become the ones used. `widening` scales the
    /// margin. `None` if the nodes that cannot move allow no level.
    pub(super) fn choose(
        model: &Model<'_>,
        design: &Design<'_>,
        levels: &mut [f64],
        mobility: &Mobility,
        cushion: Cushion,
        widening: f64,
    ) -> Option<Self> {
        let nodes = model.watched.len();
        let shifted =
            |deviations: f64| (0..nodes).map(|node| design.mean[node] + deviations * design.deviation(node)).collect();
        let sure: Vec<f64> = shifted(-cushion.above);
        let possible: Vec<f64> = shifted(cushion.below);
        let mut demand = Self { low: vec![f64::NEG_INFINITY; nodes], high: vec![f64::INFINITY; nodes], cushion };
        let mut is_member = vec![false; nodes];
        let mut highest = f64::INFINITY;
        for (quota, level) in model.problem.quotas.iter().zip(levels) {
            let groups = || model.groups().ids();
            let list = List {
                model,
                quota,
                sure: &sure,
                possible: &possible,
                mobility,
                is_member: &is_member,
                must_hold: groups().map(|group| quota.must_hold(group)).collect(),
                must_stay_out: groups().map(|group| quota.must_stay_out(group)).collect(),
                lead: (1.0 + 2.0 * model.care) / (1.0 - quota.margin()).powf(widening),
            };
            *level = list.feasible_level(level.min(highest))?;
            highest = *level;
            let mut is_inside = vec![false; nodes];
            for node in list.members(&design.order, *level, cushion.stand_ins)? {
                is_inside[node] = true;
            }
            for (node, &is_inside) in is_inside.iter().enumerate() {
                if is_inside && list.holds(node) {
                    demand.low[node] = demand.low[node].max(*level * list.lead);
                } else if !is_inside && list.stays_out(node) {
                    demand.high[node] = demand.high[node].min(*level);
                }
            }
            is_member = is_inside;
        }
        Some(demand)
    }

    /// How far a node is below its interval, or with a negative sign above it.
    pub(super) fn lack(&self, design: &Design<'_>, node: usize) -> f64 {
        let deviation = design.deviation(node);
        let below = self.low[node] - design.mean[node] + self.cushion.above * deviation;
        let above = design.mean[node] + self.cushion.below * deviation - self.high[node];
        let lack = below.max(0.0) - above.max(0.0);
        if lack.abs() > 1e-12 * design.mean[node].abs() { lack } else { 0.0 }
    }

    /// The total distance of all nodes from their intervals, once an edit that happens with this
    /// `chance` has had its `effect`.
    pub(super) fn violation(&self, design: &Design<'_>, effect: &[f32], chance: f64) -> f64 {
        /// Separate sums let the loop run on vector registers.
        const LANES: usize = 4;
        let positive = |x: f64| if x > 0.0 { x } else { 0.0 };
        let bounds = self.low.iter().zip(&self.high);
        let nodes = design.mean.iter().zip(effect).zip(bounds).enumerate();
        let mut totals = [0.0; LANES];
        if design.variance.is_empty() {
            for (node, ((mean, &effect), (low, high))) in nodes {
                let score = mean + f64::from(effect);
                totals[node % LANES] += positive(low - score) + positive(score - high);
            }
        } else {
            for (node, ((mean, &effect), (low, high))) in nodes {
                let effect = f64::from(effect);
                let score = mean + chance * effect;
                let deviation = (design.variance[node] + chance * (1.0 - chance) * effect * effect).sqrt();
                totals[node % LANES] += positive(low - score + self.cushion.above * deviation)
                    + positive(score + self.cushion.below * deviation - high);
            }
        }
        totals.iter().sum()
    }
}
