//! How much a node can gain or lose from edits that are not its own. `docs/bounds/squeeze.md` derives it.

use super::{Scores, katz};
use crate::graph::NodeId;
use crate::monitor::{Halt, Monitor};
use crate::solve::ResidualSolver;
use crate::solve::vector::peak;

/// The relative error of the row sums, by which they are scaled up.
const ROW_SUM_ERROR: f64 = 0.005;
/// Covers the rounding in a bound.
const ROUNDING: f64 = 1.0 + 1e-9;

/// At least each row sum of the Katz kernel.
pub(crate) fn row_sums(scores: &Scores<'_>, monitor: &Monitor) -> Result<Vec<f64>, Halt> {
    let mut sums = katz::first_terms(scores.graph().outgoing(), scores.alpha());
    sums.refine(&scores.operator().reversed(), ROW_SUM_ERROR, monitor)?;
    let scale = ROUNDING / (1.0 - sums.error());
    Ok(sums.into_values().into_iter().map(|sum| sum * scale).collect())
}

/// Bounds on the Katz kernel that hold for every row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    /// Alpha times the heaviest weight of an old arc, and of a new one.
    old_step: f64,
    new_step: f64,
    /// The least that an old arc carries.
    least_carried: f64,
    least_base: f64,
    /// R: the largest row sum.
    total: f64,
    /// R2: the most that walks of two steps or more add to a row sum.
    distant: f64,
}

impl Reach {
    /// For new arcs of at most this `weight`.
    pub(crate) fn of(scores: &Scores<'_>, weight: f64, monitor: &Monitor) -> Result<Self, Halt> {
        let graph = scores.graph();
        let alpha = scores.alpha();
        let sums = row_sums(scores, monitor)?;
        let distant = |node: NodeId| sums[node.index()] - 1.0 - alpha * graph.outgoing().strength(node);
        Ok(Self {
            old_step: alpha * graph.heaviest(),
            new_step: alpha * weight,
            least_carried: alpha * graph.lightest() * scores.least_base(),
            least_base: scores.least_base(),
            total: peak(&sums),
            distant: graph.nodes().map(distant).fold(0.0, f64::max),
        })
    }

    /// The most that `count` new arcs into one node carry, if their sources have the `best` scores.
    pub(crate) fn direct(&self, best: &TopSums, count: usize) -> f64 {
        self.new_step * best.sum(count)
    }

    /// The most that one new arc carries from a source of this score.
    pub(crate) fn carried(&self, score: f64) -> f64 {
        self.new_step * score
    }

    /// The most that a row sums to over `nodes` nodes.
    fn over(&self, nodes: f64) -> f64 {
        self.total.min(1.0 + self.old_step * nodes + self.distant)
    }

    /// The largest entry of the kernel.
    fn entry(&self) -> f64 {
        self.over(1.0).min(1.0 + self.old_step * self.total)
    }

    /// The most old sources of a node of at most this `score`, and its column sum.
    fn column(&self, score: f64) -> (f64, f64) {
        if self.least_base == 0.0 {
            return (f64::MAX, f64::MAX);
        }
        ((score - self.least_base).max(0.0) / self.least_carried, (score / self.least_base).max(1.0))
    }

    /// The most that a node of this `score` loses for each unit that removed arcs carried into any nodes,
    /// beyond what they carried into itself.
    pub(crate) fn leak(&self, score: f64) -> f64 {
        let (sources, column_sum) = self.column(score);
        self.old_step * self.over(sources).min(column_sum) * ROUNDING
    }

    /// The most that all of `nodes` together lose in that way.
    pub(crate) fn joint_leak(scores: &Scores<'_>, nodes: &[NodeId], monitor: &Monitor) -> Result<JointLeak, Halt> {
        let backward = scores.operator().reversed();
        let mut sums = ResidualSolver::empty(backward.nodes());
        for &node in nodes {
            backward.spread(node, |source, weight| sums.inject(source, backward.share(node, weight)));
        }
        sums.refine(&backward, ROW_SUM_ERROR * sums.error(), monitor)?;
        Ok(JointLeak { largest: peak(sums.values()), error: sums.error() })
    }

    /// The share of an injection at `heads` nodes with `committed` arcs that may come back through those arcs.
    pub(crate) fn echo(&self, heads: usize, committed: usize) -> f64 {
        let heads = heads as f64;
        let committed = committed as f64;
        let by_rows = (heads * self.total).min(heads * (1.0 + self.distant) + self.old_step * committed);
        self.new_step * by_rows.min(committed * self.entry())
    }

    /// The spill of `free` arbitrary arcs, where `heads` nodes also hold `committed` arcs whose
    /// first-order effect is in the scores of `best`. `None` where it has no finite bound.
    pub(crate) fn spill(&self, best: &TopSums, free: usize, heads: usize, committed: usize) -> Option<Spill> {
        let Self { old_step, new_step, total, .. } = *self;
        let arcs = free as f64;
        let echo = self.echo(heads, committed);
        let direct = self.direct(best, free);
        let solve = |source: f64, feedback: f64| {
            let damping = 1.0 - echo - new_step * arcs * feedback;
            if damping > 1e-6 { new_step * arcs * source / damping } else { f64::INFINITY }
        };
        // F arcs make at most F (F + 2) / 4 paths of two.
        let relayed = direct.min(self.direct(best, 1) * (arcs + 2.0) / 4.0);
        let passed_on = old_step.max(new_step) * total;
        let injected = solve(best.sum(1), self.entry()).min(solve(best.sum(1) + relayed, passed_on)) * ROUNDING;
        let rise = (self.entry() * injected).min(direct + passed_on * injected);
        injected.is_finite().then_some(Spill { reach: *self, injected, rise })
    }
}

/// The largest entry of `(K - I)` times the indicator of some nodes, as far as it was solved.
pub(crate) struct JointLeak {
    largest: f64,
    error: f64,
}

impl JointLeak {
    pub(crate) fn at_most(&self, reach: &Reach) -> f64 {
        (self.largest + self.error * reach.total) * ROUNDING
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Spill {
    reach: Reach,
    /// Q: the most score that enters the graph unaccounted for.
    injected: f64,
    /// The most that it adds to any one score.
    rise: f64,
}

impl Spill {
    /// That of edits which move only their own ends.
    pub(crate) const NONE: Self = Self {
        reach: Reach { old_step: 0.0, new_step: 0.0, least_carried: 0.0, least_base: 0.0, total: 1.0, distant: 0.0 },
        injected: 0.0,
        rise: 0.0,
    };

    /// The most that it gives to a node of at most this `score` with `arcs` new arcs of its own.
    pub(crate) fn help(&self, score: f64, arcs: usize) -> f64 {
        let Reach { old_step, new_step, .. } = self.reach;
        let (sources, column_sum) = self.reach.column(score);
        let over_all_sources = old_step.max(new_step) * self.injected * self.reach.over(sources + arcs as f64);
        let old_and_new = old_step * self.injected * column_sum + new_step * arcs as f64 * self.rise;
        over_all_sources.min(old_and_new)
    }
}

/// Bounds on the sums of the highest values of a falling sequence. It holds each run of equal values once, since
/// under in-degree all of a node's thousands of links bring the same.
pub(crate) struct TopSums(Vec<EqualValues>);

/// A run of equal values, which lasts until the next one starts.
struct EqualValues {
    /// How many values come before it, and their sum.
    start: usize,
    sum_before: f64,
    value: f64,
}

impl TopSums {
    /// Past this many, each further value is taken to equal the last.
    const LISTED: usize = 2048;

    /// For sums of up to `most` values.
    pub(crate) fn of(falling: impl Iterator<Item = f64>, most: usize) -> Self {
        let mut sums = Self(Vec::new());
        for (start, value) in falling.take(most.clamp(1, Self::LISTED)).enumerate() {
            if sums.0.last().is_none_or(|run| run.value != value) {
                sums.0.push(EqualValues { start, sum_before: sums.sum(start), value });
            }
        }
        sums
    }

    pub(crate) fn sum(&self, count: usize) -> f64 {
        // Where all values differ, the run of the last one counted is found without a search.
        let run = match self.0.get(count.wrapping_sub(1)) {
            Some(run) if run.start + 1 == count => Some(run),
            _ => self.0[..self.0.partition_point(|run| run.start < count)].last(),
        };
        let of_nothing = if count == 0 { 0.0 } else { f64::INFINITY };
        run.map_or(of_nothing, |run| run.sum_before + run.value * (count - run.start) as f64)
    }
}
