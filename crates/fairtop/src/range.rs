//! The values that each numeric setting may take. The library checks its settings against these, and the table
//! of options names them, so that a front end refuses a value before it reads any file.

use crate::error::{Fault, FaultKind, Result};
use crate::message;
use crate::message::Param;
use crate::wording::rounded;

/// Costs and weights stay within this factor of 1, so that their sums and ratios are finite.
const WIDEST: f64 = 1e100;

/// A range of numbers.
#[derive(Debug, Clone, Copy)]
pub struct Range {
    /// The range in words, to follow "must be".
    pub words: &'static str,
    holds: fn(f64) -> bool,
    /// Whether a value is shown as a percentage.
    is_share: bool,
    kind: FaultKind,
}

#[expect(missing_docs, reason = "each range states itself in words")]
impl Range {
    pub const AT_LEAST_ONE: Self = Self::new("at least 1", |x| x >= 1.0);
    pub const BUDGET: Self = Self::new("0 or more", |x| x >= 0.0);
    pub const EFFORT: Self = Self::new("a finite number from 0", |x| x >= 0.0 && x.is_finite());
    pub const SECONDS: Self = Self::new("a number of seconds from 0", |x| (0.0..u64::MAX as f64).contains(&x));
    pub const THREADS: Self = Self::new("from 1 to 1024", |x| (1.0..=1024.0).contains(&x));
    /// Twenty times what the highest confidence takes by default.
    pub const TRIALS: Self = Self::new("within the limit of 10000000", |x| x <= 1e7);
    pub const WEIGHT: Self =
        Self::new("positive and finite, between 1e-100 and 1e100", |x| (1.0 / WIDEST..=WIDEST).contains(&x));
    pub const TOLERANCE: Self =
        Self { kind: FaultKind::Target, ..Self::new("from 0 to 1", |x| (0.0..=1.0).contains(&x)) };
    pub const MARGIN: Self = Self::share("at least 0 and below 100%", |x| (0.0..1.0).contains(&x));
    pub const ACCEPTANCE: Self = Self::share("above 0 and at most 100%, like 80% or 0.8", |x| x > 0.0 && x <= 1.0);
    pub const DRIFT: Self = Self::share("at least 0 and below 100%, like 1% or 0.01", |x| (0.0..1.0).contains(&x));
    pub const GROWTH: Self = Self::share("from 0 to 100%, like 5% or 0.05", |x| (0.0..=1.0).contains(&x));
    pub const CONFIDENCE: Self =
        Self::share("above 0 and at most 99.99%, like 95% or 0.95", |x| x > 0.0 && x <= 0.9999);

    const fn new(words: &'static str, holds: fn(f64) -> bool) -> Self {
        Self { words, holds, is_share: false, kind: FaultKind::Setting }
    }

    const fn share(words: &'static str, holds: fn(f64) -> bool) -> Self {
        Self { is_share: true, ..Self::new(words, holds) }
    }

    pub(crate) fn contains(&self, value: f64) -> bool {
        (self.holds)(value)
    }

    /// Refuses a value of the option `param` that lies outside the range. No value is no fault.
    pub fn check(&self, param: Param, value: impl Into<Option<f64>>) -> Result<()> {
        let Some(value) = value.into().filter(|&value| !self.contains(value)) else { return Ok(()) };
        let given = if self.is_share { format!("{}%", rounded(100.0 * value)) } else { rounded(value) };
        Err(Fault::new(self.kind, message!(param, " must be ", self.words, ", not {given}")))
    }
}
