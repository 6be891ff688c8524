//! Properties of claims that need no exhaustive search, and so reach larger graphs.

use fairtop::{Action, Direction, Outcome, RankingRule, Search, Stop};
use fastrand::Rng;

use crate::oracle::{Arc, Case, seeds};
use crate::rules::{mixture, quick};
use crate::scenario::{Move, Scenario};

/// The bound of the proof alone, sought far past any design. `None` where it says that there is no design.
pub fn proved(scenario: &Scenario) -> Option<usize> {
    let unbudgeted = Scenario { case: Case { budget: Some(0.0), ..scenario.case.clone() }, ..scenario.clone() };
    let outcome = unbudgeted.design(&Search::default().effort(0.0)).unwrap();
    (outcome.stopped != Some(Stop::Impossible)).then(|| outcome.lower_bound.unwrap_or(0))
}

/// Any rule, weights and actions, with no limit that names a node.
fn unlimited(random: &mut Rng, nodes: std::ops::Range<usize>) -> Scenario {
    let n = random.usize(nodes);
    let mut case = Case::random(random, n.min(30), 2);
    if n > 30 {
        case = case.enlarged(random, n);
    }
    let scenario = Scenario::ranked(case, random).with_actions(random);
    Scenario { removable: None, protected: Vec::new(), ..scenario }
}

/// The same problem, in which node `v` is called `names[v]`.
fn renamed(scenario: &Scenario, names: &[usize]) -> Scenario {
    let arc = |&(u, v): &Arc| (names[u], names[v]);
    let mut twin = scenario.clone();
    twin.case.arcs = scenario.case.arcs.iter().map(arc).collect();
    twin.weights = scenario.weights.iter().map(|(ends, &weight)| (arc(ends), weight)).collect();
    twin.eligible = scenario.eligible.as_ref().map(|nodes| nodes.iter().map(|&node| names[node]).collect());
    for (node, &name) in names.iter().enumerate() {
        twin.case.groups[name] = scenario.case.groups[node];
        if let (Some(new), Some(old)) = (&mut twin.base, &scenario.base) {
            new[name] = old[node];
        }
    }
    twin
}

/// The same problem in another unit of weight.
fn scaled(scenario: &Scenario, factor: f64) -> Scenario {
    let mut twin = scenario.clone();
    twin.is_weighted = true;
    twin.weights.values_mut().for_each(|weight| *weight *= factor);
    twin.new_weight *= factor;
    match twin.rule {
        RankingRule::Katz => twin.case.alpha /= factor,
        RankingRule::InDegree => twin.base.iter_mut().flatten().for_each(|base| *base *= factor),
        _ => {}
    }
    twin
}

/// Holds what is claimed for a `twin` against the `design` of an equal problem, whose edits there are `moves`.
fn assert_same_claims(design: &Outcome, twin: &Scenario, moves: &[Move]) {
    let verified = twin.verify(moves).unwrap();
    assert_eq!(verified.status, design.status, "{moves:?} on {twin:?}");
    let found = twin.design(&quick()).unwrap();
    if design.reason.is_none() {
        assert!(proved(twin).is_some_and(|bound| bound <= moves.len()), "{moves:?} on {twin:?}");
        assert!(!found.optimal || found.cost <= design.cost, "{moves:?} on {twin:?}");
    }
    if found.reason.is_none() {
        assert_ne!(design.stopped, Some(Stop::Impossible), "{twin:?}");
        assert!(design.lower_bound.unwrap_or(0) <= found.edits.len(), "{twin:?}");
    }
}

#[test]
fn renaming_the_nodes_changes_no_claim() {
    let mut edited = 0;
    for mut random in seeds(100) {
        let scenario = unlimited(&mut random, 8..60);
        let mut names: Vec<usize> = (0..scenario.case.n).collect();
        random.shuffle(&mut names);
        let design = scenario.design(&quick()).unwrap();
        let rename = |edit: Move| Move {
            source: names[edit.source],
            dropped: edit.dropped.map(|node| names[node]),
            made: edit.made.map(|node| names[node]),
        };
        let moves: Vec<Move> = Move::all_of(&design).into_iter().map(rename).collect();
        assert_same_claims(&design, &renamed(&scenario, &names), &moves);
        edited += usize::from(!moves.is_empty());
    }
    assert!(edited > 30, "{edited} designs had edits");
}

#[test]
fn scaling_the_weights_changes_no_claim() {
    let mut edited = 0;
    for mut random in seeds(100) {
        let scenario = unlimited(&mut random, 8..60);
        if scenario.weights.is_empty() {
            continue;
        }
        let design = scenario.design(&quick()).unwrap();
        let factor = 2f64.powi([-60, -20, 23, 60][random.usize(..4)]);
        assert_same_claims(&design, &scaled(&scenario, factor), &Move::all_of(&design));
        edited += usize::from(!design.edits.is_empty());
    }
    assert!(edited > 30, "{edited} designs had edits");
}

#[test]
fn no_bound_is_above_a_design_for_a_tighter_request() {
    let mut above_one = 0;
    for (mut random, is_large) in seeds(350).zip([false, false, true].into_iter().cycle()) {
        let tight = mixture(&mut random, if is_large { 260..330 } else { 12..30 });
        let design = tight.design(&quick()).unwrap();
        if design.reason.is_some() {
            continue;
        }
        let case = Case { margin: 0.0, per_source: None, per_target: None, sources: None, ..tight.case.clone() };
        let loose = Scenario { case, max_lost: None, protected: Vec::new(), has_cutoff: false, ..tight };
        let bound = proved(&loose).unwrap_or_else(|| panic!("{:?} works on {loose:?}", Move::all_of(&design)));
        assert!(bound <= design.edits.len(), "{bound} for {:?} on {loose:?}", Move::all_of(&design));
        above_one += usize::from(bound > 1);
    }
    assert!(above_one > 15, "only {above_one} bounds were above 1");
}

#[test]
fn under_in_degree_one_way_edits_for_two_groups_are_proved_minimal() {
    let mut edited = 0;
    for mut random in seeds(600) {
        let n = random.usize(31..400);
        let case = Case { direction: Direction::Directed, ..Case::random(&mut random, 30, 2) }.enlarged(&mut random, n);
        let actions: Vec<Action> = Scenario::plain(case.clone()).with_actions(&mut random).actions;
        let actions = if random.usize(..4) == 0 { vec![Action::Add] } else { actions };
        let scenario = Scenario { rule: RankingRule::InDegree, actions, ..Scenario::plain(case) };
        let design = scenario.design(&Search::default()).unwrap();
        scenario.confirm(&design);
        let is_settled = design.optimal || design.stopped == Some(Stop::Impossible);
        assert!(is_settled, "{} edits, at least {:?}, on {scenario:?}", design.edits.len(), design.lower_bound);
        edited += usize::from(design.edits.len() > 3);
    }
    assert!(edited > 30, "{edited} designs had over three edits");
}
