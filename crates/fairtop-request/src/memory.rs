//! A result remembers its request: what goes into `request` in the JSON, and what a later call takes from it.

use fairtop::{Direction, Fault, Graph, Message, NodeId, Param, RankingRule, Setting, message};
use fairtop_io::{Claim, Links};
use serde_json::{Map, Value, json};
use twox_hash::XxHash64;

use crate::Request;

/// Options by their keywords.
pub(crate) type ByKeyword = Map<String, Value>;

/// The options that decide the ranking, the target or the limits. Those of one row say one thing in different
/// ways, so giving any of them replaces all.
const DECISIONS: &[&[Param]] = &[
    &[Param::Undirected, Param::Symmetrize, Param::Directed],
    &[Param::TwoMode],
    &[Param::SelfLoops],
    &[Param::Centrality],
    &[Param::Alpha],
    &[Param::K],
    &[Param::Target],
    &[Param::Tolerance],
    &[Param::Cutoffs],
    &[Param::Margin],
    &[Param::Acceptance],
    &[Param::Drift],
    &[Param::Growth],
    &[Param::Confidence],
    &[Param::Trials],
    &[Param::Actions],
    &[Param::Admissible],
    &[Param::MaxPerSource],
    &[Param::MaxPerTarget],
    &[Param::MaxLost],
    &[Param::NewWeight],
    &[Param::Budget],
];
/// Those that say where in its tables a graph is. Another form of the same graph needs none of them.
const COLUMNS: &[&[Param]] = &[
    &[Param::SourceColumn, Param::TargetColumn],
    &[Param::WeightColumn, Param::CountRepeats],
    &[Param::NodeColumn],
    &[Param::GroupColumn],
    &[Param::BaseColumn],
    &[Param::DecimalMark],
];
/// Those that are recorded by a [`fingerprint`], and so cannot be taken.
const LISTS: [Param; 8] = [
    Param::Eligible,
    Param::Candidates,
    Param::Removable,
    Param::AllowSources,
    Param::AllowTargets,
    Param::Exclude,
    Param::Protect,
    Param::Forbid,
];
/// Those that are numbers in a record, and text like `80%` in a request.
const SHARES: [Param; 5] = [Param::Margin, Param::Acceptance, Param::Drift, Param::Growth, Param::Confidence];
/// The keyword of the parts of a target whose names may hold commas.
const CLAUSES: &str = "clauses";
/// The keyword of the base scores' fingerprint.
pub(crate) const BASE: &str = "base";

fn keywords(options: &[Param]) -> Vec<String> {
    let clauses = options.contains(&Param::Target).then(|| CLAUSES.to_owned());
    options.iter().map(|param| param.keyword()).chain(clauses).collect()
}

fn is_given(value: &Value) -> bool {
    !value.is_null() && *value != false && *value != json!([])
}

/// The size of a list and a digest, which depend on neither the order of its rows nor their format.
fn fingerprint(rows: impl Iterator<Item = String>) -> Value {
    let mut hashes: Vec<u64> = rows.map(|row| XxHash64::oneshot(0, row.as_bytes())).collect();
    hashes.sort_unstable();
    hashes.dedup();
    let digest = hashes.iter().fold(0, |sum: u64, &hash| sum.wrapping_add(hash));
    json!({"size": hashes.len(), "digest": format!("{digest:016x}")})
}

pub(crate) fn fingerprint_of_nodes(graph: &Graph, nodes: &[NodeId]) -> Value {
    fingerprint(nodes.iter().map(|&node| graph.name(node).into_owned()))
}

pub(crate) fn fingerprint_of_links(graph: &Graph, links: &Links) -> Value {
    let columns = [&links.costs, &links.weights, &links.acceptances];
    fingerprint(links.links.iter().enumerate().map(|(at, link)| {
        let values = columns.map(|column| column.as_ref().map(|values| values[at].to_bits()));
        format!("{}\0{}\0{values:?}", graph.name(link.source), graph.name(link.target))
    }))
}

/// Only the scores that differ from the `usual` one count, so that new nodes change nothing.
pub(crate) fn fingerprint_of_base(graph: &Graph, base: &[f64], usual: f64) -> Value {
    let own = graph.nodes().filter(|node| base[node.index()] != usual);
    fingerprint(own.map(|node| format!("{}\0{}", graph.name(node), base[node.index()].to_bits())))
}

impl Request {
    fn as_record(&self) -> ByKeyword {
        let Ok(Value::Object(options)) = serde_json::to_value(self) else { return ByKeyword::new() };
        options
    }

    /// The same request, with every option of the `earlier` design that it does not give itself.
    pub(crate) fn recalling(self, earlier: &Claim) -> Result<Self, Fault> {
        let remembered = earlier.request();
        let mut options = self.as_record();
        let mut taken = Vec::new();
        // An alpha means nothing under another rule.
        let rule: Option<RankingRule> = self.rule.centrality.as_deref().map(str::parse).transpose()?;
        let has_other_rule = rule.is_some_and(|rule| rule != earlier.rule().unwrap_or_default());
        for &row in DECISIONS.iter().chain(COLUMNS) {
            let keywords = keywords(row);
            let is_settled =
                |keyword: &String| options.get(keyword).is_some_and(is_given) || self.settled.contains(keyword);
            if keywords.iter().any(is_settled) || (row == [Param::Alpha] && has_other_rule) {
                continue;
            }
            for keyword in keywords {
                let Some(value) = remembered.get(&keyword).filter(|value| is_given(value)) else { continue };
                let is_text = row == [Param::Alpha] || SHARES.contains(&row[0]);
                options.insert(
                    keyword.clone(),
                    if is_text && value.is_number() { value.to_string().into() } else { value.clone() },
                );
                taken.push(keyword);
            }
        }
        let fault = |error| Fault::setting(format!("{}: its request cannot be read: {error}", earlier.name()));
        let recalled: Self = serde_json::from_value(options.into()).map_err(fault)?;
        Ok(Self { recalled: Some(taken), ..recalled })
    }

    /// The options that were taken from an earlier design, by their keywords.
    pub fn recalled_options(&self) -> Map<String, Value> {
        let mut options = self.as_record();
        options
            .retain(|keyword, value| is_given(value) && self.recalled.iter().flatten().any(|taken| taken == keyword));
        options
    }

    pub(crate) fn has_recalled(&self, param: Param) -> bool {
        self.recalled.as_ref().is_some_and(|taken| taken.contains(&param.keyword()))
    }

    /// What a result with this `setting` remembers. `lists` are the fingerprints.
    pub(crate) fn record(&self, setting: &Setting, lists: &ByKeyword) -> ByKeyword {
        let mut options = self.as_record();
        let direction = match setting.graph.direction {
            Direction::Undirected => Param::Undirected,
            Direction::Symmetrized => Param::Symmetrize,
            _ => Param::Directed,
        };
        let centrality = &setting.centrality;
        let mut set = |param: Param, value: Value| options.insert(param.keyword(), value);
        set(direction, true.into());
        set(Param::TwoMode, setting.graph.two_mode.into());
        set(Param::SelfLoops, json!(self.reading.self_loops.as_deref().map(str::trim).filter(|&word| word != "drop")));
        set(Param::Centrality, centrality.name.into());
        set(Param::Alpha, json!(centrality.rule.alpha_name().map(|_| centrality.alpha)));
        set(Param::K, setting.k.into());
        for param in SHARES {
            let share = options.get(&param.keyword()).and_then(Value::as_str).and_then(fairtop::parse_share);
            options.insert(param.keyword(), json!(share));
        }
        if !self.vary.is_empty() {
            // Each design of a sweep has its own target.
            options.remove(&Param::Target.keyword());
            options.remove(&Param::Tolerance.keyword());
            options.insert(CLAUSES.into(), Claim::clauses_of(&json!(setting.target)).into());
        }
        if self.vary.is_empty() && !self.aim.clauses.iter().any(|clause| clause.contains(',')) {
            options.remove(CLAUSES);
            options.insert(Param::Target.keyword(), [&self.aim.target[..], &self.aim.clauses].concat().into());
        }
        let remembered = DECISIONS.iter().chain(COLUMNS).flat_map(|row| keywords(row));
        let mut record: ByKeyword = remembered.filter_map(|keyword| options.remove_entry(&keyword)).collect();
        record.retain(|_, value| is_given(value));
        record.extend(lists.clone());
        record
    }
}

/// Refuses to go on without a list or the base scores that the `earlier` design used.
pub(crate) fn require_lists(earlier: &Claim, given: &ByKeyword) -> Result<(), Fault> {
    let remembered = earlier.request();
    let name = earlier.name();
    if remembered.contains_key(BASE) && !given.contains_key(BASE) {
        return Err(Fault::setting(message!(
            "{name} was made with base scores; give them again, as with ",
            Param::BaseColumn
        )));
    }
    for param in LISTS {
        if let Some(list) = remembered.get(&param.keyword())
            && !given.contains_key(&param.keyword())
        {
            let size = &list["size"];
            return Err(Fault::setting(message!("{name} was made with ", param, ", a list of {size}; give it again")));
        }
    }
    Ok(())
}

/// A note for each option of a result with this `setting` that is not as in the `earlier` design.
pub(crate) fn differences(earlier: &Claim, setting: &Setting) -> Vec<Message> {
    let Some(now) = &setting.request else { return Vec::new() };
    let before = earlier.request();
    let name = earlier.name();
    let mut notes = Vec::new();
    for &row in DECISIONS.iter().chain(COLUMNS) {
        let [old, new] = [&before, now].map(|record| stated(record, row));
        // What an older result does not tell may have been anything.
        let is_known = match (&old, &new) {
            (Some(_), Some(_)) => true,
            _ => earlier.states_request() && DECISIONS.contains(&row) && row != [Param::Alpha],
        };
        let is_same = match row {
            [Param::Target] => earlier.has_target(&json!(setting.target)),
            _ => old == new,
        };
        if is_known && !is_same {
            let spelt = |option: Option<Message>| option.unwrap_or_else(|| message!("no ", row[0]));
            notes.push(message!("{name} was made with ", spelt(old), ", and this run has ", spelt(new)));
        }
    }
    let lists = LISTS.iter().map(|&param| (param.keyword(), message!("list for ", param)));
    for (keyword, what) in lists.chain([(BASE.to_owned(), message!("set of base scores"))]) {
        let Some(new) = now.get(&keyword) else { continue };
        let differs = |old: &Value, field| !old[field].is_null() && !new[field].is_null() && old[field] != new[field];
        match before.get(&keyword) {
            Some(old) if differs(old, "size") || differs(old, "digest") => {
                notes.push(message!("{name} was made with another ", what));
            }
            None if earlier.states_request() => notes.push(message!("{name} was made without a ", what)),
            _ => {}
        }
    }
    notes
}

/// The options of one row as a user would give them, if the record has any.
fn stated(record: &ByKeyword, row: &[Param]) -> Option<Message> {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let mut words = Vec::new();
    for &param in row {
        for value in keywords(&[param]).iter().filter_map(|keyword| record.get(keyword)) {
            words.push(match value {
                Value::Bool(_) => message!(param),
                Value::Array(values) if param == Param::Actions && *values == ["add"] => continue,
                Value::Array(values) => {
                    let mut values: Vec<String> = values.iter().map(plain).collect();
                    values.sort();
                    message!(param, " ", values.join(","))
                }
                value => message!(param, " ", plain(value)),
            });
        }
    }
    words.into_iter().reduce(|all, word| message!(all, " ", word))
}
