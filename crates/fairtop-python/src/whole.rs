//! A result that was judged on a core, by the whole graph's scores, put in the whole graph's terms.

use std::collections::HashMap;

use fairtop::{Centrality, Direction, GraphSummary, Outcome, Param, Seconds, Stop};
use fairtop_request::Answer;
use serde::Deserialize;

/// What only the whole graph knows.
#[derive(Deserialize)]
pub(crate) struct Whole {
    nodes: usize,
    edges: usize,
    self_loops: usize,
    duplicates: usize,
    isolated: usize,
    rho: Option<f64>,
    spearman: f64,
    /// For nodes that crossed the cutoff, how many outside the core rank above them, before and after.
    outranked_by: HashMap<String, [usize; 2]>,
    /// For nodes that lose links.
    in_degrees: HashMap<String, usize>,
    /// How many nodes the search saw.
    searched: usize,
    /// Reading, solving, searching and verifying.
    seconds: [f64; 4],
}

impl Whole {
    fn describe(&self, graph: &mut GraphSummary, centrality: &mut Centrality, seconds: &mut Seconds) {
        graph.nodes = self.nodes;
        graph.edges = self.edges;
        graph.links = if graph.direction == Direction::Directed { self.edges } else { self.edges.div_ceil(2) };
        graph.self_loops = self.self_loops;
        graph.duplicates = self.duplicates;
        graph.isolated = self.isolated;
        centrality.rho = self.rho;
        [seconds.read, seconds.solve, seconds.search, seconds.verify] = self.seconds;
    }

    pub(crate) fn restate(&self, mut answer: Answer, search: Option<&Outcome>) -> Answer {
        match &mut answer {
            Answer::Ranking(ranking) => {
                self.describe(&mut ranking.graph, &mut ranking.centrality, &mut ranking.seconds)
            }
            Answer::Audit(audit) => {
                self.describe(&mut audit.setting.graph, &mut audit.setting.centrality, &mut audit.seconds)
            }
            Answer::Outcome(outcome) => self.restate_outcome(outcome, search),
            Answer::Study(_) => {}
        }
        answer
    }

    /// It is a verification, which has no bound. None is taken from the search, which saw only the core.
    fn restate_outcome(&self, outcome: &mut Outcome, search: Option<&Outcome>) {
        self.describe(&mut outcome.setting.graph, &mut outcome.setting.centrality, &mut outcome.seconds);
        // Common neighbours are counted only where none can lie outside the core.
        if self.searched < self.nodes {
            outcome.plausibility = None;
            outcome.edits.iter_mut().for_each(|edit| (edit.common_neighbours, edit.via) = (None, None));
        }
        outcome.stability.spearman = self.spearman;
        for node in outcome.entered.iter_mut().chain(&mut outcome.left) {
            let [before, after] = self.outranked_by.get(&node.node).copied().unwrap_or_default();
            node.rank_before += before;
            node.rank_after += after;
        }
        for loss in &mut outcome.losses {
            loss.of = self.in_degrees.get(&loss.node).copied().unwrap_or(loss.of);
        }
        let Some(search) = search else { return };
        outcome.method = search.method;
        outcome.stopped =
            search.stopped.filter(|stop| matches!(stop, Stop::TimeLimit | Stop::Interrupted | Stop::Budget));
        let Some(miss) = outcome.reason.take() else { return };
        let (stop, cause) = match outcome.stopped {
            Some(Stop::Budget) => (Stop::Budget, format!("{} ran out", Param::Budget.flag())),
            Some(Stop::TimeLimit) => (Stop::TimeLimit, format!("out of time: {} passed", Param::TimeLimit.flag())),
            Some(stop) => (stop, "interrupted".into()),
            None => (Stop::Stuck, format!("no design was found among the {} nodes that were searched", self.searched)),
        };
        outcome.stopped = Some(stop);
        outcome.reason = Some(format!("{cause}; {miss}"));
    }
}
