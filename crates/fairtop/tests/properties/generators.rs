//! The synthetic graphs.

use fairtop::generate::{Bpa, Planted};
use fairtop::{Direction, Goal, Method, Problem, Scoring, Search};

#[test]
fn bpa_is_seeded_and_biased() {
    let draw = |homophily, seed| Bpa::new(20_000).homophily(homophily).seed(seed).generate().unwrap();
    assert_eq!(draw(0.5, 1), draw(0.5, 1));
    assert_ne!(draw(0.5, 1), draw(0.5, 2));
    let across = |homophily| {
        let drawn = draw(homophily, 1);
        let graph = drawn.build(Direction::Directed).unwrap().0;
        assert_eq!((graph.edge_count(), graph.duplicates()), (6 + 2 * 19_996, 0));
        assert!(graph.nodes().skip(4).all(|node| graph.successors(node).iter().all(|&earlier| earlier < node)));
        assert!(graph.nodes().map(|node| graph.predecessors(node).len()).max().unwrap() > 100);
        assert!((drawn.minority.iter().filter(|&&minority| minority).count() as f64 / 20_000.0 - 0.35).abs() < 0.02);
        drawn.edges.iter().filter(|&&[u, v]| drawn.minority[u as usize] != drawn.minority[v as usize]).count() as f64
            / drawn.edges.len() as f64
    };
    assert!((across(1.0) - 2.0 * 0.35 * 0.65).abs() < 0.02);
    assert!(across(0.5) < across(1.0) - 0.1 && across(1e-12) < 0.01);
    assert!(Bpa::new(3).generate().is_err() && Bpa::new(50).homophily(0.0).generate().is_err());
}

#[test]
fn on_a_planted_graph_only_enough_width_finds_the_single_edit() {
    for seed in 0..30 {
        let (decoys, k) = (1 + seed as usize % 7, [10, 6, 100][seed as usize % 3]);
        let (graph, groups) =
            Planted::new(2000).k(k).decoys(decoys).seed(seed).generate().unwrap().build(Direction::Directed).unwrap();
        let scores = Scoring::default().solve(&graph).unwrap();
        let problem = Problem::pose(&scores, &groups, &Goal::new(k, "1=1".parse().unwrap())).unwrap();
        let edits = |width| problem.design(&Search::new(Method::Blade).width(width)).unwrap().edits.len();
        assert!(edits(decoys) > 1 && edits(decoys + 1) == 1, "seed {seed}");
    }
}
