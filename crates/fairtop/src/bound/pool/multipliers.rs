//! The prices of a certificate. They are chosen on an estimate of its value, so nothing here needs to be exact but
//! [`Multipliers::worths`].

use super::Pool;
use super::sources::{BUCKETS, Choice, OwnPrices, PerBucket};
use crate::graph::NodeId;
use crate::monitor::Halt;
use crate::ranking::{Entry, best_first};
use crate::rule::Columns;

/// The steps of Adam (Kingma and Ba 2015), on the logarithms of the prices. Half as many lowered the bound on cornell by 14%.
const STEPS: usize = 96;
/// The size of the first step. It shrinks to none. With 0.25 the bound on cornell was 8% lower.
const STEP_SIZE: f64 = 0.45;
const MOMENTA: [f64; 2] = [0.7, 0.95];
/// So often all sources are looked at. In between, only so many of those whose first link is worth most.
const LOOKS: usize = 6;
const WATCHED: usize = 1_000;
/// The layers prove about this share of the risers' estimated demand. With 0.92 the bound on cornell fell by 2%.
const PROVED_SHARE: f64 = 0.8;
/// Prices stay within this factor of the first, which keeps them in the range of single precision.
const PRICE_RANGE: f64 = 1e6;

#[derive(Clone)]
pub(super) struct Multipliers {
    /// The price of a unit of the pool.
    pub(super) pool: f64,
    /// The unit of the other prices.
    unit: f64,
    /// For each rival, the price of a unit of its fall, and for each crowded source, that of a unit of its score.
    falls: Vec<f32>,
    crowding: Vec<f32>,
}

impl Multipliers {
    /// The prices of the falls and of the crowded sources are in multiples of the pool's `price`.
    pub(super) fn new(pool: &Pool<'_>, price: f64, mut falls: Vec<f32>, mut crowding: Vec<f32>) -> Self {
        falls.resize(pool.rival_columns.width(), 0.0);
        crowding.resize(pool.crowded_columns.width(), 0.0);
        Self { pool: price, unit: price, falls, crowding }
    }

    /// Prices for this `level`, where the risers take about `demand` from the pool. They start from those of a `nearby`
    /// level, if there is one.
    pub(super) fn ascend(pool: &Pool<'_>, level: f64, demand: f64, nearby: Option<&Self>) -> Result<Self, Halt> {
        let (scores, graph, sources) = (pool.problem.scores, pool.problem.graph(), &pool.sources);
        let strongest =
            graph.nodes().map(|node| sources.arrivals(node)[1] * sources.first_diversion(node)).fold(0.0, f64::max);
        let gaps: Vec<f64> = pool.rivals.iter().map(|&node| (scores.value(node) - level).max(0.0)).collect();
        let last_gap = gaps.get(pool.problem.k() / 2).or(gaps.last()).map_or(0.0, |gap| gap.max(level / 20.0));
        let falls =
            gaps.iter().map(|&gap| if gap > 0.0 { ((last_gap / gap).min(1.0) / 2.0) as f32 } else { 0.0 }).collect();
        let start = if strongest > 0.0 { 2.0 / strongest } else { 1.0 / level };
        let mut prices = Self::new(pool, start, falls, vec![0.02; pool.crowded.len()]);
        if let Some(nearby) = nearby {
            let (cold, floor) =
                (std::mem::replace(&mut prices, nearby.clone()), (nearby.pool / nearby.unit) as f32 / 50.0);
            prices.falls.iter_mut().zip(cold.falls).for_each(|(price, cold)| *price = price.max(floor * cold));
        }

        let mut moments = vec![[0.0; 2]; 1 + prices.falls.len() + prices.crowding.len()];
        let mut watched = Vec::new();
        for step in 0..STEPS {
            if step % (STEPS / LOOKS) == 0 {
                pool.monitor.spend((20 + moments.len() / 4) * graph.node_count())?;
                let first = |node| sources.best_in(node, 1, prices.of(pool, node)).worth;
                let others = graph
                    .nodes()
                    .filter(|&node| pool.places[node.index()][1].is_none() && sources.open_buckets(node).len() > 1);
                let mut worths: Vec<Entry> = others.map(|node| (first(node), node)).collect();
                if worths.len() > WATCHED {
                    worths.select_nth_unstable_by(WATCHED, best_first);
                }
                watched =
                    worths.iter().take(WATCHED).map(|entry| entry.1).chain(pool.crowded.iter().copied()).collect();
            }
            pool.monitor.spend((40 + moments.len() / 4) * watched.len())?;
            let slopes = prices.slopes(pool, &watched, PROVED_SHARE * demand, &gaps);
            let size = STEP_SIZE * (1.0 - step as f64 / STEPS as f64);
            let corrections = MOMENTA.map(|rate| 1.0 - rate.powi(step as i32 + 1));
            let mut factors = slopes.into_iter().zip(&mut moments).map(|(slope, [mean, square])| {
                *mean += (1.0 - MOMENTA[0]) * (slope - *mean);
                *square += (1.0 - MOMENTA[1]) * (slope * slope - *square);
                if *square > 0.0 {
                    (size * *mean / corrections[0] / (*square / corrections[1]).sqrt()).exp()
                } else {
                    1.0
                }
            });
            prices.pool = (prices.pool * factors.next().unwrap_or(1.0)).min(start * PRICE_RANGE);
            for (price, factor) in prices.falls.iter_mut().chain(&mut prices.crowding).zip(factors) {
                let moved = (f64::from(*price) * factor).min(PRICE_RANGE);
                *price = if moved * PRICE_RANGE > 1.0 { moved as f32 } else { 0.0 };
            }
        }
        // A rival that keeps its seat gains nothing from a price above those of the rivals that lose theirs.
        let dearest = prices
            .fallers(pool, &gaps)
            .into_iter()
            .map(|at| f64::from(prices.falls[at]) * gaps[at])
            .fold(0.0, f64::max);
        prices
            .falls
            .iter_mut()
            .zip(&gaps)
            .for_each(|(price, gap)| *price = price.min((dearest / gap.max(f64::MIN_POSITIVE)) as f32));
        Ok(prices)
    }

    fn price(&self, prices: &[f32], place: Option<u16>) -> f64 {
        place.map_or(0.0, |place| self.unit * f64::from(prices[usize::from(place)]))
    }

    /// The price of a unit of a node's fall.
    pub(super) fn fall(&self, pool: &Pool<'_>, node: NodeId) -> f64 {
        self.price(&self.falls, pool.places[node.index()][0])
    }

    #[inline]
    fn of(&self, pool: &Pool<'_>, node: NodeId) -> OwnPrices {
        let falls = pool.rival_columns.weighted_sum(node, &self.falls) * (1.0 + Columns::ROUNDING);
        let crowding = pool.crowded_columns.weighted_sum(node, &self.crowding) * (1.0 - Columns::ROUNDING);
        // What a node diverts is taken from those after it, and not from itself.
        let diverted = self.unit * (falls - crowding) - self.fall(pool, node);
        OwnPrices { pool: self.pool, diverted, crowding: self.price(&self.crowding, pool.places[node.index()][1]) }
    }

    /// For each bucket, the most that a node's new links are worth at these prices beyond their number.
    pub(super) fn worths(&self, pool: &Pool<'_>, node: NodeId) -> PerBucket {
        let prices = self.of(pool, node);
        let own_score = prices.crowding * pool.sources.get(node).score;
        let mut worths = [f64::NEG_INFINITY; BUCKETS];
        worths[0] = own_score - prices.crowding * pool.problem.scores.base_at(node.index());
        for bucket in pool.sources.open_buckets(node).skip(1) {
            worths[bucket] = own_score + pool.sources.best_in(node, bucket, prices).worth;
        }
        worths
    }

    /// The places of the rivals that are cheapest to unseat.
    fn fallers(&self, pool: &Pool<'_>, gaps: &[f64]) -> Vec<usize> {
        let price = |at: usize| f64::from(self.falls[at]) * gaps[at];
        let mut order: Vec<usize> = (0..gaps.len()).filter(|&at| gaps[at] > 0.0).collect();
        order.sort_by(|&a, &b| price(b).total_cmp(&price(a)));
        let mut seating = pool.problem.quota().seating();
        order.retain(|&at| !seating.seat(pool.problem.groups.of(pool.rivals[at])));
        order
    }

    /// The slope of the estimated value along each price: what it asks for, less what the `sources` then supply.
    fn slopes(&self, pool: &Pool<'_>, sources: &[NodeId], demand: f64, gaps: &[f64]) -> Vec<f64> {
        // Scores may lie outside the range of single precision, but a price times a score does not.
        let scaled = |score: f64| (score * self.unit) as f32;
        let mut of_pool = demand;
        let [mut of_falls, mut of_crowding] = [&self.falls, &self.crowding].map(|prices| vec![0.0; prices.len()]);
        self.fallers(pool, gaps).into_iter().for_each(|at| of_falls[at] = scaled(gaps[at]));
        of_crowding
            .iter_mut()
            .zip(&pool.crowded)
            .for_each(|(slope, &node)| *slope = -scaled(pool.sources.get(node).score));
        for &node in sources {
            let (prices, base) = (self.of(pool, node), pool.problem.scores.base_at(node.index()));
            let mut best = Choice { worth: -prices.crowding * base, ..Choice::default() };
            let mut last = if prices.crowding > 0.0 { f64::NEG_INFINITY } else { 0.0 };
            for bucket in pool.sources.open_buckets(node).skip(1) {
                let found = pool.sources.best_in(node, bucket, prices);
                best = if found.worth > best.worth { found } else { best };
                if found.worth < std::mem::replace(&mut last, found.worth) {
                    break;
                }
            }
            let Choice { diverted: flow, added, pooled, .. } = best;
            of_pool -= pooled;
            let [rival, crowded] = pool.places[node.index()].map(|place| place.map(usize::from));
            if let Some(place) = crowded {
                of_crowding[place] +=
                    scaled(if added > 0.0 { flow * pool.sources.get(node).out_weight / added } else { base });
            }
            if flow > 0.0 {
                rival.into_iter().for_each(|place| of_falls[place] += scaled(flow));
                pool.rival_columns.add_row(node, -scaled(flow), &mut of_falls);
                pool.crowded_columns.add_row(node, scaled(flow), &mut of_crowding);
            }
        }
        [of_pool * self.unit].into_iter().chain(of_falls.into_iter().chain(of_crowding).map(f64::from)).collect()
    }
}
