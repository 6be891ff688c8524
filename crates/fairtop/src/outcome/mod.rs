//! Verification, and its results as plain data.
//!
//! | file | job |
//! | --- | --- |
//! | `judge` | solves the whole edited graph, whatever a method claims, and fills in an [`Outcome`] |
//! | `audit` | the results that need no edits |
//! | `top`, `describe` | the top k of some scores, and the same by name |
//! | `sentences` | reasons and notes |
//! | `types`, `holding` | the data |

mod audit;
mod describe;
mod holding;
mod judge;
mod sentences;
mod top;
mod types;

pub use audit::{Inspection, audit, ranking};
pub use holding::{Adoption, AtRisk, Backlog, Cutoff, Furthest, Loss, Robustness, Spread};
pub(crate) use judge::{judge_edits, judge_reweighting, judge_solved};
pub use types::{
    Audit, ByGroup, Centrality, Crossing, GraphSummary, NamedEdit, Outcome, Ranked, Ranking, SCHEMA, Seconds, Setting,
    Snapshot, Status, Step,
};
