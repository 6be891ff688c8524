//! Programs as they were written against earlier releases. They must compile and work unchanged.

#![allow(deprecated)]

use std::fs;
use std::path::Path;

use fairtop::generate::{Bpa, Synthetic};
use fairtop::sensitivity::{Kernel, Sensitivity, kernel_column, kernel_row};
use fairtop::{
    Alpha, Audit, Candidates, Change, Direction, Edit, Error, Fault, FaultKind, Goal, Graph, GraphBuilder, Groups,
    Katz, KeyMap, Message, Method, Monitor, NodeId, Outcome, Problem, Ranking, Result, Scores, Scoring, Search, Study,
    Target, Vary,
};
use fairtop_io::{Claim, EdgeList, Failure, Layout, Network, Proposals};

const EDGES: &[u8] = b"ann,bob\ncat,bob\ndan,bob\nann,dan\ncat,dan\nann,cat\n";
const GROUPS: &[u8] = b"ann,f\ncat,f\nbob,m\ndan,m\n";

/// It only has to compile: a change of any type in a signature would break somebody's program.
#[allow(dead_code, clippy::type_complexity)]
fn signatures<'g>(_: &'g Graph) {
    let _: fn(&'g Graph, Alpha) -> Result<Katz<'g>> = Katz::solve;
    let _: fn(&'g Graph, Alpha, &Monitor) -> Result<Katz<'g>> = Katz::solve_monitored;
    let _: fn(&Katz<'g>) -> f64 = Katz::alpha;
    let _: fn(&Scoring, &'g Graph) -> Result<Scores<'g>> = Scoring::solve;
    let _: fn(&'g Katz<'g>, &'g Groups, &Goal) -> Result<Problem<'g>> = Problem::new;
    let _: fn(&'g Scores<'g>, &'g Groups, &Goal) -> Result<Problem<'g>, Fault> = Problem::pose;
    let _: fn(&Problem<'_>, &Search) -> Result<Outcome> = fairtop::design;
    let _: fn(&Problem<'_>, &[Edit]) -> Result<Outcome> = fairtop::verify;
    let _: fn(&Problem<'_>, &Search, &[Method]) -> Result<Study> = fairtop::compare;
    let _: fn(&Graph, &Groups, Alpha, &Goal, &Search, &[Vary]) -> Result<Study> = fairtop::sweep;
    let _: fn(&Katz<'_>, &Groups, usize, Option<&Target>, f64) -> Result<Audit> = fairtop::audit;
    let _: fn(&Scores<'_>, Option<&Groups>, Option<usize>) -> Result<Ranking> = fairtop::ranking;
    let _: fn(&Goal, &Groups) -> Result<()> = Goal::check;
    let _: fn(GraphBuilder, Direction) -> Result<(Graph, KeyMap)> = GraphBuilder::finish;
    let _: fn(&Graph, &[Change]) -> Result<Graph> = Graph::edited;
    let _: fn(&Graph, &[Edit], &[f64]) -> Result<Candidates> = Candidates::with_costs;
    let _: fn(&Bpa) -> Result<Synthetic> = Bpa::generate;
    let _: fn(&Kernel<'g>, Edit) -> Result<Sensitivity> = Kernel::sensitivity;
    let _: fn(&mut Kernel<'g>, Edit) -> Result<()> = Kernel::add_edge;
    let _: fn(&str) -> Result<Target> = str::parse;

    let _: fn(&Layout, &Path, Option<&Path>) -> fairtop_io::Result<Network> = Layout::read;
    let _: fn(&Layout, &Path, Option<&Path>) -> Result<Network, Failure> = Layout::load;
    let _: fn(&Layout, &Path, &Graph, &mut Vec<String>) -> fairtop_io::Result<Groups> = Layout::read_groups;
    let _: fn(&Layout, &Path, &Graph, &mut Vec<String>) -> fairtop_io::Result<Vec<NodeId>> = Layout::read_nodes;
    let _: fn(&Layout, &Path, &Graph, &mut Vec<Message>) -> Result<Proposals, Failure> = Layout::load_proposals;
    let _: fn(&EdgeList, &Graph) -> fairtop_io::Result<Candidates> = EdgeList::candidates;
    let _: fn(&Path) -> fairtop_io::Result<Claim> = Claim::read;
}

fn network() -> (Graph, Groups) {
    let network = Layout::new().read_bytes(EDGES, Some(GROUPS)).unwrap();
    (network.graph, network.groups.unwrap())
}

#[test]
fn a_design_is_made_stored_and_verified() -> fairtop_io::Result<()> {
    let (graph, groups) = network();
    let katz = Katz::solve(&graph, Alpha::Value(0.1))?;
    let goal = Goal::new(2, "f=50%".parse()?);
    let problem = Problem::new(&katz, &groups, &goal)?;
    assert_eq!(fairtop::audit(&katz, &groups, 2, None, 0.0)?.before.counts["f"], 0);

    let outcome = fairtop::design(&problem, &Search::default())?;
    let edits = Claim::parse("design.json", &serde_json::to_string(&outcome).unwrap())?.edits(&graph, None)?;
    assert_eq!((edits.len(), fairtop::verify(&problem, &edits)?.after.counts["f"]), (1, 1));
    assert!(katz.scores_after(&edits)?[edits[0].target.index()] > katz.score(edits[0].target));

    assert_eq!(fairtop::compare(&problem, &Search::default(), &[Method::Blade, Method::Opt])?.results.len(), 2);
    let vary = ["k=2,4".parse()?];
    assert_eq!(fairtop::sweep(&graph, &groups, Alpha::Value(0.1), &goal, &Search::default(), &vary)?.results.len(), 2);
    Ok(())
}

#[test]
fn the_lemmas_take_katz() -> Result<()> {
    let graph = Graph::from_edges([("a", "b"), ("c", "d")], Direction::Directed)?;
    let katz = Katz::solve(&graph, Alpha::Value(0.5))?;
    let [b, c, d] = ["b", "c", "d"].map(|name| graph.find(name).unwrap());
    assert_eq!(Sensitivity::of(&katz, Edit::new(b, c))?.score_change(c), 0.75);
    assert_eq!(Kernel::of(&katz)?.get(c, d), 0.5);
    assert_eq!((kernel_row(&katz, c)?[d.index()], kernel_column(&katz, d)?[c.index()]), (0.5, 0.5));
    Ok(())
}

#[test]
fn errors_keep_their_variants() {
    let (graph, groups) = network();
    let katz = Katz::solve(&graph, Alpha::Default).unwrap();
    let goal = |target: &str| Goal::new(2, target.parse().unwrap());
    assert!(matches!(Katz::solve(&graph, Alpha::OverRho(0.5)), Err(Error::Alpha(_))));
    assert!(matches!("f=half".parse::<Target>(), Err(Error::Target(_))));
    assert!(matches!("best".parse::<Method>(), Err(Error::Setting(_))));
    assert!(matches!(Groups::from_labels(&graph, [("eve", "f")]), Err(Error::Graph(_))));
    assert!(matches!(goal("x=1").check(&groups), Err(Error::Target(_))));
    assert_eq!(goal("x=1").validate(&groups).unwrap_err().kind, FaultKind::UnknownGroup);
    assert!(
        matches!(goal("f=1").margin(2.0).check(&groups), Err(Error::Setting(text)) if text.starts_with("--margin"))
    );

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edits.csv");
    assert!(matches!(Layout::new().read(&path, None), Err(fairtop_io::Error::Os { .. })));
    fs::write(&path, "source,target\nbob,cat\nann,bob\n").unwrap();
    let list = Layout::new().read_edge_list(&path, &graph, &mut Vec::new()).unwrap();
    let refusal = fairtop::verify(&Problem::new(&katz, &groups, &goal("f=1")).unwrap(), list.edits()).unwrap_err();
    assert!(matches!(refusal, Error::Edit { index: 1, .. }));
    assert!(matches!(list.blame(refusal), fairtop_io::Error::Content { line: Some(3), .. }));
}
