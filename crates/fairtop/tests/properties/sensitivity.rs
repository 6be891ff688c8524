//! The paper's lemmas and propositions, against recomputation.

use fairtop::{Alpha, Direction, Edit, NodeId, RankingRule, Scoring};

use crate::oracle::{Case, dense_scores, graph, kernel, seeds};

fn assert_near(found: f64, expected: f64, scale: f64) {
    assert!((found - expected).abs() <= 1e-9 * scale, "{found} is not {expected}");
}

#[test]
fn one_edge_changes_scores_and_kernel_as_the_lemmas_say() {
    let (n, mut checked, mut refused) = (10, 0, 0);
    for mut random in seeds(400) {
        let Case { arcs, alpha, .. } = Case::random(&mut random, n, 2);
        let graph = graph(n, arcs.iter().copied(), Direction::Directed);
        let (katz, nodes) =
            (crate::oracle::katz(&graph, Alpha::Value(alpha)).unwrap(), graph.nodes().collect::<Vec<NodeId>>());
        let (u, v) = (random.usize(..n), random.usize(..n));
        let (edge, grown) = (Edit::new(nodes[u], nodes[v]), arcs.iter().copied().chain([(u, v)]).collect());
        let mut whole = katz.kernel().unwrap();
        let is_new = u != v && !arcs.contains(&(u, v));
        let (true, Some(new)) = (is_new, kernel(n, &grown, alpha)) else {
            assert!(katz.sensitivity(edge).is_err() && whole.add_edge(edge).is_err());
            refused += 1;
            continue;
        };
        let (old, after) = (kernel(n, &arcs, alpha).unwrap(), dense_scores(n, &grown, alpha).unwrap());
        let (change, scale) = (|a: usize| after[a] - katz.scores()[a], after.iter().sum::<f64>().powi(2));
        let (row, column) = (katz.kernel_row(nodes[v]).unwrap(), katz.kernel_column(nodes[u]).unwrap());
        for effect in [katz.sensitivity(edge).unwrap(), whole.sensitivity(edge).unwrap()] {
            assert!(effect.edge_factor() > 0.0 && effect.proxy() <= change(v) + 1e-9 * scale);
            for (a, b) in (0..n * n).map(|at| (at / n, at % n)) {
                assert_near(effect.score_change(nodes[a]), change(a), scale);
                assert_near(effect.differential_gain(nodes[a], nodes[b]), change(a) - change(b), scale);
                assert_near(effect.kernel_gap(nodes[a], nodes[b]), old[v][a] - old[v][b], scale);
                assert_near(effect.edge_factor() * effect.kernel_gap(nodes[a], nodes[b]), change(a) - change(b), scale);
            }
        }

        let before = whole.clone();
        whole.add_edge(edge).unwrap();
        for (a, b) in (0..n * n).map(|at| (at / n, at % n)) {
            assert_near(whole.get(nodes[a], nodes[b]), new[a][b], scale);
            assert!(whole.get(nodes[a], nodes[b]) >= before.get(nodes[a], nodes[b]));
            assert_near(whole.scores()[a], after[a], scale);
            assert_near(row[a], old[v][a], scale);
            assert_near(column[a], old[a][u], scale);
        }
        assert!(whole.add_edge(edge).is_err());
        checked += 1;
    }
    assert!(checked > 150 && refused > 50);
}

#[test]
fn other_rules_have_no_kernel() {
    let graph = graph(3, [(0, 1)], Direction::Directed);
    let node = |index| graph.node(index).unwrap();
    for rule in [RankingRule::PageRank, RankingRule::InDegree] {
        let scores = Scoring::new(rule).solve(&graph).unwrap();
        assert!(scores.kernel().is_err() && scores.kernel_column(node(0)).is_err());
        assert!(scores.sensitivity(Edit::new(node(1), node(2))).unwrap_err().to_string().contains(rule.title()));
    }
}
