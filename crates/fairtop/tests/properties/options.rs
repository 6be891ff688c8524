//! Random mixtures of the limits, judged by the oracle.

use fairtop::{FaultKind, Method, Monitor, Search, Stop};

use crate::oracle::{Arc, Case, seeds};

fn edits_under_katz() -> impl Iterator<Item = Method> {
    Method::all().filter(|&method| method.adds_edges() && method != Method::PagerankMass)
}

#[test]
fn every_method_obeys_every_limit_or_refuses_it_by_name() {
    let (mut reached, mut refused) = (0, 0);
    for mut random in seeds(250) {
        let (n, groups) = (random.usize(6..16), random.usize(2..5));
        let listed = random.bool().then_some(5 * n);
        let case = Case::random(&mut random, n, groups).limit(&mut random, listed);
        for method in edits_under_katz().filter(|method| !matches!(method, Method::Opt | Method::Auto)) {
            match case.design(&Search::new(method)) {
                Ok(outcome) => reached += usize::from(!case.confirm(&outcome).is_empty() && outcome.reason.is_none()),
                Err(error) => {
                    refused += 1;
                    let culprits = [
                        (case.margin > 0.0, "--margin"),
                        (case.has_costs, "cost"),
                        (case.target.len() > 1, "--target"),
                    ];
                    assert!(culprits.iter().any(|(given, name)| *given && error.to_string().contains(name)), "{error}");
                }
            }
        }
    }
    assert!(reached > 150 && refused > 50, "{reached} reached, {refused} refused");
}

/// Holds `auto` to all that it promises. Says whether it beat `blade`.
fn assert_auto_keeps_its_promises(case: &Case) -> bool {
    let (blade, auto) = (case.run(Method::Blade), case.design(&Search::default().effort(0.01)).unwrap());
    let edits = case.confirm(&auto);
    if blade.reason.is_none() {
        assert!(auto.reason.is_none() && auto.cost <= blade.cost, "{case:?}");
    }
    if auto.reason.is_none() {
        assert!(
            auto.lower_bound.unwrap() <= edits.len() && auto.cost_lower_bound.unwrap_or(0.0) <= auto.cost,
            "{case:?}"
        );
        for at in 0..edits.len() {
            assert!(
                !case.works(&[&edits[..at], &edits[at + 1..]].concat()),
                "edit {at} of {edits:?} is spare in {case:?}"
            );
        }
    }
    auto.reason.is_none() && (blade.reason.is_some() || auto.cost < blade.cost)
}

#[test]
fn auto_is_never_worse_than_blade_and_has_no_edit_to_spare() {
    let mut better = 0;
    for mut random in seeds(300) {
        let (n, groups) = (random.usize(6..30), random.usize(2..5));
        let listed = (random.usize(..3) == 0).then_some(8 * n);
        better += usize::from(assert_auto_keeps_its_promises(
            &Case::random(&mut random, n, groups).limit(&mut random, listed),
        ));
    }
    assert!(better > 30, "auto beat blade only {better} times");
}

#[test]
fn auto_keeps_its_promises_where_its_model_holds_only_part_of_the_graph() {
    let mut better = 0;
    for mut random in seeds(300) {
        let groups = random.usize(2..5);
        let n = random.usize(260..400);
        let listed = (random.usize(..3) == 0).then_some(8 * n);
        let case = Case::random(&mut random, 30, groups).enlarged(&mut random, n).limit(&mut random, listed);
        better += usize::from(assert_auto_keeps_its_promises(&case));
    }
    assert!(better > 30, "auto beat blade only {better} times");
}

#[test]
fn verify_accepts_exactly_the_admissible_edits() {
    let (mut accepted, mut rejected) = (0, 0);
    for mut random in seeds(2000) {
        let listed = random.bool().then_some(120);
        let case = Case::random(&mut random, 9, 3).limit(&mut random, listed);
        let edits: Vec<Arc> = (0..random.usize(..4)).map(|_| (random.usize(..9), random.usize(..9))).collect();
        match case.verify(&edits) {
            Ok(outcome) => accepted += case.confirm(&outcome).len().min(1),
            Err(fault) if matches!(fault.kind, FaultKind::Edit(_)) => {
                assert_eq!(case.cost(&edits), None, "{edits:?} on {case:?}");
                rejected += 1;
            }
            Err(error) => assert!(case.scores(&edits).is_none(), "{error} on {case:?}"),
        }
    }
    assert!(accepted > 100 && rejected > 500, "{accepted} accepted, {rejected} rejected");
}

/// Node 0 leads with three followers; node 1 needs three edges to draw level, and four to pass.
fn duel() -> Case {
    let groups = (0..8).map(|node| usize::from(node != 1)).collect();
    Case {
        n: 8,
        arcs: [(2, 0), (3, 0), (4, 0)].into(),
        groups,
        alpha: 1.0 / 64.0,
        k: 1,
        target: vec![(0, 1, 1)],
        ..Case::default()
    }
}

#[test]
fn an_unreachable_target_names_the_limit_that_binds() {
    let cases = [
        (Case { per_target: Some(2), ..duel() }, "--max-per-target"),
        (Case { sources: Some(vec![5, 6]), per_source: Some(3), ..duel() }, "--allow-sources"),
        (Case { excluded: vec![1], ..duel() }, "--exclude"),
        (Case { candidates: Some(vec![((5, 1), 1.0)]), ..duel() }, "--candidates"),
        (Case { families: vec![fairtop::Admissible::SameGroup], ..duel() }, "--admissible same-group"),
    ];
    for (case, flag) in cases {
        let (blade, auto) = (case.run(Method::Blade), case.run(Method::Auto));
        assert_eq!((&blade.binding, &auto.binding, auto.stopped), (&vec![flag], &vec![flag], Some(Stop::Impossible)));
        assert!(blade.reason.unwrap().contains(flag) && auto.reason.unwrap().starts_with("impossible"));
    }
    let short = Case { budget: Some(2.0), ..duel() }.run(Method::Auto);
    assert!(short.reason.unwrap().starts_with("impossible within --budget 2: it takes at least 3 edits"));
}

#[test]
fn a_halted_search_still_returns_a_verified_result() {
    let monitor = Monitor::new();
    monitor.interrupt();
    for method in edits_under_katz() {
        let searches =
            [Search::new(method).monitor(&monitor), Search::new(method).time_limit(std::time::Duration::ZERO)];
        for (search, stop) in searches.iter().zip([Stop::Interrupted, Stop::TimeLimit]) {
            let outcome = duel().design(search).unwrap();
            assert_eq!((duel().confirm(&outcome).len(), outcome.stopped), (0, Some(stop)), "{method}");
        }
    }
}

#[test]
fn auto_interrupted_after_its_first_design_keeps_it() {
    let shared: std::sync::Arc<std::sync::OnceLock<Monitor>> = Default::default();
    let handle = shared.clone();
    let monitor = Monitor::new().on_progress(move |progress| {
        if progress.stage == "proving a bound" {
            handle.get().unwrap().interrupt();
        }
    });
    let outcome = duel().design(&Search::default().monitor(shared.get_or_init(|| monitor))).unwrap();
    assert_eq!((duel().confirm(&outcome).len(), outcome.reason, outcome.stopped), (3, None, Some(Stop::Interrupted)));
}
