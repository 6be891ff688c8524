//! The ranking rules: the only code that knows a ranking formula.
//!
//! `properties` has all that other modules may know of a rule.
//!
//! In-degree is a plain sum (`degree`). Katz and PageRank solve `x = b + alpha * W^T D^-1 x`. For Katz, `D` is the
//! identity. For PageRank it holds the total out-weights (any positive number where there are none), and `x` is scaled
//! to sum to 1 when it is shown. The kernel `K` is the inverse of that system: `K(u, v)` is what a unit of base at `u`
//! gives `v`.
//!
//! Each file answers "what does an edit do?" at one precision and price:
//!
//! | file | answer |
//! | --- | --- |
//! | `formula` | the direct gain of one link |
//! | `system` | all scores, to a proved error |
//! | `batch` | the same for eight variants of a graph at once |
//! | `block`, `tentative`, `dense` | exactly, on some or all rows of the kernel |
//! | `model`, with `kernel`, `influence`, `sources` and `echo` | well enough for a search, at a few nodes |
//! | `columns` | at least or at most, on a few whole columns of the kernel |
//! | `attribution` | exactly, at one node, for each of many edits that are made together |
//! | `mass` | the exact change in a group's share of all score |
//! | `spill`, `escape` | at most, for any edits of some number |

mod alpha;
mod attribution;
mod batch;
mod block;
mod columns;
mod degree;
mod dense;
mod echo;
mod escape;
mod formula;
mod given;
mod influence;
mod katz;
mod kernel;
mod mass;
mod model;
mod properties;
mod scores;
mod scoring;
pub(crate) mod sensitivity;
mod sources;
mod spill;
mod system;
mod tentative;

pub use alpha::Alpha;
pub(crate) use batch::{Baseline, BatchSolver, LANES};
pub(crate) use block::{KernelBlock, LEAST_DAMPING};
pub(crate) use columns::{Columns, Settling};
pub(crate) use dense::{DenseSystem, Update};
pub(crate) use echo::Echoes;
pub(crate) use escape::{Accuracy, Freedom, Hitting, Lifted, Supply};
pub(crate) use formula::{DEFAULT_DAMPING, Formula, Outflow};
pub(crate) use influence::ROW_CHUNK;
pub use katz::{FixedAlpha, Spectrum, spectral_radius};
pub(crate) use mass::MassGradient;
pub(crate) use model::{Effect, Model, ModelNodes, OrderedNodes, Rows, Shifts};
pub use properties::RankingRule;
pub(crate) use properties::{Additions, Argument, Properties, Sharing, Travel};
pub use scores::Scores;
pub use scoring::Scoring;
pub(crate) use spill::{Reach, Spill, TopSums, row_sums};
pub(crate) use system::System;
pub(crate) use tentative::Tentative;
