//! The bound under PageRank: what must cross the cutoff, against what edits can send.
//!
//! Take any level. If the final cutoff is at or above it, the members must rise to it. If not, all others
//! must fall to it. So every design has at least the smaller of the two numbers of edits that those take,
//! and the level is chosen where they meet.

use foldhash::HashSet;

use super::bar::SAFETY;
use crate::graph::{Action, GroupId, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::{LARGE, Problem};
use crate::ranking::{Entry, Standing, View, best_first, span};
use crate::rule::{Accuracy, Freedom, Hitting, Lifted, Supply};

/// How much is done for a graph of some size.
struct Workload {
    /// Each tier ends this many times the seats to win below the cutoff, on each side.
    tiers: &'static [usize],
    /// Each window of levels is this share of the span wide, around the best level so far.
    windows: &'static [f64],
    accuracy: Accuracy,
}

const USUAL: Workload =
    Workload { tiers: &[1, 2, 4, 8], windows: &[2.0, 0.25, 0.06], accuracy: Accuracy { error: 0.004, sweeps: 40 } };
const ON_MEDIUM: Workload =
    Workload { tiers: &[2, 6], windows: &[2.0, 0.15], accuracy: Accuracy { error: 0.01, sweeps: 16 } };
const ON_LARGE: Workload = Workload { tiers: &[5], windows: &[2.0], accuracy: Accuracy { error: 0.15, sweeps: 3 } };
const MEDIUM: usize = 1 << 18;
const BISECTIONS: usize = 24;
/// More edits than any design has.
const NO_DESIGN: usize = usize::MAX;

/// A node that may cross the level. Each unit of score that it moves takes `escape` units from the edits.
#[derive(Clone, Copy)]
struct Crosser {
    group: GroupId,
    score: f64,
    escape: f64,
}

/// One side of the level: who may have to cross, and what edits can send.
struct Balance {
    crossers: Vec<Crosser>,
    supply: Supply,
    /// What is given for free, since the scores are not exact.
    allowance: f64,
}

struct Prover<'a> {
    problem: &'a Problem<'a>,
    plan: &'a Workload,
    freedom: Freedom<'a>,
    /// How many sources' links one edit changes.
    sources_per_edit: usize,
    most_changes: usize,
    monitor: &'a Monitor,
}

/// The fewest edits of any design, as far as it is below `most`. `None` if there is no design.
pub(super) fn fewest_edits(problem: &Problem<'_>, most: usize, monitor: &Monitor) -> Result<Option<usize>, Halt> {
    let rules = &problem.rules;
    let graph = problem.graph();
    let draft = problem.draft();
    // A mutual link that moves is a new link for the node that it moves to.
    let moves_mutual = graph.is_mutual() && rules.allows(Action::Rewire);
    let added = [rules.allows(Action::Add).then(|| rules.weight_range().1), moves_mutual.then(|| graph.heaviest())];
    let freedom = Freedom {
        added_weight: added.into_iter().flatten().reduce(f64::max),
        drops: !rules.only_adds(),
        room: &|source| draft.room_to_act(source),
        may_drop: &|link| draft.may_drop(link),
    };
    let sources_per_edit = graph.arcs_per_link() + usize::from(moves_mutual);
    let plan = match problem.scores.operator().size() {
        ..MEDIUM => &USUAL,
        MEDIUM..LARGE => &ON_MEDIUM,
        _ => &ON_LARGE,
    };
    let prover = Prover { problem, plan, freedom, sources_per_edit, most_changes: most * sources_per_edit, monitor };
    prover.best_level().map(|edits| (edits != NO_DESIGN).then_some(edits))
}

impl Prover<'_> {
    fn best_level(&self) -> Result<usize, Halt> {
        let problem = self.problem;
        let ((lowest, highest), tiers) = problem.read(|view| {
            let span = span(view, problem.quota());
            (span, self.tiers(view, span.1))
        });
        if lowest >= highest {
            return Ok(0);
        }
        let mut escapes = None;
        let mut best = (0, lowest.midpoint(highest));
        for width in self.plan.windows {
            let reach = width * (highest - lowest) / 2.0;
            let mut window = [(best.1 - reach).max(lowest), (best.1 + reach).min(highest)];
            let escapes = match &mut escapes {
                Some(escapes) => escapes,
                empty => empty.insert(self.escapes(&tiers)?),
            };
            let (rises, falls) = rayon::join(|| self.rises(&tiers, escapes, window[1]), || self.falls(window[0]));
            let (rises, falls) = (rises?, falls?);
            for _ in 0..BISECTIONS {
                let level = window[0].midpoint(window[1]);
                let rising = rises.iter().map(|balance| self.edits_to_rise(balance, level)).max().unwrap_or(0);
                let falling = self.edits_to_fall(&falls, level);
                if rising.min(falling) >= best.0 {
                    best = (rising.min(falling), level);
                }
                window[usize::from(rising > falling)] = level;
            }
        }
        Ok(best.0)
    }

    /// The likeliest risers first: for each tier, the next nodes below `highest` on each side that must hold seats.
    fn tiers(&self, view: &View<'_>, highest: f64) -> Vec<Vec<NodeId>> {
        let quota = self.problem.quota();
        let to_win = quota.seats_to_win(&Standing::counted(view, quota).counts).max(1);
        let mut taken = HashSet::default();
        let tier = |times: &usize| {
            let depth = times * to_win;
            let below = |group| view.ranked_in(group).filter(|entry| entry.0 < highest).take(depth);
            let mut tier = Vec::new();
            for side in quota.sides().filter(|side| side.seats > 0) {
                let mut next: Vec<Entry> =
                    quota.groups().filter(|&group| side.includes(group)).flat_map(below).collect();
                next.sort_unstable_by(best_first);
                tier.extend(next.into_iter().take(depth).map(|(_, node)| node).filter(|&node| taken.insert(node)));
            }
            tier
        };
        self.plan.tiers.iter().map(tier).collect()
    }

    /// For each node of each tier, its escape from that tier and those before it.
    fn escapes(&self, tiers: &[Vec<NodeId>]) -> Result<Vec<Vec<f64>>, Halt> {
        let mut hitting = Hitting::new(self.problem.scores);
        let mut escapes = Vec::new();
        for tier in tiers {
            hitting.add_targets(tier, self.plan.accuracy, self.monitor)?;
            escapes.push(tier.iter().map(|&node| hitting.escape(node)).collect());
        }
        Ok(escapes)
    }

    /// For levels up to `level`, a balance for none of the tiers, for the first, for the first two, and so on.
    fn rises(&self, tiers: &[Vec<NodeId>], escapes: &[Vec<f64>], level: f64) -> Result<Vec<Balance>, Halt> {
        let problem = self.problem;
        let alpha = problem.scores.alpha();
        let mut lifted = Lifted::new(problem.scores);
        let mut is_in_tier = vec![false; problem.graph().node_count()];
        let mut in_tiers = Vec::new();
        let mut allowance = 0.0;
        let mut balances = Vec::new();
        for next_tier in tiers.iter().zip(escapes).map(Some).chain([None]) {
            let crosser = |node: NodeId, escape: f64| Crosser {
                group: problem.groups.of(node),
                score: lifted.score(node),
                escape,
            };
            // Edits can close a pocket around any other node, so only a restart is sure to escape from it.
            let others = self.best_of_each_group(|node| (!is_in_tier[node.index()]).then(|| lifted.score(node)));
            let crossers =
                in_tiers.iter().copied().chain(others.into_iter().map(|node| crosser(node, 1.0 - alpha))).collect();
            allowance += lifted.unaccounted;
            let supply = Supply::toward(&lifted, &self.freedom, self.most_changes);
            balances.push(Balance { crossers, supply, allowance: allowance + alpha * lifted.unaccounted });
            if let Some((tier, escapes)) = next_tier {
                for (&node, &escape) in tier.iter().zip(escapes) {
                    in_tiers.push(crosser(node, escape));
                    is_in_tier[node.index()] = true;
                }
                lifted.lift(tier, level, self.plan.accuracy, self.monitor)?;
            }
        }
        Ok(balances)
    }

    /// In each group, as many of the eligible nodes with the highest `score` as it may seat.
    fn best_of_each_group(&self, score: impl Fn(NodeId) -> Option<f64>) -> Vec<NodeId> {
        let groups = self.problem.groups;
        let mut by_group: Vec<Vec<Entry>> = vec![Vec::new(); groups.count()];
        for node in self.problem.graph().nodes().filter(|&node| groups.is_eligible(node)) {
            let entries = &mut by_group[groups.of(node).index()];
            memory::reserve(entries, 1);
            entries.extend(score(node).map(|score| (score, node)));
        }
        for (group, entries) in groups.ids().zip(&mut by_group) {
            let most = self.problem.quota().seats(group).max;
            if entries.len() > most {
                entries.select_nth_unstable_by(most, best_first);
                entries.truncate(most);
            }
        }
        by_group.into_iter().flatten().map(|(_, node)| node).collect()
    }

    /// The balance for levels from `level` up.
    fn falls(&self, level: f64) -> Result<Balance, Halt> {
        let Problem { scores, groups, .. } = self.problem;
        let is_rival =
            |&node: &NodeId| scores.value(node) > level && groups.is_eligible(node) && self.problem.may_fall(node);
        let rivals: Vec<NodeId> = scores.graph().nodes().filter(is_rival).collect();
        let mut hitting = Hitting::new(scores);
        hitting.add_targets(&rivals, self.plan.accuracy, self.monitor)?;
        let crosser = |&node: &NodeId| {
            let score = scores.value(node) * (1.0 - SAFETY) - scores.absolute_error();
            Crosser { group: groups.of(node), score, escape: hitting.escape(node) }
        };
        let supply = Supply::away_from(&hitting, &self.freedom, self.most_changes);
        Ok(Balance { crossers: rivals.iter().map(crosser).collect(), supply, allowance: 0.0 })
    }

    /// The edits that it takes to have a full list at `level` or above.
    fn edits_to_rise(&self, balance: &Balance, level: f64) -> usize {
        let quota = self.problem.quota();
        let price = |node: &Crosser| {
            if quota.must_hold(node.group) { node.escape * (level * (1.0 - SAFETY) - node.score).max(0.0) } else { 0.0 }
        };
        let members = quota.seating().cheapest(balance.crossers.iter().map(|node| (price(node), node.group, ())));
        self.edits_for(balance, members.map_or(0.0, |members| members.iter().map(|member| member.0).sum()))
    }

    /// The edits that it takes to have only members above `level`.
    fn edits_to_fall(&self, balance: &Balance, level: f64) -> usize {
        let price = |node: &Crosser| (node.escape * (node.score - level * (1.0 + SAFETY)).max(0.0), node.group);
        let mut prices: Vec<(f64, GroupId)> = balance.crossers.iter().map(price).collect();
        prices.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut seating = self.problem.quota().seating();
        self.edits_for(
            balance,
            prices.into_iter().filter(|&(_, group)| !seating.seat(group)).map(|(price, _)| price).sum(),
        )
    }

    fn edits_for(&self, balance: &Balance, demand: f64) -> usize {
        let changes = balance.supply.changes_for(demand * (1.0 - SAFETY) - balance.allowance);
        changes.map_or(NO_DESIGN, |changes| changes.div_ceil(self.sources_per_edit))
    }
}
