//! What may go otherwise than planned, and how much evidence shows that a design holds all the same.

use crate::error::{Fault, Result};
use crate::message;
use crate::message::Param;

const DEFAULT_CONFIDENCE: f64 = 0.95;
/// By default there are enough trials for this many failures at the confidence asked for.
const EXPECTED_FAILURES: f64 = 50.0;
/// Twenty times what the highest confidence takes by default.
const MOST_TRIALS: usize = 10_000_000;
/// The normal quantile of a 95% interval.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;
/// A sequential test looks for a design that fails this share as often as it may. A search aims at less still.
const SEQUENTIAL_FAILURES: f64 = 0.3;
const SEQUENTIAL_AIM: f64 = 0.75;
/// A search aims this many standard errors above what its test needs.
const ASSURANCE: f64 = 1.5;

/// How strict a test is: the chance of passing by luck, and the normal quantile with that tail.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    pub(crate) tail: f64,
    pub(crate) z: f64,
}

impl Level {
    /// The lower end of a 95% interval.
    pub(crate) const USUAL: Self = Self { tail: 0.025, z: Z_95 };
    /// A search's tests, of which each but the first follows a failure. Together they are as strict as the usual one.
    pub(crate) const OF_ATTEMPTS: [Self; 4] = [
        Self { tail: 0.022_75, z: 2.0 },
        Self { tail: 0.001_4, z: 2.989 },
        Self { tail: 0.000_5, z: 3.291 },
        Self { tail: 0.000_25, z: 3.481 },
    ];
}

/// Edits that are declined and edges that come and go, with how often the target must still hold.
#[derive(Debug, Clone, Copy, Default)]
pub struct Uncertainty {
    pub(crate) acceptance: Option<f64>,
    pub(crate) drift: Option<f64>,
    pub(crate) growth: Option<f64>,
    confidence: Option<f64>,
    trials: Option<usize>,
    pub(crate) seed: u64,
}

impl Uncertainty {
    pub(crate) const DEFAULT_TRIALS: usize = 1_000;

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

    /// This share of further edges arrives, drawn like the arrivals of [`drift`](Self::drift), and none is lost.
    #[must_use]
    pub fn growth(self, share: f64) -> Self {
        Self { growth: Some(share), ..self }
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
        self.acceptance.is_some() || self.drift.is_some() || self.growth.is_some()
    }

    pub(crate) fn drifts(&self) -> bool {
        self.drift.into_iter().chain(self.growth).any(|share| share > 0.0)
    }

    pub(crate) fn required(&self) -> f64 {
        self.confidence.unwrap_or(DEFAULT_CONFIDENCE)
    }

    pub(crate) fn trial_count(&self) -> usize {
        self.trials
            .unwrap_or_else(|| Self::DEFAULT_TRIALS.max((EXPECTED_FAILURES / (1.0 - self.required())).round() as usize))
    }

    pub(crate) fn check(&self, has_own_acceptances: bool) -> Result<()> {
        let fault = |param: Param, rule: &str| Err(Fault::setting(message!(param, " {rule}")));
        if self.acceptance.is_some_and(|chance| !(chance > 0.0 && chance <= 1.0)) {
            return fault(Param::Acceptance, "must be above 0 and at most 100%, like 80% or 0.8");
        }
        if self.drift.is_some_and(|chance| !(0.0..1.0).contains(&chance)) {
            return fault(Param::Drift, "must be at least 0 and below 100%, like 1% or 0.01");
        }
        if self.growth.is_some_and(|share| !(0.0..=1.0).contains(&share)) {
            return fault(Param::Growth, "must be from 0 to 100%, like 5% or 0.05");
        }
        if !(self.required() > 0.0 && self.required() <= 0.9999) {
            return fault(Param::Confidence, "must be above 0 and at most 99.99%, like 95% or 0.95");
        }
        if self.trials.is_some_and(|trials| trials > MOST_TRIALS) {
            return fault(Param::Trials, &format!("is over the limit of {MOST_TRIALS}"));
        }
        let idle = [(self.confidence.is_some(), Param::Confidence), (self.trials.is_some(), Param::Trials)];
        if !self.is_set()
            && !has_own_acceptances
            && let Some(&(_, param)) = idle.iter().find(|given| given.0)
        {
            return Err(Fault::setting(message!(
                param,
                " needs ",
                Param::Acceptance,
                " or ",
                Param::Drift,
                " or ",
                Param::Growth
            )));
        }
        self.check_trials(Z_95)
    }

    /// The fewest trials that can pass a test at the normal quantile `z`.
    pub(crate) fn fewest_trials(&self, z: f64) -> usize {
        (z * z * self.required() / (1.0 - self.required())).floor() as usize + 1
    }

    /// Whether the user has asked for a number of trials.
    pub(crate) fn has_fixed_trials(&self) -> bool {
        self.trials.is_some()
    }

    /// The true chance with which a design is likely to pass the test of this `attempt`, and soon if it `is_sequential`.
    pub(crate) fn aim(&self, attempt: usize, is_sequential: bool) -> f64 {
        let confidence = self.required();
        if is_sequential {
            return 1.0 - (1.0 - sequential_aim(confidence)) * SEQUENTIAL_AIM / (1 + attempt) as f64;
        }
        let Level { z, .. } = Level::OF_ATTEMPTS[attempt];
        let trials = self.trial_count().max(self.fewest_trials(z));
        let needed = confidence + z * (confidence * (1.0 - confidence) / trials as f64).sqrt();
        let share = ((needed * trials as f64).ceil() / trials as f64).min(1.0);
        wilson(share, trials, ASSURANCE)[1].min(1.0 - 0.1 / trials as f64)
    }

    pub(crate) fn check_trials(&self, z: f64) -> Result<()> {
        let fewest = self.fewest_trials(z);
        if self.trial_count() < fewest {
            let rule = format!(" must be at least {fewest}: fewer can never show this confidence");
            return Err(Fault::setting(message!(Param::Trials, rule)));
        }
        Ok(())
    }
}

/// The chance that a sequential test sets against `confidence`.
pub(crate) fn sequential_aim(confidence: f64) -> f64 {
    1.0 - SEQUENTIAL_FAILURES * (1.0 - confidence)
}

/// Wilson's interval for a chance that came true in this `share` of the `trials`.
pub(crate) fn wilson(share: f64, trials: usize, z: f64) -> [f64; 2] {
    let pull = z * z / trials as f64;
    let centre = (share + pull / 2.0) / (1.0 + pull);
    let reach = (pull * (share * (1.0 - share) + pull / 4.0)).sqrt() / (1.0 + pull);
    [(centre - reach).clamp(0.0, share), (centre + reach).clamp(share, 1.0)]
}

/// The number below which a standard normal one falls with this `chance`, to about 5e-4 (Abramowitz and
/// Stegun, 26.2.23).
pub(crate) fn normal_quantile(chance: f64) -> f64 {
    let t = (-2.0 * chance.min(1.0 - chance).ln()).sqrt();
    let distance =
        t - (2.515_517 + t * (0.802_853 + t * 0.010_328)) / (1.0 + t * (1.432_788 + t * (0.189_269 + t * 0.001_308)));
    distance.copysign(chance - 0.5)
}
