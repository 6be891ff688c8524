//! The ways to take part of a design back. To add one, give it a variant of [`Move`], a name, a weight in
//! [`Move::weight`], and an arm in [`Worker::destroy`].

use super::design::{Design, Sense};
use super::instance::Instance;
use super::options::{Breadth, Context};
use super::repair::Hint;
use super::worker::Worker;
use crate::graph::{Change, NodeId};
use crate::methods::auto::watch::STRONG_FOLLOWER;
use crate::rule::Sharing;

/// The noise of a repair is drawn evenly from these.
const NOISE: [f64; 4] = [0.0, 0.05, 0.3, 1.0];
/// The edit whose loss hurts least is looked for among this many. Half and twice this changed the edits by under 1%.
const SAMPLED: usize = 16;
/// The most random edits that one move takes back, and that are then offered to other nodes. Half and twice this
/// changed the edits by about 1%.
const MOST_TAKEN: usize = 4;
/// The most links that one move invests in a node. Half and twice this changed the edits by under 1%.
const MOST_INVESTED: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::methods::auto) enum Move {
    /// Takes back the edit whose loss hurts least.
    Weakest,
    /// Takes back a few random edits.
    Random,
    /// Takes back all edits of one node, which is then rather left where it is.
    Unseat,
    /// Takes back one edit, to be made up for by swapping targets.
    Trade,
    /// Gives one node more links than it needs, for the sake of those that it passes score on to, and takes back as many
    /// others. Greed alone never does that, since the first few such links do not pay.
    Invest,
}

impl Move {
    pub(in crate::methods::auto) const ALL: [Self; 5] =
        [Self::Weakest, Self::Random, Self::Unseat, Self::Trade, Self::Invest];

    /// The name by which it can be skipped, like a stage.
    pub(in crate::methods::auto) fn name(self) -> &'static str {
        match self {
            Self::Weakest => "weakest",
            Self::Random => "random",
            Self::Unseat => "unseat",
            Self::Trade => "trade",
            Self::Invest => "invest",
        }
    }

    /// How often it is drawn. Under PageRank, designs had 10% more edits without `unseat`, and up to 7% more without `trade`.
    pub(super) fn weight(self, instance: &Instance<'_>) -> usize {
        let problem = instance.problem;
        let are_sources_scarce =
            problem.rules.source_load().is_some() || problem.scores.properties().sharing == Sharing::Divided;
        match self {
            Self::Weakest => 2,
            Self::Unseat => 2,
            Self::Random => 4,
            Self::Trade if are_sources_scarce && instance.noise.is_none() && problem.rules.makes_links() => 4,
            Self::Invest if instance.model.has_feedback() => 7,
            Self::Trade | Self::Invest => 0,
        }
    }
}

impl<'a> Worker<'_, 'a> {
    /// Makes a move, and leaves a design that costs at most `limit`.
    pub(in crate::methods::auto) fn destroy(&mut self, design: &mut Design<'a>, step: Move, limit: f64) -> Hint {
        let uses_helpers = self.instance.model.has_feedback() && self.random.bool();
        let mut hint = Hint { noise: NOISE[self.random.usize(..NOISE.len())], uses_helpers, ..Hint::default() };
        if step == Move::Invest {
            let limit = limit.min(design.cost());
            let favourite = self.favourite(design);
            let links = 1 + self.random.usize(..MOST_INVESTED) * self.random.usize(..=MOST_INVESTED) / MOST_INVESTED;
            favourite.into_iter().for_each(|node| self.invest(design, node, links));
            (hint.favoured, hint.reseats) = (favourite.map(|node| self.instance.watched[node]), true);
            self.shed(design, limit, hint.favoured);
        }
        self.shed(design, limit, None);
        if design.size() == 0 {
            return hint;
        }
        if self.instance.noise.is_none() {
            self.balance(design);
        }
        let mut taken = match step {
            Move::Weakest => Vec::from_iter(self.weakest(design, None)),
            Move::Random => {
                (0..self.random.usize(1..=MOST_TAKEN)).map(|_| self.random.usize(..design.size())).collect()
            }
            Move::Invest => (0..self.random.usize(..=2)).filter_map(|_| self.weakest(design, hint.favoured)).collect(),
            Move::Trade => {
                hint.trades = true;
                (0..self.random.usize(..=1)).map(|_| self.random.usize(..design.size())).collect()
            }
            Move::Unseat => {
                let (node, edits) = self.edits_of_some_node(design);
                (hint.shunned, hint.reseats) = (node, true);
                edits
            }
        };
        taken.sort_unstable();
        taken.dedup();
        hint.freed = taken.into_iter().rev().map(|at| self.remove(design, at)).collect();
        hint.freed.truncate(MOST_TAKEN);
        hint
    }

    /// Takes back the edits whose loss hurts least, but for the links into a `favoured` node, down to the cost `limit`.
    fn shed(&mut self, design: &mut Design<'a>, limit: f64, favoured: Option<NodeId>) {
        while design.cost() > limit
            && let Some(at) = self.weakest(design, favoured)
        {
            self.remove(design, at);
        }
    }

    /// The place of an edit whose loss hurts little for its cost.
    fn weakest(&mut self, design: &Design<'a>, favoured: Option<NodeId>) -> Option<usize> {
        let mut best: Option<(f64, usize)> = None;
        for at in 0..design.size().min(SAMPLED) {
            let at = if design.size() > SAMPLED { self.random.usize(..design.size()) } else { at };
            let change = design.changes()[at];
            if Some(change.link().target) != favoured {
                let gain = self.gain(design, change, Sense::Undo).unwrap_or(f32::MIN);
                let harm = -f64::from(gain) / self.instance.problem.rules.cost_of(change);
                best = best.filter(|best| best.0 <= harm).or(Some((harm, at)));
            }
        }
        best.map(|(_, at)| at)
    }

    /// The watched nodes at the heads of an edit.
    fn served(design: &Design<'a>, change: Change) -> impl Iterator<Item = usize> {
        change.made().into_iter().chain(change.dropped()).filter_map(|link| design.model.place(link.target))
    }

    /// A node that a random edit serves, and the places of all its edits.
    fn edits_of_some_node(&mut self, design: &Design<'a>) -> (Option<usize>, Vec<usize>) {
        let picked = self.random.usize(..design.size());
        let nodes: Vec<usize> = Self::served(design, design.changes()[picked]).collect();
        let Some(node) = self.random.choice(nodes) else { return (None, vec![picked]) };
        let own = Some(self.instance.watched[node]);
        let serves =
            |change: Change| [change.made(), change.dropped()].iter().any(|link| link.map(|link| link.target) == own);
        (Some(node), (0..design.size()).filter(|&at| serves(design.changes()[at])).collect())
    }

    /// The best of a few random nodes to invest in, if any passes on enough of its gain to the nodes that have new links.
    fn favourite(&mut self, design: &Design<'a>) -> Option<usize> {
        let mut linked: Vec<usize> = design.changes().iter().flat_map(|&change| Self::served(design, change)).collect();
        let pool = if self.random.usize(..3) == 0 { &linked } else { &self.instance.heads };
        let draws = 1 << self.random.usize(1..=4);
        let drawn: Vec<usize> = (0..draws).filter_map(|_| self.random.choice(pool).copied()).collect();
        linked.sort_unstable();
        linked.dedup();
        self.spend(16 * design.size() + 2 * draws * linked.len());
        let passed_on = |head: usize| -> f32 {
            linked.iter().filter(|&&other| other != head).map(|&other| design.model.passed_on(head, other)).sum()
        };
        let (merit, head) = drawn.into_iter().map(|head| (passed_on(head), head)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        (f64::from(merit) > STRONG_FOLLOWER).then_some(head)
    }

    /// Gives a node up to so many of the best `links`, whether it needs them or not.
    fn invest(&mut self, design: &mut Design<'a>, node: usize, links: usize) {
        let mut context = Context::default();
        for _ in 0..links {
            let best = self.options(design, node, Breadth::Best, &mut context);
            if !best.first().is_some_and(|&change| self.push(design, change)) {
                return;
            }
        }
    }
}
