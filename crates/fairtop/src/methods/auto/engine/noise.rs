//! What drift and declined kept edits do to the watched scores, as learnt from pilot trials on the whole graph.

use fastrand::Rng;

use super::instance::Instance;
use crate::graph::Change;
use crate::methods::auto::BRIEF_WORK;
use crate::monitor::{Halt, Monitor};
use crate::rule::ROW_CHUNK;
use crate::trials::Simulation;

pub(super) const TRIALS: usize = 2_048;
const FEWEST_PILOTS: usize = 32;
/// A fitted variance is pooled with those of the nodes beside it in the ranking, as if these were so many trials.
const POOLED_TRIALS: f32 = 100.0;
const POOLED_NEIGHBOURS: usize = 8;
/// Each edit reads its random numbers from its own place among this many.
pub(super) const UNIFORMS: usize = 1 << 16;

pub(in crate::methods::auto) struct Noise {
    /// For each watched node, in steps.
    pub(super) mean: Vec<f32>,
    pub(super) variance: Vec<f32>,
    /// For each watched node, what each trial adds to that mean.
    pub(super) draws: Vec<Vec<f32>>,
    pub(super) uniforms: Vec<f32>,
    pub(super) aim: f64,
    /// Calibration offset: the true margin quantile minus the model's, at the last design that the judge tried.
    pub(super) bias: f64,
}

impl Noise {
    /// Whether the draws for all watched nodes take at most about 64 MB.
    pub(in crate::methods::auto) fn fits(instance: &Instance<'_>) -> bool {
        instance.watched.len() <= 4 * TRIALS
    }

    /// The pilots are run on the graph with the `known` design, which `values` solve.
    pub(in crate::methods::auto) fn new(
        instance: &Instance<'_>,
        known: &[Change],
        values: &[f64],
        aim: f64,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let Instance { problem, ref watched, step, .. } = *instance;
        let uncertainty = problem.uncertainty.unwrap_or_default();
        let mut pilots = Vec::new();
        if uncertainty.drifts() || !problem.kept.is_empty() {
            monitor.report("learning the drift", 0, 0);
            let count = (BRIEF_WORK as usize / Simulation::work_per_trial(problem)).clamp(FEWEST_PILOTS, TRIALS);
            pilots = Simulation::new(problem, uncertainty, known, values, monitor)
                .with_new_edits_certain()
                .moves(count, watched)?;
        }
        let nodes = watched.len();
        let count = pilots.len().max(1) as f32;
        let mut draws: Vec<Vec<f32>> =
            (0..nodes).map(|node| pilots.iter().map(|moves| (moves[node] / step) as f32).collect()).collect();
        let mean: Vec<f32> = draws.iter().map(|draws| draws.iter().sum::<f32>() / count).collect();
        for (draws, mean) in draws.iter_mut().zip(&mean) {
            for draw in draws {
                *draw -= mean;
            }
        }
        let mut variance: Vec<f32> =
            draws.iter().map(|draws| draws.iter().map(|draw| draw * draw).sum::<f32>() / count).collect();
        let mut random = Rng::with_seed(uncertainty.seed);
        // With too few pilots, the trials draw from normal distributions that are fitted to them.
        if 2 * pilots.len() >= TRIALS {
            draws = draws.iter().map(|draws| draws.iter().copied().cycle().take(TRIALS).collect()).collect();
        } else {
            let pooled = |node: usize| {
                let near = &variance[node.saturating_sub(POOLED_NEIGHBOURS)..nodes.min(node + POOLED_NEIGHBOURS)];
                (count * variance[node] + POOLED_TRIALS * near.iter().sum::<f32>() / near.len() as f32)
                    / (count + POOLED_TRIALS)
            };
            variance = (0..nodes).map(pooled).collect();
            let mut draw = |variance: f32| if variance > 0.0 { variance.sqrt() * normal(&mut random) } else { 0.0 };
            draws = variance.iter().map(|&variance| (0..TRIALS).map(|_| draw(variance)).collect()).collect();
        }
        variance.resize(nodes.next_multiple_of(ROW_CHUNK), 0.0);
        let uniforms = (0..UNIFORMS + TRIALS).map(|_| random.f32()).collect();
        Ok(Self { mean, variance, draws, uniforms, aim, bias: 0.0 })
    }
}

/// A standard normal number, by the method of Box and Muller.
fn normal(random: &mut Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
}
