//! From options as they were given to values, or to the first fault among them.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use fairtop::{
    Action, Admissible, Alpha, Direction, Fault, FaultKind, Method, Monitor, Param, RankingRule, Rules, Search, Target,
    Uncertainty, Vary, message,
};
use fairtop_io::{Claim, Column, Failure, Layout};
use serde::{Deserialize, Serialize};

use crate::options::{Aim, Chances, Given, Limits, Reading, Rule, Tuning};

const DEFAULT_K: usize = 100;

/// What is to be done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Task {
    /// List the best nodes.
    #[default]
    Rank,
    /// Say who holds the top k.
    Audit,
    /// Find edits.
    Design,
    /// Judge given edits.
    Verify,
    /// Run several methods.
    Compare,
    /// Design for several settings.
    Sweep,
}

/// A task with all its options, unchecked. As JSON, it is one flat object.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
#[expect(missing_docs, reason = "each part is described by its type")]
pub struct Request {
    pub task: Task,
    #[serde(flatten)]
    pub reading: Reading,
    #[serde(flatten)]
    pub rule: Rule,
    #[serde(flatten)]
    pub aim: Aim,
    #[serde(flatten)]
    pub chances: Chances,
    #[serde(flatten)]
    pub limits: Limits,
    #[serde(flatten)]
    pub tuning: Tuning,
    #[serde(flatten)]
    pub given: Given,
    pub method: Option<String>,
    pub methods: Vec<String>,
    /// Each a setting with its values, or the text `k=10,20` alone.
    pub vary: Vec<Vec<String>>,
    /// The JSON of [`Given::result`], where that is in memory.
    pub result_json: Option<String>,
}

/// A request whose options are well-formed and go together.
#[derive(Debug, Clone)]
pub struct Job {
    pub(crate) request: Request,
    pub(crate) layout: Layout,
    pub(crate) direction: Option<Direction>,
    pub(crate) rule: RankingRule,
    pub(crate) alpha: Alpha,
    pub(crate) k: usize,
    pub(crate) target: Option<Target>,
    pub(crate) margin: f64,
    pub(crate) uncertainty: Uncertainty,
    /// Those that need no graph.
    pub(crate) rules: Rules,
    pub(crate) actions: Vec<Action>,
    pub(crate) method: Method,
    pub(crate) methods: Vec<Method>,
    pub(crate) search: Search,
    pub(crate) vary: Vec<Vary>,
    pub(crate) claim: Option<Claim>,
}

fn parsed<'a, T: FromStr<Err = fairtop::Error>>(texts: impl IntoIterator<Item = &'a String>) -> Result<Vec<T>, Fault> {
    texts.into_iter().map(|text| Ok(text.parse()?)).collect()
}

fn share(param: Param, text: Option<&String>) -> Result<Option<f64>, Fault> {
    let fault = |text| Fault::setting(message!(param, " {text:?} is not a share like 0.8 or 80%"));
    text.map(|text| fairtop::parse_share(text).ok_or_else(|| fault(text))).transpose()
}

fn at_most_one(options: &[(bool, Param)]) -> Result<(), Fault> {
    let mut given = options.iter().filter(|(is_given, _)| *is_given).map(|&(_, param)| param);
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => Err(Fault::setting(message!(first, " cannot be used with ", second))),
        _ => Ok(()),
    }
}

impl Reading {
    fn direction(&self) -> Result<Option<Direction>, Fault> {
        let flags = [
            (self.undirected, Param::Undirected, Direction::Undirected),
            (self.symmetrize, Param::Symmetrize, Direction::Symmetrized),
            (self.directed, Param::Directed, Direction::Directed),
        ];
        at_most_one(&flags.map(|(is_given, param, _)| (is_given, param)))?;
        Ok(flags.into_iter().find(|(is_given, ..)| *is_given).map(|(.., direction)| direction))
    }

    /// How to read files and tables.
    pub fn layout(&self) -> Result<Layout, Fault> {
        at_most_one(&[(self.header, Param::Header), (self.no_header, Param::NoHeader)])?;
        at_most_one(&[(self.weight_column.is_some(), Param::WeightColumn), (self.count_repeats, Param::CountRepeats)])?;
        let column = |name: &Option<String>| name.as_deref().map(Column::from);
        Ok(Layout::new()
            .direction(self.direction()?)
            .header((self.header || self.no_header).then_some(self.header))
            .edge_columns(column(&self.source_column), column(&self.target_column))
            .weight_column(column(&self.weight_column))
            .count_repeats(self.count_repeats)
            .node_column(column(&self.node_column))
            .group_columns(self.group_column.iter().map(|name| name.as_str().into()))
            .base_column(column(&self.base_column))
            .format(parsed(&self.format)?.pop())
            .sheets(self.sheet.iter().cloned()))
    }
}

impl Chances {
    fn uncertainty(&self) -> Result<Uncertainty, Fault> {
        let mut uncertainty = Uncertainty::new().seed(self.seed.unwrap_or(0));
        if let Some(chance) = share(Param::Acceptance, self.acceptance.as_ref())? {
            uncertainty = uncertainty.acceptance(chance);
        }
        if let Some(chance) = share(Param::Drift, self.drift.as_ref())? {
            uncertainty = uncertainty.drift(chance);
        }
        if let Some(confidence) = share(Param::Confidence, self.confidence.as_ref())? {
            uncertainty = uncertainty.confidence(confidence);
        }
        if let Some(trials) = self.trials {
            uncertainty = uncertainty.trials(trials);
        }
        Ok(uncertainty)
    }
}

impl Limits {
    fn rules(&self, actions: &[Action]) -> Result<Rules, Fault> {
        let mut rules = Rules::new().actions(actions.iter().copied());
        for family in parsed::<Admissible>(&self.admissible)? {
            rules = rules.admissible(family);
        }
        if let Some(most) = self.max_per_source {
            rules = rules.max_per_source(most);
        }
        if let Some(most) = self.max_per_target {
            rules = rules.max_per_target(most);
        }
        if let Some(most) = self.max_lost {
            rules = rules.max_lost(most);
        }
        if let Some(weight) = self.new_weight {
            rules = rules.new_weight(weight);
        }
        Ok(rules)
    }
}

impl Tuning {
    fn search(&self, method: Method) -> Result<Search, Fault> {
        let mut search = Search::new(method);
        if let Some(width) = self.width {
            search = search.width(width);
        }
        if let Some(effort) = self.effort {
            search = search.effort(effort);
        }
        if let Some(pairs) = self.frontier {
            search = search.frontier(pairs);
        }
        if let Some(seconds) = self.time_limit {
            let fault = |_| Fault::setting(message!(Param::TimeLimit, " must be a number of seconds from 0"));
            search = search.time_limit(Duration::try_from_secs_f64(seconds).map_err(fault)?);
        }
        Ok(search)
    }
}

impl Request {
    /// The files that its options name.
    pub fn paths(&self) -> Vec<&Path> {
        let Limits { candidates, removable, allow_sources, allow_targets, exclude, protect, forbid, .. } = &self.limits;
        let lists = [candidates, removable, allow_sources, allow_targets, exclude, protect, forbid];
        let others = [&self.rule.eligible, &self.tuning.keep, &self.given.edits, &self.given.result];
        lists.into_iter().chain(others).flatten().map(PathBuf::as_path).collect()
    }

    /// Parses every option, and refuses those that do not go together.
    pub fn check(self) -> Result<Job, Failure> {
        let claim = match (&self.result_json, &self.given.result) {
            (Some(json), _) => Some(Claim::parse("result", json)?),
            (None, path) => path.as_deref().map(Claim::read).transpose()?,
        };
        let claimed = claim.as_ref();
        let rule = parsed(&self.rule.centrality)?.pop().or(claimed.and_then(Claim::rule)).unwrap_or_default();
        let claimed_alpha = claimed.filter(|claim| claim.rule().unwrap_or_default() == rule).and_then(Claim::alpha);
        let direction = self.reading.direction()?.or(claimed.and_then(Claim::direction));
        let mut actions: Vec<Action> = parsed(&self.limits.actions)?;
        if let Some(allowed) = claimed.and_then(Claim::actions)
            && actions.is_empty()
            && allowed != [Action::Add]
        {
            actions = allowed.to_vec();
        }
        let method = parsed(&self.method)?.pop().unwrap_or_default();
        let vary = |words: &Vec<String>| match words.as_slice() {
            [setting, values @ ..] if !values.is_empty() => Vary::new(setting, values),
            _ => words.concat().parse(),
        };
        let vary: Vec<Vary> = self.vary.iter().map(vary).collect::<Result<_, _>>()?;
        Ok(Job {
            layout: self.reading.layout()?.direction(direction).absent_base(rule.default_base()),
            direction,
            rule,
            alpha: parsed(&self.rule.alpha)?.pop().or(claimed_alpha).unwrap_or_default(),
            k: self.aim.k.or(claimed.and_then(Claim::k)).unwrap_or(DEFAULT_K),
            target: self.target(&vary)?,
            margin: share(Param::Margin, self.aim.margin.as_ref())?.unwrap_or(0.0),
            uncertainty: self.chances.uncertainty()?,
            rules: self.limits.rules(&actions)?,
            actions,
            method,
            methods: parsed(&self.methods)?,
            search: self.tuning.search(method)?.seed(self.chances.seed.unwrap_or(0)),
            vary,
            claim,
            request: self,
        })
    }

    fn target(&self, vary: &[Vary]) -> Result<Option<Target>, Fault> {
        let Self { aim, chances, .. } = self;
        let mut parts: Vec<Target> = parsed(&aim.target)?;
        if !aim.clauses.is_empty() {
            parts.push(Target::from_clauses(&aim.clauses)?);
        }
        let target = parts.into_iter().reduce(Target::and).or_else(|| vary.iter().find_map(Vary::first_target));
        if let Some(target) = target {
            return Ok(Some(target.with_tolerance(aim.tolerance)));
        }
        if !matches!(self.task, Task::Rank | Task::Audit) {
            return Err(Fault::new(FaultKind::Target, message!(Param::Target, " is required, like women=50%")));
        }
        let about_a_target = [
            (aim.tolerance.is_some(), Param::Tolerance),
            (aim.margin.is_some(), Param::Margin),
            (chances.acceptance.is_some(), Param::Acceptance),
            (chances.drift.is_some(), Param::Drift),
            (chances.confidence.is_some(), Param::Confidence),
            (chances.trials.is_some(), Param::Trials),
        ];
        let is_idle = |&(is_given, param): &(bool, Param)| {
            let is_no_margin =
                param == Param::Margin && aim.margin.as_deref().and_then(fairtop::parse_share) == Some(0.0);
            is_given && !is_no_margin
        };
        match about_a_target.into_iter().find(is_idle) {
            Some((_, param)) => Err(Fault::setting(message!(param, " needs a ", Param::Target))),
            None => Ok(None),
        }
    }
}

impl Job {
    /// The options as they were given.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// How to read the files, under `monitor`.
    pub fn layout(&self, monitor: &Monitor) -> Layout {
        self.layout.clone().monitor(monitor)
    }

    /// What rows and edits mean, if an option or an earlier result says.
    pub fn direction(&self) -> Option<Direction> {
        self.direction
    }

    /// The ranking rule, and its alpha as it was asked for.
    pub fn rule(&self) -> (RankingRule, Alpha) {
        (self.rule, self.alpha)
    }

    /// The length of the list.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The kinds of edits that were chosen, if any were.
    pub fn actions(&self) -> &[Action] {
        &self.actions
    }

    /// The method of a design or a sweep.
    pub fn method(&self) -> Method {
        self.method
    }
}
