//! Monte Carlo trials of a design on the whole graph: some edits are declined, and the graph drifts.
//!
//! Each trial has its own random numbers, from the seed, its stream and its number. So no result
//! depends on the threads, and trials of different streams are independent. Whether an edit is accepted
//! depends on those and on the edit alone, so designs that share edits are compared on equal terms.

mod drift;
mod evidence;
mod test;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use drift::Drift;
pub(crate) use evidence::{Tally, TrialMargins};
use fastrand::Rng;
use foldhash::HashSet;
use rayon::prelude::*;
use test::Test;

use crate::graph::{Arc, Change, GroupId, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Leaders, Standing, TIE, View, signed_margin};
use crate::rule::{Baseline, BatchSolver, LANES, System};
use crate::tracker::{ERROR_MARGIN, Tracker};
use crate::uncertainty::Uncertainty;

/// Trials whose results are held at once, for each thread. A sequential test runs only one batch ahead.
const TRIALS_AT_ONCE: usize = 128;
/// Lanes that are undecided after this many sweeps are solved one by one.
const MOST_SWEEPS: usize = 400;
/// The lanes are first looked at once their relative error is down to this.
const FIRST_LOOK: f64 = 0.02;
/// A rough trial ends once a sweep changes the scores by this share of what the first did.
const ROUGH_CHANGE: f64 = 0.01;
/// A batch of rough trials takes about this many sweeps.
const USUAL_SWEEPS: usize = 8;
/// The work of drawing an arc that drifts, and of ranking for each seat, as profiled at a drift of 50% and k = 5,000.
const WORK_PER_CHANGED_ARC: usize = 80;
const WORK_PER_SEAT: usize = 500;
/// The work of one arc in a sweep of all lanes.
const WORK_PER_SWEPT_ARC: usize = 3;
/// Lanes are ranked down to this many places below twice k.
const SPARE_DEPTH: usize = 64;

/// A sequence of trials that shares no random numbers with any other.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    /// What a model of the drift learns from.
    Pilot,
    /// What a search chooses among its designs by.
    Search,
    /// The n-th test of a design, from 0. `verify` runs the first.
    Test(usize),
}

/// How well a trial is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// Until the error bound separates the nodes at every cutoff.
    Proved,
    /// Until the scores hardly change. It is only for a search's own use.
    Rough,
}

/// How one trial ended.
struct TrialResult {
    /// Negative exactly where the target did not hold.
    margin: f64,
    /// That of the top k, unless alpha left its range.
    standing: Option<Standing>,
}

impl TrialResult {
    const DIVERGED: Self = Self { margin: -1.0, standing: None };

    fn of(view: &View<'_>, problem: &Problem<'_>) -> Self {
        let mut held = true;
        let mut standing = None;
        for quota in &problem.quotas {
            let found = Standing::counted(view, quota);
            held &= quota.distance(&found.counts) == 0;
            standing = Some(found);
        }
        let margin = problem.quotas.iter().map(|quota| signed_margin(view, quota)).fold(1.0, f64::min);
        Self { margin: if held { margin.max(0.0) } else { margin.min(-TIE) }, standing }
    }
}

/// The trials of one design.
pub(crate) struct Simulation<'a> {
    problem: &'a Problem<'a>,
    uncertainty: Uncertainty,
    /// Each edit, the kept ones too, with the chance that it is accepted.
    edits: Vec<(Change, f64)>,
    /// Unless single precision is not enough.
    baseline: Option<Baseline<'a>>,
    /// A node below this score is far from the list.
    floor: f64,
    monitor: &'a Monitor,
}

impl<'a> Simulation<'a> {
    /// `values` solve the graph with the kept edits and all `changes` made.
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        uncertainty: Uncertainty,
        changes: &[Change],
        values: &'a [f64],
        monitor: &'a Monitor,
    ) -> Self {
        let all = || problem.kept.iter().chain(changes).copied();
        let (cutoff, floor) = Leaders::new(problem.groups, problem.k()).read(values, |view| {
            let score_at = |place| view.ranked().nth(place).map_or(0.0, |(score, _)| score);
            (score_at(problem.k() - 1), score_at(2 * problem.k() + SPARE_DEPTH))
        });
        let arcs = all().flat_map(|change| change.arcs(problem.original.graph())).collect();
        Self {
            problem,
            uncertainty,
            edits: all().map(|change| (change, problem.acceptance(change))).collect(),
            baseline: Some(Baseline::new(problem.original, arcs, values, cutoff)).filter(Baseline::fits_lanes),
            floor,
            monitor,
        }
    }

    /// The same, where only the kept edits may be declined.
    pub(crate) fn with_new_edits_certain(mut self) -> Self {
        for (_, chance) in &mut self.edits[self.problem.kept.len()..] {
            *chance = 1.0;
        }
        self
    }

    /// The test that `verify` runs.
    pub(crate) fn verify(&self) -> Result<Tally, Halt> {
        self.test(Test::of_verification(self.uncertainty, self.problem.has_sequential_tests()))
    }

    /// The test of the design that a search has chosen, after it has failed `attempt` tests before.
    pub(crate) fn examine(&self, attempt: usize) -> Result<Tally, Halt> {
        test::examine(self.uncertainty, self.problem.has_sequential_tests(), attempt, |test| self.test(test))
    }

    fn test(&self, test: Test) -> Result<Tally, Halt> {
        let Test { stream, trials, is_sequential, .. } = test;
        let at_once = rayon::current_num_threads() * if is_sequential { LANES } else { TRIALS_AT_ONCE };
        let mut tally = Tally::new(self.problem.groups.count(), self.problem.k());
        let done = AtomicU64::new(0);
        let run = |numbers: Range<usize>| {
            self.monitor.report("testing", done.fetch_add(numbers.len() as u64, Ordering::Relaxed), trials as u64);
            self.batch(stream, numbers, Precision::Proved)
        };
        for first in (0..trials).step_by(at_once) {
            for trial in in_batches(first..trials.min(first + at_once), run)? {
                tally.add(trial.margin >= 0.0, trial.standing.as_ref());
                if let Some(passed) = test.verdict(tally.held, tally.trials) {
                    return Ok(Tally { passed, ..tally });
                }
            }
        }
        Ok(tally)
    }

    /// The margins in some of the search's own trials.
    pub(crate) fn margins(&self, numbers: Range<usize>, precision: Precision) -> Result<Vec<f32>, Halt> {
        in_batches(numbers, |numbers| {
            let trials = self.batch(Stream::Search, numbers, precision)?;
            Ok(trials.into_iter().map(|trial| trial.margin as f32).collect())
        })
    }

    /// A group's mean seats in so many of the search's own `trials`.
    pub(crate) fn mean_seats(&self, group: GroupId, trials: usize, precision: Precision) -> Result<f64, Halt> {
        let seats = in_batches(0..trials, |numbers| {
            let seats = |trial: TrialResult| trial.standing.map_or(0, |standing| standing.counts[group.index()]);
            Ok(self.batch(Stream::Search, numbers, precision)?.into_iter().map(seats).collect())
        })?;
        Ok(seats.iter().sum::<usize>() as f64 / trials as f64)
    }

    /// For each of so many rough `trials`, how far the scores of `nodes` move. Those that diverge are left out.
    pub(crate) fn moves(&self, trials: usize, nodes: &[NodeId]) -> Result<Vec<Vec<f64>>, Halt> {
        in_batches(0..trials, |numbers| {
            let Some(mut lanes) = self.lanes(Stream::Pilot, numbers.clone()) else { return Ok(Vec::new()) };
            let settled = self.sweep_roughly(&mut lanes)?;
            let moves = |lane: usize| nodes.iter().map(|&node| lanes.moved(node, lane)).collect();
            Ok((0..numbers.len()).filter(|&lane| settled[lane]).map(moves).collect())
        })
    }

    /// How one trial differs from the graph with every edit made, in lists that are sorted by head.
    fn draw(&self, stream: Stream, number: usize) -> [Vec<Arc>; 3] {
        let graph = self.problem.original.graph();
        let stream = match stream {
            Stream::Pilot => 0,
            Stream::Search => 1,
            Stream::Test(attempt) => 2 + attempt as u64,
        };
        let seed = mix(mix(mix(self.uncertainty.seed) ^ stream) ^ number as u64);
        let [drift, growth] = [self.uncertainty.drift, self.uncertainty.growth].map(|share| share.unwrap_or(0.0));
        let mut drift = Drift::draw(graph, drift, growth, &mut Rng::with_seed(seed));

        let mut undone = Vec::new();
        let mut made = HashSet::default();
        for &(change, chance) in &self.edits {
            let is_accepted = Rng::with_seed(seed ^ fingerprint(change)).f64() < chance;
            // A link that is gone can be neither removed nor moved.
            let is_possible = change.dropped().is_none_or(|link| !drift.has_lost(link.source, link.target));
            if !is_accepted || !is_possible {
                undone.extend(change.arcs(graph).map(Arc::negated));
            } else if !drift.arrived.is_empty() && !graph.is_weighted() {
                made.extend(change.arcs(graph).filter(|arc| arc.weight > 0.0).map(|arc| (arc.tail, arc.head)));
            }
        }
        if !graph.is_weighted() {
            drift.drop_repeats(graph, |arc| made.contains(&(arc.tail, arc.head)));
        }
        undone.sort_by_key(|arc| arc.head);
        [drift.lost, drift.arrived, undone]
    }

    /// The work of one sweep of a batch.
    fn sweep_work(&self) -> usize {
        WORK_PER_SWEPT_ARC * self.problem.original.operator().size()
    }

    /// The work of drawing one trial and of ranking it.
    fn work_beside_sweeps(problem: &Problem<'_>) -> usize {
        let Uncertainty { drift, growth, .. } = problem.uncertainty.unwrap_or_default();
        let changed = (2.0 * drift.unwrap_or(0.0) + growth.unwrap_or(0.0)) * problem.original.operator().size() as f64;
        WORK_PER_CHANGED_ARC * changed as usize + WORK_PER_SEAT * problem.k()
    }

    /// About the work of one rough trial.
    pub(crate) fn work_per_trial(problem: &Problem<'_>) -> usize {
        WORK_PER_SWEPT_ARC * USUAL_SWEEPS * problem.original.operator().size() / LANES
            + Self::work_beside_sweeps(problem)
    }

    fn lanes(&self, stream: Stream, numbers: Range<usize>) -> Option<BatchSolver<'_>> {
        Some(BatchSolver::new(self.baseline.as_ref()?, numbers.map(|number| self.draw(stream, number))))
    }

    /// Up to [`LANES`] trials. Those that the lanes leave in doubt are solved alone.
    fn batch(&self, stream: Stream, numbers: Range<usize>, precision: Precision) -> Result<Vec<TrialResult>, Halt> {
        self.monitor.spend(numbers.len() * Self::work_beside_sweeps(self.problem))?;
        let mut trials: Vec<Option<TrialResult>> = numbers.clone().map(|_| None).collect();
        if let Some(mut lanes) = self.lanes(stream, numbers.clone()) {
            match precision {
                Precision::Proved => self.decide(&mut lanes, &mut trials)?,
                Precision::Rough => self.estimate(&mut lanes, &mut trials)?,
            }
        }
        let complete =
            |(trial, number): (Option<TrialResult>, usize)| trial.map_or_else(|| self.alone(stream, number), Ok);
        trials.into_iter().zip(numbers).map(complete).collect()
    }

    /// Says which lanes settled.
    fn sweep_roughly(&self, lanes: &mut BatchSolver<'_>) -> Result<[bool; LANES], Halt> {
        let first = lanes.sweep();
        let mut settled = [false; LANES];
        for _ in 0..MOST_SWEEPS {
            self.monitor.spend(self.sweep_work())?;
            let errors = lanes.sweep();
            settled = std::array::from_fn(|lane| errors[lane] <= ROUGH_CHANGE * first[lane]);
            if (0..LANES).all(|lane| settled[lane] || !errors[lane].is_finite()) {
                break;
            }
        }
        Ok(settled)
    }

    fn estimate(&self, lanes: &mut BatchSolver<'_>, trials: &mut [Option<TrialResult>]) -> Result<(), Halt> {
        let settled = self.sweep_roughly(lanes)?;
        let nodes = self.near_nodes(lanes);
        for (lane, trial) in trials.iter_mut().enumerate() {
            *trial = if settled[lane] {
                self.look(lanes, lane, &nodes).map(|found| found.0)
            } else {
                Some(TrialResult::DIVERGED)
            };
        }
        Ok(())
    }

    /// Sweeps until the error bound of each lane is too small to change its seats, as far as rounding allows.
    fn decide(&self, lanes: &mut BatchSolver<'_>, trials: &mut [Option<TrialResult>]) -> Result<(), Halt> {
        let mut open: Vec<usize> = (0..trials.len()).collect();
        let mut wanted = [FIRST_LOOK; LANES];
        for _ in 0..MOST_SWEEPS {
            self.monitor.spend(self.sweep_work())?;
            let errors = lanes.sweep();
            open.retain(|&lane| errors[lane].is_finite());
            if open.iter().any(|&lane| errors[lane] > wanted[lane]) {
                continue;
            }
            let nodes = self.near_nodes(lanes);
            open.retain(|&lane| {
                let Some((trial, slack)) = self.look(lanes, lane, &nodes) else { return false };
                let rounding = lanes.rounding(lane);
                if ERROR_MARGIN * (errors[lane] + rounding) < slack {
                    trials[lane] = Some(trial);
                    return false;
                }
                wanted[lane] = (slack / (2.0 * ERROR_MARGIN)).max(rounding);
                errors[lane] > rounding
            });
            if open.is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// The eligible nodes that reach the floor in some lane.
    fn near_nodes(&self, lanes: &BatchSolver<'_>) -> Vec<NodeId> {
        let mut nodes = lanes.reaching(self.floor);
        nodes.retain(|&node| self.problem.groups.is_eligible(node));
        nodes
    }

    /// A lane's trial, and the relative error that could change its seats. `None` if its list goes below the floor.
    fn look(&self, lanes: &BatchSolver<'_>, lane: usize, nodes: &[NodeId]) -> Option<(TrialResult, f64)> {
        let problem = self.problem;
        if nodes.len() < problem.k() {
            return None;
        }
        let scores: Vec<f64> = nodes.iter().map(|&node| lanes.score(node, lane)).collect();
        let groups = problem.groups.restricted(nodes);
        let mut leaders = Leaders::new(&groups, problem.k());
        leaders.update(&scores, None);
        let (mut trial, slack) = leaders.consult(&scores, |view| TrialResult::of(view, problem));
        let standing = trial.standing.as_mut()?;
        for (_, member) in &mut standing.members {
            *member = nodes[member.index()];
        }
        let clearance = 1.0 - self.floor / standing.cutoff;
        (clearance > 0.0).then_some((trial, slack.min(clearance)))
    }

    /// One trial in full precision.
    fn alone(&self, stream: Stream, number: usize) -> Result<TrialResult, Halt> {
        self.monitor.check()?;
        let Problem { original, groups, .. } = self.problem;
        let [lost, arrived, undone] = self.draw(stream, number);
        let edits = self.edits.iter().flat_map(|(change, _)| change.arcs(original.graph())).collect();
        // In this order each arc meets its opposite before any other weight, and cancels exactly.
        let arcs = [edits, undone, lost, arrived].concat();
        let leaders = Leaders::new(groups, self.problem.k());
        let read = |view: &View<'_>| TrialResult::of(view, self.problem);
        let trial = if original.needs_rebuilding(&arcs) {
            original.values_with(arcs, None, self.monitor).map(|values| leaders.read(&values, read))
        } else {
            Tracker::new(original.graph(), System::with_arcs(original, arcs), leaders, self.monitor).decide(read)
        };
        match trial {
            Err(Halt::Diverged) => Ok(TrialResult::DIVERGED),
            decided => decided,
        }
    }
}

/// Runs `batch` on each [`LANES`] of the `numbers`, on all threads, and joins the results in order.
fn in_batches<T: Send>(
    numbers: Range<usize>,
    batch: impl Fn(Range<usize>) -> Result<Vec<T>, Halt> + Sync,
) -> Result<Vec<T>, Halt> {
    let firsts: Vec<usize> = numbers.clone().step_by(LANES).collect();
    let batches = firsts.into_par_iter().map(|first| batch(first..numbers.end.min(first + LANES)));
    Ok(batches.collect::<Result<Vec<_>, Halt>>()?.into_iter().flatten().collect())
}

/// A number that depends on the edit alone.
pub(crate) fn fingerprint(change: Change) -> u64 {
    let end = |link: Option<crate::graph::Edit>| link.map_or(0, |link| link.target.index() as u64 + 1);
    mix(mix(mix(change.source().index() as u64) ^ end(change.made())) ^ end(change.dropped()))
}

/// SplitMix64's finaliser: neighbouring numbers give unrelated seeds.
fn mix(number: u64) -> u64 {
    let mut bits = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::goal::Goal;
    use crate::graph::{Action, Direction, Edit, GraphBuilder, Groups};
    use crate::limits::Rules;
    use crate::rule::{Alpha, RankingRule, Scoring};

    #[test]
    fn lanes_give_the_seats_that_trials_solved_alone_give() {
        const NODES: usize = 300;
        let mut decided = 0;
        for seed in 0..24 {
            let mut random = Rng::with_seed(seed);
            let builder = GraphBuilder::new();
            let is_weighted = seed % 3 == 0;
            let mut sink = builder.edges();
            for source in (0..NODES).flat_map(|node| [node; 3]) {
                let target = random.usize(..NODES) * random.usize(..NODES) / NODES;
                let [source, target] = [source, target].map(|node| builder.key(&node.to_string()));
                match is_weighted {
                    true => sink.push_weighted(source, target, 0.1 + 9.0 * random.f64()),
                    false => sink.push(source, target),
                }
            }
            drop(sink);
            let direction = [Direction::Directed, Direction::Undirected][seed as usize / 2 % 2];
            let graph = builder.finish(direction).unwrap().0;
            let labels = graph.nodes().map(|node| (graph.name(node), ["a", "b"][node.index() % 2]));
            let groups = Groups::from_labels(&graph, labels).unwrap();
            let scoring = [Scoring::new(RankingRule::PageRank), Scoring::default().alpha(Alpha::OverRho(0.7))];
            let scores = scoring[seed as usize % 2].solve(&graph).unwrap();
            let uncertainty = Uncertainty::new().acceptance(0.7).drift(0.05).seed(seed);
            let rules = Rules::new().actions(Action::ALL);
            let goal = Goal::new(20, "a=10..".parse().unwrap()).rules(rules).uncertainty(uncertainty);
            let problem = Problem::pose(&scores, &groups, &goal).unwrap();
            let mut draft = problem.draft();
            for source in graph.nodes().skip(NODES - 30) {
                let target = NodeId::at(random.usize(..40));
                let old = graph.successors(source).first().map(|&old| Change::remove(&graph, Edit::new(source, old)));
                let edits =
                    [old, old.map(|old| old.moved_to(target)), Some(Change::add(Edit::new(source, target), 1.0))];
                _ = edits[random.usize(..3)].map(|change| draft.try_push(change));
            }
            let monitor = Monitor::new();
            let values = scores.edited_values(draft.changes(), None, &monitor).unwrap();
            let simulation = Simulation::new(&problem, uncertainty, draft.changes(), &values, &monitor);

            let mut trials: Vec<Option<TrialResult>> = (0..LANES).map(|_| None).collect();
            simulation.decide(&mut simulation.lanes(Stream::Search, 0..LANES).unwrap(), &mut trials).unwrap();
            for (number, trial) in trials.into_iter().enumerate() {
                let Some(trial) = trial else { continue };
                let alone = simulation.alone(Stream::Search, number).unwrap();
                assert!(
                    (trial.margin - alone.margin).abs() < 0.01,
                    "seed {seed}: {} for {}",
                    trial.margin,
                    alone.margin
                );
                assert_eq!(trial.standing.unwrap().counts, alone.standing.unwrap().counts, "seed {seed}");
                decided += 1;
            }
        }
        assert!(decided > 22 * LANES, "the lanes decided only {decided} trials");
    }
}
