//! A method with its clock running, which can be put to one problem after another.

use super::auto::{self, Auto, Settings};
use super::greedy_loop::GreedyLoop;
use super::method::EditMethod;
use super::paper::{blade, dense, gap_greedy, katz_mass, pagerank_mass, same_group};
use super::{Plan, Stop, maximize, obstacles, opt};
use crate::monitor::Monitor;
use crate::problem::Problem;

/// The arcs that working out suggestions may follow at effort 1: so many, or so many for each edge of the graph.
const SUGGESTION_WORK: f64 = 1e8;
const SUGGESTION_WORK_PER_EDGE: f64 = 3.0;
/// Where the suggestions so far allow no design, the work is raised by this factor, at most so many times.
const WIDENING: usize = 4;
const MOST_WIDENINGS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Solver<'a> {
    pub(super) method: EditMethod,
    pub(super) monitor: &'a Monitor,
    pub(super) width: usize,
    pub(super) frontier: usize,
    pub(super) effort: f64,
    pub(super) seed: u64,
    pub(super) skipped: &'a [String],
}

impl<'a> Solver<'a> {
    /// The method's answer to the whole request.
    pub(super) fn answer(&self, problem: &Problem<'_>) -> Plan {
        let mut work = self.suggestion_work(problem);
        let mut problem = problem.clone();
        let mut plan = Plan::default();
        for _ in 0..=MOST_WIDENINGS {
            problem = match problem.with_more_suggestions(work, self.monitor) {
                Ok(widened) => widened,
                Err(halt) => return Plan { stop: Some(halt.into()), ..plan },
            };
            plan = match problem.quota().favoured() {
                Some(group) => maximize::most_seats(self, &problem, group),
                None => self.solve(&problem),
            };
            plan.sources_without_list = problem.rules.sources_without_list();
            if plan.sources_without_list == 0 || !matches!(plan.stop, Some(Stop::Stuck | Stop::Swapping)) {
                break;
            }
            work = work.saturating_mul(WIDENING);
        }
        match plan.stop {
            Some(Stop::Budget) if self.method == EditMethod::Auto => maximize::closest(self, &problem, plan),
            Some(Stop::Stuck | Stop::Impossible) => Plan { obstacles: obstacles::find(self, &problem), ..plan },
            Some(Stop::Swapping | Stop::OutOfRange) if self.method == EditMethod::Auto => {
                Plan { obstacles: obstacles::find(self, &problem), ..plan }
            }
            _ => plan,
        }
    }

    /// The method's design for one target.
    pub(super) fn solve(&self, problem: &Problem<'_>) -> Plan {
        let Self { monitor, width, .. } = *self;
        let greedy = || GreedyLoop::new(problem, monitor);
        match self.method {
            EditMethod::Auto => self.auto(problem).run(),
            EditMethod::Blade => blade::batched(greedy(), width),
            EditMethod::BladeNoBatch => blade::unbatched(greedy(), width),
            EditMethod::GapGreedy => gap_greedy::run(greedy(), width),
            EditMethod::SameGroup => same_group::run(greedy()),
            EditMethod::KatzMass => katz_mass::run(greedy(), self.seed),
            EditMethod::PagerankMass => pagerank_mass::run(greedy()),
            EditMethod::Dense => dense::run(greedy(), self.frontier),
            EditMethod::Opt => {
                let plan = opt::run(problem, self.effort, monitor);
                let ordered = plan.met.then(|| auto::in_order(problem, &plan.edits, monitor));
                Plan { bound: plan.bound, ..ordered.filter(|ordered| ordered.met).unwrap_or(plan) }
            }
        }
    }

    pub(super) fn auto(&self, problem: &'a Problem<'a>) -> Auto<'a> {
        let Self { monitor, width, effort, seed, skipped, .. } = *self;
        Auto { problem, monitor, settings: Settings { width, effort, seed, skipped } }
    }

    pub(super) fn suggestion_work(&self, problem: &Problem<'_>) -> usize {
        let work = SUGGESTION_WORK.max(SUGGESTION_WORK_PER_EDGE * problem.graph().edge_count() as f64);
        (work * self.effort.max(1.0)) as usize
    }
}
