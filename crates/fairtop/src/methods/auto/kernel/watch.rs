//! Choosing the few nodes that the model holds.

use indexmap::IndexSet;

use crate::bound::Bar;
use crate::graph::{Change, GroupId, NodeId};
use crate::limits::{By, Draft};
use crate::methods::auto::risers::{Risers, lift};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, View, best_first};
use crate::solve::ResidualSolver;

/// Graphs up to this size are modelled whole.
const SMALL: usize = 256;
/// How far the leaders go past one and a half times k.
const SPARE_LEADERS: usize = 80;
/// The sources that a head gets beyond one and a half times its need.
const SPARE_SOURCES: usize = 8;
const HUBS: usize = 12;
const FEEDERS: usize = 32;
const SOURCES_PER_FEEDER: usize = 16;
/// A rival's gain counts this much against a riser's.
const RIVAL_WEIGHT: f64 = 0.5;
/// A feeder passes on at least this share of its own gain.
const LEAST_PASSED_ON: f64 = 0.3;
/// For the sake of a small margin, it may be as little as this.
const FAINTEST: f64 = 1e-4;

/// The nodes that may receive edits, and the others whose scores matter.
#[derive(Debug, Clone, Default)]
pub(super) struct Watchlist {
    pub(super) heads: IndexSet<NodeId>,
    others: IndexSet<NodeId>,
}

impl Watchlist {
    pub(super) fn of(problem: &Problem<'_>, monitor: &Monitor) -> Result<Self, Halt> {
        if problem.graph().node_count() <= SMALL {
            return Ok(Self { heads: problem.graph().nodes().collect(), others: IndexSet::new() });
        }
        let (mut list, risers, rivals) = problem.read(|view| {
            let mut list = Self::default();
            let risers = list.add_risers(problem, view);
            list.add_leaders(problem, view);
            let rivals = view.ranked().skip(problem.k().saturating_sub(risers.len())).map(|entry| entry.1);
            let rivals: Vec<NodeId> = rivals.filter(|node| !list.heads.contains(node)).take(2 * risers.len()).collect();
            (list, risers, rivals)
        });
        list.add_feeders(problem, &risers, &rivals, LEAST_PASSED_ON, monitor)?;
        // A margin may ask for far less than one link brings, which a distant feeder can supply to many.
        if problem.quota().margin() > 0.0 {
            let holders: Vec<NodeId> = problem.read(|view| unsafe_members(problem, view));
            let need = problem.quota().margin() / (problem.scores.formula().unit_gain() * problem.rules.usual_weight());
            if need < 1.0 {
                list.add_feeders(problem, &holders, &[], (LEAST_PASSED_ON * need).max(FAINTEST), monitor)?;
            }
        }
        Ok(list)
    }

    fn add_head(&mut self, draft: &Draft<'_>, view: &View<'_>, head: NodeId, sources: usize) {
        self.heads.insert(head);
        self.others.extend(draft.offers(view, head, By::GainPerCost).take(sources).map(|offer| offer.change.source()));
    }

    /// Adds the nodes that are cheapest to lift, with their sources. Returns the cheapest seating.
    fn add_risers(&mut self, problem: &Problem<'_>, view: &View<'_>) -> Vec<NodeId> {
        let bar = Bar::of(view, problem.quota());
        let risers = Risers::of(problem, view, &bar);
        let add_all = |list: &mut Self, draft: &Draft<'_>| {
            for riser in risers.all() {
                list.add_head(draft, view, riser.entry.1, riser.edits + riser.edits / 2 + SPARE_SOURCES);
            }
        };
        let mut draft = problem.draft();
        add_all(self, &draft);
        // Under load limits the strongest sources run out, so each head also gets the best that are
        // left once the cheapest seating has been served.
        if problem.rules.source_load().is_some() {
            for riser in &risers.cheapest {
                let (batch, _) = lift(problem, view, &bar, &draft, riser.entry, f64::INFINITY).unwrap_or_default();
                for change in batch {
                    draft.try_push(change);
                    self.others.insert(change.source());
                }
            }
            add_all(self, &draft);
        }
        risers.cheapest.iter().map(|riser| riser.entry.1).collect()
    }

    /// Adds the nodes around and above the cutoff.
    pub(super) fn add_leaders(&mut self, problem: &Problem<'_>, view: &View<'_>) {
        let k = problem.k();
        self.others.extend(view.ranked().take(k + k / 2 + SPARE_LEADERS).map(|(_, node)| node));
        if problem.quota().margin() > 0.0 {
            self.heads.extend(unsafe_members(problem, view));
        }
    }

    /// Adds the nodes through which one edge lifts many risers more than their rivals, and the top
    /// hubs, which pass a gain on to all that they were linked to.
    fn add_feeders(
        &mut self,
        problem: &Problem<'_>,
        risers: &[NodeId],
        rivals: &[NodeId],
        least_passed_on: f64,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        let graph = problem.graph();
        let draft = problem.draft();
        let mut passed_on = ResidualSolver::empty(graph.node_count());
        for &node in risers {
            passed_on.inject(node, 1.0);
        }
        for &node in rivals {
            passed_on.inject(node, -RIVAL_WEIGHT);
        }
        passed_on.refine(
            &problem.scores.operator().reversed(),
            1e-3 * (least_passed_on / LEAST_PASSED_ON).sqrt(),
            monitor,
        )?;
        let merits = graph.nodes().map(|node| (passed_on.value(node), node)).filter(|entry| entry.0 > least_passed_on);
        let mut feeders: Vec<Entry> =
            merits.filter(|entry| !self.heads.contains(&entry.1) && draft.may_receive(entry.1)).collect();
        feeders.sort_unstable_by(best_first);
        feeders.truncate(FEEDERS);
        let unit_gain = problem.scores.formula().unit_gain() * problem.rules.usual_weight();
        let hubs = if unit_gain * risers.len() as f64 > LEAST_PASSED_ON { HUBS } else { 0 };
        problem.read(|view| {
            for head in feeders.iter().map(|entry| entry.1).chain(view.sources().take(hubs)) {
                self.add_head(&draft, view, head, SOURCES_PER_FEEDER);
            }
        });
        Ok(())
    }

    /// Makes room for a design.
    pub(super) fn add_edits(&mut self, edits: &[Change]) {
        self.heads.extend(edits.iter().map(|change| change.link().target));
        self.others.extend(edits.iter().map(|change| change.source()));
    }

    pub(super) fn add_others(&mut self, nodes: &[NodeId]) {
        self.others.extend(nodes);
    }

    /// All nodes with the heads first, and the number of heads. A mutual link raises both its ends.
    pub(super) fn arranged(&self, mutual: bool) -> (IndexSet<NodeId>, usize) {
        let nodes: IndexSet<NodeId> = self.heads.iter().chain(&self.others).copied().collect();
        let heads = if mutual { nodes.len() } else { self.heads.len() };
        (nodes, heads)
    }
}

/// The members of the top k that may be within the margin of the cutoff.
fn unsafe_members(problem: &Problem<'_>, view: &View<'_>) -> Vec<NodeId> {
    let lowest_safe = Bar::of(view, problem.quota()).level(GroupId::at(0)) * (1.0 + 4.0 * problem.quota().margin());
    Standing::of(view, problem.quota())
        .members
        .into_iter()
        .filter(|&(score, _)| score < lowest_safe)
        .map(|(_, node)| node)
        .collect()
}
