//! A repair that adds no edit: a needy node swaps one of its new links for a stronger one of a node that has score to spare.

use super::design::Design;
use super::worker::{CHECK_WORK, Worker};
use crate::graph::Change;
use crate::limits::cheaper;
use crate::methods::auto::candidate_edits::redirected;

/// The most swaps in one repair. With 4, deezer had one more edit under PageRank.
const MOST_TRADES: usize = 24;

impl<'a> Worker<'_, 'a> {
    pub(super) fn trade(&mut self, design: &mut Design<'a>) {
        let instance = self.instance;
        for _ in 0..MOST_TRADES {
            self.spend_per_node(2);
            let is_needy = |&node: &usize| design.lacks(instance, node) && design.gap(instance, node).1 > 0.0;
            let needy: Vec<usize> = design.order.iter().copied().filter(is_needy).collect();
            let Some(node) = self.random.choice(needy) else { return };
            let Some([own, other]) = self.best_trade(design, node) else { return };
            let [own_edit, other_edit] = [own, other].map(|at| design.changes()[at]);
            self.remove(design, own.max(other));
            self.remove(design, own.min(other));
            let [first, second] = swapped(self, [own_edit, other_edit]);
            if !self.push(design, first) || !self.push(design, second) {
                return;
            }
        }
    }

    /// The places of an edit into `node`, and of the one to swap targets with.
    fn best_trade(&mut self, design: &Design<'a>, node: usize) -> Option<[usize; 2]> {
        let instance = self.instance;
        let rules = &instance.problem.rules;
        // What a node lacks, or with a negative sign can spare, in terms of what its links carry.
        let lack = |node: usize| {
            f64::from(design.gap(instance, node).0 / design.model.passed_on(node, node).max(1.0)) * instance.step
        };
        let mut own = Vec::new();
        let mut others = Vec::new();
        for (at, change) in design.changes().iter().enumerate() {
            let Some(head) = change.made().and_then(|link| design.model.place(link.target)) else { continue };
            let carried = design.model.carried(change.source(), change.weight());
            match design.gap(instance, head) {
                _ if head == node => own.push((at, carried)),
                (gap, 1.0) if gap < 0.0 => others.push((at, carried, -lack(head))),
                _ => {}
            }
        }
        self.spend(CHECK_WORK * design.size() + 2 * own.len() * others.len());
        let wanted = lack(node);
        let (mut best, mut best_merit) = (None, wanted.min(instance.step) / 50.0);
        for (&(other, offered, spare), &(at, given)) in
            others.iter().flat_map(|other| own.iter().map(move |own| (other, own)))
        {
            let gain = offered - given;
            // Of the trades that suffice, the smallest leaves the most for others.
            let merit = if gain >= wanted { wanted * (1.0 + wanted / gain) } else { gain };
            if gain > spare || merit <= best_merit {
                continue;
            }
            let old = [at, other].map(|at| design.changes()[at]);
            let new = swapped(self, old);
            let is_allowed = |change: &Change| design.draft.allows_but_for_loads(change.link());
            if new.iter().all(is_allowed) && !cheaper(rules.total_cost(&old), rules.total_cost(&new)) {
                (best, best_merit) = (Some([at, other]), merit);
            }
        }
        best
    }
}

/// Two edits that make links, each with the target of the other.
fn swapped(worker: &Worker<'_, '_>, [first, second]: [Change; 2]) -> [Change; 2] {
    [(first, second), (second, first)].map(|(own, other)| redirected(worker.instance.problem, own, other.link().target))
}
