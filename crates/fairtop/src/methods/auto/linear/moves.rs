//! The ways to take part of a design back. To add one, give it a variant of [`LinearMove`], a row in
//! [`LinearMove::table`], and an arm in `Filler::destroy`.

use super::design::{LinearDesign, Sense};
use super::fill::{Filler, LinearHint};
use crate::graph::Change;
use crate::methods::auto::lns::Design as _;

/// Each of these is drawn evenly.
const NOISE: [f64; 4] = [0.0, 0.05, 0.3, 1.0];
/// The edit whose loss hurts least is looked for among this many.
const SAMPLED: usize = 16;
/// How many of the edits that were taken back are offered to other nodes.
const MOST_FREED: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::methods::auto) enum LinearMove {
    /// The edit whose loss hurts least.
    Weakest,
    /// Up to this many random edits.
    Edits(usize),
    /// All edits of one node, which is then rather left where it is.
    Unseat,
}

impl LinearMove {
    /// How often each is drawn.
    pub(super) fn table() -> Vec<(Self, usize)> {
        vec![(Self::Weakest, 2), (Self::Edits(3), 4), (Self::Unseat, 1)]
    }
}

impl<'a> Filler<'_, 'a> {
    pub(super) fn destroy(&mut self, design: &mut LinearDesign<'a>, step: LinearMove, limit: f64) -> LinearHint {
        let model = self.model;
        let mut effect = vec![0.0; model.influence.width()];
        let mut hint = LinearHint { noise: NOISE[self.random.usize(..NOISE.len())], ..LinearHint::default() };
        while design.cost() > limit {
            let weakest = self.weakest(design, &mut effect);
            design.remove(model, weakest, &mut effect);
        }
        if design.size() == 0 {
            return hint;
        }
        self.spend_on_copy(design);
        if model.noise.is_none() {
            design.balance(model, &mut self.random);
        }
        let mut taken = match step {
            LinearMove::Weakest => vec![self.weakest(design, &mut effect)],
            LinearMove::Edits(most) => {
                (0..self.random.usize(1..=most)).map(|_| self.random.usize(..design.size())).collect()
            }
            LinearMove::Unseat => {
                let (node, edits) = self.edits_of_some_node(design);
                hint.shunned = node;
                hint.reseats = true;
                edits
            }
        };
        taken.sort_unstable();
        taken.dedup();
        for at in taken.into_iter().rev() {
            self.spend_on_copy(design);
            hint.freed.push(design.remove(model, at, &mut effect));
        }
        hint.freed.truncate(MOST_FREED);
        hint
    }

    /// The watched nodes at the heads of an edit.
    fn served(&self, change: Change) -> impl Iterator<Item = usize> {
        let links = change.made().into_iter().chain(change.dropped());
        links.filter_map(|link| self.model.place(link.target))
    }

    /// A node that a random edit serves, and all its edits.
    fn edits_of_some_node(&mut self, design: &LinearDesign<'_>) -> (Option<usize>, Vec<usize>) {
        let picked = self.random.usize(..design.size());
        let nodes: Vec<usize> = self.served(design.changes()[picked]).collect();
        let Some(node) = self.random.choice(nodes) else { return (None, vec![picked]) };
        let own = Some(self.model.watched[node]);
        let serves =
            |change: Change| [change.made(), change.dropped()].iter().any(|link| link.map(|link| link.target) == own);
        (Some(node), (0..design.size()).filter(|&at| serves(design.changes()[at])).collect())
    }

    /// The place of an edit whose loss hurts little for its cost.
    fn weakest(&mut self, design: &LinearDesign<'_>, effect: &mut [f32]) -> usize {
        let before = design.present_violation(self.model);
        let mut harm = |at: usize| {
            let at = if design.size() > SAMPLED { self.random.usize(..design.size()) } else { at };
            let change = design.changes()[at];
            (
                f64::from(self.try_edit(design, change, Sense::Undo, effect) - before)
                    / self.model.problem.rules.cost_of(change),
                at,
            )
        };
        (0..design.size().min(SAMPLED)).map(&mut harm).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, at)| at)
    }
}
