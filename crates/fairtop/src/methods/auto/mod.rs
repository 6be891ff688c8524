//! `auto`: the fewest edits that can be found, and a proof of how few are possible.
//!
//! It is a portfolio. Each stage may replace the best design so far, and none is trusted before the
//! whole graph has confirmed it. All effort is counted in work, not time.
//!
//! | stage | algorithm | for |
//! | --- | --- | --- |
//! | `blade` | the paper's greedy method, so `auto` is never worse | additions |
//! | `bound` | a proved lower bound, which ends the search early | all |
//! | `kernel` | large-neighbourhood search on exact rows of the kernel | additions under Katz, for one list |
//! | `levels` | greedy covering for each possible cutoff, then large-neighbourhood search, on a linear model | all others |
//! | `bulk` | lifts all that must rise at once | very long lists |
//! | `beam`, `opt` | beam search and exhaustive search | small graphs |
//! | `finish` | drops spare edits, and orders the rest | all |

mod beam;
mod bulk;
mod finish;
mod kernel;
mod levels;
mod risers;

pub(crate) use finish::in_order;

use super::greedy_loop::GreedyLoop;
use super::opt;
use super::paper::blade;
use super::plan::{Plan, Stop};
use crate::bound::Bound;
use crate::graph::Action;
use crate::limits::cheaper;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Standing, View, kendall_tau};

/// Where BLADE gets stuck on its few candidates, it gets another try with this many.
const WIDE: usize = 48;
/// From about this k on, the nodes near the cutoff may be too many for a model.
const LONG_LIST: usize = 500;
/// The work for exhaustive search at effort 1, in kernel entries touched: under a second.
const EXACT_WORK: f64 = 5e8;
/// Under PageRank each round of BLADE takes sweeps over the whole graph. Past this many edges it is
/// run only if the other stages find nothing.
const MOST_EDGES_FOR_BLADE: usize = 1 << 22;

#[derive(Clone, Copy)]
pub(crate) struct Auto<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) monitor: &'a Monitor,
    pub(crate) width: usize,
    pub(crate) effort: f64,
    pub(crate) seed: u64,
}

impl Auto<'_> {
    pub(crate) fn run(&self) -> Plan {
        if self.problem.uncertainty.is_some() {
            return levels::hedge(self);
        }
        let mut best = self.run_stages();
        if self.problem.rules.allowed_actions().len() > 1 && best.halted().is_ok() {
            let halt = self.try_fewer_actions(&mut best).err();
            best.stop = halt.filter(|&halt| halt != Halt::Diverged).map(Stop::from).or(best.stop);
        }
        best
    }

    /// Searches every proper subset of the actions that might do better, so that allowing more
    /// actions never gives a dearer design.
    fn try_fewer_actions(&self, best: &mut Plan) -> Result<(), Halt> {
        let actions = self.problem.rules.allowed_actions();
        for mask in (1..(1 << actions.len()) - 1).rev() {
            if best.bound.is_some_and(|bound| bound.is_impossible() || (best.met && !cheaper(bound.cost, best.cost))) {
                break;
            }
            let subset = (0..actions.len()).filter(|at| mask >> at & 1 == 1).map(|at| actions[at]);
            let problem = &self.problem.with_rules(self.problem.rules.clone().actions(subset));
            if best.met && Bound::rules_out(problem, best.cost, self.monitor)? {
                continue;
            }
            let plan = Auto { problem, ..*self }.run_stages();
            let halted = plan.halted();
            if plan.beats(best) {
                let stop = if plan.met { None } else { best.stop };
                *best = Plan { bound: best.bound, stop, ..plan };
            }
            halted?;
        }
        Ok(())
    }

    fn blade(&self, width: usize) -> Plan {
        blade::batched(GreedyLoop::new(self.problem, self.monitor), width)
    }

    fn is_blade_cheap(&self) -> bool {
        !self.problem.scores.divides() || self.problem.graph().edge_count() <= MOST_EDGES_FOR_BLADE
    }

    /// With other actions, BLADE's design comes from the search of additions alone.
    fn starts_with_blade(&self) -> bool {
        self.problem.rules.only_adds() && self.is_blade_cheap()
    }

    fn run_stages(&self) -> Plan {
        let start = || GreedyLoop::new(self.problem, self.monitor).start();
        let mut best = if self.starts_with_blade() { self.blade(self.width) } else { start() };
        if best.halted().is_err() || (best.met && best.edits.is_empty()) {
            return Plan { bound: Some(Bound::NOTHING), ..best };
        }
        let first_stop = best.stop;
        let binding = best.binding.clone();
        let mut bound = Bound::one_edit(self.problem);
        let halt = self.improve(&mut best, &mut bound).err().filter(|&halt| halt != Halt::Diverged);
        best.stop = match halt {
            Some(halt) => Some(halt.into()),
            None if best.met => None,
            None if bound.is_impossible() => Some(Stop::Impossible),
            None => best.stop.filter(|&stop| stop == Stop::Budget).or(first_stop),
        };
        let binding = if best.met { Vec::new() } else { binding };
        Plan { bound: Some(bound), binding, ..best }
    }

    /// Keeps `best` a verified design within the budget, and `bound` valid, at every step.
    fn improve(&self, best: &mut Plan, bound: &mut Bound) -> Result<(), Halt> {
        let problem = self.problem;
        let suits_kernel = problem.only_raises() && problem.quotas.len() == 1;
        if problem.k() >= LONG_LIST && problem.rules.allows(Action::Add) {
            self.offer(best, bulk::search(problem, self.monitor))?;
        }
        if self.starts_with_blade() && !best.met && best.stop != Some(Stop::Budget) {
            self.offer(best, self.blade(WIDE.max(self.width)))?;
        }
        if !suits_kernel {
            self.search(best, |_, found| levels::search(self, found))?;
            if !best.met && !self.is_blade_cheap() && problem.rules.allows(Action::Add) {
                self.offer(best, self.blade(self.width))?;
            }
        }
        self.prove(best, bound)?;
        if bound.is_impossible() {
            return Ok(());
        }
        if suits_kernel && self.effort > 0.0 {
            self.search(best, |known, found| kernel::search(self, known, bound.cost, found))?;
            if !best.met && problem.affords(bound.cost) {
                self.search(best, |_, found| levels::search(self, found))?;
            }
        }
        self.settle_small_graph(best, bound, suits_kernel)?;
        self.finish(best, bound)
    }

    fn prove(&self, best: &Plan, bound: &mut Bound) -> Result<(), Halt> {
        let known = best.met.then_some((best.edits.len(), best.cost));
        bound.improve(self.problem, known, self.effort, self.monitor)?;
        if self.problem.quotas.len() > 1 && self.problem.graph().node_count() <= beam::MOST_NODES {
            // Exhaustive search gets further on one list than on all at once.
            for quota in &self.problem.quotas {
                let alone = Auto { problem: &self.problem.for_list(quota), ..*self }.run_stages();
                *bound = bound.and(alone.bound.unwrap_or(Bound::NOTHING));
            }
        }
        Ok(())
    }

    /// Runs a stage that passes on each confirmed design, and keeps the best even if it is halted.
    fn search(
        &self,
        best: &mut Plan,
        stage: impl FnOnce(&Plan, &mut dyn FnMut(Plan)) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let mut found: Option<Plan> = None;
        let searched =
            stage(best, &mut |plan| found = Some(found.take().filter(|old| old.beats(&plan)).unwrap_or(plan)));
        match found {
            Some(plan) if self.problem.affords(plan.cost) && (plan.beats(best) || searched.is_ok()) => {
                self.offer(best, plan)?;
            }
            Some(plan) if searched.is_ok() => {
                let affordable = in_order(self.problem, &plan.edits, self.monitor);
                if !best.met && !affordable.met {
                    best.stop = affordable.stop;
                }
                self.offer(best, affordable)?;
            }
            _ => {}
        }
        searched.or_else(|halt| if halt == Halt::Diverged { Ok(()) } else { Err(halt) })
    }

    fn settle_small_graph(&self, best: &mut Plan, bound: &mut Bound, prunes_well: bool) -> Result<(), Halt> {
        let known = |best: &Plan| if best.met { best.cost } else { f64::INFINITY };
        if !cheaper(bound.cost, known(best)) {
            return Ok(());
        }
        let Ok(edits) = opt::universe(self.problem) else { return Ok(()) };
        // The cheaper the known design, the less there is to enumerate.
        for is_exact in [prunes_well, !prunes_well] {
            if !cheaper(bound.cost, known(best)) {
                break;
            }
            let found = if is_exact {
                let work = EXACT_WORK * self.effort;
                opt::cheapest(self.problem, &edits, bound, known(best), work, self.monitor).unwrap_or_default()
            } else {
                beam::search(self, &edits, known(best))?
            };
            match found {
                Some(plan) => self.offer(best, plan)?,
                None => self.monitor.check()?,
            }
        }
        Ok(())
    }

    /// Replaces `best` by a plan that beats it, or that is as cheap and disturbs the ranking less.
    fn offer(&self, best: &mut Plan, plan: Plan) -> Result<(), Halt> {
        let halted = plan.halted();
        if plan.beats(best) || (plan.met && !best.beats(&plan) && self.calm(&plan)? > self.calm(best)?) {
            *best = plan;
        }
        halted
    }

    /// The overlap with the original top k, and Kendall's tau.
    fn calm(&self, plan: &Plan) -> Result<(f64, f64), Halt> {
        let members = |view: &View<'_>| Standing::of(view, self.problem.quota()).members;
        let after = self.problem.tracker(&plan.edits, self.monitor).decide(members)?;
        Ok(kendall_tau(&self.problem.read(members), &after))
    }

    fn finish(&self, best: &mut Plan, bound: &Bound) -> Result<(), Halt> {
        while best.met {
            // A design that costs the proved minimum has no edit to spare, unless rounding hides its cost.
            if cheaper(bound.cost, best.cost) || !Bound::resolves(self.problem, best.cost) {
                finish::drop_spare_edits(self.problem, best, self.monitor)?;
            }
            if !best.progress.is_empty() {
                break;
            }
            let ordered = in_order(self.problem, &best.edits, self.monitor);
            ordered.halted()?;
            if !ordered.met {
                break;
            }
            let shortened = ordered.edits.len() < best.edits.len();
            *best = ordered;
            if !shortened {
                break;
            }
        }
        Ok(())
    }
}
