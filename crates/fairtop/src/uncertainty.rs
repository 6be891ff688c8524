//! What may go otherwise than planned, and how much evidence shows that a design holds all the same.

use crate::error::{Fault, Result};
use crate::message;
use crate::message::Param;
use crate::range::Range;

const DEFAULT_CONFIDENCE: f64 = 0.95;
/// By default there are enough trials for this many failures at the confidence asked for.
const EXPECTED_FAILURES: f64 = 50.0;
/// The normal quantile of a 95% interval.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;
/// A sequential test looks for a design that fails this share as often as it may. A search aims at less still.
const SEQUENTIAL_FAILURES: f64 = 0.3;
const SEQUENTIAL_AIM: f64 = 0.75;
/// A search aims this many standard errors above what its test needs.
const ASSURANCE: f64 = 1.5;

/// How strict a test is: the chance of passing by luck, and the normal quantile with that tail.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Significance {
    pub(crate) tail: f64,
    z: f64,
}

impl Significance {
    /// The lower end of a 95% interval.
    pub(crate) const USUAL: Self = Self { tail: 0.025, z: Z_95 };
    /// Those of a search's tests, of which each but the first follows a failure. Their tails add up to less than
    /// the usual one, even with the last counted twice: a search within a budget may test one more design by it.
    pub(crate) const OF_ATTEMPTS: [Self; 4] = [
        Self { tail: 0.022_75, z: 2.0 },
        Self { tail: 0.001_4, z: 2.989 },
        Self { tail: 0.000_5, z: 3.291 },
        Self { tail: 0.000_17, z: 3.583 },
    ];

    /// Whether holding in so many of a fixed number of `trials` shows a true chance above `confidence`. Wilson's
    /// interval, which results report, must lie above it. That interval is an approximation, so the exact chance of
    /// such luck is held to the tail as well.
    pub(crate) fn is_shown(self, confidence: f64, held: usize, trials: usize) -> bool {
        wilson(held as f64 / trials as f64, trials, self.z)[0] >= confidence
            && binomial_tail(confidence, held, trials) <= self.tail
    }

    /// The fewest trials that can pass, which they do if the target holds in all of them.
    pub(crate) fn fewest_trials(self, confidence: f64) -> usize {
        let by_wilson = (self.z * self.z * confidence / (1.0 - confidence)) as usize;
        let mut trials = by_wilson.max(1);
        while !self.is_shown(confidence, trials, trials) {
            trials += 1;
        }
        trials
    }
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
        Range::ACCEPTANCE.check(Param::Acceptance, self.acceptance)?;
        Range::DRIFT.check(Param::Drift, self.drift)?;
        Range::GROWTH.check(Param::Growth, self.growth)?;
        Range::CONFIDENCE.check(Param::Confidence, self.confidence)?;
        Range::TRIALS.check(Param::Trials, self.trials.map(|trials| trials as f64))?;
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
        self.check_trials(Significance::USUAL)
    }

    /// Refuses a number of trials that no design of a search could pass. Its test is a little stricter than that of
    /// verification, since a search may try again.
    pub fn validate_for_search(&self) -> Result<()> {
        Range::CONFIDENCE.check(Param::Confidence, self.confidence)?;
        self.check_trials(Significance::OF_ATTEMPTS[0])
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
        let significance = Significance::OF_ATTEMPTS[attempt];
        let trials = self.trial_count().max(significance.fewest_trials(confidence));
        let needed = confidence + significance.z * (confidence * (1.0 - confidence) / trials as f64).sqrt();
        let share = ((needed * trials as f64).ceil() / trials as f64).min(1.0);
        wilson(share, trials, ASSURANCE)[1].min(1.0 - 0.1 / trials as f64)
    }

    fn check_trials(&self, significance: Significance) -> Result<()> {
        let fewest = significance.fewest_trials(self.required());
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

/// The chance of at least `held` successes in so many `trials`, where each succeeds with this `chance`.
fn binomial_tail(chance: f64, held: usize, trials: usize) -> f64 {
    let log_odds = ((1.0 - chance) / chance).ln();
    let mut log_term = trials as f64 * chance.ln();
    let mut tail = log_term.exp();
    for failures in 1..=trials - held {
        log_term += log_odds + ((trials + 1 - failures) as f64 / failures as f64).ln();
        tail += log_term.exp();
    }
    tail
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
