//! A result remembers its request: what goes into `request` in the JSON, and what a later run takes from it.

use std::borrow::Cow;
use std::fmt::Write;

use fairtop::{
    Direction, Edit, Fault, Graph, Message, Method, NodeId, NoteCode, Param, RankingRule, Setting, Target, Trial,
    message,
};
use fairtop_io::{Claim, Links};
use rayon::prelude::*;
use serde_json::{Map, Value, json};
use twox_hash::XxHash64;

use crate::options::{
    BASE, Command, Decisions, Fingerprint, Fingerprints, GivenOption, Kind, NumberOrText, OPTIONS, Remembered, Verbatim,
};
use crate::{Request, Task};

const COST: &str = "cost";
const WEIGHT: &str = "weight";
const ACCEPTANCE: &str = "acceptance";

fn hash(row: &str) -> u64 {
    XxHash64::oneshot(0, row.as_bytes())
}

impl Fingerprint {
    fn of_rows(rows: impl Iterator<Item = String>) -> Self {
        Self::of_hashes(rows.map(|row| hash(&row)).collect())
    }

    fn of_hashes(mut hashes: Vec<u64>) -> Self {
        hashes.par_sort_unstable();
        hashes.dedup();
        let digest = hashes.iter().fold(0, |sum: u64, &hash| sum.wrapping_add(hash));
        Self { size: Some(hashes.len()), digest: Some(format!("{digest:016x}")), columns: Vec::new() }
    }

    pub(crate) fn of_nodes(graph: &Graph, nodes: &[NodeId]) -> Self {
        Self::of_rows(nodes.iter().map(|&node| graph.name(node).into_owned()))
    }

    pub(crate) fn of_links(graph: &Graph, links: &Links) -> Self {
        let columns = [&links.costs, &links.weights, &links.acceptances];
        // A list may have ten million rows, so each name is spelt once and one buffer serves many rows.
        let mut names = vec![Cow::Borrowed(""); graph.node_count()];
        for node in links.links.iter().flat_map(|link| [link.source, link.target]) {
            if names[node.index()].is_empty() {
                names[node.index()] = graph.name(node);
            }
        }
        let no_values = format!("{:?}", [None::<u64>; 3]);
        let hash_of = |row: &mut String, (at, link): (usize, &Edit)| {
            row.clear();
            row.extend([&names[link.source.index()], "\0", &names[link.target.index()], "\0"]);
            match columns.map(|column| column.as_ref().map(|values| values[at].to_bits())) {
                [None, None, None] => row.push_str(&no_values),
                values => _ = write!(row, "{values:?}"),
            }
            hash(row)
        };
        let hashes = links.links.par_iter().enumerate().map_init(String::new, hash_of).collect();
        let present = [COST, WEIGHT, ACCEPTANCE].into_iter().zip(columns).filter(|(_, column)| column.is_some());
        Self { columns: present.map(|(name, _)| name.to_owned()).collect(), ..Self::of_hashes(hashes) }
    }

    /// Only the scores that differ from the `usual` one count, so that new nodes change nothing.
    pub(crate) fn of_base(graph: &Graph, base: &[f64], usual: f64) -> Self {
        let own = graph.nodes().filter(|node| base[node.index()] != usual);
        Self::of_rows(own.map(|node| format!("{}\0{}", graph.name(node), base[node.index()].to_bits())))
    }

    /// Whether the two are known to be of different lists. An older result, or one from Spark, has no digest.
    fn contradicts(&self, other: &Self) -> bool {
        self.size.zip(other.size).is_some_and(|(own, other)| own != other)
            || self.digest.as_ref().zip(other.digest.as_ref()).is_some_and(|(own, other)| own != other)
    }
}

impl Decisions {
    /// Takes the values that one design of a sweep has of its own, where its [`Setting`] does not show them.
    pub(crate) fn vary(&mut self, trial: &Trial) {
        if let Some(budget) = trial.varied.get("budget") {
            self.budget = Some(Verbatim(budget.parse().ok()));
        }
        if let Some(most) = trial.varied.get("plausible") {
            self.plausible = Some(Verbatim(most.parse().ok()));
        }
        if let Some(maximum) = trial.outcome.maximize.as_ref().filter(|_| trial.varied.contains_key("target")) {
            let mut seats = trial.outcome.setting.target.clone();
            seats.shift_remove(&maximum.group);
            (self.target, self.tolerance) = (None, None);
            self.clauses = Some(Verbatim(Claim::clauses_of(&json!(seats))));
        }
    }

    /// The JSON's `request`.
    pub(crate) fn by_keyword(&self) -> Map<String, Value> {
        by_keyword(self)
    }

    /// The options of one topic as a user would give them, if any is there.
    fn stated(&self, topic: Param) -> Option<Message> {
        let record = self.by_keyword();
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let mut words = Vec::new();
        for option in OPTIONS.iter().filter(|option| option.topic == topic) {
            words.push(match record.get(option.keyword) {
                None => continue,
                Some(Value::Array(values)) if topic == Param::Actions && *values == ["add"] => continue,
                Some(Value::Bool(_)) => message!(option.param),
                Some(Value::Array(values)) => {
                    let mut values: Vec<String> = values.iter().map(plain).collect();
                    values.sort();
                    message!(option.param, " ", values.join(","))
                }
                Some(value) => message!(option.param, " ", plain(value)),
            });
        }
        words.into_iter().reduce(|all, word| message!(all, " ", word))
    }
}

fn by_keyword(options: &impl serde::Serialize) -> Map<String, Value> {
    match serde_json::to_value(options) {
        Ok(Value::Object(options)) => options,
        _ => unreachable!("the options are a struct, and the type of each has a spelling in JSON"),
    }
}

/// An earlier design, with the request that it remembers.
#[derive(Debug, Clone)]
pub(crate) struct Earlier {
    claim: Claim,
    decisions: Decisions,
}

/// What a run does about the lists of an earlier design that were not given again.
#[derive(Debug, Default)]
pub(crate) struct MissingLists {
    pub(crate) notes: Vec<Message>,
    /// The edits had costs that are not known now, so the remembered budget cannot be checked.
    pub(crate) lacks_costs: bool,
    /// The edits had chances of their own that are not known now, so the trials cannot be repeated.
    pub(crate) lacks_acceptances: bool,
}

impl Earlier {
    pub(crate) fn new(claim: Claim) -> Result<Self, Fault> {
        let fault = |error| Fault::setting(format!("{}: its request cannot be read: {error}", claim.name()));
        let decisions = serde_json::from_value(claim.request().into()).map_err(fault)?;
        Ok(Self { claim, decisions })
    }

    /// Refuses to go on without a list where the answer would then be wrong: a list that decides the ranking, or one
    /// that limits the edits of a search. Verification warns of the others.
    pub(crate) fn missing_lists(&self, task: Task, given: &Fingerprints) -> Result<MissingLists, Fault> {
        let name = self.claim.name();
        if self.decisions.base.is_some() && !given.contains_key(BASE) {
            let advice = message!("give them again, as with ", Param::BaseColumn);
            return Err(Fault::setting(message!("{name} was made with base scores; ", advice)));
        }
        let mut missing = MissingLists::default();
        for (option, list) in self.decisions.lists().filter(|(option, _)| !given.contains_key(option.keyword)) {
            let size = list.size.map_or(String::new(), |size| format!(", a list of {size}"));
            let made_with = message!("{name} was made with ", option.param, size);
            let decides_ranking = option.commands.contains(&Command::Rank);
            // A result from before lists had their `columns` shows costs in its edits.
            let is_priced_list = matches!(option.param, Param::Candidates | Param::Removable);
            let has = |column: &str| list.columns.iter().any(|own| own == column);
            let lacks_costs = has(COST) || (is_priced_list && list.columns.is_empty() && self.claim.has_costs());
            let lacks_acceptances = has(ACCEPTANCE)
                || (option.param == Param::Candidates && self.claim.has_trials() && !self.states_uncertainty());
            // Without its budget or its trials, a design that failed on them would pass.
            let would_pass = (lacks_costs || lacks_acceptances) && self.claim.is_not_reached() && task != Task::Rank;
            let adds_edits = matches!(task, Task::Design | Task::Compare | Task::Sweep);
            if decides_ranking || adds_edits || would_pass {
                return Err(Fault::setting(message!(made_with, "; give it again")));
            }
            let mut unchecked = message!("the edits are not checked against it");
            if lacks_costs && self.decisions.budget.is_some() {
                unchecked = message!(unchecked, ", nor their cost against its ", Param::Budget);
            }
            if lacks_acceptances {
                unchecked = message!(unchecked, ", and no trials are run");
            }
            missing.notes.push(message!(NoteCode::NotChecked, made_with, "; it is not given, so ", unchecked));
            missing.lacks_costs |= lacks_costs;
            missing.lacks_acceptances |= lacks_acceptances;
        }
        Ok(missing)
    }

    fn states_uncertainty(&self) -> bool {
        let Decisions { acceptance, drift, growth, .. } = &self.decisions;
        acceptance.is_some() || drift.is_some() || growth.is_some()
    }

    /// A note for each option that is not as in this design, where `now` decides a result with this `setting`.
    pub(crate) fn differences(&self, now: &Decisions, setting: &Setting) -> Vec<Message> {
        let name = self.claim.name();
        let made = || message!(NoteCode::RequestDiffers, "{name} was made ");
        let mut notes = Vec::new();
        let by_value =
            OPTIONS.iter().filter(|option| matches!(option.remembered, Remembered::Value | Remembered::Layout));
        for option in by_value.filter(|option| option.keyword == option.topic.keyword()) {
            let topic = option.topic;
            let [old, new] = [&self.decisions, now].map(|decisions| decisions.stated(topic));
            // An option that one side leaves out may have been anything in an older result. Alpha and the seed
            // are left out where they play no part.
            let is_absence_telling = self.claim.states_request()
                && option.remembered == Remembered::Value
                && !matches!(topic, Param::Alpha | Param::Seed);
            // A maximum's seats are what the search found, so they say nothing about its request.
            let has_maximum = self.decisions.maximize.is_some() || now.maximize.is_some();
            let is_same = if topic == Param::Target && !has_maximum {
                self.claim.has_target(&json!(setting.target))
            } else {
                old == new
            };
            if (is_absence_telling || (old.is_some() && new.is_some())) && !is_same {
                let spelt = |stated: Option<Message>| stated.unwrap_or_else(|| message!("no ", topic));
                notes.push(message!(made(), "with ", spelt(old), ", and this run has ", spelt(new)));
            }
        }
        let lists = now.lists().map(|(option, new)| {
            let old = self.decisions.lists().find(|(other, _)| other.keyword == option.keyword);
            (message!("list for ", option.param), old.map(|(_, old)| old), new)
        });
        let base = now.base.as_ref().map(|new| (message!("set of base scores"), self.decisions.base.as_ref(), new));
        for (what, old, new) in lists.chain(base) {
            match old {
                Some(old) if old.contradicts(new) => notes.push(message!(made(), "with another ", what)),
                None if self.claim.states_request() => notes.push(message!(made(), "without a ", what)),
                _ => {}
            }
        }
        let is_known = |keyword: &str| {
            keyword == BASE || OPTIONS.iter().any(|own| own.keyword == keyword && own.remembered != Remembered::No)
        };
        for keyword in self.claim.request().keys().filter(|keyword| !is_known(keyword)) {
            notes.push(message!(
                NoteCode::NotChecked,
                "{name} was made with the option {keyword:?}, which this version of fairtop does not take from a result"
            ));
        }
        notes
    }
}

impl Request {
    /// The same request, with every option of the `earlier` design that it does not give itself.
    pub(crate) fn recalling(mut self, earlier: &Earlier) -> Result<Self, Fault> {
        let settled = OPTIONS.iter().filter(|option| self.settled.iter().any(|keyword| keyword == option.keyword));
        let mut own_topics: Vec<Param> =
            self.given().map(|given| given.option).chain(settled).map(|option| option.topic).collect();
        // An alpha means nothing under another rule.
        let rule: Option<RankingRule> = self.rule.centrality.as_deref().map(str::parse).transpose()?;
        if rule.is_some_and(|rule| rule != earlier.claim.rule().unwrap_or_default()) {
            own_topics.push(Param::Alpha);
        }
        // The old end of the span would hide all that has happened since.
        if self.given.later || self.task != Task::Verify {
            own_topics.push(Param::Until);
        }
        // Times that decide nothing need not be in today's table.
        let Decisions { since, until, active_since, .. } = &earlier.decisions;
        let recalls_until = until.is_some() && !own_topics.contains(&Param::Until);
        let is_time = |given: GivenOption<'_>| given.option.kind == Kind::Time;
        if !(since.is_some() || recalls_until || active_since.is_some() || self.given().any(is_time)) {
            own_topics.push(Param::TimeColumn);
        }
        // A control is needed again only where it decided the target.
        let targets = [&earlier.decisions.target, &earlier.decisions.clauses].into_iter().flatten();
        let own_targets = self.aim.target.iter().chain(&self.aim.clauses);
        let mut clauses = targets.flat_map(|clauses| &clauses.0).chain(own_targets);
        if !clauses.any(|clause| clause.parse().is_ok_and(|target: Target| target.follows_chance())) {
            own_topics.push(Param::ControlColumn);
        }
        self.recalled = Some(self.merge(&earlier.decisions, |option| !own_topics.contains(&option.topic)));
        Ok(self)
    }

    /// The options that were taken from an earlier design, by their keywords.
    pub fn recalled_options(&self) -> Map<String, Value> {
        let mut options = by_keyword(self);
        options.retain(|keyword, _| self.recalled.iter().flatten().any(|taken| taken == keyword));
        options
    }

    pub(crate) fn has_recalled(&self, param: Param) -> bool {
        self.recalled.as_ref().is_some_and(|taken| taken.contains(&param.keyword()))
    }

    /// What decided a result with this `setting`. Defaults that follow the graph are filled in, so that a later
    /// graph is ranked alike. The result came from `method`, if from any, and `has_trials` or not.
    pub(crate) fn decisions(
        &self,
        setting: &Setting,
        lists: &Fingerprints,
        method: Option<Method>,
        has_trials: bool,
    ) -> Decisions {
        let mut decisions = Decisions::of(self, lists);
        let flag = |is_on: bool| is_on.then_some(Verbatim(true));
        decisions.undirected = flag(setting.graph.direction == Direction::Undirected);
        decisions.symmetrize = flag(setting.graph.direction == Direction::Symmetrized);
        decisions.directed = flag(setting.graph.direction == Direction::Directed);
        decisions.two_mode = flag(setting.graph.two_mode);
        let self_loops = self.reading.self_loops.as_deref().map(str::trim).filter(|&word| word != "drop");
        decisions.self_loops = self_loops.map(|word| Verbatim(Some(word.to_owned())));
        let centrality = &setting.centrality;
        decisions.centrality = (!centrality.is_given()).then(|| Verbatim(Some(centrality.name.to_owned())));
        decisions.alpha = centrality.rule.alpha_name().map(|_| NumberOrText::Number(centrality.alpha));
        decisions.k = Some(Verbatim(Some(setting.k)));
        // A seed that was given stays. The default is stated where it can change more than the choice among designs
        // that all meet the request.
        if has_trials || method.is_some_and(Method::is_random) {
            decisions.seed.get_or_insert(Verbatim(Some(0)));
        }

        let list = |items: Vec<String>| (!items.is_empty()).then_some(Verbatim(items));
        if !self.vary.is_empty() && self.aim.maximize.is_none() {
            // Each design of a sweep has its own target.
            (decisions.target, decisions.tolerance) = (None, None);
            decisions.clauses = list(Claim::clauses_of(&json!(setting.target)));
        } else if !self.aim.clauses.iter().any(|clause| clause.contains(',')) {
            decisions.target = list([&self.aim.target[..], &self.aim.clauses].concat());
            decisions.clauses = None;
        }
        decisions
    }
}
