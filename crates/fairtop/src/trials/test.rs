//! When trials show that a design holds. A design that holds less often than asked passes with a chance of at most
//! 2.5%, and that covers all the attempts of one search.

use super::{Stream, Tally};
use crate::uncertainty::{Significance, Uncertainty, Z_95, sequential_aim, wilson};

/// A sequential test runs at least this many trials, and fails once its likelihood ratio is down to this.
const FEWEST_SEQUENTIAL: usize = 128;
const HOPELESS: f64 = 1e-3;

/// One test of one design.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Test {
    pub(super) stream: Stream,
    /// How many trials it has. A sequential test ends as soon as they decide it.
    pub(super) trials: usize,
    pub(super) is_sequential: bool,
    confidence: f64,
    significance: Significance,
}

impl Test {
    /// The test that `verify` and `audit` run. A sequential one ends where a search's first test does, so that
    /// verifying a design repeats its figures.
    pub(super) fn of_verification(uncertainty: Uncertainty, is_sequential: bool) -> Self {
        let first = Self::of_attempt(uncertainty, is_sequential, 0);
        if is_sequential { first } else { Self { significance: Significance::USUAL, ..first } }
    }

    fn of_attempt(uncertainty: Uncertainty, is_sequential: bool, attempt: usize) -> Self {
        let confidence = uncertainty.required();
        let significance = Significance::OF_ATTEMPTS[attempt];
        let fewest = if attempt > 0 { significance.fewest_trials(confidence) } else { 0 };
        let trials = uncertainty.trial_count().max(fewest);
        Self { stream: Stream::Test(attempt), trials, is_sequential, confidence, significance }
    }

    /// Whether the design passes, once holding in so many of the first `trials` decides that.
    pub(super) fn verdict(&self, held: usize, trials: usize) -> Option<bool> {
        let is_last = trials == self.trials;
        if self.is_sequential {
            self.sequential_verdict(held, trials).or(is_last.then_some(false))
        } else {
            is_last.then(|| self.significance.is_shown(self.confidence, held, trials))
        }
    }

    /// Wald's test. If the true chance is at most `confidence`, the likelihood ratio ever reaches `1 / tail` with a
    /// chance of at most `tail` (Ville's inequality), however often it is looked at.
    fn sequential_verdict(&self, held: usize, trials: usize) -> Option<bool> {
        if trials < FEWEST_SEQUENTIAL {
            return None;
        }
        let confidence = self.confidence;
        let hoped = sequential_aim(confidence);
        let failed = trials - held;
        let log_ratio =
            held as f64 * (hoped / confidence).ln() + failed as f64 * ((1.0 - hoped) / (1.0 - confidence)).ln();
        let share = held as f64 / trials as f64;
        if log_ratio >= -self.significance.tail.ln() && wilson(share, trials, Z_95)[0] >= confidence {
            Some(true)
        } else {
            (log_ratio <= HOPELESS.ln() && share < confidence).then_some(false)
        }
    }

    /// Whether trials with these `outcomes` pass. Too few to decide the test do not.
    fn is_passed_by(&self, outcomes: impl IntoIterator<Item = bool>) -> bool {
        let mut held = 0;
        let verdict = |(outcome, trials)| {
            held += usize::from(outcome);
            self.verdict(held, trials)
        };
        outcomes.into_iter().zip(1..=self.trials).find_map(verdict).unwrap_or(false)
    }
}

/// Tests the design of a search that has failed `attempt` tests before, with `run` to carry out each test.
///
/// Every design must pass on the trials that `verify` runs, and those are reported. A later design was chosen in the
/// light of them, so it must also pass a stricter test on further trials.
pub(super) fn examine<E>(
    uncertainty: Uncertainty,
    is_sequential: bool,
    attempt: usize,
    mut run: impl FnMut(Test) -> Result<Tally, E>,
) -> Result<Tally, E> {
    let first = run(Test::of_attempt(uncertainty, is_sequential, 0))?;
    if attempt == 0 || !first.passed {
        return Ok(first);
    }
    let stricter = run(Test::of_attempt(uncertainty, is_sequential, attempt))?;
    Ok(if stricter.passed { first } else { Tally { first_outcomes: first.first_outcomes, ..stricter } })
}

impl Tally {
    /// The highest confidence below the one that was asked for, in whole percent, at which these same trials pass.
    pub(crate) fn lower_confidence_shown(&self, uncertainty: Uncertainty, is_sequential: bool) -> Option<usize> {
        let passes = |&percent: &usize| {
            let confidence = percent as f64 / 100.0;
            let test = Test::of_attempt(uncertainty.confidence(confidence), is_sequential, 0);
            confidence < uncertainty.required().min(self.share())
                && test.is_passed_by(self.first_outcomes.iter().copied())
        };
        (1..100).rev().find(passes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact chance that a design which holds with this `chance` passes, over all sequences of trials.
    fn chance_of_passing(test: Test, chance: f64) -> f64 {
        let mut undecided_by_failures = vec![1.0];
        let mut passed = 0.0;
        for trials in 1..=test.trials {
            undecided_by_failures.push(0.0);
            for failures in (0..=trials).rev() {
                let after_failing = if failures > 0 { undecided_by_failures[failures - 1] } else { 0.0 };
                let mass = undecided_by_failures[failures] * chance + after_failing * (1.0 - chance);
                let verdict = if mass > 1e-15 { test.verdict(trials - failures, trials) } else { Some(false) };
                undecided_by_failures[failures] = if verdict.is_none() { mass } else { 0.0 };
                passed += if verdict == Some(true) { mass } else { 0.0 };
            }
        }
        passed
    }

    fn settings() -> Vec<(Uncertainty, bool)> {
        let mut settings = Vec::new();
        for confidence in [0.05, 0.3, 0.5, 0.8, 0.95, 0.98] {
            let uncertainty = Uncertainty::new().confidence(confidence);
            let fewest = Significance::OF_ATTEMPTS[0].fewest_trials(confidence);
            settings.extend([(uncertainty, true), (uncertainty, false)]);
            settings.extend([0, 1, 7, 30, 111].map(|more| (uncertainty.trials(fewest + more), false)));
        }
        settings
    }

    #[test]
    fn each_test_and_all_attempts_together_keep_to_the_rate_of_lucky_passes() {
        for (uncertainty, is_sequential) in settings() {
            let luck = |test| chance_of_passing(test, uncertainty.required());
            assert!(luck(Test::of_verification(uncertainty, is_sequential)) <= 0.025, "{uncertainty:?}");
            let attempts =
                [0, 1, 2, 3, 3].into_iter().map(|attempt| luck(Test::of_attempt(uncertainty, is_sequential, attempt)));
            assert!(attempts.sum::<f64>() <= 0.025, "{uncertainty:?}");
        }
    }

    #[test]
    fn a_design_that_reaches_the_aim_mostly_passes_and_one_that_always_holds_does_surely() {
        for (uncertainty, is_sequential) in settings() {
            for attempt in 0..4 {
                let test = Test::of_attempt(uncertainty, is_sequential, attempt);
                assert_eq!(chance_of_passing(test, 1.0), 1.0, "{test:?}");
                let power = chance_of_passing(test, uncertainty.aim(attempt, is_sequential));
                assert!(power > 2.0 / 3.0, "{test:?} passes with {power}");
            }
        }
    }

    #[test]
    fn the_fewest_trials_pass_and_one_fewer_cannot() {
        for confidence in (1..1000).map(|thousandths| f64::from(thousandths) / 1000.0) {
            for significance in [Significance::USUAL, Significance::OF_ATTEMPTS[0]] {
                let fewest = significance.fewest_trials(confidence);
                assert!(significance.is_shown(confidence, fewest, fewest));
                assert!(fewest == 1 || !significance.is_shown(confidence, fewest - 1, fewest - 1), "{confidence}");
            }
        }
    }

    /// The worst search: each of its designs holds exactly as often as must not pass, on trials of its own.
    #[test]
    fn a_search_that_tries_again_and_again_is_lucky_no_more_often() {
        const SEARCHES: usize = 20_000;
        let mut random = fastrand::Rng::with_seed(1);
        let uncertainty = Uncertainty::new().confidence(0.9);
        for (uncertainty, is_sequential) in [(uncertainty.trials(300), false), (uncertainty, true)] {
            let mut run = |test: Test| {
                let passed = test.is_passed_by(std::iter::repeat_with(|| random.f64() < 0.9));
                Ok::<_, ()>(Tally { passed, ..Tally::new(0, 0) })
            };
            let mut is_lucky =
                || (0..4).any(|attempt| examine(uncertainty, is_sequential, attempt, &mut run).unwrap().passed);
            let lucky = (0..SEARCHES).filter(|_| is_lucky()).count();
            assert!((1..=SEARCHES / 40).contains(&lucky), "{lucky} of {SEARCHES} searches passed");
        }
    }
}
