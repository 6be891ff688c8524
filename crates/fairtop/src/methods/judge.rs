//! The judge: the only code that tells a search whether a design meets the request.
//!
//! It checks the limits, then every list with its margin on the whole edited graph, and under uncertainty
//! it runs trials. Those are the search's own. The fresh ones that are reported come from
//! [`Judge::examine`], for the one design that was chosen.

use foldhash::HashSet;

use crate::graph::{Change, GroupId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, View};
use crate::solve::{FINEST, ResidualSolver};
use crate::tracker::Tracker;
use crate::trials::{Precision, Simulation, Tally, TrialMargins};
use crate::uncertainty::Uncertainty;

/// Up to this many arcs and nodes, each design is solved afresh, as verification will solve it.
const TINY: usize = 1 << 9;
/// Up to this many, the search's own trials are decided as strictly as those of a test.
const SMALL: usize = 1 << 13;
/// The work that the search's own trials of one design may take.
const TRIAL_WORK: usize = 3 << 28;
const FEWEST_TRIALS: usize = 48;
/// They are at most this many times those of a test.
const MOST_TESTS: usize = 3;
/// They are run in rounds that grow by this factor, so that a design that is far off fails early.
const GROWTH: usize = 4;
/// Far off means twice the failures that are allowed, and this many more.
const SPARE_FAILURES: f64 = 3.0;
/// Designs are compared by their mean seats on this many. They share their random numbers, so few tell them apart.
const TRIALS_FOR_A_MEAN: usize = 400;
/// The work of loading a design and checking its limits, beyond that of solving it.
const WORK_PER_DESIGN: usize = 2_000;
const WORK_PER_EDIT: usize = 50;
/// The relative error of the scores that those trials start from.
const BASELINE_ERROR: f64 = 1e-6;

/// How near the lists are to their targets, if every edit happens.
#[derive(Debug, Clone, Default)]
pub(crate) struct Closeness {
    pub(crate) met: bool,
    /// The squared misses in seats, over all lists.
    pub(crate) distance: u64,
    /// The least margin of any list, where one is asked for.
    pub(crate) margin: f64,
    /// That of the top k.
    pub(crate) standing: Standing,
}

impl Closeness {
    pub(crate) fn of(view: &View<'_>, problem: &Problem<'_>) -> Self {
        let mut found = Self { met: true, margin: f64::INFINITY, ..Self::default() };
        for quota in &problem.quotas {
            let standing = Standing::counted(view, quota);
            found.distance += quota.distance(&standing.counts);
            found.margin = found.margin.min(if quota.margin() > 0.0 { standing.margin(view, quota) } else { 0.0 });
            found.met &= standing.meets(view, quota);
            found.standing = standing;
        }
        found
    }
}

/// What the judge found.
#[derive(Debug, Clone)]
pub(crate) struct Verdict {
    pub(crate) closeness: Closeness,
    /// Those in the search's own trials. Only a design that is met under uncertainty has them.
    pub(crate) margins: Option<TrialMargins>,
}

impl Verdict {
    /// Whether the design meets the request, and holds with the chance `aim`.
    pub(crate) fn passes(&self, aim: f64) -> bool {
        self.closeness.met && self.margins.as_ref().is_none_or(|margins| margins.assured(aim) >= 0.0)
    }

    pub(crate) fn members(&self) -> &[Entry] {
        &self.closeness.standing.members
    }
}

/// The scores of the design that was looked at last.
enum JudgedScores<'a> {
    /// Updated edit by edit, and only as precise as each decision needs.
    Tracked(Box<Tracker<'a>>),
    /// Solved from the start, where updates would lose digits or save nothing.
    Fresh(Vec<f64>),
}

pub(crate) struct Judge<'a> {
    problem: &'a Problem<'a>,
    monitor: &'a Monitor,
    scores: JudgedScores<'a>,
    edits: Vec<Change>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, monitor: &'a Monitor) -> Self {
        let cancels = !problem.rules.only_adds() && problem.scores.cancels_badly();
        let scores = if cancels || problem.scores.operator().size() <= TINY {
            JudgedScores::Fresh(memory::copied(problem.scores.values()))
        } else {
            JudgedScores::Tracked(Box::new(problem.tracker(&[], monitor)))
        };
        Self { problem, monitor, scores, edits: Vec::new() }
    }

    /// `None` if the edits break a limit, or put alpha out of range. Trials end early where the chance is far below `aim`.
    pub(crate) fn assess(&mut self, edits: &[Change], aim: f64) -> Result<Option<Verdict>, Halt> {
        let problem = self.problem;
        let Some(met) = self.meets(edits)? else { return Ok(None) };
        if problem.draft().admit(edits).is_err() {
            return Ok(None);
        }
        let closeness = Closeness { met, ..self.read(f64::INFINITY, |view| Closeness::of(view, problem))? };
        let margins = match problem.uncertainty {
            Some(uncertainty) if met => Some(self.try_out(uncertainty, aim)?),
            _ => None,
        };
        Ok(Some(Verdict { closeness, margins }))
    }

    /// Whether every list is on target if every edit happens. `None` if alpha is out of range.
    pub(crate) fn meets(&mut self, edits: &[Change]) -> Result<Option<bool>, Halt> {
        let problem = self.problem;
        self.monitor.spend(WORK_PER_EDIT * edits.len() + WORK_PER_DESIGN)?;
        let met = self.load(edits).and_then(|()| match &mut self.scores {
            JudgedScores::Tracked(tracker) => tracker.decide(|view| problem.is_met(view)),
            JudgedScores::Fresh(values) => Ok(problem.leaders().read(values, |view| problem.is_met(view))),
        });
        self.within_range(met)
    }

    /// Runs `read` on the scores of a design, within a relative `tolerance`. `None` if alpha is out of range.
    pub(crate) fn consult<T>(
        &mut self,
        edits: &[Change],
        tolerance: f64,
        read: impl FnMut(&View<'_>) -> T,
    ) -> Result<Option<T>, Halt> {
        let found = self.load(edits).and_then(|()| self.read(tolerance, read));
        self.within_range(found)
    }

    /// Saves solving a design again whose scores a search has tracked itself.
    pub(crate) fn resume(&mut self, edits: &[Change], solver: ResidualSolver) -> Result<(), Halt> {
        if matches!(self.scores, JudgedScores::Tracked(_)) {
            self.load(edits)?;
        }
        if let JudgedScores::Tracked(tracker) = &mut self.scores {
            tracker.resume(solver);
        }
        Ok(())
    }

    /// The last scores, whatever their error.
    pub(crate) fn into_values(self) -> Vec<f64> {
        match self.scores {
            JudgedScores::Tracked(tracker) => tracker.into_values(),
            JudgedScores::Fresh(values) => values,
        }
    }

    /// The test of the chosen design, on trials that no search has seen. `attempt` counts the tests that were failed before.
    pub(crate) fn examine(
        problem: &Problem<'_>,
        edits: &[Change],
        attempt: usize,
        monitor: &Monitor,
    ) -> Result<Option<Tally>, Halt> {
        let Some(uncertainty) = problem.uncertainty else { return Ok(None) };
        let monitor = &monitor.for_verification();
        let values = problem.scores.edited_values(edits, None, monitor)?;
        Simulation::new(problem, uncertainty, edits, &values, monitor).examine(attempt).map(Some)
    }

    fn load(&mut self, edits: &[Change]) -> Result<(), Halt> {
        match &mut self.scores {
            _ if self.edits == edits => return Ok(()),
            JudgedScores::Tracked(tracker) => {
                let (old, new) = differing_parts(&self.edits, edits);
                for change in missing_from(new, old) {
                    tracker.undo(change);
                }
                for change in missing_from(old, new) {
                    tracker.apply(change);
                }
            }
            JudgedScores::Fresh(values) => {
                *values = self.problem.scores.edited_values(edits, None, self.monitor)?;
            }
        }
        edits.clone_into(&mut self.edits);
        Ok(())
    }

    fn read<T>(&mut self, tolerance: f64, read: impl FnMut(&View<'_>) -> T) -> Result<T, Halt> {
        match &mut self.scores {
            JudgedScores::Tracked(tracker) => Ok(tracker.consult(tolerance, read)?.0),
            JudgedScores::Fresh(values) => Ok(self.problem.leaders().read(values, read)),
        }
    }

    fn within_range<T>(&mut self, found: Result<T, Halt>) -> Result<Option<T>, Halt> {
        if !matches!(found, Err(Halt::Diverged)) {
            return found.map(Some);
        }
        if let JudgedScores::Tracked(tracker) = &mut self.scores {
            **tracker = self.problem.tracker(&[], self.monitor);
            self.edits.clear();
        }
        Ok(None)
    }

    fn own_trials(&self, uncertainty: Uncertainty) -> usize {
        let affordable = TRIAL_WORK / Simulation::work_per_trial(self.problem).max(3 * SMALL);
        affordable.max(FEWEST_TRIALS).min(MOST_TESTS * uncertainty.trial_count().max(Uncertainty::DEFAULT_TRIALS))
    }

    /// A group's mean seats in the search's own trials. `None` if alpha is out of range.
    pub(crate) fn mean_seats(&mut self, edits: &[Change], group: GroupId) -> Result<Option<f64>, Halt> {
        let uncertainty = self.problem.uncertainty.unwrap_or_default();
        let trials = self.own_trials(uncertainty).min(TRIALS_FOR_A_MEAN);
        let mean = self.load(edits).and_then(|()| {
            let (simulation, precision) = self.simulation(uncertainty)?;
            simulation.mean_seats(group, trials, precision)
        });
        self.within_range(mean)
    }

    /// The trials of the design that is loaded, and how well the search solves them.
    fn simulation(&mut self, uncertainty: Uncertainty) -> Result<(Simulation<'_>, Precision), Halt> {
        let is_small = self.problem.scores.operator().size() <= SMALL;
        let (precision, error) =
            if is_small { (Precision::Proved, FINEST) } else { (Precision::Rough, BASELINE_ERROR) };
        let values = match &mut self.scores {
            JudgedScores::Tracked(tracker) => tracker.scores(error)?,
            JudgedScores::Fresh(values) => values,
        };
        Ok((Simulation::new(self.problem, uncertainty, &self.edits, values, self.monitor), precision))
    }

    /// The search's own trials of the design that is loaded.
    fn try_out(&mut self, uncertainty: Uncertainty, aim: f64) -> Result<TrialMargins, Halt> {
        let trials = self.own_trials(uncertainty);
        let (simulation, precision) = self.simulation(uncertainty)?;
        let mut margins =
            simulation.margins(0..(trials / GROWTH).clamp(FEWEST_TRIALS / 3, 2 * FEWEST_TRIALS), precision)?;
        while margins.len() < trials {
            let failures = margins.iter().filter(|&&margin| margin < 0.0).count() as f64;
            if failures > 2.0 * (1.0 - aim) * margins.len() as f64 + SPARE_FAILURES {
                break;
            }
            margins.extend(simulation.margins(margins.len()..trials.min(GROWTH * margins.len()), precision)?);
        }
        Ok(TrialMargins::new(margins))
    }
}

/// Two lists without their common beginning and end.
fn differing_parts<'l>(a: &'l [Change], b: &'l [Change]) -> (&'l [Change], &'l [Change]) {
    let start = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let (a, b) = (&a[start..], &b[start..]);
    let end = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    (&a[..a.len() - end], &b[..b.len() - end])
}

/// The `edits` that `list` lacks.
fn missing_from<'l>(list: &[Change], edits: &'l [Change]) -> impl Iterator<Item = Change> + use<'l> {
    let links = |change: &Change| (change.made(), change.dropped());
    let listed: HashSet<_> = list.iter().map(links).collect();
    edits.iter().filter(move |change| !listed.contains(&links(change))).copied()
}
