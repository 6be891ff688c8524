//! What may go otherwise than planned, and how much evidence shows that a design holds all the same.

use crate::error::Fault;
use crate::message;
use crate::message::Param;

const DEFAULT_CONFIDENCE: f64 = 0.95;
const DEFAULT_TRIALS: usize = 1_000;
/// By default there are enough trials for this many failures at the confidence asked for.
const EXPECTED_FAILURES: f64 = 50.0;
/// The normal quantile of a 95% interval.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// Edits that are declined and edges that come and go, with how often the target must still hold.
#[derive(Debug, Clone, Copy, Default)]
pub struct Uncertainty {
    pub(crate) acceptance: Option<f64>,
    pub(crate) drift: Option<f64>,
    confidence: Option<f64>,
    trials: Option<usize>,
    pub(crate) seed: u64,
}

impl Uncertainty {
    /// Every edit happens, and nothing else changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Each edit happens with this chance, unless the candidates give it its own.
    #[must_use]
    pub fn acceptance(self, chance: f64) -> Self {
        Self { acceptance: Some(chance), ..self }
    }

    /// Each edge of the graph is lost with this chance, and as many arrive. An arrival takes its
    /// source from one random edge, and its target and weight from another.
    #[must_use]
    pub fn drift(self, chance: f64) -> Self {
        Self { drift: Some(chance), ..self }
    }

    /// How often the target must hold. The default is 0.95.
    #[must_use]
    pub fn confidence(self, confidence: f64) -> Self {
        Self { confidence: Some(confidence), ..self }
    }

    /// How many trials estimate that. The default is 1,000, and more for a higher confidence.
    #[must_use]
    pub fn trials(self, trials: usize) -> Self {
        Self { trials: Some(trials), ..self }
    }

    /// Seeds the trials. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn is_set(&self) -> bool {
        self.acceptance.is_some() || self.drift.is_some()
    }

    pub(crate) fn required(&self) -> f64 {
        self.confidence.unwrap_or(DEFAULT_CONFIDENCE)
    }

    pub(crate) fn trial_count(&self) -> usize {
        self.trials
            .unwrap_or_else(|| DEFAULT_TRIALS.max((EXPECTED_FAILURES / (1.0 - self.required())).round() as usize))
    }

    pub(crate) fn check(&self, has_own_acceptances: bool) -> Result<(), Fault> {
        let fault = |param: Param, rule: &str| Err(Fault::setting(message!(param, " {rule}")));
        if self.acceptance.is_some_and(|chance| !(chance > 0.0 && chance <= 1.0)) {
            return fault(Param::Acceptance, "must be above 0 and at most 100%, like 80% or 0.8");
        }
        if self.drift.is_some_and(|chance| !(0.0..1.0).contains(&chance)) {
            return fault(Param::Drift, "must be at least 0 and below 100%, like 1% or 0.01");
        }
        if !(self.required() > 0.0 && self.required() <= 0.9999) {
            return fault(Param::Confidence, "must be above 0 and at most 99.99%, like 95% or 0.95");
        }
        let idle = [(self.confidence.is_some(), Param::Confidence), (self.trials.is_some(), Param::Trials)];
        if !self.is_set()
            && !has_own_acceptances
            && let Some(&(_, param)) = idle.iter().find(|given| given.0)
        {
            return Err(Fault::setting(message!(param, " needs ", Param::Acceptance, " or ", Param::Drift)));
        }
        let fewest = (Z_95 * Z_95 * self.required() / (1.0 - self.required())).ceil() as usize;
        if self.trial_count() < fewest {
            return fault(Param::Trials, &format!("must be at least {fewest}: fewer can never show this confidence"));
        }
        Ok(())
    }
}

/// Wilson's interval for a chance that came true in this `share` of the `trials`.
pub(crate) fn wilson(share: f64, trials: usize, z: f64) -> [f64; 2] {
    let pull = z * z / trials as f64;
    let centre = (share + pull / 2.0) / (1.0 + pull);
    let reach = (pull * (share * (1.0 - share) + pull / 4.0)).sqrt() / (1.0 + pull);
    [(centre - reach).clamp(0.0, share), (centre + reach).clamp(share, 1.0)]
}
