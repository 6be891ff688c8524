//! Fair top-k centrality by graph design.
//!
//! A network is ranked by Katz, PageRank or in-degree, and only the top k are shown. This crate audits
//! the composition of that list, finds few edits that bring it to a target, and proves how few are
//! possible. It starts from Qin, Wong and Oettershagen, *Fair Top-k Katz Centrality via Graph Design*.
//!
//! Data flows one way: a [`Graph`] and its [`Groups`], the [`Scores`], a [`Problem`], a
//! [`Search`], and an [`Outcome`] that is verified on the whole edited graph. File formats are in
//! the crate `fairtop-io`. Whatever is refused is a [`Fault`].
//! Work runs on the current `rayon` pool, and no result depends on its size.
//!
//! ```
//! use fairtop::{Alpha, Direction, Goal, Graph, Groups, Problem, Scoring, Search};
//!
//! let edges = [("ann", "bob"), ("cat", "bob"), ("dan", "bob"), ("ann", "dan"), ("cat", "dan"), ("ann", "cat")];
//! let graph = Graph::from_edges(edges, Direction::Directed)?;
//! let groups = Groups::from_labels(&graph, [("ann", "f"), ("cat", "f"), ("bob", "m"), ("dan", "m")])?;
//! let scores = Scoring::default().alpha(Alpha::Value(0.1)).solve(&graph)?;
//!
//! let problem = Problem::pose(&scores, &groups, &Goal::new(2, "f=50%".parse()?))?;
//! let outcome = problem.design(&Search::default())?;
//! assert_eq!((outcome.before.counts["f"], outcome.after.counts["f"]), (0, 1));
//! assert_eq!((outcome.edits.len(), outcome.lower_bound), (1, Some(1)));
//! # Ok::<(), fairtop::Fault>(())
//! ```

// Each block of modules uses only the blocks above it.
mod wording;

mod message;
mod note;

mod error;

pub mod memory;

mod monitor;
mod plain_error;
mod range;

mod graph;

mod chance;
pub mod generate;
mod recommender;
mod solve;
mod target;
mod uncertainty;

mod rule;

mod ranking;

mod limits;
mod tracker;

mod goal;

mod problem;

mod bound;
mod trials;

mod methods;

mod outcome;

mod design;
mod later;

mod study;

mod compat;

pub use chance::{Chance, Expectation};
pub use error::{Fault, FaultKind};
pub use goal::Goal;
pub use graph::{
    Action, Change, Direction, EdgeSink, Edit, Graph, GraphBuilder, GroupId, Groups, Key, KeyMap, NameBatch, NodeId,
    SelfLoops, UNLABELLED, source_name,
};
pub use later::Proposal;
pub use limits::{Admissible, Candidates, Rules};
pub use message::{Message, Param};
pub use methods::{Method, Search, SearchRecord, Skipped, StageRecord, Stages, Stop};
pub use monitor::{Monitor, Progress};
pub use note::{Note, NoteCode};
pub use outcome::{
    Adoption, AtRisk, Audit, Backlog, ByGroup, Cause, CauseKind, Centrality, Contribution, Crossing, CrossingCause,
    Cutoff, EarlierEdit, EditStatus, Explanation, Fate, Furthest, GraphSummary, Inspection, Loss, Maximum, NamedEdit,
    Outcome, Place, Plausibility, Ranked, Ranking, Robustness, SCHEMA, Seconds, Setting, Snapshot, Spread, Status,
    Step, VERSION, Why, ranking,
};
pub use problem::Problem;
pub use range::Range;
pub use ranking::{Stability, TIE, rank, spearman};
pub use rule::{Alpha, RankingRule, Scores, Scoring, spectral_radius};
pub use study::{Study, Trial, Vary};
pub use target::{Seats, Target, parse_share};
pub use uncertainty::Uncertainty;

/// What one new edge does to Katz scores: section 4 of Qin, Wong and Oettershagen.
///
/// The kernel is `K = (I - alpha * A)^-1`: `K(u, v)` sums the damped walks from `u` to `v`, and the
/// scores are its column sums. New edges here are single arcs of weight 1, whatever the graph's direction.
///
/// ```
/// use fairtop::{Alpha, Direction, Edit, Graph, Scoring};
///
/// let graph = Graph::from_edges([("a", "b"), ("c", "d")], Direction::Directed)?;
/// let scores = Scoring::default().alpha(Alpha::Value(0.5)).solve(&graph)?;
/// let [b, c, d] = ["b", "c", "d"].map(|name| graph.find(name).unwrap());
///
/// let effect = scores.sensitivity(Edit::new(b, c))?;
/// assert_eq!(effect.score_change(c), 0.75);
/// assert_eq!(effect.differential_gain(c, d), 0.375);
///
/// let mut kernel = scores.kernel()?;
/// kernel.add_edge(Edit::new(b, c))?;
/// assert_eq!(kernel.get(b, d), 0.25);
/// # Ok::<(), fairtop::Fault>(())
/// ```
pub mod sensitivity {
    #[doc(hidden)]
    #[allow(deprecated)]
    pub use crate::compat::{kernel_column, kernel_row};
    pub use crate::rule::sensitivity::{Kernel, Sensitivity};
}

// For our own other crates, and for Spark.
#[doc(hidden)]
pub use {
    graph::{SOURCE_MARK, name_order},
    plain_error::PlainError,
    rule::{FixedAlpha, Spectrum},
    wording::counted,
};

#[doc(hidden)]
#[allow(deprecated)]
pub use compat::{Error, Katz, Result, audit, compare, design, sweep, verify};
