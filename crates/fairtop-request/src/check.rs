//! From options as they were given to values, or to the first fault among them.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use fairtop::{
    Action, Admissible, Alpha, Direction, Fault, FaultKind, Method, Monitor, Param, RankingRule, Rules, Search, Target,
    Uncertainty, Vary, message,
};
use fairtop_io::{Claim, Column, EditsFile, Failure, Layout};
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
    /// The JSON of the design whose edits are kept or verified, where that is in memory.
    pub earlier_json: Option<String>,
    /// The keywords that are not to be taken from an earlier design, since what they say is given in another way.
    pub settled: Vec<String>,
    /// The keywords that have been taken from one. [`check`](Self::check) fills it in, and then takes no more.
    pub recalled: Option<Vec<String>>,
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
    /// The result that is to be verified.
    pub(crate) claim: Option<Claim>,
    /// The file of the edits to keep or to verify, if it is on this machine.
    pub(crate) edits: Option<EditsFile>,
    /// The design that gave the options which were not given again.
    pub(crate) earlier: Option<Claim>,
}

fn parsed<'a, T: FromStr<Err = fairtop::PlainError>>(
    texts: impl IntoIterator<Item = &'a String>,
) -> Result<Vec<T>, Fault> {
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
        self.layout_with(|_| false)
    }

    /// A column that `is_recalled` from an earlier design is used only where today's table has it.
    fn layout_with(&self, is_recalled: impl Fn(Param) -> bool) -> Result<Layout, Fault> {
        at_most_one(&[(self.header, Param::Header), (self.no_header, Param::NoHeader)])?;
        at_most_one(&[(self.weight_column.is_some(), Param::WeightColumn), (self.count_repeats, Param::CountRepeats)])?;
        let column = |name: &Option<String>| name.as_deref().map(Column::from);
        let lenient = |column: Column, param| if is_recalled(param) { column.if_present() } else { column };
        let optional = |name, param| column(name).map(|column| lenient(column, param));
        Ok(Layout::new()
            .two_mode(self.two_mode)
            .self_loops(parsed(&self.self_loops)?.pop().unwrap_or_default())
            .decimal_mark(parsed(&self.decimal_mark)?.pop())
            .direction(self.direction()?)
            .header((self.header || self.no_header).then_some(self.header))
            .edge_columns(
                optional(&self.source_column, Param::SourceColumn),
                optional(&self.target_column, Param::TargetColumn),
            )
            .weight_column(column(&self.weight_column))
            .count_repeats(self.count_repeats)
            .node_column(optional(&self.node_column, Param::NodeColumn))
            .group_columns(self.group_column.iter().map(|name| lenient(name.as_str().into(), Param::GroupColumn)))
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
        if let Some(growth) = share(Param::Growth, self.growth.as_ref())? {
            uncertainty = uncertainty.growth(growth);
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
        let is_here = |path: &&PathBuf| path.as_os_str() == "-" || path.exists();
        let edits = self.tuning.keep.iter().chain(&self.given.edits).find(is_here);
        let edits = edits.map(|path| EditsFile::open(path)).transpose()?;
        let in_memory = self.earlier_json.as_ref().map(|json| Claim::parse("the earlier result", json)).transpose()?;
        let earlier = claim.clone().or(in_memory).or_else(|| edits.as_ref()?.claim().cloned());
        let request = match &earlier {
            Some(earlier) if self.recalled.is_none() => self.recalling(earlier)?,
            _ => self,
        };
        Ok(Job { claim, edits, earlier, ..request.parse()? })
    }

    fn parse(self) -> Result<Job, Failure> {
        let rule: RankingRule = parsed(&self.rule.centrality)?.pop().unwrap_or_default();
        let direction = self.reading.direction()?;
        let actions: Vec<Action> = parsed(&self.limits.actions)?;
        let method = parsed(&self.method)?.pop().unwrap_or_default();
        let vary = |words: &Vec<String>| match words.as_slice() {
            [setting, values @ ..] if !values.is_empty() => Vary::new(setting, values),
            _ => words.concat().parse(),
        };
        let vary: Vec<Vary> = self.vary.iter().map(vary).collect::<Result<_, _>>()?;
        Ok(Job {
            layout: self.reading.layout_with(|param| self.has_recalled(param))?.absent_base(rule.default_base()),
            direction,
            rule,
            alpha: parsed(&self.rule.alpha)?.pop().unwrap_or_default(),
            k: self.aim.k.unwrap_or(DEFAULT_K),
            target: self.target(&vary)?,
            margin: share(Param::Margin, self.aim.margin.as_ref())?.unwrap_or(0.0),
            uncertainty: self.chances.uncertainty()?,
            rules: self.limits.rules(&actions)?,
            actions,
            method,
            methods: parsed(&self.methods)?,
            search: self.tuning.search(method)?.seed(self.chances.seed.unwrap_or(0)),
            vary,
            claim: None,
            edits: None,
            earlier: None,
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
            (chances.growth.is_some(), Param::Growth),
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
