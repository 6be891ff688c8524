//! Verification, and its results as plain data.
//!
//! | file | job |
//! | --- | --- |
//! | `verification` | solves the whole edited graph, whatever a method claims, and fills in an [`Outcome`] |
//! | `audit` | the results that need no edits |
//! | `top`, `describe` | the top k of some scores, and the same by name |
//! | `sentences` | reasons and notes |
//! | `types`, `holding` | the data |

mod audit;
mod describe;
mod holding;
mod sentences;
mod top;
mod types;
mod verification;

pub use audit::{Inspection, ranking};
pub use holding::{Adoption, AtRisk, Backlog, Cutoff, EarlierEdit, Fate, Furthest, Loss, Robustness, Spread};
pub use types::{
    Audit, ByGroup, Centrality, Crossing, EditStatus, GraphSummary, Maximum, NamedEdit, Outcome, Plausibility, Ranked,
    Ranking, SCHEMA, Seconds, Setting, Snapshot, Status, Step, VERSION,
};
pub(crate) use verification::{verify_edits, verify_reweighting, verify_solved};
