//! How much the proofs prove, and how few edits the search needs, over fixed sets of problems.
//!
//! A proof or a search that does nothing is never wrong, so no other property notices one that has grown weak.
//! Tighten these totals when a change improves on them.

use fairtop::{Action, Direction, RankingRule, Search, Uncertainty};
use fastrand::Rng;

use crate::claims::proved;
use crate::oracle::Case;
use crate::scenario::Scenario;

const PROBLEMS: u64 = 16;

/// A graph in which the group that must get most of the top 12 is rare among the hubs.
fn problem(seed: u64, rule: RankingRule, actions: &[Action]) -> Scenario {
    let random = &mut Rng::with_seed(seed);
    let n = random.usize(40..120);
    let mut case = Case::random(random, 12, 2).enlarged(random, n);
    case.alpha = if rule == RankingRule::PageRank { 0.6 } else { case.alpha / 4.0 };
    case.groups = (0..n).map(|node| usize::from(node < n / 4 || node % 2 == 0)).collect();
    case.k = 12;
    case.target = vec![(0, 10, 10)];
    Scenario { rule, actions: actions.to_vec(), ..Scenario::plain(case) }
}

/// The sum of the bounds, and how many problems are proved impossible. No bound may exceed a design.
fn proofs(problem: impl Fn(u64) -> Scenario) -> (usize, usize) {
    let mut total = 0;
    let mut impossible = 0;
    for scenario in (0..PROBLEMS).map(problem) {
        let bound = proved(&scenario);
        let design = scenario.design(&Search::default().effort(0.0)).unwrap();
        if design.reason.is_none() {
            assert!(bound.is_some_and(|bound| bound <= design.edits.len()), "{bound:?} on {scenario:?}");
        }
        total += bound.unwrap_or(0);
        impossible += usize::from(bound.is_none());
    }
    (total, impossible)
}

#[track_caller]
fn assert_proves(least: (usize, usize), problem: impl Fn(u64) -> Scenario) {
    let found = proofs(problem);
    assert!(found.0 >= least.0 && found.1 >= least.1, "only {found:?}");
}

#[track_caller]
fn assert_needs_at_most(most_edits: usize, problems: u64, problem: impl Fn(u64) -> Scenario) {
    let mut edits = 0;
    for scenario in (0..problems).map(problem) {
        let outcome = scenario.design(&Search::default().effort(0.01)).unwrap();
        assert_eq!(outcome.reason, None, "{scenario:?}");
        edits += outcome.edits.len();
    }
    assert!(edits <= most_edits, "{edits} edits");
}

fn with(mut scenario: Scenario, change: impl FnOnce(&mut Case)) -> Scenario {
    change(&mut scenario.case);
    scenario
}

#[test]
fn the_squeeze_and_the_dual() {
    let additions = |seed| problem(seed, RankingRule::Katz, &[Action::Add]);
    assert_proves((241, 0), additions);
    assert_proves((399, 0), |seed| with(additions(seed), |case| case.margin = 0.02));
    assert_proves((211, 3), |seed| with(additions(seed), |case| case.per_source = Some(1)));
}

#[test]
fn the_reach_of_few_sources() {
    let few_sources = |case: &mut Case| case.sources = Some((case.n - 4..case.n).collect());
    assert_proves((189, 4), |seed| with(problem(seed, RankingRule::Katz, &[Action::Add]), few_sources));
}

#[test]
fn the_crossing() {
    assert_proves((244, 0), |seed| problem(seed, RankingRule::Katz, &[Action::Remove]));
    assert_proves((127, 0), |seed| problem(seed, RankingRule::Katz, &[Action::Add, Action::Remove]));
    assert_proves((85, 0), |seed| problem(seed, RankingRule::Katz, &[Action::Rewire]));
}

#[test]
fn the_crossing_under_in_degree() {
    let limited = |seed| {
        with(problem(seed, RankingRule::InDegree, &[Action::Add, Action::Remove]), |case| case.per_target = Some(3))
    };
    assert_proves((142, 0), |seed| Scenario { max_lost: Some(3), ..limited(seed) });
    assert_proves((32, 11), |seed| {
        with(Scenario { max_lost: Some(1), ..limited(seed) }, |case| case.per_target = Some(1))
    });
}

#[test]
fn the_pool_and_the_escape() {
    assert_proves((55, 0), |seed| problem(seed, RankingRule::PageRank, &[Action::Add]));
    assert_proves((25, 0), |seed| problem(seed, RankingRule::PageRank, &[Action::Remove]));
}

#[test]
fn the_bound_on_costs() {
    let mut total = 0.0;
    for seed in 0..PROBLEMS {
        let mut case = problem(seed, RankingRule::Katz, &[Action::Add]).case;
        let random = &mut Rng::with_seed(seed);
        let priced = |_| ((random.usize(..case.n), random.usize(..case.n)), f64::from(random.u8(1..9)) / 2.0);
        let listed: std::collections::BTreeMap<_, _> = (0..12 * case.n).map(priced).collect();
        case.candidates = Some(listed.into_iter().collect());
        case.has_costs = true;
        let outcome = case.design(&Search::default().effort(0.0)).unwrap();
        total += outcome.cost_lower_bound.unwrap_or(0.0);
    }
    assert!(total >= 121.0, "only {total}");
}

#[test]
fn the_search_on_the_kernel() {
    let strong = |seed| with(problem(seed, RankingRule::Katz, &[Action::Add]), |case| case.alpha *= 3.0);
    assert_needs_at_most(109, 8, |seed| {
        with(strong(seed), |case| case.per_source = Some(if case.direction == Direction::Undirected { 12 } else { 2 }))
    });
}

#[test]
fn the_search_on_first_order_effects() {
    assert_needs_at_most(68, 8, |seed| problem(seed, RankingRule::PageRank, &[Action::Add]));
    assert_needs_at_most(50, 8, |seed| Scenario {
        max_lost: Some(12),
        ..problem(seed, RankingRule::PageRank, &[Action::Rewire])
    });
}

#[test]
fn the_search_under_uncertainty() {
    let uncertainty = Uncertainty::new().acceptance(0.8).confidence(0.8).trials(200);
    let at_least = |seed| with(problem(seed, RankingRule::Katz, &[Action::Add]), |case| case.target = vec![(0, 8, 12)]);
    assert_needs_at_most(39, 3, |seed| Scenario { uncertainty, ..at_least(seed) });
}
