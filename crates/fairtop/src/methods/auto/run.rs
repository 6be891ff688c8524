//! One run of the stages on one problem: the loop, and what the stages share.

use std::time::Instant;

use super::engine::Move;
use super::incumbent::{Incumbent, Solution};
use super::stages::STAGES;
use crate::bound::{Bound, Diligence};
use crate::graph::Change;
use crate::limits::cheaper;
use crate::methods::judge::{Closeness, Judge, Verdict};
use crate::methods::plan::{Plan, Stop};
use crate::methods::{Skipped, Stages, opt};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, kendall_tau};
use crate::rule::Echoes;

/// What a stage is for, which decides when the loop runs it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StageKind {
    /// It finds a design from nothing. It runs until there is one.
    First,
    /// It looks for a cheaper design. It runs while one may exist.
    Improver,
    /// It covers all designs, and so can raise the bound. It runs while that is below the best design.
    Full,
    /// It makes the best design fit to be shown. It always runs.
    Finish,
}

pub(super) struct Stage {
    /// As in the JSON's `search.found_by`.
    pub(super) name: &'static str,
    pub(super) kind: StageKind,
    /// Whether it takes the problem, as the search stands.
    pub(super) takes: fn(&Run<'_>) -> bool,
    /// Passes its designs to [`Run::offer`]. At a halt it just returns.
    pub(super) run: fn(&mut Run<'_>) -> Result<(), Halt>,
}

/// What the user set.
#[derive(Clone, Copy)]
pub(in crate::methods) struct Settings<'a> {
    pub(in crate::methods) width: usize,
    pub(in crate::methods) effort: f64,
    pub(in crate::methods) seed: u64,
    /// The names of the stages, moves and proofs that are left out.
    pub(in crate::methods) skipped: &'a [String],
}

impl Settings<'_> {
    fn skips(&self, name: &str) -> bool {
        self.skipped.iter().any(|skipped| skipped == name)
    }

    /// The moves that walks may make.
    pub(super) fn moves(&self) -> Vec<Move> {
        Move::ALL.into_iter().filter(|step| !self.skips(step.name())).collect()
    }
}

pub(super) struct Run<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) settings: Settings<'a>,
    pub(super) judge: Judge<'a>,
    pub(super) incumbent: Incumbent,
    /// Stages read it, and raise it only through the methods below that prove something.
    bound: Bound,
    /// Where the only question is whether some design is within a cost, that cost. The proofs and the walks then give up
    /// once they will clearly not decide it.
    pub(super) deciding_cost: Option<f64>,
    /// The size of the first design that passed, and when it did.
    pub(super) first: Option<(usize, Instant)>,
    /// Why the last first stage that failed gave up.
    pub(super) stop: Stop,
    /// Whether some model has fitted the problem.
    pub(super) has_modelled: bool,
    pub(super) echoes: Echoes,
    /// What each stage has done, and the name of the one that is running.
    pub(super) records: Stages,
    stage: &'static str,
    /// The top k without edits.
    members: Vec<Entry>,
    monitor: &'a Monitor,
    /// A run inside a stage does not show its own designs as progress.
    is_nested: bool,
}

impl<'a> Run<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, settings: Settings<'a>, aim: f64, monitor: &'a Monitor) -> Self {
        Self {
            problem,
            settings,
            judge: Judge::new(problem, monitor),
            incumbent: Incumbent::new(aim),
            bound: Bound::NOTHING,
            deciding_cost: None,
            first: None,
            stop: Stop::Stuck,
            has_modelled: false,
            echoes: Echoes::default(),
            records: Stages::new(STAGES.iter().map(|stage| stage.name)),
            stage: "",
            members: Vec::new(),
            monitor,
            is_nested: false,
        }
    }

    /// A run on a variant of the problem, which reports to `monitor`.
    pub(super) fn nested<'n>(&self, problem: &'n Problem<'n>, monitor: &'n Monitor) -> Run<'n>
    where
        'a: 'n,
    {
        Run { is_nested: true, ..Run::new(problem, self.settings, self.incumbent.aim(), monitor) }
    }

    /// Runs each stage that is `wanted`, has something to find, and takes the problem.
    pub(super) fn run_stages(&mut self, wanted: impl Fn(&Stage) -> bool) -> Result<(), Halt> {
        for (at, stage) in STAGES.iter().enumerate().filter(|(_, stage)| wanted(stage)) {
            let (start, work) = (Instant::now(), self.monitor.work());
            let skipped = self.reason_to_skip(stage);
            self.stage = stage.name;
            let result = if skipped.is_none() { (stage.run)(self) } else { Ok(()) };

            let kept = self.problem.rules.total_cost(&self.problem.kept);
            let [cost, bound] = [self.incumbent.cost(), self.bound.cost()]
                .map(|cost| Some(cost + kept).filter(|cost| cost.is_finite()));
            let record = &mut self.records[at];
            record.skipped = record.skipped.and(skipped);
            if skipped.is_none() {
                (record.cost, record.bound) = (cost, bound);
                record.work += (self.monitor.work() - work) as u64;
                record.seconds += start.elapsed().as_secs_f64();
            }
            if !self.is_nested {
                log::info!("{record}");
            }
            match result {
                // A stage whose edits put alpha out of range has only failed.
                Ok(()) | Err(Halt::Diverged) if skipped.is_none() => self.monitor.check()?,
                other => other?,
            }
        }
        Ok(())
    }

    fn reason_to_skip(&self, stage: &Stage) -> Option<Skipped> {
        let is_open = !self.bound.is_impossible() && cheaper(self.bound.cost(), self.incumbent.cost());
        let has_use = match stage.kind {
            StageKind::First => is_open && self.incumbent.best().is_none(),
            StageKind::Improver => is_open && self.problem.affords(self.bound.cost()),
            StageKind::Full => is_open,
            StageKind::Finish => true,
        };
        match has_use {
            _ if self.settings.skips(stage.name) => Some(Skipped::Asked),
            false => Some(Skipped::NotNeeded),
            true => (!(stage.takes)(self)).then_some(Skipped::NotApplicable),
        }
    }

    pub(super) fn bound(&self) -> Bound {
        self.bound
    }

    /// Raises the bound by the proofs in `bound/`. A design must meet the target if every edit happens, so they hold
    /// under uncertainty too.
    pub(super) fn prove(&mut self) -> Result<(), Halt> {
        let known = self.incumbent.best().map(|best| (best.edits.len(), best.cost));
        let monitor = self.monitor();
        let Settings { effort, skipped, .. } = self.settings;
        let diligence = Diligence { effort, skipped, least_useful: self.deciding_cost.unwrap_or(0.0) };
        self.bound.improve(self.problem, known, diligence, &monitor)
    }

    /// Tries all designs that are cheaper than the incumbent, as far as this much `work` goes.
    pub(super) fn search_exhaustively(&mut self, work: f64) -> Result<(), Halt> {
        let Ok(edits) = opt::universe(self.problem) else { return Ok(()) };
        let monitor = self.monitor();
        match opt::cheapest(self.problem, &edits, &mut self.bound, self.incumbent.cost(), work, &monitor) {
            Ok(Some(plan)) => self.offer_plan(&plan),
            Ok(None) | Err(_) => Ok(()),
        }
    }

    /// Whether the stage of this name has run.
    pub(super) fn has_run(&self, name: &str) -> bool {
        self.records.iter().any(|record| record.name == name && record.skipped.is_none())
    }

    /// The monitor for a stage's work, which shows the incumbent and the bound.
    pub(super) fn monitor(&self) -> Monitor {
        if self.is_nested {
            return self.monitor.clone();
        }
        let kept = self.problem.kept.len();
        let edits = self.incumbent.best().map(|best| kept + best.edits.len());
        self.monitor.showing(edits, (self.bound.edits() > 0).then_some(kept + self.bound.edits()))
    }

    /// Has a design judged, and keeps it if it is the best so far. `None` if it is not admissible.
    pub(super) fn offer(&mut self, edits: &[Change]) -> Result<Option<Verdict>, Halt> {
        let verdict = self.judge.assess(edits, self.incumbent.aim())?;
        if let Some(verdict) = &verdict {
            self.keep(self.solution(edits, verdict.clone()));
        }
        Ok(verdict)
    }

    /// Like [`offer`](Self::offer), for a greedy method's plan. One that falls short may be the closest design.
    pub(super) fn offer_plan(&mut self, plan: &Plan) -> Result<(), Halt> {
        let judged = if plan.met { self.judge.assess(&plan.edits, self.incumbent.aim()) } else { Ok(None) };
        let closeness = Closeness { distance: plan.distance, margin: plan.margin, ..Closeness::default() };
        let verdict = judged.clone().ok().flatten().unwrap_or(Verdict { closeness, margins: None });
        self.keep(Solution { progress: plan.progress.clone(), ..self.solution(&plan.edits, verdict) });
        self.stop = plan.stop.unwrap_or(self.stop);
        judged.and(plan.halted())
    }

    /// Offers the incumbent without some of its edits, which keeps the name of its stage. Says whether that passed.
    pub(super) fn shorten(&mut self, edits: &[Change]) -> Result<bool, Halt> {
        let verdict = self.judge.assess(edits, self.incumbent.aim())?;
        let Some(verdict) = verdict.filter(|verdict| verdict.passes(self.incumbent.aim())) else { return Ok(false) };
        let mut shorter = self.solution(edits, verdict);
        if let Some(best) = self.incumbent.best_mut() {
            shorter.stage = best.stage;
            *best = shorter;
        }
        Ok(true)
    }

    fn solution(&self, edits: &[Change], verdict: Verdict) -> Solution {
        Solution {
            edits: edits.to_vec(),
            cost: self.problem.rules.total_cost(edits),
            stability: if verdict.closeness.met { kendall_tau(&self.members, verdict.members()) } else { (0.0, 0.0) },
            verdict,
            stage: self.stage,
            progress: Vec::new(),
        }
    }

    /// Keeps a design that has been judged on this problem, or on one with fewer actions.
    pub(super) fn keep(&mut self, solution: Solution) {
        let is_affordable = self.problem.affords(solution.cost);
        self.incumbent.consider(solution, is_affordable);
        if self.first.is_none() {
            self.first = self.incumbent.best().map(|best| (best.edits.len(), Instant::now()));
        }
    }

    /// The first stage: the graph as it is.
    pub(super) fn try_without_edits(&mut self) -> Result<(), Halt> {
        let problem = self.problem;
        let (standing, closeness) =
            problem.read(|view| (Standing::of(view, problem.quota()), Closeness::of(view, problem)));
        self.members = standing.members;
        if closeness.met {
            return self.offer(&[]).map(drop);
        }
        self.bound = self.bound.and(Bound::trivial(problem));
        self.keep(self.solution(&[], Verdict { closeness, margins: None }));
        Ok(())
    }
}
