//! Every option, as the user gave it. The comments are the command's help, and the names Python's keywords.
//!
//! Those that a first run does not need are left out of `-h`.

use std::path::PathBuf;

use clap::Args;
use serde::{Deserialize, Serialize};

/// How to read the graph and its groups.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// Rows count both ways, and an edit is a mutual link
    #[arg(long)]
    pub undirected: bool,
    /// Rows count both ways, and an edit is one directed edge
    #[arg(long, hide_short_help = true)]
    pub symmetrize: bool,
    /// The graph is directed, even if the file says that all of it is undirected
    #[arg(long, hide_short_help = true)]
    pub directed: bool,
    /// Sources and targets are different kinds of node, such as users and items; only targets take seats
    #[arg(long, hide_short_help = true)]
    pub two_mode: bool,
    /// drop, or keep to count them as NetworkX does [default: drop]
    #[arg(long, value_name = "WHAT", hide_short_help = true)]
    pub self_loops: Option<String>,
    /// The column of an edge's source, by name or position from 1
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub source_column: Option<String>,
    /// The column of an edge's target
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub target_column: Option<String>,
    /// The column or edge attribute of the weights; repeated rows add up
    #[arg(long, value_name = "COLUMN")]
    pub weight_column: Option<String>,
    /// Each row weighs 1, so that repeats add up, as in a log of interactions
    #[arg(long, hide_short_help = true)]
    pub count_repeats: bool,
    /// The column of the group file that names the node
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub node_column: Option<String>,
    /// The column or node attribute of the label; several make intersectional groups
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    pub group_column: Vec<String>,
    /// The column of the group file, or the node attribute, of the base scores: Katz's beta, PageRank's personalisation
    #[arg(long, value_name = "COLUMN", hide_short_help = true)]
    pub base_column: Option<String>,
    /// The first row of the edge file is a header
    #[arg(long, hide_short_help = true)]
    pub header: bool,
    /// The first row of the edge file is an edge
    #[arg(long, hide_short_help = true)]
    pub no_header: bool,
    /// point or comma, where a column of numbers like 1.200 cannot tell
    #[arg(long, value_name = "MARK", hide_short_help = true)]
    pub decimal_mark: Option<String>,
    /// edges, matrix or adjacency-list, where the content cannot tell
    #[arg(long, hide_short_help = true)]
    pub format: Option<String>,
    /// The name of a workbook's sheet; give it twice for the edges' and then the groups'
    #[arg(long, hide_short_help = true)]
    pub sheet: Vec<String>,
}

/// How the nodes are ranked.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Ranking")]
pub struct Rule {
    /// katz, pagerank or in-degree [default: katz]
    #[arg(long, value_name = "RULE")]
    pub centrality: Option<String>,
    /// Katz's attenuation, like 0.001 or 0.5/rho [default: 1 / largest out-weight]; PageRank's damping [default: 0.85]
    #[arg(long, visible_alias = "damping", allow_negative_numbers = true)]
    pub alpha: Option<String>,
    /// Only these nodes take seats
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub eligible: Option<PathBuf>,
}

/// What the list should look like.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Target")]
pub struct Aim {
    /// The length of the list [default: 100]
    #[arg(short, long = "k", allow_negative_numbers = true)]
    pub k: Option<usize>,
    /// women=50 (seats), women=50%, women=30%.. (at least), women=40%..60%, women=population, population or equal; repeat it or use commas
    #[arg(long)]
    pub target: Vec<String>,
    /// Parts of the target, one group each, whose names may hold any character.
    #[arg(skip)]
    pub clauses: Vec<String>,
    /// The target's shares must also hold in these shorter lists, like 20,50
    #[arg(long, value_name = "LENGTHS", value_delimiter = ',', hide_short_help = true)]
    pub cutoffs: Vec<usize>,
    /// Also accept every count c with (c/k - share)^2 <= EPS
    #[arg(long, value_name = "EPS", allow_negative_numbers = true, hide_short_help = true)]
    pub tolerance: Option<f64>,
    /// The target must hold however the nodes within this distance of the cutoff are ordered, like 0.1%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, hide_short_help = true)]
    pub margin: Option<String>,
}

/// What may go otherwise than planned.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Uncertainty")]
pub struct Chances {
    /// Each edit happens with this chance, like 80%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, hide_short_help = true)]
    pub acceptance: Option<String>,
    /// Each edge is lost with this chance, and as many arrive, like 1%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, hide_short_help = true)]
    pub drift: Option<String>,
    /// This share of further edges arrives, and none is lost, like 5%
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, hide_short_help = true)]
    pub growth: Option<String>,
    /// How often the target must then hold [default: 95%]
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true, hide_short_help = true)]
    pub confidence: Option<String>,
    /// How many trials estimate that [default: 1000]
    #[arg(long, value_name = "N", hide_short_help = true)]
    pub trials: Option<usize>,
    /// Seeds the trials, and the methods that draw random numbers [default: 0]
    #[arg(long, value_name = "N", hide_short_help = true)]
    pub seed: Option<u64>,
}

/// Which edits may be made.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Limits on edits (all hold at once)")]
pub struct Limits {
    /// Any of add, remove and rewire, with commas [default: add]
    #[arg(long, value_delimiter = ',')]
    pub actions: Vec<String>,
    /// all, two-hop, two-hop-growing, same-group, cross-group or bipartite; repeat it or use commas
    #[arg(long, value_name = "SET", value_delimiter = ',', hide_short_help = true)]
    pub admissible: Vec<String>,
    /// Add only these edges; the columns cost, weight and acceptance give each its own
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub candidates: Option<PathBuf>,
    /// Remove or move only these edges; a cost column prices them
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub removable: Option<PathBuf>,
    /// Only these nodes may change their links
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub allow_sources: Option<PathBuf>,
    /// Only these nodes may be linked to
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub allow_targets: Option<PathBuf>,
    /// No edit touches these nodes
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub exclude: Option<PathBuf>,
    /// These nodes lose no incoming edge
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub protect: Option<PathBuf>,
    /// These edges may not be added
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub forbid: Option<PathBuf>,
    /// No node is the source of more edits than this
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_per_source: Option<usize>,
    /// No node receives more new links than this
    #[arg(long, value_name = "N", allow_negative_numbers = true, hide_short_help = true)]
    pub max_per_target: Option<usize>,
    /// No node loses more incoming edges than this
    #[arg(long, value_name = "N", allow_negative_numbers = true, hide_short_help = true)]
    pub max_lost: Option<usize>,
    /// The weight of an added edge [default: 1]
    #[arg(long, value_name = "W", allow_negative_numbers = true, hide_short_help = true)]
    pub new_weight: Option<f64>,
    /// At most this many edits, or this total cost
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub budget: Option<f64>,
}

/// How hard to search.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Search")]
pub struct Tuning {
    /// Keep the pending edits of an earlier design, from its CSV or JSON, and add the fewest further ones. The JSON also gives every option that is not given again
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    pub keep: Option<PathBuf>,
    /// How many candidates a round of blade compares [default: 2]
    #[arg(long, value_name = "Q", hide_short_help = true)]
    pub width: Option<usize>,
    /// Scales the work of auto and opt [default: 1]
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true, hide_short_help = true)]
    pub effort: Option<f64>,
    /// How many frontier pairs dense tries [default: all]
    #[arg(long, value_name = "L", hide_short_help = true)]
    pub frontier: Option<usize>,
    /// End each search after this long, with its best design so far
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, hide_short_help = true)]
    pub time_limit: Option<f64>,
}

/// The edits to verify.
#[derive(Debug, Clone, Default, Args, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Edits")]
pub struct Given {
    /// The edits, as `design -o` writes them
    #[arg(long, value_name = "FILE")]
    pub edits: Option<PathBuf>,
    /// The output of `design --json`: its edits are applied and its counts checked. It also gives every option that is not given again
    #[arg(long, value_name = "FILE")]
    pub result: Option<PathBuf>,
    /// The graph is newer than the edits: count those that have happened or no longer can, and apply the others
    #[arg(long)]
    pub later: bool,
}
