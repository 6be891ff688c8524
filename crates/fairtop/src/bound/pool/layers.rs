//! What each node's rise costs.
//!
//! A *layer* lifts some nodes, and follows each lift along the old links to see how much of it leaves the pool for good:
//! its *escape*. A source can cut a lift's way short by diverting it, but only with links that its *slack* must pay for.

use super::multipliers::Multipliers;
use super::sources::{BUCKETS, PerBucket, Risers, Source};
use super::{NEAR_LEVEL, Pool};
use crate::bound::bar::SAFETY;
use crate::graph::{Adjacency, NodeId};
use crate::memory;
use crate::monitor::Halt;
use crate::solve::vector::vectorized;

/// How often a layer's lifts are set anew from its escapes. With 3 the bounds fell by 2%.
const REPEATS: usize = 4;
/// The sweeps for the heights and for the escapes in each repeat, and for the last escapes. Three times as many raised
/// the bounds by under 2%.
const SWEEPS: usize = 2;
const LAST_SWEEPS: usize = 8;
/// Where many nodes are lifted, they soon absorb each other's lifts. Their escapes then start at this share of the usual,
/// which saves two repeats.
const ABSORBED_START: f64 = 0.4;
/// A node whose price stays below this share of the aim gets a layer before the others.
const NEARLY: f64 = 0.93;
/// Stands for a number of arcs that no design has.
const UNAFFORDABLE: f64 = 1e6;

#[derive(Clone)]
pub(super) struct Layers<'p> {
    pool: &'p Pool<'p>,
    level: f64,
    /// The price of a unit of the pool.
    price: f64,
    /// The sum over all nodes of the most that their new links are worth.
    supply: f64,
    /// How much less than that they are worth in each bucket, less what the layers have taken.
    slacks: Vec<PerBucket>,
    /// For each node, the least slack for a unit of its diverted share. Most nodes have enough of it for any layer.
    least_slacks: Vec<f64>,
    /// For each node: the price of its rise, its own lifts, and how far below the level it stays. That room is infinite
    /// where the node is never lifted.
    rises: Vec<f64>,
    lifted: Vec<f64>,
    rooms: Vec<f64>,
}

/// One layer, as the proof names it.
pub(super) struct Layer {
    /// `l`, `X`, `p` and `e`.
    pub(super) lifts: Vec<f64>,
    pub(super) heights: Vec<f64>,
    pub(super) pass_rates: Vec<f64>,
    pub(super) escapes: Vec<f64>,
}

impl<'p> Layers<'p> {
    pub(super) fn new(pool: &'p Pool<'p>, level: f64, risers: &Risers, multipliers: &Multipliers) -> Self {
        let graph = pool.problem.graph();
        let mut supply = 0.0;
        let slack = |node| {
            let worths = multipliers.worths(pool, node);
            let best = worths.into_iter().fold(0.0, f64::max);
            supply += best;
            worths.map(|worth| (best - worth).min(f64::MAX))
        };
        let slacks = memory::collected(graph.nodes().map(slack));
        let least_slacks = memory::collected(
            graph.nodes().zip(&slacks).map(|(node, slacks)| least_slack(slacks, pool.sources.shares(node))),
        );
        let [rises, lifted, mut rooms] =
            [0.0, 0.0, f64::INFINITY].map(|value| memory::filled(value, graph.node_count()));
        for &(_, node) in &risers.priced {
            rooms[node.index()] = (level * (1.0 - SAFETY) - pool.sources.get(node).score).max(0.0);
        }
        Self { pool, level, price: multipliers.pool, supply, slacks, least_slacks, rises, lifted, rooms }
    }

    pub(super) fn supply(&self) -> f64 {
        self.supply
    }

    /// The price of a node's rise, its own lifts, and its room.
    pub(super) fn of(&self, node: NodeId) -> (f64, f64, f64) {
        (self.rises[node.index()], self.lifted[node.index()], self.rooms[node.index()])
    }

    /// The slack that a node has left if it has enough links of its own to come near the level.
    pub(super) fn own_links(&self, node: NodeId) -> f64 {
        let buckets = self.pool.sources.buckets_reaching(node, NEAR_LEVEL * self.level * (1.0 - SAFETY));
        buckets.map(|bucket| self.slacks[node.index()][bucket]).fold(UNAFFORDABLE, f64::min)
    }

    #[cfg(test)]
    pub(super) fn slack(&self, node: NodeId, bucket: usize) -> f64 {
        self.slacks[node.index()][bucket]
    }

    /// Lifts the cheapest risers, and then all others, until each costs the share `aim` of what the last riser does.
    pub(super) fn lift(&mut self, risers: &Risers, aim: f64) -> Result<(), Halt> {
        let Some(&(last, _)) = risers.cheapest.last() else { return Ok(()) };
        let goal = aim * self.price * last;
        let nodes = |entries: &[(f64, NodeId)]| Vec::from_iter(entries.iter().map(|entry| entry.1));
        let mut all = nodes(&risers.priced);
        all.retain(|&node| {
            let is_far = self.own_links(node) >= goal;
            self.rooms[node.index()] = if is_far { f64::INFINITY } else { self.rooms[node.index()] };
            !is_far
        });
        let nothing = vec![0.0; self.rooms.len()];
        self.add(&nodes(&risers.cheapest), goal, &nothing)?;
        let first = self.clone();
        let mut reserved = self.add(&all, goal, &nothing)?.lifts;
        let is_short = |&node: &NodeId| {
            self.rises[node.index()] + self.own_links(node) < NEARLY * goal && first.rooms[node.index()] > 0.0
        };
        let short: Vec<NodeId> = all.iter().copied().filter(is_short).collect();
        if !short.is_empty() {
            *self = first;
            short.iter().for_each(|node| reserved[node.index()] = 0.0);
            self.add(&short, goal, &reserved)?;
            self.add(&all, goal, &nothing)?;
        }
        Ok(())
    }

    /// Adds a layer that lifts `nodes` toward the price `goal`, and leaves every node its `reserved` room.
    pub(super) fn add(&mut self, nodes: &[NodeId], goal: f64, reserved: &[f64]) -> Result<Layer, Halt> {
        let Pool { sources, problem, monitor, .. } = self.pool;
        let graph = problem.graph();
        let rooms =
            memory::collected(self.rooms.iter().zip(reserved).map(|(room, reserved)| (room - reserved).max(0.0)));
        let [lifts, heights, pass_rates] = [(); 3].map(|()| memory::filled(0.0, rooms.len()));
        let share = if nodes.len() > 4 * problem.k() { ABSORBED_START } else { 1.0 };
        let escapes = memory::collected(
            graph.nodes().map(|node| share * sources.get(node).potential / sources.get(node).amplification),
        );
        let mut layer = Layer { lifts, heights, pass_rates, escapes };
        let goals: Vec<f64> =
            nodes.iter().map(|&node| goal - self.rises[node.index()] - self.own_links(node)).collect();
        let sweep = problem.scores.operator().size() + super::WORK_PER_NODE * rooms.len();
        for repeat in 1..=REPEATS {
            for (node, lack) in nodes.iter().map(|node| node.index()).zip(&goals) {
                let lift = if *lack > 0.0 && rooms[node].is_finite() {
                    lack / (self.price * layer.escapes[node])
                } else {
                    0.0
                };
                layer.lifts[node] = lift.min(rooms[node]);
            }
            self.spread(&mut layer, &rooms, repeat == 1);
            let sweeps = if repeat < REPEATS { SWEEPS } else { LAST_SWEEPS };
            // Sweeps from 0 only rise, which makes the last escapes valid.
            if repeat == REPEATS {
                layer.escapes.fill(0.0);
            }
            self.find_escapes(&mut layer, sweeps, repeat == REPEATS);
            monitor.spend((SWEEPS + 1 + sweeps) * sweep)?;
        }
        for at in 0..rooms.len() {
            self.rises[at] += self.price * layer.lifts[at] * layer.escapes[at];
            self.lifted[at] += layer.lifts[at];
            self.rooms[at] = (self.rooms[at] - layer.heights[at]).max(0.0);
        }
        Ok(layer)
    }

    /// Sets the heights to about what all lifts together add to each node, within its room, and the pass rates to match.
    fn spread(&self, layer: &mut Layer, rooms: &[f64], is_first: bool) {
        let Layer { lifts, heights, pass_rates, .. } = layer;
        let (scores, graph) = (self.pool.problem.scores, self.pool.problem.graph());
        let alpha = scores.alpha();
        if is_first {
            // In the end a lift spreads like the scores themselves, which sweeps would be slow to find.
            let share = lifts.iter().sum::<f64>() * alpha / (1.0 - alpha) / scores.values().iter().sum::<f64>();
            heights
                .iter_mut()
                .zip(scores.values())
                .zip(rooms)
                .for_each(|((height, score), room)| *height = room.min(share * score));
        }
        let sent = |node: NodeId, height: f64| scores.formula().carried(height, 1.0, scores.out_weight(node));
        let mut shares = memory::collected(graph.nodes().map(|node| sent(node, heights[node.index()])));
        // Heights a little above their need keep the pass rates at 1.
        let headroom = 1.0 + (1.0 - alpha) / 5.0;
        for node in (0..SWEEPS).flat_map(|_| graph.nodes()) {
            let at = node.index();
            heights[at] = rooms[at].min(lifts[at] + headroom * row_sum(graph.incoming(), node, &shares));
            shares[at] = sent(node, heights[at]);
        }
        for node in graph.nodes() {
            let (inflow, spare) = (
                row_sum(graph.incoming(), node, &shares) * (1.0 + SAFETY),
                heights[node.index()] - lifts[node.index()],
            );
            pass_rates[node.index()] = if inflow > spare { spare / inflow } else { 1.0 };
        }
    }

    /// Gauss-Seidel sweeps on the escapes. If it `settles` them, the last sweep takes what they need from the slacks.
    fn find_escapes(&mut self, layer: &mut Layer, sweeps: usize, settles: bool) {
        let Layer { heights, pass_rates, escapes, .. } = layer;
        let Pool { sources, problem, .. } = self.pool;
        let (scores, graph) = (problem.scores, problem.graph());
        let mut passed = memory::collected(pass_rates.iter().zip(&*escapes).map(|(rate, escape)| rate * escape));
        vectorized(
            #[inline(always)]
            || {
                for sweep in 1..=sweeps {
                    for (node, slacks) in graph.nodes().zip(&mut self.slacks) {
                        let at = node.index();
                        let Source { potential, onward, out_weight, .. } = *sources.get(node);
                        let later = scores.formula().carried(row_sum(graph.outgoing(), node, &passed), 1.0, out_weight)
                            - onward;
                        let stake = (self.price * heights[at]).max(f64::MIN_POSITIVE);
                        let takes_slack = settles && sweep == sweeps;
                        if !takes_slack && stake * (later + scores.alpha()) <= self.least_slacks[at] {
                            escapes[at] = positive(potential + later);
                            passed[at] = pass_rates[at] * escapes[at];
                            continue;
                        }
                        let (shares, arrivals) = (sources.shares(node), sources.arrivals(node));
                        let mut cuts = [0.0; BUCKETS];
                        let mut lacks = [0.0; BUCKETS];
                        let scale = stake.recip();
                        for bucket in 0..BUCKETS {
                            cuts[bucket] = shares[bucket] * positive(later + arrivals[bucket]);
                            lacks[bucket] = cuts[bucket] - slacks[bucket] * scale;
                        }
                        let unpaid = largest(lacks);
                        escapes[at] = positive(potential + later - unpaid);
                        passed[at] = pass_rates[at] * escapes[at];
                        if takes_slack {
                            slacks
                                .iter_mut()
                                .zip(cuts)
                                .for_each(|(slack, cut)| *slack = positive(*slack - stake * positive(cut - unpaid)));
                            self.least_slacks[at] = least_slack(slacks, shares);
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn least_slack(slacks: &PerBucket, shares: &PerBucket) -> f64 {
    -largest(std::array::from_fn(
        |bucket| if shares[bucket] > 0.0 { -slacks[bucket] / shares[bucket] } else { f64::MIN },
    ))
}

#[inline(always)]
fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

/// In an order that suits vector registers.
#[inline(always)]
fn largest(mut values: PerBucket) -> f64 {
    for half in [8, 4, 2, 1] {
        (0..half)
            .for_each(|at| values[at] = if values[at + half] > values[at] { values[at + half] } else { values[at] });
    }
    values[0]
}

/// The weighted sum of `values` over one row.
#[inline(always)]
fn row_sum(rows: &Adjacency, node: NodeId, values: &[f64]) -> f64 {
    if rows.weights().is_some() {
        return rows.weighted_row(node).map(|(other, weight)| weight * values[other.index()]).sum();
    }
    let (fours, rest) = rows.row(node).as_chunks::<4>();
    let mut sums = [0.0; 4];
    for four in fours {
        (0..4).for_each(|at| sums[at] += values[four[at].index()]);
    }
    sums.iter().sum::<f64>() + rest.iter().map(|other| values[other.index()]).sum::<f64>()
}
