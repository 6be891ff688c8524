//! A method with its settings: what it refuses, and how it is run.

use std::time::Duration;

use super::method::{EditMethod, Feature};
use super::paper::{blade, dense};
use super::solver::Solver;
use super::{Approach, Method, Plan, auto, opt};
use crate::error::{Fault, Result};
use crate::message;
use crate::message::{Message, Param};
use crate::monitor::Monitor;
use crate::problem::Problem;
use crate::range::Range;

/// At this effort, a search of seconds takes most of a day.
const MOST_EFFORT: f64 = 10_000.0;

/// A method and its settings. The default is [`Method::Auto`] without a time limit.
#[derive(Debug, Clone, Default)]
pub struct Search {
    pub(crate) method: Method,
    width: Option<usize>,
    frontier: Option<usize>,
    effort: Option<f64>,
    pub(crate) seed: u64,
    time_limit: Option<Duration>,
    skipped: Vec<String>,
    pub(crate) monitor: Monitor,
}

impl Search {
    /// A method with its default settings.
    pub fn new(method: Method) -> Self {
        Self { method, ..Self::default() }
    }

    /// The paper's q: how many candidates a round compares. The default is 2.
    #[must_use]
    pub fn width(self, width: usize) -> Self {
        Self { width: Some(width), ..self }
    }

    /// The paper's L: how many frontier pairs `dense` tries. The default is all.
    #[must_use]
    pub fn frontier(self, pairs: usize) -> Self {
        Self { frontier: Some(pairs), ..self }
    }

    /// Scales the work that `auto` and `opt` may do. The default is 1.
    #[must_use]
    pub fn effort(self, effort: f64) -> Self {
        Self { effort: Some(effort), ..self }
    }

    /// Seeds the methods that draw random numbers. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Ends the search after this long, with its best design so far. Verification comes on top.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Leaves out the stage of `auto`, the move of its walks or the proof of its bound that has this name. It shows what each of them earns.
    #[must_use]
    pub fn skip_stage(mut self, name: impl Into<String>) -> Self {
        self.skipped.push(name.into());
        self
    }

    /// Reports progress to `monitor`, and stops when it is interrupted.
    #[must_use]
    pub fn monitor(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// These settings for `method`, without those that it has no use for.
    pub(crate) fn adapted(&self, method: Method) -> Self {
        let mut search = Self { method, ..self.clone() };
        if !method.honours(Feature::Width) {
            search.width = None;
        }
        if !method.honours(Feature::Frontier) {
            search.frontier = None;
        }
        if !method.honours(Feature::Effort) {
            search.effort = None;
        }
        if method != Method::Auto {
            search.skipped.clear();
        }
        search
    }

    /// Refuses settings that are out of range, or that none of `methods` would use.
    pub(crate) fn check_settings(&self, methods: &[Method]) -> Result<()> {
        Range::AT_LEAST_ONE.check(Param::Width, self.width.map(|width| width as f64))?;
        Range::AT_LEAST_ONE.check(Param::Frontier, self.frontier.map(|pairs| pairs as f64))?;
        Range::EFFORT.check(Param::Effort, self.effort)?;
        if self.effort.is_some_and(|effort| effort > MOST_EFFORT) && self.time_limit.is_none() {
            return Err(Fault::setting(message!(
                Param::Effort,
                " over the limit of {MOST_EFFORT} needs a ",
                Param::TimeLimit
            )));
        }
        if let Some(unknown) = self.skipped.iter().find(|name| !auto::skippable().any(|known| known == *name)) {
            let names = Vec::from_iter(auto::skippable()).join(", ");
            return Err(Fault::setting(message!(Param::SkipStage, " knows no {unknown:?}; there are {names}")));
        }
        if !self.skipped.is_empty() && !methods.contains(&Method::Auto) {
            return Err(refusal(methods, Param::SkipStage.into()));
        }
        let settings = [
            (self.width.is_some(), Feature::Width, Param::Width),
            (self.effort.is_some(), Feature::Effort, Param::Effort),
            (self.frontier.is_some(), Feature::Frontier, Param::Frontier),
        ];
        for (given, feature, param) in settings {
            if given && !methods.iter().any(|method| method.honours(feature)) {
                return Err(refusal(methods, param.into()));
            }
        }
        Ok(())
    }

    /// Refuses a problem with an option that the method cannot honour, or a size that it cannot handle.
    pub(crate) fn check(&self, problem: &Problem<'_>) -> Result<()> {
        let method = self.method;
        self.check_settings(&[method])?;
        if let Some((_, option)) = features_of(problem).into_iter().find(|&(feature, _)| !method.honours(feature)) {
            return Err(refusal(&[method], option));
        }
        if problem.quota().favoured().is_some() && problem.budget.is_none() {
            return Err(Fault::setting(message!(Param::Maximize, " needs a ", Param::Budget)));
        }
        if let Some(uncertainty) = problem.uncertainty {
            uncertainty.validate_for_search()?;
        }
        match method.approach() {
            Approach::Edits(EditMethod::Dense) => dense::check_size(problem, self.frontier),
            Approach::Edits(EditMethod::Opt) => {
                // A graph that is small enough has all its suggestions worked out at once.
                opt::check_nodes(problem)?;
                let listed = problem.with_more_suggestions(usize::MAX, &Monitor::new());
                opt::universe(&listed.map_err(|_| Fault::interrupted())?).map(drop)
            }
            _ => Ok(()),
        }
    }

    /// The monitor, with the time limit running from now.
    pub(crate) fn start_clock(&self) -> Monitor {
        self.monitor.within(self.time_limit)
    }

    /// Runs a method that makes edits.
    pub(crate) fn plan(&self, method: EditMethod, problem: &Problem<'_>) -> Plan {
        let solver = Solver {
            method,
            monitor: &self.start_clock(),
            width: self.width.unwrap_or(blade::WIDTH),
            frontier: self.frontier.unwrap_or(usize::MAX),
            effort: self.effort.unwrap_or(1.0),
            seed: self.seed,
            skipped: &self.skipped,
        };
        solver.answer(problem)
    }
}

/// What a problem asks of a method, each with the option that asks it.
fn features_of(problem: &Problem<'_>) -> Vec<(Feature, Message)> {
    let Problem { rules, scores, groups, .. } = problem;
    let rule = scores.rule();
    let limit = rules.limits().first().map(|limit| limit.param());
    let uncertain = match problem.uncertainty {
        Some(uncertainty) if uncertainty.drift.is_some() => Param::Drift,
        Some(uncertainty) if uncertainty.growth.is_some() => Param::Growth,
        _ => Param::Acceptance,
    };
    let many_targets = groups.count() > 2 && problem.quota().targeted().count() > 1;
    let asked = [
        (problem.quota().favoured().is_some(), Feature::Maximize, Param::Maximize.into()),
        (!rules.only_adds(), Feature::Actions, Param::Actions.into()),
        (limit.is_some(), Feature::Limits, limit.map(Message::from).unwrap_or_default()),
        (problem.budget.is_some(), Feature::Limits, Param::Budget.into()),
        (!problem.kept.is_empty(), Feature::Limits, Param::Keep.into()),
        (problem.quota().margin() > 0.0, Feature::Margin, Param::Margin.into()),
        (problem.has_costs(), Feature::Costs, message!("the cost column of ", Param::Candidates)),
        (many_targets, Feature::ManyTargets, message!(Param::Target, " on several of more than two groups")),
        (true, Feature::Rule(rule), message!(Param::Centrality, " {rule}")),
        (scores.graph().is_weighted(), Feature::Weights, message!(Param::WeightColumn, " or ", Param::CountRepeats)),
        (scores.has_base(), Feature::Weights, Param::BaseColumn.into()),
        (groups.is_restricted(), Feature::Eligible, Param::Eligible.into()),
        (problem.quotas.len() > 1, Feature::Cutoffs, Param::Cutoffs.into()),
        (problem.uncertainty.is_some(), Feature::Uncertainty, uncertain.into()),
    ];
    asked.into_iter().filter(|(given, ..)| *given).map(|(_, feature, option)| (feature, option)).collect()
}

fn refusal(methods: &[Method], option: Message) -> Fault {
    let names = methods.iter().map(|method| method.name()).collect::<Vec<_>>().join(", ");
    Fault::setting(message!("method {names} cannot honour ", option, "; drop it, or choose another method"))
}
