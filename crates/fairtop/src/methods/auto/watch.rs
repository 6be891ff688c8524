//! Which nodes a model watches: those that may end on either side of a cutoff, and those through which an edit can
//! reach many of them.

use super::risers;
use crate::bound::Bar;
use crate::graph::NodeId;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, View, best_first, span};
use crate::rule::{Echoes, OrderedNodes, Sharing};
use crate::solve::ResidualSolver;
use crate::target::Quota;

/// On graphs up to this size, every node is watched.
pub(super) const SMALL: usize = 256;
/// How far the watched nodes go below the lowest cutoff: overall, and in all groups that may need seats together.
const SPARE_LEADERS: usize = 64;
pub(super) const SPARE_RISERS: usize = 48;
/// Nodes that get much of their own score back are looked for down to this many times the seats that their group lacks.
/// Without them openflights needs 21 edits under PageRank, not 14.
const ECHO_DEPTH: usize = 8;
/// A watched node's target is watched too if it gets this share of that node's gain. It spares building a model twice;
/// with 0.9 the edits changed by under 1%.
pub(super) const STRONG_FOLLOWER: f64 = 0.2;
/// The most feeders, and the most hubs. They matter where one link can lift many nodes, which the public graphs rarely
/// allow.
const FEEDERS: usize = 24;
/// A feeder passes on at least this share of what a riser lacks, or of one link's gain.
const LEAST_PASSED_ON: f64 = 0.3;

pub(super) struct Watchlist {
    pub(super) nodes: OrderedNodes,
    /// The scores between which the cutoffs may end up.
    pub(super) lowest: f64,
    pub(super) highest: f64,
}

impl Watchlist {
    /// The leaders and each needy group's next nodes. Where links may go, also the rivals that the lowest cutoff
    /// would pass, up to `most` leaders.
    pub(super) fn of(problem: &Problem<'_>, quotas: &[Quota], view: &View<'_>, most: usize, echoes: &Echoes) -> Self {
        let k = problem.k();
        let spans = quotas.iter().map(|quota| span(view, quota));
        let (lowest, highest) =
            spans.fold((f64::MAX, 0.0), |(lowest, highest), (low, high)| (low.min(lowest), high.max(highest)));
        let widening = (1.0 - problem.quota().margin()).powi(-2);
        let mut list = Self { nodes: OrderedNodes::default(), lowest: lowest / widening, highest: highest * widening };

        let mut depth = if problem.graph().node_count() <= SMALL { SMALL } else { k + k / 4 };
        if !problem.rules.only_adds() {
            depth = depth.max(view.ranked().take(most).take_while(|entry| entry.0 > list.lowest).count());
        }
        list.nodes.extend(view.ranked().take(depth + SPARE_LEADERS).map(|(_, node)| node));
        for quota in quotas {
            list.add_risers(problem, quota, view, echoes);
        }
        list
    }

    fn add_risers(&mut self, problem: &Problem<'_>, quota: &Quota, view: &View<'_>, echoes: &Echoes) {
        let scores = problem.scores;
        let counts = Standing::counted(view, quota).counts;
        let to_win = quota.seats_to_win(&counts);
        for group in quota.groups().filter(|&group| quota.must_hold(group)) {
            let count = counts[group.index()];
            let lacking = to_win.min(quota.seats(group).max.saturating_sub(count));
            let wanted = count + 2 * lacking + SPARE_RISERS.div_ceil(counts.len().max(2));
            self.nodes.extend(view.ranked_in(group).take(wanted).map(|(_, node)| node));
            let marginal = match scores.properties().sharing {
                // A mutual link also takes from its ends a share of what comes back to them, which undoes the advantage.
                Sharing::Divided if !problem.graph().is_mutual() => view.ranked_in(group).nth(count + lacking),
                Sharing::Divided | Sharing::Whole => None,
            };
            // A node that gets its own score back needs that much less from edits.
            if let Some((score, _)) = marginal.filter(|_| lacking > 0 && problem.k() <= SMALL) {
                let amplification = |node| echoes.of(scores, node).amplification(scores.out_weight(node));
                let is_cheap = |entry: &Entry| self.highest - entry.0 < amplification(entry.1) * (self.highest - score);
                let further = view.ranked_in(group).skip(wanted).take(ECHO_DEPTH * lacking);
                let cheap: Vec<Entry> = further.filter(is_cheap).take(lacking).collect();
                self.nodes.extend(cheap.iter().map(|entry| entry.1));
            }
        }
    }

    /// Adds the nodes that a watched one would carry along, and which may so enter a list unasked.
    pub(super) fn add_followers(&mut self, problem: &Problem<'_>, view: &View<'_>) {
        for at in 0..self.nodes.len() {
            let node = self.nodes[at];
            let is_strong =
                |&(_, weight): &(NodeId, f64)| view.carried(node, weight, 0.0) > STRONG_FOLLOWER * view.score(node);
            let followers = problem.graph().weighted_successors(node).filter(is_strong).map(|(target, _)| target);
            let most = STRONG_FOLLOWER.recip() as usize;
            self.nodes.extend(followers.filter(|&target| problem.groups.is_eligible(target)).take(most));
        }
    }
}

/// The nodes that are cheapest to lift, which under limits may be far down the ranking.
pub(super) fn cheapest_risers(problem: &Problem<'_>, view: &View<'_>) -> Vec<NodeId> {
    if !problem.rules.makes_links() || problem.rules.limits().is_empty() {
        return Vec::new();
    }
    problem.quotas.iter().flat_map(|quota| risers::cheapest(problem, view, &Bar::of(view, quota))).collect()
}

/// Under Katz, the nodes through which one link lifts many risers more than their rivals, and the top hubs, which pass
/// a gain on to all that they have been linked to.
pub(super) fn feeders(problem: &Problem<'_>, monitor: &Monitor) -> Result<Vec<NodeId>, Halt> {
    let graph = problem.graph();
    if graph.node_count() <= SMALL {
        return Ok(graph.nodes().collect());
    }
    let quota = problem.quota();
    let weight = problem.rules.usual_weight();
    let (risers, rivals, lack, hubs) = problem.read(|view| {
        let level = span(view, quota).1 / (1.0 - quota.margin());
        let mut seating = quota.seating();
        let mut leaders: Vec<Entry> = quota.groups().flat_map(|group| view.ranked_in(group).take(quota.k())).collect();
        leaders.sort_by(best_first);
        let (mut risers, mut rivals): (Vec<Entry>, Vec<Entry>) =
            leaders.into_iter().partition(|entry| seating.seat(problem.groups.of(entry.1)));
        risers.retain(|entry| entry.0 < level);
        rivals.truncate(2 * risers.len());
        let hubs: Vec<NodeId> = view.sources().take(FEEDERS / 2).collect();
        let gain = hubs.first().map_or(0.0, |&hub| view.gain(hub, weight));
        let lack = risers.last().map_or(1.0, |entry| (level - entry.0) / gain);
        (risers, rivals, lack, hubs)
    });
    // A margin may ask for far less than one link brings, which a distant feeder can supply to many.
    let least = LEAST_PASSED_ON * lack.clamp(1e-3, 1.0);
    let mut passed_on = ResidualSolver::empty(graph.node_count());
    risers.iter().for_each(|entry| passed_on.inject(entry.1, 1.0));
    rivals.iter().for_each(|entry| passed_on.inject(entry.1, -0.5));
    passed_on.refine(&problem.scores.operator().reversed(), least / 100.0, monitor)?;

    let draft = problem.draft();
    let merits = graph.nodes().map(|node| (passed_on.value(node), node)).filter(|entry| entry.0 > least);
    let mut feeders: Vec<Entry> = merits.filter(|entry| draft.may_receive(entry.1)).collect();
    feeders.sort_unstable_by(best_first);
    feeders.truncate(FEEDERS + risers.len());
    let are_hubs_useful = problem.scores.formula().unit_gain() * weight * risers.len() as f64 > LEAST_PASSED_ON;
    Ok(feeders.into_iter().map(|entry| entry.1).chain(hubs.into_iter().filter(|_| are_hubs_useful)).collect())
}
