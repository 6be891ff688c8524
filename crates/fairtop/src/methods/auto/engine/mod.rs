//! The search engine: it builds and varies designs on a [model](crate::rule::Model) of a few watched nodes.
//!
//! Each list has a *level*, which is where its cutoff is to end, and a [demand](super::demand) says which nodes must end
//! above it and which below. A design's *violation* is the total by which nodes are on the wrong side. Under uncertainty
//! a score has a mean and a variance, and the violation is the expected total, so an edit goes where the risk is.
//!
//! | file | job |
//! | --- | --- |
//! | `instance` | the watched nodes, their candidate edits, and the model |
//! | `design`, `violation` | a design on the model, and the arithmetic of its violation |
//! | `worker` | one thread's random numbers and count of work |
//! | `repair`, `options` | the greedy repair, and the edits that it tries for a node |
//! | `moves`, `trade` | the ways to take part of a design back, and swaps of targets |
//! | `walk` | one run of local search |
//! | `noise`, `trials` | what drift does to the watched nodes, and cheap trials on the model |

mod design;
mod instance;
mod moves;
mod noise;
mod options;
mod repair;
mod trade;
mod trials;
mod violation;
mod walk;
mod worker;

pub(super) use design::Design;
pub(super) use instance::{Instance, Purpose, Survey};
pub(super) use moves::Move;
pub(super) use noise::Noise;
pub(super) use repair::Hint;
pub(super) use walk::{Region, Schedule, Walk};
pub(super) use worker::Worker;
