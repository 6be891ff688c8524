#![no_main]

//! Any names survive being written as edits and read back.

use fairtop::{Change, Direction, Edit, Goal, Graph, Groups, Monitor, Problem, RankingRule, Scoring};
use fairtop_io::{Layout, ListKind, ListReader};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let names: Vec<&str> = text.split("~").filter(|name| !name.is_empty() && !name.contains("\0")).collect();
    let Ok(graph) = Graph::from_edges(names.iter().map(|name| (name, name)), Direction::Directed) else { return };
    let edits: Vec<Edit> = graph.nodes().zip(graph.nodes().skip(1)).map(|(a, b)| Edit::new(b, a)).collect();
    let groups = Groups::from_codes(&["a"], graph.nodes().map(|_| Some(0))).unwrap();
    let scores = Scoring::new(RankingRule::InDegree).solve(&graph).unwrap();
    let problem = Problem::pose(&scores, &groups, &Goal::new(1, "a=1".parse().unwrap())).unwrap();
    let changes: Vec<Change> = edits.iter().map(|&edit| Change::add(edit, 1.0)).collect();
    let mut csv = Vec::new();
    fairtop_io::write_edits(&mut csv, &problem.verify(&changes, &Monitor::new()).unwrap()).unwrap();

    let path = std::env::temp_dir().join(format!("fairtop-fuzz-{}.csv", std::process::id()));
    std::fs::write(&path, csv).unwrap();
    let read = ListReader::new(&Layout::new(), &graph, None).links(&path, ListKind::Candidates, &mut Vec::new());
    std::fs::remove_file(path).unwrap();
    assert_eq!(read.unwrap().edits(), edits);
});
