//! Many designs on one graph: methods side by side, and one setting varied.

use std::str::FromStr;

use indexmap::IndexMap;
use serde::Serialize;

use crate::error::{Fault, FaultKind, Result};
use crate::goal::Goal;
use crate::graph::{Change, Graph, Groups};
use crate::limits::cheaper;
use crate::message;
use crate::message::Param;
use crate::methods::{Method, Search};
use crate::outcome::{Outcome, SCHEMA, Status, VERSION};
use crate::plain_error::{PlainError, PlainResult};
use crate::problem::Problem;
use crate::rule::{Alpha, RankingRule, Scoring};
use crate::target::Target;

/// The most combinations in one sweep.
const MOST_DESIGNS: usize = 10_000;

/// Up to this many nodes, a comparison includes the methods that work on the whole kernel.
const SMALL: usize = 100;

/// The results of [`Problem::compare`] or [`Goal::sweep`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Study {
    /// [`SCHEMA`].
    pub schema: u32,
    /// [`VERSION`].
    pub version: &'static str,
    /// One result for each method, or for each combination of the varied values.
    pub results: Vec<Trial>,
}

/// One result of a [`Study`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The result, as [`Problem::design`] gives it.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// In a sweep, the value of each varied setting.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub varied: IndexMap<&'static str, String>,
}

impl Problem<'_> {
    /// Runs each of `methods` with the settings of `search` that it takes, and its own time limit.
    ///
    /// A method that runs out of time, or cannot take the problem, is a row that says so. Without
    /// `methods`, all are run that can take the problem, `dense` and `opt` only up to 100 nodes.
    pub fn compare(&self, search: &Search, methods: &[Method]) -> Result<Study> {
        let quick = |method| !matches!(method, Method::Dense | Method::Opt) || self.graph().node_count() <= SMALL;
        let suited = Method::all().filter(|&method| quick(method) && Search::new(method).check(self).is_ok());
        let methods = if methods.is_empty() { suited.collect() } else { methods.to_vec() };
        search.check_settings(&methods)?;
        let mut results = Vec::new();
        for method in methods {
            let outcome = match self.design(&search.adapted(method)) {
                Err(fault) if fault.kind == FaultKind::Interrupted && !results.is_empty() => break,
                Err(fault) if fault.kind == FaultKind::Setting => self.refusal(method.name(), &fault)?,
                other => other?,
            };
            results.push(Trial { outcome, varied: IndexMap::new() });
            if search.monitor.is_interrupted() {
                break;
            }
        }
        Ok(Study { schema: SCHEMA, version: VERSION, results })
    }
}

impl Study {
    /// The [method](Outcome::method) of the row that holds the user's own edits.
    pub const GIVEN: &'static str = "given";
}

impl Problem<'_> {
    /// Like [`compare`](Self::compare), with the user's own `changes` as a first row. That row has the lower bound of `auto`.
    pub fn compare_with(&self, changes: &[Change], search: &Search, methods: &[Method]) -> Result<Study> {
        let mut given = Outcome { method: Study::GIVEN, ..self.verify(changes, &search.monitor)? };
        let mut study = self.compare(search, methods)?;
        // The bound of a maximum is for the seats that it found, and that of kept edits for designs that have them.
        if self.quota().favoured().is_none() && self.kept.is_empty() {
            let mut results = study.results.iter().map(|trial| &trial.outcome);
            let proved = match results.find(|outcome| outcome.method == Method::Auto.name()) {
                Some(outcome) => outcome,
                None => &self.design(&search.adapted(Method::Auto).effort(0.0))?,
            };
            given.take_bound_of(proved)?;
        }
        study.results.insert(0, Trial { outcome: given, varied: IndexMap::new() });
        Ok(study)
    }
}

impl Outcome {
    /// Takes the lower bound of another design for the same problem.
    fn take_bound_of(&mut self, other: &Self) -> Result<()> {
        (self.lower_bound, self.cost_lower_bound) = (other.lower_bound, other.cost_lower_bound);
        let least = other.cost_lower_bound.or(other.lower_bound.map(|edits| edits as f64));
        if let Some(least) = least.filter(|_| self.status == Status::Reached) {
            if cheaper(self.cost, least) || other.lower_bound > Some(self.edits.len()) {
                return Err(Fault::internal(format!(
                    "the lower bound is {least}, but verified edits cost {}",
                    self.cost
                )));
            }
            self.optimal = !cheaper(least, self.cost) && (other.optimal || other.cost_lower_bound.is_none());
        }
        Ok(())
    }
}

/// What a sweep can vary. The ranking comes first, so that the graph is solved once for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Dimension {
    Centrality,
    Alpha,
    Budget,
    Plausible,
    K,
    Target,
    Width,
}

impl Dimension {
    const ALL: [Self; 7] =
        [Self::Centrality, Self::Alpha, Self::Budget, Self::Plausible, Self::K, Self::Target, Self::Width];

    fn name(self) -> &'static str {
        match self {
            Self::Alpha => "alpha",
            Self::Centrality => "centrality",
            Self::Budget => "budget",
            Self::Plausible => "plausible",
            Self::K => "k",
            Self::Target => "target",
            Self::Width => "width",
        }
    }
}

/// A setting and its values. It parses from `k=10,20`, `alpha=0.1/rho,0.5/rho`, `width=1,2`, `budget=10,20`,
/// `plausible=10,30`, `centrality=katz,pagerank` or
/// `target=30%,40%`. A bare amount goes to the one group that the goal's target names; whole targets
/// are written `target=a=30%,a=40%`, or `target=a=30,b=20;equal` where they hold commas.
#[derive(Debug, Clone, PartialEq)]
pub struct Vary {
    setting: Dimension,
    values: Vec<String>,
}

impl Vary {
    /// One of `k`, `target`, `budget`, `plausible`, `centrality`, `alpha` and `width`, with the values as they are spelt on their own.
    pub fn new(setting: &str, values: impl IntoIterator<Item = impl Into<String>>) -> PlainResult<Self> {
        let known = Dimension::ALL.into_iter().find(|known| known.name() == setting.trim());
        let values: Vec<String> = values.into_iter().map(Into::into).collect();
        match known {
            Some(setting) if !values.is_empty() => Ok(Self { setting, values }),
            Some(_) => Err(Fault::setting(format!("{setting} has no values to vary; write it like k=10,20,50")).into()),
            None => Err(Fault::setting(format!(
                "cannot vary {setting:?}; write it like k=10,20,50, for k, target, budget, plausible, centrality, alpha or width"
            ))
            .into()),
        }
    }

    /// The name of the setting, like `budget`.
    pub fn setting(&self) -> &'static str {
        self.setting.name()
    }

    /// The target of the first value, if this varies the target and spells it in full.
    pub fn first_target(&self) -> Option<Target> {
        if self.setting == Dimension::Target { self.values[0].parse().ok() } else { None }
    }
}

impl FromStr for Vary {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        let (setting, values) = text.split_once('=').unwrap_or((text, ""));
        Self::new(
            setting,
            values.split(if values.contains(';') { ';' } else { ',' }).map(str::trim).filter(|value| !value.is_empty()),
        )
    }
}

#[derive(Clone)]
struct Point {
    rule: RankingRule,
    alpha: Alpha,
    goal: Goal,
    search: Search,
    varied: IndexMap<&'static str, String>,
}

impl Point {
    fn with(&self, setting: Dimension, value: &str, original: &Target) -> Result<Self> {
        let name = setting.name();
        let number = || {
            value.parse().map_err(|_| Fault::setting(message!(Param::Vary, " {name}: {value:?} is not a whole number")))
        };
        let mut point = self.clone();
        match setting {
            Dimension::Alpha => point.alpha = value.parse()?,
            Dimension::Centrality => point.rule = value.parse()?,
            Dimension::Budget => {
                let fault = |_| Fault::setting(message!(Param::Vary, " {name}: {value:?} is not a number"));
                point.goal = point.goal.budget(value.parse().map_err(fault)?);
            }
            Dimension::Plausible => point.goal.rules = point.goal.rules.plausible(number()?),
            Dimension::K => point.goal.k = number()?,
            Dimension::Width => point.search = point.search.width(number()?),
            Dimension::Target => {
                let target: Target = match original.only_group() {
                    Some(group) if !value.contains('=') && value != "equal" => {
                        Target::from_clauses([format!("{group}={value}")])?
                    }
                    _ => value.parse()?,
                };
                point.goal.target = target.with_tolerance(original.tolerance());
            }
        }
        match point.varied.insert(name, value.to_owned()) {
            Some(_) => Err(Fault::setting(message!(Param::Vary, " names {name} twice"))),
            None => Ok(point),
        }
    }
}

impl Goal {
    /// Designs for every combination of the varied values. The graph is solved once for each rule and alpha.
    pub fn sweep(
        &self,
        graph: &Graph,
        groups: &Groups,
        scoring: &Scoring,
        search: &Search,
        vary: &[Vary],
    ) -> Result<Study> {
        let size = vary.iter().fold(1, |size: usize, vary| size.saturating_mul(vary.values.len()));
        if size > MOST_DESIGNS {
            return Err(Fault::setting(message!(Param::Vary, " asks for {size} designs; the limit is {MOST_DESIGNS}")));
        }
        let mut points = vec![Point {
            rule: scoring.rule,
            alpha: scoring.alpha,
            goal: self.clone(),
            search: search.clone(),
            varied: IndexMap::new(),
        }];
        let mut vary = Vec::from_iter(vary);
        vary.sort_by_key(|vary| (vary.setting != Dimension::Centrality, vary.setting != Dimension::Alpha));
        for Vary { setting, values } in vary {
            let combined =
                points.iter().flat_map(|point| values.iter().map(|value| point.with(*setting, value, &self.target)));
            points = combined.collect::<Result<_, Fault>>()?;
        }
        if let Some(point) = points.iter().find(|point| point.rule != points[0].rule)
            && (point.alpha != Alpha::Default
                || (scoring.has_base()
                    && points.iter().any(|point| point.rule.default_base() != scoring.rule.default_base())))
        {
            let given = if point.alpha == Alpha::Default { Param::BaseColumn } else { Param::Alpha };
            return Err(Fault::setting(message!(
                given,
                " does not mean the same under each rule, so it cannot go with ",
                Param::Vary,
                " centrality"
            )));
        }
        for point in &points {
            point.goal.validate(groups).and_then(|()| point.search.check_settings(&[search.method]))?;
        }

        let mut results = Vec::new();
        for same in points.chunk_by(|a, b| (a.rule, a.alpha) == (b.rule, b.alpha)) {
            let solved =
                scoring.clone().under(same[0].rule).alpha(same[0].alpha).solve_monitored(graph, &search.monitor);
            let scores = match solved.map_err(Fault::from) {
                Err(fault) if fault.kind == FaultKind::Interrupted && !results.is_empty() => break,
                other => other?,
            };
            for point in same {
                let outcome = Problem::pose(&scores, groups, &point.goal)?.design(&point.search)?;
                results.push(Trial { outcome, varied: point.varied.clone() });
                if search.monitor.is_interrupted() {
                    return Ok(Study { schema: SCHEMA, version: VERSION, results });
                }
            }
        }
        Ok(Study { schema: SCHEMA, version: VERSION, results })
    }
}
