//! The methods, behind one interface: a problem and a [`Search`] go in, a plan comes out.

mod auto;
mod binding;
mod frontier;
mod greedy_loop;
mod method;
mod opt;
mod paper;
mod plan;
pub(crate) mod reweight;
mod search;

pub(crate) use method::Approach;
pub use method::Method;
pub use plan::Stop;
pub(crate) use plan::{Milestone, Plan};
pub use search::Search;
