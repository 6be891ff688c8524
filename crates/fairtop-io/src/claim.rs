//! The JSON of an earlier design, as input to verification.

use std::collections::BTreeMap;
use std::path::Path;

use fairtop::{Action, Alpha, Direction, Graph, Method, NoteCode, Outcome, Param, RankingRule, Status, message};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::failure::{Failure, Result};
use crate::lists::{EdgeEnd, unknown_node};
use crate::plain_error::PlainResult;
use crate::proposals::{Proposals, Written};
use crate::source::read_whole;
use crate::table::Cell;

/// What the JSON of a design claims. Only the edits must be there.
#[derive(Debug, Clone, Deserialize)]
pub struct Claim {
    #[serde(skip)]
    pub(crate) file: String,
    schema: Option<u32>,
    graph: Option<ClaimedGraph>,
    centrality: Option<ClaimedCentrality>,
    k: Option<usize>,
    target: Option<Value>,
    after: Option<Counts>,
    method: Option<String>,
    status: Option<String>,
    actions: Option<Vec<Action>>,
    edits: Vec<ClaimedEdit>,
    request: Option<Map<String, Value>>,
    required_margin: Option<f64>,
    #[serde(default)]
    cutoffs: Vec<ClaimedCutoff>,
    robustness: Option<ClaimedChances>,
    #[serde(default)]
    notes: Vec<String>,
}

#[derive(Debug, Clone, Deserialize)]
struct ClaimedGraph {
    direction: Option<Direction>,
    weighted: Option<bool>,
    eligible: Option<usize>,
}

#[derive(Debug, Clone, Deserialize)]
struct ClaimedCentrality {
    name: Option<String>,
    alpha: Option<f64>,
}

#[derive(Debug, Clone, Deserialize)]
struct ClaimedCutoff {
    k: usize,
}

#[derive(Debug, Clone, Deserialize)]
struct ClaimedChances {
    acceptance: f64,
    drift: f64,
    confidence: f64,
}

#[derive(Debug, Clone, Deserialize)]
struct Counts {
    counts: BTreeMap<String, usize>,
}

#[derive(Debug, Clone, Deserialize)]
struct ClaimedEdit {
    source: String,
    target: String,
    #[serde(default)]
    action: Action,
    old_target: Option<String>,
    weight: Option<f64>,
    cost: Option<f64>,
}

impl Claim {
    /// Reads a file; `-` is standard input.
    pub fn read(path: &Path) -> PlainResult<Self> {
        let (name, bytes) = read_whole(path)?;
        Self::parse(&name, &crate::source::text(&bytes))
    }

    /// Parses JSON that messages are to call `file`.
    pub fn parse(file: &str, json: &str) -> PlainResult<Self> {
        let claim: Self = serde_json::from_str(json)
            .map_err(|error| Failure::about(file, format!("not the JSON of a design: {error}")))?;
        if let Some(schema) = claim.schema.filter(|&schema| schema > fairtop::SCHEMA) {
            return Err(Failure::about(file, format!("schema {schema} is from a later version of fairtop")).into());
        }
        if claim.method.as_ref().and_then(|name| name.parse::<Method>().ok()).is_some_and(|method| !method.adds_edges())
        {
            return Err(Failure::about(file, "its method reweights the graph, and has no edits to verify").into());
        }
        if let Some(Err(error)) = claim.rule_name().map(str::parse::<RankingRule>) {
            return Err(Failure::about(file, error.to_string()).into());
        }
        Ok(Self { file: file.to_owned(), ..claim })
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.file
    }

    /// The options that it was made with, by their keywords. An older result gives what its other fields tell.
    pub fn request(&self) -> Map<String, Value> {
        if let Some(request) = &self.request {
            return request.clone();
        }
        let mut request = Map::new();
        let mut set = |keyword: &str, value: Value| request.insert(keyword.to_owned(), value);
        match self.direction() {
            Some(Direction::Undirected) => set("undirected", true.into()),
            Some(Direction::Symmetrized) => set("symmetrize", true.into()),
            Some(_) => set("directed", true.into()),
            None => None,
        };
        set("centrality", json!(self.rule_name()));
        set("alpha", json!(self.centrality.as_ref().and_then(|centrality| centrality.alpha)));
        set("k", json!(self.k));
        set("clauses", json!(self.target.as_ref().map(Self::clauses_of)));
        set("margin", json!(self.required_margin.filter(|&margin| margin > 0.0)));
        set("cutoffs", self.cutoffs.iter().map(|cutoff| cutoff.k).collect());
        set("actions", json!(self.actions().filter(|&actions| actions != [Action::Add])));
        set("eligible", json!(self.graph.as_ref().and_then(|shape| shape.eligible).map(|size| json!({"size": size}))));
        if self.notes.first().is_some_and(|account| account.contains(", base scores from ")) {
            set("base", json!({}));
        }
        if let Some(chances) = &self.robustness {
            set("acceptance", chances.acceptance.into());
            set("drift", json!(Some(chances.drift).filter(|&drift| drift > 0.0)));
            set("confidence", chances.confidence.into());
        }
        request.retain(|_, value| !value.is_null() && *value != json!([]));
        request
    }

    /// Whether it holds its [`request`](Self::request) in full.
    pub fn states_request(&self) -> bool {
        self.request.is_some()
    }

    /// Whether its edits state costs.
    pub fn has_costs(&self) -> bool {
        self.edits.iter().any(|edit| edit.cost.is_some())
    }

    /// Whether it was tested under uncertainty.
    pub fn has_trials(&self) -> bool {
        self.robustness.is_some()
    }

    /// Whether it says that it missed its target.
    pub fn is_not_reached(&self) -> bool {
        self.status.as_deref() == Some("not-reached")
    }

    /// Whether it was made for these seats, as far as it says. They are as in the JSON.
    pub fn has_target(&self, seats: &Value) -> bool {
        self.target.as_ref().is_none_or(|own| own == seats)
    }

    /// The `target` of a result's JSON as clauses, like `women=40..60`.
    pub fn clauses_of(target: &Value) -> Vec<String> {
        let clause = |(group, seats): (&String, &Value)| format!("{group}={}..{}", seats["min"], seats["max"]);
        target.as_object().into_iter().flatten().map(clause).collect()
    }

    /// The length of the list that it was made for.
    pub fn k(&self) -> Option<usize> {
        self.k
    }

    /// How its graph was read.
    pub fn direction(&self) -> Option<Direction> {
        self.graph.as_ref()?.direction
    }

    fn rule_name(&self) -> Option<&str> {
        self.centrality.as_ref()?.name.as_deref()
    }

    /// The ranking rule that it was made for.
    pub fn rule(&self) -> Option<RankingRule> {
        self.rule_name()?.parse().ok()
    }

    /// The kinds of edits that it was allowed.
    pub fn actions(&self) -> Option<&[Action]> {
        self.actions.as_deref()
    }

    /// Its edits of every kind. Their nodes need not be in the graph.
    pub fn proposals(&self, graph: &Graph) -> Result<Proposals> {
        if self.graph.as_ref().and_then(|shape| shape.weighted) == Some(true) && !graph.is_weighted() {
            let options = message!(Param::WeightColumn, " or ", Param::CountRepeats);
            return Err(Failure::about(&self.file, message!("it was made on a graph with weights; give ", options)));
        }
        let mut found = Proposals::new(&self.file, Vec::new());
        let find = |name: Cell<'_>, side| {
            let found =
                if side == EdgeEnd::Source { graph.find_source(&name.text()) } else { graph.find(&name.text()) };
            found.ok_or_else(|| unknown_node(graph, &name.text(), side))
        };
        for (edit, number) in self.edits.iter().zip(1..) {
            let names = [&edit.source, &edit.target, edit.old_target.as_deref().unwrap_or("")].map(Cell::Text);
            let blame = |fault| Failure::about(&self.file, message!("edit {number}: ", fault));
            found.push(Written::new(edit.action, names, edit.weight, find).map_err(blame)?);
        }
        Ok(found)
    }

    /// The alpha that it was made for.
    pub fn alpha(&self) -> Option<Alpha> {
        self.centrality.as_ref()?.alpha.map(Alpha::Value)
    }

    /// Why a claim and a list of edits cannot be verified together.
    pub fn mismatch() -> fairtop::Message {
        message!("its edits are not those of ", Param::Edits, "; give only one of the two")
    }

    /// Fails an outcome whose counts are not the claimed ones, where the settings are the same.
    pub fn hold_against(&self, outcome: &mut Outcome) {
        let Some(claimed) = &self.after else { return };
        let setting = &outcome.setting;
        let claimed_alpha = self.centrality.as_ref().and_then(|claimed| claimed.alpha);
        let same_alpha = claimed_alpha.is_none_or(|alpha| (alpha - setting.centrality.alpha).abs() <= 1e-9 * alpha);
        // A tie at the cutoff goes the target's way, so another target can rightly give other counts.
        let same_ties = !outcome.after.through_tie || self.target == serde_json::to_value(&setting.target).ok();
        let same_rule = self.rule().is_none_or(|rule| rule == setting.centrality.rule);
        let same_seats = self.graph.as_ref().is_none_or(|shape| shape.eligible == setting.graph.eligible);
        let ranks_alike = |keyword: &&str| {
            let requests = self.request.as_ref().zip(setting.request.as_ref());
            requests.is_none_or(|(claimed, own)| claimed.get(*keyword) == own.get(*keyword))
        };
        let same_inputs = ["base", "eligible", "self_loops"].iter().all(ranks_alike);
        if !(same_inputs && same_alpha && same_ties && same_rule && same_seats && self.k.is_none_or(|k| k == setting.k))
        {
            let note = format!("{} was made with other settings, so its counts are not checked", self.file);
            outcome.remarks.push(message!(NoteCode::NotChecked, note.as_str()));
            outcome.note_codes.push(NoteCode::NotChecked);
            return outcome.notes.push(note);
        }
        let seats = |group: &String| {
            (claimed.counts.get(group).copied().unwrap_or(0), outcome.after.counts.get(group).copied().unwrap_or(0))
        };
        if let Some(group) =
            outcome.after.counts.keys().chain(claimed.counts.keys()).find(|group| seats(group).0 != seats(group).1)
        {
            let (claimed, found) = seats(group);
            let mismatch =
                format!("{} claims {claimed} seats for group {group:?}, but its edits give {found}", self.file);
            outcome.reason =
                Some(outcome.reason.take().map_or(mismatch.clone(), |reason| format!("{reason}; {mismatch}")));
            outcome.status = Status::NotReached;
        }
    }
}
