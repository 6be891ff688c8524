//! Branch and bound over sets of additions, under Katz.
//!
//! With `K'` the kernel after all further edits, an arc `u -> v` gives node `a` exactly its direct
//! gain times `K'(v, a)`. Bounding `K'` from above bounds what the remaining budget can give each
//! node, and a branch ends where the open seats can no longer be filled.

use super::{BestSoFar, Depth};
use crate::bound::Bar;
use crate::graph::{Change, GroupId, NodeId};
use crate::limits::{COST_ROUNDING, Draft};
use crate::methods::plan::Stop;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Leaders, Standing};
use crate::rule::KernelBlock;

/// The most kernel entries that are kept for the way back up. Below that depth, edits are undone instead.
const MOST_SAVED: usize = 1 << 22;
/// What a branch costs apart from its arithmetic, in kernel entries touched.
const BRANCH_WORK: usize = 10_000;

/// An edit, by its place among all.
type EditIndex = u32;

pub(super) struct Tree<'a> {
    problem: &'a Problem<'a>,
    edits: Vec<(Change, f64)>,
    draft: Draft<'a>,
    kernel: KernelBlock,
    /// The kernel with every admissible edit made, if alpha stays in range.
    ceiling: Option<KernelBlock>,
    least_cost: f64,
    heaviest: f64,
    spare: Vec<KernelBlock>,
}

impl Depth for Tree<'_> {
    fn search(&mut self, progress: &mut BestSoFar<'_>) -> Result<(), Stop> {
        let groups = self.problem.groups;
        let eligible = self.problem.graph().nodes().filter(|&node| groups.is_eligible(node));
        self.explore((0..self.edits.len() as EditIndex).collect(), eligible.collect(), progress)
    }
}

impl<'a> Tree<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, edits: &[Change], monitor: &Monitor) -> Result<Self, Halt> {
        let kernel = KernelBlock::whole(problem.scores, monitor)?;
        let mut tails = vec![Vec::new(); kernel.scores.len()];
        for arc in edits.iter().flat_map(|change| change.arcs(problem.graph())) {
            tails[arc.head.index()].push((arc.tail.index(), arc.weight));
        }
        let mut ceiling = kernel.clone();
        let in_range = tails.iter().enumerate().all(|(head, tails)| ceiling.relink(head, tails));
        let edits: Vec<(Change, f64)> = edits.iter().map(|&change| (change, problem.rules.cost_of(change))).collect();
        Ok(Self {
            problem,
            draft: problem.draft(),
            kernel: kernel.up_to_the_limit(),
            ceiling: in_range.then_some(ceiling),
            least_cost: edits.iter().map(|edit| edit.1).fold(f64::MAX, f64::min),
            heaviest: problem.rules.weight_range().1,
            edits,
            spare: Vec::new(),
        })
    }

    /// Searches the supersets of the draft that add only `open` edits. Only `hopeful` nodes can be seated.
    fn explore(
        &mut self,
        mut open: Vec<EditIndex>,
        mut hopeful: Vec<NodeId>,
        progress: &mut BestSoFar<'_>,
    ) -> Result<(), Stop> {
        let quota = self.problem.quota();
        let (met, bar) = Leaders::new(self.problem.groups, quota.k())
            .read(&self.kernel.scores, |view| (Standing::of(view, quota).meets(view, quota), Bar::of(view, quota)));
        if met && progress.offer(self.draft.changes())? {
            return Ok(());
        }
        open.retain(|&choice| self.draft.permits(self.edits[choice as usize].0));
        loop {
            progress.spend(2 * self.kernel.size() + 4 * open.len() * hopeful.len().min(8) + BRANCH_WORK)?;
            open.retain(|&choice| progress.affords(self.draft.cost() + self.edits[choice as usize].1));
            let Some(next) = self.promising(&bar, &open, &mut hopeful, progress) else { return Ok(()) };
            let (change, _) = self.edits[open.swap_remove(next) as usize];
            let tail = change.source().index();
            let head = change.link().target.index();
            let mutual = self.problem.graph().is_mutual();
            let saved = self.save_kernel();
            if self.kernel.link(tail, head, change.weight(), mutual) {
                if self.draft.try_push(change) {
                    self.explore(open.clone(), hopeful.clone(), progress)?;
                    self.draft.truncate(self.draft.changes().len() - 1);
                }
                if saved.is_none() {
                    self.kernel.unlink(tail, head, change.weight(), mutual);
                }
            }
            if let Some(saved) = saved {
                self.spare.push(std::mem::replace(&mut self.kernel, saved));
            }
        }
    }

    fn save_kernel(&mut self) -> Option<KernelBlock> {
        if self.draft.changes().len() * self.kernel.size() > MOST_SAVED {
            return None;
        }
        let mut saved = self.spare.pop().unwrap_or_else(|| self.kernel.clone());
        saved.clone_from(&self.kernel);
        Some(saved)
    }

    /// The place in `open` of the edit to branch on, or `None` if no choice of them fills the open
    /// seats. Drops the nodes that cannot reach the bar from `hopeful`.
    fn promising(
        &self,
        bar: &Bar<'_>,
        open: &[EditIndex],
        hopeful: &mut Vec<NodeId>,
        progress: &mut BestSoFar<'_>,
    ) -> Option<usize> {
        let graph = self.problem.graph();
        let mutual = graph.is_mutual();
        // The slack goes on the limit: what is left of it may be all rounding.
        let budget = progress.limit * (1.0 + 2.0 * COST_ROUNDING) - self.draft.cost();
        let edits = ((budget / self.least_cost) as usize).min(open.len());
        if edits == 0 {
            return None;
        }
        let arcs = edits << usize::from(mutual);
        let detour = (arcs > 1).then(|| self.kernel.detour(arcs, self.heaviest));
        let mut needs: Vec<(GroupId, Need)> = Vec::new();
        hopeful.retain(|&node| {
            let group = self.problem.groups.of(node);
            let gap = bar.level(group) - self.kernel.scores[node.index()];
            if gap <= 0.0 || bar.seating.room(group) == 0 {
                return true;
            }
            progress.work -= 8.0 * open.len() as f64;
            let helps = open.iter().map(|&choice| {
                let (change, cost) = self.edits[choice as usize];
                let link = change.link();
                let gains = graph.arcs_of(link).map(|(u, v)| self.most_gain(u, v, change.weight(), node, detour));
                Help { gain: gains.sum(), cost, is_own: link.target == node || (mutual && link.source == node) }
            });
            let need = Need::of(helps, gap, edits).filter(|need| need.edits <= self.draft.room_in(node));
            needs.extend(need.map(|need| (group, need)));
            need.is_some()
        });

        // A mutual link between two risers serves both.
        let shared = if mutual { 2.0 } else { 1.0 };
        let total = |chosen: &[(f64, _, _)]| chosen.iter().map(|(price, ..)| price).sum::<f64>() / shared;
        let by_cost = bar.seating.cheapest(needs.iter().map(|(group, need)| (need.cost, *group, need)))?;
        let by_count = bar.seating.cheapest(needs.iter().map(|(group, need)| (need.edits as f64, *group, need)))?;
        let fits = total(&by_cost) <= budget * (1.0 + 1e-9) && total(&by_count) <= edits as f64;
        fits.then(|| by_count.last().map_or(0, |(_, _, need)| need.best))
    }

    /// The most that an arc gives `node`. Other arcs add at most `detour` to the kernel, if there are any.
    #[inline]
    fn most_gain(&self, tail: NodeId, head: NodeId, weight: f64, node: NodeId, detour: Option<f64>) -> f64 {
        let entry = |kernel: &KernelBlock| kernel.row(head.index())[node.index()];
        let Some(detour) = detour else {
            return self.kernel.strength(tail.index(), head.index(), weight).unwrap_or(0.0) * entry(&self.kernel);
        };
        let most = (entry(&self.kernel) + detour).min(self.ceiling.as_ref().map_or(f64::MAX, entry));
        self.kernel.gain(tail.index(), weight) * most
    }
}

/// What one open edit can do for a node.
struct Help {
    gain: f64,
    cost: f64,
    is_own: bool,
}

/// The least that a node needs in edits of its own, with all other edits helping as much as they can.
#[derive(Clone, Copy)]
struct Need {
    edits: usize,
    cost: f64,
    /// The open edit that helps it most.
    best: usize,
}

impl Need {
    fn of(helps: impl Iterator<Item = Help>, gap: f64, edits: usize) -> Option<Self> {
        let mut own: Vec<Help> = Vec::new();
        let mut others = Vec::new();
        let mut best = 0;
        let mut best_merit = (false, 0.0);
        for (at, help) in helps.enumerate().filter(|(_, help)| help.gain > 0.0) {
            let gain = help.gain.min(gap);
            let merit = (help.is_own, gain / help.cost);
            if merit > best_merit {
                best = at;
                best_merit = merit;
            }
            if help.is_own {
                own.push(Help { gain, ..help });
            } else {
                others.push(gain);
            }
        }
        if others.len() > edits {
            others.select_nth_unstable_by(edits, |a, b| b.total_cmp(a));
            others.truncate(edits);
        }
        others.sort_unstable_by(|a, b| b.total_cmp(a));
        own.sort_unstable_by(|a, b| b.gain.total_cmp(&a.gain));
        let from_others = |own_edits: usize| others.iter().take(edits - own_edits).sum::<f64>();
        let from_own = |own_edits: usize| own[..own_edits].iter().map(|help| help.gain).sum::<f64>();
        let fewest = (0..=own.len().min(edits)).find(|&count| from_own(count) + from_others(count) >= gap)?;

        own.sort_unstable_by(|a, b| (b.gain / b.cost).total_cmp(&(a.gain / a.cost)));
        let mut lack = gap - from_others(fewest);
        let mut cost = 0.0;
        for help in own {
            cost += help.cost * (lack / help.gain).clamp(0.0, 1.0);
            lack -= help.gain;
        }
        Some(Self { edits: fewest, cost, best })
    }
}
