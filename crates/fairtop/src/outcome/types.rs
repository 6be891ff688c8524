//! The results, as plain data. They serialise to the JSON that `docs/json.md` describes.

use indexmap::IndexMap;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::holding::{Adoption, Cutoff, EarlierEdit, Furthest, Loss, Robustness};
use super::why::Why;
use crate::chance::Chance;
use crate::graph::{Action, Change, Direction, Edit};
use crate::message::Message;
use crate::methods::{SearchRecord, Stages, Stop};
use crate::note::NoteCode;
use crate::ranking::Stability;
use crate::rule::RankingRule;
use crate::target::Seats;

/// The version of the JSON layout.
pub const SCHEMA: u32 = 1;

/// The version of fairtop, which each result states.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A value for each group, in the order of the groups.
pub type ByGroup<T> = IndexMap<String, T>;

/// What was ranked, and against which target: the part that all results share.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Setting {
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
    /// The seats allowed to each group that has a target.
    pub target: ByGroup<Seats>,
    /// The group whose seats were maximised, if any. Its entry in `target` is then what the search reached.
    #[serde(skip)]
    pub maximized: Option<String>,
    /// The margin by which the target must hold.
    pub required_margin: f64,
    /// The nodes in each group that may take a seat.
    pub population: ByGroup<usize>,
    /// The options that decided all this, by their keywords. The library leaves it to whoever took them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request: Option<serde_json::Map<String, serde_json::Value>>,
    /// What people call the nodes that the result mentions, by their ids. The library leaves this to its caller too.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub names: IndexMap<String, String>,
    /// The title of its page, if it has one of its own.
    #[serde(skip)]
    pub title: Option<String>,
}

/// The size of a graph, and what was dropped from its input.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct GraphSummary {
    /// Nodes.
    pub nodes: usize,
    /// Directed edges, after mirroring.
    pub edges: usize,
    /// Links as the user counts them: where rows count both ways, a pair of edges is one link.
    #[serde(skip)]
    pub links: usize,
    /// Self-loops dropped.
    pub self_loops: usize,
    /// Repeated rows: dropped, or with weights added up.
    pub duplicates: usize,
    /// Nodes without a label.
    pub unlabelled: usize,
    /// Nodes in no edge.
    pub isolated: usize,
    /// What rows and edits mean.
    pub direction: Direction,
    /// Whether the edges have weights.
    pub weighted: bool,
    /// Whether sources and targets are different kinds of node.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub two_mode: bool,
    /// How many nodes may take a seat, if not all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub eligible: Option<usize>,
}

/// A ranking rule.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Centrality {
    /// `katz`, `pagerank` or `in-degree`; or `scores` for [those that were given](crate::Scores::given).
    pub name: &'static str,
    /// The same, as a value. It means nothing for scores that were given.
    pub rule: RankingRule,
    /// The attenuation factor, or PageRank's damping. Under a rule that has none it is 0, and null in JSON.
    pub alpha: f64,
    /// The spectral radius, where fixing alpha needed it.
    pub rho: Option<f64>,
}

impl Centrality {
    pub(super) const GIVEN: &'static str = "scores";

    /// Whether the scores were given, and follow no rule of fairtop's.
    pub fn is_given(&self) -> bool {
        self.name == Self::GIVEN
    }
}

impl Serialize for Centrality {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Centrality", 3)?;
        fields.serialize_field("name", self.name)?;
        fields.serialize_field("alpha", &self.rule.alpha_name().map(|_| self.alpha))?;
        fields.serialize_field("rho", &self.rho)?;
        fields.end()
    }
}

/// The composition of a top k.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// Seats, by group.
    pub counts: ByGroup<usize>,
    /// `(seats/k - share)^2`, averaged over the groups with a target.
    pub unfairness: f64,
    /// The relative distance from the cutoff within which nodes may be reordered without breaking
    /// the target (without a target: changing the counts). 0 where it is not met, and at most 1.
    pub margin: f64,
    /// The k-th score.
    pub cutoff: f64,
    /// Whether the target holds only because a tie at the cutoff went its way.
    pub through_tie: bool,
    /// How many seats go to nodes that tie with one that has none.
    pub tied_seats: usize,
    /// Each group's share of `1 / log2(1 + rank)` over the list.
    pub exposure: ByGroup<f64>,
    /// The ranking down to twice k, and a little further for a small k.
    #[serde(skip)]
    pub leaders: Vec<Ranked>,
}

/// A node in a ranking.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Ranked {
    /// From 1.
    pub rank: usize,
    /// Its name.
    pub node: String,
    /// Its group, if there are groups.
    pub group: Option<String>,
    /// Its score.
    pub score: f64,
}

/// A node that crossed the cutoff.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Crossing {
    /// Its name.
    pub node: String,
    /// Its group.
    pub group: String,
    /// Its rank before the edits, from 1.
    pub rank_before: usize,
    /// Its rank after them.
    pub rank_after: usize,
    /// Its score before the edits.
    pub score_before: f64,
    /// Its score after them.
    pub score_after: f64,
    /// The main reason why it crossed.
    pub cause: CrossingCause,
    /// How many links that reason is about, if it is about links into the node.
    #[serde(skip)]
    pub links: usize,
}

/// Why a node crossed the cutoff, as far as the links into it show. [`Explanation`](crate::Explanation) has every cause.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CrossingCause {
    /// It got new links.
    GainedLinks,
    /// Links to it were taken away.
    LostLinks,
    /// Some that link to it got new links, among which they now divide their score.
    Diluted,
    /// Some that link to it lost other links, and so pass on more.
    Concentrated,
    /// Its score moved through edits further away.
    Indirect,
    /// Its own score hardly moved, and other nodes passed it or fell behind it.
    OthersMoved,
}

/// An edit, by the names of its ends.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct NamedEdit {
    /// The node that links.
    pub source: String,
    /// The node that is linked to, or that a removal takes its link from.
    pub target: String,
    /// Its kind, where the kinds were chosen. Otherwise it is an addition.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<Action>,
    /// The node that a rewiring takes the link from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_target: Option<String>,
    /// The weight of the link, where the graph has weights.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// Its cost, where edits have costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// Whether it is kept from an earlier design.
    pub status: EditStatus,
    /// If it makes a link: how many common neighbours its ends have. In a two-mode graph these are the other sources
    /// that link to the target and share a target with the source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub common_neighbours: Option<usize>,
    /// Up to three of them, the strongest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<Vec<String>>,
    /// The groups of the source and of the target.
    #[serde(skip)]
    pub groups: [String; 2],
    /// Its source and its target on the graph.
    #[serde(skip)]
    pub edit: Edit,
    /// The whole edit on the graph.
    #[serde(skip)]
    pub change: Change,
}

/// Whether an edit was proposed before.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EditStatus {
    /// It is a pending edit of an earlier design.
    Kept,
    /// It is not.
    New,
}

impl EditStatus {
    /// The name in JSON and in CSV.
    pub fn name(self) -> &'static str {
        if self == Self::Kept { "kept" } else { "new" }
    }
}

/// How many of a design's new links join strangers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Plausibility {
    /// The links that are made, by additions and by rewirings.
    pub new_links: usize,
    /// Those whose ends have no common neighbour in the original graph.
    pub without_common_neighbour: usize,
}

/// The most seats that were found for a budget.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Maximum {
    /// The group whose seats were maximised.
    pub group: String,
    /// Its seats, as far as they hold with the margin that was asked for. Under uncertainty, their mean in fresh trials.
    #[serde(serialize_with = "whole_where_possible")]
    pub seats: f64,
    /// It is proved that no design within the budget gives it more than this.
    pub at_most: Option<usize>,
}

fn whole_where_possible<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if number.fract() == 0.0 { serializer.serialize_u64(*number as u64) } else { serializer.serialize_f64(*number) }
}

/// A step toward the target: what the first `edits` edits achieve.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// How many edits it takes.
    pub edits: usize,
    /// Their total cost.
    pub cost: f64,
    /// Seats, by group.
    pub counts: ByGroup<usize>,
    /// How many seats have moved toward the target.
    pub seats_won: usize,
}

/// Whether the target is met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// It is, on scores solved on the whole edited graph.
    Reached,
    /// It is not.
    NotReached,
}

/// Wall-clock time by stage.
#[derive(Debug, Clone, Copy, Default, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading the input. The library leaves this to whoever did it.
    pub read: f64,
    /// Fixing alpha and solving the original graph.
    pub solve: f64,
    /// The method.
    pub search: f64,
    /// Solving the edited graph and comparing the rankings.
    pub verify: f64,
    /// For `auto`, its stages, which hold their own parts of `search`.
    #[serde(serialize_with = "Stages::serialize_seconds", skip_serializing_if = "Option::is_none")]
    pub stages: Option<Stages>,
}

/// A design, judged on the whole edited graph.
#[derive(Debug, Clone, Serialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Outcome {
    /// The graph, the ranking rule and the target.
    #[serde(flatten)]
    pub setting: Setting,
    /// The method's name, or `verify`.
    pub method: &'static str,
    /// Whether the method edits the graph. The others reweight it, and have no edits to count.
    pub makes_edits: bool,
    /// The kinds of edits that were allowed.
    pub actions: Vec<Action>,
    /// Whether the target is met.
    pub status: Status,
    /// Why it is not, in a sentence.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Why the search ended early, if it did. A design that was cut short may still meet the target.
    pub stopped: Option<Stop>,
    /// Which stage of `auto` found it, and the first design on the way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<SearchRecord>,
    /// The options that stood in the way, the worst first.
    pub binding: Vec<&'static str>,
    /// The top k of the original graph.
    pub before: Snapshot,
    /// The top k of the edited graph.
    pub after: Snapshot,
    /// Whether each group's seats in the original graph are more or fewer than chance would give.
    pub chance: ByGroup<Chance>,
    /// The shorter lists, the shortest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cutoffs: Vec<Cutoff>,
    /// How it fared under uncertainty, where that was asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robustness: Option<Robustness>,
    /// What became of the edits of an earlier design, where those were given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adoption: Option<Adoption>,
    /// Each of those edits, where a later graph was checked. In JSON they are `adoption.edits`.
    #[serde(skip)]
    pub earlier_edits: Option<Vec<EarlierEdit>>,
    /// The most seats that were found, where a group's seats were maximised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maximize: Option<Maximum>,
    /// How many of the new links join strangers, unless the method reweights or only a part of the graph is at hand.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plausibility: Option<Plausibility>,
    /// Whether only the source of a mutual link is asked. Otherwise both of its ends are.
    #[serde(skip)]
    pub asks_only_sources: bool,
    /// Whether a table of the edits is to have their status and their common neighbours too.
    #[serde(skip)]
    pub wants_details: bool,
    /// The percentage of unfairness removed; `None` if there was none.
    pub reduction: Option<f64>,
    /// The edits, in an order in which the early ones win seats.
    pub edits: Vec<NamedEdit>,
    /// How many of the first edits are kept from an earlier design. The bounds hold for designs that keep them.
    #[serde(skip)]
    pub kept: usize,
    /// Their total cost: their number, unless the candidates have costs.
    pub cost: f64,
    /// A proved minimum number of edits, where the method has one.
    pub lower_bound: Option<usize>,
    /// A proved minimum cost, where the method has one and the candidates have costs.
    pub cost_lower_bound: Option<f64>,
    /// Whether it is proved that no admissible design is cheaper.
    pub optimal: bool,
    /// The nodes that entered the top k.
    pub entered: Vec<Crossing>,
    /// The nodes that left it.
    pub left: Vec<Crossing>,
    /// The nodes that lose incoming links, those that lose most first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub losses: Vec<Loss>,
    /// Each step toward the target.
    pub progress: Vec<Step>,
    /// How much the ranking moved.
    pub stability: Stability,
    /// What else the user should know.
    pub notes: Vec<String>,
    /// The code of each note.
    pub note_codes: Vec<NoteCode>,
    /// The library's own notes, with their options as values.
    #[serde(skip)]
    pub remarks: Vec<Message>,
    /// Time taken.
    pub seconds: Seconds,
}

impl Outcome {
    /// Marks its first `count` edits as pending ones of an earlier design.
    pub fn mark_as_kept(&mut self, count: usize) {
        self.edits.iter_mut().take(count).for_each(|edit| edit.status = EditStatus::Kept);
    }
}

/// [`Adoption`] was released as a `Copy` type, so the list that the JSON holds inside it is a field beside it.
impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some(edits) = &self.earlier_edits else { return Self::serialize(self, serializer) };
        let mut json = Self::serialize(self, serde_json::value::Serializer).map_err(serde::ser::Error::custom)?;
        json["adoption"]["edits"] = serde_json::json!(edits);
        json.serialize(serializer)
    }
}

/// Who holds the top k, and who is near the cutoff.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Audit {
    /// The graph, the ranking rule and the target, which may be empty.
    #[serde(flatten)]
    pub setting: Setting,
    /// Whether the target is met, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
    /// Why it is not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The composition of the top k.
    pub before: Snapshot,
    /// Whether each group's seats are more or fewer than chance would give.
    pub chance: ByGroup<Chance>,
    /// What each group's links are like, where [that was asked](Self::explain_groups).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<ByGroup<Why>>,
    /// The top k.
    pub top: Vec<Ranked>,
    /// The nodes just above and just below the cutoff.
    pub near_cutoff: Vec<Ranked>,
    /// For each group, the length of list at which it is furthest from its share.
    pub furthest: ByGroup<Furthest>,
    /// The shorter lists, the shortest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cutoffs: Vec<Cutoff>,
    /// How often the target holds under drift, where that was asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robustness: Option<Robustness>,
    /// What else the user should know.
    pub notes: Vec<String>,
    /// The code of each note.
    pub note_codes: Vec<NoteCode>,
    /// The library's own notes, with their options as values.
    #[serde(skip)]
    pub remarks: Vec<Message>,
    /// Time taken.
    pub seconds: Seconds,
}

/// The head of the ranking.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Ranking {
    /// [`SCHEMA`].
    pub schema: u32,
    /// [`VERSION`].
    pub version: &'static str,
    /// The size of the graph.
    pub graph: GraphSummary,
    /// The ranking rule.
    pub centrality: Centrality,
    /// How many nodes are listed.
    pub k: usize,
    /// Those nodes, best first.
    pub top: Vec<Ranked>,
    /// What else the user should know.
    pub notes: Vec<String>,
    /// The code of each note.
    pub note_codes: Vec<NoteCode>,
    /// Time taken.
    pub seconds: Seconds,
}
