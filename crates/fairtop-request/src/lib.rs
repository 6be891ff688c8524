//! One request type for every front end of [`fairtop`].
//!
//! The command fills in a [`Request`] from its flags, and Python from its keywords. [`Request::check`]
//! turns it into a [`Job`], or refuses it before any long work. The job then runs on [`Inputs`], which
//! come from files or from memory, and gives an [`Answer`].
//!
//! An option is declared in [`options`], parsed in `check`, and put to use in `goal` or `run`.

mod answer;
mod check;
mod explain;
mod goal;
mod inputs;
pub mod options;
mod recall;
mod run;
mod verbose;

pub use answer::Answer;
pub use check::Job;
pub use inputs::{Excerpt, FrontEnd, Inputs, List, Log, account_of_graph, dropped_rows, shift_by_isolated};
pub use options::{Request, Task};
