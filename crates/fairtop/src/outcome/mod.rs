//! Verification, and its results as plain data.
//!
//! | file | job |
//! | --- | --- |
//! | `verification` | solves the whole edited graph, whatever a method claims, and fills in an [`Outcome`] |
//! | `audit`, `why` | the results that need no edits |
//! | `crossings`, `explanation` | why each node entered or left, in short; and one node in full |
//! | `top`, `describe` | the top k of some scores, and the same by name |
//! | `sentences` | reasons and notes |
//! | `types`, `holding` | the data |

mod audit;
mod crossings;
mod describe;
mod explanation;
mod holding;
mod sentences;
mod top;
mod types;
mod verification;
mod why;

pub use audit::{Inspection, ranking};
pub use explanation::{Cause, CauseKind, Contribution, Explanation, Place};
pub use holding::{Adoption, AtRisk, Backlog, Cutoff, EarlierEdit, Fate, Furthest, Loss, Robustness, Spread};
pub use types::{
    Audit, ByGroup, Centrality, Crossing, CrossingCause, EditStatus, GraphSummary, Maximum, NamedEdit, Outcome,
    Plausibility, Ranked, Ranking, SCHEMA, Seconds, Setting, Snapshot, Status, Step, VERSION,
};
pub(crate) use verification::{verify_edits, verify_reweighting, verify_solved};
pub use why::Why;
