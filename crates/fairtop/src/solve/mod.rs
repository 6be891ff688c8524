//! Sparse linear algebra on a graph: `x = b + M x` to a proved error, and the spectral radius.
//! Nothing here knows a ranking rule, a group or a target.

mod components;
mod elimination;
pub(crate) mod krylov;
mod lanczos;
mod obstacle;
mod operator;
mod residual;
mod spectral;
mod sweep;
pub(crate) mod vector;

pub(crate) use obstacle::ObstacleSolver;
pub(crate) use operator::Operator;
pub(crate) use residual::{CRITICAL, FINEST, ResidualSolver};
pub(crate) use spectral::radius;
