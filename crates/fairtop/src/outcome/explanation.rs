//! One node: where it stands, which links put it there, and what edits do to it.

use indexmap::IndexMap;
use serde::Serialize;

use super::describe::{centrality, summary};
use super::top::Top;
use super::types::{Centrality, GraphSummary, SCHEMA, Seconds, VERSION};
use crate::error::{Fault, Result};
use crate::goal::Goal;
use crate::graph::{Action, Change, Groups, NodeId};
use crate::limits::{Draft, Rules};
use crate::monitor::Monitor;
use crate::note::NoteCode;
use crate::problem::check_fit;
use crate::ranking::{TIE, best_first};
use crate::rule::{Scores, Sharing};
use crate::target::Quota;

/// How many of the links into the node are listed.
const MOST_SOURCES: usize = 10;

/// The answer of [`Goal::explain`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// [`SCHEMA`].
    pub schema: u32,
    /// [`VERSION`].
    pub version: &'static str,
    /// The size of the graph.
    pub graph: GraphSummary,
    /// The ranking rule.
    pub centrality: Centrality,
    /// The length of the list.
    pub k: usize,
    /// The node's name.
    pub node: String,
    /// Its group, if there are groups.
    pub group: Option<String>,
    /// Where it stands in the original graph.
    pub before: Place,
    /// Where it stands with the edits, if any were given.
    pub after: Option<Place>,
    /// How many links it has in the original graph.
    pub in_degree: usize,
    /// Those that give it most, the strongest first.
    pub sources: Vec<Contribution>,
    /// All that changes its score, the largest first. Their changes add up to that of the score.
    pub causes: Vec<Cause>,
    /// What people call the nodes that are mentioned, by their ids. The library leaves it to its caller.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub names: IndexMap<String, String>,
    /// What else the user should know.
    pub notes: Vec<String>,
    /// The code of each note.
    pub note_codes: Vec<NoteCode>,
    /// Time taken.
    pub seconds: Seconds,
}

/// A node's place in one ranking.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Place {
    /// From 1, unless the node is not eligible.
    pub rank: Option<usize>,
    /// Its score.
    pub score: f64,
    /// The k-th score.
    pub cutoff: f64,
    /// Its score less the k-th.
    pub distance: f64,
}

/// A link into the node.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Contribution {
    /// The link's source.
    pub node: String,
    /// The source's group, if there are groups.
    pub group: Option<String>,
    /// The score that the link passes on.
    pub contribution: f64,
    /// The same as a share of the node's score.
    pub share: f64,
}

/// How an edit reaches the node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CauseKind {
    /// It makes or takes away a link into the node.
    Direct,
    /// It changes the other links of a node that links to this one, which so passes on less, or more.
    Dilution,
    /// It changes scores further away.
    Indirect,
    /// It is no edit: PageRank's scores are scaled to sum to 1.
    Rescaling,
}

/// One part of the change in the node's score.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Cause {
    /// How it reaches the node.
    pub kind: CauseKind,
    /// The edit's source.
    pub source: Option<String>,
    /// The edit's target.
    pub target: Option<String>,
    /// The edit's kind.
    pub action: Option<Action>,
    /// The node that a rewiring takes the link from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_target: Option<String>,
    /// What it adds to the score, with all other edits made too.
    pub change: f64,
}

impl Goal {
    /// Explains the place of `node`, and with `changes` what moves it. The goal gives k, and its target settles ties.
    /// The edits must fit the graph, but are not held to the goal's limits.
    ///
    /// ```
    /// use fairtop::{Change, Direction, Edit, Goal, Graph, Monitor, RankingRule, Scoring, Target};
    ///
    /// let graph = Graph::from_edges([("a", "b"), ("c", "b"), ("b", "a")], Direction::Directed)?;
    /// let scores = Scoring::new(RankingRule::PageRank).solve(&graph)?;
    /// let [a, b, c] = ["a", "b", "c"].map(|name| graph.find(name).unwrap());
    /// let edits = [Change::add(Edit::new(b, c), 1.0)];
    /// let found = Goal::new(2, Target::anything()).explain(&scores, None, a, Some(&edits), &Monitor::new())?;
    /// let change: f64 = found.causes.iter().map(|cause| cause.change).sum();
    /// assert!(change < 0.0 && (found.before.score + change - found.after.unwrap().score).abs() < 1e-12);
    /// # Ok::<(), fairtop::Fault>(())
    /// ```
    pub fn explain(
        &self,
        scores: &Scores<'_>,
        groups: Option<&Groups>,
        node: NodeId,
        changes: Option<&[Change]>,
        monitor: &Monitor,
    ) -> Result<Explanation> {
        let graph = scores.graph();
        if scores.are_given() || node.index() >= graph.node_count() {
            return Err(Fault::setting("only a node of a graph that was ranked by a rule can be explained"));
        }
        let unlabelled = || Groups::from_codes(&[""; 0], graph.nodes().map(|_| None));
        let own_groups = groups.is_none().then(unlabelled).transpose()?;
        let all_groups = groups.or(own_groups.as_ref()).expect("one of the two is there");
        check_fit(scores, all_groups)?;
        let quotas = self.quotas(all_groups, Some(scores))?;
        let place = |values: &[f64]| place_of(node, values, all_groups, &quotas[quotas.len() - 1]);
        let name = |node| graph.name(node).into_owned();
        let group_of =
            |node| groups.filter(|_| !graph.is_source(node)).map(|groups| groups.name(groups.of(node)).to_owned());

        let carried = |(source, weight)| {
            (scores.formula().carried(scores.score(source), weight, scores.out_weight(source)), source)
        };
        let mut links: Vec<_> = graph.incoming().weighted_row(node).map(carried).collect();
        links.sort_unstable_by(best_first);
        let contribution = |&(contribution, source): &(f64, NodeId)| Contribution {
            node: name(source),
            group: group_of(source),
            contribution,
            share: contribution / scores.score(node).max(f64::MIN_POSITIVE),
        };

        let (mut after, mut causes) = (None, Vec::new());
        if let Some(changes) = changes {
            Draft::new(graph, all_groups, &Rules::new().actions(Action::ALL), &[]).admit(changes)?;
            let found = scores.attribution(node, changes, monitor)?;
            after = Some(place(&found.after));
            causes.extend(changes.iter().zip(found.parts).map(|(&edit, change)| cause_of(scores, node, edit, change)));
            let (kind, change) = (CauseKind::Rescaling, found.rescaling);
            causes.push(Cause { kind, source: None, target: None, action: None, old_target: None, change });
            causes.retain(|cause| cause.change != 0.0);
            causes.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
        }
        Ok(Explanation {
            schema: SCHEMA,
            version: VERSION,
            graph: summary(graph, groups),
            centrality: centrality(scores),
            k: self.k,
            node: name(node),
            group: group_of(node),
            before: place(scores.scores()),
            after,
            in_degree: links.len(),
            sources: links.iter().take(MOST_SOURCES).map(contribution).collect(),
            causes,
            names: IndexMap::new(),
            notes: scores.note().map(str::to_owned).into_iter().collect(),
            note_codes: scores.note().map(|_| NoteCode::AlphaReplaced).into_iter().collect(),
            seconds: Seconds { solve: scores.seconds(), ..Seconds::default() },
        })
    }
}

fn place_of(node: NodeId, scores: &[f64], groups: &Groups, quota: &Quota) -> Place {
    let standing = Top::of(groups, quota, scores).standing;
    let score = scores[node.index()];
    let is_ahead = |other: NodeId| {
        let theirs = scores[other.index()];
        theirs > score * (1.0 + TIE) || (theirs >= score * (1.0 - TIE) && other < node)
    };
    let below_the_list = || {
        let ahead = (0..scores.len()).map(NodeId::at).filter(|&other| groups.is_eligible(other) && is_ahead(other));
        quota.k() + ahead.count() - standing.members.iter().filter(|member| is_ahead(member.1)).count()
    };
    let seat = standing.members.iter().position(|member| member.1 == node);
    let rank = groups.is_eligible(node).then(|| 1 + seat.unwrap_or_else(below_the_list));
    Place { rank, score, cutoff: standing.cutoff, distance: score - standing.cutoff }
}

fn cause_of(scores: &Scores<'_>, node: NodeId, edit: Change, change: f64) -> Cause {
    let graph = scores.graph();
    let name = |node| graph.name(node).into_owned();
    let shares_a_source = || match scores.properties().sharing {
        Sharing::Whole => false,
        Sharing::Divided => edit.arcs(graph).any(|arc| graph.has_edge(arc.tail, node)),
    };
    let kind = match edit.arcs(graph).any(|arc| arc.head == node) {
        true => CauseKind::Direct,
        false if shares_a_source() && edit.action() != Action::Rewire => CauseKind::Dilution,
        false => CauseKind::Indirect,
    };
    let link = graph.oriented(edit.link());
    let old_target = edit.made().and(edit.dropped()).map(|link| name(link.target));
    Cause {
        kind,
        source: Some(name(link.source)),
        target: Some(name(link.target)),
        action: Some(edit.action()),
        old_target,
        change,
    }
}
