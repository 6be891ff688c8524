//! What is asked: k, the target, the admissible edits and the limits.

use crate::chance::controlled_means;
use crate::error::{Fault, FaultKind, Result};
use crate::graph::{Change, Groups};
use crate::limits::Rules;
use crate::message;
use crate::message::Param;
use crate::range::Range;
use crate::ranking::{Leaders, Standing};
use crate::rule::Scores;
use crate::target::{Quota, Target};
use crate::uncertainty::Uncertainty;

/// Each list is judged in each step of a search.
const MOST_CUTOFFS: usize = 500;

/// What a design must achieve, and within which limits.
#[derive(Debug, Clone)]
pub struct Goal {
    pub(crate) k: usize,
    pub(crate) target: Target,
    pub(crate) rules: Rules,
    pub(crate) margin: f64,
    pub(crate) budget: Option<f64>,
    cutoffs: Vec<usize>,
    pub(crate) uncertainty: Uncertainty,
    pub(crate) kept: Vec<Change>,
    maximized: Option<String>,
}

impl Goal {
    /// The top `k` must meet `target`.
    pub fn new(k: usize, target: Target) -> Self {
        Self {
            k,
            target,
            rules: Rules::new(),
            margin: 0.0,
            budget: None,
            cutoffs: Vec::new(),
            uncertainty: Uncertainty::new(),
            kept: Vec::new(),
            maximized: None,
        }
    }

    /// Uses only the edits that `rules` admit.
    #[must_use]
    pub fn rules(self, rules: Rules) -> Self {
        Self { rules, ..self }
    }

    /// Requires the target to hold however the nodes within this relative distance of the cutoff
    /// are ordered.
    #[must_use]
    pub fn margin(self, margin: f64) -> Self {
        Self { margin, ..self }
    }

    /// Allows at most this many edits, or this total cost where the edits have costs.
    #[must_use]
    pub fn budget(self, budget: f64) -> Self {
        Self { budget: Some(budget), ..self }
    }

    /// Asks for the design within the [budget](Self::budget) that wins this group the most seats of the top k, and of
    /// those the cheapest. Under uncertainty it is the most seats on average. The target must still hold, and may be
    /// [`Target::anything`].
    ///
    /// ```
    /// use fairtop::{Direction, Goal, Graph, Groups, Problem, RankingRule, Scoring, Search, Target};
    ///
    /// let graph = Graph::from_edges([("a", "b"), ("b", "a"), ("c", "a"), ("d", "a")], Direction::Directed)?;
    /// let groups = Groups::from_labels(&graph, [("a", "old"), ("b", "old"), ("c", "new"), ("d", "new")])?;
    /// let scores = Scoring::new(RankingRule::InDegree).solve(&graph)?;
    /// let goal = Goal::new(2, Target::anything()).maximize("new").budget(3.0);
    /// let outcome = Problem::pose(&scores, &groups, &goal)?.design(&Search::default())?;
    /// let maximum = outcome.maximize.unwrap();
    /// assert_eq!((maximum.seats, maximum.at_most, outcome.edits.len()), (1.0, Some(1), 1));
    /// # Ok::<(), fairtop::Fault>(())
    /// ```
    #[must_use]
    pub fn maximize(self, group: impl Into<String>) -> Self {
        Self { maximized: Some(group.into()), ..self }
    }

    /// Requires the target's shares to hold in these shorter lists too. Seats count as shares of k.
    #[must_use]
    pub fn cutoffs(self, cutoffs: impl IntoIterator<Item = usize>) -> Self {
        Self { cutoffs: Vec::from_iter(cutoffs), ..self }
    }

    /// Requires the target to hold often enough when edits are declined and the graph drifts.
    #[must_use]
    pub fn uncertainty(self, uncertainty: Uncertainty) -> Self {
        Self { uncertainty, ..self }
    }

    /// Makes a design begin with these edits, and add the fewest further ones.
    #[must_use]
    pub fn keep(self, kept: impl IntoIterator<Item = Change>) -> Self {
        Self { kept: Vec::from_iter(kept), ..self }
    }

    /// Refuses a goal that no ranking of these groups can meet. It needs no scores.
    pub fn validate(&self, groups: &Groups) -> Result<()> {
        self.quotas(groups, None).map(drop)
    }

    pub(crate) fn limits(&self) -> &Rules {
        &self.rules
    }

    /// The quota of each list, the shortest first. What chance gives within strata depends on who holds the seats, so
    /// without `scores` a target that asks for that is only checked for its groups.
    pub(crate) fn quotas(&self, groups: &Groups, scores: Option<&Scores<'_>>) -> Result<Vec<Quota>> {
        Range::BUDGET.check(Param::Budget, self.budget)?;
        self.rules.check(groups)?;
        self.uncertainty.check(self.rules.has_own_acceptances())?;
        let is_controlled = self.target.follows_chance() && groups.strata().is_some();
        let quota = |k: usize, target: &Target| {
            let free = Quota::free(groups, k)?;
            let members = |scores: &Scores<'_>| {
                Leaders::new(groups, k).read(scores.scores(), |view| Standing::of(view, &free).nodes())
            };
            let means = scores.filter(|_| is_controlled).and_then(|scores| controlled_means(groups, &members(scores)));
            match Quota::new(groups, k, target, self.margin, means.as_deref()) {
                Err(fault) if is_controlled && scores.is_none() && fault.kind == FaultKind::Target => Ok(free),
                quota => quota,
            }
        };
        let mut longest = quota(self.k, &self.target)?;
        if let Some(group) = &self.maximized {
            longest = longest.favouring(groups, group)?;
        }
        let shares = self.target.as_shares_of(self.k);
        let shorter = list_lengths(self.k, &self.cutoffs)?.into_iter().filter(|&cutoff| cutoff < self.k);
        shorter.map(|cutoff| quota(cutoff, &shares)).chain([Ok(longest)]).collect()
    }
}

/// The cutoffs and k, in rising order.
pub(crate) fn list_lengths(k: usize, cutoffs: &[usize]) -> Result<Vec<usize>> {
    if let Some(cutoff) = cutoffs.iter().find(|&&cutoff| cutoff == 0 || cutoff > k) {
        return Err(Fault::setting(message!(Param::Cutoffs, " must be from 1 to k, which is {k}, not {cutoff}")));
    }
    if cutoffs.len() > MOST_CUTOFFS {
        let count = cutoffs.len();
        return Err(Fault::setting(message!(Param::Cutoffs, " lists {count} lengths; the limit is {MOST_CUTOFFS}")));
    }
    let mut lengths = [cutoffs, &[k]].concat();
    lengths.sort_unstable();
    lengths.dedup();
    Ok(lengths)
}
