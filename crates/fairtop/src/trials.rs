//! Monte Carlo trials of a design on the whole graph: some edits are declined, and the graph drifts.
//!
//! Each trial has its own random numbers, from the seed, its stream and its number. So no result
//! depends on the threads, and trials of different streams are independent.

use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::graph::{Adjacency, Arc, Change, Direction, Graph, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Leaders, Standing};
use crate::rule::System;
use crate::tracker::Tracker;
use crate::uncertainty::{Uncertainty, wilson};

/// Drift touches arcs that lie far apart, so each is fetched this many turns before it is used.
const LOOKAHEAD: usize = 24;

/// A sequence of trials that shares no random numbers with any other.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    /// What a search learns from.
    Pilot,
    /// The n-th test of a design, from 0.
    Test(usize),
}

/// How a design fared.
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
    /// The normal quantile at which the test is passed.
    pub(crate) strictness: f64,
}

impl Tally {
    pub(crate) fn share(&self) -> f64 {
        self.held as f64 / self.trials as f64
    }

    pub(crate) fn shows(&self, confidence: f64) -> bool {
        wilson(self.share(), self.trials, self.strictness)[0] >= confidence
    }
}

pub(crate) struct Simulation<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) uncertainty: Uncertainty,
    pub(crate) monitor: &'a Monitor,
}

impl<'a> Simulation<'a> {
    pub(crate) fn acceptance(&self, change: Change) -> f64 {
        self.problem.rules.acceptance_of(change).or(self.uncertainty.acceptance).unwrap_or(1.0)
    }

    /// Runs all the trials of a test.
    pub(crate) fn test(&self, changes: &[Change], stream: Stream, strictness: f64) -> Result<Tally, Halt> {
        let problem = self.problem;
        let trials = self.uncertainty.trial_count();
        let done = AtomicU64::new(0);
        let run = |number| {
            let judged = self.trial(changes, stream, number).decide(|view| {
                let standings = problem.quotas.iter().map(|quota| (quota, Standing::counted(view, quota)));
                let mut standings: Vec<_> = standings.collect();
                let held = standings.iter().all(|(quota, standing)| quota.distance(&standing.counts) == 0);
                standings.pop().map(|(_, standing)| (held, standing))
            });
            self.monitor.report("testing", done.fetch_add(1, Ordering::Relaxed), trials as u64);
            if matches!(judged, Err(Halt::Diverged)) { Ok(None) } else { judged }
        };
        let seats = vec![vec![0; problem.k() + 1]; problem.groups.count()];
        let mut tally = Tally { trials, held: 0, seats, seated: HashMap::default(), diverged: 0, strictness };
        for first in (0..trials).step_by(Self::BATCH) {
            let batch = (first..trials.min(first + Self::BATCH)).into_par_iter().map(run);
            for result in batch.collect::<Result<Vec<_>, Halt>>()? {
                let Some((held, standing)) = result else {
                    tally.diverged += 1;
                    continue;
                };
                tally.held += usize::from(held);
                for (histogram, &count) in tally.seats.iter_mut().zip(&standing.counts) {
                    histogram[count] += 1;
                }
                for &(_, node) in &standing.members {
                    *tally.seated.entry(node).or_default() += 1;
                }
            }
        }
        Ok(tally)
    }

    /// Trials whose results are held at once.
    const BATCH: usize = 256;

    /// The ranking in one trial.
    pub(crate) fn trial(&self, changes: &[Change], stream: Stream, number: usize) -> Tracker<'a> {
        let problem = self.problem;
        let graph = problem.graph();
        let stream = match stream {
            Stream::Pilot => 0,
            Stream::Test(attempt) => attempt as u64 + 1,
        };
        let mut random = Rng::with_seed(mix(mix(mix(self.uncertainty.seed) ^ stream) ^ number as u64));
        let Drift { lost, mut arrived } = Drift::draw(graph, self.uncertainty.drift.unwrap_or(0.0), &mut random);

        let is_lost = |tail, head| lost.binary_search_by_key(&(tail, head), |arc| (arc.tail, arc.head)).is_ok();
        let accepted = changes.iter().filter(|&&change| random.f64() < self.acceptance(change));
        // A link that is gone can be neither removed nor moved.
        let possible = accepted.filter(|change| change.dropped().is_none_or(|link| !is_lost(link.source, link.target)));
        let edited: Vec<Arc> = possible.flat_map(|change| change.arcs(graph)).collect();
        if !graph.is_weighted() {
            let made: HashSet<_> =
                edited.iter().filter(|arc| arc.weight > 0.0).map(|arc| (arc.tail, arc.head)).collect();
            arrived.dedup();
            let rows = graph.outgoing();
            let is_new = |&(at, arc): &(usize, &Arc)| {
                if let Some(ahead) = arrived.get(at + LOOKAHEAD).map(|ahead| rows.span(ahead.tail)) {
                    for position in [ahead.start, ahead.start.midpoint(ahead.end), ahead.end] {
                        rows.prefetch(position);
                    }
                }
                let stands = rows.position(arc.tail, arc.head).is_some() && !is_lost(arc.tail, arc.head);
                !stands && !made.contains(&(arc.tail, arc.head))
            };
            arrived = arrived.iter().enumerate().filter(is_new).map(|(_, &arc)| arc).collect();
        }
        let system = System::with_arcs(problem.scores, [lost, arrived, edited].concat());
        Tracker::new(graph, system, Leaders::new(problem.groups, problem.k()), self.monitor)
    }
}

/// SplitMix64's finaliser: neighbouring numbers give unrelated seeds.
fn mix(number: u64) -> u64 {
    let mut bits = number.wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// One day's change in a graph. Both lists are sorted.
#[derive(Default)]
struct Drift {
    lost: Vec<Arc>,
    arrived: Vec<Arc>,
}

impl Drift {
    /// Where rows count both ways, a link comes and goes in both directions.
    fn draw(graph: &Graph, chance: f64, random: &mut Rng) -> Self {
        if chance == 0.0 {
            return Self::default();
        }
        let rows = graph.outgoing();
        let mirrored = graph.direction() != Direction::Directed;
        let mut exponential = || -(1.0 - random.f64()).ln();

        // The gaps between lost arcs are geometric.
        let rate = -(-chance).ln_1p();
        let positions = std::iter::repeat_with(|| (exponential() / rate).floor()).scan(-1.0, |position, gap| {
            *position += gap + 1.0;
            Some(*position as usize)
        });
        let positions: Vec<usize> = positions.take_while(|&position| position < rows.arcs()).collect();
        let mut lost = arcs_between(rows, &positions, &positions);
        lost.retain(|arc| !mirrored || arc.tail < arc.head);
        for arc in &mut lost {
            arc.weight = -arc.weight;
        }

        // Running sums of exponentials, scaled to the whole, are sorted uniform draws.
        let mut total = 0.0;
        let mut sums = Vec::with_capacity(lost.len());
        for _ in 0..lost.len() {
            total += exponential();
            sums.push(total);
        }
        let scale = rows.arcs() as f64 / (total + exponential());
        let sources: Vec<usize> = sums.iter().map(|sum| ((sum * scale) as usize).min(rows.arcs() - 1)).collect();
        let targets: Vec<usize> = sums.iter().map(|_| random.usize(..rows.arcs())).collect();
        let mut arrived = arcs_between(rows, &sources, &targets);
        arrived.retain(|arc| arc.tail != arc.head);

        for arcs in [&mut lost, &mut arrived] {
            for at in (0..arcs.len()).filter(|_| mirrored) {
                arcs.push(Arc { tail: arcs[at].head, head: arcs[at].tail, ..arcs[at] });
            }
            arcs.sort_by_key(|arc| arc.tail);
            for row in arcs.chunk_by_mut(|a, b| a.tail == b.tail) {
                row.sort_by_key(|arc| arc.head);
            }
        }
        Self { lost, arrived }
    }
}

/// Arcs with the tails of those at the rising positions `sources`, and the heads and weights of those at `targets`.
fn arcs_between(rows: &Adjacency, sources: &[usize], targets: &[usize]) -> Vec<Arc> {
    let mut arcs = Vec::with_capacity(sources.len());
    let mut tail = 0;
    for (at, (&source, &target)) in sources.iter().zip(targets).enumerate() {
        if let Some(&ahead) = targets.get(at + LOOKAHEAD) {
            rows.prefetch(ahead);
        }
        while rows.span(NodeId::at(tail)).end <= source {
            tail += 1;
        }
        let (head, weight) = rows.entry(target);
        arcs.push(Arc { tail: NodeId::at(tail), head, weight });
    }
    arcs
}
