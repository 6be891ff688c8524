//! The count: how many arcs it takes for enough nodes to pass one rival, under a ceiling.
//!
//! Each riser's need is given a weight, which makes the total a sum with one term for each node. Any weights give a
//! bound, so they are searched.

use rayon::prelude::*;

use super::Dual;
use super::ceiling::{Ceiling, totals};
use crate::bound::bar::SAFETY;
use crate::graph::{Edit, NodeId};
use crate::monitor::Halt;

/// The weighted risers are this many times as many as must rise. If the flag is set, a weight goes by the riser's
/// marginal source and not by the best of all.
const PROFILES: [(f64, bool); 6] = [(1.5, false), (3.0, false), (10.0, false), (1.5, true), (3.0, true), (10.0, true)];
/// That source is the one that closes this share of the riser's gap.
const MARGINAL: f64 = 0.7;
/// The search for the scale and the threshold begins with steps of the first factor, and ends below the second.
const STEPS: [f64; 2] = [1.6, 1.01];
const MOST_TRIES: usize = 80;

/// A ceiling, with what new arcs can bring each node under it.
pub(super) struct Heads {
    pub(super) ceiling: Ceiling,
    /// `phi` for any node.
    brought: Vec<f64>,
    /// For each tracked node, the ceilings of its admissible sources, best first, and its own `phi`.
    tracked: Vec<(Vec<f64>, Vec<f64>)>,
    /// The highest ceiling of an unlisted node.
    unlisted_ceiling: f64,
}

impl Heads {
    pub(super) fn new(dual: &Dual<'_>, ceiling: Ceiling) -> Result<Self, Halt> {
        let (arcs, draft) = (ceiling.arcs, dual.problem.draft());
        dual.monitor.spend(30 * dual.tracked.len() * ceiling.sources.len())?;
        let of_head = |&head: &NodeId| {
            let room = if draft.may_receive(head) { draft.room_in(head).min(arcs) } else { 0 };
            let is_admissible = |&&source: &&NodeId| draft.allows(Edit::new(source, head));
            let mut scores: Vec<f64> = match dual.problem.rules.candidate_count().and_then(|_| draft.pool(head, false))
            {
                Some(pool) => {
                    let mut sources = pool.concat();
                    sources.sort_unstable();
                    sources.dedup();
                    sources.iter().filter(is_admissible).map(|source| ceiling.scores[source.index()]).collect()
                }
                None => {
                    let listed = ceiling.sources.iter().filter(|entry| is_admissible(&&entry.1)).map(|entry| entry.0);
                    let unlisted = ceiling.sources.last().map(|entry| entry.0).into_iter().cycle();
                    listed.chain(unlisted.take(dual.givers.len() - ceiling.sources.len())).take(room).collect()
                }
            };
            scores.sort_unstable_by(|a, b| b.total_cmp(a));
            scores.truncate(room);
            let brought = ceiling.brought(dual, scores.iter().copied(), scores.len());
            (scores, brought)
        };
        let tracked = dual.tracked.par_iter().map(of_head).collect();
        let most = arcs.min(draft.largest_room_in()).min(dual.givers.len());
        let brought = ceiling.brought(dual, ceiling.sources.iter().map(|entry| entry.0), most);
        let unlisted = dual.problem.graph().nodes().filter(|node| !dual.listed.contains(node));
        let unlisted_ceiling = unlisted.map(|node| ceiling.scores[node.index()]).fold(0.0, f64::max);
        Ok(Self { ceiling, brought, tracked, unlisted_ceiling })
    }

    /// `phi` for the node at this place among the listed ones, which begin with the tracked.
    pub(super) fn brought(&self, place: usize) -> &[f64] {
        self.tracked.get(place).map_or(&self.brought, |(_, brought)| brought)
    }
}

/// The designs of at most some size that leave one rival without a seat.
pub(super) struct Case<'c> {
    dual: &'c Dual<'c>,
    heads: &'c Heads,
    /// For each listed node, at most what it passes on to the rival; or nothing, to cover every rival above too.
    shared: Option<&'c [f64]>,
    /// How many nodes must pass the rival.
    need: usize,
    /// For each listed node that could: its gap, and the fewest arcs of its own with which it does.
    risers: Vec<Option<(f64, usize)>>,
    /// The fewest such arcs of the unlisted nodes, as many as are needed.
    unlisted_risers: Vec<usize>,
}

/// Weights on the risers' needs, at a scale of 1.
pub(super) struct Weights {
    /// For each listed node: its weight, `D(v, v)`, `H_r` and `H_(r-1)`.
    listed: Vec<[f64; 4]>,
    /// `H_r` for any unlisted node.
    unlisted: f64,
    /// `rho`.
    relay: f64,
}

impl<'c> Case<'c> {
    pub(super) fn new(dual: &'c Dual<'c>, heads: &'c Heads, rival: NodeId, shared: Option<&'c [f64]>) -> Self {
        let level = dual.least_score(rival) * (1.0 - SAFETY);
        let riser = |node: NodeId, place: usize| {
            let (gap, brought) = (level - dual.most_score(node), heads.brought(place));
            let own = brought.partition_point(|brought| heads.ceiling.scores[node.index()] + brought < level);
            (dual.is_promoted(node) && gap > 0.0 && own < brought.len()).then_some((gap, own))
        };
        let ahead = dual.promoted.iter().filter(|&&node| dual.most_score(node) >= level).count();
        let need = dual.want.saturating_sub(ahead);
        let unlisted = dual.promoted.iter().filter(|node| !dual.listed.contains(*node));
        let mut unlisted_risers: Vec<usize> = unlisted.filter_map(|&node| Some(riser(node, usize::MAX)?.1)).collect();
        unlisted_risers.sort_unstable();
        unlisted_risers.truncate(need);
        let risers = dual.listed.iter().enumerate().map(|(place, &node)| riser(node, place)).collect();
        Self { dual, heads, shared, need, risers, unlisted_risers }
    }

    /// Whether any node has to pass the rival.
    pub(super) fn has_risers(&self) -> bool {
        self.need > 0
    }

    /// Whether the case is proved to have no design.
    pub(super) fn is_refuted(&self) -> Result<bool, Halt> {
        self.dual.monitor.spend(40 * self.dual.promoted.len())?;
        if !self.has_risers() {
            return Ok(false);
        }
        // Two profiles at a time, so that the work does not depend on the threads.
        for profiles in PROFILES.chunks(2) {
            let found = profiles
                .par_iter()
                .map(|&profile| self.search(&self.weights(profile)))
                .collect::<Result<Vec<_>, _>>()?;
            if found.contains(&true) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a pattern search finds a scale and a threshold that refute the case.
    fn search(&self, weights: &Weights) -> Result<bool, Halt> {
        let ceiling = &self.heads.ceiling;
        let weighted = weights.listed.iter().filter(|node| node[0] > 0.0).count();
        self.dual.monitor.spend(5 * weighted * weights.listed.len())?;
        let mut best = [1.0, ceiling.sources.first().map_or(0.0, |entry| entry.0)];
        let mut most = self.arcs(weights, best);
        let (mut step, mut tries) = (STEPS[0], 0);
        while most <= ceiling.arcs as f64 + 0.5 && step > STEPS[1] && tries < MOST_TRIES {
            let neighbours = [[1.0 / step, 1.0], [step, 1.0], [1.0, 1.0 / step], [1.0, step]];
            let better = neighbours.into_iter().find_map(|[scale, threshold]| {
                tries += 1;
                let point = [best[0] * scale, best[1] * threshold];
                Some((point, self.arcs(weights, point))).filter(|found| found.1 > most)
            });
            match better {
                Some(better) => (best, most) = better,
                None => step = step.sqrt(),
            }
            self.dual.monitor.check()?;
        }
        self.dual.monitor.spend(tries * (20 * weights.listed.len() + 4 * weighted * ceiling.arcs))?;
        Ok(crate::bound::whole_edits(most, 1) > ceiling.arcs)
    }

    pub(super) fn weights(&self, (breadth, is_marginal): (f64, bool)) -> Weights {
        let Self { dual, heads, need, .. } = *self;
        let ceiling = |place: usize| heads.ceiling.scores[dual.listed[place].index()];
        let mut weighted: Vec<(usize, f64)> =
            (0..dual.columns).filter_map(|place| Some((place, self.risers[place]?.0))).collect();
        let mut gaps: Vec<f64> = weighted.iter().map(|riser| riser.1).collect();
        gaps.sort_by(f64::total_cmp);
        let last_gap = gaps.iter().take(need).next_back().copied().unwrap_or(0.0);
        weighted.sort_by(|a, b| ceiling(b.0).total_cmp(&ceiling(a.0)));
        weighted.truncate((breadth * need as f64).ceil() as usize);
        for (place, weight) in &mut weighted {
            let (gap, sources) = (*weight, &heads.tracked[*place].0);
            let marginal = totals(sources.iter().copied(), sources.len())
                .partition_point(|total| dual.step * total < MARGINAL * gap);
            let own = sources.iter().take(marginal).next_back().filter(|_| is_marginal);
            let source =
                own.or(heads.ceiling.sources.first().map(|entry| &entry.0)).map_or(f64::INFINITY, |score| *score);
            *weight = (last_gap / gap).min(1.0) / (dual.step * source);
        }

        let of_node = |terms: &mut Vec<f64>, place: usize| {
            let shared = self.shared.and_then(|shared| shared.get(place)).unwrap_or(&0.0);
            let lead = |column: usize| (f64::from(dual.kernel[place * dual.columns + column]) - shared).max(0.0);
            terms.clear();
            terms.extend(
                weighted.iter().filter(|riser| riser.0 != place).map(|&(column, weight)| weight * lead(column)),
            );
            let last = if terms.len() >= need {
                *terms.select_nth_unstable_by(need - 1, |a, b| b.total_cmp(a)).1
            } else {
                0.0
            };
            let others: f64 = terms.iter().take(need - 1).sum();
            let own = weighted.iter().find(|riser| riser.0 == place);
            [own.map_or(0.0, |riser| riser.1), own.map_or(0.0, |_| lead(place)), others + last, others]
        };
        let mut terms = Vec::new();
        let listed: Vec<[f64; 4]> = (0..dual.listed.len()).map(|place| of_node(&mut terms, place)).collect();
        let mut relayed: Vec<f64> = weighted
            .iter()
            .map(|&(place, _)| listed[place])
            .map(|[weight, own, _, others]| weight * own + others)
            .collect();
        relayed.sort_by(|a, b| b.total_cmp(a));
        let heaviest = weighted.iter().map(|riser| riser.1).fold(0.0, f64::max);
        let unlisted = of_node(&mut terms, dual.listed.len())[2].min(heaviest * dual.unlisted_row_sum);
        Weights { listed, unlisted, relay: dual.step * relayed.iter().take(need).sum::<f64>() }
    }

    /// The fewest arcs of a design in this case, for the weights at this `scale` and for this `threshold`.
    pub(super) fn arcs(&self, weights: &Weights, [scale, threshold]: [f64; 2]) -> f64 {
        let Self { dual, heads, .. } = *self;
        let relay = scale * weights.relay;
        // The least term of a node that is not a weighted riser, if it has at least `own` arcs.
        let plain = |brought: &[f64], own: usize, price: f64, headroom: f64| {
            least_net(brought, own, price).min(least_net(brought, own, price + relay) + relay * headroom)
        };
        let headroom = |ceiling: f64| (threshold - ceiling).max(0.0);
        let unlisted = dual.problem.graph().node_count() - dual.listed.len();
        let of_unlisted = |own| plain(&heads.brought, own, scale * weights.unlisted, headroom(heads.unlisted_ceiling));
        let mut total = unlisted as f64 * of_unlisted(0);
        let mut extras: Vec<f64> = self.unlisted_risers.iter().map(|&own| of_unlisted(own).max(0.0)).collect();
        for (place, (&[weight, lead, price, others], riser)) in weights.listed.iter().zip(&self.risers).enumerate() {
            let (brought, headroom) =
                (heads.brought(place), headroom(heads.ceiling.scores[dual.listed[place].index()]));
            let outside = plain(brought, 0, scale * price, headroom);
            total += outside;
            let Some((gap, own)) = *riser else { continue };
            if weight == 0.0 {
                extras.push(plain(brought, own, scale * price, headroom) - outside);
                continue;
            }
            let (mut inside, mut raised) = (f64::INFINITY, 0.0);
            for (arcs, (&brought, &source)) in
                brought.iter().zip(heads.tracked[place].0.iter().chain(&[0.0])).enumerate()
            {
                let direct = brought.min(raised);
                let term = arcs as f64 + scale * (weight * (gap - lead * direct).max(0.0) - others * direct)
                    - relay * (brought - headroom).max(0.0);
                inside = if arcs >= own && term < inside { term } else { inside };
                raised += dual.step * source.max(threshold);
            }
            extras.push(inside - outside);
        }
        if extras.len() < self.need {
            return f64::INFINITY;
        }
        extras.select_nth_unstable_by(self.need - 1, f64::total_cmp);
        total * (1.0 + SAFETY) + extras[..self.need].iter().map(|extra| extra - SAFETY * extra.abs()).sum::<f64>()
    }
}

/// The least of `d - price * brought[d]`, for `d` from `fewest` on. `brought` is concave.
fn least_net(brought: &[f64], fewest: usize, price: f64) -> f64 {
    let mut rest = fewest..brought.len() - 1;
    if !rest.is_empty() && price * (brought[fewest + 1] - brought[fewest]) > 1.0 {
        while !rest.is_empty() {
            let middle = rest.start.midpoint(rest.end);
            rest = if price * (brought[middle + 1] - brought[middle]) > 1.0 {
                middle + 1..rest.end
            } else {
                rest.start..middle
            };
        }
    }
    rest.start as f64 - price * brought[rest.start]
}
