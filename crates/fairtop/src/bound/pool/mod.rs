//! The pool bound, for additions under PageRank. `docs/bounds/pool.md` has the proof.
//!
//! A new link diverts a share of its source's score. All that is diverted forms a pool, which pays for every rise, and
//! the diversions themselves cause every fall. A *certificate* prices both at one level, and so bounds the arcs of every
//! design whose cutoff lies near that level. The bound is the least, over all cutoffs, of the best certificate there.
//!
//! | file | job |
//! | --- | --- |
//! | `sources` | what each node can divert with so many new links, and where the limits let it go |
//! | `multipliers` | the prices, found by gradient ascent. Any prices give a valid certificate. |
//! | `layers` | what each node's rise costs at those prices |

mod layers;
mod multipliers;
mod sources;
#[cfg(test)]
mod tests;

use layers::Layers;
use multipliers::Multipliers;
use rayon::prelude::*;
use sources::{BUCKETS, Sources};

use super::bar::SAFETY;
use super::{Attempt, whole_edits};
use crate::graph::{GroupId, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, best_first, span};
use crate::rule::{Columns, Settling};

/// The work at effort 1: about a second on two cores.
const WORK: f64 = 3e9;
/// The sweeps of one certificate, and the work of each for a node beyond its arcs.
const SWEEPS: usize = 100;
const WORK_PER_NODE: usize = 2 * BUCKETS;
/// The fewest certificates that cover the cutoffs, and the most at effort 1. Further ones add about 1% each.
const CERTIFICATES: [usize; 2] = [8, 14];
/// The work ends once two certificates add fewer arcs than this to the bound.
const LEAST_GAIN: f64 = 0.7;
/// Further certificates at a level seldom multiply what the first one proves there by more than this.
const MOST_GROWTH: f64 = 1.25;
/// The most rivals that get a column, and the sources that do.
const MOST_RIVALS: usize = 256;
const CROWDED_SOURCES: usize = 64;
const SETTLING: Settling = Settling { change: 3e-5, sweeps: 30 };
/// The cutoffs from the first share of the lowest that makes sense to the second of the highest are cut into cells.
const COVERED: [f64; 2] = [0.8, 1.1];
const CELLS: usize = 400;
/// The links that a node needs of its own are counted for cutoffs down to this share of the level.
const NEAR_LEVEL: f64 = 0.95;
/// The share of the last riser's price that other nodes are lifted to, on each visit to a level.
const AIMS: [f64; 3] = [0.85, 1.0, 0.7];

/// What all certificates of one problem share.
struct Pool<'a> {
    problem: &'a Problem<'a>,
    sources: Sources<'a>,
    /// The eligible nodes, best first.
    ranked: Vec<Entry>,
    /// The nodes that may have to fall, with upper bounds on their columns.
    rivals: Vec<NodeId>,
    rival_columns: Columns,
    /// The strong sources that owe much of their score to their neighbours, with lower bounds on their columns.
    crowded: Vec<NodeId>,
    crowded_columns: Columns,
    /// For each node, its place among the rivals and among the crowded sources.
    places: Vec<[Option<u16>; 2]>,
    monitor: &'a Monitor,
}

/// Proves that a design has at least the rises of its members, and the falls of all others, less the supply.
struct Certificate {
    level: f64,
    contenders: Vec<Contender>,
    supply: f64,
}

#[derive(Clone, Copy)]
struct Contender {
    node: NodeId,
    /// The price of its rise to the level, the height of its own lifts, and how far below the level all layers leave it.
    rise: f64,
    lifted: f64,
    room: f64,
    /// The price of the links of its own that it needs to come near the level.
    own_links: f64,
    /// The price of each unit that it must fall.
    fall: f64,
}

/// The fewest edits of any design, up to the attempt's limit. It is 0 where the work does not pay for a proof.
pub(super) fn fewest_edits(attempt: Attempt<'_>) -> Result<usize, Halt> {
    let Attempt { problem, above, least_useful, effort, monitor } = attempt;
    let work = SWEEPS * (problem.scores.operator().size() + WORK_PER_NODE * problem.graph().node_count());
    let affordable = (WORK * effort.max(1.0)) as usize / work;
    let (lowest, highest) = problem.read(|view| span(view, problem.quota()));
    if affordable < CERTIFICATES[0] || lowest >= highest || !Columns::fit(problem.scores) {
        return Ok(0);
    }
    let arcs = problem.graph().arcs_per_link();
    let pool = Pool::new(problem, (above - 1) * arcs, [lowest, highest], monitor)?;

    let edge = |at: usize| match at {
        0 => 0.0,
        CELLS.. => f64::INFINITY,
        _ => COVERED[0] * lowest + (COVERED[1] * highest - COVERED[0] * lowest) * (at - 1) as f64 / (CELLS - 2) as f64,
    };
    let mut cells = [0.0f64; CELLS];
    // Each cell at which a certificate was made, with its prices.
    let mut visited: Vec<(usize, Multipliers)> = Vec::new();
    let mut next = [1, CELLS - 1];
    let mut before = 0.0;
    let most = affordable.min((CERTIFICATES[1] as f64 * effort.max(1.0)) as usize);
    while visited.len() + 2 <= most {
        let cover = |&cell: &usize| {
            let near = || visited.iter().rev().filter(|other| other.0.abs_diff(cell) <= CELLS / 10);
            let aim = AIMS[near().filter(|other| other.0.abs_diff(cell) <= 2).count() % AIMS.len()];
            let nearest = near().min_by_key(|other| other.0.abs_diff(cell) / (CELLS / 50)).map(|other| &other.1);
            let (certificate, prices) = pool.certificate(edge(cell.max(1)), aim, nearest)?;
            Ok((
                Vec::from_iter((0..CELLS).map(|at| pool.arcs_within(&certificate, [edge(at), edge(at + 1)]))),
                (cell, prices),
            ))
        };
        for (found, visit) in next.par_iter().map(cover).collect::<Result<Vec<_>, Halt>>()? {
            cells.iter_mut().zip(found).for_each(|(best, found)| *best = best.max(found));
            visited.push(visit);
        }
        next = weakest(&cells);
        let least = cells[next[0]];
        let gain = least - std::mem::replace(&mut before, least);
        let is_hopeless = visited.iter().any(|&(cell, _)| MOST_GROWTH * cells[cell] < least_useful * arcs as f64);
        if is_hopeless
            || whole_edits(least, arcs) >= above
            || (visited.len() >= CERTIFICATES[0] && gain * effort.max(1.0) < LEAST_GAIN)
        {
            break;
        }
    }
    Ok(whole_edits(cells.into_iter().fold(f64::INFINITY, f64::min), arcs).min(above))
}

/// The middle of the longest run of the weakest cells, and the weakest cell that is some way from there.
fn weakest(cells: &[f64; CELLS]) -> [usize; 2] {
    let least = cells.iter().copied().fold(f64::INFINITY, f64::min);
    let places: Vec<usize> = (0..CELLS).filter(|&at| cells[at] == least).collect();
    let run = places.chunk_by(|a, b| a + 1 == *b).max_by_key(|run| run.len()).unwrap_or(&[0]);
    if run.len() > CELLS / 20 {
        return [run[run.len() / 3], run[2 * run.len() / 3]];
    }
    let first = run[run.len() / 2];
    let others = (0..CELLS).filter(|at| at.abs_diff(first) > CELLS / 50);
    [first, others.min_by(|&a, &b| cells[a].total_cmp(&cells[b])).unwrap_or(first)]
}

impl<'a> Pool<'a> {
    /// For designs of at most so many `arcs`. `span` has the lowest and the highest cutoff that make sense.
    fn new(problem: &'a Problem<'a>, arcs: usize, span: [f64; 2], monitor: &'a Monitor) -> Result<Self, Halt> {
        let Problem { scores, groups, .. } = problem;
        let eligible = scores.graph().nodes().filter(|&node| groups.is_eligible(node));
        let mut ranked = memory::collected(eligible.map(|node| (scores.value(node), node)));
        ranked.par_sort_unstable_by(best_first);
        let mut is_crowded_out = vec![false; groups.count()];
        let mut seating = problem.quota().seating();
        for &(_, node) in ranked.iter().take_while(|entry| entry.0 > span[0]) {
            is_crowded_out[groups.of(node).index()] |= !seating.seat(groups.of(node));
        }
        let rivals = ranked.iter().take_while(|entry| entry.0 > COVERED[0] * span[0]).map(|entry| entry.1);
        let rivals: Vec<NodeId> = rivals
            .filter(|&node| is_crowded_out[groups.of(node).index()])
            .take(MOST_RIVALS.min(problem.k() + 32))
            .collect();

        let sources = Sources::new(problem, arcs, &ranked, span[1], monitor)?;
        let crowded = sources.most_crowded(CROWDED_SOURCES);
        let row_sum = (1.0 + SAFETY) / (1.0 - scores.alpha());
        let (rival_columns, crowded_columns) = rayon::join(
            || Columns::above(scores, &rivals, |_| row_sum, SETTLING, monitor),
            || Columns::below(scores, &crowded, SETTLING, monitor),
        );
        let mut places = vec![[None; 2]; scores.graph().node_count()];
        for (kind, nodes) in [&rivals, &crowded].into_iter().enumerate() {
            nodes.iter().zip(0..).for_each(|(node, at)| places[node.index()][kind] = Some(at));
        }
        Ok(Self {
            problem,
            sources,
            places,
            ranked,
            rivals,
            rival_columns: rival_columns?,
            crowded,
            crowded_columns: crowded_columns?,
            monitor,
        })
    }

    fn certificate(
        &self,
        level: f64,
        aim: f64,
        nearby: Option<&Multipliers>,
    ) -> Result<(Certificate, Multipliers), Halt> {
        let risers = self.sources.risers(&self.ranked, level);
        let multipliers = Multipliers::ascend(self, level, risers.demand(), nearby)?;
        let mut layers = Layers::new(self, level, &risers, &multipliers);
        layers.lift(&risers, aim)?;

        let contender = |&(_, node): &Entry| {
            let (rise, lifted, room) = layers.of(node);
            Contender {
                node,
                rise,
                lifted,
                room,
                own_links: layers.own_links(node),
                fall: multipliers.fall(self, node),
            }
        };
        let mut contenders: Vec<Contender> = self.ranked.iter().map(contender).collect();
        // A price that has overflowed proves nothing.
        let total: f64 = contenders.iter().map(|contender| contender.rise + contender.fall + contender.own_links).sum();
        self.drop_dear_contenders(&mut contenders, level);
        (total + layers.supply())
            .is_finite()
            .then_some((Certificate { level, contenders, supply: layers.supply() }, multipliers))
            .ok_or(Halt::Diverged)
    }

    /// Keeps the rivals, and the nodes that can be among the cheapest of their group at some cutoff. The price of a rise
    /// only grows with the cutoff, up to the `level`. So between two cutoffs, a node is not needed if its price at the
    /// lower is at least that of enough others at the higher.
    fn drop_dear_contenders(&self, contenders: &mut Vec<Contender>, level: f64) {
        let (groups, quota) = (self.problem.groups, self.problem.quota());
        let cutoffs = [0.0, 0.5, 0.7, 0.8, 0.9, NEAR_LEVEL, 0.98, 1.0].map(|share| share * level);
        let mut is_kept: Vec<bool> = contenders.iter().map(|contender| contender.fall > 0.0).collect();
        for pair in cutoffs.windows(2) {
            let mut prices = vec![Vec::new(); groups.count()];
            for (contender, at) in contenders.iter().zip(0..) {
                prices[groups.of(contender.node).index()].push((contender.rise_to(pair[1], level), at));
            }
            let mut dearest = vec![f64::INFINITY; groups.count()];
            for (group, prices) in
                groups.ids().zip(&mut prices).filter(|(group, prices)| prices.len() > quota.seats(*group).max)
            {
                let (cheaper, last, _) =
                    prices.select_nth_unstable_by(quota.seats(group).max, |a: &(f64, usize), b| a.0.total_cmp(&b.0));
                cheaper.iter().for_each(|&(_, at)| is_kept[at] = true);
                dearest[group.index()] = last.0;
            }
            for (contender, is_kept) in contenders.iter().zip(&mut is_kept) {
                *is_kept |= contender.rise_to(pair[0], level) < dearest[groups.of(contender.node).index()];
            }
        }
        let mut is_kept = is_kept.into_iter();
        contenders.retain(|_| is_kept.next() == Some(true));
    }

    /// The fewest arcs of a design whose cutoff lies between these two.
    fn arcs_within(&self, certificate: &Certificate, [low, high]: [f64; 2]) -> f64 {
        let Problem { scores, groups, .. } = self.problem;
        let quota = self.problem.quota();
        let mut falls = 0.0;
        // For each group, a superset of its cheapest members.
        let mut cheapest: Vec<(Vec<f64>, f64)> = vec![(Vec::new(), f64::INFINITY); groups.count()];
        for contender in &certificate.contenders {
            let score = || scores.value(contender.node) * (1.0 - SAFETY) - scores.absolute_error();
            let fall =
                if contender.fall > 0.0 { contender.fall * (score() - high * (1.0 + SAFETY)).max(0.0) } else { 0.0 };
            falls += fall;
            let price = contender.rise_to(low, certificate.level) - fall;
            let group = groups.of(contender.node);
            let (prices, worst) = &mut cheapest[group.index()];
            if price < *worst {
                prices.push(price);
                let most = quota.seats(group).max;
                if prices.len() > 2 * most {
                    *worst = *prices.select_nth_unstable_by(most, f64::total_cmp).1;
                    prices.truncate(most);
                }
            }
        }
        _ = self.monitor.spend(4 * certificate.contenders.len());
        let items = cheapest
            .iter()
            .enumerate()
            .flat_map(|(group, (prices, _))| prices.iter().map(move |&price| (price, GroupId::at(group), ())));
        let Some(members) = quota.seating().cheapest(items) else { return 0.0 };
        let total = falls + members.iter().map(|member| member.0).sum::<f64>();
        total * (1.0 - SAFETY) - SAFETY * falls - certificate.supply * (1.0 + SAFETY)
    }
}

impl Contender {
    /// The price of its rise to a `cutoff`. Below the certificate's `level`, its lifts shrink until they fit.
    fn rise_to(&self, cutoff: f64, level: f64) -> f64 {
        let excess = level - cutoff - self.room;
        let share = if excess <= 0.0 { 1.0 } else { (1.0 - excess / self.lifted).max(0.0) };
        share * self.rise + if cutoff >= NEAR_LEVEL * level { self.own_links } else { 0.0 }
    }
}
