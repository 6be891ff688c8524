//! The API of the first release, which only passes calls on. Nothing else in the project uses it.

#![allow(deprecated, missing_docs)]

use std::ops::Deref;

use crate::error::Fault;
use crate::goal::Goal;
use crate::graph::{Change, Edit, Graph, Groups, NodeId};
use crate::message;
use crate::message::Param;
use crate::methods::{Method, Search};
use crate::monitor::Monitor;
use crate::outcome::{Audit, Inspection, Outcome};
pub use crate::plain_error::Error;
use crate::problem::Problem;
use crate::rule::sensitivity::{Kernel, Sensitivity};
use crate::rule::{Alpha, Scores, Scoring};
use crate::study::{Study, Vary};
use crate::target::Target;

#[deprecated = "use `Result<T, Fault>`"]
pub type Result<T, E = Error> = std::result::Result<T, E>;

#[deprecated = "use `Scores`, which `Scoring::solve` makes"]
#[derive(Debug, Clone)]
pub struct Katz<'g>(Scores<'g>);

impl<'g> Katz<'g> {
    pub fn solve(graph: &'g Graph, alpha: Alpha) -> Result<Self> {
        Self::solve_monitored(graph, alpha, &Monitor::new())
    }

    pub fn solve_monitored(graph: &'g Graph, alpha: Alpha, monitor: &Monitor) -> Result<Self> {
        Scoring::default().alpha(alpha).solve_monitored(graph, monitor).map(Self)
    }

    // These repeat the methods of `Scores`, so that paths like `Katz::alpha` keep working.

    pub fn graph(&self) -> &'g Graph {
        self.0.graph()
    }

    pub fn alpha(&self) -> f64 {
        self.0.alpha()
    }

    pub fn rho(&self) -> Option<f64> {
        self.0.rho()
    }

    pub fn scores(&self) -> &[f64] {
        self.0.scores()
    }

    pub fn score(&self, node: NodeId) -> f64 {
        self.0.score(node)
    }

    pub fn note(&self) -> Option<&str> {
        self.0.note()
    }

    pub fn scores_after(&self, edits: &[Edit]) -> Result<Vec<f64>> {
        let graph = self.graph();
        let mut seen = foldhash::HashSet::default();
        for (index, &edit) in edits.iter().enumerate() {
            if edit.source == edit.target
                || graph.has_edge(edit.source, edit.target)
                || !seen.insert(graph.canonical(edit))
            {
                return Err(Error::Edit { index, message: format!("{} is not a new edge", graph.describe(edit)) });
            }
        }
        let changes: Vec<_> = edits.iter().map(|&edit| Change::add(edit, 1.0)).collect();
        Ok(self.0.solve_edited(&changes, None, &Monitor::new())?)
    }
}

impl<'g> Deref for Katz<'g> {
    type Target = Scores<'g>;

    fn deref(&self) -> &Scores<'g> {
        &self.0
    }
}

#[deprecated = "use `Problem::design`"]
pub fn design(problem: &Problem<'_>, search: &Search) -> Result<Outcome> {
    Ok(problem.design(search)?)
}

#[deprecated = "use `Problem::verify`"]
pub fn verify(problem: &Problem<'_>, edits: &[Edit]) -> Result<Outcome> {
    let changes: Vec<Change> = edits.iter().map(|&edit| problem.rules.addition(edit)).collect();
    Ok(problem.verify(&changes, &Monitor::new())?)
}

#[deprecated = "use `Inspection::audit`"]
pub fn audit(katz: &Katz<'_>, groups: &Groups, k: usize, target: Option<&Target>, margin: f64) -> Result<Audit> {
    let inspection = match target {
        Some(target) => Inspection::Against(Box::new(Goal::new(k, target.clone()).margin(margin))),
        None if margin != 0.0 => return Err(Fault::setting(message!(Param::Margin, " needs a ", Param::Target)).into()),
        None => Inspection::Lists { k, cutoffs: Vec::new() },
    };
    Ok(inspection.audit(katz, groups, &Monitor::new())?)
}

#[deprecated = "use `Problem::compare`"]
pub fn compare(problem: &Problem<'_>, search: &Search, methods: &[Method]) -> Result<Study> {
    Ok(problem.compare(search, methods)?)
}

#[deprecated = "use `Goal::sweep`"]
pub fn sweep(
    graph: &Graph,
    groups: &Groups,
    alpha: Alpha,
    goal: &Goal,
    search: &Search,
    vary: &[Vary],
) -> Result<Study> {
    Ok(goal.sweep(graph, groups, &Scoring::default().alpha(alpha), search, vary)?)
}

#[deprecated = "use `Scores::kernel_row`"]
pub fn kernel_row(katz: &Katz<'_>, node: NodeId) -> Result<Vec<f64>> {
    Ok(katz.kernel_row(node)?)
}

#[deprecated = "use `Scores::kernel_column`"]
pub fn kernel_column(katz: &Katz<'_>, node: NodeId) -> Result<Vec<f64>> {
    Ok(katz.kernel_column(node)?)
}

#[doc(hidden)]
impl Goal {
    #[deprecated = "use `validate`"]
    pub fn check(&self, groups: &Groups) -> Result<()> {
        Ok(self.validate(groups)?)
    }
}

#[doc(hidden)]
impl<'a> Problem<'a> {
    #[deprecated = "use `pose`"]
    pub fn new(katz: &'a Katz<'a>, groups: &'a Groups, goal: &Goal) -> Result<Self> {
        Ok(Self::pose(katz, groups, goal)?)
    }
}

#[doc(hidden)]
impl Sensitivity {
    #[deprecated = "use `Scores::sensitivity`"]
    pub fn of(katz: &Katz<'_>, edge: Edit) -> Result<Self> {
        Ok(katz.sensitivity(edge)?)
    }
}

#[doc(hidden)]
impl<'g> Kernel<'g> {
    #[deprecated = "use `Scores::kernel`"]
    pub fn of(katz: &Katz<'g>) -> Result<Self> {
        Ok(katz.kernel()?)
    }
}
