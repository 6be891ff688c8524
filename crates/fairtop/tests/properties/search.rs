//! What `auto` promises about its search: it stops when told, and a looser request does no worse.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fairtop::{
    Action, Direction, Goal, Graph, Groups, Monitor, Outcome, Problem, RankingRule, Rules, Scoring, Search, Stop,
    Uncertainty,
};
use fastrand::Rng;

use crate::oracle::{Case, seeds};
use crate::rules::mixture;
use crate::scenario::Scenario;

/// A twentieth of a second.
const PROMPT_WORK: u64 = 50_000_000;

/// Each node links to six others: to earlier ones as papers do, or to popular ones as pages do.
fn shaped(is_acyclic: bool, direction: Direction) -> (Graph, Groups) {
    const NODES: usize = 4_000;
    let random = &mut Rng::with_seed(1);
    let mut link = |source: usize| {
        let target = (if is_acyclic { source } else { NODES } as f64 * random.f64().powi(3)) as usize;
        (source.to_string(), target.to_string())
    };
    let graph = Graph::from_edges((6..6 * NODES).map(|at| link(at / 6)), direction).unwrap();
    let labels = (0..NODES).map(|node| (node.to_string(), if node % 5 == 4 { "few" } else { "many" }));
    let groups = Groups::from_labels(&graph, labels).unwrap();
    (graph, groups)
}

fn work_of(outcome: &Outcome) -> u64 {
    outcome.search.map_or(0, |search| search.stages.iter().map(|stage| stage.work).sum())
}

#[test]
fn little_work_follows_an_interrupt() {
    let half = |k| Goal::new(k, "few=50%..".parse().unwrap());
    let requests = [
        (true, Direction::Directed, RankingRule::PageRank, half(50)),
        (false, Direction::Undirected, RankingRule::PageRank, half(50)),
        (false, Direction::Symmetrized, RankingRule::Katz, half(100).rules(Rules::new().max_per_source(2))),
        (
            false,
            Direction::Directed,
            RankingRule::Katz,
            half(600).rules(Rules::new().actions([Action::Add, Action::Rewire])),
        ),
        (
            false,
            Direction::Directed,
            RankingRule::Katz,
            half(50).uncertainty(Uncertainty::new().drift(0.3).trials(100)),
        ),
    ];
    for (is_acyclic, direction, rule, goal) in requests {
        let (graph, groups) = shaped(is_acyclic, direction);
        let scores = Scoring::new(rule).solve(&graph).unwrap();
        let problem = Problem::pose(&scores, &groups, &goal).unwrap();
        for moment in [1, 10_000_000, 100_000_000] {
            let (monitor, told_at) = (Monitor::new(), Arc::new(AtomicU64::new(0)));
            let (stopper, told) = (monitor.clone(), told_at.clone());
            let monitor = monitor.on_progress(move |progress| {
                if progress.work >= moment
                    && told.compare_exchange(0, progress.work, Ordering::Relaxed, Ordering::Relaxed).is_ok()
                {
                    stopper.interrupt();
                }
            });
            let outcome = problem.design(&Search::default().effort(50.0).monitor(&monitor)).unwrap();
            let told_at = told_at.load(Ordering::Relaxed);
            assert_eq!(outcome.stopped, Some(Stop::Interrupted), "{goal:?}");
            assert!(work_of(&outcome) <= told_at + PROMPT_WORK, "{} after {told_at} on {goal:?}", work_of(&outcome));
        }
    }
}

#[test]
fn a_design_that_misses_its_plain_target_gets_no_trials() {
    let (graph, groups) = shaped(false, Direction::Directed);
    let scores = Scoring::default().solve(&graph).unwrap();
    let goal = Goal::new(50, "few=50%..".parse().unwrap()).uncertainty(Uncertainty::new().drift(0.3));
    let problem = Problem::pose(&scores, &groups, &goal).unwrap();
    let monitor = Monitor::new().on_progress(|progress| assert_ne!(progress.stage, "testing"));
    let outcome = problem.design(&Search::default().time_limit(std::time::Duration::ZERO).monitor(&monitor)).unwrap();
    assert!(outcome.reason.is_some() && outcome.robustness.is_none());
}

#[test]
fn lifting_limits_never_gives_a_dearer_design() {
    let mut compared = 0;
    for mut random in seeds(150) {
        let tight = mixture(&mut random, 12..30);
        let case = Case { margin: 0.0, per_source: None, per_target: None, sources: None, ..tight.case.clone() };
        let loose = Scenario { case, max_lost: None, protected: Vec::new(), has_cutoff: false, ..tight.clone() };
        let search = Search::default().effort(0.05);
        let design = tight.design(&search).unwrap();
        if design.reason.is_none() && !design.edits.is_empty() {
            let found = loose.design(&search).unwrap();
            assert!(
                found.reason.is_none() && found.cost <= design.cost,
                "{} for {} on {tight:?}",
                found.cost,
                design.cost
            );
            compared += 1;
        }
    }
    assert!(compared > 50, "only {compared} designs had edits");
}
