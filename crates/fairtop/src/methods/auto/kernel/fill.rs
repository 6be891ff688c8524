//! The greedy repair: add the link that works off the most shortfall for its cost, until none is left.

use super::deficit::{Deficit, Finding};
use super::editor::Editor;
use super::model::{KernelDesign, Link};
use crate::limits::cheaper;
use crate::monitor::Halt;

/// A node that its own links cannot lift depends on its neighbours, which is this many times as dear.
const INDIRECT_PENALTY: f64 = 1e3;
const SHUNNING_PENALTY: f64 = 100.0;
/// The best links of each head that are tried.
const TRIED_PER_HEAD: usize = 2;
/// A head that is not needy is left once a link of its falls below this share of the best merit.
const WORTH_TRYING: f64 = 0.8;
/// A link that works off less than this share of one link's gain, or of what is left, is of no use.
const LEAST_USE: f64 = 1e-4;
/// Several links go in at once while they are at most this share of all that are still needed.
const STRIDE: f64 = 1.0 / 48.0;

/// How a fill departs from plain greed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FillOptions {
    /// Blurs the choices by up to this share.
    pub(super) noise: f64,
    /// A node that is not to be seated.
    pub(super) shunned: Option<usize>,
    /// Link only into the nodes that must rise. Links that serve many look better than they are
    /// where each of those nodes needs just one more.
    pub(super) direct: bool,
}

impl Editor<'_, '_> {
    /// Says whether the target was met. Gives up past the cost `limit`.
    pub(super) fn fill(&mut self, design: &mut KernelDesign, limit: f64, options: FillOptions) -> Result<bool, Halt> {
        let level = match self.inspect(design, |_| 1.0) {
            Finding::Short(deficit) => deficit.level,
            state => return Ok(matches!(state, Finding::Met)),
        };
        let mut rates = Vec::with_capacity(design.order.len());
        for node in 0..design.order.len() {
            rates.push(self.rate(design, node, level) * (1.0 + options.noise * self.random.f64()));
        }
        if let Some(node) = options.shunned {
            rates[node] *= SHUNNING_PENALTY;
        }
        self.work += (self.model.targets * design.order.len() * 2) as f64;

        let mut setbacks = 0;
        while setbacks <= self.model.targets {
            self.monitor.check()?;
            let deficit = match self.inspect(design, |node| rates[node]) {
                Finding::Short(_) if cheaper(limit, design.cost + self.model.least_cost) => break,
                Finding::Short(deficit) => deficit,
                state => return Ok(matches!(state, Finding::Met)),
            };
            let Some(link) = self.best_link(design, &deficit, options) else {
                // Nothing helps the dearest of the needy, so another node is to have its seat.
                if let Some(&dearest) = deficit.needy.last() {
                    rates[dearest] = f64::INFINITY;
                }
                setbacks += 1;
                continue;
            };
            let tails = self.stride(design, &deficit, link);
            let cost: f64 = tails.iter().map(|&tail| self.model.cost(Link { tail, ..link })).sum();
            if cheaper(limit, design.cost + cost) || !self.relink(design, link.head, &tails, &[]) {
                break;
            }
        }
        Ok(false)
    }

    /// What a unit of score costs at `node`, going by the links that would lift it to `level`.
    fn rate(&self, design: &KernelDesign, node: usize, level: f64) -> f64 {
        let model = self.model;
        let gap = level - design.score(node);
        let enough = if gap > 0.0 { ((gap / model.least_gain) as usize).saturating_add(1) } else { 1 };
        let most = enough.min(design.room(node));
        let mut gain = 0.0;
        let mut cost = 0.0;
        let mut closes_gap = |link: Link| {
            gain += design.gain(model, link);
            cost += model.cost(link);
            gain >= gap
        };
        let closed = if model.uneven {
            self.best_open(design, node, most).into_iter().any(&mut closes_gap)
        } else {
            self.open(design, node).take(most).any(&mut closes_gap)
        };
        if closed { cost / gain } else { (INDIRECT_PENALTY * cost.max(1.0) / gain.max(model.least_gain)).min(f64::MAX) }
    }

    fn best_link(&mut self, design: &KernelDesign, deficit: &Deficit, options: FillOptions) -> Option<Link> {
        let model = self.model;
        let now = deficit.shortfall(design, |_| 0.0);
        let sparing = model.problem.rules.source_load().is_some() || (options.noise > 0.0 && self.random.bool());
        let mut best = None;
        let mut best_merit = 0.0;
        let mut tried = 0;
        for head in 0..model.targets {
            let is_needy = deficit.is_needy(design, head);
            if options.direct && !is_needy {
                continue;
            }
            let blur = 1.0 + options.noise * self.random.f64();
            for (at, link) in self.links_to_try(design, deficit, head, sparing).into_iter().enumerate() {
                tried += 1;
                // Among links that do as much, a weaker one wins.
                let preference = 1.0 + 1e-9 * at as f64;
                let merit = (now - self.shortfall_with(design, deficit, link)) / model.cost(link) * blur * preference;
                if merit > best_merit {
                    best = Some(link);
                    best_merit = merit;
                } else if !is_needy && merit < WORTH_TRYING * best_merit {
                    break;
                }
            }
        }
        let heads = if options.direct { deficit.needy.len() } else { model.targets };
        let scan_work = if model.uneven { design.order.len() * 4 } else { design.links.len() / 4 + 40 };
        let trial_work = 4 * (deficit.holders.len() + 16);
        self.work += (tried * trial_work + heads * scan_work) as f64;
        best.filter(|&link| best_merit * model.cost(link) > LEAST_USE * now.min(model.least_gain))
    }

    fn links_to_try(&self, design: &KernelDesign, deficit: &Deficit, head: usize, sparing: bool) -> Vec<Link> {
        let mut links = self.best_open(design, head, TRIED_PER_HEAD);
        if !deficit.is_needy(design, head) {
            return links;
        }
        links.extend(self.finisher(design, head, deficit.level, sparing));
        if self.model.mutual {
            let back = self.model.unit_gain * design.score(head);
            let is_harmless =
                |link: &Link| deficit.seated[link.tail] || design.score(link.tail) + 2.0 * back < deficit.level;
            links.extend(self.open(design, head).find(is_harmless));
            links.extend(self.open(design, head).find(|link| deficit.is_needy(design, link.tail)));
        }
        links
    }

    /// The cheapest link that lifts `head` to `level` alone; if `sparing`, the weakest such.
    fn finisher(&self, design: &KernelDesign, head: usize, level: f64, sparing: bool) -> Option<Link> {
        let model = self.model;
        if !sparing && !model.uneven {
            return None;
        }
        let least = (level - design.score(head)) / design.block.row(head)[head];
        let suffices = |link: &Link| design.gain(model, *link) >= least;
        let enough = self.open(design, head).take_while(|link| model.uneven || suffices(link)).filter(suffices);
        enough.reduce(|best, link| if model.cost(link) <= model.cost(best) { link } else { best })
    }

    fn shortfall_with(&self, design: &KernelDesign, deficit: &Deficit, link: Link) -> f64 {
        let Link { tail, head } = link;
        let block = &design.block;
        let weight = self.model.weight(link);
        let Some(forth) = block.strength(tail, head, weight) else { return f64::INFINITY };
        let row = block.row(head);
        if !self.model.mutual {
            return deficit.shortfall(design, |node| forth * row[node]);
        }
        let Some(back) = block.strength(head, tail, weight) else { return f64::INFINITY };
        let back_row = block.row(tail);
        // A tail from outside that rises past the level takes a seat that was meant for another.
        let may_intrude = !deficit.seated[tail] && self.model.places[tail] != usize::MAX;
        let intrusion =
            if may_intrude { (design.score(tail) + back * back_row[tail] - deficit.level).max(0.0) } else { 0.0 };
        deficit.shortfall(design, |node| forth * row[node] + back * back_row[node])
            + intrusion * deficit.needy.len() as f64
    }

    /// The tail of `link`, and the next best too while the whole design is still far from done.
    fn stride(&self, design: &KernelDesign, deficit: &Deficit, link: Link) -> Vec<usize> {
        let gain = design.gain(self.model, link);
        let half_of_own = (deficit.level - design.score(link.head)) / gain / 2.0;
        let share_of_all = STRIDE * deficit.shortfall(design, |_| 0.0) / gain;
        let count = (half_of_own.min(share_of_all) as usize).min(design.room(link.head));
        if count < 2 || self.model.mutual || !deficit.seated[link.head] {
            return vec![link.tail];
        }
        self.best_open(design, link.head, count).into_iter().map(|link| link.tail).collect()
    }
}
