//! Results that need no edits.

use super::describe::{NEAR, Namer, centrality, ranked, summary};
use super::sentences;
use super::top::Top;
use super::types::{Audit, Ranking, SCHEMA, Seconds, Status, VERSION};
use crate::error::{Fault, Result};
use crate::goal::Goal;
use crate::graph::Groups;
use crate::message::Message;
use crate::monitor::Monitor;
use crate::note::NoteCode;
use crate::plain_error::PlainResult;
use crate::problem::{Problem, check_fit};
use crate::ranking::{Standing, rank};
use crate::rule::Scores;
use crate::target::{Quota, check_k};
use crate::trials::Simulation;

/// What an audit looks at.
///
/// ```
/// use fairtop::{Direction, Graph, Groups, Inspection, Monitor, Scoring};
///
/// let graph = Graph::from_edges([("a", "c"), ("b", "c")], Direction::Directed)?;
/// let groups = Groups::from_labels(&graph, [("a", "red"), ("b", "red"), ("c", "blue")])?;
/// let scores = Scoring::default().solve(&graph)?;
/// let audit = Inspection::Lists { k: 1, cutoffs: vec![] }.audit(&scores, &groups, &Monitor::new())?;
/// assert_eq!(audit.before.counts["blue"], 1);
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Inspection {
    /// The composition of some lists.
    Lists {
        /// The length of the longest.
        k: usize,
        /// Those of the others.
        cutoffs: Vec<usize>,
    },
    /// Also whether a goal is met, with its cutoffs, its margin and its drift.
    Against(Box<Goal>),
}

impl Inspection {
    /// Audits the graph as it is.
    pub fn audit(&self, scores: &Scores<'_>, groups: &Groups, monitor: &Monitor) -> Result<Audit> {
        check_fit(scores, groups)?;
        let (quotas, test) = match self {
            Self::Lists { k, cutoffs } => {
                let lengths = crate::goal::list_lengths(*k, cutoffs)?;
                (lengths.into_iter().map(|k| Quota::free(groups, k)).collect::<Result<_, _>>()?, None)
            }
            Self::Against(goal) => {
                let problem = &Problem::pose(scores, groups, goal)?.keeping_nothing();
                let test = |uncertainty| {
                    let tally = Simulation::new(problem, uncertainty, &[], scores.values(), monitor).verify();
                    tally.map(|tally| (uncertainty, tally)).map_err(|_| Fault::interrupted())
                };
                (problem.quotas.clone(), problem.uncertainty.map(test).transpose()?)
            }
        };
        let quota = &quotas[quotas.len() - 1];
        let k = quota.k();
        let namer = Namer { graph: scores.graph(), groups, quota };
        let mut tops: Vec<Top<'_>> = quotas.iter().map(|quota| Top::of(groups, quota, scores.scores())).collect();
        let order = tops[quotas.len() - 1].order(namer.depth(), &Standing::default());
        let stated = order.into_iter().map(|(_, node)| (scores.stated(node), node));
        let order: Vec<_> = stated.take_while(|entry| !entry.0.is_nan()).collect();
        if order.len() < k {
            return Err(Fault::setting(format!("k is {k}, but only {} eligible nodes have a score", order.len())));
        }
        for top in tops.iter_mut().filter(|_| scores.are_ranked_by_place()) {
            (top.margin, top.standing.cutoff) = (0.0, order[top.quota.k() - 1].0);
        }
        let (top, shorter) = tops.split_last().expect("the top k is always there");
        let before = namer.snapshot(top, &order);
        let robustness = test.as_ref().map(|(uncertainty, tally)| namer.robustness(uncertainty, tally, &order[..k]));
        let frailty = robustness.as_ref().filter(|_| test.as_ref().is_some_and(|(_, tally)| !tally.passed));
        let reason = sentences::miss(namer, &tops).or(frailty.map(|found| sentences::frailty(namer, found)));
        let status = if reason.is_none() { Status::Reached } else { Status::NotReached };
        let remarks = sentences::notes(namer, scores.note(), &before);
        Ok(Audit {
            setting: namer.setting(centrality(scores)),
            status: matches!(self, Self::Against(_)).then_some(status),
            reason,
            chance: namer.chance(&top.standing),
            why: None,
            top: before.leaders[..k].to_vec(),
            near_cutoff: before.leaders.iter().take(k + NEAR).skip(k.saturating_sub(NEAR)).cloned().collect(),
            furthest: namer.furthest(&order[..k]),
            cutoffs: shorter.iter().map(|top| namer.cutoff(top, None)).collect(),
            robustness,
            notes: remarks.iter().map(ToString::to_string).collect(),
            note_codes: remarks.iter().map(Message::code).collect(),
            remarks,
            before,
            seconds: Seconds { solve: scores.seconds(), ..Seconds::default() },
        })
    }
}

/// The `k` best nodes, or all, with ties in node order. Only eligible nodes are listed.
pub fn ranking(scores: &Scores<'_>, groups: Option<&Groups>, k: Option<usize>) -> PlainResult<Ranking> {
    groups.map_or(Ok(()), |groups| check_fit(scores, groups))?;
    let graph = scores.graph();
    let is_eligible = |node| groups.is_none_or(|groups| groups.is_eligible(node));
    let k = k.unwrap_or_else(|| graph.nodes().filter(|&node| is_eligible(node)).count());
    check_k(k, groups, graph.node_count())?;
    let order = rank(scores.scores()).into_iter().filter(|&node| is_eligible(node)).take(k);
    Ok(Ranking {
        schema: SCHEMA,
        version: VERSION,
        graph: summary(graph, groups),
        centrality: centrality(scores),
        k,
        top: ranked(graph, groups, order.map(|node| (scores.score(node), node))),
        notes: scores.note().map(str::to_owned).into_iter().collect(),
        note_codes: scores.note().map(|_| NoteCode::AlphaReplaced).into_iter().collect(),
        seconds: Seconds { solve: scores.seconds(), ..Seconds::default() },
    })
}
