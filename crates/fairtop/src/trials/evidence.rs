//! What trials show: the tally that is reported, and the margins that a search learns from.

use foldhash::HashMap;

use crate::graph::{GroupId, NodeId};
use crate::ranking::Standing;
use crate::uncertainty::normal_quantile;

/// A quantile with fewer trials than this below it is extrapolated, as if margins were normal.
const FEWEST_IN_TAIL: usize = 12;
/// An extrapolated quantile is lowered by this many of its standard errors.
const CAUTION: f64 = 1.0;

/// How a design fared in a test.
#[derive(Debug, Clone)]
pub(crate) struct Tally {
    pub(crate) trials: usize,
    pub(crate) held: usize,
    /// For each group, in how many trials it had 0, 1, 2... seats.
    pub(crate) seats: Vec<Vec<usize>>,
    /// In how many trials each node was in the top k.
    pub(crate) seated: HashMap<NodeId, usize>,
    /// The trials in which alpha left its range. They count as failures, and have no seats.
    pub(crate) diverged: usize,
    /// Whether the target held in each of the trials that `verify` runs, as far as they were run.
    pub(crate) first_outcomes: Vec<bool>,
    /// Whether the test was passed.
    pub(crate) passed: bool,
}

impl Tally {
    pub(super) fn new(groups: usize, k: usize) -> Self {
        Self {
            trials: 0,
            held: 0,
            seats: vec![vec![0; k + 1]; groups],
            seated: HashMap::default(),
            diverged: 0,
            first_outcomes: Vec::new(),
            passed: false,
        }
    }

    /// Counts a trial. One without a `standing` has diverged.
    pub(super) fn add(&mut self, held: bool, standing: Option<&Standing>) {
        self.trials += 1;
        self.held += usize::from(held);
        self.first_outcomes.push(held);
        let Some(standing) = standing else {
            self.diverged += 1;
            return;
        };
        for (histogram, &count) in self.seats.iter_mut().zip(&standing.counts) {
            histogram[count] += 1;
        }
        for &(_, node) in &standing.members {
            *self.seated.entry(node).or_default() += 1;
        }
    }

    /// A group's mean seats. A trial that diverged gives it none.
    pub(crate) fn mean_seats(&self, group: GroupId) -> f64 {
        let total: usize = self.seats[group.index()].iter().enumerate().map(|(seats, trials)| seats * trials).sum();
        total as f64 / self.trials as f64
    }

    pub(crate) fn share(&self) -> f64 {
        self.held as f64 / self.trials as f64
    }
}

/// For each trial, the share by which the target held, or with a negative sign was missed.
#[derive(Debug, Clone)]
pub(crate) struct TrialMargins(Vec<f32>);

impl TrialMargins {
    pub(crate) fn new(mut margins: Vec<f32>) -> Self {
        margins.sort_unstable_by(f32::total_cmp);
        Self(margins)
    }

    /// The share of the trials in which the target held.
    pub(crate) fn chance(&self) -> f64 {
        1.0 - self.0.partition_point(|&margin| margin < 0.0) as f64 / self.0.len() as f64
    }

    pub(crate) fn deviation(&self) -> f64 {
        let count = self.0.len() as f64;
        let margins = || self.0.iter().map(|&margin| f64::from(margin));
        let mean = margins().sum::<f64>() / count;
        (margins().map(|margin| (margin - mean).powi(2)).sum::<f64>() / count).sqrt()
    }

    /// The margin that is reached with this `chance`.
    pub(crate) fn assured(&self, chance: f64) -> f64 {
        let count = self.0.len();
        let expected = (1.0 - chance) * count as f64;
        let below = expected as usize;
        let anchor = FEWEST_IN_TAIL.min(count / 2);
        if below >= anchor {
            return self.0[below.min(count - 1)].into();
        }
        let anchor_chance = 1.0 - (anchor as f64 + 0.5) / count as f64;
        let deviations = normal_quantile(chance) - normal_quantile(anchor_chance) + CAUTION / (count as f64).sqrt();
        // Leads need not be normal, so more failures than chance explains count as they are.
        let explained = ((expected + expected.sqrt()).ceil() as usize).min(count - 1);
        (f64::from(self.0[anchor]) - deviations * self.deviation()).min(self.0[explained].into())
    }
}
