//! Each step of the proof, against the true quantities of random designs.

use super::layers::Layer;
use super::*;
use crate::bound::planted::{Lemma, Planted, arcs_of, designs, solve};
use crate::rule::RankingRule;
use crate::solve::vector::dot;

/// What the proof calls `delta`, `s0`, `f` and `m`, with the bucket and the mean potential of each node's new links.
struct Truth {
    shares: Vec<f64>,
    kept: Vec<f64>,
    diverted: Vec<f64>,
    leaks: Vec<f64>,
    buckets: Vec<usize>,
    arrivals: Vec<f64>,
}

impl Truth {
    fn of(planted: &Planted<'_>, sources: &Sources<'_>) -> Self {
        let (scores, graph) = (planted.problem.scores, planted.problem.graph());
        let own = |node| planted.arcs.iter().filter(move |arc| arc.tail == node);
        let added = |node| own(node).map(|arc| arc.weight).sum::<f64>();
        let by_node = |value: &dyn Fn(NodeId) -> f64| Vec::from_iter(graph.nodes().map(value));
        let shares = by_node(&|node| added(node) / (scores.out_weight(node) + added(node)).max(1e-300));
        let kept = solve(&by_node(&|node| scores.base_at(node.index())), old_steps(planted, &shares));
        let reached = |node| own(node).map(|arc| arc.weight * sources.get(arc.head).potential).sum::<f64>();
        let arrivals = by_node(&|node| scores.alpha() * reached(node) / added(node).max(1e-300));
        let leak = |node: NodeId| {
            let (source, share) = (sources.get(node), shares[node.index()]);
            source.potential - (1.0 - share) * source.onward - share * arrivals[node.index()]
        };
        let buckets = graph.nodes().map(|node| sources.bucket_of(own(node).count())).collect();
        Self {
            diverted: by_node(&|node| shares[node.index()] * kept[node.index()]),
            leaks: by_node(&leak),
            shares,
            kept,
            buckets,
            arrivals,
        }
    }

    /// `x`: what a layer's lifts at the members add to each node.
    fn lifted(&self, planted: &Planted<'_>, layer: &Layer) -> (Vec<f64>, Vec<f64>) {
        let lift = |node: NodeId| if planted.members.contains(&node) { layer.lifts[node.index()] } else { 0.0 };
        let lifts = Vec::from_iter(planted.problem.graph().nodes().map(lift));
        let steps = old_steps(planted, &self.shares)
            .map(|(tail, head, step)| (tail, head, step * layer.pass_rates[head.index()]));
        (solve(&lifts, steps), lifts)
    }
}

/// `Q`.
fn old_steps(planted: &Planted<'_>, shares: &[f64]) -> impl Iterator<Item = (NodeId, NodeId, f64)> {
    let scores = planted.problem.scores;
    let step = move |tail: NodeId, weight: f64| {
        scores.alpha() * (1.0 - shares[tail.index()]) * weight / scores.out_weight(tail)
    };
    arcs_of(scores.graph()).map(move |arc| (arc.tail, arc.head, step(arc.tail, arc.weight)))
}

fn with_pools(draws: u64, mut check: impl FnMut(&Planted<'_>, &Pool<'_>, &Truth, &mut fastrand::Rng)) {
    designs(RankingRule::PageRank, draws, |planted, random| {
        let (problem, monitor) = (planted.problem, &Monitor::new());
        let (lowest, highest) = problem.read(|view| span(view, problem.quota()));
        let pool = Pool::new(problem, planted.arcs.len() * random.usize(1..20), [lowest, highest], monitor).unwrap();
        check(planted, &pool, &Truth::of(planted, &pool.sources), random);
    });
}

fn cutoff(planted: &Planted<'_>) -> f64 {
    planted.after[planted.members[planted.members.len() - 1].index()]
}

#[test]
fn what_sources_divert_pays_for_all_that_the_scores_gain() {
    let [mut share, mut first, mut arrival, mut pooled, mut ceiling] = [(); 5].map(|()| Lemma::default());
    with_pools(1_500, |planted, pool, truth, _| {
        for node in planted.problem.graph().nodes() {
            let (at, bucket) = (node.index(), truth.buckets[node.index()]);
            share.holds(truth.shares[at], pool.sources.shares(node)[bucket]);
            arrival.holds(truth.arrivals[at], pool.sources.arrivals(node)[bucket]);
            if bucket == 1 {
                first.holds(truth.diverted[at], pool.sources.first_diversion(node));
            }
            assert!(truth.leaks[at] >= -1e-12 && truth.kept[at] <= planted.after[at] * (1.0 + 1e-9) + 1e-12);
            let reaches =
                |share: f64| pool.sources.buckets_reaching(node, share * planted.after[at]).any(|open| open == bucket);
            assert!(reaches(1.0));
            ceiling.holds(f64::from(!reaches(1.02)), 1.0);
        }
        let gained: Vec<f64> = planted.after.iter().zip(&truth.kept).map(|(after, kept)| after - kept).collect();
        pooled.holds(dot(&truth.leaks, &gained), dot(&truth.arrivals, &truth.diverted));
    });
    [share, first, arrival, pooled, ceiling].iter().for_each(|lemma| lemma.breaks_if_overstated_by(0.02));
}

#[test]
fn at_any_prices_no_design_is_worth_more_than_the_supply_and_no_lift_escapes_less() {
    let [mut worth, mut height, mut escape, mut layers_together] = [(); 4].map(|()| Lemma::default());
    with_pools(1_500, |planted, pool, truth, random| {
        let (scores, level) = (planted.problem.scores, cutoff(planted));
        let mut prices =
            |count: usize| Vec::from_iter((0..count).map(|_| if random.bool() { random.f32() } else { 0.0 }));
        let [falls, crowding] = [pool.rivals.len(), pool.crowded.len()].map(&mut prices);
        let multipliers = Multipliers::new(pool, 10.0 * random.f64() / level.max(0.1), falls, crowding);
        let nodes = || scores.graph().nodes();
        let pooled = dot(&truth.arrivals, &truth.diverted);
        let lost: f64 =
            nodes().map(|node| multipliers.fall(pool, node) * (scores.value(node) - truth.kept[node.index()])).sum();
        let supply: f64 = nodes().map(|node| multipliers.worths(pool, node)[truth.buckets[node.index()]]).sum();
        worth.holds(multipliers.pool * pooled + lost, supply + planted.arcs.len() as f64);

        let risers = pool.sources.risers(&pool.ranked, level);
        let mut layers = Layers::new(pool, level, &risers, &multipliers);
        let slack =
            |layers: &Layers<'_>| nodes().map(|node| layers.slack(node, truth.buckets[node.index()])).sum::<f64>();
        let mut leaked = 0.0;
        for _ in 0..3 {
            let before = slack(&layers);
            let lifted: Vec<NodeId> = risers.priced.iter().map(|entry| entry.1).filter(|_| random.bool()).collect();
            let layer = layers.add(&lifted, 8.0 * random.f64(), &vec![0.0; planted.after.len()]).unwrap();
            let (added, lifts) = truth.lifted(planted, &layer);
            added.iter().zip(&layer.heights).for_each(|(&added, &most)| height.holds(added, most));
            leaked += dot(&truth.leaks, &added);
            escape.holds(
                dot(&lifts, &layer.escapes),
                dot(&truth.leaks, &added) + (before - slack(&layers)) / multipliers.pool,
            );
        }
        layers_together.holds(leaked, pooled);
    });
    [worth, height, escape].iter().for_each(|lemma| lemma.breaks_if_overstated_by(0.02));
    layers_together.breaks_if_overstated_by(0.1);
}

#[test]
fn no_certificate_claims_more_arcs_than_a_design_has() {
    let (mut theorem, mut designs) = (Lemma::default(), 0);
    with_pools(1_500, |planted, pool, _, random| {
        let cutoff = cutoff(planted);
        for level in [cutoff, cutoff * (0.9 + 0.3 * random.f64())] {
            let (certificate, _) = pool.certificate(level.max(1e-9), 0.7 + random.f64() / 2.0, None).unwrap();
            theorem.holds(pool.arcs_within(&certificate, [cutoff; 2]), planted.arcs.len() as f64);
        }
        designs += 1;
    });
    theorem.breaks_if_overstated_by(0.3);
    assert!(designs > 300, "only {designs} designs won a seat");
}
