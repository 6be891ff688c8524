//! The methods, behind one interface: a problem and a [`Search`] go in, a plan comes out.

mod auto;
mod frontier;
mod greedy_loop;
mod judge;
mod ladder;
mod maximize;
mod method;
mod obstacles;
mod opt;
mod paper;
mod plan;
pub(crate) mod reweight;
mod search;
mod solver;
mod stage_record;

pub(crate) use method::Approach;
pub use method::Method;
pub(crate) use plan::{Milestone, Obstacle, Plan};
pub use plan::{SearchRecord, Stop};
pub use search::Search;
pub use stage_record::{Skipped, StageRecord, Stages};
