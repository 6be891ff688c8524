//! A repair that costs nothing: needy heads swap a tail for a stronger one, which is either open or
//! comes from a head with score to spare.

use super::deficit::{Deficit, Finding};
use super::editor::Editor;
use super::model::{KernelDesign, Link};

const MOST_TRADES_PER_HEAD: usize = 4;
const OPEN_TAILS: usize = 8;
/// A donor keeps a little of its spare score, since the gains here are only the direct ones.
const SPARE_USED: f64 = 0.999;
/// A trade must bring this share of what the head lacks, or of one unit of score.
const LEAST_USE: f64 = 0.02;

/// A tail that a needy head could get.
#[derive(Clone, Copy)]
struct Supplier {
    tail: usize,
    /// The head that has it now, and takes the given tail in return.
    donor: Option<usize>,
}

impl Editor<'_, '_> {
    /// Says whether the target was met.
    pub(super) fn trade(&mut self, design: &mut KernelDesign) -> bool {
        for _ in 0..MOST_TRADES_PER_HEAD * self.model.targets {
            let deficit = match self.inspect(design, |_| 1.0) {
                Finding::Short(deficit) => deficit,
                state => return matches!(state, Finding::Met),
            };
            let head = deficit.needy[self.random.usize(..deficit.needy.len())];
            let Some((given, Supplier { tail, donor })) = self.best_trade(design, &deficit, head) else { return false };
            let released = donor.is_none_or(|donor| self.relink(design, donor, &[], &[tail]));
            let taken = released && self.relink(design, head, &[tail], &[given]);
            if !taken || donor.is_some_and(|donor| !self.relink(design, donor, &[given], &[])) {
                return false;
            }
        }
        false
    }

    /// The tail for `head` to give up, and the one to get. Amounts are in terms of the tails' scores.
    fn best_trade(&mut self, design: &KernelDesign, deficit: &Deficit, head: usize) -> Option<(usize, Supplier)> {
        let model = self.model;
        let own: Vec<Link> = design.links.iter().copied().filter(|link| link.head == head).collect();
        let lack = (deficit.level - design.score(head)) / model.unit_gain;
        let spare = |donor: usize| (design.score(donor) - deficit.level) / model.unit_gain * SPARE_USED;
        let can_move = |link: &&Link| {
            let fits = link.head != head && link.tail != head && spare(link.head) > 0.0;
            fits && design.is_unmade(model, Link { tail: link.tail, head })
        };
        let held =
            design.links.iter().filter(can_move).map(|link| Supplier { tail: link.tail, donor: Some(link.head) });
        let open = design.order.iter().filter(|&&tail| design.is_open(model, Link { tail, head }));
        let open = open.take(OPEN_TAILS).map(|&tail| Supplier { tail, donor: None });
        let sources: Vec<Supplier> = if own.is_empty() { Vec::new() } else { open.chain(held).collect() };
        self.work += (2 * own.len() * sources.len() + 8 * design.links.len()) as f64;

        let mut best = None;
        let mut best_merit = LEAST_USE * lack.min(1.0);
        for &source @ Supplier { tail, donor } in &sources {
            let most_gain = donor.map_or(f64::INFINITY, spare);
            for &old in &own {
                let gain = design.score(tail) - design.score(old.tail);
                // Of the trades that suffice, the smallest leaves the most for others.
                let merit = if gain >= lack { lack * (1.0 + 1.0 / (1.0 + gain)) } else { gain };
                if merit <= best_merit || gain > most_gain {
                    continue;
                }
                let returned = donor.map(|donor| Link { tail: old.tail, head: donor });
                let donors_extra = returned.map_or(0.0, |link| model.cost(link) - model.cost(Link { tail, ..link }));
                if returned.is_none_or(|link| design.is_unmade(model, link))
                    && model.cost(Link { tail, head }) + donors_extra <= model.cost(old)
                {
                    best = Some((old.tail, source));
                    best_merit = merit;
                }
            }
        }
        best
    }
}
