//! Fair top-k centrality by graph design.
//!
//! A network is ranked by Katz centrality or PageRank, and only the top k are shown. This crate audits
//! the composition of that list, finds few edits that bring it to a target, and proves how few are
//! possible. It starts from Qin, Wong and Oettershagen, *Fair Top-k Katz Centrality via Graph Design*.
//!
//! Data flows one way: a [`Graph`] and its [`Groups`], the [`Scores`], a [`Problem`], a
//! [`Search`], and an [`Outcome`] that is verified on the whole edited graph. File formats are in
//! the crate `fairtop-io`. Work runs on the current `rayon` pool, and no result depends on its size.
//!
//! ```
//! use fairtop::{Alpha, Direction, Goal, Graph, Groups, Katz, Problem, Search};
//!
//! let edges = [("ann", "bob"), ("cat", "bob"), ("dan", "bob"), ("ann", "dan"), ("cat", "dan"), ("ann", "cat")];
//! let graph = Graph::from_edges(edges, Direction::Directed)?;
//! let groups = Groups::from_labels(&graph, [("ann", "f"), ("cat", "f"), ("bob", "m"), ("dan", "m")])?;
//! let katz = Katz::solve(&graph, Alpha::Value(0.1))?;
//!
//! let problem = Problem::new(&katz, &groups, &Goal::new(2, "f=50%".parse()?))?;
//! let outcome = fairtop::design(&problem, &Search::default())?;
//! assert_eq!((outcome.before.counts["f"], outcome.after.counts["f"]), (0, 1));
//! assert_eq!((outcome.edits.len(), outcome.lower_bound), (1, Some(1)));
//! # Ok::<(), fairtop::Error>(())
//! ```

// Each module uses only those above it.
mod wording;

mod message;

mod error;
mod monitor;

mod graph;

pub mod generate;
mod solve;
mod target;
mod uncertainty;

mod rule;

mod ranking;

mod limits;
mod tracker;

mod problem;

mod bound;
mod trials;

mod methods;

mod outcome;

mod design;
mod later;

mod study;

pub use design::{design, verify};
pub use error::{Error, Fault, FaultKind, Result};
pub use graph::{
    Action, Change, Direction, EdgeSink, Edit, Graph, GraphBuilder, GroupId, Groups, Key, KeyMap, NameBatch, NodeId,
    SOURCE_MARK, SelfLoops, UNLABELLED, name_order, source_name,
};
pub use later::Proposal;
pub use limits::{Admissible, Candidates, Rules};
pub use message::{Message, Param};
pub use methods::{Method, Provenance, Search, Stop};
pub use monitor::{Monitor, Progress};
pub use outcome::{
    Adoption, AtRisk, Audit, Backlog, ByGroup, Centrality, Crossing, Cutoff, Furthest, GraphSummary, Inspection, Loss,
    NamedEdit, Outcome, Ranked, Ranking, Robustness, SCHEMA, Seconds, Setting, Snapshot, Spread, Status, Step, audit,
    ranking,
};
pub use problem::{Goal, Problem};
pub use ranking::{Stability, TIE, rank, spearman};
pub use rule::{Alpha, Katz, RankingRule, Scores, Scoring, sensitivity, spectral_radius};
#[doc(hidden)]
pub use rule::{FixedAlpha, Spectrum};
pub use study::{Study, Trial, Vary, compare, sweep};
pub use target::{Seats, Target, parse_share};
pub use uncertainty::Uncertainty;
