//! Designs under uncertainty and on a later graph, against enumeration and a simulation of our own.

use fairtop::{Action, Direction, Problem, Proposal, Search, Uncertainty};
use fastrand::Rng;

use crate::oracle::{Arc, Case, seeds};
use crate::scenario::{Move, Scenario, Weights};

/// At least half of the top `k`, for a group that is rarer near the top.
fn scenario(random: &mut Rng, n: usize, k: usize) -> Scenario {
    let mut case = Case::random(random, n.min(30), 2);
    if n > 30 {
        case = case.enlarged(random, n);
    }
    case.groups = (0..n).map(|node| usize::from(node % 3 > 0)).collect();
    let mut scenario = Scenario::ranked(Case { alpha: case.alpha.min(0.05), k, ..case }, random);
    scenario.case.target = vec![(0, k / 2, k)];
    scenario.case.families.clear();
    scenario.case.k = k;
    scenario.eligible = None;
    if random.bool() { scenario.with_actions(random) } else { scenario }
}

fn holds(scenario: &Scenario, weights: Weights, moves: &[Move]) -> bool {
    scenario.scores_of(&scenario.edited(weights, moves)).is_some_and(|scores| scenario.is_met(&scores))
}

/// The chance that the target holds, over every set of accepted edits.
fn exact_chance(scenario: &Scenario, moves: &[Move], acceptance: f64) -> f64 {
    let chance_of = |accepted: u32| {
        let happened: Vec<Move> = (0..moves.len()).filter(|at| accepted >> at & 1 == 1).map(|at| moves[at]).collect();
        let chance =
            acceptance.powi(happened.len() as i32) * (1.0 - acceptance).powi((moves.len() - happened.len()) as i32);
        if holds(scenario, scenario.weights.clone(), &happened) { chance } else { 0.0 }
    };
    (0..1 << moves.len()).map(chance_of).sum()
}

/// What may happen in a day.
#[derive(Debug, Clone, Copy)]
struct Day {
    acceptance: f64,
    drift: f64,
    growth: f64,
}

/// One day: edges are lost, some edits happen, as many edges arrive as were lost, and then those of growth.
fn holds_one_day(scenario: &Scenario, moves: &[Move], day: Day, random: &mut Rng) -> bool {
    let Day { acceptance, drift, growth } = day;
    let is_mirrored = scenario.case.direction != Direction::Directed;
    let both = |(u, v): Arc| [(u, v), (v, u)].into_iter().take(1 + usize::from(is_mirrored));
    let arcs: Vec<(Arc, f64)> = scenario.weights.clone().into_iter().collect();
    let lost: Vec<Arc> =
        arcs.iter().map(|&(arc, _)| arc).filter(|&(u, v)| (!is_mirrored || u < v) && random.f64() < drift).collect();
    let mut weights = scenario.weights.clone();
    for arc in lost.iter().flat_map(|&arc| both(arc)) {
        weights.remove(&arc);
    }
    let happened: Vec<Move> = moves.iter().copied().filter(|_| random.f64() < acceptance).collect();
    let mut weights = scenario.edited(weights, &happened);
    let links = arcs.len() / (1 + usize::from(is_mirrored));
    let grown = (growth * links as f64).round() as usize;
    for _ in 0..lost.len() + grown {
        let ((source, _), _) = arcs[random.usize(..arcs.len())];
        let ((_, target), weight) = arcs[random.usize(..arcs.len())];
        if source == target {
            continue;
        }
        for arc in both((source, target)) {
            let total = weights.entry(arc).or_default();
            *total = if scenario.is_weighted { *total + weight } else { 1.0 };
        }
    }
    holds(scenario, weights, &[])
}

/// Four standard errors of the difference between two estimates.
fn tolerance(chance: f64, trials: [usize; 2]) -> f64 {
    4.0 * ((chance * (1.0 - chance)).max(0.01) * trials.iter().map(|&count| 1.0 / count as f64).sum::<f64>()).sqrt()
}

#[test]
fn stated_chances_agree_with_enumeration_and_reached_designs_hold() {
    let mut reached = 0;
    for mut random in seeds(80) {
        let uncertainty = Uncertainty::new().acceptance(0.8).confidence(0.9).seed(random.u64(..));
        let scenario = Scenario { uncertainty, ..scenario(&mut random, 14, 4) };
        let outcome = scenario.design(&Search::default()).unwrap();
        let moves = Move::all_of(&outcome);
        let (Some(found), ..=10) = (&outcome.robustness, moves.len()) else { continue };
        let exact = exact_chance(&scenario, &moves, 0.8);
        assert!(
            (found.probability - exact).abs() < tolerance(exact, [found.trials, usize::MAX]),
            "{exact} on {scenario:?}"
        );
        if outcome.reason.is_none() {
            assert!(found.interval[0] >= 0.9 && exact >= 0.9 && scenario.works(&moves), "{exact} on {scenario:?}");
            reached += usize::from(!moves.is_empty());
        }
    }
    assert!(reached > 15, "{reached} reached");
}

#[test]
fn stated_chances_under_drift_agree_with_a_simulation() {
    agrees_with_a_simulation(Day { acceptance: 0.9, drift: 0.04, growth: 0.0 });
}

#[test]
fn stated_chances_under_growth_agree_with_a_simulation() {
    agrees_with_a_simulation(Day { acceptance: 1.0, drift: 0.0, growth: 0.08 });
}

fn agrees_with_a_simulation(day: Day) {
    const TRIALS: usize = 600;
    let mut doubtful = 0;
    for mut random in seeds(24) {
        let plain = scenario(&mut random, 60, 8);
        let uncertainty = Uncertainty::new().acceptance(day.acceptance).drift(day.drift).growth(day.growth);
        let uncertain = Scenario { uncertainty, ..plain.clone() };
        let fragile = uncertain.verify(&Move::all_of(&plain.design(&Search::default().effort(0.01)).unwrap())).unwrap();
        for outcome in [fragile, uncertain.design(&Search::default()).unwrap()] {
            let Some(found) = &outcome.robustness else { continue };
            let moves = Move::all_of(&outcome);
            let held = (0..TRIALS).filter(|_| holds_one_day(&plain, &moves, day, &mut random)).count();
            let chance = held as f64 / TRIALS as f64;
            let pooled = (found.probability * found.trials as f64 + held as f64) / (found.trials + TRIALS) as f64;
            assert!(
                (found.probability - chance).abs() < tolerance(pooled, [found.trials, TRIALS]),
                "{} for {chance} on {plain:?}",
                found.probability
            );
            assert!(outcome.reason.is_some() || found.interval[0] >= 0.95);
            doubtful += usize::from((0.1..0.9).contains(&chance));
        }
    }
    assert!(doubtful > 5, "only {doubtful} designs were in doubt");
}

#[test]
fn kept_edits_come_first_and_those_that_happened_are_counted() {
    let mut extended = 0;
    for mut random in seeds(120) {
        let today = scenario(&mut random, 16, 6);
        let moves = Move::all_of(&today.design(&Search::default().effort(0.01)).unwrap());
        let adopted = moves.len() / 3;
        let pending = &moves[adopted..moves.len().max(adopted + 1) - 1];
        // One-way edits leave a graph that no symmetric list of rows describes.
        if moves.len() < 2 || today.case.direction == Direction::Symmetrized {
            continue;
        }
        let weights = today.edited(today.weights.clone(), &moves[..adopted]);
        let case = Case { arcs: weights.keys().copied().collect(), ..today.case.clone() };
        let tomorrow = Scenario { weights, case, ..today.clone() };
        let outcome = tomorrow.posed(|scores, groups, goal| {
            let node = |index: usize| scores.graph().node(index);
            let proposal = |edit: &Move| Proposal {
                action: today.change(&today.graph(), *edit).action(),
                source: node(edit.source),
                target: edit.made.or(edit.dropped).and_then(node),
                old_target: edit.made.and(edit.dropped).and_then(node),
                weight: None,
            };
            let gone = Proposal { action: Action::Add, source: None, target: node(0), old_target: None, weight: None };
            let proposals: Vec<Proposal> = moves[..adopted].iter().chain(pending).map(proposal).chain([gone]).collect();
            let backlog = goal.backlog(scores.graph(), groups, &proposals);
            let counts = backlog.adoption;
            assert_eq!((counts.adopted, counts.pending, counts.obsolete), (adopted, pending.len(), 1), "{today:?}");
            Problem::pose(scores, groups, &goal.keep(backlog.pending)).unwrap().design(&Search::default().effort(0.01))
        });
        let outcome = outcome.unwrap();
        let found = tomorrow.confirm(&outcome);
        assert_eq!(&found[..pending.len()], pending);
        extended += usize::from(outcome.reason.is_none() && found.len() > pending.len());
    }
    assert!(extended > 15, "{extended} designs were extended");
}
