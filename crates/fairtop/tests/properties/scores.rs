//! Scores, alpha and the spectral radius.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use fairtop::{Alpha, Change, Direction, Edit, FaultKind, Goal, Graph, Groups, Monitor, Problem, spectral_radius};

use crate::oracle::{Arc, dense_rho, dense_scores, graph, katz, random_arcs, seeds};

fn directed(n: usize, arcs: impl IntoIterator<Item = Arc>) -> Graph {
    graph(n, arcs, Direction::Directed)
}

fn cycle(n: usize) -> impl Iterator<Item = Arc> {
    (0..n).map(move |u| (u, (u + 1) % n))
}

fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected, "{found} is not {expected}");
}

#[test]
fn scores_agree_with_a_dense_solve_over_the_valid_range() {
    for mut random in seeds(300) {
        let n = random.usize(2..40);
        let arcs = random_arcs(&mut random, n);
        let (graph, rho) = (directed(n, arcs.iter().copied()), dense_rho(n, &arcs));
        assert_close(spectral_radius(&graph), rho, 1e-4);
        for fraction in [1e-4, 0.1, 0.5, 0.9, 0.99, 0.999] {
            let alpha = fraction / if rho > 0.0 { rho } else { 0.2 };
            let solved = katz(&graph, Alpha::Value(alpha)).unwrap();
            solved
                .scores()
                .iter()
                .zip(dense_scores(n, &arcs, alpha).unwrap())
                .for_each(|(&found, expected)| assert_close(found, expected, 2e-11 + 1e-14 * expected));
        }
        if rho > 0.0 {
            assert_eq!(katz(&graph, Alpha::Value(1.0001 / rho)).unwrap_err().kind, FaultKind::Alpha);
        }
    }
}

#[test]
fn large_graphs_satisfy_the_equation_on_any_thread_count() {
    let (n, mut random) = (90_000, fastrand::Rng::with_seed(3));
    let arcs: BTreeSet<Arc> = (0..4 * n)
        .map(|_| (random.usize(..n), random.usize(..n) * random.usize(..n) / n))
        .filter(|(u, v)| u != v)
        .collect();
    let solve = |threads, alpha| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            katz(&directed(n, arcs.iter().copied()), alpha).map(|solved| (solved.alpha(), solved.scores().to_vec()))
        })
        .unwrap()
    };
    for alpha in [Alpha::Default, Alpha::OverRho(0.95)] {
        let (value, scores) = solve(1, alpha);
        assert!((value, scores.clone()) == solve(3, alpha));
        let mut expected = vec![1.0; n];
        arcs.iter().for_each(|&(u, v)| expected[v] += value * scores[u]);
        scores.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, 1e-11));
    }
}

#[test]
fn rho_is_right_on_the_awkward_families() {
    let both_ways = |n, arcs: Vec<Arc>| graph(n, arcs, Direction::Symmetrized);
    let path = |n: usize| (1..n).map(|v| (v - 1, v)).collect::<Vec<_>>();
    assert_eq!(spectral_radius(&directed(5000, path(5000))), 0.0);
    assert_eq!(spectral_radius(&directed(7, cycle(5))), 1.0);
    assert_close(spectral_radius(&both_ways(10, (1..10).map(|leaf| (0, leaf)).collect())), 3.0, 1e-11);
    assert_close(spectral_radius(&both_ways(3000, path(3000))), 2.0 * (PI / 3001.0).cos(), 1e-10);
    // A triangle that feeds a star with four leaves, beside an isolated node.
    let parts = cycle(3).chain([(0, 3)]).chain((4..8).flat_map(|leaf| [(3, leaf), (leaf, 3)]));
    assert_close(spectral_radius(&directed(9, parts)), 2.0, 1e-11);
    // With a chord, there are cycles of 1000 and 501 arcs through node 0.
    let rho = spectral_radius(&directed(1000, cycle(1000).chain([(500, 0)])));
    assert_close(rho.powi(-1000) + rho.powi(-501), 1.0, 1e-8);
}

#[test]
fn the_default_alpha_gives_way_where_it_is_not_valid() {
    let complete = (0..6).flat_map(|u| (0..6).map(move |v| (u, v)));
    for (graph, rho) in [(directed(9, cycle(9)), 1.0), (directed(6, complete), 5.0)] {
        let solved = katz(&graph, Alpha::Default).unwrap();
        assert_eq!(solved.alpha(), 0.5 / rho);
        assert!(solved.note().unwrap().contains("0.5/rho"));
        solved.scores().iter().for_each(|&score| assert_close(score, 2.0, 1e-11));
    }
    let star = directed(5, (1..5).map(|leaf| (0, leaf)));
    assert_eq!(katz(&star, Alpha::Default).map(|solved| (solved.alpha(), solved.note().is_some())), Ok((0.25, false)));
    assert_eq!(katz(&directed(3, []), Alpha::Default).unwrap().scores(), [1.0; 3]);
}

#[test]
fn a_long_path_is_solved_without_a_sweep_for_each_step() {
    let n = 200_000;
    let path = directed(n, (1..n).map(|v| (v, v - 1)));
    assert_close(katz(&path, Alpha::Default).unwrap().scores()[0], n as f64, 1e-11);
}

#[test]
fn invalid_alphas_are_refused_with_the_range() {
    let message = |graph: &Graph, alpha: &str| {
        alpha.parse::<Alpha>().map_err(Into::into).and_then(|alpha| katz(graph, alpha)).unwrap_err().to_string()
    };
    let (ring, chain) = (graph(6, cycle(6), Direction::Undirected), directed(400, (1..400).map(|v| (v - 1, v))));
    for alpha in ["0.5", "7", "1/rho", "1.5/rho", "1e300"] {
        assert!(message(&ring, alpha).contains("rho is 2, so alpha must be above 0 and below 1/rho = 0.5"), "{alpha}");
    }
    for alpha in ["0", "-1", "nan", "inf", "0/rho"] {
        assert!(message(&ring, alpha).contains("positive and finite"), "{alpha}");
    }
    assert!(message(&chain, "0.5/rho").contains("rho is 0"));
    assert!(message(&chain, "1000").contains("overflow"));
}

#[test]
fn edits_that_leave_the_valid_range_are_refused() {
    let path = directed(3, [(0, 1), (1, 2)]);
    let closing = [Change::add(Edit::new(path.find("2").unwrap(), path.find("0").unwrap()), 1.0)];
    let groups = Groups::from_codes(&["a"], [Some(0); 3]).unwrap();
    let goal = Goal::new(1, "a=1".parse().unwrap());
    let after =
        |alpha| Problem::pose(&katz(&path, Alpha::Value(alpha))?, &groups, &goal)?.verify(&closing, &Monitor::new());
    assert_close(after(0.999).unwrap().after.leaders[0].score, 1000.0, 1e-10);
    for alpha in [1.0, 1.001, 3.0] {
        assert_eq!(after(alpha).unwrap_err().kind, FaultKind::Alpha, "{alpha}");
    }
}

#[test]
fn compressed_rows_give_the_graph_of_their_edges() {
    for mut random in seeds(60) {
        let n = random.i64(1..12);
        let rows: Vec<Vec<i64>> =
            (0..n).map(|u| (0..random.usize(..6)).map(|_| random.i64(0..n)).chain([u]).collect()).collect();
        let offsets: Vec<i64> = (0..=rows.len()).map(|u| rows[..u].concat().len() as i64).collect();
        let direction = [Direction::Directed, Direction::Undirected][random.usize(..2)];
        let edges =
            rows.iter().zip(0..).flat_map(|(row, u)| row.iter().map(move |v| (i64::to_string(&u), v.to_string())));
        let found = Graph::from_compressed_rows(&offsets, &rows.concat(), direction).unwrap();
        assert_eq!(format!("{found:?}"), format!("{:?}", Graph::from_edges(edges, direction).unwrap()));
    }
    let faults: [(&[i32], &[i32]); 6] =
        [(&[0], &[]), (&[1, 1], &[0]), (&[0, 2, 1], &[0]), (&[0, 2], &[0]), (&[0, 1], &[1]), (&[0, 1], &[-1])];
    for (offsets, targets) in faults {
        assert!(Graph::from_compressed_rows(offsets, targets, Direction::Directed).is_err(), "{offsets:?} {targets:?}");
    }
}

#[test]
fn the_adjacency_is_the_set_of_rows_whatever_the_names() {
    let names = ["-12", "-3", "0", "7", "10", "134217728", "99999999999999999999999", "-0", "007", "NA", "a b", "é"];
    for mut random in seeds(200) {
        let rows: Vec<Arc> =
            (0..random.usize(1..60)).map(|_| (random.usize(..names.len()), random.usize(..names.len()))).collect();
        let graph = Graph::from_edges(rows.iter().map(|&(u, v)| (names[u], names[v])), Direction::Directed).unwrap();
        let place = |node| names.iter().position(|name| *name == graph.name(node)).unwrap();
        let arcs: BTreeSet<Arc> = rows.iter().copied().filter(|(u, v)| u != v).collect();
        let outgoing: Vec<Arc> = graph
            .nodes()
            .flat_map(|u| graph.successors(u).iter().map(move |&v| (u, v)))
            .map(|(u, v)| (place(u), place(v)))
            .collect();
        let incoming = graph
            .nodes()
            .flat_map(|v| graph.predecessors(v).iter().map(move |&u| (u, v)))
            .map(|(u, v)| (place(u), place(v)));
        assert_eq!(outgoing, Vec::from_iter(arcs.iter().copied()));
        assert_eq!(incoming.collect::<BTreeSet<_>>(), arcs);
        assert_eq!(graph.edge_count() + graph.self_loops() + graph.duplicates(), rows.len());
        assert!(graph.nodes().all(|node| graph.find(&graph.name(node)) == Some(node)));
    }
}
