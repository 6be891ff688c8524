//! From options as they were given to values, or to the first fault among them.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use fairtop::{
    Action, Admissible, Alpha, Direction, Fault, FaultKind, Method, Monitor, Param, RankingRule, Rules, Search, Target,
    Uncertainty, Vary, message,
};
use fairtop_io::{Claim, Column, EditsFile, Failure, Layout, Time};

use crate::options::{Chances, Limits, Reading, Request, Task, Tuning};
use crate::recall::Earlier;

const DEFAULT_K: usize = 100;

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
    pub(crate) active_since: Option<Time>,
    pub(crate) uncertainty: Uncertainty,
    /// The limits that need no graph.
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
    pub(crate) earlier: Option<Earlier>,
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

fn time(param: Param, text: Option<&String>) -> Result<Option<Time>, Fault> {
    text.map(|text| text.parse().map_err(|fault: Fault| Fault::setting(message!(param, " ", fault.message))))
        .transpose()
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
            .members(
                self.members.iter().map(|name| lenient(name.as_str().into(), Param::Members)),
                optional(&self.by, Param::By),
            )
            .max_members(self.max_members)
            .weight_column(column(&self.weight_column))
            .count_repeats(self.count_repeats)
            .time_column(column(&self.time_column))
            .span(time(Param::Since, self.since.as_ref())?, time(Param::Until, self.until.as_ref())?)
            .node_column(optional(&self.node_column, Param::NodeColumn))
            .group_columns(self.group_column.iter().map(|name| lenient(name.as_str().into(), Param::GroupColumn)))
            .base_column(column(&self.base_column))
            .control_column(column(&self.control_column))
            .name_column(column(&self.name_column))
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
        if let Some(most) = self.plausible {
            rules = rules.plausible(most);
        }
        if let Some(most) = self.max_asked {
            rules = rules.max_asked(most);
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
    fn search(&self, method: Method) -> Search {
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
            search = search.time_limit(Duration::from_secs_f64(seconds));
        }
        self.skip_stage.iter().fold(search, Search::skip_stage)
    }
}

impl Request {
    /// The input files that its options name.
    pub fn paths(&self) -> Vec<&Path> {
        self.given().filter(|given| given.option.kind.is_input()).filter_map(|given| given.path).collect()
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
        let earlier = earlier.map(Earlier::new).transpose()?;
        let request = match &earlier {
            Some(earlier) if self.recalled.is_none() => self.recalling(earlier)?,
            _ => self,
        };
        Ok(Job { claim, edits, earlier, ..request.parse()? })
    }

    fn parse(self) -> Result<Job, Failure> {
        for given in self.given() {
            given.option.range.map_or(Ok(()), |range| range.check(given.option.param, given.number))?;
        }
        at_most_one(&[(self.delivery.csv, Param::Csv), (self.delivery.json, Param::Json)])?;
        at_most_one(&[(self.tuning.keep.is_some(), Param::Keep), (self.given.edits.is_some(), Param::Edits)])?;
        let Self { question, rule, reading, .. } = &self;
        let of_rule = [
            (&rule.centrality, Param::Centrality),
            (&rule.alpha, Param::Alpha),
            (&reading.base_column, Param::BaseColumn),
        ];
        for (value, param) in of_rule {
            at_most_one(&[(question.scores.is_some(), Param::Scores), (value.is_some(), param)])?;
        }
        let rule: RankingRule = parsed(&self.rule.centrality)?.pop().unwrap_or_default();
        let direction = self.reading.direction()?;
        let actions: Vec<Action> = parsed(&self.limits.actions)?;
        let method = parsed(&self.method)?.pop().unwrap_or_default();
        let vary = |words: &Vec<String>| match words.as_slice() {
            [setting, values @ ..] if !values.is_empty() => Vary::new(setting, values),
            _ => words.concat().parse(),
        };
        let vary: Vec<Vary> = self.vary.iter().map(vary).collect::<Result<_, _>>()?;
        let uncertainty = self.chances.uncertainty()?;
        if matches!(self.task, Task::Design | Task::Compare | Task::Sweep) {
            uncertainty.validate_for_search()?;
        }
        let active_since = time(Param::ActiveSince, self.limits.active_since.as_ref())?;
        if active_since.is_some() && self.reading.time_column.is_none() {
            return Err(Fault::setting(message!(Param::ActiveSince, " needs a ", Param::TimeColumn)).into());
        }
        let layout = self.reading.layout_with(|param| self.has_recalled(param))?;
        let layout = layout.score_column(self.question.score_column.as_deref().map(Column::from));
        layout.check_span()?;
        layout.check_members()?;
        let has_idle_limit = self.reading.max_members.is_some() && self.reading.members.is_empty();
        if has_idle_limit && !self.has_recalled(Param::MaxMembers) {
            return Err(Fault::setting(message!(Param::MaxMembers, " needs ", Param::Members)).into());
        }
        let names_node_columns = !self.reading.group_column.is_empty() || self.reading.base_column.is_some();
        let layout = layout.groups_beside_edges(self.task != Task::Rank || names_node_columns);
        Ok(Job {
            layout: layout.absent_base(rule.default_base()).latest_times(active_since.is_some()),
            active_since,
            direction,
            rule,
            alpha: parsed(&self.rule.alpha)?.pop().unwrap_or_default(),
            k: self.aim.k.unwrap_or(DEFAULT_K),
            target: self.target(&vary)?,
            margin: share(Param::Margin, self.aim.margin.as_ref())?.unwrap_or(0.0),
            uncertainty,
            rules: self.limits.rules(&actions)?,
            actions,
            method,
            methods: parsed(&self.methods)?,
            search: self.tuning.search(method).seed(self.chances.seed.unwrap_or(0)),
            vary,
            claim: None,
            edits: None,
            earlier: None,
            request: self,
        })
    }

    fn target(&self, vary: &[Vary]) -> Result<Option<Target>, Fault> {
        let aim = &self.aim;
        let mut parts: Vec<Target> = parsed(&aim.target)?;
        if !aim.clauses.is_empty() {
            parts.push(Target::from_clauses(&aim.clauses)?);
        }
        let target = parts.into_iter().reduce(Target::and).or_else(|| vary.iter().find_map(Vary::first_target));
        let has_budget = self.limits.budget.is_some() || vary.iter().any(|vary| vary.setting() == "budget");
        if aim.maximize.is_some() && !has_budget && self.task != Task::Verify {
            return Err(Fault::setting(message!(Param::Maximize, " needs a ", Param::Budget)));
        }
        if let Some(target) = target.or_else(|| aim.maximize.as_ref().map(|_| Target::anything())) {
            return Ok(Some(target.with_tolerance(aim.tolerance)));
        }
        if self.question.node.is_some() {
            return Ok(None);
        }
        if !matches!(self.task, Task::Rank | Task::Audit) {
            return Err(Fault::new(
                FaultKind::Target,
                message!(
                    Param::Target,
                    " is required, like women=50%; or give ",
                    Param::Maximize,
                    " and a ",
                    Param::Budget
                ),
            ));
        }
        // A margin of 0 asks for nothing.
        let mut given =
            self.given().filter(|given| !(given.option.param == Param::Margin && given.number == Some(0.0)));
        match given.find(|given| given.option.needs_target) {
            Some(idle) => Err(Fault::setting(message!(idle.option.param, " needs a ", Param::Target))),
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

    /// The first option that is given and that distributed Spark does not honour.
    pub fn refused_on_spark(&self) -> Option<Param> {
        self.request.given().map(|given| given.option).find(|option| !option.on_spark).map(|option| option.param)
    }

    /// The method of a design or a sweep.
    pub fn method(&self) -> Method {
        self.method
    }
}
