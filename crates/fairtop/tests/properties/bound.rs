//! `opt` against enumeration, and the lower bound against `opt`.

use fairtop::generate::Bpa;
use fairtop::{Admissible, Method, Search, Stop};

use crate::oracle::{Arc, Case, seeds};

/// The least cost and the fewest edits among all subsets of the candidates that work.
fn enumerate(case: &Case) -> Option<(f64, usize)> {
    let listed: Vec<Arc> = case.candidates.as_ref().unwrap().iter().map(|item| item.0).collect();
    let subsets = (0..1u32 << listed.len())
        .map(|bits| (0..listed.len()).filter(|at| bits >> at & 1 == 1).map(|at| listed[at]).collect::<Vec<_>>());
    let working = subsets.filter(|edits| case.works(edits)).map(|edits| (case.cost(&edits).unwrap(), edits.len()));
    working.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))
}

/// At effort 0 `auto` does no search, so this is the bound of the proof alone.
fn proof(case: &Case) -> fairtop::Outcome {
    case.design(&Search::default().effort(0.0)).unwrap()
}

#[test]
fn opt_equals_enumeration_and_no_method_beats_it() {
    let (mut feasible, mut impossible) = (0, 0);
    for mut random in seeds(700) {
        let (n, groups) = (random.usize(4..8), random.usize(2..4));
        let case = Case::random(&mut random, n, groups).limit(&mut random, Some(11));
        let (opt, expected) = (case.run(Method::Opt), enumerate(&case));
        case.confirm(&opt);
        assert_eq!(opt.reason.is_none().then_some(opt.cost), expected.map(|best| best.0), "{case:?}");
        assert!(opt.optimal || matches!(opt.stopped, Some(Stop::Impossible | Stop::Budget)), "{case:?}");
        feasible += usize::from(opt.cost > 0.0);
        impossible += usize::from(opt.stopped == Some(Stop::Impossible));

        let unlimited = enumerate(&Case { budget: None, ..case.clone() });
        let others = Method::all()
            .filter(|method| method.adds_edges())
            .filter_map(|method| case.design(&Search::new(method)).ok());
        for outcome in others.chain([proof(&case)]) {
            assert!(outcome.reason.is_some() || outcome.cost >= opt.cost, "{} on {case:?}", outcome.method);
            if let Some((cost, edits)) = unlimited {
                assert!(outcome.stopped != Some(Stop::Impossible), "{case:?}");
                assert!(
                    outcome.lower_bound.unwrap_or(0) <= edits && outcome.cost_lower_bound.unwrap_or(0.0) <= cost,
                    "{case:?}"
                );
            }
        }
    }
    assert!(feasible > 80 && impossible > 80, "{feasible} feasible, {impossible} impossible");
}

/// Holds every claim of `opt` and of `auto` against enumeration. Says whether there is a design.
fn assert_claims_are_true(case: &Case) -> bool {
    let expected = enumerate(case);
    for outcome in [case.run(Method::Opt), case.run(Method::Auto), proof(case)] {
        let context = format!("{} on {case:?}", outcome.method);
        let Some((cost, edits)) = expected else {
            assert!(outcome.reason.is_some(), "{context}");
            continue;
        };
        assert_ne!(outcome.stopped, Some(Stop::Impossible), "{context}");
        assert!(outcome.lower_bound.unwrap_or(0) <= edits, "{context}");
        assert!(outcome.cost_lower_bound.unwrap_or(0.0) <= cost * (1.0 + 1e-12), "{context}");
        assert!(!outcome.optimal || outcome.cost <= cost * (1.0 + 1e-12), "{context}");
    }
    expected.is_some_and(|(_, edits)| edits > 0)
}

#[test]
fn claims_hold_where_walks_of_two_steps_are_about_a_tie() {
    let mut feasible = 0;
    for mut random in seeds(500) {
        let n = random.usize(5..9);
        let case = Case::random(&mut random, n, 2).limit(&mut random, Some(9));
        let alpha = 1e-5 * (0.4 + 0.8 * random.f64());
        feasible += usize::from(assert_claims_are_true(&Case { alpha, margin: 0.0, budget: None, ..case }));
    }
    assert!(feasible > 40, "{feasible} feasible");
}

#[test]
fn claims_hold_where_costs_differ_by_many_orders_of_magnitude() {
    let mut feasible = 0;
    for mut random in seeds(500) {
        let n = random.usize(4..8);
        let mut case = Case::random(&mut random, n, 2).limit(&mut random, Some(9));
        let span = [3, 9, 40][random.usize(..3)];
        for (_, cost) in case.candidates.iter_mut().flatten() {
            *cost = 10f64.powi(random.i32(-span..=span));
        }
        feasible += usize::from(assert_claims_are_true(&Case { has_costs: true, budget: None, ..case }));
    }
    assert!(feasible > 40, "{feasible} feasible");
}

#[test]
fn opt_finds_what_verify_accepts_at_the_edge_of_alphas_range() {
    for slack in [1e-3, 1e-6, 1e-7, 1e-8, 2e-9] {
        let case = Case {
            n: 2,
            arcs: [(1, 0)].into(),
            groups: vec![0, 1],
            alpha: 1.0 - slack,
            k: 1,
            target: vec![(1, 1, 1)],
            ..Case::default()
        };
        assert_eq!(case.verify(&[(0, 1)]).unwrap().reason, None, "{slack}");
        assert_eq!(case.run(Method::Opt).edits.len(), 1, "{slack}");
    }
}

#[test]
fn opt_equals_enumeration_when_every_edge_is_admissible() {
    for mut random in seeds(60) {
        let case = Case::random(&mut random, 4, 2);
        let every = (0..16).map(|at| ((at / 4, at % 4), 1.0)).filter(|(arc, _)| case.cost(&[*arc]).is_some()).collect();
        let opt = case.run(Method::Opt);
        assert_eq!(
            opt.reason.is_none().then_some(opt.cost),
            enumerate(&Case { candidates: Some(every), ..case.clone() }).map(|best| best.0),
            "{case:?}"
        );
    }
}

#[test]
fn the_bound_never_exceeds_a_design() {
    let (mut solved, mut tight) = (0, 0);
    for mut random in seeds(2500) {
        let (n, groups, listed) = (random.usize(6..22), random.usize(2..4), random.bool().then_some(120));
        let mut case = Case::random(&mut random, n, groups);
        if random.bool() {
            case = Case { budget: None, ..case.limit(&mut random, listed) };
        }
        let proved = proof(&case);
        if proved.reason.is_none() && proved.edits.is_empty() {
            continue;
        }
        // `opt` makes no use of the bound. Where it is too slow, any verified design is a witness.
        let best = case.design(&Search::new(Method::Opt).effort(2e-5)).unwrap();
        let found = if best.reason.is_none() { best } else { case.design(&Search::default().effort(0.002)).unwrap() };
        if found.reason.is_none() {
            let context = format!("{:?} works on {case:?}", case.confirm(&found));
            assert!(proved.lower_bound.expect(&context) <= found.edits.len(), "{context}");
            assert!(proved.cost_lower_bound.unwrap_or(0.0) <= found.cost, "{context}");
            solved += 1;
            tight += usize::from(found.edits.len() > 2 && proved.lower_bound == Some(found.edits.len()));
        }
    }
    assert!(solved > 1000 && tight > 100, "{solved} solved, {tight} of them tight and not trivial");
}

/// The paper's reduction from independent set on a 3-regular graph, with Q = 8.
fn hardness(vertices: usize, edges: &[Arc], size: usize) -> Case {
    const Q: usize = 8;
    let mut case = Case { alpha: 0.5, k: vertices + size, target: vec![(0, size, size)], ..Case::default() };
    let mut listed = Vec::new();
    let mut node = |group: usize, from: &[usize]| {
        case.groups.push(group);
        case.arcs.extend(from.iter().map(|&source| (source, case.groups.len() - 1)));
        case.groups.len() - 1
    };
    let mut reds = Vec::new();
    for _ in 0..vertices {
        let leaves: Vec<usize> = (0..2 * Q).map(|_| node(1, &[])).collect();
        let (selector, red) = (node(1, &leaves), node(0, &[]));
        listed.push(((selector, red), 1.0));
        reds.push(red);
    }
    for _ in 0..size {
        edges.iter().for_each(|&(u, v)| _ = node(1, &[reds[u], reds[v]]));
        let mut feeders: Vec<usize> = (0..Q - 1).map(|_| node(1, &[])).collect();
        feeders[0] = node(1, &feeders[..1]);
        node(1, &feeders);
        let fallback = node(0, &[]);
        listed.extend((0..Q).map(|_| ((node(1, &[]), fallback), 1.0)));
    }
    Case { n: case.groups.len(), candidates: Some(listed), ..case }
}

#[test]
fn the_hardness_construction_takes_l_edits_exactly_with_an_independent_set_of_size_l() {
    let complete = vec![(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)];
    let prism = vec![(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)];
    let bipartite = (0..9).map(|at| (at / 3, 3 + at % 3)).collect();
    for (vertices, edges, largest) in [(4, complete, 1), (6, prism, 2), (6, bipartite, 3)] {
        for size in 1..=largest + 1 {
            let case = hardness(vertices, &edges, size);
            let opt = case.run(Method::Opt);
            assert!(opt.optimal);
            assert!(
                if size <= largest { opt.edits.len() == size } else { opt.edits.len() >= 8 },
                "{size} of {largest}: {}",
                opt.edits.len()
            );
            assert!(proof(&case).lower_bound.unwrap() <= opt.edits.len());
            assert_eq!(case.run(Method::Auto).edits.len(), opt.edits.len());
        }
    }
}

#[test]
fn auto_matches_opt_on_the_small_bpa_study() {
    let mut solved = 0;
    for seed in 0..10 {
        let drawn = Bpa::new(50).seed(seed).generate().unwrap();
        let arcs: std::collections::BTreeSet<Arc> =
            drawn.edges.iter().map(|&[u, v]| (u as usize, v as usize)).collect();
        let alpha = 1.0 / (0..50).map(|v| arcs.iter().filter(|arc| arc.1 == v).count()).max().unwrap() as f64;
        let groups = drawn.minority.iter().map(|&minority| usize::from(minority)).collect();
        let case = Case {
            n: 50,
            arcs,
            groups,
            alpha,
            k: 6,
            target: vec![(1, 3, 3)],
            families: vec![Admissible::TwoHop],
            ..Case::default()
        };
        let (opt, auto) = (case.run(Method::Opt), case.run(Method::Auto));
        assert_eq!(
            (auto.status, auto.reason.is_none().then_some(auto.cost)),
            (opt.status, opt.optimal.then_some(opt.cost)),
            "seed {seed}"
        );
        solved += usize::from(opt.optimal);
    }
    assert!(solved > 0);
}
