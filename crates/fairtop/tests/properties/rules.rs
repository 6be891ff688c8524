//! Weights, base scores, PageRank, removal, rewiring and cutoffs, against the independent judge.

use fairtop::{Action, Admissible, Change, FaultKind, Graph, Method, NodeId, RankingRule, Search, Stop};
use fastrand::Rng;

use crate::oracle::{Case, seeds};
use crate::scenario::{Move, Scenario};

/// Any ranking rule, with or without limits.
pub fn scenario(random: &mut Rng, nodes: std::ops::Range<usize>) -> Scenario {
    let n = random.usize(nodes);
    let groups = random.usize(2..4);
    let mut case = Case::random(random, n.min(30), groups);
    if n > 30 {
        case = case.enlarged(random, n);
    }
    if random.bool() {
        let listed = (random.usize(..3) == 0).then_some(4 * n);
        case = case.limit(random, listed);
    }
    Scenario::ranked(case, random)
}

/// The same with any actions, and sometimes a second cutoff.
pub fn mixture(random: &mut Rng, nodes: std::ops::Range<usize>) -> Scenario {
    let mut scenario = scenario(random, nodes);
    if random.usize(..4) > 0 {
        scenario = scenario.with_actions(random);
    }
    match scenario.clone().with_cutoff() {
        Some(with_cutoff) if random.usize(..4) == 0 => with_cutoff,
        _ => scenario,
    }
}

pub fn quick() -> Search {
    Search::default().effort(0.01)
}

#[test]
fn scores_follow_each_rules_definition() {
    for mut random in seeds(600) {
        let scenario = scenario(&mut random, 4..60);
        let graph = scenario.graph();
        let expected = scenario.scores(&[]).unwrap();
        for (found, expected) in scenario.solve(&graph).scores().iter().zip(expected) {
            assert!((found - expected).abs() <= 1e-10 * expected + 1e-25, "{found} for {expected} in {scenario:?}");
        }
    }
}

#[test]
fn verify_accepts_exactly_the_admissible_edits_of_every_kind() {
    let mut accepted = 0;
    let mut rejected = 0;
    for mut random in seeds(3000) {
        let scenario = mixture(&mut random, 5..8);
        let mut moves: Vec<Move> = (0..3).filter_map(|_| random.choice(scenario.universe())).collect();
        if random.usize(..3) == 0 {
            let [source, old, new] = [(); 3].map(|()| random.usize(..scenario.case.n));
            moves.push(Move { source, dropped: Some(old), made: random.bool().then_some(new) });
        }
        match scenario.verify(&moves) {
            Ok(outcome) => accepted += usize::from(!scenario.confirm(&outcome).is_empty()),
            Err(fault) if matches!(fault.kind, FaultKind::Edit(_)) => {
                assert_eq!(scenario.cost(&moves), None, "{fault}: {moves:?} on {scenario:?}");
                rejected += 1;
            }
            Err(fault) => assert!(scenario.scores(&moves).is_none(), "{fault} on {scenario:?}"),
        }
    }
    assert!(accepted > 500 && rejected > 500, "{accepted} accepted, {rejected} rejected");
}

#[test]
fn auto_is_never_worse_than_blade_under_either_rule() {
    let mut better = 0;
    for (mut random, is_large) in seeds(360).zip([false, false, false, true].into_iter().cycle()) {
        let scenario = scenario(&mut random, if is_large { 260..330 } else { 6..25 });
        let Ok(blade) = scenario.design(&Search::new(Method::Blade)) else { continue };
        let auto = scenario.design(&quick()).unwrap();
        scenario.confirm(&blade);
        scenario.confirm(&auto);
        assert!(blade.reason.is_some() || auto.reason.is_none() && auto.cost <= blade.cost, "{scenario:?}");
        better += usize::from(auto.reason.is_none() && (blade.reason.is_some() || auto.cost < blade.cost));
    }
    assert!(better > 30, "auto beat blade only {better} times");
}

#[test]
fn the_recommender_adds_the_link_that_most_raises_the_groups_pagerank() {
    let mut checked = 0;
    for mut random in seeds(200) {
        let case =
            Case { alpha: 0.85, k: 3, target: vec![(0, 3, 3)], budget: Some(1.0), ..Case::random(&mut random, 12, 2) };
        let scenario = Scenario { rule: RankingRule::PageRank, ..Scenario::plain(case) };
        let mass = |moves: &[Move]| -> f64 {
            scenario
                .scores(moves)
                .unwrap()
                .iter()
                .zip(&scenario.case.groups)
                .filter(|(_, group)| **group == 0)
                .map(|(score, _)| score)
                .sum()
        };
        let Ok(outcome) = scenario.design(&Search::new(Method::PagerankMass)) else { continue };
        let moves = scenario.confirm(&outcome);
        if moves.len() == 1 && scenario.case.direction != fairtop::Direction::Undirected {
            let best = scenario.universe().into_iter().map(|edit| mass(&[edit])).fold(0.0, f64::max);
            assert!(mass(&moves) >= best - 1e-6, "{moves:?} on {scenario:?}");
            checked += 1;
        }
    }
    assert!(checked > 20, "{checked} checked");
}

#[test]
fn opt_equals_enumeration_and_no_bound_exceeds_it() {
    const SIZE: usize = 2;
    let mut solved = 0;
    for mut random in seeds(400) {
        let mut scenario = mixture(&mut random, 4..7);
        scenario.case.budget = None;
        let Some((cost, edits)) = scenario.enumerate(SIZE).filter(|&(_, edits)| edits > 0) else { continue };
        let opt = scenario.design(&Search::new(Method::Opt).effort(1e-3)).unwrap();
        let proof = scenario.design(&Search::default().effort(0.0)).unwrap();
        for outcome in [&opt, &proof] {
            scenario.confirm(outcome);
            assert_ne!(outcome.stopped, Some(Stop::Impossible), "{scenario:?}");
            assert!(outcome.lower_bound.unwrap_or(0) <= edits, "{edits} edits do: {outcome:?} on {scenario:?}");
            assert!(
                outcome.cost_lower_bound.unwrap_or(0.0) <= cost && !(outcome.optimal && outcome.cost > cost),
                "{scenario:?}"
            );
        }
        if opt.stopped != Some(Stop::Effort) {
            assert!(
                opt.reason.is_none() && (opt.cost == cost || opt.cost < cost && opt.edits.len() > SIZE),
                "{scenario:?}"
            );
            solved += 1;
        }
    }
    assert!(solved > 100, "{solved} solved");
}

#[test]
fn auto_equals_opt_on_nearly_all_small_instances() {
    let mut solved = 0;
    let mut equal = 0;
    for mut random in seeds(300) {
        let scenario = mixture(&mut random, 6..11);
        let opt = scenario.design(&Search::new(Method::Opt).effort(1e-4)).unwrap();
        if opt.optimal && !opt.edits.is_empty() {
            // At this effort, auto's own exhaustive search does a sixth of opt's work.
            let auto = scenario.design(&quick()).unwrap();
            scenario.confirm(&auto);
            solved += 1;
            equal += usize::from(auto.reason.is_none() && auto.cost == opt.cost);
        }
    }
    assert!(solved > 100 && 100 * equal >= 95 * solved, "{equal} of {solved}");
}

#[test]
fn no_bound_exceeds_a_design_and_more_actions_never_cost_more() {
    let mut proved = 0;
    for (mut random, is_large) in seeds(300).zip([false, false, true].into_iter().cycle()) {
        let mut scenario = mixture(&mut random, if is_large { 260..330 } else { 12..30 });
        scenario.case.families.retain(|&family| family != Admissible::TwoHopGrowing);
        let all = Scenario { actions: vec![Action::Add, Action::Remove, Action::Rewire], ..scenario.clone() };
        let some = scenario.design(&quick()).unwrap();
        let most = all.design(&quick()).unwrap();
        scenario.confirm(&some);
        all.confirm(&most);
        if some.reason.is_none() {
            assert!(most.reason.is_none() && most.cost <= some.cost, "{scenario:?}");
            for (problem, found) in [(&scenario, &some), (&all, &most)] {
                // Without a search, the bound is sought far past the design that is known here.
                let unbudgeted =
                    Scenario { case: Case { budget: Some(0.0), ..problem.case.clone() }, ..problem.clone() };
                let bound = unbudgeted.design(&Search::default().effort(0.0)).unwrap().lower_bound.unwrap();
                assert!(bound <= found.edits.len(), "{bound} for {:?} on {problem:?}", Move::all_of(found));
                proved += usize::from(bound > 1);
            }
        }
    }
    assert!(proved > 30, "only {proved} bounds were above 1");
}

fn sorted_out_weights(graph: &Graph, node: NodeId) -> Vec<f64> {
    let mut weights: Vec<f64> = graph.weighted_successors(node).map(|(_, weight)| weight).collect();
    weights.sort_by(f64::total_cmp);
    weights
}

#[test]
fn rewiring_alone_moves_links_and_keeps_each_sources_weights() {
    let mut moved = 0;
    for mut random in seeds(60) {
        let case = Case::random(&mut random, 20, 2);
        if case.direction == fairtop::Direction::Undirected {
            continue;
        }
        let scenario = Scenario { actions: vec![Action::Rewire], ..Scenario::ranked(case, &mut random) };
        let outcome = scenario.design(&quick()).unwrap();
        let changes: Vec<Change> = outcome.edits.iter().map(|edit| edit.change).collect();
        let graph = scenario.graph();
        let edited = graph.edited(&changes).unwrap();
        for node in graph.nodes() {
            assert_eq!(sorted_out_weights(&edited, node), sorted_out_weights(&graph, node), "{scenario:?}");
        }
        let links = edited.nodes().flat_map(|node| edited.successors(node).iter().map(move |&head| (node, head)));
        assert_eq!(links.filter(|&(tail, head)| !graph.has_edge(tail, head)).count(), changes.len(), "{scenario:?}");
        moved += scenario.confirm(&outcome).len();
    }
    assert!(moved > 30, "{moved} links were moved");
}
