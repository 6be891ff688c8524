//! Single limits, on a problem that is small enough to work out by hand.
//!
//! Under in-degree, `old` has three fans and holds the one seat. It must go to `new`, which has one.

use fairtop::{
    Action, Admissible, Candidates, Change, Direction, Edit, Fault, FaultKind, Goal, Graph, GraphBuilder, Groups,
    Method, Monitor, Outcome, Problem, RankingRule, Rules, Scoring, Search, Uncertainty, source_name,
};

const LINKS: [(&str, &str); 6] = [("a", "old"), ("b", "old"), ("c", "old"), ("d", "new"), ("e", "a"), ("f", "b")];

fn weighted(source: impl Fn(&str) -> String, direction: Direction) -> Graph {
    let builder = GraphBuilder::new();
    let mut sink = builder.edges();
    for (tail, head) in LINKS {
        sink.push_weighted(builder.key(&source(tail)), builder.key(head), 1.0);
    }
    drop(sink);
    builder.finish(direction).unwrap().0
}

fn graph() -> Graph {
    weighted(str::to_owned, Direction::Directed)
}

fn link(graph: &Graph, source: &str, target: &str) -> Edit {
    Edit::new(graph.find_source(source).unwrap(), graph.find(target).unwrap())
}

/// Only `old` and `new` may take the seat.
fn posed(graph: &Graph, goal: Goal, answer: impl Fn(&Problem<'_>) -> Result<Outcome, Fault>) -> Result<Outcome, Fault> {
    let groups = Groups::from_labels(graph, [("old", "old"), ("new", "new")])?;
    let groups = groups.eligible(["old", "new"].map(|name| graph.find(name).unwrap()))?;
    answer(&Problem::pose(&Scoring::new(RankingRule::InDegree).solve(graph)?, &groups, &goal)?)
}

fn goal(rules: Rules) -> Goal {
    Goal::new(1, "new=1".parse().unwrap()).rules(rules)
}

fn design(graph: &Graph, rules: Rules, method: Method) -> Result<Outcome, Fault> {
    posed(graph, goal(rules), |problem| problem.design(&Search::new(method)))
}

fn verify(graph: &Graph, rules: Rules, changes: &[Change]) -> Result<Outcome, Fault> {
    posed(graph, goal(rules), |problem| problem.verify(changes, &Monitor::new()))
}

fn sources(outcome: &Outcome) -> String {
    let mut sources: Vec<&str> = outcome.edits.iter().map(|edit| edit.source.as_str()).collect();
    sources.sort_unstable();
    sources.concat()
}

#[test]
fn candidates_bring_their_own_weights_and_costs() {
    let graph = graph();
    let links = ["a", "b", "e"].map(|source| link(&graph, source, "new"));
    let weighed =
        |candidates: Candidates| Rules::new().candidates(candidates.weights(&graph, &links, &[1.0, 1.0, 2.0]).unwrap());
    for method in [Method::Auto, Method::Opt, Method::Blade] {
        let by_count = design(&graph, weighed(Candidates::new(&graph, &links)), method).unwrap();
        assert!(sources(&by_count).contains('e') && by_count.reason.is_none(), "{method}");
    }
    let priced = weighed(Candidates::with_costs(&graph, &links, &[1.5, 2.0, 4.0]).unwrap());
    let by_cost = design(&graph, priced, Method::Auto).unwrap();
    assert_eq!((sources(&by_cost), by_cost.cost, by_cost.optimal), ("ab".into(), 3.5, true));
}

#[test]
fn a_rewiring_costs_what_it_drops_and_what_it_makes() {
    let graph = graph();
    let priced = |target, costs| {
        Candidates::with_costs(&graph, &["a", "b"].map(|source| link(&graph, source, target)), costs).unwrap()
    };
    let rules = Rules::new()
        .actions([Action::Rewire])
        .candidates(priced("new", &[1.0, 3.0]))
        .removable(priced("old", &[4.0, 1.5]));
    let outcome = design(&graph, rules, Method::Auto).unwrap();
    assert_eq!((sources(&outcome), outcome.cost, outcome.optimal), ("b".into(), 4.5, true));
}

#[test]
fn values_out_of_range_are_refused_with_their_place() {
    let graph = graph();
    let links = [link(&graph, "a", "new"), link(&graph, "b", "new")];
    let plain = || Candidates::new(&graph, &links);
    let refused = [
        Candidates::with_costs(&graph, &links, &[1.0, 0.0]),
        plain().weights(&graph, &links, &[1.0, 1e101]),
        plain().acceptances(&graph, &links, &[1.0, 1.5]),
    ];
    for result in refused {
        assert_eq!(Fault::from(result.unwrap_err()).kind, FaultKind::Edit(1));
    }
    assert!(plain().acceptances(&graph, &links, &[0.0, 1.0]).is_ok());
    assert_eq!(design(&graph, Rules::new().new_weight(-1.0), Method::Auto).unwrap_err().kind, FaultKind::Setting);

    let other = Graph::from_edges([("old", "new")], Direction::Directed).unwrap();
    let fault = design(&other, Rules::new().candidates(plain()), Method::Auto).unwrap_err();
    assert!(fault.to_string().contains("another graph"), "{fault}");
}

#[test]
fn a_refused_edit_says_what_is_wrong_with_it() {
    let graph = graph();
    let add = |source, target, weight| Change::add(link(&graph, source, target), weight);
    let only_new = Rules::new().allow_targets(graph.find("new"));
    let bipartite = Rules::new().admissible("bipartite".parse().unwrap());
    let cases = [
        (Rules::new(), add("a", "a", 1.0), "is a self-loop"),
        (Rules::new(), add("a", "old", 1.0), "is already in the graph"),
        (Rules::new(), add("a", "new", f64::INFINITY), "not positive and finite"),
        (Rules::new(), add("a", "new", -1.0), "not positive and finite"),
        (Rules::new(), Change::remove(&graph, link(&graph, "a", "old")), "not among --actions"),
        (only_new, add("a", "b", 1.0), "--allow-targets"),
        (bipartite.clone(), add("old", "new", 1.0), "--admissible bipartite"),
        (bipartite, add("a", "b", 1.0), "--admissible bipartite"),
    ];
    for (rules, change, cause) in cases {
        let fault = verify(&graph, rules, &[change]).unwrap_err();
        assert!(fault.kind == FaultKind::Edit(0) && fault.to_string().contains(cause), "{fault}");
    }
}

#[test]
fn bipartite_links_run_from_those_without_a_seat() {
    for method in [Method::Auto, Method::Opt] {
        let outcome = design(&graph(), Rules::new().admissible(Admissible::Bipartite), method).unwrap();
        assert_eq!((outcome.edits.len(), &outcome.reason), (2, &None), "{method}");
    }
}

#[test]
fn in_a_two_mode_graph_only_a_source_moves_its_link() {
    let graph = weighted(source_name, Direction::Undirected);
    let rules = || Rules::new().actions([Action::Rewire]);
    let [a, e] = ["a", "e"].map(|name| graph.find_source(name).unwrap());
    let [old, new] = ["old", "new"].map(|name| graph.find(name).unwrap());
    assert_eq!(verify(&graph, rules(), &[Change::rewire(&graph, Edit::new(a, old), new)]).unwrap().reason, None);
    let fault = verify(&graph, rules(), &[Change::rewire(&graph, Edit::new(old, a), e)]).unwrap_err();
    assert!(fault.to_string().contains("--two-mode"), "{fault}");
    let found = design(&graph, rules(), Method::Opt).unwrap();
    assert!(found.edits.len() == 1 && graph.is_source(found.edits[0].change.source()));
}

#[test]
fn a_design_under_uncertainty_is_tested() {
    let graph = graph();
    let uncertain = goal(Rules::new()).uncertainty(Uncertainty::new().acceptance(0.9).confidence(0.9));
    let outcome = posed(&graph, uncertain, |problem| problem.design(&Search::default().effort(0.01))).unwrap();
    // Two of two links happen with the chance 0.81, and two of three with 0.972.
    assert_eq!((outcome.edits.len(), &outcome.reason), (3, &None));
    assert!((outcome.robustness.unwrap().probability - 0.972).abs() < 0.02);
}
