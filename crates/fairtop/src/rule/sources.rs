//! What edited sources send, before any of it travels on.
//!
//! Where a source copies its score to each link, an edit changes that link alone. Where it divides, the
//! edit also changes its other links, and through the [`Echo`] its own score and those of the nodes around
//! it. So the sources are parted into small pockets, and the scores in one pocket are solved together. The result
//! depends only on the set of edits, so a search cannot gain from making and undoing them in some order.

use std::sync::Arc as Shared;

use foldhash::HashMap;

use super::Scores;
use super::echo::{Echo, Echoes, FEW_LINKS};
use crate::graph::{Arc, NodeId};

/// A source has lost all its links once its out-weight is down to this share.
pub(super) const BARE: f64 = 1e-9;
/// A node joins the pocket of a source that its walks reach with this chance.
const SAME_POCKET: f64 = 0.08;
/// The most sources in a pocket. In a graph without cycles, most walks reach the oldest nodes, and a pocket without a
/// limit would hold most sources.
const POCKET: usize = 6;
/// The Gauss-Seidel sweeps over the edited sources of a pocket.
const POCKET_SWEEPS: usize = 6;

/// A change in what is sent.
#[derive(Clone, Copy)]
pub(super) enum Flow {
    /// This much more enters at a node.
    Into(NodeId, f64),
    /// A source's old links carry as much more as if its score had risen by this.
    Onward(NodeId, f64),
}

/// A source in its pocket.
struct Member {
    node: NodeId,
    /// Its position among all listed sources.
    index: usize,
    echo: Shared<Echo>,
    /// For each member of the pocket, the discounted chance that a walk from there reaches this one.
    reached_from: [f64; POCKET],
}

/// The pockets, which no edit changes.
#[derive(Default)]
struct Layout {
    pockets: Vec<Vec<Member>>,
    /// For each listed source, its pocket and its place there.
    places: HashMap<NodeId, (usize, usize)>,
}

/// The totals of one source's edits.
#[derive(Clone, Copy, Default)]
struct Sender {
    arcs: usize,
    added_weight: f64,
    /// For each member of the pocket, the sum over the arcs of the weight times the chance of reaching that member.
    returned: [f64; POCKET],
    /// What the mirror images of its arcs bring it from outside the pocket.
    mirrored: f64,
    /// Its score with all edits of the pocket.
    score: f64,
}

/// The edits in one pocket. Each arc comes with the place of its tail.
#[derive(Clone, Default)]
struct EditedPocket {
    senders: [Sender; POCKET],
    arcs: Vec<(usize, Arc)>,
}

#[derive(Clone)]
pub(super) struct Sources<'a> {
    scores: &'a Scores<'a>,
    /// A source that is not listed sends at its original score, whatever its edits.
    layout: Shared<Layout>,
    /// For each listed source, the part of its score that it owes neither to its echo nor to the edits in its pocket.
    external: Shared<Vec<f64>>,
    /// By pocket. Copies of a design share the pockets in which they agree. Only a rule that divides needs them.
    edited: Vec<Option<Shared<EditedPocket>>>,
}

impl<'a> Sources<'a> {
    /// The `nodes` that come first get their pockets whole.
    pub(super) fn new(scores: &'a Scores<'a>, nodes: &[NodeId], echoes: &Echoes) -> Self {
        let mut layout = Layout::default();
        let mut claims: HashMap<NodeId, usize> = HashMap::default();
        let none = Shared::new(Echo::default());
        for (index, &node) in nodes.iter().enumerate() {
            let echo = if scores.divides() { echoes.of(scores, node) } else { none.clone() };
            let claimed = claims.get(&node).copied().filter(|&pocket| layout.pockets[pocket].len() < POCKET);
            let pocket = claimed.unwrap_or(layout.pockets.len());
            if claimed.is_none() {
                layout.pockets.push(Vec::with_capacity(1));
                for near in echo.near(SAME_POCKET).filter(|_| scores.graph().successors(node).len() <= FEW_LINKS) {
                    claims.entry(near).or_insert(pocket);
                }
            }
            layout.places.insert(node, (pocket, layout.pockets[pocket].len()));
            layout.pockets[pocket].push(Member { node, index, echo, reached_from: [0.0; POCKET] });
        }
        for members in &mut layout.pockets {
            for (to, from) in (0..members.len()).flat_map(|to| (0..POCKET).map(move |from| (to, from))) {
                members[to].reached_from[from] =
                    members.get(from).map_or(0.0, |from| members[to].echo.return_from(from.node));
            }
        }
        let edited = vec![None; if scores.divides() { layout.pockets.len() } else { 0 }];
        let mut sources = Self { scores, layout: Shared::new(layout), external: Shared::default(), edited };
        sources.calibrate(scores.values());
        sources
    }

    /// Becomes `other`, which has the same sources. Returns the work.
    pub(super) fn copy_from(&mut self, other: &Self) -> usize {
        self.external.clone_from(&other.external);
        for (own, theirs) in self.edited.iter_mut().zip(&other.edited) {
            if own.as_ref().map(Shared::as_ptr) != theirs.as_ref().map(Shared::as_ptr) {
                own.clone_from(theirs);
            }
        }
        self.edited.len()
    }

    /// Makes the sources have these true `values` with the edits so far.
    pub(super) fn calibrate(&mut self, values: &[f64]) {
        let mut external = vec![0.0; self.layout.places.len()];
        for (pocket, members) in self.layout.pockets.iter().enumerate() {
            let mut senders = self.senders(pocket);
            for (sender, member) in senders.iter_mut().zip(members) {
                sender.score = values[member.node.index()];
            }
            for (at, member) in members.iter().enumerate() {
                let (inflow, echo) = self.feedback(members, &senders, at);
                external[member.index] = senders[at].score * (1.0 - echo) - inflow;
            }
            if let Some(Some(edited)) = self.edited.get_mut(pocket) {
                Shared::make_mut(edited).senders = senders;
            }
        }
        self.external = Shared::new(external);
    }

    fn pocket(&self, pocket: usize) -> Option<&EditedPocket> {
        self.edited.get(pocket)?.as_deref()
    }

    fn senders(&self, pocket: usize) -> [Sender; POCKET] {
        self.pocket(pocket).map_or_else(Default::default, |edited| edited.senders)
    }

    /// What a link of this `weight` that `source` has, or has been given, carries now.
    pub(super) fn carried(&self, source: NodeId, weight: f64) -> f64 {
        let Some(&(pocket, at)) = self.layout.places.get(&source) else { return self.scores.carried(source, weight) };
        let out_weight = self.scores.out_weight(source);
        match self.pocket(pocket).map(|edited| &edited.senders[at]).filter(|sender| sender.arcs > 0) {
            Some(sender) => self.scores.formula.carried(sender.score, weight, out_weight + sender.added_weight),
            None => self.scores.formula.carried(self.unedited_score(pocket, at), weight, out_weight),
        }
    }

    /// About what a further link from `source` would bring, less what it would take from the new links of its pocket.
    pub(super) fn worth(&self, source: NodeId, weight: f64) -> f64 {
        let place = self.layout.places.get(&source).filter(|_| self.scores.divides());
        let out_weight = self.scores.out_weight(source);
        let Some(&(pocket, at)) = place else {
            return self.carried(source, weight)
                * if out_weight > 0.0 { out_weight / (out_weight + weight) } else { 1.0 };
        };
        // A mutual link also brings its source score, which makes up for the echo that it loses.
        let is_mutual = self.scores.graph().is_mutual();
        let kept = if is_mutual { 1.0 } else { self.layout.pockets[pocket][at].echo.kept(out_weight, weight) };
        let added: f64 =
            self.pocket(pocket).map_or(0.0, |edited| edited.senders.iter().map(|sender| sender.added_weight).sum());
        let spread =
            |added: f64| (out_weight.max(weight / 2.0) + added) * (out_weight.max(weight / 2.0) + added + weight);
        let first = self.scores.formula.carried(self.unedited_score(pocket, at), weight, out_weight + weight);
        first * kept * spread(0.0) / spread(added.max(0.0))
    }

    fn unedited_score(&self, pocket: usize, at: usize) -> f64 {
        let member = &self.layout.pockets[pocket][at];
        self.external[member.index].max(0.0) * member.echo.amplification(self.scores.out_weight(member.node))
    }

    /// Passes to `emit` what the `arcs` of one edit would change, on top of the edits so far.
    pub(super) fn flows(&self, arcs: &[Arc], mut emit: impl FnMut(Flow)) {
        for arc in arcs {
            if !self.scores.divides() {
                emit(Flow::Into(arc.head, self.carried(arc.tail, arc.weight)));
            } else if !self.layout.places.contains_key(&arc.tail) {
                emit(Flow::Into(arc.head, self.flow_alone(*arc)));
            }
        }
        for pocket in self.pockets_of(arcs) {
            let members = &self.layout.pockets[pocket];
            let (before, after) = (self.senders(pocket), self.senders_with(pocket, arcs));
            // For each member, how much more a unit of edited weight carries.
            let mut more = [0.0; POCKET];
            let mut shares = [0.0; POCKET];
            for (at, member) in members.iter().enumerate().filter(|&(at, _)| before[at].arcs + after[at].arcs > 0) {
                let [(old_share, old_loss), (share, loss)] =
                    [&before[at], &after[at]].map(|sender| self.sent(member, sender));
                (shares[at], more[at]) = (share, share - old_share);
                emit(Flow::Onward(member.node, old_loss - loss));
            }
            for &(at, arc) in self.pocket(pocket).map_or(&[][..], |edited| &edited.arcs) {
                emit(Flow::Into(arc.head, more[at] * arc.weight));
            }
            for (at, arc) in self.arcs_in(pocket, arcs) {
                emit(Flow::Into(arc.head, shares[at] * arc.weight));
            }
        }
    }

    /// Makes the `arcs` of one edit. An arc that cancels an earlier one takes it out.
    pub(super) fn enter(&mut self, arcs: &[Arc]) {
        for pocket in self.pockets_of(arcs).collect::<Vec<_>>() {
            let mut edited = EditedPocket { senders: self.senders_with(pocket, arcs), arcs: Vec::new() };
            edited.arcs.extend(self.pocket(pocket).iter().flat_map(|old| &old.arcs));
            for (at, arc) in self.arcs_in(pocket, arcs) {
                match edited.arcs.iter().position(|other| other.1 == arc.negated()) {
                    Some(cancelled) => drop(edited.arcs.swap_remove(cancelled)),
                    None => edited.arcs.push((at, arc)),
                }
            }
            self.edited[pocket] = (!edited.arcs.is_empty()).then(|| Shared::new(edited));
        }
    }

    /// The pockets of the tails of `arcs`, each once, where the rule needs them.
    fn pockets_of(&self, arcs: &[Arc]) -> impl Iterator<Item = usize> {
        let pocket = |arc: &Arc| Some(self.layout.places.get(&arc.tail)?.0);
        let is_first = move |at: usize, own: usize| arcs[..at].iter().all(|earlier| pocket(earlier) != Some(own));
        let count = if self.scores.divides() { arcs.len() } else { 0 };
        (0..count).filter_map(move |at| pocket(&arcs[at]).filter(|&own| is_first(at, own)))
    }

    fn arcs_in(&self, pocket: usize, arcs: &[Arc]) -> impl Iterator<Item = (usize, Arc)> {
        let place = move |arc: &Arc| self.layout.places.get(&arc.tail).filter(|place| place.0 == pocket);
        arcs.iter().filter_map(move |arc| Some((place(arc)?.1, *arc)))
    }

    /// The senders of a pocket with the further `arcs`, at their new scores.
    fn senders_with(&self, pocket: usize, arcs: &[Arc]) -> [Sender; POCKET] {
        let members = &self.layout.pockets[pocket];
        let mut senders = self.senders(pocket);
        for (at, arc) in self.arcs_in(pocket, arcs) {
            let sender = &mut senders[at];
            let cancels = self.pocket(pocket).is_some_and(|edited| edited.arcs.contains(&(at, arc.negated())));
            sender.arcs = if cancels { sender.arcs - 1 } else { sender.arcs + 1 };
            sender.added_weight += arc.weight;
            for (returned, member) in sender.returned.iter_mut().zip(members) {
                *returned += arc.weight * member.echo.return_from(arc.head);
            }
            if self.scores.graph().is_mutual() && members.iter().all(|member| member.node != arc.head) {
                sender.mirrored += self.flow_alone(arc.reversed());
            }
            if sender.arcs == 0 {
                *sender = Sender::default();
            }
        }
        let edited = senders.iter().filter(|sender| sender.arcs > 0).count();
        for _ in 0..if edited > 1 { POCKET_SWEEPS } else { 1 } {
            for at in 0..members.len() {
                if senders[at].arcs > 0 {
                    let (inflow, echo) = self.feedback(members, &senders, at);
                    senders[at].score = (self.external[members[at].index] + inflow).max(0.0) / (1.0 - echo);
                }
            }
        }
        senders
    }

    /// What a unit of a sender's edited weight carries, and what its old links lose in all, as a change of its score.
    fn sent(&self, member: &Member, sender: &Sender) -> (f64, f64) {
        let old_weight = self.scores.out_weight(member.node);
        let out_weight = old_weight + sender.added_weight;
        match sender.arcs {
            0 => (0.0, 0.0),
            _ if out_weight <= BARE * old_weight => (0.0, sender.score),
            _ => (
                self.scores.formula.carried(sender.score, 1.0, out_weight),
                sender.score * sender.added_weight / out_weight,
            ),
        }
    }

    /// What the edits in its pocket bring the member `at`, and the share of its own score that then comes back to it.
    fn feedback(&self, members: &[Member], senders: &[Sender; POCKET], at: usize) -> (f64, f64) {
        let (member, own) = (&members[at], &senders[at]);
        let mut inflow = own.mirrored;
        for other in (0..members.len()).filter(|&other| other != at && senders[other].arcs > 0) {
            let (share, loss) = self.sent(&members[other], &senders[other]);
            inflow += share * senders[other].returned[at] - loss * member.reached_from[other];
        }
        let out_weight = self.scores.out_weight(member.node) + own.added_weight;
        (inflow, member.echo.share(out_weight, -self.scores.alpha() * own.returned[at]))
    }

    /// What an arc brings its head if its tail has no other edit, apart from the head's own echo.
    fn flow_alone(&self, arc: Arc) -> f64 {
        let scores = self.scores;
        let weight = arc.weight.abs();
        let (score, added) = if !scores.graph().has_edge(arc.tail, arc.head) {
            (scores.value(arc.tail), weight)
        } else if scores.graph().is_mutual() {
            ((scores.value(arc.tail) - scores.carried(arc.head, weight)).max(0.0), 0.0)
        } else {
            (scores.value(arc.tail), 0.0)
        };
        scores.formula.carried(score, arc.weight, scores.out_weight(arc.tail) + added)
    }
}
