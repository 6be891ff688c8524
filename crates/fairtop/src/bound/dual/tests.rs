//! Each step of the proof, against the true quantities of random designs.

use super::*;
use crate::bound::planted::{Lemma, Planted, arcs_of, designs, solve};
use crate::rule::RankingRule;

/// Passes `check` each design that has a ceiling. Often few nodes are tracked, and few are listed.
fn with_ceilings(mut check: impl FnMut(&Planted<'_>, &Dual<'_>, &Heads, &mut fastrand::Rng)) {
    let mut checked = 0;
    designs(RankingRule::Katz, 2_000, |planted, random| {
        let (arcs, monitor) = (planted.arcs.len() + random.usize(..2), &Monitor::new());
        let tracked = [2, 4, 8, MOST_TRACKED][random.usize(..4)];
        let Some(dual) = Dual::new(planted.problem, arcs, tracked, 1.0, monitor).unwrap() else { return };
        if let Some(ceiling) = Ceiling::of(&dual, arcs).unwrap() {
            check(planted, &dual, &Heads::new(&dual, ceiling).unwrap(), random);
            checked += 1;
        }
    });
    assert!(checked > 200, "only {checked} designs had a ceiling");
}

#[test]
fn the_columns_lie_on_their_sides_of_the_kernel() {
    let [mut above, mut below] = [(); 2].map(|()| Lemma::default());
    designs(RankingRule::Katz, 500, |planted, random| {
        let (scores, monitor) = (planted.problem.scores, &Monitor::new());
        let nodes = Vec::from_iter(scores.graph().nodes());
        let settling = Settling { change: 0.0, sweeps: random.usize(1..30) };
        let sums = row_sums(scores, monitor).unwrap();
        let upper = Columns::above(scores, &nodes, |node| sums[node.index()], settling, monitor).unwrap();
        let lower = Columns::below(scores, &nodes, settling, monitor).unwrap();
        let from = nodes[random.usize(..nodes.len())];
        let steps = arcs_of(scores.graph()).map(|arc| (arc.tail, arc.head, scores.alpha() * arc.weight));
        for (column, entry) in
            solve(&Vec::from_iter(nodes.iter().map(|&node| f64::from(node == from))), steps).into_iter().enumerate()
        {
            above.holds(entry, upper.entry(from, column));
            below.holds(lower.entry(from, column), entry);
        }
    });
    [above, below].iter().for_each(|lemma| lemma.breaks_if_overstated_by(1e-4));
}

#[test]
fn no_design_passes_its_ceiling() {
    let [mut tracked, mut untracked, mut own, mut together] = [(); 4].map(|()| Lemma::default());
    with_ceilings(|planted, dual, heads, _| {
        let scores = planted.problem.scores;
        let mut received = Vec::new();
        for node in scores.graph().nodes() {
            let arcs = || planted.arcs.iter().filter(|arc| arc.head == node);
            let brought: f64 = arcs().map(|arc| scores.alpha() * arc.weight * planted.after[arc.tail.index()]).sum();
            own.holds(brought, heads.brought(dual.listed.get_index_of(&node).unwrap_or(usize::MAX))[arcs().count()]);
            let gains = [planted.after[node.index()] - brought, heads.ceiling.scores[node.index()]]
                .map(|score| score - scores.value(node));
            if dual.tracked.contains(&node) { &mut tracked } else { &mut untracked }.holds(gains[0], gains[1]);
            received.push(brought);
        }
        received.sort_by(|a, b| b.total_cmp(a));
        let totals = ceiling::totals(received.into_iter(), heads.ceiling.arcs);
        totals.into_iter().zip(&heads.ceiling.received).for_each(|(total, &most)| together.holds(total, most));
    });
    [tracked, own, together].iter().for_each(|lemma| lemma.breaks_if_overstated_by(0.05));
    untracked.breaks_if_overstated_by(0.3);
}

#[test]
fn at_any_weights_no_count_is_above_the_arcs_of_a_design() {
    let mut count = Lemma::default();
    with_ceilings(|planted, dual, heads, random| {
        let unseated = dual.rivals.iter().position(|rival| !planted.members.contains(rival)).unwrap();
        // A case without the shared rise covers every rival above its own.
        let cases = [(unseated, Some(&dual.shared[unseated][..])), (random.usize(..=unseated), None)];
        for case in cases.map(|(rival, shared)| Case::new(dual, heads, dual.rivals[rival], shared)) {
            assert!(!case.is_refuted().unwrap());
            if case.has_risers() {
                let weights = case.weights((1.0 + 4.0 * random.f64(), random.bool()));
                let point = [2.0 * random.f64(), 2.0 * random.f64() * heads.ceiling.sources[0].0];
                count.holds(case.arcs(&weights, point), planted.arcs.len() as f64);
            }
        }
    });
    count.breaks_if_overstated_by(0.02);
}
