//! Which columns a list of nodes, links or edits uses, and what each of the others means.
//!
//! Every row of a list counts. So a column that is passed over may be a refusal that nobody hears. A reader gets
//! its columns from [`Evidence::list_columns`], which names the unused ones too, and hands what it saw of each to
//! [`Evidence::pass_over`].

use fairtop::{Action, Message, NoteCode, Param, message};

use super::vocabulary::{ACCEPTANCES, COSTS, GROUPS, NO, WEIGHTS, YES, plain};
use super::{Evidence, Kind, Quantity, Role};
use crate::Layout;
use crate::csv::DETAILS_HEADER;
use crate::failure::Result;
use crate::spelling::{is_missing, quoted};

/// What a list holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ListKind {
    /// Nodes.
    Nodes,
    /// Links without anything else, such as forbidden ones.
    Links,
    /// Links that may be removed, with their costs.
    Removable,
    /// Links that may be added, with their costs, weights and acceptances.
    Candidates,
    /// The edits of a design.
    Edits,
}

impl ListKind {
    pub(crate) fn roles(self, is_weighted: bool) -> &'static [Role] {
        match (self, is_weighted) {
            (Self::Nodes | Self::Links, _) => &[],
            (Self::Removable, _) => &[Role::Cost],
            (Self::Candidates, true) => &[Role::Cost, Role::Weight, Role::Acceptance],
            (Self::Candidates, false) => &[Role::Cost, Role::Acceptance],
            (Self::Edits, _) => &[Role::Action, Role::OldTarget, Role::Weight],
        }
    }

    /// What the numbers in a column of this role are, if it holds numbers.
    pub fn quantity(self, role: Role) -> Option<Quantity> {
        match role {
            Role::Cost => Some(Quantity::Cost),
            Role::Acceptance => Some(Quantity::Acceptance),
            Role::Weight if self == Self::Edits => Some(Quantity::EditWeight),
            Role::Weight => Some(Quantity::NewWeight),
            _ => None,
        }
    }
}

/// Every column of a list, from 0.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListColumns {
    /// The node, or the source and the target.
    pub ends: Vec<usize>,
    /// The other columns that are used.
    pub roles: Vec<(Role, usize)>,
    /// A column that says of each row whether it is directed.
    pub direction: Option<usize>,
    /// The rest. Each must be [passed over](Evidence::pass_over).
    pub unused: Vec<usize>,
}

/// What all rows hold in a column that is not used.
#[derive(Debug, Clone)]
pub struct Unused {
    /// The distinct values in lower case, of which a missing one is empty. It stops one past [`Self::MOST_VALUES`].
    values: Vec<String>,
    repeats_labels: bool,
}

impl Default for Unused {
    fn default() -> Self {
        Self { values: Vec::new(), repeats_labels: true }
    }
}

impl Unused {
    /// A column with more distinct values than this is no mark of yes and no.
    pub const MOST_VALUES: usize = 12;

    /// Takes a value, and whether it is the group label of a node in its row.
    pub fn see(&mut self, value: &str, is_label: bool) {
        self.repeats_labels &= is_label;
        if self.values.len() > Self::MOST_VALUES {
            return;
        }
        let value = value.trim();
        let value =
            if is_missing(value) { "" } else { value.strip_suffix(".0").or(value.strip_suffix(",0")).unwrap_or(value) };
        let value = value.to_lowercase();
        if !self.values.contains(&value) {
            self.values.push(value);
        }
    }

    pub(crate) fn may_repeat_labels(&self) -> bool {
        self.repeats_labels
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.repeats_labels &= other.repeats_labels;
        for value in &other.values {
            self.see(value, true);
        }
    }

    fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.values.iter().map(String::as_str).filter(|value| !value.is_empty())
    }

    /// A value that says no, if the column says yes and no.
    fn refusal(&self) -> Option<&str> {
        if self.values.len() > Self::MOST_VALUES {
            return None;
        }
        let word = |value: &str| if plain(value).is_empty() { value.replace('\u{fe0f}', "") } else { plain(value) };
        let is_yes = |value: &str| value != "-1" && YES.contains(&word(value).as_str());
        let is_no = |value: &str| value == "-1" || NO.contains(&word(value).as_str());
        let negates = |value: &str| {
            let stems = ["not", "non", "no", "un", "in", "dis"]
                .iter()
                .filter_map(|prefix| Some(plain(value).strip_prefix(prefix)?.to_owned()));
            stems.into_iter().any(|stem| !stem.is_empty() && self.filled().any(|other| plain(other) == stem))
        };
        let is_count = self.filled().any(|value| value.parse::<f64>().is_ok() && !is_yes(value) && !is_no(value));
        if is_count {
            return None;
        }
        let has_yes = self.filled().any(is_yes);
        let all_marks = self.filled().all(|value| is_yes(value) || is_no(value));
        let stated = self.filled().find(|value| (is_no(value) && (has_yes || all_marks)) || negates(value));
        let has_blank = self.values.iter().any(String::is_empty);
        stated.or((has_blank && has_yes && all_marks).then_some(""))
    }

    fn holds_actions(&self) -> bool {
        let takes_away = |value: &str| {
            let is_action = value.parse::<Action>().is_ok_and(|action| action != Action::Add);
            is_action || ["delete", "del", "drop", "move", "unfollow", "unlink", "removed", "removal"].contains(&value)
        };
        self.filled().any(takes_away)
    }
}

impl Evidence {
    /// Sorts the columns of a list into used and unused ones.
    pub fn list_columns(&mut self, layout: &Layout, kind: ListKind, is_weighted: bool) -> Result<ListColumns> {
        let (ends, direction) = if kind == ListKind::Nodes {
            (vec![self.node_column(layout)], None)
        } else {
            let chosen = self.edge_columns(&layout.for_list(self))?;
            (chosen.ends.to_vec(), chosen.direction)
        };
        let mut roles = Vec::new();
        for &role in kind.roles(is_weighted) {
            // The weights of a list may be headed like those of the edges.
            let like_edges = layout.weight.as_ref().filter(|column| role == Role::Weight && self.has(column));
            let found = self.usual(role).or_else(|| like_edges?.among(self.headings()));
            roles.extend(found.filter(|at| !ends.contains(at)).map(|at| (role, at)));
        }
        // A design writes down its costs, but the limits decide them.
        let own_costs = if kind == ListKind::Edits { self.usual(Role::Cost) } else { None };
        if !roles.is_empty() || own_costs.is_some() {
            self.header = Some(true);
        }
        for &(role, at) in &roles {
            if kind.quantity(role).is_some() {
                self.check_whole(at)?;
            }
        }
        let is_used = |at: usize| ends.contains(&at) || roles.iter().any(|used| used.1 == at) || direction == Some(at);
        let is_silent = |at: usize| self.is_index(at) || own_costs == Some(at);
        let (nested, unused): (Vec<usize>, Vec<usize>) =
            (0..self.width).filter(|&at| !is_used(at) && !is_silent(at)).partition(|&at| self.kind(at) == Kind::Nested);
        for at in nested {
            self.note(NoteCode::ColumnUnused, format!("the column {} is not used", self.name_of(at)));
        }
        Ok(ListColumns { ends, roles, direction, unused })
    }

    /// Refuses an unused column that would change what the list says, and names any other in a note.
    pub fn pass_over(&mut self, kind: ListKind, column: usize, seen: &Unused) -> Result<()> {
        let heading = self.headings().nth(column).unwrap_or_default().to_owned();
        let note = unused_column(kind, &self.name_of(column), &heading, seen).map_err(|fault| self.fault(fault))?;
        if let Some(note) = note {
            self.note(NoteCode::ColumnUnused, note);
        }
        Ok(())
    }

    /// A column by its heading or its position, after the word "column".
    fn name_of(&self, column: usize) -> String {
        self.describe(column).trim_start_matches("column ").to_owned()
    }

    /// Whether the heading is one of those that a column of labels usually has.
    pub(crate) fn is_headed_as_labels(&self, column: usize) -> bool {
        self.is_headed(column, GROUPS)
    }
}

/// What an unused column or attribute of a list means: nothing, a note, or a fault.
pub(crate) fn unused_column(
    kind: ListKind,
    name: &str,
    heading: &str,
    seen: &Unused,
) -> Result<Option<Message>, Message> {
    if seen.filled().next().is_none() && heading.is_empty() {
        return Ok(None);
    }
    // A `status` with other words in it may hold a refusal.
    let [status, others @ ..] = DETAILS_HEADER.map(plain);
    let is_own_status = plain(heading) == status && seen.filled().all(|value| ["kept", "new"].contains(&value));
    if is_own_status || (kind != ListKind::Nodes && others.contains(&plain(heading))) {
        return Ok(None);
    }
    let resembles = |words: &[&str]| words.iter().any(|word| plain(heading).contains(word));
    let is_quantity = resembles(WEIGHTS) || resembles(COSTS);
    if !seen.repeats_labels
        && !is_quantity
        && let Some(refusal) = seen.refusal()
    {
        let value = if refusal.is_empty() { "blank".to_owned() } else { quoted(refusal) };
        return Err(message!(
            "every row of a list counts, but the column {name} says yes and no, and is {value} in some; ",
            "list only the rows that are meant, or take the column out"
        ));
    }
    if kind == ListKind::Edits && seen.holds_actions() {
        return Err(message!(
            "the column {name} seems to hold actions; head it \"action\", with add, remove or rewire"
        ));
    }
    let advice = match kind {
        ListKind::Candidates | ListKind::Removable if resembles(COSTS) => message!("; costs need the heading \"cost\""),
        ListKind::Candidates if resembles(ACCEPTANCES) => message!("; chances need the heading \"acceptance\""),
        ListKind::Candidates if plain(heading) == "weight" => message!(", as there is no ", Param::WeightColumn),
        ListKind::Candidates => message!("; those headed \"cost\", \"weight\" and \"acceptance\" are"),
        ListKind::Removable => message!("; one headed \"cost\" is"),
        ListKind::Edits => message!("; those headed \"action\", \"old_target\" and \"weight\" are"),
        ListKind::Nodes | ListKind::Links => Message::default(),
    };
    Ok(Some(message!("the column {name} is not used", advice)))
}
