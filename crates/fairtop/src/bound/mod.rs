//! Proofs of how few edits are possible. `docs/lower-bound.md` leads to the arguments in full.
//!
//! A bound is the best of the proofs in [`PROOFS`] that take the problem.
//!
//! | proof | problem |
//! | --- | --- |
//! | `reach` | additions under Katz, where no design was found |
//! | `squeeze`, `dual` | additions under Katz, with a positive base. The first is the closer at small alpha. |
//! | `crossing` | all else under Katz, and in-degree |
//! | `escape` | PageRank |
//! | `pool` | additions under PageRank |
//! | `capacity` | any, where the bound is above the most edits that the limits allow |

mod bar;
mod capacity;
mod crossing;
mod dual;
mod escape;
#[cfg(test)]
mod planted;
mod pool;
mod pricing;
mod reach;
mod squeeze;

pub(crate) use bar::Bar;
use crossing::{CrossingProof, Effects};
use squeeze::Squeeze;

use crate::error::Fault;
use crate::limits::{COST_ROUNDING, cheaper};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::rule::Argument;

/// Where no design is known, no bound above this is sought.
const HORIZON: usize = 1 << 16;
/// An edit's cost shows in a total only if it is this many times the total's rounding.
const RESOLUTION: f64 = 1e3;

/// On the public graphs the dual bound never beat a squeeze that had reached this share of a design.
const NEARLY_THERE: f64 = 0.95;

/// The share by which rounding can put a bound on the cost above the cheapest design.
const SLACK: f64 = 10.0 * COST_ROUNDING;

/// One try at raising a bound, for one list.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    problem: &'a Problem<'a>,
    /// No bound above this many edits is sought. It is at least 2, unless only a bound on the cost is left to prove.
    above: usize,
    /// A proof may give up once it will clearly stay below this many edits.
    least_useful: f64,
    effort: f64,
    monitor: &'a Monitor,
}

/// The size and the cost of a design, if one is known.
type Known = Option<(usize, f64)>;

struct Proof {
    /// As in the JSON's `search.proved_by`.
    name: &'static str,
    takes: fn(&Problem<'_>) -> bool,
    raise: fn(&mut Bound, Attempt<'_>, Known) -> Result<(), Halt>,
}

/// The quick ones come first, since a later one is left out once the bound meets a design.
const PROOFS: [Proof; 6] = [
    Proof {
        name: "reach",
        takes: |problem| argument(problem) == Argument::Walks && problem.only_raises(),
        raise: |bound, attempt, known| {
            let is_impossible = known.is_none() && reach::is_out_of_reach(attempt.problem, attempt.monitor)?;
            bound.cost = if is_impossible { f64::INFINITY } else { bound.cost };
            Ok(())
        },
    },
    Proof { name: "squeeze", takes: has_bar, raise: Bound::squeeze },
    Proof {
        name: "dual",
        takes: has_bar,
        raise: |bound, attempt, _| {
            // Where the bound is nearly there, alpha is small, and the squeeze is the stronger proof.
            if (bound.edits as f64) < NEARLY_THERE * attempt.above as f64 {
                bound.raise_edits(attempt.problem, dual::fewest_edits(attempt, bound.edits)?);
            }
            Ok(())
        },
    },
    Proof {
        name: "crossing",
        takes: |problem| argument(problem) != Argument::Escape && !has_bar(problem),
        raise: Bound::cross,
    },
    Proof {
        name: "escape",
        takes: |problem| argument(problem) == Argument::Escape,
        raise: |bound, Attempt { problem, above, monitor, .. }, _| {
            match escape::fewest_edits(problem, above, monitor)? {
                Some(edits) => bound.raise_edits(problem, edits),
                None => bound.cost = f64::INFINITY,
            }
            Ok(())
        },
    },
    Proof {
        name: "pool",
        takes: |problem| argument(problem) == Argument::Escape && problem.rules.only_adds(),
        raise: |bound, attempt, _| {
            if bound.edits < attempt.above {
                bound.raise_edits(attempt.problem, pool::fewest_edits(attempt)?);
            }
            Ok(())
        },
    },
];

fn argument(problem: &Problem<'_>) -> Argument {
    problem.scores.properties().argument
}

/// Whether scores only rise along walks, from a positive base.
fn has_bar(problem: &Problem<'_>) -> bool {
    argument(problem) == Argument::Walks && problem.only_raises() && problem.scores.least_base() > 0.0
}

/// The fewest edits that have at least this many `arcs`, if each has `per_edit`. Rounding in the count does not show.
fn whole_edits(arcs: f64, per_edit: usize) -> usize {
    ((arcs - 1e-6) / per_edit as f64).ceil() as usize
}

/// How hard a bound is sought.
#[derive(Clone, Copy)]
pub(crate) struct Diligence<'a> {
    pub(crate) effort: f64,
    /// The names of the proofs that are left out.
    pub(crate) skipped: &'a [String],
    /// A bound below this cost is of no use to the caller.
    pub(crate) least_useful: f64,
}

/// What holds for every admissible design that meets the target, whatever the budget. Only the proofs in this module
/// and exhaustive search can raise it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bound {
    /// It has at least this many edits.
    edits: usize,
    /// It costs at least this much; infinite if there is no such design.
    cost: f64,
    /// The proof that raised it last.
    proved_by: Option<&'static str>,
}

impl Bound {
    pub(crate) const NOTHING: Self = Self { edits: 0, cost: 0.0, proved_by: None };

    /// One edit, unless the graph meets the target as it is.
    pub(crate) fn trivial(problem: &Problem<'_>) -> Self {
        if problem.read(|view| problem.is_met(view)) {
            return Self::NOTHING;
        }
        Self { edits: 1, cost: problem.rules.least_cost(), proved_by: Some("unmet") }
    }

    pub(crate) fn edits(&self) -> usize {
        self.edits
    }

    pub(crate) fn cost(&self) -> f64 {
        self.cost
    }

    pub(crate) fn proved_by(&self) -> Option<&'static str> {
        self.proved_by
    }

    /// The names of the proofs that can be left out.
    pub(crate) fn proofs() -> impl Iterator<Item = &'static str> {
        PROOFS.iter().map(|proof| proof.name)
    }

    /// The bound for whole designs, where this one is for the edits that follow those which `problem` keeps.
    pub(crate) fn with_kept_edits(self, problem: &Problem<'_>) -> Self {
        Self {
            edits: self.edits + problem.kept.len(),
            cost: self.cost + problem.rules.total_cost(&problem.kept),
            ..self
        }
    }

    /// Refuses to stand beside a design that meets the target with fewer edits or at a lower cost. One of the two
    /// would be false.
    pub(crate) fn check_against(&self, edits: Option<usize>, cost: f64) -> Result<(), Fault> {
        let claim = if self.is_impossible() {
            "that no design exists".to_owned()
        } else if edits.is_some_and(|edits| edits < self.edits) {
            format!("that at least {} edits are needed", self.edits)
        } else if cost < self.cost * (1.0 - SLACK) {
            format!("a cost of at least {}", self.cost)
        } else {
            return Ok(());
        };
        let size = edits.map_or(String::new(), |edits| format!(" with {}", crate::wording::counted(edits, "edit")));
        Err(Fault::internal(format!(
            "the lower bound claims {claim}, but a design{size} at a cost of {cost} meets the target"
        )))
    }

    /// Both bounds at once.
    pub(crate) fn and(self, other: Self) -> Self {
        let proved_by =
            if (other.cost, other.edits) > (self.cost, self.edits) { other.proved_by } else { self.proved_by };
        Self { edits: self.edits.max(other.edits), cost: self.cost.max(other.cost), proved_by }
    }

    pub(crate) fn is_impossible(&self) -> bool {
        self.cost.is_infinite()
    }

    /// Whether designs of about this cost can be told apart by their cheapest edits.
    pub(crate) fn resolves(problem: &Problem<'_>, cost: f64) -> bool {
        problem.rules.least_cost() > RESOLUTION * COST_ROUNDING * cost
    }

    /// Whether it can be proved that no design costs less than `cost`.
    pub(crate) fn rules_out(problem: &Problem<'_>, cost: f64, monitor: &Monitor) -> Result<bool, Halt> {
        let edits = (cost / problem.rules.least_cost()).ceil().min(HORIZON as f64) as usize;
        let mut bound = Self::trivial(problem);
        if bound.edits > 0 {
            bound.improve(
                problem,
                Some((edits, cost)),
                Diligence { effort: 1.0, skipped: &[], least_useful: cost },
                monitor,
            )?;
        }
        Ok(!cheaper(bound.cost, cost))
    }

    /// Whether it can be proved that no design is within the problem's budget.
    pub(crate) fn exceeds_budget(problem: &Problem<'_>, monitor: &Monitor) -> Result<bool, Halt> {
        let Some(budget) = problem.budget.filter(|budget| budget.is_finite()) else { return Ok(false) };
        let just_over = if problem.has_costs() {
            budget * (1.0 + RESOLUTION * SLACK) + f64::MIN_POSITIVE
        } else {
            budget.floor() + 1.0
        };
        Ok(!problem.affords(just_over) && Self::rules_out(problem, just_over, monitor)?)
    }

    /// Adds that every design below `cost` has been tried. `clippy.toml` keeps all but exhaustive search from calling it.
    pub(crate) fn raise_by_exhaustion(&mut self, problem: &Problem<'_>, cost: f64) {
        self.proved_by = if cost > self.cost { Some("exhaustion") } else { self.proved_by };
        self.cost = self.cost.max(cost);
        if !problem.has_costs() && cost.is_finite() {
            self.edits = self.edits.max(cost as usize);
        }
    }

    fn raise_edits(&mut self, problem: &Problem<'_>, edits: usize) {
        self.edits = self.edits.max(edits);
        let rounding = if problem.has_costs() { 1.0 - f64::EPSILON } else { 1.0 };
        self.cost = self.cost.max(self.edits as f64 * problem.rules.least_cost() * rounding);
    }

    /// Raises the bound as far as can be proved, given the size and cost of a `known` design. It
    /// stays valid if the work is halted.
    pub(crate) fn improve(
        &mut self,
        problem: &Problem<'_>,
        known: Known,
        Diligence { effort, skipped, least_useful }: Diligence<'_>,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        // Near alpha's limit on a large graph, any proof would take longer than the search, and prove little.
        if problem.has_slow_solves() && effort <= 1.0 {
            return Ok(());
        }
        monitor.report("proving a bound", 0, 0);
        let relaxed = problem.relaxed();
        let capacity = if known.is_none() { capacity::most_edits(&relaxed) } else { usize::MAX };
        let above = known.map_or(capacity.min(HORIZON - 1) + 1, |(edits, _)| edits);
        let least_useful = least_useful / problem.rules.least_cost();
        for quota in problem.quotas.iter().rev() {
            let problem = &relaxed.for_list(quota);
            for proof in
                PROOFS.iter().filter(|proof| (proof.takes)(problem) && !skipped.iter().any(|name| name == proof.name))
            {
                if self.is_impossible() || self.edits > capacity {
                    break;
                }
                let mut raised = Self { proved_by: Some(proof.name), ..*self };
                let result =
                    (proof.raise)(&mut raised, Attempt { problem, above, least_useful, effort, monitor }, known);
                *self = self.and(raised);
                if result != Err(Halt::Diverged) {
                    result?;
                }
            }
        }
        if self.edits > capacity {
            *self = self.and(Self { cost: f64::INFINITY, proved_by: Some("capacity"), ..*self });
        }
        Ok(())
    }

    /// Bisects on the size.
    fn cross(&mut self, attempt: Attempt<'_>, known: Known) -> Result<(), Halt> {
        let Attempt { problem, mut above, monitor, .. } = attempt;
        if self.edits >= above {
            return Ok(());
        }
        let effects = if argument(problem) == Argument::Counting { Effects::Direct } else { Effects::Indirect };
        let crossing = CrossingProof::new(problem, above, effects, monitor)?;
        if known.is_none() && crossing.is_out_of_reach()? {
            self.cost = f64::INFINITY;
            return Ok(());
        }
        let mut size = above - 1;
        while self.edits < above {
            if crossing.refutes(size)? {
                self.raise_edits(problem, size + 1);
            } else {
                above = size;
            }
            size = (self.edits + above) / 2;
        }
        Ok(())
    }

    fn squeeze(&mut self, attempt: Attempt<'_>, known: Known) -> Result<(), Halt> {
        let Attempt { problem, mut above, effort, monitor, .. } = attempt;
        let mut squeeze = Squeeze::new(problem, above, effort, monitor)?;

        // Sizes from `above` on cannot be refuted. Trying the largest first often settles it. A shorter list
        // seldom adds to what a longer one has proved, and then the smallest does.
        let mut size = if self.edits > 1 { self.edits } else { above.saturating_sub(1) };
        while self.edits < above && !squeeze.is_spent() {
            let fewest = squeeze.fewest(size)?;
            self.raise_edits(problem, fewest.min(size + 1));
            above = if fewest <= size { size } else { above };
            size = (self.edits + above) / 2;
        }
        if let Some(costs) = problem.rules.costs().filter(|costs| !costs.is_empty()) {
            let totals = cheapest_totals(costs, problem.graph().is_mutual());
            self.cost = self.cost.max(totals[self.edits.min(totals.len()) - 1]);
            // A design below the cost of `size + 1` cheapest edits has at most `size` edits.
            let limit = known.map_or(totals[totals.len() - 1], |(_, cost)| cost);
            let mut size = totals.partition_point(|&total| total <= limit);
            while size >= self.edits {
                let beyond =
                    totals.get(size).copied().unwrap_or(if totals.len() < HORIZON { f64::INFINITY } else { 0.0 });
                self.cost = self.cost.max(squeeze.cheapest(size)?.min(beyond));
                if beyond <= self.cost {
                    break;
                }
                size = size * 3 / 4;
            }
        }
        Ok(())
    }
}

/// The least cost of one edit, of two, and so on, each lowered by the most that rounding can have added.
fn cheapest_totals(arc_costs: &[f64], mutual: bool) -> Vec<f64> {
    let mut costs = arc_costs.to_vec();
    let arcs = 1 + usize::from(mutual);
    if costs.len() > HORIZON * arcs {
        costs.select_nth_unstable_by(HORIZON * arcs, f64::total_cmp);
        costs.truncate(HORIZON * arcs);
    }
    costs.sort_unstable_by(f64::total_cmp);
    let add = |total: &mut f64, (before, cost): (usize, &f64)| {
        *total += cost;
        Some(*total * (1.0 - before as f64 * f64::EPSILON / 2.0))
    };
    costs.iter().step_by(arcs).enumerate().scan(0.0, add).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::FaultKind;
    use crate::goal::Goal;
    use crate::graph::{Change, Direction, Edit, Graph, Groups};
    use crate::methods::Plan;
    use crate::rule::{RankingRule, Scoring};

    #[test]
    fn a_bound_above_a_verified_design_is_an_internal_error() {
        let graph = Graph::from_edges([("a", "old"), ("b", "old"), ("a", "new")], Direction::Directed).unwrap();
        let groups = Groups::from_labels(&graph, [("a", "x"), ("b", "x"), ("old", "x"), ("new", "y")]).unwrap();
        let scores = Scoring::new(RankingRule::InDegree).solve(&graph).unwrap();
        let problem = Problem::pose(&scores, &groups, &Goal::new(1, "y=1".parse().unwrap())).unwrap();
        let edit = Change::add(Edit::new(graph.find("b").unwrap(), graph.find("new").unwrap()), 1.0);
        let verified = |edits: &[Change], sufficient_budget, (fewest, cost)| {
            let bound = Some(Bound { edits: fewest, cost, proved_by: None });
            let plan = Plan { edits: edits.to_vec(), sufficient_budget, bound, ..Plan::default() };
            crate::outcome::verify_edits(&problem, "test", plan)
                .map(|outcome| outcome.optimal)
                .map_err(|fault| fault.kind)
        };
        assert_eq!(verified(&[edit], None, (1, 1.0)), Ok(true));
        for false_bound in [(2, 1.0), (1, 1.001), (1, f64::INFINITY)] {
            assert_eq!(verified(&[edit], None, false_bound), Err(FaultKind::Internal));
        }
        assert_eq!(verified(&[], None, (2, 2.0)), Ok(false));
        assert_eq!(verified(&[], Some(1.0), (2, 2.0)), Err(FaultKind::Internal));
    }
}
