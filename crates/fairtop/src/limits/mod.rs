//! The limits on edits, and the one place that answers "may this edit be made?".

mod candidates;
mod draft;
mod limit;
mod offers;
mod rules;
mod suggestions;
mod turning;

pub use candidates::Candidates;
pub(crate) use draft::Draft;
pub(crate) use limit::Limit;
pub(crate) use offers::{By, Offer};
pub use rules::{Admissible, Rules};

/// Sums of the same costs in another order differ by less than this share.
pub(crate) const COST_ROUNDING: f64 = 1e-13;

/// Whether cost `a` is below cost `b` by more than the rounding in their sums.
pub(crate) fn cheaper(a: f64, b: f64) -> bool {
    a < b * (1.0 - COST_ROUNDING)
}
