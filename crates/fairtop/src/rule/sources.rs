//! What edited sources send, before any of it travels on.
//!
//! Where a source copies its score to each link, an edit changes that link alone. Where it divides, the
//! edit also changes its other links, and through the [`Echo`] its own score and those of the nodes around
//! it. So the sources are parted into pockets, and the scores in one pocket are solved together. The result
//! depends only on the set of edits, so a search cannot gain from making and undoing them in some order.

use foldhash::HashMap;
use rayon::prelude::*;

use super::echo::FEW_LINKS;
use super::{Echo, Scores};
use crate::graph::{Arc, NodeId};

/// A source has lost all its links once its out-weight is down to this share.
const BARE: f64 = 1e-9;
/// A node joins the pocket of a source that its walks reach with this chance.
const SAME_POCKET: f64 = 0.08;
/// The Gauss-Seidel sweeps over the edited sources of a pocket.
const POCKET_SWEEPS: usize = 6;

/// A change in what is sent.
pub(super) enum Flow {
    /// This much more enters at a node.
    Into(NodeId, f64),
    /// A source's old links carry as much more as if its score had risen by this.
    Onward(NodeId, f64),
}

/// The arcs of the edits so far, by pocket and tail. Only a rule that divides needs them.
#[derive(Debug, Clone, Default)]
pub(crate) struct EditedArcs {
    pockets: Vec<NodeId>,
    arcs: Vec<Arc>,
}

impl EditedArcs {
    fn span(&self, pocket: NodeId) -> std::ops::Range<usize> {
        let start = self.pockets.partition_point(|&other| other < pocket);
        start..start + self.pockets[start..].iter().take_while(|&&other| other == pocket).count()
    }

    fn of(&self, pocket: NodeId) -> &[Arc] {
        &self.arcs[self.span(pocket)]
    }

    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.pockets.clone_from(&other.pockets);
        self.arcs.clone_from(&other.arcs);
    }
}

struct ListedSource {
    /// The first node of its pocket.
    pocket: NodeId,
    echo: Echo,
    /// The part of its score that it owes neither to its echo nor to the edits in its pocket.
    external: f64,
}

/// An edited source, while its pocket is solved.
struct Sender<'s> {
    node: NodeId,
    source: Option<&'s ListedSource>,
    arcs: &'s [Arc],
    score: f64,
    /// For each unit of score: what a unit of edited weight carries, and what the old links lose in all.
    share: f64,
    dilution: f64,
}

pub(crate) struct Sources<'a> {
    scores: &'a Scores<'a>,
    /// Any other node sends at its original score.
    listed: HashMap<NodeId, ListedSource>,
}

impl<'a> Sources<'a> {
    /// The `nodes` that come first get their pockets whole.
    pub(super) fn new(scores: &'a Scores<'a>, nodes: Vec<NodeId>) -> Self {
        let echoes: Vec<Echo> = nodes.par_iter().map(|&node| Echo::of(scores, node)).collect();
        let mut pockets = HashMap::default();
        let mut listed = HashMap::default();
        for (node, echo) in nodes.into_iter().zip(echoes) {
            let pocket = *pockets.entry(node).or_insert(node);
            if pocket == node && scores.graph().successors(node).len() <= FEW_LINKS {
                for near in echo.near(SAME_POCKET) {
                    pockets.entry(near).or_insert(node);
                }
            }
            listed.insert(node, ListedSource { pocket, echo, external: 0.0 });
        }
        let mut sources = Self { scores, listed };
        sources.calibrate(|node| scores.value(node), &EditedArcs::default());
        sources
    }

    fn pocket(&self, node: NodeId) -> NodeId {
        self.listed.get(&node).map_or(node, |source| source.pocket)
    }

    /// Makes the sources have this true `score` with the `edited` arcs.
    pub(super) fn calibrate(&mut self, score: impl Fn(NodeId) -> f64, edited: &EditedArcs) {
        let external = |(&node, source): (&NodeId, &ListedSource)| {
            let mut senders = self.senders(edited.of(source.pocket));
            for sender in &mut senders {
                sender.score = score(sender.node);
            }
            let (inflow, echo) = self.own_loop(node, source, &senders);
            score(node) * (1.0 - echo) - inflow
        };
        let externals: Vec<f64> = self.listed.iter().map(external).collect();
        for (source, external) in self.listed.values_mut().zip(externals) {
            source.external = external;
        }
    }

    /// Enters `arcs` among the `edited`. One that cancels another takes it out.
    pub(crate) fn enter(&self, edited: &mut EditedArcs, arcs: &[Arc]) {
        if !self.scores.divides() {
            return;
        }
        for &arc in arcs {
            let pocket = self.pocket(arc.tail);
            let span = edited.span(pocket);
            match edited.arcs[span.clone()]
                .binary_search_by_key(&(arc.tail, arc.head), |other| (other.tail, other.head))
            {
                Ok(at) => {
                    edited.pockets.remove(span.start + at);
                    edited.arcs.remove(span.start + at);
                }
                Err(at) => {
                    edited.pockets.insert(span.start + at, pocket);
                    edited.arcs.insert(span.start + at, arc);
                }
            }
        }
    }

    /// About what is left of the worth of a new link from `source`, after the `edited` ones of its pocket.
    pub(crate) fn freshness(&self, edited: &EditedArcs, source: NodeId, weight: f64) -> f64 {
        if edited.arcs.is_empty() {
            return 1.0;
        }
        let added: f64 = edited.of(self.pocket(source)).iter().map(|arc| arc.weight).sum();
        let out_weight = self.scores.out_weight(source).max(weight / 2.0);
        let spread = |added: f64| (out_weight + added) * (out_weight + added + weight);
        spread(0.0) / spread(added.max(0.0))
    }

    /// Passes to `emit` what the `arcs` of one edit change, on top of those `edited` so far.
    pub(super) fn changes(&self, edited: &EditedArcs, arcs: &[Arc], mut emit: impl FnMut(Flow)) {
        if !self.scores.divides() {
            for arc in arcs {
                let score = self.listed.get(&arc.tail).map_or(self.scores.value(arc.tail), |source| source.external);
                emit(Flow::Into(arc.head, self.scores.formula.carried(score, arc.weight, 0.0)));
            }
            return;
        }
        for (at, arc) in arcs.iter().enumerate() {
            let pocket = self.pocket(arc.tail);
            let is_inside = |arc: &&Arc| self.pocket(arc.tail) == pocket;
            if arcs[..at].iter().any(|arc| is_inside(&arc)) {
                continue;
            }
            let earlier = edited.of(pocket);
            let mut all: Vec<Arc> = earlier.iter().chain(arcs.iter().filter(is_inside)).copied().collect();
            all.sort_by_key(|arc| arc.tail);
            let before = self.solved(earlier);
            for new in self.solved(&all) {
                let old = before.iter().find(|old| old.node == new.node);
                let (old_share, old_loss, known) =
                    old.map_or((0.0, 0.0, 0), |old| (old.score * old.share, old.score * old.dilution, old.arcs.len()));
                for (place, arc) in new.arcs.iter().enumerate() {
                    let share = new.score * new.share - if place < known { old_share } else { 0.0 };
                    emit(Flow::Into(arc.head, share * arc.weight));
                }
                emit(Flow::Onward(new.node, old_loss - new.score * new.dilution));
            }
        }
    }

    /// The tails of the edited `arcs` of one pocket, at their original scores.
    fn senders<'s>(&'s self, arcs: &'s [Arc]) -> Vec<Sender<'s>> {
        let sender = |arcs: &'s [Arc]| {
            let node = arcs[0].tail;
            let added: f64 = arcs.iter().map(|arc| arc.weight).sum();
            let out_weight = self.scores.out_weight(node) + added;
            let is_bare = out_weight <= BARE * self.scores.out_weight(node);
            let (share, dilution) = if is_bare {
                (0.0, 1.0)
            } else {
                (self.scores.formula.carried(1.0, 1.0, out_weight), added / out_weight)
            };
            Sender { node, source: self.listed.get(&node), arcs, score: self.scores.value(node), share, dilution }
        };
        arcs.chunk_by(|a, b| a.tail == b.tail).map(sender).collect()
    }

    /// The same at their edited scores.
    fn solved<'s>(&'s self, arcs: &'s [Arc]) -> Vec<Sender<'s>> {
        let mut senders = self.senders(arcs);
        for _ in 0..if senders.len() > 1 { POCKET_SWEEPS } else { 1 } {
            for at in 0..senders.len() {
                if let Some(source) = senders[at].source {
                    let (inflow, echo) = self.own_loop(senders[at].node, source, &senders);
                    senders[at].score = (source.external + inflow).max(0.0) / (1.0 - echo);
                }
            }
        }
        senders
    }

    /// What the edits of the `senders` in its pocket bring a node, and the share of its score that then comes back to it.
    fn own_loop(&self, node: NodeId, source: &ListedSource, senders: &[Sender<'_>]) -> (f64, f64) {
        let echo = &source.echo;
        let mut out_weight = self.scores.out_weight(node);
        let mut lost = 0.0;
        let mut inflow = 0.0;
        for sender in senders {
            let returned: f64 = sender.arcs.iter().map(|arc| arc.weight * echo.return_from(arc.head)).sum();
            if sender.node != node {
                inflow += sender.score * (sender.share * returned - sender.dilution * echo.return_from(sender.node));
                continue;
            }
            lost -= self.scores.alpha() * returned;
            for &arc in sender.arcs {
                out_weight += arc.weight;
                if self.scores.graph().is_mutual() && self.pocket(arc.head) != source.pocket {
                    inflow += self.mirrored_flow(arc);
                }
            }
        }
        (inflow, echo.share(out_weight, lost))
    }

    /// What the mirror image of an arc brings its tail, apart from the tail's own echo.
    fn mirrored_flow(&self, arc: Arc) -> f64 {
        let scores = self.scores;
        let weight = arc.weight.abs();
        let (score, added) = if scores.graph().has_edge(arc.tail, arc.head) {
            ((scores.value(arc.head) - scores.carried(arc.tail, weight)).max(0.0), 0.0)
        } else {
            (scores.value(arc.head), weight)
        };
        scores.formula.carried(score, arc.weight, scores.out_weight(arc.head) + added)
    }
}
