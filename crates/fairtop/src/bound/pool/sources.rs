//! What each node can divert with so many new links, and where the limits let that go.

use rayon::prelude::*;

use crate::bound::bar::SAFETY;
use crate::graph::NodeId;
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, best_first};
use crate::rule::Echoes;

/// A source's number of new links falls in one of this many buckets. The first holds 0 alone.
pub(super) const BUCKETS: usize = 16;
pub(super) type PerBucket = [f64; BUCKETS];

/// So many of the strongest sources, and so many of the best nodes for each seat, get a bound on their own loops.
const ECHOED_SOURCES: usize = 6_000;
const ECHOED_PER_SEAT: usize = 6;
/// The admissible links are used one by one up to this many.
const MOST_LISTED: usize = 1 << 22;
/// The sweeps for the potential, and for the ceiling under mutual links. Every iterate is valid.
const SWEEPS: usize = 24;
/// The work of one admissible link in such a sweep, as profiled.
const WORK_PER_LINK: usize = 10;
/// The potential is 1 at this many times as many nodes as must rise. With 1 the bound on deezer fell by 7%, and with 4
/// it stayed.
const CONTENDERS_PER_RISER: usize = 2;
/// At a dearer riser it is at least the ratio of their prices to this power. With 1 the bounds on deezer and nber were 6
/// and 9% lower, and with 2 far lower.
const FLOOR_POWER: f64 = 0.7;

#[derive(Clone, Copy)]
pub(super) struct Source {
    /// At least its score.
    pub(super) score: f64,
    pub(super) out_weight: f64,
    /// At most `K(u, u)`.
    pub(super) amplification: f64,
    /// The most new links that it can have.
    room: usize,
    /// The potential `g`, and `alpha P g`.
    pub(super) potential: f64,
    pub(super) onward: f64,
}

pub(super) struct Sources<'a> {
    problem: &'a Problem<'a>,
    /// The fewest and the most links in each bucket.
    buckets: [[usize; 2]; BUCKETS],
    /// The heaviest new link.
    weight: f64,
    nodes: Vec<Source>,
    /// The largest share of its score that each node diverts.
    shares: Vec<PerBucket>,
    /// Under limits, alpha times the largest mean potential of each node's new heads. Without them it is alpha.
    arrivals: Option<Vec<PerBucket>>,
    no_limits: PerBucket,
    /// Under mutual links, the highest score that each node can have.
    ceilings: Option<Vec<PerBucket>>,
    /// Under mutual links, what a diverted unit and what a link count for in the pool. See [`couple`](Self::couple).
    couplings: Option<Vec<[PerBucket; 2]>>,
}

/// The prices that one source faces.
#[derive(Clone, Copy)]
pub(super) struct OwnPrices {
    /// That of a unit of the pool, what a diverted unit is worth apart from the pool, and that of a unit of its own score.
    pub(super) pool: f64,
    pub(super) diverted: f64,
    pub(super) crowding: f64,
}

/// Some new links of one source: their worth, their weight, what they divert, and what that counts for in the pool.
#[derive(Clone, Copy, Default)]
pub(super) struct Choice {
    pub(super) worth: f64,
    pub(super) added: f64,
    pub(super) diverted: f64,
    pub(super) pooled: f64,
}

/// The nodes that may have to rise to one level.
pub(super) struct Risers {
    /// All of them, each with an estimate of what its rise takes from the pool, the cheapest first.
    pub(super) priced: Vec<Entry>,
    /// The cheapest that fill the list.
    pub(super) cheapest: Vec<Entry>,
}

impl Risers {
    pub(super) fn demand(&self) -> f64 {
        self.cheapest.iter().map(|entry| entry.0).sum()
    }
}

impl<'a> Sources<'a> {
    /// For designs of at most so many `arcs`, whose cutoff is near `level`. `ranked` has the eligible nodes, best first.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        arcs: usize,
        ranked: &[Entry],
        level: f64,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let Problem { scores, rules, .. } = problem;
        let (graph, draft) = (problem.graph(), problem.draft());
        let weight = rules.weight_range().1;
        let mut heads = draft.admissible_heads(MOST_LISTED, monitor)?;
        let source = |node: NodeId| {
            let listed = heads.as_ref().map_or(arcs, |heads| heads[node.index()].len());
            Source {
                score: scores.value(node) * (1.0 + SAFETY) + scores.absolute_error(),
                out_weight: scores.out_weight(node),
                amplification: 1.0,
                room: draft.room_to_act(node).min(listed).min(arcs),
                potential: 1.0,
                onward: if scores.out_weight(node) > 0.0 { scores.alpha() } else { 0.0 },
            }
        };
        let mut nodes = memory::collected(graph.nodes().map(source));

        let strength = |(source, node): (&Source, NodeId)| {
            (source.room > 0).then(|| (source.score / (source.out_weight + weight), node))
        };
        let mut strongest = memory::collected(nodes.iter().zip(graph.nodes()).filter_map(strength));
        strongest.par_sort_unstable_by(best_first);
        let echoed = strongest.iter().take(ECHOED_SOURCES).chain(ranked.iter().take(ECHOED_PER_SEAT * problem.k()));
        let (echoes, echoed) = (Echoes::default(), Vec::from_iter(echoed.map(|entry| entry.1)));
        echoes.fill(scores, &echoed, monitor)?;
        for node in echoed {
            let source = &mut nodes[node.index()];
            source.amplification = (echoes.of(scores, node).amplification(source.out_weight) * (1.0 - SAFETY)).max(1.0);
        }

        let buckets = buckets(nodes.iter().map(|source| source.room).max().unwrap_or(0));
        let shares_of = |source: &Source| {
            buckets.map(|[fewest, most]| {
                let added = most.min(source.room) as f64 * weight;
                if fewest == 0 || fewest > source.room { 0.0 } else { added / (source.out_weight + added) }
            })
        };
        let shares = memory::collected(nodes.iter().map(shares_of));
        let no_limits = [scores.alpha(); BUCKETS];
        let mut sources = Self {
            problem,
            buckets,
            weight,
            nodes,
            shares,
            arrivals: None,
            no_limits,
            ceilings: None,
            couplings: None,
        };
        if let Some(heads) = &mut heads {
            if graph.is_mutual() && !scores.has_outside_weights() {
                sources.find_ceilings(heads, monitor)?;
            }
            sources.lower_potential(heads, ranked, level, monitor)?;
            if graph.is_mutual() && !rules.has_own_weights() {
                sources.couplings = Some(sources.couple(heads));
            }
        }
        Ok(sources)
    }

    pub(super) fn get(&self, node: NodeId) -> &Source {
        &self.nodes[node.index()]
    }

    pub(super) fn shares(&self, node: NodeId) -> &PerBucket {
        &self.shares[node.index()]
    }

    pub(super) fn arrivals(&self, node: NodeId) -> &PerBucket {
        self.arrivals.as_ref().map_or(&self.no_limits, |arrivals| &arrivals[node.index()])
    }

    /// The buckets in which a node can have a score of at least `level`.
    pub(super) fn buckets_reaching(&self, node: NodeId, level: f64) -> impl Iterator<Item = usize> {
        let ceilings = self.ceilings.as_ref().map(|ceilings| &ceilings[node.index()]);
        self.open_buckets(node).filter(move |&bucket| ceilings.is_none_or(|ceilings| ceilings[bucket] >= level))
    }

    #[cfg(test)]
    pub(super) fn bucket_of(&self, links: usize) -> usize {
        self.buckets.partition_point(|bucket| bucket[1] < links)
    }

    /// The buckets that a node's number of new links can fall in.
    pub(super) fn open_buckets(&self, node: NodeId) -> std::ops::Range<usize> {
        0..self.buckets.partition_point(|bucket| bucket[0] <= self.get(node).room)
    }

    /// The most that a node's new links in one `bucket` are worth beyond their number, at these `prices`.
    #[inline]
    pub(super) fn best_in(&self, node: NodeId, bucket: usize, prices: OwnPrices) -> Choice {
        let Source { score, out_weight, amplification, room, .. } = *self.get(node);
        let OwnPrices { pool, crowding, .. } = prices;
        let [arrival, credit] = match &self.couplings {
            Some(couplings) => couplings[node.index()].map(|values| values[bucket]),
            None => [self.arrivals(node)[bucket], 0.0],
        };
        let (price, cost) = (pool * arrival + prices.diverted, (1.0 - pool * credit) / self.weight);
        let [fewest, most] = self.buckets[bucket].map(|links| links.min(room) as f64 * self.weight);
        // The worth is concave in the added weight, and this is where its slope is that of the cost.
        let slope_root = (score * out_weight * (price + crowding * amplification).max(0.0) / cost).sqrt();
        let added = if cost > 0.0 { ((slope_root - out_weight) / amplification).clamp(fewest, most) } else { most };
        let choice = |added: f64, diverted: f64| Choice {
            worth: (price - crowding * out_weight / added) * diverted - cost * added,
            added,
            diverted,
            pooled: arrival * diverted + credit * added / self.weight,
        };
        // The source may also divert less than it could, if others have taken its score.
        let (full, idle) = (
            choice(added, score * added / (out_weight + added * amplification)),
            choice(if cost > 0.0 { fewest } else { most }, 0.0),
        );
        if full.worth > idle.worth { full } else { idle }
    }

    /// What a node's first new link diverts at most.
    pub(super) fn first_diversion(&self, node: NodeId) -> f64 {
        let source = self.get(node);
        if source.room == 0 {
            0.0
        } else {
            source.score * self.weight / (source.out_weight + self.weight * source.amplification)
        }
    }

    /// So many of the strong sources that get most of their score back from their neighbours.
    pub(super) fn most_crowded(&self, count: usize) -> Vec<NodeId> {
        let merit = |node| self.arrivals(node)[1] * self.first_diversion(node) * (self.get(node).amplification - 1.0);
        let mut merits = memory::collected(
            self.problem.graph().nodes().map(|node| (merit(node), node)).filter(|entry| entry.0 > 0.0),
        );
        merits.sort_unstable_by(best_first);
        merits.into_iter().take(count).map(|entry| entry.1).collect()
    }

    /// The nodes below `level` in the groups that have room once all others are seated.
    pub(super) fn risers(&self, ranked: &[Entry], level: f64) -> Risers {
        let groups = self.problem.groups;
        let (seated, below) = ranked.split_at(ranked.partition_point(|entry| self.get(entry.1).score >= level));
        let mut seating = self.problem.quota().seating();
        seated.iter().for_each(|entry| _ = seating.seat(groups.of(entry.1)));
        let price = |&(_, node): &Entry| {
            let source = self.get(node);
            ((level - source.score) * source.potential / source.amplification, node)
        };
        let may_rise = |entry: &&Entry| seating.room(groups.of(entry.1)) > 0 && self.get(entry.1).score < level;
        let mut priced = memory::collected(below.iter().filter(may_rise).map(price));
        priced.sort_unstable_by(|a, b| best_first(b, a));
        let is_near = |entry: &&Entry| self.buckets_reaching(entry.1, super::NEAR_LEVEL * level).next() == Some(0);
        let cheapest =
            priced.iter().filter(is_near).copied().filter(|entry| seating.seat(groups.of(entry.1))).collect();
        Risers { priced, cheapest }
    }

    /// For each bucket, the largest mean `value` of so many of a node's `heads`, which it sorts.
    fn best_means(&self, heads: &mut [NodeId], value: impl Fn(NodeId) -> f64) -> PerBucket {
        heads.sort_by(|&a, &b| value(b).total_cmp(&value(a)));
        let (mut total, mut counted) = (0.0, 0);
        self.buckets.map(|[fewest, _]| {
            // Where weights differ, the best head may get nearly all.
            let wanted = if self.problem.rules.has_own_weights() { 1 } else { fewest.max(1) }.min(heads.len());
            total += heads[counted..wanted].iter().map(|&head| value(head)).sum::<f64>();
            counted = wanted;
            total / counted.max(1) as f64
        })
    }

    /// Lowers `values` in sweeps. `next` gives a node's new value from its mean over its links and from its
    /// [`best_means`](Self::best_means). Returns those two for the last values.
    fn descend(
        &self,
        values: &mut Vec<f64>,
        heads: &mut [Vec<NodeId>],
        next: impl Fn(NodeId, f64, &PerBucket) -> f64 + Sync,
        monitor: &Monitor,
    ) -> Result<Vec<(f64, PerBucket)>, Halt> {
        let graph = self.problem.graph();
        let work =
            WORK_PER_LINK * heads.iter().map(|heads| heads.len() + BUCKETS / 2).sum::<usize>() + graph.edge_count();
        let means = |values: &[f64], (at, heads): (usize, &mut Vec<NodeId>)| {
            let total: f64 =
                graph.weighted_successors(NodeId::at(at)).map(|(head, weight)| weight * values[head.index()]).sum();
            (
                if total > 0.0 { total / self.nodes[at].out_weight } else { 0.0 },
                self.best_means(heads, |head| values[head.index()]),
            )
        };
        for _ in 0..SWEEPS {
            monitor.spend(work)?;
            let lowered = |entry: (usize, &mut Vec<NodeId>)| {
                let (at, (old, new)) = (entry.0, means(values, entry));
                (next(NodeId::at(at), old, &new) * (1.0 + SAFETY)).min(values[at])
            };
            *values = memory::collected_in_parallel(heads.par_iter_mut().enumerate().map(lowered));
        }
        Ok(memory::collected_in_parallel(heads.par_iter_mut().enumerate().map(|entry| means(values, entry))))
    }

    /// Finds a potential that no admissible design makes rise along a walk: 1 at the likely risers, and less further off.
    fn lower_potential(
        &mut self,
        heads: &mut [Vec<NodeId>],
        ranked: &[Entry],
        level: f64,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        let alpha = self.problem.scores.alpha();
        let risers = self.risers(ranked, level);
        let last = risers.priced.iter().take(CONTENDERS_PER_RISER * risers.cheapest.len()).next_back();
        let Some(&(dearest, _)) = last else { return Ok(()) };
        let mut floors = vec![0.0; self.nodes.len()];
        for &(price, node) in &risers.priced {
            floors[node.index()] = (dearest / price).min(1.0).powf(FLOOR_POWER);
        }
        let next = |node: NodeId, old: f64, new: &PerBucket| {
            let gains = self.shares(node).iter().zip(new).map(|(share, new)| share * (new - old));
            floors[node.index()].max(alpha * (old + gains.fold(0.0, f64::max)))
        };
        let mut potentials = vec![1.0; self.nodes.len()];
        let means = self.descend(&mut potentials, heads, next, monitor)?;
        for ((source, potential), (old, _)) in self.nodes.iter_mut().zip(potentials).zip(&means) {
            (source.potential, source.onward) = (potential, alpha * old);
        }
        self.arrivals = Some(memory::collected(means.iter().map(|(_, new)| new.map(|mean| alpha * mean))));
        Ok(())
    }

    /// The two arcs of a mutual link come together, so each may count for the mean of what the two bring the pool. That
    /// shows what a strong source loses by the weak arc back. A source that diverts less than a first link could keeps
    /// the difference between that mean and its own arc as a credit, which may be negative.
    fn couple(&self, heads: &mut [Vec<NodeId>]) -> Vec<[PerBucket; 2]> {
        let brought = |tail: NodeId, head: NodeId| {
            self.problem.scores.alpha() * self.get(head).potential * self.first_diversion(tail)
        };
        let of_node = |(at, heads): (usize, &mut Vec<NodeId>)| {
            let node = NodeId::at(at);
            let [means, credits] = [1.0, -1.0]
                .map(|sign| self.best_means(heads, |head| (brought(head, node) + sign * brought(node, head)) / 2.0));
            let first = self.first_diversion(node).max(f64::MIN_POSITIVE);
            [std::array::from_fn(|bucket| (means[bucket] - credits[bucket]) / first), credits]
        };
        memory::collected_in_parallel(heads.par_iter_mut().enumerate().map(of_node))
    }

    /// Under mutual links, a node's score for each unit of its weight is its base for each unit plus alpha times the mean
    /// of that figure over its neighbours. So the best choice of neighbours for every node at once bounds all designs.
    fn find_ceilings(&mut self, heads: &mut [Vec<NodeId>], monitor: &Monitor) -> Result<(), Halt> {
        let Problem { scores, rules, .. } = self.problem;
        let (alpha, lightest) = (scores.alpha(), rules.weight_range().0);
        let score = |node: NodeId, old: f64, new: f64, added: f64| {
            scores.base_at(node.index()) + alpha * (self.get(node).out_weight * old + added * new)
        };
        // A ratio of two linear functions of the added weight is largest at an end of its range.
        let added = |node: NodeId, bucket: usize| {
            let [fewest, most] = self.buckets[bucket];
            [fewest as f64 * lightest, most.min(self.get(node).room) as f64 * self.weight]
        };
        let next = |node: NodeId, old: f64, new: &PerBucket| {
            let out_weight = self.get(node).out_weight;
            let ends = self.open_buckets(node).flat_map(|bucket| added(node, bucket).map(|added| (new[bucket], added)));
            let linked = ends.filter(|(_, added)| out_weight + added > 0.0);
            linked.map(|(new, added)| score(node, old, new, added) / (out_weight + added)).fold(0.0, f64::max)
        };
        let start = |node: NodeId| next(node, 0.0, &[0.0; BUCKETS]) * (1.0 + SAFETY) / (1.0 - alpha);
        let mut ratios = vec![scores.graph().nodes().map(start).fold(0.0, f64::max); self.nodes.len()];
        let means = self.descend(&mut ratios, heads, next, monitor)?;
        let ceiling = |(node, (old, new)): (NodeId, &(f64, PerBucket))| {
            std::array::from_fn(|bucket| score(node, *old, new[bucket], added(node, bucket)[1]) * (1.0 + 2.0 * SAFETY))
        };
        self.ceilings = Some(memory::collected(scores.graph().nodes().zip(&means).map(ceiling)));
        Ok(())
    }
}

/// Buckets that cover the numbers up to `most`: the first few singly, and then in a geometric series.
fn buckets(most: usize) -> [[usize; 2]; BUCKETS] {
    let mut next = 0;
    std::array::from_fn(|at| {
        let fewest = next;
        let growth = (most.max(fewest + 1) as f64 / fewest.max(1) as f64).powf(1.0 / (BUCKETS - at) as f64);
        let end = if at + 1 == BUCKETS {
            most
        } else if at < BUCKETS / 4 {
            at
        } else {
            (fewest as f64 * growth) as usize - 1
        };
        next = end.max(fewest) + 1;
        [fewest, next - 1]
    })
}
